"""Bad input, every other failure, and the message and exit status of each."""

import errno
import logging
import os
import re
import sys
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]
GATE_FAILED, BAD_INPUT, OTHER_FAILURE = 1, 2, 3  # exit statuses
STANDARD_STREAM = "-"
# A `Path` keeps only one of the two slashes, and a table's folder may have been put in front.
_URL = re.compile(r"(?:^|(?<=/))([a-z][a-z0-9+]+)://?(?=.)", re.IGNORECASE)
_UNWRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EEXIST, errno.ENOTDIR, errno.ENOENT)


class InputError(ValueError):
    """Bad input. The message is one line: the file, the place, the cause and the cure."""


class ShadowedPackage(ImportError):
    """A module of the user's has the name of one of our packages."""


class CallerError(RuntimeError):
    """A caller from another package failed, or returned what it may not. The message names it."""


def url_in(path: PathLike) -> str | None:
    """The URL that was given in place of a path, unless the disk has a folder that is named like its beginning."""
    text = os.fspath(path)
    match = _URL.search(text)
    if match is None or Path(text[: match.end(1) + 1]).is_dir():
        return None
    return f"{match[1]}://{'/' * (match[0] == 'file:/')}{text[match.end() :]}"


def refuse_url(path: PathLike) -> None:
    if url := url_in(path):
        raise InputError(f"{url}: URLs are not read; download the file and give its path")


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


INTERRUPTED = "interrupted; no partial output was written"
KILLED = "a worker was killed, most likely for want of memory; use fewer --threads"


def said_plainly(error: Exception) -> str:
    """Without Python's error number."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    return f"{error.filename}: {error.strerror}" if error.filename else error.strerror


@contextmanager
def writing_in(folder: PathLike) -> Iterator[None]:
    """For the first write to an output's folder, which shows whether it can be used."""
    try:
        yield
    except OSError as error:
        if error.errno not in _UNWRITABLE:
            raise
        raise InputError(f"{folder}: cannot write there ({error.strerror}); choose another output") from None


def explained(error: BaseException) -> tuple[str, int]:
    """One line and a status. The traceback is printed if the error is a bug, or if it was asked for."""
    is_bad_input = isinstance(error, InputError | ShadowedPackage)
    is_expected = is_bad_input or isinstance(error, BrokenExecutor | OSError | MemoryError)
    if not is_expected or logging.getLogger("giab").isEnabledFor(logging.DEBUG):
        traceback.print_exception(error)
    if isinstance(error, BrokenExecutor):
        message = KILLED
    elif isinstance(error, MemoryError):
        message = "out of memory; use fewer --threads"
    elif isinstance(error, OSError):
        message = said_plainly(error)
    elif is_bad_input or isinstance(error, CallerError):
        message = str(error)
    elif isinstance(error, ImportError):
        message = f"a part of giab or of a library does not load ({error}); install giab again"
    else:
        message = f"a fault in giab ({error!r}); please report it"
    return " ".join(message.splitlines()), BAD_INPUT if is_bad_input else OTHER_FAILURE


def fail(message: str, status: int) -> int:
    """Say why the command ends, and give back its status."""
    with suppress(OSError, AttributeError):  # standard error may be closed, which must not change the status
        sys.stderr.write(f"giab: error: {message}\n")
    return status
