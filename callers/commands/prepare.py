from typing import Any

import click

from callers.preparation.run import prepare
from giab.commands.options import PATH, reference_option, run_options


@click.command("prepare")
@click.argument("reads", nargs=-1, required=True, type=PATH)
@reference_option
@click.option(
    "-o", "--output", type=PATH, required=True, help="BAM to write, or a folder that gets one for each input."
)
@click.option("--known", type=PATH, help="VCF of known variants: indels to realign to, and sites that are not errors.")
@click.option(
    "--mark-duplicates/--no-mark-duplicates",
    default=True,
    show_default=True,
    help="Mark duplicates. Turn it off for amplicons.",
)
@click.option("--realign/--no-realign", default=True, show_default=True, help="Realign around indels.")
@click.option("--bqsr/--no-bqsr", default=True, show_default=True, help="Recalibrate base qualities.")
@run_options
def command(**options: Any) -> None:
    """Mark duplicates, realign around indels and recalibrate base qualities. Several files are realigned jointly.

    \b
    Example:
      giab prepare reads.bam -r reference.fa -o prepared.bam --known known.vcf.gz
    """
    prepare(**options)
