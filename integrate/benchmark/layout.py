"""The names and the format version of an integration folder's files."""

FORMAT, FORMAT_VERSION = "giab-integration", 1
BENCHMARK_VCF, BENCHMARK_BED, UNCERTAIN_BED = "benchmark.vcf.gz", "benchmark.bed", "uncertain.bed"
ALL_SITES, DATASETS_VCF, CALLABLE = "all-sites.vcf.gz", "by-dataset.vcf.gz", "callable.bed.gz"
INDEXED_FILES = (BENCHMARK_VCF, ALL_SITES, DATASETS_VCF, CALLABLE)
REPORT = "report.html"
SUMMARY = "integration.json"
