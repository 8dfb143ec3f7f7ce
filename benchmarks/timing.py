"""Timing whole commands, start-up included, on a fixed set of cores."""

import os
import re
import resource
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


def cpu_time(command):
    """The user and system time of a shell command and its children, on every core."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(command, os.cpu_count())
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _tree_memory(pid):
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        own = re.search(r"^Pss:\s+(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE)
    except OSError:
        return [0]
    return [int(own[1]) / 2**20 if own else 0, *(size for child in children for size in _tree_memory(child))]


def peak_gigabytes(command):
    """The most memory that a command's processes held together, and that any one of them held."""
    together = alone = 0
    with subprocess.Popen(["bash", "-c", command], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            sizes = _tree_memory(process.pid)
            together, alone = max(together, sum(sizes)), max(alone, *sizes)
            time.sleep(0.05)
    assert process.returncode == 0
    return together, alone


def best_time(benchmark, command, cores, rounds=3):
    benchmark.pedantic(run, (command, cores), rounds=rounds)
    return benchmark.stats["min"]


def best_in_turn(benchmark, first, second, rounds):
    """The best times of two (command, cores). They take turns, so that a slow spell of the machine falls on both."""
    others = []
    benchmark.pedantic(run, first, setup=lambda: others.append(run(*second)), rounds=rounds)
    return benchmark.stats["min"], min(others)


def report(benchmark, **figures):
    benchmark.extra_info.update(figures)
    print("\n" + ", ".join(f"{name} {value:.2f}" for name, value in figures.items()))
