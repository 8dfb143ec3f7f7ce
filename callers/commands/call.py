from typing import Any

import click

from callers.calling.run import call
from callers.commands.options import CALLER_HELP, caller_options, read_options
from giab.commands.options import PATH, cluster_options, default_of, reference_option, region_options, vcf_output_option


@click.command("call")
@click.argument("reads", nargs=-1, required=True, type=PATH)
@reference_option
@vcf_output_option
@click.option("--caller", **default_of(call, "caller"), help=CALLER_HELP)
@click.option("--sites", type=PATH, help="Genotype the records of this VCF, seen or not, and nothing else.")
@click.option("--filters/--no-filters", default=True, show_default=True, help="Without them, every record is PASS.")
@read_options
@click.option("--primers", type=PATH, help="BED of an amplicon panel's primers, whose bases are then no evidence.")
@click.option("--haploid-sample", "haploid_samples", multiple=True, help="Haploid in those regions.  [default: all]")
@click.option(
    "--sex",
    multiple=True,
    metavar="[SAMPLE=]SEX",
    help="Ploidy of X and Y: auto (from each sample's reads), female, male or none. Repeatable.  [default: none]",
)
@caller_options
@region_options
@cluster_options
def command(**options: Any) -> None:
    """Call SNPs and indels from BAM or CRAM files. Samples come from the read groups.

    \b
    Example:
      giab call reads.bam -r reference.fa -o calls.vcf.gz
    """
    call(**options)
