from typing import Any

import click

from giab.commands.options import PATH, cluster_options, reference_option, region_options
from giab.pages.summary import summary_text
from reports.commands.options import named_files, prefix_option, strata_options
from reports.family.run import mendel


@click.command("mendel")
@click.argument("calls", type=PATH, nargs=-1, required=True)
@reference_option
@click.option("--pedigree", type=PATH, required=True, help="PED file: family, individual, father, mother and sex.")
@prefix_option
@click.option(
    "--callable",
    "callable_regions",
    multiple=True,
    metavar="SAMPLE:BED",
    callback=named_files,
    help="Where that member was called. Elsewhere, its call is missing.",
)
@region_options
@strata_options
@cluster_options
def command(**options: Any) -> None:
    """Find where children's haplotypes cannot come from their parents'. CALLS are a joint VCF, or one for each member.

    \b
    Example:
      giab mendel family.vcf.gz -r reference.fa --pedigree family.ped -o inheritance
    """
    click.echo(summary_text(mendel(**options), labels=2))
