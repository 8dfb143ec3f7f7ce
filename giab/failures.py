"""What to tell the user about an exception or a fatal signal, and the exit status that goes with it."""

import logging
import signal
import traceback
from concurrent.futures import BrokenExecutor

from giab.errors import BAD_INPUT, OTHER_FAILURE, InputError
from giab.lifeline import STOP_SIGNALS

INTERRUPTED = "interrupted; no partial output was written"
KILLED = "a worker was killed, most likely for want of memory; use fewer --threads"


def death_explained(signal_number: int) -> str:
    if signal_number in STOP_SIGNALS:
        return INTERRUPTED
    if signal_number == signal.SIGKILL:
        return KILLED
    return f"ended by a signal ({signal.strsignal(signal_number)}); if nothing sent it, please report a fault in giab"


def explained(error: BaseException) -> tuple[str, int]:
    """One line and a status. The traceback is printed if the error is a bug, or if it was asked for."""
    is_expected = isinstance(error, InputError | BrokenExecutor | OSError | MemoryError)
    if not is_expected or logging.getLogger("giab").isEnabledFor(logging.DEBUG):
        traceback.print_exception(error)
    if isinstance(error, BrokenExecutor):
        message = KILLED
    elif isinstance(error, MemoryError):
        message = "out of memory; use fewer --threads"
    elif isinstance(error, OSError) and error.strerror and not error.filename:
        message = error.strerror
    else:
        message = str(error) if is_expected else f"a fault in giab ({error!r}); please report it"
    return " ".join(message.splitlines()), BAD_INPUT if isinstance(error, InputError) else OTHER_FAILURE
