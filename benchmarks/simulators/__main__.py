"""Make a simulated data set in a new folder."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.simulators.cohort import make_cohort
from benchmarks.simulators.genome_pair import make_genome_pair
from benchmarks.simulators.hard_sample import make_hard_sample
from benchmarks.simulators.panel import make_panel
from benchmarks.simulators.platforms import make_platforms
from benchmarks.simulators.programs import ProgramError
from benchmarks.simulators.real_genome import CHR20, MHC, make_real_genome

SIMULATORS: dict[str, Callable[..., None]] = {
    "platforms": make_platforms,
    "cohort": make_cohort,
    "hard-sample": make_hard_sample,
    "real-chr20": partial(make_real_genome, assembly=CHR20),
    "real-mhc": partial(make_real_genome, assembly=MHC),
    "panel": make_panel,
    "genome-pair": make_genome_pair,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.simulators", description=__doc__)
    commands = parser.add_subparsers(dest="name", required=True)
    for name in SIMULATORS:
        command = commands.add_parser(name, argument_default=argparse.SUPPRESS)
        command.add_argument("out", type=Path, help="a folder that does not exist yet")
        if name == "genome-pair":
            command.add_argument("--copies", type=int, help="of 3 Mb; 1000 by default")
        else:
            command.add_argument("--region", help="CONTIG:START-END of the source data")
            command.add_argument("--seed", type=int, help="1 by default")
        if name == "hard-sample":
            command.add_argument("--blocks", action="store_true", help="add block substitutions and small inversions")
    options = vars(parser.parse_args())
    simulate = SIMULATORS[options.pop("name")]
    try:
        simulate(**options)
    except (OSError, ProgramError, ValueError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
