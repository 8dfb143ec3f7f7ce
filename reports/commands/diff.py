from typing import Any

import click

from giab.commands.options import PATH, cluster_options
from giab.pages.summary import summary_text
from reports.commands.options import prefix_option
from reports.releasing.diff import diff


@click.command("diff")
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@prefix_option
@click.option("-r", "--reference", type=PATH, help="Reference FASTA. A folder knows its own, unless that has moved.")
@click.option("--old-bed", type=PATH, help="The confident regions, if OLD is a VCF.")
@click.option("--new-bed", type=PATH, help="The confident regions, if NEW is a VCF.")
@cluster_options
def command(**options: Any) -> None:
    """Find what changed between two versions of a benchmark, each an integration folder or a VCF with its BED.

    \b
    Example:
      giab diff truth.vcf.gz benchmark --old-bed confident.bed -o changes
    """
    click.echo(summary_text(diff(**options), labels=3))
