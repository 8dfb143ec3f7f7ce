from typing import Any

import click

from callers.commands.options import CALLER_HELP
from giab.commands.options import PATH, default_of, reference_option, region_options, run_options
from integrate.run import build_benchmark


@click.command("integrate")
@click.argument("datasets", type=PATH)
@reference_option
@click.option("-o", "--output", type=PATH, required=True, help="Folder to write.")
@click.option("--caller", **default_of(build_benchmark, "caller"), help=CALLER_HELP)
@region_options
@run_options
def command(**options: Any) -> None:
    """Build a benchmark VCF and BED from two or more datasets of one sample.

    DATASETS is a table with the columns name, platform and bam. Its paths are relative to the table.

    \b
    Example:
      giab integrate datasets.tsv -r reference.fa -o benchmark
    """
    build_benchmark(**options)
