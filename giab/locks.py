"""Locks between processes. The system releases them when their holder dies, so none is ever left behind."""

import fcntl
from typing import IO


def lock(file: IO[bytes], wait: bool = False) -> bool | None:
    """Whether the file is now held, until it is closed. None on a file system that has no locks."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True
