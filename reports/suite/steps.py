"""Steps that are done again only when their inputs, settings or outputs have changed.

Each runs in a process of its own, which measures it and keeps a crash from ending the run.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import resource
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Event, Thread
from typing import Any

from giab import __version__
from giab.errors import BAD_INPUT, KILLED, OTHER_FAILURE, explained
from giab.files.documents import checksum
from giab.files.workspace import clear_scratch, report_scratch, report_scratch_to, write_whole
from giab.parallel.workers import become_worker, may_start_processes, process_context, starting_processes

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024
_DYING_SECONDS = 2  # how long to wait for a killed step's workers to follow it

log = logging.getLogger("giab")
_MEGABYTE = 1e6
STATE = "steps.json"
_HASHED_WHOLE_BELOW = 1 << 30


@dataclass(frozen=True)
class StepOutcome:
    seconds: float | None = None
    peak_megabytes: float | None = None  # of the largest process
    error: str | None = None
    status: int = 0
    reused: bool = False


def _attempt(function: Callable[[], object]) -> StepOutcome:
    started = time.monotonic()
    error = None
    status = 0
    try:
        function()
    except Exception as exception:
        error, status = explained(exception)
    return StepOutcome(time.monotonic() - started, None, error, status)


def _work(function: Callable[[], object], answer: Connection, said: set[str]) -> None:
    def is_new(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING and os.getpid() == own_process:
            answer.send(record.getMessage())
        return record.getMessage() not in said

    become_worker()
    own_process = os.getpid()
    log.addFilter(is_new)
    report_scratch_to(answer.send)
    outcome = _attempt(function)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    answer.send(replace(outcome, peak_megabytes=peak * _RSS_UNIT / _MEGABYTE))


def run_apart(function: Callable[[], object], said: set[str]) -> StepOutcome:
    """`said` holds the warnings of earlier steps, which are not repeated. It gains those of this one."""
    if not may_start_processes():
        return _attempt(function)
    receiver, sender = process_context().Pipe(duplex=False)
    process = process_context().Process(target=_work, args=(function, sender, said))
    listener = _Listener(receiver, said)
    try:
        with starting_processes(), sender:
            process.start()
            listener.start()
        listener.has_ended.wait()
        if listener.outcome is None:
            return StepOutcome(error=KILLED, status=OTHER_FAILURE)
        process.join()
        return listener.outcome
    finally:
        if process.pid is not None:
            process.kill()
            process.join()
            # The pipe ends when the last of the step's processes does, so nothing writes to scratch after this.
            listener.has_ended.wait(_DYING_SECONDS)
        for scratch in reversed(listener.scratches):
            clear_scratch(scratch)


class _Listener(Thread):
    """Reads what a step sends. In the main thread, Ctrl-C could strike halfway through a message and lose it."""

    def __init__(self, receiver: Connection, said: set[str]) -> None:
        super().__init__(daemon=True)
        self._receiver, self._said = receiver, said
        self.scratches = list[Path]()
        self.outcome: StepOutcome | None = None
        self.has_ended = Event()

    def run(self) -> None:
        try:
            with self._receiver, suppress(EOFError, OSError):
                while not isinstance(message := self._receiver.recv(), StepOutcome):
                    if isinstance(message, str):
                        self._said.add(message)
                    else:
                        self.scratches.append(message)
                        report_scratch(message)  # a step that is spawned, not forked, cannot reach those above us
                self.outcome = message
        finally:
            self.has_ended.set()


class StepRunner:
    """Remembers in the output folder what was done. Without that memory, everything is merely done again."""

    def __init__(self, folder: Path, force: bool) -> None:
        self._said = set[str]()
        self.outcomes: dict[str, StepOutcome] = {}
        self._path = folder / STATE
        self._force = force
        self._files: dict[str, Any] = {}
        self._done: dict[str, Any] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):
            if (state := json.loads(self._path.read_bytes()))["version"] == __version__:
                self._files = dict(state["files"])
                self._done = dict(state["done"])

    def save(self) -> None:
        write_whole(self._path, json.dumps({"version": __version__, "files": self._files, "done": self._done}))

    def _content(self, value: Any) -> Any:
        """What stands for a value that JSON cannot hold. A file's name does not count, only what is in it."""
        if not isinstance(value, Path):
            return vars(value) if hasattr(value, "__dict__") else str(value)
        if not value.is_file():
            return None
        status = value.stat()
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        if self._files.get(str(value), [])[1:] != stamp:
            is_huge = status.st_size >= _HASHED_WHOLE_BELOW
            content = checksum(value, is_huge)
            if is_huge:
                content += f"@{status.st_mtime_ns}"
            self._files[str(value)] = [content, *stamp]
        return self._files[str(value)][0]

    def _digest(self, value: object) -> str:
        return hashlib.sha256(json.dumps(value, sort_keys=True, default=self._content).encode()).hexdigest()

    def refuse(self, name: str, reason: str) -> None:
        """For a step that lacks an input."""
        log.error("%s failed: %s", name, reason)
        self.outcomes[name] = StepOutcome(error=reason, status=BAD_INPUT)

    def is_current(
        self, name: str, inputs: Mapping[str, Any], outputs: Sequence[Path], after: Sequence[str] = ()
    ) -> bool:
        """Whether these are the outputs that the step would give, wherever they lie."""
        if self._force or any(self.outcomes[step].error for step in after):
            return False
        return bool(self._done.get(name, {}).get("keys") == [self._digest(inputs), self._digest(outputs)])

    def run(
        self,
        name: str,
        prepare: Callable[[], Callable[[], object]],
        inputs: Mapping[str, Any],
        outputs: Sequence[Path],
        after: Sequence[str] = (),
    ) -> bool:
        """Whether the outputs are now current. `prepare` gives the work; it is not called if they already were."""
        if failed := [step for step in after if self.outcomes[step].error]:
            outcome = StepOutcome(error=f"{failed[0]} failed: {self.outcomes[failed[0]].error}")
        elif self.is_current(name, inputs, outputs):
            outcome = StepOutcome(**self._done[name]["outcome"] | {"reused": True})
        else:
            key = self._digest(inputs)  # before the work, during which an input may change
            log.info("%s", name)
            if (outcome := run_apart(prepare(), self._said)).error:
                log.error("%s failed: %s", name, outcome.error)
            else:
                self._done[name] = {"keys": [key, self._digest(outputs)], "outcome": asdict(outcome)}
                self.save()
        self.outcomes[name] = outcome
        return outcome.error is None
