"""Local multiple-sequence realignment (DePristo et al. 2011).

Each gap that a read shows, that is known, or that a cluster of mismatches hides, makes a haplotype. In each target the
one that explains the reads best is chosen, and if that is five log units better than the reference alone, the reads
that fit it move to it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence.pileup import LONGEST_GAP, Pileup
from callers.local_haplotypes.missed_gaps import missed_gaps
from callers.preparation import _realign
from callers.sites import Candidates
from giab.columns.arrays import Bools, Ints, Table, expand_ranges, group_sums, rank_in_run, run_heads
from giab.columns.strings import Strings, choose, join_rows
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from giab.reads.block import DUPLICATE, SECOND_MATE, ReadBlock

LONGEST_READ = 600  # one gap cannot describe a longer one
_LEAST_IMPROVEMENT = 50  # Phred: five log units
_MOST_HAPLOTYPES, _LONGEST_TARGET, _TARGET_MARGIN = 30, 500, 5
_GAP_COST, _CLIP_COST = 10, 40  # Phred: what a gap or a clip of a read's own alignment counts as
_SKIP, _GAPS = 3, (1, 2)


@dataclass(frozen=True, eq=False)
class Placements(Table):
    """A read laid on the haplotype of one gap, from `start` on that haplotype."""

    read: Ints
    start: Ints
    gap: Ints
    cost: Ints


def _candidate_gaps(block: ReadBlock, stretch: Stretch, known: Edits) -> tuple[Edits, Ints]:
    """Sorted, each with the number of its target."""
    pileup = Pileup.of(block, stretch)
    hidden, ragged = missed_gaps(block, stretch, fewest_reads=lambda places: np.ones(len(places)))
    known = known[known.is_gap & (np.abs(known.growth) <= LONGEST_GAP) & (known.end <= stretch.end)].left_aligned(
        stretch
    )
    sources = ((pileup.gaps, pileup.gap_reads), (hidden, ragged), (known, np.full(len(known), np.inf)))
    found = Candidates.pooled([Candidates(gaps, shown.astype(float)) for gaps, shown in sources])
    start = found.edits.start
    reach = np.maximum.accumulate(found.edits.rightmost_end(stretch))
    heads = start > np.append(-_LONGEST_TARGET, reach)[:-1] + 2 * _TARGET_MARGIN
    head = np.flatnonzero(heads)[np.cumsum(heads) - 1]
    target = np.cumsum(run_heads(head, (start - start[head]) // _LONGEST_TARGET)) - 1
    order = np.lexsort((-found.evidence, target))
    kept = np.sort(order[rank_in_run(run_heads(target[order])) < _MOST_HAPLOTYPES])
    return found.edits[kept], target[kept]


def _operations(block: ReadBlock, kinds: tuple[int, ...]) -> Ints:
    before = np.append(0, np.cumsum(np.isin(block.cigar & 15, kinds)))
    count: Ints = before[block.reads.cigar_end] - before[block.reads.cigar_start]
    return count


def _best_of_two(
    block: ReadBlock, read: Ints, starts: tuple[Ints, Ints], stretch: Stretch, edits: Edits
) -> tuple[Ints, Ints]:
    """A read keeps either its left or its right end where it is."""
    left, right = (_realign.without_gaps(block, read, start, stretch.bases, stretch.start, edits) for start in starts)
    return np.where(left <= right, *starts), np.minimum(left, right)


def realign(block: ReadBlock, stretch: Stretch, known: Edits) -> tuple[Placements, Edits]:
    """The reads that should move, and the gaps that `Placements.gap` numbers."""
    reads = block.reads
    counted = block.reads.flag & DUPLICATE == 0
    gaps, target = _candidate_gaps(block[counted], stretch, known)
    left, right = block.soft_clips()
    length = reads.base_end - reads.base_start
    first, last = reads.start - left, reads.end + right
    current = _realign.as_aligned(block, stretch.bases, stretch.start)
    current += _GAP_COST * _operations(block, _GAPS) + _CLIP_COST * (left + right > 0)
    rows = np.flatnonzero(
        (current > 0) & (length <= LONGEST_READ) & (reads.mapq > 0) & (_operations(block, (_SKIP,)) == 0)
    )
    unedited = Edits(first[rows], first[rows], Strings.repeated(b"", len(rows)))
    on_reference = _best_of_two(block, rows, (first[rows], (last - length)[rows]), stretch, unedited)[1]

    reach = np.maximum.accumulate(gaps.end)
    pair, gap = expand_ranges(np.searchsorted(reach, first[rows]), np.searchsorted(gaps.start, last[rows]))
    read, edits = rows[pair], gaps[gap]
    start, cost = _best_of_two(block, read, (first[read], (last - length)[read] + edits.growth), stretch, edits)
    before = edits.start - start
    after = start + length[read] - edits.start - edits.bases.lengths
    crosses = (after > -edits.bases.lengths) & (before > -edits.bases.lengths) & (np.maximum(before, after) > 0)
    gain = np.maximum(on_reference[pair] - cost, 0) * crosses
    improvement = group_sums(gap, gain * counted[read], len(gaps))
    order = np.lexsort((-improvement, target))
    best = order[run_heads(target[order])]
    accepted = np.isin(gap, best[improvement[best] >= _LEAST_IMPROVEMENT])
    moves = Placements(read, start, gap, cost)[accepted & (gain > 0) & (cost + _GAP_COST < current[read])]
    moves = moves[np.lexsort((moves.cost, moves.read))]
    return moves[run_heads(moves.read)], gaps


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
        length = reads.base_end - reads.base_start
        left_hard, right_hard = block[placed.read].hard_clips()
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
