"""Simpler spellings of what an aligner wrote as several gaps close together.

The search for haplotypes adds one edit at a time, and may never reach a set whose parts fit only all together.
"""

import numpy as np

from callers.pileup import LONGEST_GAP, Pileup, locate
from giab import _align
from giab.arrays import Ints, run_heads
from giab.edits import Edits
from giab.reads.block import ReadBlock
from giab.reference import N, Stretch
from giab.strings import Strings

_FURTHEST_APART, _FLANK = 20, 12
_LONGEST_SPAN = 200
_FEWEST_READS = 3
_COSTS = 20, 40, 2, 2  # of a mismatch, a gap, and each deleted and inserted base


def respelt_gaps(block: ReadBlock, pileup: Pileup, stretch: Stretch) -> tuple[Edits, Ints]:
    """The edits of a fresh alignment across each such place, and the number of reads that show the place alike."""
    read, start, end = pileup.read_gaps.T
    heads = run_heads(read) | (start - np.roll(end, 1) > _FURTHEST_APART)
    first, last = np.flatnonzero(heads), np.flatnonzero(np.roll(heads, -1))
    several = (last > first) & (end[last] - start[first] <= _LONGEST_SPAN)
    read, start, end = read[first[several]], start[first[several]], end[last[several]]
    flank = np.minimum(start - block.reads.start[read], block.reads.end[read] - end)

    order = np.lexsort((-flank, end, start))
    places = np.flatnonzero(run_heads(start[order], end[order]))
    shown, chosen = np.diff(places, append=len(order)), order[places]
    usable = (shown >= _FEWEST_READS) & (flank[chosen] >= _FLANK)
    usable &= (start[chosen] - _FLANK >= stretch.start) & (end[chosen] + _FLANK <= stretch.end)
    shown, chosen = shown[usable], chosen[usable]
    read, start, end = read[chosen], start[chosen] - _FLANK, end[chosen] + _FLANK

    query = Strings(block.bases, locate(block, read, start)[0], locate(block, read, end - 1)[0] + 1)
    pair, low, high, begin, stop = _align.align(stretch.spans(start, end), query, *_COSTS, False)[1].T
    bases = Strings(block.bases, query.starts[pair] + begin, query.starts[pair] + stop)
    edits = Edits(start[pair] + low, start[pair] + high, bases)
    usable = edits.are_spelt & (np.abs(edits.growth) <= LONGEST_GAP) & (stretch.at(edits.start) != N)
    return edits[usable].left_aligned(stretch), shown[pair[usable]]
