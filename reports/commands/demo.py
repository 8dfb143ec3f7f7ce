from typing import Any

import click

from giab.commands.options import PATH, run_options
from reports.demo import demo


@click.command("demo")
@click.option("-o", "--output", type=PATH, default="giab-demo", show_default=True, help="Folder to write.")
@run_options
def command(**options: Any) -> None:
    """Simulate a sample, call each dataset, integrate them, and score everything against the known truth.

    \b
    Example:
      giab demo -o giab-demo
    """
    click.echo(demo(**options))
