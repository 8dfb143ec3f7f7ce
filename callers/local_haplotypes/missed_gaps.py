"""Gaps that an aligner missed, or wrote as several. It clips the end of a read, or lets it mismatch, when too little
follows the gap."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from callers.evidence import _pileup
from callers.evidence.pileup import LONGEST_GAP, Pileup, locate
from callers.evidence.skipped_reads import MIN_BASE_QUALITY, MIN_MAPQ
from giab.columns.arrays import Bools, Floats, Ints, expand_ranges, group_sums, rank_in_run, run_heads
from giab.columns.strings import Strings
from giab.genome import _align
from giab.genome.reference import N, Stretch
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

_LEAST_RAGGED = 8
_ANCHOR, _LONGEST_TAIL = 12, 120
_READS_ALIGNED = 2  # at each place, those with the longest tails
# Of a mismatch, a gap, and each deleted and inserted base. Were the last cheap, any tail would be an insertion.
_TAIL_COSTS = 24, 36, 1, 5
_MATCHES_AFTER_GAP = 10
_SHORTEST_COPY = 30  # a read crosses a shorter one, and aligning its tail tells how many copies there are
_COPIED = 16  # bases, of which one may be misread; by chance they match within 150 bases once in 600,000 tails


def _outwards(data: np.ndarray, first: Ints, side: Ints, lengths: Ints) -> Strings:
    row, step = expand_ranges(np.zeros_like(lengths), lengths)
    return Strings.packed(data[first[row] + side[row] * step], lengths)


def _are_from_nearby(block: ReadBlock, stretch: Stretch, side: Ints, position: Ints, offset: Ints, tail: Ints) -> Bools:
    """Whether each tail, past its anchor, is at all like the reference that a gap could reach. An adapter is not."""
    first = np.where(side > 0, offset + _ANCHOR, offset - tail + 1)
    reach = (position + way * (LONGEST_GAP + tail * (side == way)) for way in (-1, 1))
    around = Strings(stretch.bases, *(edge.clip(0, len(stretch.bases)) for edge in reach))
    return _align.share_a_word(around, Strings(block.bases, first, first + tail - _ANCHOR))


def _duplications(
    block: ReadBlock, stretch: Stretch, side: Ints, position: Ints, offset: Ints, tail: Ints
) -> tuple[Ints, Edits]:
    """The reads whose tails go back over the bases that they have just passed, and the tandem duplication of each.

    `position`, in the stretch, and `offset` are those of the last base before the tail.
    """
    rows = np.flatnonzero(tail > _COPIED)
    side, steps = side[rows, None], np.arange(1, _COPIED + 1)
    words = block.bases[offset[rows, None] + side * steps]
    behind = stretch.at(stretch.start + position[rows, None] + side * np.arange(1 - LONGEST_GAP, _COPIED + 1))
    same = (sliding_window_view(behind, _COPIED, axis=1) == words[:, None]).sum(axis=2)[:, ::-1]  # by size, from 0
    size = same.argmax(axis=1)
    # In a tandem repeat several sizes fit, and the tail does not say which it is.
    found = (size >= _SHORTEST_COPY) & ((same >= _COPIED - 1).sum(axis=1) == 1)
    rows, size, side = rows[found], size[found], side[found, 0]
    place = stretch.start + position[rows] + (side > 0)
    first = np.where(side > 0, place - size, place)
    return rows, Edits(place, place, stretch.spans(first, first + size))


def missed_gaps(block: ReadBlock, stretch: Stretch, fewest_reads: Callable[[Ints], Floats]) -> tuple[Edits, Ints]:
    """Distinct left-aligned gaps, and for each the number of reads that go wrong at the same base.

    `fewest_reads` gives, for places in the stretch, how many such reads make a look worth its time.
    """
    ends = _pileup.ragged_ends(block, stretch.bases, stretch.start, MIN_MAPQ, MIN_BASE_QUALITY, _LEAST_RAGGED)
    read, side, position, offset = ends.T
    position = position - side * _ANCHOR - stretch.start
    offset = offset - side * _ANCHOR
    first, last = block.reads.base_start[read], block.reads.base_end[read]
    tail = np.minimum(np.where(side > 0, last - offset, offset - first + 1), _LONGEST_TAIL)
    rows = np.flatnonzero((offset >= first) & (offset < last) & (position >= 0) & (position < len(stretch.bases)))
    rows = rows[np.lexsort((-tail[rows], side[rows], position[rows]))]
    heads = run_heads(position[rows], side[rows])
    reads = np.bincount(np.cumsum(heads))[np.cumsum(heads)]
    chosen = (rank_in_run(heads) < _READS_ALIGNED) & (tail[rows] >= _ANCHOR + _MATCHES_AFTER_GAP)
    chosen &= reads >= fewest_reads(position[rows])
    reads = reads[chosen]
    side, position, offset, tail = (one[rows[chosen]] for one in (side, position, offset, tail))
    hopeful = _are_from_nearby(block, stretch, side, position, offset, tail)
    reads, side, position, offset, tail = (one[hopeful] for one in (reads, side, position, offset, tail))

    copied, duplications = _duplications(
        block, stretch, side, position + side * _ANCHOR, offset + side * _ANCHOR, tail - _ANCHOR
    )
    room = np.minimum(np.where(side > 0, len(stretch.bases) - position, position + 1), tail + LONGEST_GAP)
    reference, query = _outwards(stretch.bases, position, side, room), _outwards(block.bases, offset, side, tail)
    pair, start, end, begin, stop = _align.align(reference, query, *_TAIL_COSTS, True)[1].T
    is_gap = end - start != stop - begin
    # Anything aligns given enough gaps, so each one must be paid for by bases that match.
    matched = tail - _ANCHOR - group_sums(pair, stop - begin, len(tail))
    convincing = matched >= group_sums(pair, np.where(is_gap, _MATCHES_AFTER_GAP, 5), len(tail))
    keep = is_gap & convincing[pair] & (begin > 0) & (tail[pair] - stop >= _MATCHES_AFTER_GAP // 2)
    pair, start, end, begin, stop = (one[keep] for one in (pair, start, end, begin, stop))

    def forwards(origin: Ints, near: Ints, far: Ints) -> tuple[Ints, Ints]:
        low = np.where(side[pair] > 0, origin[pair] + near, origin[pair] - far + 1)
        return low, low + far - near

    gaps = Edits(*forwards(position + stretch.start, start, end), Strings(block.bases, *forwards(offset, begin, stop)))
    gaps, pair = Edits.concat([gaps, duplications]), np.append(pair, copied)
    usable = gaps.are_spelt & (np.abs(gaps.growth) <= LONGEST_GAP)
    gaps, number = gaps[usable].left_aligned(stretch).distinct()
    shown = np.zeros(len(gaps), np.int64)
    np.maximum.at(shown, number, reads[pair][usable])
    return gaps, shown


# Simpler spellings of what an aligner wrote as several gaps close together.
#
# The search for haplotypes adds one edit at a time, and may never reach a set whose parts fit only all together.


_FURTHEST_APART, _FLANK = 20, 12
_LONGEST_SPAN = 200
_FEWEST_READS = 3
_RESPELLING_COSTS = 20, 40, 2, 2  # of a mismatch, a gap, and each deleted and inserted base


def respelt_gaps(block: ReadBlock, pileup: Pileup, stretch: Stretch) -> tuple[Edits, Ints]:
    """The edits of a fresh alignment across each such place, and the number of reads that show the place alike."""
    read, start, end = pileup.read_gaps.T
    heads = run_heads(read) | (start - np.roll(end, 1) > _FURTHEST_APART)
    first, last = np.flatnonzero(heads), np.flatnonzero(np.roll(heads, -1))
    several = (last > first) & (end[last] - start[first] <= _LONGEST_SPAN)
    read = read[first[several]]
    start = start[first[several]]
    end = end[last[several]]
    flank = np.minimum(start - block.reads.start[read], block.reads.end[read] - end)

    order = np.lexsort((-flank, end, start))
    places = np.flatnonzero(run_heads(start[order], end[order]))
    shown = np.diff(places, append=len(order))
    chosen = order[places]
    usable = (shown >= _FEWEST_READS) & (flank[chosen] >= _FLANK)
    usable &= (start[chosen] - _FLANK >= stretch.start) & (end[chosen] + _FLANK <= stretch.end)
    shown, chosen = shown[usable], chosen[usable]
    read = read[chosen]
    start = start[chosen] - _FLANK
    end = end[chosen] + _FLANK

    query = Strings(block.bases, locate(block, read, start)[0], locate(block, read, end - 1)[0] + 1)
    pair, low, high, begin, stop = _align.align(stretch.spans(start, end), query, *_RESPELLING_COSTS, False)[1].T
    bases = Strings(block.bases, query.starts[pair] + begin, query.starts[pair] + stop)
    edits = Edits(start[pair] + low, start[pair] + high, bases)
    usable = edits.are_spelt & (np.abs(edits.growth) <= LONGEST_GAP) & (stretch.at(edits.start) != N)
    return edits[usable].left_aligned(stretch), shown[pair[usable]]
