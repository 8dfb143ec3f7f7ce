from typing import Any

import click

from giab.commands.options import PATH, default_of, run_options
from giab.simulator.run import simulate


@click.command("simulate")
@click.option("-o", "--output", type=PATH, required=True, help="Folder to write.")
@click.option("--length", type=int, **default_of(simulate, "length"), help="Bases of reference.")
@click.option("--depth", type=float, **default_of(simulate, "depth"), help="Coverage of each dataset.")
@click.option("--seed", type=int, **default_of(simulate, "seed"), help="The same seed gives the same data.")
@click.option("--structural", is_flag=True, help="Add an insertion or deletion of 50 to 300 bases to every 50 kb.")
@run_options
def command(**options: Any) -> None:
    """Simulate a reference with repeats, a diploid sample with exact truth, and four datasets of aligned reads.

    \b
    Example:
      giab simulate -o simulated --length 1000000 --seed 7
    """
    simulate(**options)
