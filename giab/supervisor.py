"""Stopping a command at once, whatever it is doing.

Python runs a signal handler only between calls into C, and one call into htslib or a kernel can take minutes. So the
command runs in a child, and the process that the user started only waits: on a stop signal it kills the child, whose
own children die with it, and clears their scratch folders.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from giab.errors import OTHER_FAILURE
from giab.failures import death_explained
from giab.lifeline import STOP_SIGNALS, die_when_closed
from giab.scratch_watch import report_scratch_to

_DYING_SECONDS = 2  # how long to wait for the command's workers to follow it
_ERASE_LINE_AND_SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"


def continue_supervised(complain: Callable[[str], object]) -> None:
    """Returns only in the child. The parent exits with its status, or says through `complain` why it has none."""
    # A shell starts a script's background jobs with Ctrl-C ignored, and means them to carry on.
    stops = [stop for stop in STOP_SIGNALS if signal.getsignal(stop) != signal.SIG_IGN]
    awaited = [*stops, signal.SIGCHLD]
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    signal.signal(signal.SIGCHLD, lambda *_: None)  # some systems do not hold a signal that has no handler
    (lifeline, held_end), (reports, reporting_end) = os.pipe(), os.pipe()
    if child := os.fork():
        os.close(lifeline)
        os.close(reporting_end)
        _supervise(child, awaited, reports, complain)
    os.close(held_end)
    os.close(reports)
    die_when_closed(lifeline)
    report_scratch_to(lambda scratch: os.write(reporting_end, bytes(scratch) + b"\0"))
    for number in awaited:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _supervise(child: int, awaited: list[signal.Signals], reports: int, complain: Callable[[str], object]) -> NoReturn:
    reported = bytearray()
    listener = threading.Thread(target=_read_to_end, args=(reports, reported), daemon=True)
    listener.start()
    if (status := _wait_or_kill(child, awaited)) >= 0:
        os._exit(status)
    try:
        listener.join(_DYING_SECONDS)  # the pipe ends when the last of the command's processes does
        _clear(bytes(reported))
        if sys.stderr.isatty():
            sys.stderr.write(_ERASE_LINE_AND_SHOW_CURSOR)  # as a progress bar would have, on ending
        complain(death_explained(-status))
    finally:
        os._exit(OTHER_FAILURE)


def _read_to_end(pipe: int, content: bytearray) -> None:
    while piece := os.read(pipe, 1 << 16):
        content += piece


def _wait_or_kill(child: int, awaited: list[signal.Signals]) -> int:
    """The child's exit status, or minus the signal that ended the command."""
    while (received := signal.sigwait(awaited)) == signal.SIGCHLD:
        ended, status = os.waitpid(child, os.WNOHANG)  # Ctrl-Z also sends SIGCHLD
        if ended:
            return os.waitstatus_to_exitcode(status)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    return -received


def _clear(reported: bytes) -> None:
    from giab.workspace import clear_scratch

    for name in reversed(reported.split(b"\0")[:-1]):
        clear_scratch(Path(os.fsdecode(name)))
