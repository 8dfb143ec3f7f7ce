"""The names and the format version of an integration folder's files."""

FORMAT = "giab-integration"
FORMAT_VERSION = 2
BENCHMARK_VCF = "benchmark.vcf.gz"
BENCHMARK_BED = "benchmark.bed"
SMALL_BED = "benchmark.small.bed"
UNCERTAIN_BED = "uncertain.bed"
ALL_SITES = "all-sites.vcf.gz"
DATASETS_VCF = "by-dataset.vcf.gz"
CALLABLE = "callable.bed.gz"
INDEXED_FILES = (BENCHMARK_VCF, ALL_SITES, DATASETS_VCF, CALLABLE)
REPORT = "report.html"
SUMMARY = "integration.json"
