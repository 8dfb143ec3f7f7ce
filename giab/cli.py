"""The `giab` command: finds the subcommand by name, and turns every failure into a message and an exit status."""

import ctypes
import gc
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import click

from giab import __version__
from giab.errors import BAD_INPUT, INTERRUPTED, OTHER_FAILURE, explained, fail
from giab.exports import import_ours
from giab.parallel.stopping import stop_at_once_on_signals

# Keeps freed memory for the next shard. Otherwise glibc returns every large array to the system, and faulting the
# pages in again takes up to a fifth of a run.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def keep_freed_memory() -> None:
    """For a process of our own; a program that imports us keeps its allocator's settings."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 128 << 20)


# By job, name: (package, summary). The summaries live here so that `giab --help` imports no subcommand.
_JOBS = {
    "Score calls": {
        "compare": ("reports", "Score a call set against a benchmark."),
        "concordance": ("reports", "Find where two call sets agree and differ, with no truth."),
        "mendel": ("reports", "Check children's calls against their parents'."),
        "stats": ("reports", "Describe a call set, and estimate its error rate with no benchmark."),
        "report": ("reports", "Draw one or more comparison results as a single HTML page."),
    },
    "Watch a pipeline": {
        "gate": ("reports", "Fail if a comparison result breaks a rule, or is worse than a baseline."),
        "run": ("reports", "Call, score and gate everything that a suite file names."),
        "history": ("reports", "List, compare and pin the past runs of a suite."),
    },
    "Build a benchmark": {
        "integrate": ("integrate", "Build a benchmark VCF and BED from several datasets of one sample."),
        "explain": ("integrate", "Say why a position is, or is not, in a benchmark."),
        "review": ("reports", "Sample a call set's disagreements with a benchmark, for a person to judge."),
        "diff": ("reports", "Find what changed between two versions of a benchmark."),
    },
    "Make calls": {
        "prepare": ("callers", "Mark duplicates, realign around indels and recalibrate base qualities."),
        "call": ("callers", "Call SNPs and indels from aligned reads."),
        "train": ("callers", "Fit the atlas caller's model to a platform."),
        "recalibrate": ("integrate", "Score and filter calls by how much they look like known variants (VQSR)."),
        "consensus": ("integrate", "Pool several call sets, call their sites again and recalibrate them."),
        "refine": ("integrate", "Improve a low-pass cohort's genotypes through linkage disequilibrium."),
        "normalize": ("integrate", "Trim, left-align, split and decompose a VCF's records."),
    },
    "Try it out": {
        "demo": ("reports", "Run every stage on simulated data and show the result."),
        "simulate": ("giab", "Simulate a reference, a sample and reads from several platforms."),
    },
}
COMMANDS = {name: command for commands in _JOBS.values() for name, command in commands.items()}


class _Dispatcher(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_ours(f"{COMMANDS[cmd_name][0]}.commands.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # as under `head`. Left to click, the status would be that of a failed gate.
            with suppress(OSError, ValueError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())  # or Python would complain again as it exits
            return fail("the output's reader went away before its end", OTHER_FAILURE)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for job, commands in _JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), summary) for name, (_, summary) in commands.items()])


@click.group(cls=_Dispatcher, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="giab")
def cli() -> None:
    """Score variant calls against a benchmark, gate a pipeline on the scores, and build benchmarks."""


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    log = logging.getLogger("giab")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("giab: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        return int(cli.main(arguments, "giab", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except click.Abort:
        return fail(INTERRUPTED, OTHER_FAILURE)
    except Exception as error:
        return fail(*explained(error))
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def _set_up_process() -> None:
    stop_at_once_on_signals()
    # Shards are the unit of parallel work; a BLAS thread pool in every worker would only compete with them.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    keep_freed_memory()
    gc.set_threshold(200_000)  # arrays hold no cycles; collecting would only walk the imported modules


def main() -> NoReturn:
    try:
        _set_up_process()
    except Exception as error:
        sys.exit(fail(*explained(error)))
    status = run()
    gc.freeze()
    sys.exit(status)
