"""Scratch space beside the outputs, and outputs that appear whole or not at all."""

import errno
import fcntl
import logging
import os
import pickle
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir
from typing import IO, Any

from giab.errors import InputError, PathLike, lack_of_space, writing_in
from giab.files.destinations import StreamFailure, behind_links, check_link, holds_devices, is_stream, land, pour
from giab.files.inputs import SCRATCH_PREFIX, watched_inputs


def lock(file: IO[bytes], wait: bool = False) -> bool | None:
    """Whether the file is now held, until it is closed. None on a file system that has no locks."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


_watchers: list[Callable[[Path], object]] = []


def report_scratch_to(watcher: Callable[[Path], object]) -> None:
    """For the rest of this process's life, and in any that it forks."""
    _watchers.append(watcher)


def report_scratch(scratch: Path) -> None:
    for watcher in _watchers:
        watcher(scratch)


_STAGED, _OBSOLETE = "staged", "obsolete"
_PUBLISHING = "publishing"  # while this file exists, the outputs are complete and some may already have moved
_LEAST_FREE_BYTES = 1 << 16
# Named for the machine, because a shared file system may not carry locks from one to another.
_HELD = f"held-on-{os.uname().nodename}"


class Workspace:
    def __init__(self, scratch: Path, folder: Path, inputs: Iterable[PathLike | None]) -> None:
        self.scratch = scratch
        self._folder = folder
        self._inputs = set[Path]()
        for path in filter(None, inputs):
            watched_inputs().add(path)
            self._inputs.add(behind_links(Path(path)))
        self._staging = scratch / _STAGED
        self._staging.mkdir()
        self._indexes: dict[str, tuple[str, ...]] = {}

    def stage(self, name: str, replaces: tuple[str, ...] = ()) -> Path:
        """Where to write the output of that name. `replaces` names its indexes: older ones go when it lands."""
        self._check(self._folder / name)
        self._indexes[name] = replaces
        return self._staging / name

    def _check(self, target: Path) -> None:
        if target.is_dir():
            raise InputError(f"{target}: a folder has this name; choose another output")
        if is_stream(target):
            return
        if behind_links(target) in self._inputs:
            raise InputError(f"{target}: this output would overwrite an input; choose another output")
        if target.is_symlink():
            check_link(target)

    def withhold_from_streams(self) -> None:
        """For outputs that will be written again: what has gone down a pipe cannot be replaced."""
        for path in list(self._staging.iterdir()):
            if is_stream(self._folder / path.name):
                path.unlink()

    def publish(self) -> None:
        watched_inputs().check()
        for path in self._staging.iterdir():
            self._check(self._folder / path.name)
        self._fill_streams()
        (self.scratch / _OBSOLETE).write_bytes(pickle.dumps(list(self._old_indexes())))
        (self.scratch / _PUBLISHING).touch()
        _finish_publishing(self.scratch)
        self._indexes.clear()

    def _fill_streams(self) -> None:
        """Before any file moves, since a pipe may fail or wait for ever. What goes down one gets no index."""
        for path in sorted(self._staging.iterdir()):
            if path.exists() and is_stream(target := self._folder / path.name):
                pour(path, target)
                for name in (path.name, *self._indexes.pop(path.name, ())):
                    (self._staging / name).unlink(missing_ok=True)
        if self._folder != self.scratch.parent:
            for path in sorted(self._staging.iterdir()):
                logging.getLogger("giab").info("%s is left out, as the output is not in a folder", path.name)
                path.unlink()

    def _old_indexes(self) -> Iterator[Path]:
        for name, indexes in self._indexes.items():
            for index in indexes:
                path = self._folder / index
                if not (is_stream(path) or (path.is_symlink() and (self._staging / index).exists())):
                    yield path
                if (self._folder / name).is_symlink():  # the file behind it may have its own
                    yield Path(f"{behind_links(self._folder / name)}{index.removeprefix(name)}")


def _finish_publishing(scratch: Path) -> None:
    """Can be taken up again after a stop at any point, so that old and new outputs are never left mixed."""
    if (obsolete := scratch / _OBSOLETE).exists():
        for path in unspill(obsolete):
            path.unlink(missing_ok=True)
        obsolete.unlink()
    # Links first: one may lead to another disk, which may be full.
    for path in sorted(
        (scratch / _STAGED).iterdir(), key=lambda one: (not (scratch.parent / one.name).is_symlink(), one)
    ):
        land(path, scratch.parent / path.name, f"{scratch.name}-part")
    (scratch / _PUBLISHING).unlink()


def clear_scratch(scratch: Path) -> None:
    """Remove a scratch folder of this run, if it is still there."""
    with suppress(OSError):
        if (scratch / _PUBLISHING).exists():
            _finish_publishing(scratch)
    with suppress(OSError):
        # A task on a cluster cannot be killed. Under another name, it can add no more files.
        scratch = scratch.rename(f"{scratch}-ended")
    shutil.rmtree(scratch, ignore_errors=True)


def _remove_abandoned(folder: Path) -> None:
    """The scratch space of runs that were killed outright."""
    for scratch in folder.glob(f"{SCRATCH_PREFIX}*"):
        with suppress(OSError), (scratch / _HELD).open("r+b") as marker:
            if lock(marker):
                shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def workspace(folder: Path | None, inputs: Iterable[PathLike | None] = ()) -> Iterator[Workspace]:
    """Staged files land in `folder` when the block ends without an error. None gives scratch space alone."""
    home = gettempdir() if folder is None or holds_devices(folder) else folder
    scratch = Path(home, SCRATCH_PREFIX + os.urandom(6).hex()).absolute()
    report_scratch(scratch)  # before it exists, so that no stop finds it unreported
    with writing_in(home):
        scratch.mkdir(mode=0o700, parents=True)
    try:
        _remove_abandoned(scratch.parent)
        with (scratch / "new").open("wb") as marker:
            if lock(marker):
                (scratch / "new").rename(scratch / _HELD)
            space = Workspace(scratch, Path(folder or home).absolute(), inputs)
            yield space
            space.publish()
    except StreamFailure:
        raise
    except Exception as error:
        # Not every library says why it could not write.
        is_full = not isinstance(error, InputError) and shutil.disk_usage(scratch).free < _LEAST_FREE_BYTES
        if not (lack_of_space(error) or is_full):
            raise
        raise OSError(
            errno.ENOSPC, f"no space left in {scratch.parent}, which also holds the scratch files; make room there"
        ) from error
    finally:
        clear_scratch(scratch)


def write_whole(path: Path, text: str, inputs: Iterable[PathLike | None] = ()) -> None:
    with workspace(path.parent, inputs) as space:
        space.stage(path.name).write_text(text, encoding="utf-8", errors="replace")


def spill_bytes(content: bytes, scratch: Path) -> Path:
    """Put a task's bulky result in scratch, so that it does not pass through the parent's memory."""
    path = scratch / os.urandom(12).hex()
    with path.open("xb") as file:  # not `mkstemp`, which ignores the umask: some of these files are kept
        file.write(content)
    return path


def spill(value: object, scratch: Path) -> Path:
    return spill_bytes(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), scratch)


def unspill(path: Path, offset: int = 0) -> Any:
    """Only for what this run wrote to its own private scratch folder; no stored format is a pickle."""
    with path.open("rb") as file:
        file.seek(offset)
        return pickle.load(file)
