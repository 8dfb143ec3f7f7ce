"""BAM records from a CRAM. htslib decodes a whole slice for any read of it, and at low depth a slice spans many
tiles, so each worker decodes ahead and keeps the result."""

from __future__ import annotations

import gzip
import os
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

import numpy as np

from giab.columns.arrays import Ints, run_heads
from giab.columns.intervals import Intervals
from giab.errors import InputError
from giab.genome.regions import Regions

_MOST_KEPT_BYTES = 300 << 20
_MOST_UNINDEXED_BYTES = 200
_BEHIND = 2000  # bases: a tile's margin begins a little before the reads that were sampled there
_kept: dict[Path, tuple[str, int, int, list[bytearray]]] = {}
_lock = Lock()
_SEARCH_PATHS = ("REF_PATH", "REF_CACHE")
_decoding: list[None] = []  # an item for each block that is within `given_reference_only`


@contextmanager
def given_reference_only() -> Iterator[None]:
    """htslib seeks a sequence that the reference lacks where the environment says, and may download it.

    It has no other switch. So C's copy of the environment is changed meanwhile; `os.environ` never is.
    """
    with _lock:
        _decoding.append(None)
        for name in _SEARCH_PATHS:
            os.putenv(name, os.devnull)
    try:
        yield
    finally:
        with _lock:
            _decoding.pop()
            for name in () if _decoding else _SEARCH_PATHS:
                if name in os.environ:
                    os.putenv(name, os.environ[name])
                else:
                    os.unsetenv(name)


def check_complete(path: Path) -> None:
    """CRAM 2.1 and later end in a container whose start position spells EOF."""
    with path.open("rb") as file:
        version = tuple(file.read(6)[4:])
        file.seek(max(0, path.stat().st_size - 38))
        if version >= (2, 1) and b"\xe0EOF" not in file.read():
            raise InputError(f"{path}: the file is truncated (no CRAM end marker); copy it again")


def _index_rows(cram: Path) -> Ints | None:
    """For each slice: its contig, start and span; its container's offset; its own offset in that, and its size."""
    for index in (Path(f"{cram}.crai"), cram.with_suffix(".crai")):
        with suppress(OSError, EOFError, ValueError, OverflowError, zlib.error), gzip.open(index) as text:
            return np.array([row.split() for row in text], np.int64).reshape(-1, 6)
    return None


def index_fits(cram: Path) -> bool:
    """Whether its last slice ends its container, and only the end marker follows that."""
    rows = _index_rows(cram)
    if rows is None or not len(rows) or rows[:, 3:].min() < 0:
        return False
    container, offset, size = rows[rows[:, 3:].sum(axis=1).argmax(), 3:].tolist()
    if not 0 < cram.stat().st_size - (container + offset + size) < _MOST_UNINDEXED_BYTES:
        return False
    with cram.open("rb") as file:
        file.seek(container)
        return int.from_bytes(file.read(4), "little") == int(offset + size)


@dataclass(frozen=True, eq=False)
class Slices:
    """What the index tells of a CRAM."""

    covered: Regions  # under the file's own contig names
    usual_span: int

    @classmethod
    def of(cls, cram: Path, contigs: Sequence[str]) -> Slices | None:
        if (rows := _index_rows(cram)) is None:
            return None
        rows = rows[(rows[:, 0] >= 0) & (rows[:, 0] < len(contigs))]
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        parts = np.split(rows, np.flatnonzero(run_heads(rows[:, 0])))[1:]
        covered = {
            contigs[part[0, 0]]: Intervals.merged(np.maximum(part[:, 1] - 1, 0), part[:, 1] + part[:, 2])
            for part in parts
        }
        return cls(Regions(covered), int(np.median(rows[:, 2])) if len(rows) else 0)

    def reach(self, contig: str, start: int, end: int) -> bool:
        covered = self.covered.on(contig)
        return bool(covered.ends.searchsorted(start, "right") < covered.starts.searchsorted(end))


def content_over(
    owner: Path, contig: str, start: int, end: int, ahead: int, decode: Callable[[int, int], Iterable[bytearray]]
) -> Iterable[bytearray]:
    """The records of a span that holds [start, end), in pieces. `owner` is unique to one opening of one file."""
    with _lock:
        kept = _kept.get(owner)
    if ahead and kept and kept[0] == contig and kept[1] <= start and end <= kept[2]:
        return kept[3]
    if ahead <= end - start:
        return decode(start, end)
    start = max(start - _BEHIND, 0)
    records = list(decode(start, end + ahead))
    with _lock:
        _kept[owner] = contig, start, end + ahead, records
        # Files are read in turn, so dropping the oldest would drop each just before its next use.
        if sum(len(piece) for entry in _kept.values() for piece in entry[3]) > _MOST_KEPT_BYTES:
            for gone in [path for path in _kept if path == owner or not path.exists()]:
                del _kept[gone]
    return records
