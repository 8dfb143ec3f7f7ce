"""Ending a process when the one that started it ends."""

import fcntl
import os
import select
import signal
import sys
import threading


def die_when_closed(lifeline: int) -> None:
    """`lifeline` is the reading end of a pipe that the parent holds open and never writes to."""
    if sys.platform == "linux":
        # The kernel does the killing, so it works while a call into C holds the GIL.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        _exit_if_closed(lifeline, milliseconds=0)  # it may have closed already
    else:
        threading.Thread(target=_exit_if_closed, args=(lifeline, None), daemon=True).start()


def _exit_if_closed(lifeline: int, milliseconds: int | None) -> None:
    closing = select.poll()
    closing.register(lifeline, select.POLLIN)
    if closing.poll(milliseconds):
        os._exit(1)
