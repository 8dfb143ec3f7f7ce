"""Where realignment puts reads, in the terms of their records."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.preparation.realignment import Placements
from giab.arrays import Bools, Ints, expand_ranges
from giab.edits import Edits
from giab.reads.block import SECOND_MATE, ReadBlock
from giab.reference import Stretch
from giab.strings import Strings, choose, join_rows
from giab.table import Table


@dataclass(frozen=True, eq=False)
class Moves(Table):
    fragment: Ints
    is_second: Bools
    is_reverse: Bools
    old_place: Ints
    start: Ints
    cigar: Strings
    shift: Ints  # of the end that was read first
    edit_distance: Ints

    @classmethod
    def of(cls, block: ReadBlock, placed: Placements, gaps: Edits, stretch: Stretch, origin: int) -> Moves:
        reads, gaps = block.reads[placed.read], gaps[placed.gap]
        length, (left_hard, right_hard) = reads.base_end - reads.base_start, block[placed.read].hard_clips()
        before = (gaps.start - placed.start).clip(0)
        after = (placed.start + length - gaps.start - gaps.bases.lengths).clip(0)
        inside, deleted = (before > 0) & (after > 0), gaps.end - gaps.start
        # Inserted bases at an end of the read are clipped, as no alignment may begin or end with them.
        parts: list[tuple[Ints, Strings | bytes]] = [(left_hard, b"H"), (before, b"M")]
        parts += [(length - before - after, choose(inside, b"I", b"S"))]
        parts += [(deleted, b"D"), (after, b"M"), (right_hard, b"H")]
        cigar = join_rows(*(join_rows(Strings.of_numbers(count), kind).only(count > 0) for count, kind in parts))
        start, end = gaps.start - before, gaps.end + after
        shift = np.where(reads.reverse, end - reads.end, start - reads.start)
        distance = (length - before - after) * inside + deleted
        distance += _mismatches(block, reads.base_start, stretch, start, before)
        distance += _mismatches(block, reads.base_end - after, stretch, gaps.end, after)
        is_second = reads.flag & SECOND_MATE > 0
        return cls(reads.fragment, is_second, reads.reverse, origin + reads.start, start, cigar, shift, distance)


def _mismatches(block: ReadBlock, first_base: Ints, stretch: Stretch, start: Ints, length: Ints) -> Ints:
    """In each run of a block's bases, laid on the reference from `start` with no gap. N matches nothing."""
    run, offset = expand_ranges(np.zeros_like(length), length)
    bases = block.bases[first_base[run] + offset]
    differs = (bases != stretch.at(start[run] + offset)) | (bases == ord("N"))
    return np.bincount(run[differs], minlength=len(length))
