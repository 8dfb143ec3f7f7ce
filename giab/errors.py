"""The one exception that means "fix your input"; every other exception is a fault of ours or the machine's."""

import errno
import os
from collections.abc import Sequence
from pathlib import Path

PathLike = str | os.PathLike[str]
GATE_FAILED, BAD_INPUT, OTHER_FAILURE = 1, 2, 3  # exit statuses


class InputError(ValueError):
    """Bad input. The message is one line: the file, the place, the cause and the cure."""


def existing_file(path: PathLike) -> Path:
    """`path` as a `Path`, after checking that it can be read."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: no permission to read it; check its owner and mode")
    return path


def lack_of_space(error: BaseException) -> OSError | None:
    """The error of a full disk, if that is what lies behind this one. samtools tells of it only in words."""
    for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        if os.strerror(code) in str(error):
            return OSError(code, os.strerror(code))
    return None


def path_list(paths: PathLike | Sequence[PathLike]) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def listing(names: list[str] | tuple[str, ...], limit: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
