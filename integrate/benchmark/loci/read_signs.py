"""What one dataset's reads show of where the loci must lie, whatever its callers found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence.pileup import locate
from callers.evidence.skipped_reads import MIN_MAPQ, counts_towards_genotypes
from giab.columns.arrays import Array, Floats, Ints, expand_ranges, group_sums
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.reads.block import ReadBlock
from integrate.benchmark.loci.bounds import FLANK, Changes
from integrate.evidence.junctions import Kind, long_gaps

_FEWEST_WITH_A_GAP = 3
_SIMILAR_SIZE = 0.2
_EXPANDABLE = 20  # bases; shorter repeats hardly ever grow by a good part of a read
_OTHER_LENGTH = 3  # reads of the reference's length that one of another length outweighs


@dataclass(frozen=True, eq=False)
class ReadSigns:
    gaps: Changes
    for_reference: Floats  # by repeat: reads that have the reference's length, less the weight of those that have not

    @classmethod
    def of(cls, block: ReadBlock, repeats: Intervals, stretch: Stretch) -> ReadSigns:
        block = block[counts_towards_genotypes(block)]
        return cls(_shared_gaps(block, stretch), _for_reference(block, repeats))


def _shared_gaps(block: ReadBlock, stretch: Stretch) -> Changes:
    """The span of each pile of long gaps. That of a duplication is all of the bases that it copies."""
    gaps = long_gaps(block, stretch)
    growth = np.where(gaps.kind == Kind.DELETION, -gaps.size, gaps.size)
    piles = Intervals.merged(gaps.start - 2 * FLANK, gaps.end + 2 * FLANK)
    pile = np.searchsorted(piles.starts, gaps.start, "right") - 1
    key, leeway = (pile << 32) + growth, (_SIMILAR_SIZE * gaps.size).astype(np.int64)
    similar = np.searchsorted(np.sort(key), key + leeway, "right") - np.searchsorted(np.sort(key), key - leeway)
    is_shared = similar >= _FEWEST_WITH_A_GAP
    gaps, pile = gaps[is_shared], np.unique(pile[is_shared], return_inverse=True)[1]
    found = np.zeros((3, pile.max(initial=-1) + 1), np.int64)
    found[0, pile] = gaps.start
    np.minimum.at(found[0], pile, gaps.start)
    np.maximum.at(found[1], pile, gaps.end)
    np.maximum.at(found[2], pile, gaps.size)
    return Changes(*found)


def _for_reference(block: ReadBlock, repeats: Intervals) -> Floats:
    """A read that is clipped where it would have crossed counts as one of another length."""
    reads = block.reads
    left_clip, right_clip = block.soft_clips() * ~reads.has_primer
    left, right = repeats.starts - FLANK, repeats.ends + FLANK
    first = np.searchsorted(left, reads.start - left_clip)
    read, repeat = expand_ranges(first, np.maximum(first, np.searchsorted(right, reads.end + right_clip, "right")))
    touches = (reads.start[read] < right[repeat]) & (reads.end[read] > left[repeat])
    read, repeat = read[touches], repeat[touches]
    edges = np.column_stack([left, right - 1])[repeat]
    offsets = locate(block, read.repeat(2), edges.ravel())[0].reshape(-1, 2)
    crosses = (reads.start[read] <= left[repeat]) & (reads.end[read] >= right[repeat])
    is_same = crosses & (np.diff(offsets) == np.diff(edges)).ravel()
    shown = group_sums(repeat, np.where(is_same, 1, -_OTHER_LENGTH), len(repeats))
    return np.asarray(shown - lost_reads(block, left, right, right - left) / np.log(2))


def lost_reads(block: ReadBlock, start: Ints, end: Ints, length: Array) -> Floats:
    """By repeat, with its flanks: the reads of one haplotype of that length that should cross it. If a repeat has
    grown, its short reads may be mapped elsewhere, and then that they are missing is the only sign of it."""
    reads = block.reads[block.reads.mapq >= MIN_MAPQ]
    if block.is_long or not len(reads) or 2 * reads.has_primer.any(axis=0).sum() > len(reads):  # or they start anywhere
        return np.zeros(len(start))
    starts, ends, aligned = np.sort(reads.start), np.sort(reads.end), (reads.end - reads.start).astype(float)
    edges = np.array([start, end - 1])
    depth = (np.searchsorted(starts, edges, "right") - np.searchsorted(ends, edges, "right")).mean(axis=0)
    crossing = depth * (1 - length * aligned.sum() / (aligned**2).sum()).clip(0)
    return np.where(end - start >= _EXPANDABLE + 2 * FLANK, crossing / 2, 0)
