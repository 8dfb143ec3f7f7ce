"""Options that the commands which score call sets share."""

from collections.abc import Callable

import click

from giab.commands.options import PATH, Command

prefix_option = click.option(
    "-o", "--output", type=PATH, required=True, metavar="PREFIX", help="What the output files' names begin with."
)


def named_files(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    named = {name: path for name, _, path in (value.partition(":") for value in values)}
    if len(named) < len(values) or not all(named) or not all(named.values()):
        raise click.BadParameter(f"write {parameter.metavar}, with a different name each time")
    return named


stratum_option = click.option(
    "--stratification-region",
    "strata",
    multiple=True,
    metavar="NAME:FILE",
    callback=named_files,
    help="One more stratum.",
)


def strata_options(command: Command) -> Command:
    table = click.option(
        "--stratification", type=PATH, help="Table of names and BED, GFF or GTF files to score separately."
    )
    built_in = click.option(
        "--builtin-strata", is_flag=True, help="Also score homopolymers, tandem repeats and GC extremes."
    )
    return table(stratum_option(built_in(command)))


def reads_option(text: str) -> Callable[[Command], Command]:
    return click.option("--reads", type=PATH, multiple=True, metavar="BAM...", help=text)


class CommandWithReads(click.Command):
    """`--reads` also takes the further BAM and CRAM files that follow it. No VCF is named so, so one may follow."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelt = list[str]()
        for word in args:
            follows_reads = spelt[-2:-1] == ["--reads"] or any(last.startswith("--reads=") for last in spelt[-1:])
            is_reads = word.lower().endswith((".bam", ".cram")) and not word.startswith("-")
            spelt += ["--reads", word] if follows_reads and is_reads else [word]
        return super().parse_args(ctx, spelt)
