"""Loci: stretches with unique, unvaried sequence on both sides, within which records are just one way to write it."""

from __future__ import annotations

import numpy as np

from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from giab.genome.reference import Reference, Stretch
from giab.genome.repeats import imperfect_repeats
from giab.genome.variants import Edits
from integrate.matching.haplotypes import Steps

# Those of truvari's `--chunksize` and of its `refine`.
_CHAINED = 1000  # long alleles this close may be pieces of one event
_FLANK = 100
_REPEAT_SEARCH = 10_000  # bases to either side


def record_spans(steps: Steps, stretch: Stretch | None = None) -> tuple[Ints, Ints]:
    """By step: the bases of all its record's edits; given the stretch, wherever along a repeat they are written."""
    edits = steps.edits
    start, end = (edits.leftmost_start(stretch), edits.rightmost_end(stretch)) if stretch else (edits.start, edits.end)
    _, record = np.unique(steps.record, return_inverse=True)
    first, last = np.full(len(steps), np.iinfo(np.int64).max), np.zeros(len(steps), np.int64)
    np.minimum.at(first, record, start)
    np.maximum.at(last, record, np.maximum(end, edits.end + steps.slack))
    return first[record], last[record]


def loci_around(seeds: Edits, steps: Steps, is_long: Bools, reference: Reference, contig: str) -> Intervals:
    """Each has a seed, the long alleles chained to it, and the repeats that they lie in. Its edges cut no record."""
    start, end = record_spans(steps)
    chained = Intervals.merged(start[is_long], end[is_long] + _CHAINED)
    chained = Intervals(chained.starts - _FLANK, chained.ends - _CHAINED + _FLANK)
    wanted = Intervals.merged(seeds.start - 1, seeds.end + 1)
    cores = chained.touching(wanted)
    repeats = [
        imperfect_repeats(reference.fetch(contig, *window)).touching(cores).padded(_FLANK)
        for window in cores.padded(_REPEAT_SEARCH).pairs()
    ]
    return Intervals.union([chained, *repeats, Intervals.merged(start, end + 1)]).touching(wanted)


def spelt(steps: Steps, stretch: Stretch, start: int, end: int) -> bytes:
    """The haplotype over [start, end) that has these edits. One that overlaps an earlier one is left out."""
    edits, reference = steps.edits, stretch.bases
    reached, parts = start - stretch.start, []
    columns = edits.start - stretch.start, edits.end - stretch.start, steps.slack, edits.bases.starts, edits.bases.ends
    for first, last, slack, begin, stop in zip(*(column.tolist() for column in columns), strict=True):
        if (slide := max(reached - first, 0)) <= slack:
            parts += [reference[reached : first + slide], edits.bases.data[begin + slide : stop + slide]]
            reached = last + slide
    return np.concatenate([*parts, reference[reached : end - stretch.start]]).tobytes()
