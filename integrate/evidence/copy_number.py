"""Collapsed duplications and large deletions, found from the datasets themselves.

Every dataset is wrong in the same way there, so no vote can find them. Each tile gives its evidence, and a contig's
is joined into regions, which may be much longer than a tile.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from callers.evidence.depth import DEPTH_WINDOW
from callers.evidence.pileup import LONGEST_GAP
from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from integrate.evidence.coverage import Coverage, DepthTrack
from integrate.evidence.depth_ratios import unusual_depth
from integrate.evidence.junctions import Kind
from integrate.evidence.limits import ReadLimits
from integrate.evidence.pooled_reads import PooledReads

_BALANCED_SHARE = 0.3  # of a heterozygote's reads that have its rarer allele
_SAME_PLACE = 50  # reads that are clipped from both sides within this many bases meet at an insertion or inversion
_UNUSUAL_SHARE = 0.5  # of the bases between two breakpoints
_BLUR = DEPTH_WINDOW // 2  # how far past its ends an event changes the windows of depth


def are_balanced(first_reads: Ints, second_reads: Ints) -> Bools:
    """Heterozygotes whose reads show that both haplotypes are there."""
    return np.minimum(first_reads, second_reads) >= _BALANCED_SHARE * (first_reads + second_reads)


@dataclass(frozen=True, eq=False)
class CopyNumberEvidence:
    """An event reaches from one of its breakpoints to the other. Where reads do not show those, it needs strong
    evidence of depth, and then reaches as far as the weak does."""

    deep: Intervals
    rather_deep: Intervals
    shallow: Intervals
    rather_shallow: Intervals
    duplicated: Intervals  # between the ends of junctions
    deleted: Intervals
    steps_up: Intervals  # where clipped reads start, and none end
    steps_down: Intervals

    @classmethod
    def of(
        cls,
        tracks: Sequence[tuple[DepthTrack, Coverage | None]],
        pools: Sequence[PooledReads],
        stretch: Stretch,
        haploid: Intervals,
        balanced_hets: Ints,
        indels: Edits,
        limits: ReadLimits,
    ) -> CopyNumberEvidence:
        """Clips that one of the `indels` accounts for are no step."""
        deep, rather_deep, shallow, rather_shallow = unusual_depth(tracks, stretch, haploid, balanced_hets, limits)
        duplicated, deleted = _joined_spans(pools)
        steps = _steps(pools, indels)
        return cls(deep | duplicated, rather_deep, shallow | deleted, rather_shallow, duplicated, deleted, *steps)

    @classmethod
    def joined(cls, tiles: Sequence[CopyNumberEvidence]) -> CopyNumberEvidence:
        return cls(*(Intervals.union([getattr(one, field.name) for one in tiles]) for field in fields(cls)))

    def clipped(self, start: int, end: int) -> CopyNumberEvidence:
        return CopyNumberEvidence(*(getattr(self, field.name).clipped(start, end) for field in fields(self)))


def _joined_spans(pools: Sequence[PooledReads]) -> list[Intervals]:
    """What the reads' junctions show to be duplicated, and deleted."""
    shared = [pool.unexplained_junctions(Edits.empty()) for pool in pools]
    if len(pools) > 1 and pools[-1].datasets[0].has_long_reads:
        # Short reads are also split where they are misplaced. Long reads that cross a true junction show it themselves.
        shared[0] = shared[0][~pools[-1].well_covered().contains(shared[0].seen_at)]
    spans = []
    for kind in (Kind.DUPLICATION, Kind.DELETION):
        long = [one[(one.kind == kind) & (one.size > LONGEST_GAP)] for one in shared]
        spans.append(Intervals.union([Intervals.merged(one.start, one.end) for one in long]))
    return spans


def _steps(pools: Sequence[PooledReads], indels: Edits) -> list[Intervals]:
    """Where clipped reads make the depth step up, and down."""
    piles = [pool.unexplained_clips(indels) for pool in pools]

    def places(is_at_end: bool) -> Intervals:
        positions = np.concatenate([np.zeros(0, int), *(one.position[one.is_at_end == is_at_end] for one in piles)])
        return Intervals.merged(positions, positions + 1)

    up, down = places(False), places(True)
    return [_apart_from(up, down.starts), _apart_from(down, up.starts)]


def _apart_from(steps: Intervals, positions: Ints) -> Intervals:
    return steps[~Intervals.merged(positions - _SAME_PLACE, positions + _SAME_PLACE).overlaps(steps.starts, steps.ends)]


def _between(opening: Intervals, closing: Intervals, unusual: Intervals) -> Intervals:
    """From each step to the nearest step back, if the depth between them is mostly unusual."""
    following = np.searchsorted(closing.starts, opening.starts)
    closed = following < len(closing)
    starts, ends = opening.starts[closed], closing.ends[following[closed]]
    is_event = (ends - starts > LONGEST_GAP) & (unusual.overlap_sizes(starts, ends) >= _UNUSUAL_SHARE * (ends - starts))
    return Intervals.merged(starts[is_event], ends[is_event])


def structural_regions(tiles: Sequence[CopyNumberEvidence], limits: ReadLimits) -> tuple[Intervals, Intervals]:
    """What is duplicated and what is deleted, from the tiles of one contig."""
    found = CopyNumberEvidence.joined(tiles)

    def regions(bounded: Intervals, strong: Intervals, weak: Intervals) -> Intervals:
        accounted_for = bounded.padded(_BLUR)
        strong -= accounted_for
        either = (strong | (weak - accounted_for)).padded(limits.structural_margin)
        return bounded.padded(limits.uncertain_margin) | either.touching(strong)

    # The ends of one event must not pair with those of its neighbour.
    up = _apart_from(found.steps_up, np.append(found.duplicated.starts, found.deleted.ends))
    down = _apart_from(found.steps_down, np.append(found.duplicated.ends, found.deleted.starts))
    duplicated = found.duplicated | _between(up, down, found.deep | found.rather_deep)
    deleted = found.deleted | _between(down, up, found.shallow | found.rather_shallow)
    return regions(duplicated, found.deep, found.rather_deep), regions(deleted, found.shallow, found.rather_shallow)
