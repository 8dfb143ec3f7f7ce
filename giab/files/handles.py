"""Open files that a worker keeps between shards, because loading an index costs more than a small shard."""

import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from threading import get_ident
from typing import Any, TypeVar

T = TypeVar("T")


@lru_cache(maxsize=96)
def _cached(opener: Callable[..., Any], paths: tuple[Path | None, ...], identity: tuple[int, ...]) -> Any:
    return opener(*paths)


def kept_open(opener: Callable[..., T], path: Path, *companions: Path | None) -> T:
    """`opener(path, *companions)`, never shared between processes or threads, nor kept past a change of the file."""
    status = path.stat()
    identity = (os.getpid(), get_ident(), status.st_ino, status.st_size, status.st_mtime_ns)
    handle: T = _cached(opener, (path, *companions), identity)
    return handle


def close_all() -> None:
    _cached.cache_clear()
