# .gitlab-ci.yml
# Set the CI/CD variable GIAB_SOURCE to a wheel of giab or to a git+https URL.
# Have it name a version, tag or commit: the wheels are cached until it changes.
variant-calls:
  image: python:3.12
  cache:
    key: giab-wheels
    paths:
      - .giab-wheels
    when: always
  before_script:
    - |
      wanted="$GIAB_SOURCE $(python --version) $(uname -m)"
      if ! echo "$wanted" | sha256sum | cmp -s - .giab-wheels/built-for; then
        rm -rf .giab-wheels
        pip wheel --wheel-dir .giab-wheels "$GIAB_SOURCE"
        echo "$wanted" | sha256sum > .giab-wheels/built-for
      fi
    - pip install --no-index --find-links .giab-wheels giab
  script:
    - ./pipeline.sh  # yours; it writes calls.vcf.gz
    - giab compare truth.vcf.gz calls.vcf.gz -r reference.fa -f confident.bed -o out/scores --builtin-strata
    - giab gate out/scores.json --require 'SNP.recall >= 0.95' --baseline baseline.json -o out/gate.xml
  artifacts:
    when: always
    paths:
      - out
    reports:
      junit: out/gate.xml
