"""Timing whole commands, start-up included, on a fixed set of cores."""

import os
import subprocess
import sys
import time
from pathlib import Path

GIAB = Path(sys.executable).with_name("giab")


def run(command, cores):
    """The wall time of a shell command."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    began = time.perf_counter()
    subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        check=True,
        capture_output=True,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    return time.perf_counter() - began


def best_time(benchmark, command, cores, rounds=3):
    benchmark.pedantic(run, (command, cores), rounds=rounds)
    return benchmark.stats["min"]


def report(benchmark, **figures):
    benchmark.extra_info.update(figures)
    print("\n" + ", ".join(f"{name} {value:.2f}" for name, value in figures.items()))
