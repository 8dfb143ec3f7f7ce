"""Homopolymers and short tandem repeats of a sequence."""

from dataclasses import dataclass

from giab import _repeats
from giab.arrays import Bytes, Ints
from giab.intervals import Intervals
from giab.reference import N, Stretch
from giab.table import Table


@dataclass(frozen=True, eq=False)
class Tracts(Table):
    """For each base, the perfect repeat around it: the size of its unit (1 to 6) and its length in bases.

    >>> import numpy as np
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
    runs, width = (bases[period:] == bases[:-period]) & (bases[period:] != N), 1
    while width < shortest - period:
        step = min(width, shortest - period - width)
        runs, width = runs[step:] & runs[:-step], width + step
    starts = Intervals.where(runs, stretch.start)
    return starts.starts, starts.ends + shortest - 1
