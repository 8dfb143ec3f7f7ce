"""Mapping a pure function over shards: on this process, a pool of them, or a cluster."""

import fcntl
import multiprocessing
import os
import select
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeVar

from giab.errors import InputError
from giab.files.handles import close_all
from giab.parallel.cores import usable_cores


def die_when_closed(lifeline: int) -> None:
    """`lifeline` is the reading end of a pipe that the parent holds open and never writes to."""
    if hasattr(fcntl, "F_SETSIG"):
        # The kernel does the killing, so it works while a call into C holds the GIL.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        _exit_if_closed(lifeline, milliseconds=0)  # it may have closed already
    else:
        threading.Thread(target=_exit_if_closed, args=(lifeline, None), daemon=True).start()


def _exit_if_closed(lifeline: int, milliseconds: int | None) -> None:
    closing = select.poll()
    closing.register(lifeline, select.POLLIN)
    if closing.poll(milliseconds):
        os._exit(1)


T = TypeVar("T")
R = TypeVar("R")
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How work is spread. No setting here changes a result.

    - threads: worker processes; by default one for each core that this process may use, within its container's CPU
      quota. A daemonic process may start none, and does the work itself.
    - shard_size: bases in one task; by default each stage chooses.
    - progress: draw progress bars on standard error.
    - scheduler: the address of a Dask scheduler whose workers take the place of local processes. They must see the
      inputs and the output folder at the same paths.
    """

    threads: int | None = None
    shard_size: int | None = None
    progress: bool = False
    scheduler: str | None = None

    def __post_init__(self) -> None:
        for name in ("threads", "shard_size"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise InputError(f"{name} is {value}; give 1 or more")


def may_start_processes() -> bool:
    """Python forbids it to a daemonic process, such as a worker of `multiprocessing.Pool`, Dask or Celery."""
    return not multiprocessing.current_process().daemon


def process_context() -> Any:
    """Forking spares each worker the imports. Where Python spawns by default, as on macOS, it is not safe."""
    default_method = multiprocessing.get_all_start_methods()[0]
    return multiprocessing.get_context("spawn" if default_method == "spawn" else "fork")


_starting = threading.Lock()


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned process would first run the user's script again. No task needs it, and it may lack a guard."""
    with _starting:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = script


@contextmanager
def starting_processes() -> Iterator[None]:
    """Ctrl-C waits meanwhile, or it could reach a process that does not yet ignore it."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        with _script_hidden() if process_context().get_start_method() == "spawn" else nullcontext():
            yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def become_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    if parent := multiprocessing.parent_process():
        die_when_closed(parent.sentinel)


class _Pool(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        with starting_processes():
            return super().submit(fn, *args, **kwargs)

    def abandon(self) -> None:
        """Shutting down would otherwise wait for the running tasks, and one may have minutes to go."""
        if self._processes:
            for worker in list(self._processes.values()):
                worker.kill()
            # Or the pool would wait for ever for the rest of a result that a worker was sending.
            self._result_queue._writer.close()  # type: ignore[attr-defined]


class Workers:
    """An executor whose results come back in the order of the tasks, a bounded number ahead of their use."""

    def __init__(self, execution: Execution, executor: Executor | None, count: int) -> None:
        self._execution, self._executor, self._count = execution, executor, count

    def shard_size(self, bases: int, largest: int, multiple_of: int = 1, for_a_worker: int = 8) -> int:
        """The user's size, or one that gives every worker several shards of `bases`."""
        size = self._execution.shard_size or min(largest, max(largest // 20, bases // (for_a_worker * self._count)))
        return max(1, size // multiple_of) * multiple_of

    def map(self, function: Callable[[T], R], tasks: Sequence[T], label: str) -> Iterator[R]:
        results = self._in_order(function, tasks)
        if not self._execution.progress:
            return results
        from rich.console import Console
        from rich.progress import track

        # Redrawn on each result: a refresh thread could hold a lock at the moment that a worker is forked.
        return iter(track(results, label, len(tasks), auto_refresh=False, console=Console(stderr=True), transient=True))

    def start(self, function: Callable[[], R]) -> Callable[[], R]:
        """Begin a task on this machine, beside the others. Calling what is returned waits for its result."""
        is_local = isinstance(self._executor, ProcessPoolExecutor)
        return self._executor.submit(function).result if self._executor and is_local else function

    def _in_order(self, function: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
        if self._executor is None or len(tasks) < 2:
            yield from map(function, tasks)
            return
        running: deque[Future[R]] = deque()
        for task in tasks:
            running.append(self._executor.submit(function, task))
            if len(running) > 4 * self._count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def start_workers(execution: Execution | None) -> Iterator[Workers]:
    execution = execution or Execution()
    with ExitStack() as stack:
        stack.callback(close_all)
        pool: Executor | None = None
        if execution.scheduler is not None:
            from giab.parallel.dask import ClusterExecutor

            pool = cluster = ClusterExecutor(execution.scheduler)
            count = execution.threads or cluster.slots
        elif not may_start_processes():
            count = 1
        elif (count := execution.threads or usable_cores()) > 1:
            pool = _Pool(count, process_context(), become_worker)
        if pool:
            stack.callback(pool.shutdown, cancel_futures=True)
        try:
            yield Workers(execution, pool, count)
        except BaseException:
            if isinstance(pool, _Pool):
                pool.abandon()
            raise
