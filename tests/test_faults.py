"""A full disk, Ctrl-C and killed processes: no output that looks whole, and no process left behind."""

import os
import resource
import signal
from pathlib import Path

import pysam
import pytest

from tests.support.helpers import live_members, start_giab, wait_until
from tests.support.stopping import heed_ctrl_c, needs_proc


@pytest.fixture(scope="module")
def commands(simulated, tmp_path_factory):
    folder, reads, genome = tmp_path_factory.mktemp("odd"), simulated.reads["paired150"], ["-r", simulated.reference]
    pysam.view(
        "-T", str(simulated.reference), "-o", f"{folder}/a.cram", "--write-index", str(reads), catch_stdout=False
    )
    pysam.sort("-n", "-o", f"{folder}/by-name.bam", str(reads))
    return {
        "call": ["call", *simulated.reads.values(), *genome, "-o", "out/calls.vcf.gz"],
        "call a CRAM": ["call", folder / "a.cram", *genome, "-o", "out/calls.vcf.gz"],
        "call unsorted reads": ["call", folder / "by-name.bam", *genome, "-o", "out/calls.vcf.gz"],
        "prepare": ["prepare", reads, *genome, "-o", "out/prepared.bam"],
        "integrate": ["integrate", simulated.datasets, *genome, "-o", "out"],
        "compare": ["compare", simulated.truth, simulated.truth, *genome, "-o", "out/scores"],
        "normalize": ["normalize", simulated.truth, *genome, "-o", "out/normal.vcf.gz"],
    }


def outputs():
    """An integration's cache is whole file by file, and is kept for the next try."""
    return [path.name for path in Path("out").iterdir() if path.name != "cache"]


@pytest.mark.parametrize(
    "name", ["call", "call a CRAM", "call unsorted reads", "prepare", "integrate", "compare", "normalize"]
)
def test_a_full_disk_is_named_and_leaves_nothing(here, commands, name):
    """A limit on the size of a file fails a write as a full disk does, and needs no privilege."""
    process = start_giab(
        *commands[name],
        "--threads=2",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, outputs()) == (3, [])
    assert "no space left" in errors.splitlines()[-1]
    assert "Traceback" not in errors
    wait_until(lambda: not live_members(process.pid), 10)


def interrupt(process, workers):
    os.killpg(process.pid, signal.SIGINT)


def terminate(process, workers):
    process.terminate()


def kill_a_worker(process, workers):
    os.kill(workers[0], signal.SIGKILL)


def started(command):
    process = start_giab(*command, "--threads=2", preexec_fn=heed_ctrl_c)
    return process, wait_until(lambda: [pid for pid in live_members(process.pid) if pid != process.pid])


@needs_proc
@pytest.mark.parametrize("name", ["call", "prepare", "integrate"])
@pytest.mark.parametrize(
    ("fault", "words"), [(interrupt, "interrupted"), (terminate, "interrupted"), (kill_a_worker, "worker was killed")]
)
def test_a_stopped_run_says_so_and_leaves_nothing(here, commands, name, fault, words):
    process, workers = started(commands[name])
    fault(process, workers)
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, outputs()) == (3, [])
    assert words in errors.splitlines()[-1]
    assert "Traceback" not in errors
    wait_until(lambda: not live_members(process.pid), 10)


@needs_proc
def test_workers_do_not_outlive_a_killed_command(here, commands):
    process, _ = started(commands["call"])
    process.kill()
    process.communicate(timeout=30)
    wait_until(lambda: not live_members(process.pid), 10)
    assert all(name.startswith(".") for name in outputs())
