from pathlib import Path

import click

from giab.commands.options import PATH, message_options
from integrate.benchmark.output.explanation import explain


@click.command("explain")
@click.argument("folder", type=PATH)
@click.argument("position", metavar="CONTIG:POS...", nargs=-1, required=True)
@message_options
def command(folder: Path, position: tuple[str, ...]) -> None:
    """Say what each dataset shows at positions or regions of an integration FOLDER, and what decided it.

    \b
    Example:
      giab explain benchmark chr1:10177 chr1:12000-12100
    """
    click.echo(explain(folder, position))
