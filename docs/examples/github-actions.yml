# .github/workflows/variants.yml
# Set the repository variable GIAB_SOURCE to a wheel of giab or to a git+https URL.
name: Variant calls
on: pull_request

jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "${{ vars.GIAB_SOURCE }}"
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
