"""Telling the processes above this one of each scratch folder, so that they can clear it after killing this one."""

from collections.abc import Callable
from pathlib import Path

_watchers: list[Callable[[Path], object]] = []


def report_scratch_to(watcher: Callable[[Path], object]) -> None:
    """For the rest of this process's life, and in any that it forks."""
    _watchers.append(watcher)


def report_scratch(scratch: Path) -> None:
    for watcher in _watchers:
        watcher(scratch)
