# .github/workflows/variants.yml
# Set the repository variable GIAB_SOURCE to a wheel of giab or to a git+https URL.
# Have it name a version, tag or commit: the wheels are cached until it changes.
name: Variant calls
on:
  pull_request:
  push:
    branches: [main]  # pull requests share only the cache that this branch saves

jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        id: python
        with:
          python-version: "3.12"
      - uses: actions/cache@v4
        id: wheels
        with:
          path: ~/giab-wheels
          key: giab-${{ runner.os }}-${{ runner.arch }}-${{ steps.python.outputs.python-version }}-${{ vars.GIAB_SOURCE }}
      - if: steps.wheels.outputs.cache-hit != 'true'
        run: pip wheel --wheel-dir ~/giab-wheels "${{ vars.GIAB_SOURCE }}"
      - run: pip install --no-index --find-links ~/giab-wheels giab
      - run: ./pipeline.sh  # yours; it writes calls.vcf.gz
      - run: giab compare truth.vcf.gz calls.vcf.gz -r reference.fa -f confident.bed -o out/scores --builtin-strata
      - run: giab gate out/scores.json --require 'SNP.recall >= 0.95' --baseline baseline.json -o out/gate.md
      - if: always() && hashFiles('out/gate.md') != ''
        run: cat out/gate.md >> "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: variant-scores
          path: out
