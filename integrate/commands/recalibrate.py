from typing import Any

import click

from giab.commands.options import PATH, default_of, run_options, vcf_output_option
from integrate.vqsr.run import recalibrate


@click.command("recalibrate")
@click.argument("calls", type=PATH)
@click.option("--training", type=PATH, multiple=True, required=True, help="VCF of trusted variants; may be repeated.")
@click.option("--known", type=PATH, multiple=True, help="VCF of variants that are not novel, but not trained on.")
@vcf_output_option
@click.option("-a", "--annotation", "annotations", multiple=True, help="INFO key to use.  [default: those it knows]")
@click.option("--sensitivity", type=float, **default_of(recalibrate, "sensitivity"), help="Percent of training sites.")
@click.option("--fdr", type=float, help="Cut SNPs at this percentage of false novel calls instead, by their Ti/Tv.")
@click.option("--expected-ti-tv", type=float, **default_of(recalibrate, "expected_ti_tv"), help="Of true novel SNPs.")
@run_options
def command(**options: Any) -> None:
    """Give each call the odds that it is true (VQSLOD), and filter those past a tranche. Any tool's VCF will do.

    \b
    Example:
      giab recalibrate calls.vcf.gz --training hapmap.vcf.gz -o recalibrated.vcf.gz
    """
    recalibrate(**options)
