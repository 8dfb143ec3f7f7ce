from typing import Any

import click

from giab.commands.options import PATH, reference_option, region_options, run_options
from reports.comparison import compare
from reports.console import comparison_text


@click.command("compare")
@click.argument("truth", type=PATH)
@click.argument("query", type=PATH)
@reference_option
@click.option(
    "-o", "--output", type=PATH, required=True, metavar="PREFIX", help="What the output files' names begin with."
)
@click.option("-f", "--confident", type=PATH, help="BED of the regions where the truth is complete.")
@click.option("--truth-sample", help="Needed if TRUTH has several samples.")
@click.option("--query-sample", help="Needed if QUERY has several samples.")
@region_options
@run_options
def command(**options: Any) -> None:
    """Score the calls in QUERY against the benchmark TRUTH, by the haplotypes that they spell.

    \b
    Example:
      giab compare truth.vcf.gz calls.vcf.gz -r reference.fa -f confident.bed -o scores
    """
    click.echo(comparison_text(compare(**options)))
