"""Work that blocks where no signal handler can run.

Run it as `python -m tests.support.stopping command|library FUNCTION THREADS`.
"""

import ctypes
import os
import signal
import sys
from functools import partial
from pathlib import Path

import pysam
import pytest

from giab import Execution, cli
from giab.files.workspace import workspace
from giab.parallel.workers import start_workers
from reports.suite.steps import run_apart

needs_proc = pytest.mark.skipif(not Path("/proc/self").exists(), reason="processes are listed through /proc")


def heed_ctrl_c():
    """For `preexec_fn`: the tests may be a background job, which ignores it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def block(number):
    """Locks a mutex twice. That holds the GIL and resumes after any signal, as a long computation in C would."""
    libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(128)
    libc.pthread_mutex_lock(mutex)
    Path(f"blocked-{number}").write_text(str(os.getpid()))
    libc.pthread_mutex_lock(mutex)


def blocked_work(threads):
    with workspace(Path("out")) as space, start_workers(Execution(threads=threads)) as workers:
        space.stage("result").write_text("half")
        list(workers.map(block, range(8), "Blocking"))


def blocked_step(threads):
    run_apart(partial(blocked_work, threads), set())


def blocked_in_samtools(threads):
    os.mkfifo("pipe")
    with workspace(Path("out")):
        Path("blocked-0").write_text(str(os.getpid()))
        pysam.sort("-o", "sorted.bam", "pipe")


def stopped_while_publishing(threads):
    move = Path.replace

    def move_then_block(path, target):
        move(path, target)
        block(0)

    Path.replace = move_then_block
    with workspace(Path("out")) as space:
        space.stage("a.index").write_text("new")
        space.stage("b", replaces=("a.index", "a.old-index")).write_text("new")


if __name__ == "__main__":
    way, name, threads = sys.argv[1:]
    work = partial(globals()[name], int(threads))
    if way == "command":
        cli.run = work
        cli.main()
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    try:
        work()
    except KeyboardInterrupt:
        print("same handlers:", handlers == [signal.getsignal(number) for number in signal.valid_signals()])
