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
_SHORTEST_HOMOPOLYMER = 7
_SHORTEST_REPEAT = 10
_ENOUGH_REPEATED = 12  # bases past the first copy, with which a unit needs no third
_LONGEST_UNIT = 50
_REPEAT_GAP = 2
_SHORTEST_CLIP = 12
_SHORTEST_STRUCTURAL_GAP = 50
_BREAK_REACH = 10
_FEWEST_BREAKS = 4
_INSERTION, _DELETION = 1, 2  # CIGAR operations, as BAM numbers them
_CONSUMES_REFERENCE = 0x18D  # a bit for each of M, D, N, = and X
_OPERATION_BITS = 4
_OPERATION_MASK = 0xF


def _shortest_repeat(period: int) -> int:
    if period == 1:
        return _SHORTEST_HOMOPOLYMER
    past_first_copy = min(2 * period, max(period, _ENOUGH_REPEATED))
    return max(_SHORTEST_REPEAT, period + past_first_copy)


def tandem_repeats(stretch: Stretch) -> Intervals:
    """Homopolymers from 7 bases, and longer units from 10 bases and two copies, joined where they nearly touch."""
    found = [perfect_repeats(stretch, period, _shortest_repeat(period)) for period in range(1, _LONGEST_UNIT + 1)]
    starts = np.concatenate([starts for starts, _ in found])
    ends = np.concatenate([ends for _, ends in found])
    joined = Intervals.merged(starts, ends + _REPEAT_GAP)
    return Intervals(joined.starts, joined.ends - _REPEAT_GAP)


def bin_range(stretch: Stretch) -> tuple[int, int]:
    """The number of the first whole bin of the stretch, and how many it has."""
    first = -(-stretch.start // BIN)
    return first, max(stretch.end // BIN - first, 0)


def _long_gaps(block: ReadBlock) -> tuple[Ints, Ints]:
    """The reference span of each long insertion or deletion in a read."""
    kind = block.cigar & _OPERATION_MASK
    length = (block.cigar >> _OPERATION_BITS).astype(np.int64)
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


def _binned_depth(fragments: Ints, gap_starts: Ints, gap_ends: Ints, stretch: Stretch) -> Floats:
    """Without the reads that skip the bases in a long gap."""
    size = len(fragments)
    skipped = (gap_ends - gap_starts > LONGEST_GAP).astype(float)
    opened = np.bincount((gap_starts - stretch.start).clip(0, size), skipped, size + 1)
    closed = np.bincount((gap_ends - stretch.start).clip(0, size), skipped, size + 1)
    sequenced = fragments - np.cumsum(opened - closed)[:-1]
    first, bins = bin_range(stretch)
    in_bins = sequenced[first * BIN - stretch.start :][: bins * BIN]
    return np.asarray(in_bins.reshape(bins, BIN).mean(axis=1), np.float32)


def _spanning_reads(block: ReadBlock, repeats: Intervals, flank: int) -> Ints:
    first = np.searchsorted(repeats.starts, block.reads.start + flank)
    end = np.searchsorted(repeats.ends, block.reads.end - flank, "right")
    return np.bincount(expand_ranges(first, end)[1], minlength=len(repeats))


def _clip_positions(block: ReadBlock) -> Ints:
    left, right = np.add(block.soft_clips(), block.hard_clips()) >= _SHORTEST_CLIP
    return np.concatenate([block.reads.start[left], block.reads.end[right] - 1])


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
        stretch = window.stretch
        pileup = window.pileups[0]
        block = window.samples[0]
        block = block[block.reads.mapq >= MIN_MAPQ]
        depth = pileup.depth
        well_mapped = pileup.poorly_mapped < settings.poorly_mapped_share * (depth + pileup.poorly_mapped)
        is_callable = (depth >= settings.callable_depth) & well_mapped & (stretch.bases != N)

        gap_starts, gap_ends = _long_gaps(block)
        gaps = _piled(gap_starts, pileup.fragments, stretch, settings)
        clips = _clip_positions(block)
        clips = clips[_piled(clips, pileup.fragments, stretch, settings)]
        return cls(
            callable=Intervals.where(is_callable, stretch.start),
            depth=_binned_depth(pileup.fragments, gap_starts, gap_ends, stretch),
            spanning=_spanning_reads(block, repeats, settings.spanning_flank),
            clipped=Intervals.merged(clips, clips + 1).padded(settings.uncertain_margin),
            long_gaps=Intervals.merged(gap_starts[gaps], gap_ends[gaps] + 1),
            census=census,
        )
