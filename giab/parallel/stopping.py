"""Stopping a command at once, whatever it is doing.

Python runs a signal handler only between calls into C, and one call into htslib or a kernel can take minutes. So a
handler in C replaces the process with a new interpreter, which only clears up. That ends every thread, and closes the
lifelines of the workers. A supervising process would do as well, but forking one adds 10 ms to every command.
"""

import fcntl
import os
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn

from giab.errors import INTERRUPTED, OTHER_FAILURE
from giab.files.workspace import clear_scratch, report_scratch_to
from giab.parallel import _stop

_CLEAR_UP = f"import sys; sys.path.append(sys.argv[1]); from {__name__} import clear_up; clear_up(*sys.argv[2:])"
_DYING_SECONDS = 2  # even a killed worker lingers while a disk does not answer
_ERASE_LINE_AND_SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"
_LOWEST_FREE_DESCRIPTOR = 3


def stop_at_once_on_signals() -> None:
    """For a process of our own; a program that imports us keeps its handlers."""
    ledger = _open_ledger()
    report_scratch_to(lambda scratch: os.write(ledger, bytes(scratch) + b"\0"))
    prefix = f"giab-{os.urandom(6).hex()}-"
    tempfile.template = prefix  # pysam keeps samtools' messages in temporary files, which can then be found
    stops = [signal.SIGTERM]
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as in a script's background job, which is to carry on
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # or Python would take the handler for its own, and reset it
        stops.append(signal.SIGINT)
    command = [sys.executable, "-P", "-S", "-c", _CLEAR_UP, str(Path(__file__).parents[2]), str(ledger), prefix]
    _stop.exec_on(stops, list(map(os.fsencode, command)), OTHER_FAILURE)


def _unnamed_file() -> IO[bytes]:
    if hasattr(os, "memfd_create"):  # not on macOS, nor in conda-forge's builds
        with suppress(OSError):
            return os.fdopen(os.memfd_create("giab-scratch"), "rb")
    try:
        return tempfile.TemporaryFile()
    except OSError:  # a read-only container; the next run in the same folder removes what a stop leaves
        return Path(os.devnull).open("r+b")


def _open_ledger() -> int:
    """A file that lists the scratch folders. It stays open in the new interpreter."""
    with _unnamed_file() as unnamed:
        fcntl.fcntl(unnamed, fcntl.F_SETFL, os.O_APPEND)
        # Never in the place of a closed standard stream, where messages would be written into it.
        return fcntl.fcntl(unnamed, fcntl.F_DUPFD, _LOWEST_FREE_DESCRIPTOR)


def clear_up(ledger_number: str, temporary_prefix: str) -> NoReturn:
    """All that the new interpreter does."""
    _collect_workers()
    ledger = int(ledger_number)
    for name in reversed(os.pread(ledger, os.fstat(ledger).st_size, 0).split(b"\0")[:-1]):
        clear_scratch(Path(os.fsdecode(name)))
    with suppress(OSError):
        for path in Path(tempfile.gettempdir()).glob(f"{temporary_prefix}*"):
            path.unlink()
    with suppress(OSError):
        progress_ending = _ERASE_LINE_AND_SHOW_CURSOR if os.isatty(2) else ""
        os.write(2, f"{progress_ending}giab: error: {INTERRUPTED}\n".encode())
    sys.exit(OTHER_FAILURE)


def _collect_workers() -> None:
    deadline = time.monotonic() + _DYING_SECONDS
    with suppress(ChildProcessError):
        while time.monotonic() < deadline:
            ended, _ = os.waitpid(-1, os.WNOHANG)
            if not ended:
                time.sleep(0.005)
