from typing import Any

import click

from callers.commands.options import CALLER_HELP
from giab.commands.options import (
    PATH,
    ListOptions,
    default_of,
    reference_option,
    region_options,
    run_options,
    vcf_output_option,
)
from integrate.pooling import ANNOTATIONS, consensus


@click.command("consensus", cls=ListOptions.of("--reads"))
@click.argument("calls", nargs=-1, required=True, type=PATH)
@click.option("--reads", type=PATH, multiple=True, required=True, metavar="PATH...", help="BAM or CRAM files.")
@reference_option
@click.option("--training", type=PATH, multiple=True, required=True, help="VCF of trusted variants; may be repeated.")
@vcf_output_option
@click.option("--caller", **default_of(consensus, "caller"), help=CALLER_HELP)
@click.option(
    "-a",
    "--annotation",
    "annotations",
    multiple=True,
    help=f"An annotation for the model.  [default: {', '.join(ANNOTATIONS)}]",
)
@click.option(
    "--sensitivity",
    type=float,
    **default_of(consensus, "sensitivity"),
    help="The percentage of training sites to keep.",
)
@region_options
@run_options
def command(**options: Any) -> None:
    """Pool call sets, call every site again from the reads, and recalibrate with more trust in sites that recur.

    \b
    Example:
      giab consensus a.vcf.gz b.vcf.gz --reads *.bam -r reference.fa --training hapmap.vcf.gz -o consensus.vcf.gz
    """
    consensus(**options)
