from typing import Any

import click

from giab.commands.options import PATH, reference_option, region_options, run_options, vcf_output_option
from integrate.normalization.run import CHECKS, normalize

_BCFTOOLS_CHECKS = {"e": "error", "w": "warn", "x": "skip"}
_CHECK = click.Choice([*CHECKS, *_BCFTOOLS_CHECKS])


@click.command("normalize")
@click.argument("calls", type=PATH)
@reference_option
@vcf_output_option
@click.option("--split/--no-split", default=True, show_default=True, help="Give each ALT a record of its own.")
@click.option("--decompose", is_flag=True, help="Take MNPs and complex alleles apart into SNPs and simple indels.")
@click.option("--join", is_flag=True, help="Join the records of a position into one, instead of splitting.")
@click.option("-m", "--multiallelics", type=click.Choice(["-any", "+any"]), help="As in bcftools: --split or --join.")
@click.option("--drop-duplicates", is_flag=True, help="Keep the first of records with the same alleles and genotypes.")
@click.option("-d", "--rm-dup", type=click.Choice(["exact"]), help="As in bcftools: --drop-duplicates.")
@click.option("-c", "--check-ref", type=_CHECK, default="error", show_default=True, help="What to do at a wrong REF.")
@click.option(
    "--check-fields",
    type=_CHECK,
    default="error",
    show_default=True,
    help="What to do if a field has the wrong number of values for the alleles.",
)
@region_options
@run_options
def command(multiallelics: str | None, rm_dup: str | None, **options: Any) -> None:
    """Trim, left-align, split and sort the records of a VCF, keeping genotypes and per-allele fields right.

    \b
    Example:
      giab normalize calls.vcf.gz -r reference.fa -o normalized.vcf.gz
    """
    if multiallelics == "-any" and (options["join"] or not options["split"]):
        raise click.UsageError("-m -any splits records; leave out --join and --no-split")
    options["join"] |= multiallelics == "+any"
    options["drop_duplicates"] |= rm_dup is not None
    for name in ("check_ref", "check_fields"):
        options[name] = _BCFTOOLS_CHECKS.get(options[name], options[name])
    normalize(**options)
