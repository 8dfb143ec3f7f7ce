"""What one dataset's reads say about a tile, apart from genotypes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence.depth import DepthProfile
from callers.evidence.pileup import LONGEST_GAP
from callers.evidence.skipped_reads import MIN_MAPQ
from callers.window import Window
from giab.columns.arrays import Floats, Ints, expand_ranges, offsets_of
from giab.columns.intervals import Intervals
from giab.genome.reference import N, Stretch
from giab.genome.repeats import perfect_repeats
from giab.reads.block import ReadBlock
from integrate.benchmark.settings import Settings

BIN = 50
LONGEST_SPANNED = 500  # a tile's halo must hold a whole repeat, and what lies around it
_LONGEST_UNIT, _REPEAT_GAP = 50, 2
_SHORTEST_CLIP, _SHORTEST_STRUCTURAL_GAP, _BREAK_REACH, _FEWEST_BREAKS = 12, 50, 10, 4
_INSERTION, _DELETION, _CONSUMES_REFERENCE = 1, 2, 0x18D


def tandem_repeats(stretch: Stretch) -> Intervals:
    """Homopolymers from 7 bases, and longer units from 10 bases and two copies, joined where they nearly touch."""
    shortest = (7, *(max(10, period + min(2 * period, max(period, 12))) for period in range(2, _LONGEST_UNIT + 1)))
    starts, ends = map(
        np.concatenate, zip(*(perfect_repeats(stretch, *one) for one in enumerate(shortest, 1)), strict=True)
    )
    joined = Intervals.merged(starts, ends + _REPEAT_GAP)
    return Intervals(joined.starts, joined.ends - _REPEAT_GAP)


def bin_range(stretch: Stretch) -> tuple[int, int]:
    """The number of the first whole bin of the stretch, and how many it has."""
    first = -(-stretch.start // BIN)
    return first, max(stretch.end // BIN - first, 0)


def _long_gaps(block: ReadBlock) -> tuple[Ints, Ints]:
    """The reference span of each long insertion or deletion in a read."""
    kind, length = block.cigar & 15, (block.cigar >> 4).astype(np.int64)
    long = np.flatnonzero(((kind == _INSERTION) | (kind == _DELETION)) & (length >= _SHORTEST_STRUCTURAL_GAP))
    read, rank = expand_ranges(*np.searchsorted(long, [block.reads.cigar_start, block.reads.cigar_end]))
    consumed = offsets_of(length * (_CONSUMES_REFERENCE >> kind & 1))
    origin = block.reads.start[read] - consumed[block.reads.cigar_start[read]]
    return origin + consumed[long[rank]], origin + consumed[long[rank] + 1]


def _piled(positions: Ints, depth: Ints, stretch: Stretch, settings: Settings) -> Ints:
    """Those of the positions at which a large share of the reads break."""
    ordered = np.sort(positions)
    near = np.searchsorted(ordered, positions + _BREAK_REACH) - np.searchsorted(ordered, positions - _BREAK_REACH)
    reads = depth.take(positions - stretch.start, mode="clip")
    return np.flatnonzero(near >= np.maximum(_FEWEST_BREAKS, settings.breakpoint_share * reads))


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
    clipped: Intervals
    long_gaps: Intervals
    census: Ints  # of its reads, as in `skipped_reads`

    @classmethod
    def of(cls, window: Window, census: Ints, repeats: Intervals, settings: Settings) -> Coverage:
        stretch, pileup, block = window.stretch, window.pileups[0], window.samples[0]
        block, depth = block[block.reads.mapq >= MIN_MAPQ], pileup.depth
        well_mapped = pileup.poorly_mapped < settings.poorly_mapped_share * (depth + pileup.poorly_mapped)
        is_callable = (depth >= settings.callable_depth) & well_mapped & (stretch.bases != N)

        (gap_starts, gap_ends), size, fragments = _long_gaps(block), len(depth), pileup.fragments
        skipped = (gap_ends - gap_starts > LONGEST_GAP).astype(float)
        opened, closed = (
            np.bincount((at - stretch.start).clip(0, size), skipped, size + 1) for at in (gap_starts, gap_ends)
        )
        first, bins = bin_range(stretch)
        sequenced = (fragments - np.cumsum(opened - closed)[:-1])[first * BIN - stretch.start :][: bins * BIN]

        reads, flank = block.reads, settings.spanning_flank
        crossed = (
            np.searchsorted(repeats.starts, reads.start + flank),
            np.searchsorted(repeats.ends, reads.end - flank, "right"),
        )
        left, right = np.add(block.soft_clips(), block.hard_clips()) >= _SHORTEST_CLIP
        clips = np.concatenate([reads.start[left], reads.end[right] - 1])
        clips, gaps = (
            clips[_piled(clips, fragments, stretch, settings)],
            _piled(gap_starts, fragments, stretch, settings),
        )
        return cls(
            Intervals.where(is_callable, stretch.start),
            sequenced.reshape(bins, BIN).mean(axis=1).astype(np.float32),
            np.bincount(expand_ranges(*crossed)[1], minlength=len(repeats)),
            Intervals.merged(clips, clips + 1).padded(settings.uncertain_margin),
            Intervals.merged(gap_starts[gaps], gap_ends[gaps] + 1),
            census,
        )
