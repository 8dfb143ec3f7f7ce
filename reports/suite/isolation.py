"""Running a step in a process of its own, which measures it and keeps a crash from ending the run."""

import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

from giab.errors import KILLED, OTHER_FAILURE, explained
from giab.files.workspace import clear_scratch, report_scratch, report_scratch_to
from giab.parallel.workers import become_worker, process_context, stop_signals_held

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024
_DYING_SECONDS = 2  # how long to wait for a killed step's workers to follow it


@dataclass(frozen=True)
class Outcome:
    seconds: float | None = None
    peak_megabytes: float | None = None  # of the largest process
    error: str | None = None
    status: int = 0
    reused: bool = False


def _work(function: Callable[[], object], answer: Connection) -> None:
    become_worker()
    report_scratch_to(answer.send)
    started, error, status = time.monotonic(), None, 0
    try:
        function()
    except Exception as exception:
        error, status = explained(exception)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    answer.send(Outcome(time.monotonic() - started, peak * _RSS_UNIT / 1e6, error, status))


def run_apart(function: Callable[[], object]) -> Outcome:
    receiver, sender = process_context().Pipe(duplex=False)
    process, scratches = process_context().Process(target=_work, args=(function, sender)), list[Path]()
    try:
        with stop_signals_held(), sender:
            process.start()
        while not isinstance(message := receiver.recv(), Outcome):
            scratches.append(message)
            report_scratch(message)  # a step that is spawned, not forked, cannot reach those above this process
        process.join()
        return message
    except EOFError:
        return Outcome(error=KILLED, status=OTHER_FAILURE)
    finally:
        if process.pid is not None:
            process.kill()
            process.join()
        for scratch in reversed(scratches + _unread_scratches(receiver)):
            clear_scratch(scratch)


def _unread_scratches(receiver: Connection) -> list[Path]:
    """The pipe ends when the last of the step's processes does, so nothing writes to scratch after this."""
    messages = []
    with receiver, suppress(EOFError):
        while receiver.poll(_DYING_SECONDS):
            messages.append(receiver.recv())
    return [message for message in messages if isinstance(message, Path)]
