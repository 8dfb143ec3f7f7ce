"""What to tell the user about an exception, and the exit status that goes with it."""

import logging
import traceback
from concurrent.futures import BrokenExecutor

from giab.errors import BAD_INPUT, OTHER_FAILURE, InputError

INTERRUPTED = "interrupted; no partial output was written"
KILLED = "a worker was killed, most likely for want of memory; use fewer --threads"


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
