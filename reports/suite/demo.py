"""`giab demo`: a suite over simulated data, where the right answer is known."""

import logging

from giab.errors import PathLike
from giab.files.destinations import output_folder
from giab.files.workspace import write_whole
from giab.parallel.workers import Execution
from giab.simulator.run import simulate
from reports.suite.run import SuiteRun, run_suite

_SUITE = """\
# Run it again with: giab run demo.toml
format_version = 3
name = "Demo"
output = "."
reference = "simulated/reference.fa"
datasets = "simulated/datasets.tsv"
callers = ["bayes", "dirichlet", "atlas"]  # the last two find only SNPs
reads = true  # each error gets its cause from the reads that its call set was made from

# The datasets are integrated too. Everything is scored against the simulated truth, inside the integration's regions.
[benchmark]
vcf = "simulated/truth.vcf.gz"
integrate = true
name = "Demo"
version_label = "1"

[compare]
builtin_strata = true

[[gates]]
only = "integrated"
require = ["SNP.recall >= 0.999", "SNP.precision >= 0.999", "INDEL.f1 >= 0.99", "SV.f1 >= 0.9"]

[[gates]]
only = "*/bayes"
require = ["SNP.recall >= 0.97", "INDEL.f1 >= 0.5"]

[[gates]]
require = ["SNP.f1 >= 0.8"]
"""


def demo(output: PathLike, execution: Execution | None = None) -> SuiteRun:
    output = output_folder(output)
    logging.getLogger("giab").info("simulating a sample and four datasets of it")
    simulate(output / "simulated", structural=True, execution=execution)
    write_whole(output / "demo.toml", _SUITE)
    return run_suite(output / "demo.toml", execution=execution)
