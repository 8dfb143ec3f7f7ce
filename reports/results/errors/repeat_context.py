"""The homopolymer or tandem repeat of the reference that a base lies in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, offsets_of
from giab.columns.strings import Strings, join_rows
from giab.genome.reference import Stretch
from giab.genome.repeats import Tracts

_SHORTEST = 5  # bases
_FEWEST_COPIES = 3
_NEAR = 15  # bases either side that show whether there is a tract, of any unit
_FARTHEST = 190  # that a tract is followed to either side; a shard has the reference so far past its records
_SHORTEST_UNCERTAIN_HOMOPOLYMER = 7
_SHORTEST_UNCERTAIN_REPEAT = 10


@dataclass(frozen=True, eq=False)
class Repeats(Table):
    unit: Strings  # empty if there is none
    length: Ints  # in bases; 0 if there is none

    @classmethod
    def at(cls, stretch: Stretch, positions: Ints) -> Repeats:
        period, length = _tracts_at(stretch, positions, _NEAR)
        found = np.flatnonzero(length >= _SHORTEST)
        if len(long := found[length[found] >= _NEAR]):  # a shorter one has both of its ends in view
            period[long], length[long] = _tracts_at(stretch, positions[long], _FARTHEST)
        found = found[length[found] >= _FEWEST_COPIES * period[found]]

        here, size = positions[found], period[found]
        before, unit, after = (stretch.spans(here + copy * size, here + (copy + 1) * size) for copy in (-1, 0, 1))
        is_in_tract = unit.equals(before) | unit.equals(after)  # or else the base is in the last copy
        start, end, lengths = np.zeros((3, len(positions)), np.int64)
        start[found] = np.where(is_in_tract, here, here - size + 1)
        end[found], lengths[found] = start[found] + size, length[found]
        return cls(stretch.spans(start, end), lengths)

    @property
    def is_long(self) -> Bools:
        """Long enough that sequencing often miscounts its copies."""
        return self.length >= np.where(
            self.unit.lengths == 1, _SHORTEST_UNCERTAIN_HOMOPOLYMER, _SHORTEST_UNCERTAIN_REPEAT
        )


def _tracts_at(stretch: Stretch, positions: Ints, reach: int) -> tuple[Ints, Ints]:
    """The unit size and the length, from one search of a window around each position."""
    windows = stretch.spans(positions - reach, positions + reach + 1)
    parted = join_rows(windows, b"N")  # no tract runs through an N
    tracts = Tracts.of(parted.data)
    middle = offsets_of(parted.lengths)[:-1] + positions - stretch.start - windows.starts
    return tracts.period[middle].astype(np.int64), tracts.length[middle].astype(np.int64)
