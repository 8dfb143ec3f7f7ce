"""What one dataset's reads say about a tile, apart from genotypes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence.depth import DepthProfile
from callers.evidence.pileup import LONGEST_GAP
from callers.evidence.skipped_reads import MIN_MAPQ
from callers.window import Window
from giab.columns.arrays import Floats, Ints, expand_ranges
from giab.columns.intervals import Intervals
from giab.genome.reference import N, Stretch
from giab.reads.block import ReadBlock
from integrate.evidence.clips import Clips
from integrate.evidence.junctions import Junctions, Kind, discordant_pairs, long_gaps, split_reads
from integrate.evidence.limits import ReadLimits

BIN = 50
LONGEST_SPANNED = 500  # a tile's halo must hold a whole repeat, and what lies around it
_LONG_READ = 1000
_SHORTEST_ANCHOR = 20


def bin_range(stretch: Stretch) -> tuple[int, int]:
    """The number of the first whole bin of the stretch, and how many it has."""
    first = -(-stretch.start // BIN)
    return first, max(stretch.end // BIN - first, 0)


def _binned_depth(fragments: Ints, gaps: Junctions, stretch: Stretch) -> Floats:
    """Without the reads that skip the bases in a long gap."""
    size = len(fragments)
    skipped = gaps[(gaps.kind == Kind.DELETION) & (gaps.size > LONGEST_GAP)]
    opened = np.bincount((skipped.start - stretch.start).clip(0, size), minlength=size + 1)
    closed = np.bincount((skipped.end - stretch.start).clip(0, size), minlength=size + 1)
    sequenced = fragments - np.cumsum(opened - closed)[:-1]
    first, bins = bin_range(stretch)
    in_bins = sequenced[first * BIN - stretch.start :][: bins * BIN]
    return np.asarray(in_bins.reshape(bins, BIN).mean(axis=1), np.float32)


def _spanning_reads(block: ReadBlock, repeats: Intervals, flank: int) -> Ints:
    first = np.searchsorted(repeats.starts, block.reads.start + flank)
    end = np.searchsorted(repeats.ends, block.reads.end - flank, "right")
    return np.bincount(expand_ranges(first, end)[1], minlength=len(repeats))


def _anchored(block: ReadBlock, repeats: Intervals) -> ReadBlock:
    """A read that aligns only to a repeat may belong anywhere along it, or to another of the same unit."""
    reads = block.reads
    return block[reads.end - reads.start - repeats.overlap_sizes(reads.start, reads.end) >= _SHORTEST_ANCHOR]


def _read_length(block: ReadBlock) -> Floats:
    lengths = (block.reads.end - block.reads.start).astype(float)
    return np.array((lengths**2).sum() / lengths.sum() if len(block) else 1.0)


@dataclass(frozen=True, eq=False)
class DepthTrack:
    """Of one dataset, by bin. NaN where nothing is known."""

    depth: Floats
    usual: DepthProfile


@dataclass(frozen=True, eq=False)
class Coverage:
    callable: Intervals
    depth: Floats  # the mean of each whole bin
    spanning: Ints  # reads across each of the tile's repeats
    read_length: Floats  # one number: the mean aligned length of the reads over a base
    clips: Clips
    junctions: Junctions
    census: Ints  # of its reads, as in `skipped_reads`

    @classmethod
    def of(cls, window: Window, census: Ints, repeats: Intervals, limits: ReadLimits) -> Coverage:
        stretch = window.stretch
        pileup = window.pileups[0]
        block = window.samples[0]
        block = block[block.reads.mapq >= MIN_MAPQ]
        depth = pileup.depth
        well_mapped = pileup.poorly_mapped < limits.poorly_mapped_share * (depth + pileup.poorly_mapped)
        is_callable = (depth >= limits.callable_depth) & well_mapped & (stretch.bases != N)

        gaps = long_gaps(block, stretch)
        not_whole = block[block.reads.cigar_end - block.reads.cigar_start > 1]  # only these can be clipped
        junctions = Junctions.concat([gaps, split_reads(not_whole), discordant_pairs(block)])
        return cls(
            callable=Intervals.where(is_callable, stretch.start),
            depth=_binned_depth(pileup.fragments, gaps, stretch),
            spanning=_spanning_reads(block, repeats, limits.spanning_flank),
            read_length=_read_length(block),
            clips=Clips.of(_anchored(not_whole, repeats), stretch),
            junctions=junctions[(junctions.end >= stretch.start) & (junctions.start <= stretch.end)],
            census=census,
        )

    @property
    def has_long_reads(self) -> bool:
        return bool(self.read_length >= _LONG_READ)
