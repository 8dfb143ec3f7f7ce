"""BAM records from a CRAM. htslib decodes a whole slice for any read of it, and at low depth a slice spans many
tiles, so each worker decodes ahead and keeps the result."""

from __future__ import annotations

import gzip
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

import numpy as np

from giab.arrays import run_heads
from giab.errors import InputError
from giab.intervals import Intervals
from giab.regions import Regions

_MOST_KEPT_BYTES = 300 << 20
_kept: dict[Path, tuple[str, int, int, bytearray]] = {}
_lock = Lock()


def check_complete(path: Path) -> None:
    """CRAM 2.1 and later end in a container whose start position spells EOF."""
    with path.open("rb") as file:
        version = tuple(file.read(6)[4:])
        file.seek(max(0, path.stat().st_size - 38))
        if version >= (2, 1) and b"\xe0EOF" not in file.read():
            raise InputError(f"{path}: the file is truncated (no CRAM end marker); copy it again")


@dataclass(frozen=True, eq=False)
class Slices:
    """What the index tells of a CRAM."""

    covered: Regions  # under the file's own contig names
    usual_span: int

    @classmethod
    def of(cls, cram: Path, contigs: Sequence[str]) -> Slices | None:
        for index in (Path(f"{cram}.crai"), cram.with_suffix(".crai")):
            try:
                with gzip.open(index) as text:
                    rows = np.array([row.split()[:3] for row in text], np.int64).reshape(-1, 3)
            except (OSError, EOFError, ValueError):
                continue
            rows = rows[(rows[:, 0] >= 0) & (rows[:, 0] < len(contigs))]
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            parts = np.split(rows, np.flatnonzero(run_heads(rows[:, 0])))[1:]
            covered = {
                contigs[part[0, 0]]: Intervals.merged(np.maximum(part[:, 1] - 1, 0), part[:, 1] + part[:, 2])
                for part in parts
            }
            return cls(Regions(covered), int(np.median(rows[:, 2])) if len(rows) else 0)
        return None

    def reach(self, contig: str, start: int, end: int) -> bool:
        covered = self.covered.on(contig)
        return bool(covered.ends.searchsorted(start, "right") < covered.starts.searchsorted(end))


def records_over(
    owner: Path, contig: str, start: int, end: int, ahead: int, decode: Callable[[int, int], bytearray]
) -> bytearray:
    """Records of a span that holds [start, end). `owner` is unique to one opening of one file."""
    with _lock:
        kept = _kept.get(owner)
    if kept and kept[0] == contig and kept[1] <= start and end <= kept[2]:
        return kept[3]
    if ahead <= end - start:
        return decode(start, end)
    records = decode(start, end + ahead)
    with _lock:
        _kept[owner] = contig, start, end + ahead, records
        # Files are read in turn, so dropping the oldest would drop each just before its next use.
        if sum(len(entry[3]) for entry in _kept.values()) > _MOST_KEPT_BYTES:
            for gone in [path for path in _kept if path == owner or not path.exists()]:
                del _kept[gone]
    return records
