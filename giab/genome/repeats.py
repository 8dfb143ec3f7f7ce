"""Homopolymers and short tandem repeats of a sequence."""

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bytes, Ints, Table
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose
from giab.genome import _repeats
from giab.genome.reference import BASE_CODES, N, Stretch
from giab.genome.variants import Edits

_BIT_OF_BASE = (1 << BASE_CODES).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Tracts(Table):
    """For each base, the perfect repeat around it: the size of its unit (1 to 6) and its length in bases.

    >>> tracts = Tracts.of(np.frombuffer(b"GAAATCTCTCTC", np.uint8))
    >>> tracts.period.tolist(), tracts.length.tolist()
    ([1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2], [1, 3, 3, 3, 8, 8, 8, 8, 8, 8, 8, 8])
    """

    period: Bytes
    length: Ints

    @classmethod
    def of(cls, bases: Bytes) -> "Tracts":
        return cls(*_repeats.tracts(bases))


def perfect_repeats(stretch: Stretch, period: int, shortest: int) -> tuple[Ints, Ints]:
    """Starts and ends of the tracts of at least `shortest` bases in which each base equals the one `period` before."""
    bases = stretch.bases
    runs = (bases[period:] == bases[:-period]) & (bases[period:] != N)
    width = 1
    while width < shortest - period:
        step = min(width, shortest - period - width)
        runs, width = runs[step:] & runs[:-step], width + step
    starts = Intervals.where(runs, stretch.start)
    return starts.starts, starts.ends + shortest - 1


def homopolymer_runs(edits: Edits, stretch: Stretch) -> Ints:
    """GATK's HRun: the longer of the runs of an edit's base just before and just after it. 0 if it has mixed bases."""
    bases = choose(edits.bases.lengths > 0, edits.bases, stretch.spans(edits.start, edits.end))
    letters = bases.classify(_BIT_OF_BASE)
    first = Strings(bases.data, bases.starts, np.minimum(bases.starts + 1, bases.ends))
    before = edits.start - Edits(edits.start, edits.start, first).left_aligned(stretch).start
    after = Edits(edits.end, edits.end, first).rightmost_end(stretch) - edits.end
    return np.where(letters & (letters - 1), 0, np.maximum(before, after))
