from typing import Any

import click

from giab.commands.options import PATH, reference_option, region_options, run_options, vcf_output_option
from integrate.normalization.run import normalize


@click.command("normalize")
@click.argument("calls", type=PATH)
@reference_option
@vcf_output_option
@click.option("--split/--no-split", default=True, show_default=True, help="Give each ALT a record of its own.")
@click.option("--decompose", is_flag=True, help="Take MNPs and complex alleles apart into SNPs and simple indels.")
@region_options
@run_options
def command(**options: Any) -> None:
    """Trim, left-align, split and sort the records of a VCF, keeping genotypes and per-allele fields right.

    \b
    Example:
      giab normalize calls.vcf.gz -r reference.fa -o normalized.vcf.gz
    """
    normalize(**options)
