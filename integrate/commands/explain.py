from pathlib import Path

import click

from giab.commands.options import PATH, message_options
from integrate.benchmark.output.explanation import explain


@click.command("explain")
@click.argument("folder", type=PATH)
@click.argument("position", metavar="CONTIG:POS")
@message_options
def command(folder: Path, position: str) -> None:
    """Say what each dataset shows at a position of an integration FOLDER, and what decided it.

    \b
    Example:
      giab explain benchmark chr1:10177
    """
    click.echo(explain(folder, position))
