"""Fragments that join two places which the reference keeps apart: long gaps, split reads and discordant pairs."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from giab.columns.arrays import Array, Bools, Bytes, Ints, Table, expand_ranges, marked, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import BASE_CODES, Stretch
from giab.genome.variants import Edits
from giab.reads.block import MATE_REVERSE, MATE_UNMAPPED, PAIRED, SECOND_MATE, SUPPLEMENTARY, ReadBlock
from giab.reads.cigar import Operations

LONGEST_JOINED = 20_000  # further apart, two places are more often a copy and its source than the ends of one event
_SHORTEST_GAP = 30
_SHORTEST_SPLIT = 50
_WORD = 12  # bases by which an insertion is matched to the reference
_DRIFT = 0.1  # how far a noisy read's own indels move a word, as a share of the insertion's length
_COMPARED_WORDS = 64  # of each insertion
_GAP_REACH = 50  # how far from an indel a noisy read may have its gap
_GAP_TOLERANCE = 0.2  # and by what share its size may differ
_MOST_INDELS_TRIED = 16
_FEWEST_PAIRS = 200
_DISCORDANT_SPREADS = 4
_INWARD_SHARE = 0.8


class Kind(IntEnum):
    DELETION = 0
    INSERTION = 1  # of new bases, or of more units of a repeat
    DUPLICATION = 2
    INVERSION = 3
    MATE_LOST_AFTER = 4  # unmapped, or mapped elsewhere
    MATE_LOST_BEFORE = 5


@dataclass(frozen=True, eq=False)
class Junctions(Table):
    """A row for each fragment's evidence. [start, end) is what the event changes, or where it may lie."""

    kind: Ints
    start: Ints
    end: Ints
    size: Ints  # bases gained, lost or inverted
    slack: Ints  # how far off `start` and `end` may be; 0 unless it is from a pair
    seen_at: Ints  # a base of the read

    @property
    def is_from_pair(self) -> Bools:
        return self.slack > 0

    def are_explained(self, indels: Edits, stretch: Stretch) -> Bools:
        """Whether one of the indels, which are sorted, lies there and has about the same size."""
        first = np.searchsorted(np.maximum.accumulate(indels.rightmost_end(stretch)), self.start - _GAP_REACH)
        end = np.searchsorted(indels.start, self.end + _GAP_REACH)
        row, indel = expand_ranges(first, np.minimum(end, first + _MOST_INDELS_TRIED))
        growth = np.where(self.kind == Kind.DELETION, -self.size, self.size)[row]
        is_alike = np.abs(indels.growth[indel] - growth) <= _GAP_TOLERANCE * np.abs(growth)
        return np.asarray(marked(row[is_alike], len(self)) & (self.kind != Kind.INVERSION))


def _junctions(kind: Array | Kind, start: Ints, end: Ints, size: Ints, seen_at: Ints, slack: int = 0) -> Junctions:
    return Junctions(np.full(len(start), kind, np.int64), start, end, size, np.full(len(start), slack), seen_at)


def long_gaps(block: ReadBlock, stretch: Stretch) -> Junctions:
    gaps = Operations.long_gaps(block, _SHORTEST_GAP)
    deleted, inserted = gaps.only(b"D"), gaps.only(b"I")
    deletions = _junctions(Kind.DELETION, deleted.start, deleted.end, deleted.length, deleted.start - 1)
    insertions = _insertions(inserted.start, inserted.length, inserted.first_base, block.bases, stretch)
    return Junctions.concat([deletions, insertions])


def _words(bases: Bytes, starts: Ints) -> Ints:
    """The `_WORD` bases from each start, as a number."""
    words = np.zeros(len(starts), np.int64)
    for offset in range(_WORD):
        words = words * 4 + (BASE_CODES[bases.take(starts + offset, mode="clip")] & 3)
    return words


def _insertions(position: Ints, size: Ints, first_base: Ints, bases: Bytes, stretch: Stretch) -> Junctions:
    """An aligner may put a tandem duplication's gap anywhere along the unit, so each row spans all of the unit.

    The bases that follow the gap in the reference are then the first of the insertion, and those before it the last.
    """
    start, end = position.copy(), position.copy()
    if len(position):
        row, step = expand_ranges(np.zeros_like(size), np.minimum(size - _WORD + 1, _COMPARED_WORDS))
        offset = np.maximum(step, step * (size[row] - _WORD) // (_COMPARED_WORDS - 1))
        words = _words(bases, first_base[row] + offset)
        length, drift = len(stretch.bases), (_DRIFT * size[row]).astype(np.int64)
        here, reach = position - stretch.start, size + (_DRIFT * size).astype(np.int64) + 1
        within_reach = Intervals.merged(here - reach, here + reach).clipped(0, length)
        places = expand_ranges(within_reach.starts, within_reach.ends)[1]
        index = np.sort(_words(stretch.bases, places) * length + places)

        def is_found_near(expected: Ints) -> Bools:
            near = (expected - stretch.start + np.array([-drift, drift + 1])).clip(0, length)
            first, last = np.searchsorted(index, words * length + near)
            return np.asarray(last > first)

        after = position[row] + offset
        before = after - size[row]
        np.maximum.at(end, row, np.where(is_found_near(after), after + _WORD, position[row]))
        np.minimum.at(start, row, np.where(is_found_near(before), before, position[row]))
    kind = np.where(2 * (end - start) > size, Kind.DUPLICATION, Kind.INSERTION)
    return _junctions(kind, start, end, size, position)


def split_reads(block: ReadBlock) -> Junctions:
    """Between alignments that follow each other along a read."""
    left, right = np.add(block.soft_clips(), block.hard_clips())
    rows = np.flatnonzero(left + right > 0)
    reads = block.reads[rows]
    along_read = np.where(reads.reverse, right[rows], left[rows])
    reads = reads[np.lexsort((along_read, reads.flag & SECOND_MATE, reads.fragment))]
    later = np.flatnonzero(~run_heads(reads.fragment, reads.flag & SECOND_MATE))
    one, other = reads[later - 1], reads[later]

    leaves = np.where(one.reverse, one.start, one.end)
    resumes = np.where(other.reverse, other.end, other.start)
    skips_bases = (resumes > leaves) != one.reverse
    kind = np.select([one.reverse != other.reverse, skips_bases], [Kind.INVERSION, Kind.DELETION], Kind.DUPLICATION)
    start, end = np.minimum(leaves, resumes), np.maximum(leaves, resumes)
    found = _junctions(kind, start, end, end - start, leaves)
    return found[(found.size >= _SHORTEST_SPLIT) & (found.size <= LONGEST_JOINED)]


def discordant_pairs(block: ReadBlock) -> Junctions:
    """Judged by the tile's own pairs. A library whose mates do not face each other gives none."""
    reads = block.reads[block.reads.flag & (PAIRED | SUPPLEMENTARY) == PAIRED]
    distance = np.abs(reads.mate_start - reads.start)  # between the mates' starts
    is_lost = (reads.flag & MATE_UNMAPPED != 0) | (reads.mate_start < 0) | (distance > LONGEST_JOINED)
    is_same_strand = reads.reverse == (reads.flag & MATE_REVERSE != 0)
    is_inward = ~is_lost & ~is_same_strand & ((reads.mate_start >= reads.start) != reads.reverse)
    if is_inward.sum() < max(_FEWEST_PAIRS, _INWARD_SHARE * len(reads)):
        return _junctions(Kind.DELETION, *np.zeros((4, 0), np.int64))

    length = int(np.median(reads.end - reads.start))
    usual, high = np.quantile(distance[is_inward], [0.5, 0.84]).astype(int).tolist()
    furthest = usual + _DISCORDANT_SPREADS * max(high - usual, length // 10)
    # The mates of a short insert overlap, and either may start first.
    is_odd = np.where(is_inward, distance > furthest, distance > length) & ~is_lost
    _, once = np.unique(reads.fragment[is_odd], return_index=True)
    rows = np.flatnonzero(is_odd)[once]
    odd, inward, same_strand = reads[rows], is_inward[rows], is_same_strand[rows]
    first, last = np.minimum(odd.start, odd.mate_start), np.maximum(odd.start, odd.mate_start)
    kind = np.select([inward, same_strand], [Kind.DELETION, Kind.INVERSION], Kind.DUPLICATION)
    size = distance[rows] + np.select([inward, same_strand], [-usual, 0], usual)
    start, end = first + inward * (length // 2), last + ~inward * length
    joined = _junctions(kind, start, end, size, odd.start, furthest)

    lone = reads[is_lost]
    kind = np.where(lone.reverse, Kind.MATE_LOST_BEFORE, Kind.MATE_LOST_AFTER)
    start = np.where(lone.reverse, lone.start - usual, lone.end - length // 2)
    lost = _junctions(kind, start, start + usual + length // 2, np.zeros_like(start), lone.start, furthest)
    return Junctions.concat([joined, lost])
