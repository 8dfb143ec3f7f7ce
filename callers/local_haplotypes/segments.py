"""The parts of reads that are scored against a cluster's haplotypes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence.pileup import fragment_rows, locate
from callers.evidence.skipped_reads import counts_towards_genotypes
from callers.local_haplotypes.clusters import Clusters
from callers.reads.amplicons import VARIANT_SHARE
from giab.columns.arrays import (
    Bools,
    Ints,
    Table,
    count_below,
    expand_ranges,
    group_sums,
    marked,
    rank_in_run,
    run_heads,
)
from giab.genome.reference import Stretch
from giab.reads.block import ReadBlock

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
    def cut(cls, block: ReadBlock, clusters: Clusters, stretch: Stretch) -> Segments:
        """In no promised order. The clusters are sorted by their starts, and may overlap."""
        reads = block.reads
        first = count_below(np.maximum.accumulate(clusters.end), reads.start + 1)
        last = count_below(clusters.start, reads.end)
        read, cluster = expand_ranges(first, np.where(counts_towards_genotypes(block), last, 0))
        left, right, inserted = clusters.start[cluster], clusters.end[cluster], clusters.longest_insertion[cluster]
        starts_inside, ends_inside = reads.start[read] > left, reads.end[read] < right
        # Where the alignment stops inside the cluster, its clipped bases may be an insertion and what follows it.
        start = locate(block, read, left)[0] - inserted * starts_inside
        end = locate(block, read, right - 1)[0] + 1 + inserted * ends_inside
        start = np.maximum(start, reads.base_start[read])
        end = np.minimum(end, reads.base_end[read])

        clipped = np.zeros(len(read), np.int64)
        rows = np.flatnonzero(starts_inside | ends_inside)
        partial = block[read[rows]]
        start[rows], end[rows] = _past_hidden_edits(partial, cluster[rows], start[rows], end[rows], clusters, stretch)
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
        """Of two mates, the one with more aligned bases."""
        ordered = self[np.lexsort((self.clipped - self.lengths, self.fragment, self.cluster))]
        return ordered[run_heads(ordered.cluster, ordered.fragment)]

    def thinned(self, block: ReadBlock, affordable_bases: Ints) -> tuple[Segments, Bools]:
        """With about so many bases in each cluster, chosen by read name; and by cluster, whether any were dropped."""
        count = len(affordable_bases)
        bases = group_sums(self.cluster, self.lengths, count)
        reads = np.bincount(self.cluster, minlength=count)
        kept = np.maximum(reads * affordable_bases / np.maximum(bases, 1), _FEWEST_READS)
        is_thinned = reads > kept
        rows = np.flatnonzero(is_thinned[self.cluster])
        rows = rows[np.lexsort((block.reads.fragment[self.read[rows]], self.cluster[rows]))]
        dropped = rows[rank_in_run(run_heads(self.cluster[rows])) >= kept[self.cluster[rows]]]
        return self[~marked(dropped, len(self))] if len(dropped) else self, is_thinned


def _past_hidden_edits(
    block: ReadBlock, cluster: Ints, start: Ints, end: Ints, clusters: Clusters, stretch: Stretch
) -> tuple[Ints, Ints]:
    """A clipped primer anchors its read, but it would show the reference for an edit that lies under it.

    An edit of a repeat that the primer only enters may be hidden too, unless that amplicon's reads have a gap there.
    """
    left, right = map(np.flatnonzero, block.reads.has_primer)
    if not len(left) + len(right):
        return start, end
    reads, edits = block.reads, clusters.edits
    first, last, deleted = edits.start, edits.rightmost_end(stretch), edits.end - edits.start
    low, high = np.maximum(clusters.start[cluster], reads.start), np.minimum(clusters.end[cluster], reads.end) - 1
    every = np.arange(len(block))
    has_gap = locate(block, every, high)[0] - locate(block, every, low)[0] != high - low

    def hidden_until(rows: Ints, edge: Ints, earliest: Ints, latest: Ints, ends: Ints) -> Ints:
        """The furthest end of the edits that begin before each read's edge."""
        amplicon = np.unique(cluster[rows] << 32 | np.abs(edge), return_inverse=True)[1]
        shows_gap = (group_sums(amplicon, has_gap[rows], 0) >= VARIANT_SHARE * np.bincount(amplicon))[amplicon]
        found = []
        for starts in (latest, earliest):
            order = np.argsort(starts)
            reach = np.append(-stretch.end, np.maximum.accumulate(ends[order]))
            found.append(reach[np.searchsorted(starts[order], edge)])
        return np.where(shows_gap, *found)

    until = hidden_until(left, reads.start[left], first, last - deleted, last)
    start[left] = np.maximum(start[left], locate(block, left, until)[0])
    since = -hidden_until(right, -reads.end[right], -last, -edits.end, -first)  # the mirror image
    end[right] = np.minimum(end[right], locate(block, right, since - 1)[0] + 1)
    return start, end
