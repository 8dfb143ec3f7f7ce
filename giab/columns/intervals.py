"""Set algebra on the 0-based, half-open intervals of one contig."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, Table, as_int64, count_up_to, offsets_of


@dataclass(frozen=True, eq=False)
class Intervals(Table):
    """Sorted intervals that neither overlap nor touch. Build them with `merged`.

    >>> (Intervals.merged([0, 4], [5, 10]) - Intervals.merged([2], [3])).pairs()
    [(0, 2), (3, 10)]
    """

    starts: Ints
    ends: Ints

    @classmethod
    def merged(cls, starts: Any = (), ends: Any = ()) -> Intervals:
        starts, ends = as_int64(starts), as_int64(ends)
        if not (has_bases := ends > starts).all():
            starts, ends = starts[has_bases], ends[has_bases]
        if not len(starts):
            return cls(starts, ends)
        if (starts[1:] < starts[:-1]).any():
            order = np.argsort(starts, kind="stable")
            starts, ends = starts.take(order), ends.take(order)
        reach = np.maximum.accumulate(ends)
        breaks = np.flatnonzero(starts[1:] > reach[:-1])
        return cls(starts[np.append(0, breaks + 1)], reach[np.append(breaks, len(starts) - 1)])

    @classmethod
    def span(cls, start: int, end: int) -> Intervals:
        return cls.merged([start], [end])

    @classmethod
    def where(cls, mask: Bools, origin: int = 0) -> Intervals:
        """The runs of a per-base mask whose first base is at `origin`."""
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)) + origin
        return cls(edges[::2], edges[1::2])

    @classmethod
    def covered_by(cls, sets: Sequence[Intervals], at_least: int) -> Intervals:
        """The bases that lie in at least that many of the sets."""
        both = cls.concat([cls.merged(), *sets])
        edges = np.concatenate([both.starts, both.ends])
        order = np.argsort(edges, kind="stable")
        enough = np.cumsum(np.where(order < len(both), 1, -1))[:-1] >= at_least
        return cls.merged(edges[order][:-1][enough], edges[order][1:][enough])

    @classmethod
    def union(cls, sets: Sequence[Intervals]) -> Intervals:
        every = cls.concat([cls.merged(), *sets])
        return cls.merged(every.starts, every.ends)

    def __or__(self, other: Intervals) -> Intervals:
        return Intervals.union([self, other])

    def __and__(self, other: Intervals) -> Intervals:
        return Intervals.covered_by([self, other], 2)

    def __sub__(self, other: Intervals) -> Intervals:
        if not len(self):
            return self
        return self & Intervals.merged(np.append(self.starts[0], other.ends), np.append(other.starts, self.ends[-1]))

    @property
    def size(self) -> int:
        return int((self.ends - self.starts).sum())

    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.starts.tolist(), self.ends.tolist(), strict=True))

    def padded(self, margin: int) -> Intervals:
        return Intervals.merged(np.maximum(self.starts - margin, 0), self.ends + margin)

    def bridged(self, gap: int) -> Intervals:
        """Joined across any gap of up to that many bases.

        >>> Intervals.merged([0, 5, 20], [2, 8, 21]).bridged(3).pairs()
        [(0, 8), (20, 21)]
        """
        joined = Intervals.merged(self.starts, self.ends + gap)
        return Intervals(joined.starts, joined.ends - gap)

    def touching(self, other: Intervals) -> Intervals:
        """Those that share a base with the other set, whole."""
        return self[other.overlaps(self.starts, self.ends)]

    def clipped(self, start: int, end: int) -> Intervals:
        part = self[np.searchsorted(self.ends, start, "right") : np.searchsorted(self.starts, end)]
        return Intervals.merged(np.maximum(part.starts, start), np.minimum(part.ends, end))

    def overlap_sizes(self, starts: Array, ends: Array) -> Ints:
        """How many bases of each [start, end) lie inside."""
        before = offsets_of(self.ends - self.starts)
        last_end = np.append(np.iinfo(np.int32).min, self.ends)

        def bases_before(positions: Array) -> Ints:
            begun = count_up_to(self.starts, positions - 1)
            count: Ints = before[begun] - np.maximum(last_end[begun] - positions, 0)
            return count

        return bases_before(ends) - bases_before(starts)

    def overlaps(self, starts: Array, ends: Array) -> Bools:
        return self.overlap_sizes(starts, ends) > 0

    def overlaps_span(self, start: int, end: int) -> bool:
        """As `overlaps` for one span that is not empty, without a pass over all the intervals."""
        return bool(self.starts.searchsorted(end) > self.ends.searchsorted(start, "right"))

    def covers(self, starts: Array, ends: Array) -> Bools:
        whole: Bools = self.overlap_sizes(starts, ends) == ends - starts
        return whole

    def covers_span(self, start: int, end: int) -> bool:
        """As `covers` for one span, without a pass over all the intervals."""
        return self.clipped(start, end).size == end - start

    def contains(self, positions: Array) -> Bools:
        return self.overlaps(positions, positions + 1)
