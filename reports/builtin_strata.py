"""Strata that need only the reference. The thresholds and the 5-base margin follow GIAB's stratifications."""

import numpy as np

from giab.columns.intervals import Intervals
from giab.genome.reference import N, Reference, Stretch
from giab.genome.repeats import perfect_repeats
from giab.parallel.shards import Shard

NAMES = ("homopolymer_7to11", "homopolymer_12plus", "tandem_repeat", "gc_below25", "gc_above65")
_MARGIN = 5
_SHORTEST_TANDEM = {2: 11, 3: 15, 4: 20, 5: 25, 6: 30}  # by the size of the unit
_GC_WINDOW = 100
_CONTEXT = 2 * _GC_WINDOW


def _gc_extremes(stretch: Stretch) -> list[Intervals]:
    def in_windows(mask: np.ndarray) -> np.ndarray:
        total = np.cumsum(np.append(False, mask), dtype=np.uint8)  # wrapping round cancels in the difference
        counts: np.ndarray = total[_GC_WINDOW:] - total[:-_GC_WINDOW]
        return counts

    gc = in_windows((stretch.bases == ord("G")) | (stretch.bases == ord("C")))
    known = in_windows(stretch.bases == N) == 0
    starts = (Intervals.where(extreme & known, stretch.start) for extreme in (gc < 25, gc > 65))
    return [Intervals.merged(one.starts, one.ends + _GC_WINDOW - 1) for one in starts]


def builtin_strata(reference: Reference, shard: Shard) -> list[Intervals]:
    """The part of each of NAMES that lies in the shard."""
    stretch = reference.fetch(shard.contig, shard.start - _CONTEXT, shard.end + _CONTEXT)
    starts, ends = perfect_repeats(stretch, 1, 7)
    long = ends - starts >= 12
    homopolymers = [Intervals.merged(starts[rows], ends[rows]) for rows in (~long, long)]
    tandem = Intervals.merged()
    for period, shortest in _SHORTEST_TANDEM.items():
        first, last = perfect_repeats(stretch, period, shortest)
        one_base = np.append(ends, 0)[np.searchsorted(starts, first, "right") - 1] >= last
        tandem |= Intervals.merged(first[~one_base], last[~one_base])
    repeats = [one.padded(_MARGIN) for one in (*homopolymers, tandem)]
    return [one.clipped(shard.start, shard.end) for one in (*repeats, *_gc_extremes(stretch))]
