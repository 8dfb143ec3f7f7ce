"""Finished work on reads, kept in the output folder for the next run. It may be deleted at any time."""

from __future__ import annotations

import hashlib
import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np

from callers.window import TILE
from giab import __version__
from giab.columns.arrays import Array
from giab.columns.strings import Strings
from giab.errors import PathLike
from giab.files.documents import checksum
from giab.files.workspace import spill_bytes
from giab.parallel.shards import Shard

T = TypeVar("T")
FOLDER = "cache"
_KEY_LENGTH = 24
_CONTIG_KEY_LENGTH = 8


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr((__version__, parts)).encode()).hexdigest()[:_KEY_LENGTH]


def file_stamps(paths: Iterable[PathLike | None]) -> list[tuple[str, int] | None]:
    """A large file's checksum is sampled, so the time of its last change counts too."""
    return [None if path is None else (checksum(Path(path), True), Path(path).stat().st_mtime_ns) for path in paths]


def _columns(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(value, Strings):
        value = Strings.packed(value.packed_data(), value.lengths)
    if is_dataclass(value):
        for field in fields(value):
            yield from _columns(f"{name}.{field.name}", getattr(value, field.name))
    else:
        yield name, value


def digest_of(*values: object) -> str:
    """Of dataclasses of arrays."""
    digest = hashlib.sha256()
    for value in values:
        for _, column in _columns("", value):
            digest.update(repr(column.shape).encode() + column.tobytes())
    return digest.hexdigest()


def _rebuilt(kind: Any, name: str, columns: dict[str, Array]) -> Any:
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return columns[name]
    return kind(**{field: _rebuilt(hint, f"{name}.{field}", columns) for field, hint in get_type_hints(kind).items()})


class TileCache:
    """Dataclasses of arrays, by key, in one NumPy archive. One that is damaged counts as empty."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._changed = False
        self._kept: dict[str, Any] = {}
        try:
            with np.load(path, allow_pickle=False) as archive:
                self._stored = dict(archive)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            self._stored = {}

    @classmethod
    def of_tile(cls, folder: Path, tile: Shard) -> TileCache:
        contig = key_of(tile.contig)[:_CONTIG_KEY_LENGTH]  # its name may not be fit for a file
        return cls(folder / f"{contig}-{tile.start // TILE}.npz")

    def get(self, key: str, kind: type[T]) -> T | None:
        try:
            found: T = self._kept.setdefault(key, _rebuilt(kind, key, self._stored))
        except KeyError:
            return None
        return found

    def put(self, key: str, value: object) -> None:
        self._kept[key] = value
        self._changed = True

    def kept(self, key: str, kind: type[T], make: Callable[[], T]) -> T:
        """Made only if it is not here."""
        if (value := self.get(key, kind)) is None:
            self.put(key, value := make())
        return value

    def save(self, scratch: Path) -> None:
        """Keeps what this run asked for, and drops the rest."""
        if self._changed:
            content = io.BytesIO()
            columns: dict[str, Any] = {}
            for key, value in self._kept.items():
                columns.update(_columns(key, value))
            np.savez_compressed(content, **columns)
            self._path.parent.mkdir(parents=True, exist_ok=True)
            spill_bytes(content.getvalue(), scratch).replace(self._path)
