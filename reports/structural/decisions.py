"""What became of each structural allele in one comparison, and why."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table
from reports.matching.outcomes import Outcome

NO_PARTNER = -1


class Test(IntEnum):
    """How a match was made; or else the first test that the nearest allele of the other file failed."""

    __test__ = False  # for pytest, which would take it for a class of tests

    by_record = 0
    by_haplotype = 1
    taken = 2  # it passes them all, but matches another
    sequence = 3
    overlap = 4
    size = 5
    orientation = 6
    type = 7
    distance = 8
    nothing_near = 9  # the other file has none on this contig
    filtered = 10  # it matches a call that is filtered


@dataclass(frozen=True, eq=False)
class Measurements(Table):
    """Of pairs of alleles. What does not apply is NaN."""

    test: Ints
    distance: Floats  # between their starts; of breakends, the larger of that at either end
    size_ratio: Floats
    similarity: Floats
    overlap: Floats

    @classmethod
    def blank(cls, count: int, test: Test) -> Measurements:
        return cls(np.full(count, test), *np.full((4, count), np.nan))


@dataclass(frozen=True, eq=False)
class Decisions(Table):
    """By event."""

    match_kind: Ints  # the `Outcome` regardless of regions: ABSENT, UNMATCHED, MATCH or WRONG_GENOTYPE
    partner: Ints  # the event that it matches, or else the nearest
    measured: Measurements

    @property
    def is_matched(self) -> Bools:
        return np.asarray(self.match_kind <= Outcome.WRONG_GENOTYPE)
