"""Making each scratch folder known to whatever must clear it if this process is stopped with no chance to."""

from collections.abc import Callable
from pathlib import Path

_watchers: list[Callable[[Path], object]] = []


def report_scratch_to(watcher: Callable[[Path], object]) -> None:
    """For the rest of this process's life, and in any that it forks."""
    _watchers.append(watcher)


def report_scratch(scratch: Path) -> None:
    for watcher in _watchers:
        watcher(scratch)
