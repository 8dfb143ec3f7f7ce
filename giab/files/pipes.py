"""Inputs from pipes. A pipe can be read only once, so it is saved before the function that was given it begins."""

import functools
import inspect
import os
import shutil
import stat
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from giab.errors import STANDARD_STREAM, InputError
from giab.files.destinations import descriptor_of, holds_devices
from giab.files.inputs import existing_file, watched_inputs, watching_inputs
from giab.files.stand_ins import StandIn, standing_in
from giab.files.workspace import workspace

P = ParamSpec("P")
R = TypeVar("R")
_PATH_TYPES = ("PathLike", "RegionsLike")
_COPY_BYTES = 1 << 20


def _pipe_identity(given: str) -> tuple[int, int] | None:
    """None for what can be opened again by name, and for what is not there."""
    try:
        status = os.fstat(0) if given == STANDARD_STREAM else Path(given).stat()
    except (OSError, ValueError):
        return None
    is_open_file = given == STANDARD_STREAM or descriptor_of(Path(given)) is not None
    is_pipe = stat.S_ISFIFO(status.st_mode) or (is_open_file and not stat.S_ISDIR(status.st_mode))
    return (status.st_dev, status.st_ino) if is_pipe else None


def _scratch_folder(output: Any) -> Path | None:
    """Near the output, where there is room and where a cluster's workers see it; else the temporary folder."""
    if not isinstance(output, str | os.PathLike) or os.fspath(output) == STANDARD_STREAM:
        return None
    path = Path(output).absolute()
    folder = next(filter(os.path.isdir, [path, *path.parents]))
    return folder if os.access(folder, os.W_OK) and not holds_devices(folder) else None


def _save(given: str, copy: Path, outcomes: SimpleQueue[Exception | None]) -> None:
    try:
        descriptor = 0 if given == STANDARD_STREAM else descriptor_of(Path(given))
        source = existing_file(given) if descriptor is None else os.dup(descriptor)
        with open(source, "rb", buffering=0) as pipe, copy.open("wb") as file:  # noqa: PTH123
            os.set_blocking(pipe.fileno(), True)  # or a pause in the writing would pass for its end
            shutil.copyfileobj(pipe, file, _COPY_BYTES)
        outcomes.put(None)
    except Exception as error:
        outcomes.put(error)


class _Pipes:
    """The pipes among the arguments of one call. One that is given twice is read once."""

    def __init__(self, stack: ExitStack, output: Any) -> None:
        self._stack, self._output = stack, output
        self._copies: dict[tuple[int, int], tuple[str, StandIn]] = {}

    def replaced(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            items = {key: self.replaced(item) for key, item in value.items()}
            return value if all(items[key] is value[key] for key in items) else items
        if isinstance(value, list | tuple):
            return [self.replaced(item) for item in value]
        if not isinstance(value, str | os.PathLike):
            return value
        given = os.fspath(value)
        if (identity := _pipe_identity(given)) is None:
            if given == STANDARD_STREAM:
                raise InputError("-: standard input is closed; give a file")
            watched_inputs().add(given)
            return value
        if identity not in self._copies:
            folder = self._stack.enter_context(workspace(_scratch_folder(self._output))).scratch / "piped"
            folder.mkdir()
            file, name = ("stdin", "/dev/stdin") if given == STANDARD_STREAM else (Path(given).name, given)
            self._copies[identity] = given, self._stack.enter_context(standing_in(folder / file, name))
        return self._copies[identity][1]

    def save(self) -> None:
        """All at once, since one program may feed several. A thread that waits on a pipe must not delay an exit."""
        outcomes = SimpleQueue[Exception | None]()
        for given, copy in self._copies.values():
            threading.Thread(target=_save, args=(given, Path(copy), outcomes), daemon=True).start()
        for _ in self._copies:
            if error := outcomes.get():
                raise error


def takes_pipes(function: Callable[P, R]) -> Callable[P, R]:
    """Lets each argument that is annotated as a path, or each item of it, be a pipe or `-`. `output` is no input.

    The function fails if a file that it reads changes meanwhile.
    """

    @functools.wraps(function)
    def with_files(*arguments: P.args, **options: P.kwargs) -> R:
        signature = inspect.signature(function)
        given = signature.bind(*arguments, **options)
        with watching_inputs(), ExitStack() as stack:
            pipes = _Pipes(stack, given.arguments.get("output"))
            for name, value in given.arguments.items():
                if name != "output" and any(kind in str(signature.parameters[name].annotation) for kind in _PATH_TYPES):
                    given.arguments[name] = pipes.replaced(value)
            pipes.save()
            return function(*given.args, **given.kwargs)

    return with_files
