"""A stop acts within seconds, even on work that is deep in C and would never return."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from giab import Execution
from giab.parallel.workers import start_workers
from tests.support.helpers import live_members, wait_until
from tests.support.stopping import heed_ctrl_c, needs_proc

pytestmark = needs_proc
SECONDS = 5
INTERRUPTED = "giab: error: interrupted; no partial output was written\n"


@pytest.fixture
def blocked(here):
    """Starts a program of `tests.support.stopping`, and returns once all its workers are blocked."""
    processes = []

    def start(way, work, threads, preexec_fn=heed_ctrl_c):
        process = subprocess.Popen(
            [sys.executable, "-m", "tests.support.stopping", way, work, str(threads)],
            env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=preexec_fn,
        )
        processes.append(process)
        wait_until(lambda: sum(path.stat().st_size > 0 for path in here.glob("blocked-*")) == threads, 60)
        return process

    yield start
    for process in processes:
        for pid in live_members(process.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def ending(process):
    """Its status, output and messages; then the files that it left."""
    output, errors = process.communicate(timeout=SECONDS)
    wait_until(lambda: not live_members(process.pid), 1)
    return process.returncode, output, errors, {path.name: path.read_text() for path in Path("out").iterdir()}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("work", ["blocked_work", "blocked_step"])
@pytest.mark.parametrize(
    ("send", "stop"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.killpg, signal.SIGTERM)]
)
def test_a_blocked_command_stops_and_leaves_nothing(blocked, work, threads, send, stop):
    process = blocked("command", work, threads)
    send(process.pid, stop)
    assert ending(process) == (3, "", INTERRUPTED, {})


@pytest.mark.parametrize(("work", "threads"), [("blocked_work", 2), ("blocked_step", 1), ("blocked_step", 2)])
def test_the_library_does_not_wait_for_blocked_workers(blocked, work, threads):
    process = blocked("library", work, threads)
    os.killpg(process.pid, signal.SIGINT)
    assert ending(process) == (0, "same handlers: True\n", "", {})


@pytest.mark.parametrize("way", ["command", "library"])
def test_blocked_workers_do_not_outlive_a_killed_program(blocked, way):
    process = blocked(way, "blocked_step", 2)
    process.kill()
    assert process.communicate(timeout=SECONDS) == ("", "")
    wait_until(lambda: not live_members(process.pid), 1)


def test_samtools_leaves_no_temporary_file(blocked, monkeypatch):
    Path("out").mkdir()
    monkeypatch.setenv("TMPDIR", str(Path("out").absolute()))
    process = blocked("command", "blocked_in_samtools", 1)
    with Path("pipe").open("wb"):  # opens once samtools is reading
        process.terminate()
        assert ending(process) == (3, "", INTERRUPTED, {})


def test_more_signals_do_not_cut_the_clearing_up_short(blocked):
    process = blocked("command", "blocked_work", 2)
    deadline = time.monotonic() + SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        process.send_signal(signal.SIGINT)
        process.terminate()
        time.sleep(0.002)
    assert ending(process) == (3, "", INTERRUPTED, {})


def test_a_stop_between_two_outputs_does_not_mix_old_and_new(blocked):
    Path("out").mkdir()
    for name in ("a.index", "a.old-index", "b"):
        Path("out", name).write_text("old")
    process = blocked("command", "stopped_while_publishing", 1)
    process.terminate()
    assert ending(process) == (3, "", INTERRUPTED, {"a.index": "new", "b": "new"})


def test_a_background_job_ignores_ctrl_c_and_survives_a_pause(blocked):
    process = blocked("command", "blocked_work", 1, lambda: signal.signal(signal.SIGINT, signal.SIG_IGN))
    for harmless in (signal.SIGINT, signal.SIGSTOP, signal.SIGCONT):
        os.killpg(process.pid, harmless)
        time.sleep(0.1)
    assert process.poll() is None
    process.terminate()
    assert ending(process) == (3, "", INTERRUPTED, {})


def test_workers_can_be_killed_while_they_send_results():
    def interrupted_after_one_result():
        with start_workers(Execution(threads=2)) as workers:
            next(workers.map(bytes, [20_000_000] * 20, "Sending"))
            time.sleep(0.005)
            raise KeyboardInterrupt

    began = time.monotonic()
    for _ in range(5):
        with pytest.raises(KeyboardInterrupt):
            interrupted_after_one_result()
    assert time.monotonic() - began < 5 * SECONDS
