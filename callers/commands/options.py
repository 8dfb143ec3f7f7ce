"""Options of the commands that call from reads."""

import functools
from typing import Any

import click

from callers.window import MAX_DEPTH
from giab.commands.options import PATH, Command

_READ_OPTIONS = (
    click.option("--bqsr", is_flag=True, help="Recalibrate base qualities on the fly."),
    click.option("--known", type=PATH, help="With --bqsr: VCF of variants whose mismatches are no errors."),
    click.option("--max-depth", type=int, default=MAX_DEPTH, show_default=True, help="Thin a sample's reads to this."),
    click.option("--haploid-regions", type=PATH, help="BED of the regions that have one copy."),
)
_CALLER_OPTIONS = {
    "miscall_matrices": click.option(
        "--miscall-matrices", is_flag=True, default=None, help="bayes: weigh miscalls by each platform's matrix."
    ),
    "hardy_weinberg": click.option(
        "--hardy-weinberg/--no-hardy-weinberg",
        default=None,
        help="dirichlet: assume it when genotyping.  [default: on]",
    ),
    "fdr_form": click.option(
        "--fdr-form",
        type=click.Choice(["product", "printed"]),
        help="dirichlet: how samples combine.  [default: product]",
    ),
    "model": click.option(
        "--model", help="atlas: a file from `giab train`, illumina, 454-titanium or 454-flx.  [default: by platform]"
    ),
    "priors": click.option(
        "--priors", type=click.IntRange(1, 3), help="atlas: the paper's set.  [default: the model's]"
    ),
}
CALLER_HELP = "bayes; dirichlet or atlas, which find only SNPs; or any other that is installed."


def read_options(command: Command) -> Command:
    for option in reversed(_READ_OPTIONS):
        command = option(command)
    return command


def caller_options(command: Command) -> Command:
    """Passes those that were given as `caller_options`."""

    @functools.wraps(command)
    def with_caller_options(**options: Any) -> Any:
        own = {name: options.pop(name) for name in _CALLER_OPTIONS}
        return command(caller_options={name: value for name, value in own.items() if value is not None}, **options)

    for option in reversed(_CALLER_OPTIONS.values()):
        with_caller_options = option(with_caller_options)
    return with_caller_options
