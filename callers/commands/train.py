from typing import Any

import click

from callers.atlas.training import train
from giab.commands.options import PATH, reference_option, region_options, run_options


@click.command("train")
@click.argument("reads", nargs=-1, required=True, type=PATH)
@reference_option
@click.option("--truth", type=PATH, required=True, help="VCF of this sample's variants, such as a benchmark.")
@click.option("-f", "--confident", type=PATH, help="BED of the regions where the truth is complete.")
@click.option("--truth-sample", help="Needed if the truth has several samples.")
@click.option("-o", "--output", type=PATH, required=True, help="JSON file to write.")
@region_options
@run_options
def command(**options: Any) -> None:
    """Fit the atlas caller's model to a platform, for `giab call --caller atlas --model`.

    \b
    Example:
      giab train reads.bam -r reference.fa --truth benchmark.vcf.gz -f benchmark.bed -o model.json
    """
    train(**options)
