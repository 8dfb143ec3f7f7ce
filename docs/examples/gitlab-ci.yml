# .gitlab-ci.yml
# Set the CI/CD variable GIAB_SOURCE to a wheel of giab or to a git+https URL.
variant-calls:
  image: python:3.12
  before_script:
    - pip install "$GIAB_SOURCE"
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
