"""The parts of the reads that lie over each cluster, ready for the pair-HMM."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.clusters import Clusters
from callers.pileup import MIN_MAPQ, locate
from giab.arrays import Bools, Ints, count_below, expand_ranges, group_sums, marked, rank_in_run, run_heads
from giab.reads.block import ReadBlock
from giab.table import Table

_SHORTEST_SEGMENT = 10
_MOST_UNEXPLAINED_BASES = 50  # beyond twice its cluster's length; a longer segment holds a structural variant
_FEWEST_READS = 24  # that thinning leaves


@dataclass(frozen=True, eq=False)
class Segments(Table):
    """The part of a read that lies over a cluster, as a span of the block's bases. One for each fragment."""

    cluster: Ints
    read: Ints
    fragment: Ints  # the row of the fragment's first read
    start: Ints
    end: Ints
    clipped: Ints  # how many of its bases the aligner left out

    @classmethod
    def cut(cls, block: ReadBlock, clusters: Clusters) -> Segments:
        """In no promised order. The clusters are sorted by their starts, and may overlap."""
        reads = block.reads
        first = count_below(np.maximum.accumulate(clusters.end), reads.start + 1)
        last = count_below(clusters.start, reads.end)
        read, cluster = expand_ranges(first, np.where((reads.mapq >= MIN_MAPQ) & ~block.is_overclipped, last, 0))
        left, right, inserted = clusters.start[cluster], clusters.end[cluster], clusters.longest_insertion[cluster]
        starts_inside, ends_inside = reads.start[read] > left, reads.end[read] < right
        # Where the alignment stops inside the cluster, its clipped bases may be an insertion and what follows it.
        start = locate(block, read, left)[0] - inserted * starts_inside
        end = locate(block, read, right - 1)[0] + 1 + inserted * ends_inside
        start, end = np.maximum(start, reads.base_start[read]), np.minimum(end, reads.base_end[read])

        clipped, rows = np.zeros(len(read), np.int64), np.flatnonzero(starts_inside | ends_inside)
        partial = block[read[rows]]
        left_clip, right_clip = partial.soft_clips()
        clipped[rows] = (partial.reads.base_start + left_clip - start[rows]).clip(0)
        clipped[rows] += (end[rows] - partial.reads.base_end + right_clip).clip(0)

        longest = 2 * (right - left + inserted) + _MOST_UNEXPLAINED_BASES
        usable = (end - start >= _SHORTEST_SEGMENT) & (end - start <= longest) & (reads.end[read] > left)
        segments = cls(cluster, read, fragment_rows(block, read), start, end, clipped)[usable]
        return segments._one_a_fragment() if (block.earlier_mate >= 0).any() else segments

    @property
    def lengths(self) -> Ints:
        return self.end - self.start

    def _one_a_fragment(self) -> Segments:
        """Of two mates, the longer."""
        ordered = self[np.lexsort((-self.lengths, self.fragment, self.cluster))]
        return ordered[run_heads(ordered.cluster, ordered.fragment)]

    def thinned(self, block: ReadBlock, affordable_bases: Ints) -> tuple[Segments, Bools]:
        """With about so many bases in each cluster, chosen by read name; and by cluster, whether any were dropped."""
        count = len(affordable_bases)
        bases, reads = group_sums(self.cluster, self.lengths, count), np.bincount(self.cluster, minlength=count)
        kept = np.maximum(reads * affordable_bases / np.maximum(bases, 1), _FEWEST_READS)
        is_thinned = reads > kept
        rows = np.flatnonzero(is_thinned[self.cluster])
        rows = rows[np.lexsort((block.reads.fragment[self.read[rows]], self.cluster[rows]))]
        dropped = rows[rank_in_run(run_heads(self.cluster[rows])) >= kept[self.cluster[rows]]]
        return self[~marked(dropped, len(self))] if len(dropped) else self, is_thinned


def fragment_rows(block: ReadBlock, read: Ints) -> Ints:
    mate = block.earlier_mate[read]
    return np.where(mate >= 0, mate, read)
