PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find giab callers integrate reports -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test compat lint bench docs fuzz install clean

demo: install
	$(BIN)/giab demo -o giab-demo

# A file's tests stay on one worker, so that its fixtures are built once. WORKERS=0 runs them all in one process.
WORKERS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
# The tests start the command hundreds of times, and with PYTHONDONTWRITEBYTECODE each would compile it anew.
test: install
	$(BIN)/python -m compileall -q giab callers integrate reports
	$(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile -p no:benchmark

# The two set-ups that are least like the usual one. The first needs micromamba.
CONDA_PYTHON ?= 3.15
compat:
	.ci/compat conda $(CONDA_PYTHON)
	PYTHON=$(PYTHON) .ci/compat lowest

lint: install $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/pytest benchmarks -s

docs: install
	$(BIN)/python -m tests.reference_pages

# The kernels are built again in a copy of the source, with AddressSanitizer. It needs Linux and GCC.
SEEDS ?= 0 3000
fuzz: install
	rm -rf build/fuzz && mkdir -p build/fuzz
	tar -c --exclude='*.c' --exclude='*.so' giab callers integrate reports tests pyproject.toml setup.py README.md LICENSE | tar -xC build/fuzz
	cd build/fuzz && CFLAGS='-fsanitize=address -g' $(abspath $(BIN))/python setup.py -q build_ext --inplace --debug
	cd build/fuzz && LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc $(abspath $(BIN))/python -m tests.fuzzing $(SEEDS)

install: $(VENV)/.installed

# Installs lists of requirements from pyproject.toml. Asking pip for '.[lint]' would install the project again too.
define install_requirements
$(BIN)/python -c 'import tomllib; toml = tomllib.load(open("pyproject.toml", "rb")); project = toml["project"]; extras = project["optional-dependencies"]; print(*$(1), sep="\n")' > $@.txt
$(BIN)/pip install --quiet --requirement $@.txt
endef

$(VENV)/.requirements: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(call install_requirements, toml["build-system"]["requires"] + project["dependencies"] + extras["test"])
	touch $@

# An isolated build has a new copy of Cython each time, and its new headers would make every kernel look stale.
$(VENV)/.installed: $(VENV)/.requirements setup.py $(KERNELS)
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

$(VENV)/.lint: $(VENV)/.requirements
	$(call install_requirements, extras["lint"])
	touch $@

clean:
	rm -rf $(VENV) build giab-demo *.egg-info
	find giab callers integrate reports \( -name '*.c' -o -name '*.so' \) -delete
