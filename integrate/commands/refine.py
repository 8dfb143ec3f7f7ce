from typing import Any

import click

from giab.commands.options import PATH, default_of, run_options, vcf_output_option
from integrate.refinement.run import refine


@click.command("refine")
@click.argument("calls", type=PATH)
@vcf_output_option
@click.option("--rounds", type=int, **default_of(refine, "rounds"), help="Rounds of sampling in each of two chains.")
@run_options
def command(**options: Any) -> None:
    """Genotype a low-pass cohort anew from its likelihoods (PL or GL) and the haplotypes that its samples share.

    \b
    Example:
      giab refine cohort.vcf.gz -o refined.vcf.gz
    """
    refine(**options)
