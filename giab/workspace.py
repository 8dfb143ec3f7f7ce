"""Scratch space beside the outputs, and outputs that appear whole or not at all."""

import errno
import os
import pickle
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp, mkstemp
from typing import Any

from giab.errors import InputError, PathLike, lack_of_space
from giab.locks import lock

_PREFIX = ".giab-"
_LEAST_FREE_BYTES = 1 << 16
# Named for the machine, because a shared file system may not carry locks from one to another.
_HELD = f"held-on-{os.uname().nodename}"


class Workspace:
    def __init__(self, scratch: Path, inputs: Iterable[PathLike | None]) -> None:
        self.scratch = scratch
        self._inputs = {Path(path).resolve() for path in inputs if path is not None}
        self._staging = scratch / "staged"
        self._staging.mkdir()
        self._obsolete: list[Path] = []

    def stage(self, name: str, replaces: tuple[str, ...] = ()) -> Path:
        """Where to write the output of that name. Older files named in `replaces` go when it lands."""
        target = self.scratch.parent / name
        if target.is_dir():
            raise InputError(f"{target}: a folder has this name; choose another output")
        if target.resolve() in self._inputs:
            raise InputError(f"{target}: this output would overwrite an input; choose another output")
        self._obsolete += [self.scratch.parent / old for old in replaces]
        return self._staging / name

    def publish(self) -> None:
        for path in self._obsolete:
            path.unlink(missing_ok=True)
        for path in sorted(self._staging.iterdir()):
            path.replace(self.scratch.parent / path.name)


def _remove_abandoned(folder: Path) -> None:
    """The scratch space of runs that were killed outright."""
    for scratch in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError), (scratch / _HELD).open("r+b") as marker:
            if lock(marker):
                shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def workspace(folder: Path | None, inputs: Iterable[PathLike | None] = ()) -> Iterator[Workspace]:
    """Staged files move into `folder` when the block ends without an error. None gives scratch space alone."""
    try:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(mkdtemp(prefix=_PREFIX, dir=folder)).absolute()
    except (PermissionError, FileExistsError, NotADirectoryError, FileNotFoundError) as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}); choose another output") from None
    try:
        _remove_abandoned(scratch.parent)
        with (scratch / "new").open("wb") as marker:
            if lock(marker):
                (scratch / "new").rename(scratch / _HELD)
            space = Workspace(scratch, inputs)
            yield space
            space.publish()
    except Exception as error:
        # Not every library says why it could not write.
        is_full = not isinstance(error, InputError) and shutil.disk_usage(scratch).free < _LEAST_FREE_BYTES
        if not (lack_of_space(error) or is_full):
            raise
        raise OSError(
            errno.ENOSPC, f"no space left in {scratch.parent}, which also holds the scratch files; make room there"
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_whole(path: Path, text: str, inputs: Iterable[PathLike | None] = ()) -> None:
    with workspace(path.parent, inputs) as space:
        space.stage(path.name).write_text(text, encoding="utf-8", errors="replace")


def spill_bytes(content: bytes, scratch: Path) -> Path:
    """Put a task's bulky result in scratch, so that it does not pass through the parent's memory."""
    descriptor, name = mkstemp(dir=scratch)
    with open(descriptor, "wb") as file:  # noqa: PTH123
        file.write(content)
    return Path(name)


def spill(value: object, scratch: Path) -> Path:
    return spill_bytes(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), scratch)


def unspill(path: Path, offset: int = 0) -> Any:
    """Only for what this run wrote to its own private scratch folder; no stored format is a pickle."""
    with path.open("rb") as file:
        file.seek(offset)
        return pickle.load(file)
