"""Runs of small contigs, laid end to end and worked on as one, so that each does not cost a task of its own.

A `Scaffolds` may stand wherever a contig's name does. Its positions become the contigs' own again as they are written.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Ints, offsets_of
from giab.columns.strings import Strings

_SMALL = 100_000  # bases: less than a tile
_FEWEST = 8  # in a run; fewer cost too little to matter
_MOST_BASES = 5_000_000
_SPACER = 1200  # Ns between two: further than any margin, repeat or window of depth reaches across Ns


class Scaffolds(str):
    """Each of `names` lies at [start, end). Its own name has spaces, which no contig's may."""

    names: Sequence[str]
    starts: Ints
    ends: Ints

    def __new__(cls, names: Sequence[str], starts: Ints, ends: Ints) -> Scaffolds:
        joined = super().__new__(cls, f"{names[0]} to {names[-1]}")
        joined.names, joined.starts, joined.ends = names, starts, ends
        return joined

    def __reduce__(self) -> tuple[Any, ...]:
        return Scaffolds, (self.names, self.starts, self.ends)

    def member_at(self, positions: Array) -> Ints:
        """A position just off a contig counts as its own."""
        return np.searchsorted(self.ends[:-1] + _SPACER // 2, positions, "right")

    def within(self, start: int, end: int) -> Iterator[tuple[str, int, int, int]]:
        """The contigs that overlap [start, end): each one's name and origin, and the overlap in its own positions."""
        rows = slice(int(np.searchsorted(self.ends, start, "right")), int(np.searchsorted(self.starts, end)))
        origins = self.starts[rows]
        firsts, lasts = np.maximum(start - origins, 0), np.minimum(self.ends[rows], end) - origins
        return zip(self.names[rows], origins.tolist(), firsts.tolist(), lasts.tolist(), strict=True)

    def apart_from(self, alone: Collection[str]) -> Iterator[str]:
        """Those contigs by themselves, and the runs between them at the same positions as here."""
        for is_alone, group in groupby(range(len(self.names)), lambda number: self.names[number] in alone):
            numbers = list(group)
            rows = slice(numbers[0], numbers[-1] + 1)
            yield from (
                self.names[rows] if is_alone else [Scaffolds(self.names[rows], self.starts[rows], self.ends[rows])]
            )


def joined_scaffolds(lengths: Mapping[str, int], never: Collection[str | None]) -> Iterator[str]:
    """The contigs in order, with each run of small ones as `Scaffolds`."""
    for is_small, group in groupby(lengths, lambda name: lengths[name] < _SMALL and name not in never):
        names = list(group)
        if not is_small or len(names) < _FEWEST:
            yield from names
            continue
        sizes = np.array([lengths[name] for name in names])
        starts = offsets_of(sizes + _SPACER)[:-1]
        for rows in np.split(np.arange(len(names)), np.flatnonzero(np.diff(starts // _MOST_BASES)) + 1):
            own = starts[rows] - starts[rows[0]]
            yield Scaffolds(names[rows[0] : rows[-1] + 1], own, own + sizes[rows])


def origins_at(contig: str, positions: Array) -> Ints | int:
    """Where the contig of each position begins."""
    return contig.starts[contig.member_at(positions)] if isinstance(contig, Scaffolds) else 0


def names_at(contig: str, positions: Array, spelling: Callable[[str], str] = str) -> Strings | bytes:
    """The name of each position's contig."""
    if isinstance(contig, Scaffolds):
        return Strings.of(map(spelling, contig.names))[contig.member_at(positions)]
    return spelling(contig).encode()


def place_name(contig: str, position: int) -> str:
    """`contig:position`, 1-based, for a message."""
    if isinstance(contig, Scaffolds):
        member = int(contig.member_at(np.array(position)))
        return place_name(contig.names[member], max(position - int(contig.starts[member]), 0))
    return f"{contig}:{position + 1}"
