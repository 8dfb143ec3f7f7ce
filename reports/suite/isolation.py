"""Running a step in a process of its own, which measures it and keeps a crash from ending the run."""

import resource
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection

from giab.errors import OTHER_FAILURE
from giab.execution import exit_with_parent, process_context
from giab.failures import KILLED, explained

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Outcome:
    seconds: float | None = None
    peak_megabytes: float | None = None  # of the largest process
    error: str | None = None
    status: int = 0
    reused: bool = False


def _work(function: Callable[[], object], answer: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes it on as SIGTERM, once
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    exit_with_parent()
    started, error, status = time.monotonic(), None, 0
    try:
        function()
    except KeyboardInterrupt:
        error, status = "interrupted", OTHER_FAILURE
    except Exception as exception:
        error, status = explained(exception)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    answer.send(Outcome(time.monotonic() - started, peak * _RSS_UNIT / 1e6, error, status))


def run_apart(function: Callable[[], object]) -> Outcome:
    receiver, sender = process_context().Pipe(duplex=False)
    process = process_context().Process(target=_work, args=(function, sender))
    process.start()
    sender.close()
    try:
        outcome: Outcome = receiver.recv()
    except EOFError:
        outcome = Outcome(error=KILLED, status=OTHER_FAILURE)
    except BaseException:
        process.terminate()
        raise
    finally:
        process.join()
        receiver.close()
    return outcome
