"""What a worker keeps between shards, because loading an index or a table of contigs costs more than a small shard."""

import os
import pickle
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from threading import get_ident
from typing import Any, SupportsIndex, TypeVar

T = TypeVar("T")


@lru_cache(maxsize=192)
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


def _unpickled(path: Path) -> Any:
    kind, state = pickle.loads(path.read_bytes())
    value = object.__new__(kind)
    vars(value).update(state)
    return value


class SentOnce:
    """A large, unchanging part of every task. It is written to its `scratch` once, and each worker reads it once."""

    scratch: Path | None

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self.scratch is None:
            return super().__reduce_ex__(protocol)
        if "_sent" not in vars(self):
            path = self.scratch / os.urandom(12).hex()
            path.write_bytes(pickle.dumps((type(self), vars(self) | {"_sent": path}), pickle.HIGHEST_PROTOCOL))
            vars(self)["_sent"] = path
        return kept_open, (_unpickled, vars(self)["_sent"])
