from typing import Any

import click

from callers.commands.options import CALLER_HELP, read_options
from giab.commands.options import PATH, cluster_options, default_of, reference_option, region_options
from giab.errors import InputError
from integrate.benchmark import layout
from integrate.benchmark.run import build_benchmark
from integrate.benchmark.settings import PRESETS


@click.command("integrate")
@click.argument("datasets", type=PATH)
@reference_option
@click.option("-o", "--output", type=PATH, required=True, help="Folder to write. Work cached there is reused.")
@click.option(
    "--caller", "callers", multiple=True, **default_of(build_benchmark, "callers"), help=f"{CALLER_HELP} Repeatable."
)
@click.option("--preset", type=click.Choice(list(PRESETS)), **default_of(build_benchmark, "preset"), help="Thresholds.")
@click.option("--settings", type=PATH, help="TOML file that overrides thresholds of the preset.")
@click.option(
    "--most-risk", type=float, help="Keep a locus if its chance of being wrong is at most this.  [default: 0.01]"
)
@click.option(
    "--ploidy", type=int, **default_of(build_benchmark, "ploidy"), help="1 for a haploid genome, as a bacterium's."
)
@click.option("--exclude", type=PATH, metavar="[NAME:]BED", multiple=True, help="Regions to leave out. Repeatable.")
@click.option("--curation", type=PATH, help="Table of decisions, which are applied last.")
@click.option("--name", help="The benchmark's name, for every output.")
@click.option("--version-label", help="Its version, for every output.")
@click.option("--leave-one-out", is_flag=True, help="Score each dataset against a benchmark made without it.")
@click.option(
    "--sex",
    metavar="SEX",
    help="Ploidy of X and Y: auto (from the data), female, male or none.  [default: auto; none with zook2014]",
)
@read_options
@region_options
@cluster_options
def command(**options: Any) -> None:
    """Build a benchmark VCF and BED from two or more datasets of one sample, or a draft from an assembly.

    DATASETS is a table with the columns name, platform, and bam, or vcf and callable, or hap1 and hap2. An exome also
    has targets, and a parent's dataset has the role father or mother. Its paths are relative to the table.

    \b
    Example:
      giab integrate datasets.tsv -r reference.fa -o benchmark
    """
    if not (made := build_benchmark(**options)).bases:
        raise InputError(f"{made.folder}: the benchmark is empty; {made.folder / layout.REPORT} says what was left out")
