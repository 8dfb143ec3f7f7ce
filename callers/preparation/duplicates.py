"""Duplicate marking, by Picard's rule: of one family's fragments with the same unclipped 5' ends and strands, all but
the one with the highest summed base quality. A lone read also gives way to any pair that shares its end.

A family is a library; or, where reads have UMIs, those of a library that have the same one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, run_heads
from giab.reads.block import DUPLICATE, MATE_UNMAPPED, PAIRED, ReadBlock

_LOWEST_SCORED_QUALITY = 15
# In place of a second end: one end of a pair, which sorts first; and a read with no mate.
_END_OF_PAIR, _ALONE = -2, -1


@dataclass(frozen=True, eq=False)
class Ends(Table):
    """A primary read. A place is a position on one axis that runs through all contigs."""

    fragment: Ints
    family: Ints
    end: Ints  # twice the place of the 5' end, plus one on the reverse strand
    score: Ints
    place: Ints
    mate_place: Ints  # -1 with no aligned mate
    was_marked: Bools

    @classmethod
    def of(cls, block: ReadBlock, family: Ints, origin: int, mate_place: Ints) -> Ends:
        reads = block.reads
        left, right = np.add(block.soft_clips(), block.hard_clips())
        end = origin + np.where(reads.reverse, reads.end - 1 + right, reads.start - left)
        scored = np.append(block.qualities * (block.qualities >= _LOWEST_SCORED_QUALITY), np.uint8(0))
        score = np.add.reduceat(scored, np.column_stack([reads.base_start, reads.base_end]).ravel(), dtype=np.int64)[
            ::2
        ]
        mate_place = np.where(reads.flag & (PAIRED | MATE_UNMAPPED) == PAIRED, mate_place, -1)
        marked = reads.flag & DUPLICATE > 0
        return cls(reads.fragment, family, 2 * end + reads.reverse, score, origin + reads.start, mate_place, marked)

    @property
    def meeting_place(self) -> Ints:
        """One that both mates know."""
        return np.where(self.mate_place < 0, self.place, np.minimum(self.place, self.mate_place))


@dataclass(frozen=True, eq=False)
class Fragments(Table):
    fragment: Ints
    family: Ints
    low_end: Ints
    high_end: Ints
    score: Ints
    places: Ints  # of both reads


@dataclass(frozen=True, eq=False)
class Marks(Table):
    fragment: Ints
    place: Ints


def join_mates(ends: Ends) -> tuple[Fragments, Marks]:
    """A read whose mate is not in the file cannot be judged, and keeps the mark that it has."""
    alone, paired = ends[ends.mate_place < 0], ends[ends.mate_place >= 0]
    paired = paired[np.lexsort((paired.end, paired.fragment))]
    heads = np.flatnonzero(run_heads(paired.fragment))
    sizes = np.diff(heads, append=len(paired))
    low = paired[heads[sizes == 2]]
    high = paired[heads[sizes == 2] + 1]
    places = np.column_stack([low.place, high.place])
    unjoined = paired[np.repeat(sizes != 2, sizes) & paired.was_marked]
    parts = [Fragments(low.fragment, low.family, low.end, high.end, low.score + high.score, places)]
    for part, kind in ((low, _END_OF_PAIR), (high, _END_OF_PAIR), (alone, _ALONE)):
        places = np.column_stack([part.place, part.place])
        parts.append(Fragments(part.fragment, part.family, part.end, np.full(len(part), kind), part.score, places))
    return Fragments.concat(parts), Marks(unjoined.fragment, unjoined.place)


def duplicates(fragments: Fragments) -> Marks:
    """`fragments` holds all that have these low ends."""
    keys = fragments.fragment, -fragments.score, fragments.high_end, fragments.low_end, fragments.family
    fragments = fragments[np.lexsort(keys)]
    best = run_heads(fragments.family, fragments.low_end, np.maximum(fragments.high_end, _ALONE))
    copies = fragments[~best & (fragments.high_end != _END_OF_PAIR)]
    return Marks(np.repeat(copies.fragment, 2), copies.places.ravel())
