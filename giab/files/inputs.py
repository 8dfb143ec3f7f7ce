"""The files that a command reads: that each is there, and that it stays as it was until the outputs land.

An input is opened many times, by many processes, and its checksum is taken at yet another moment. So one that is
replaced meanwhile would give a mixture of two files, under the checksum of either.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from giab.errors import STANDARD_STREAM, InputError, PathLike, refuse_url

SCRATCH_PREFIX = ".giab-"


def _is_rewritten(before: os.stat_result, after: os.stat_result) -> bool:
    if (before.st_ino, before.st_size, before.st_mtime_ns) != (after.st_ino, after.st_size, after.st_mtime_ns):
        return True
    # A writer can put the time of modification back, but not that of the change. A new owner, mode or hard link moves
    # the latter too, and workflow managers make those while a file is in use.
    explanations = ("st_mode", "st_uid", "st_gid", "st_nlink")
    is_explained = any(getattr(before, name) != getattr(after, name) for name in explanations)
    return before.st_ctime_ns != after.st_ctime_ns and not is_explained


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except (OSError, ValueError):
        return None


@dataclass(frozen=True)
class WatchedInputs:
    """Each file as it was when it was first named."""

    _first_seen: dict[Path, os.stat_result] = field(default_factory=dict)

    def add(self, given: PathLike) -> None:
        path = Path(given).absolute()
        is_scratch = any(part.startswith(SCRATCH_PREFIX) for part in path.parts)
        if not is_scratch and (status := _status(path)) and stat.S_ISREG(status.st_mode):
            self._first_seen.setdefault(path, status)

    def check(self) -> None:
        for path, before in self._first_seen.items():
            if (after := _status(path)) is None or _is_rewritten(before, after):
                what = "removed" if after is None else "changed or replaced"
                raise InputError(f"{path}: it was {what} while it was being read; run again once it is complete")


_watched = ContextVar[WatchedInputs | None]("watched", default=None)


def watched_inputs() -> WatchedInputs:
    """Those of the public function that is running."""
    return _watched.get() or WatchedInputs()


@contextmanager
def watching_inputs() -> Iterator[WatchedInputs]:
    """A change to an input is the block's error, whatever other error it may have led to."""
    inputs = WatchedInputs()
    token = _watched.set(inputs)
    try:
        yield inputs
    except Exception:
        inputs.check()
        raise
    finally:
        _watched.reset(token)
    inputs.check()


def existing_file(path: PathLike) -> Path:
    """`path` as a `Path`, after checking that it can be read. From now on it is watched."""
    refuse_url(path)
    path = Path("/dev/stdin" if os.fspath(path) == STANDARD_STREAM else path)
    if not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: no permission to read it; check its owner and mode")
    watched_inputs().add(path)
    return path
