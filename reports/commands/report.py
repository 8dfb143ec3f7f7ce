from typing import Any

import click

from giab.commands.options import PATH, message_options
from reports.page.run import report


@click.command("report")
@click.argument("results", nargs=-1, required=True, type=PATH)
@click.option(
    "-o", "--output", type=PATH, required=True, help="HTML file to write. A BED of the errors goes beside it."
)
@click.option("--name", "names", multiple=True, help="One for each result, in order.  [default: the files' names]")
@click.option("--gate", "gates", type=PATH, multiple=True, help="JSON of `giab gate`, to show first. Repeatable.")
@message_options
def command(**options: Any) -> None:
    """Draw RESULTS, the JSON files of `giab compare`, side by side in one page that works offline.

    \b
    Example:
      giab report old.json new.json -o report.html
    """
    report(**options)
