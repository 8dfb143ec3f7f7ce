from typing import Any

import click

from giab.commands.options import PATH, run_options
from reports.suite.demo import demo
from reports.suite.text import run_text


@click.command("demo")
@click.option("-o", "--output", type=PATH, default="giab-demo", show_default=True, help="Folder to write.")
@run_options
def command(**options: Any) -> int:
    """Simulate a sample, and run a suite that calls, integrates, scores and gates its datasets.

    \b
    Example:
      giab demo -o giab-demo
    """
    run = demo(**options)
    click.echo(f"Errors against the simulated truth. dirichlet and atlas call no indels.\n\n{run_text(run)}")
    return run.status
