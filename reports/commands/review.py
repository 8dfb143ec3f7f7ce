from typing import Any

import click

from giab.commands.options import PATH, cluster_options, default_of
from giab.pages.summary import summary_text
from reports.commands.options import prefix_option, stratum_option
from reports.releasing.review import review


@click.command("review")
@click.argument("benchmark", metavar="FOLDER", type=PATH)
@click.argument("query", type=PATH)
@prefix_option
@click.option("-r", "--reference", type=PATH, help="Reference FASTA, if it has moved since the integration.")
@click.option("--query-sample", help="Needed if the query has several samples.")
@click.option("--sheet", type=PATH, help="The filled sheet, from which to make the estimate and the curation table.")
@click.option("--per-group", type=int, **default_of(review, "per_group"), help="Loci of each type in each stratum.")
@click.option("--seed", type=int, **default_of(review, "seed"), help="Another gives another sample.")
@click.option("--stratification", type=PATH, help="Table of names and BED files, to sample from each apart.")
@stratum_option
@cluster_options
def command(**options: Any) -> None:
    """Sample the loci where QUERY disagrees with an integration FOLDER, so that a person can say which is right.

    \b
    Example:
      giab review benchmark calls.vcf.gz -o review
    """
    click.echo(summary_text(review(**options), labels=2))
