FROM python:3.13 AS build
COPY . /source
RUN pip wheel --wheel-dir /wheels /source

FROM python:3.13-slim
# Nextflow measures its tasks with ps.
RUN apt-get update && apt-get install --yes --no-install-recommends procps && rm -rf /var/lib/apt/lists/*
RUN --mount=type=bind,from=build,source=/wheels,target=/wheels \
    pip install --no-cache-dir --no-index --find-links /wheels giab
# No ENTRYPOINT: workflow managers run a shell in the image.
CMD ["giab", "--help"]
