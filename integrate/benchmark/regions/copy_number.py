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
from callers.sites import Sites
from giab.columns.arrays import Bools, Floats, Ints, offsets_of
from giab.columns.intervals import Intervals
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.evidence.coverage import BIN, DepthTrack, bin_range
from integrate.benchmark.evidence.dataset_genotypes import allele_balance
from integrate.benchmark.evidence.tile_evidence import DatasetEvidence, TileEvidence
from integrate.benchmark.reasons import Reason
from integrate.benchmark.settings import Settings

_LONG_WINDOW = 4 * DEPTH_WINDOW
_LONG_WINDOW_SPREAD = 0.65  # less than independent windows would gain
_DEPTH_STEPS = 1000  # sums of whole numbers do not depend on where a tile begins
_HALF = 0.5  # the depth of one copy
_LOW_DEPTH_VARIANCE = 0.75  # fewer reads vary less
_BALANCED_SHARE = 0.3  # of a heterozygote's reads that have its rarer allele
_SKEWED_SHARE = 0.39
_SKEWED_Z = 3.0
_FEWEST_HET_SUPPORTERS = 2
_REJECTS_HALF = 3.0  # standard deviations
_RUN_SITES = 3
_RUN_SPACING = 50
_RUN_BASES = 1000


def _window_sums(values: Floats, bins: int) -> Floats:
    sums = offsets_of((values * _DEPTH_STEPS).astype(np.int64))
    middle = np.arange(len(values))
    first = np.maximum(middle - bins // 2, 0)
    end = np.minimum(middle + bins // 2 + 1, len(values))
    return (sums[end] - sums[first]) / _DEPTH_STEPS


def _ratios(track: DepthTrack, expected: Floats, bins: int) -> Floats:
    """Depth against the usual in the window around each bin. A dataset with a hole there may just not cover it."""
    known = np.isfinite(track.depth).astype(float)
    count = _window_sums(known, bins)
    holes = _window_sums((track.depth == 0).astype(float), bins)
    total = _window_sums(np.nan_to_num(track.depth) / expected / track.usual.median, bins)
    return total / np.where((count > 0) & (holes == 0), count, np.nan)


def _depth_masks(ratios: Floats, spreads: Floats, has_het: Bools, settings: Settings) -> Bools:
    """A row for each field of `CopyNumberEvidence`, from arrays by dataset and bin."""
    weights = np.isfinite(ratios) / spreads**2
    total = np.maximum(weights.sum(axis=0), 1e-9)
    excess = (np.nan_to_num(ratios - 1) * weights).sum(axis=0) / total
    z = excess * np.sqrt(total)
    # A platform's dislike of some sequence lowers its depth alone; a deletion halves every dataset's.
    may_be_half = ~(ratios > _HALF + _REJECTS_HALF * spreads).any(axis=0) & ~has_het
    above = settings.duplication_depth - 1
    below = settings.deletion_depth - 1
    deep = (excess > above) & (z > settings.depth_z)
    rather_deep = excess > above / 2
    shallow = (excess < below) & (z < -settings.depth_z * np.sqrt(_LOW_DEPTH_VARIANCE)) & may_be_half
    rather_shallow = (excess < below * 2 / 3) & ~has_het
    return np.array([deep, rather_deep, shallow, rather_shallow])


def _unusual_depth(
    tracks: Sequence[DepthTrack], evidence: TileEvidence, balanced_hets: Ints, settings: Settings
) -> list[Intervals]:
    """The bins of each row of `_depth_masks`. The long window only adds strong evidence."""
    if not tracks:
        return [Intervals.union([]) for _ in fields(CopyNumberEvidence)]
    first, bins = bin_range(evidence.stretch)
    starts = (first + np.arange(bins)) * BIN
    expected = np.where(evidence.haploid.contains(starts), _HALF, 1)

    def masks_in(window: int, scale: float) -> Bools:
        ratios = np.array([_ratios(track, expected, window // BIN) for track in tracks])
        spreads = np.array([[scale * track.usual.window_spread] for track in tracks]) / np.sqrt(expected)
        has_het = Intervals.merged(balanced_hets, balanced_hets + 1).padded(window // 4).contains(starts)
        return _depth_masks(ratios, spreads, has_het, settings)

    is_strong = np.array([[True], [False], [True], [False]])
    masks = masks_in(DEPTH_WINDOW, 1) | (masks_in(_LONG_WINDOW, _LONG_WINDOW_SPREAD) & is_strong)
    return [Intervals.merged(starts[mask], starts[mask] + BIN) for mask in masks]


def _balanced_and_skewed_hets(sites: Sites, consensus: ConsensusGenotypes) -> tuple[Ints, Ints]:
    """Positions of SNPs."""
    share, z = allele_balance(consensus.allele_depths, consensus.alleles)
    supporters = consensus.yes.sum(axis=1)
    believed = (supporters >= _FEWEST_HET_SUPPORTERS) & (supporters > consensus.no.sum(axis=1))
    hets = consensus.het & sites.is_snp & believed
    balanced = hets & (share >= _BALANCED_SHARE)
    skewed = hets & (share < _SKEWED_SHARE) & (z > _SKEWED_Z)
    return sites.focus[balanced], np.sort(sites.focus[skewed])


def _runs_of(skewed_hets: Ints) -> Intervals:
    # Close sites share their reads, and so their skew.
    independent = Intervals.merged(skewed_hets, skewed_hets + _RUN_SPACING).starts
    starts = independent[: 1 - _RUN_SITES]
    ends = independent[_RUN_SITES - 1 :]
    is_run = ends - starts <= _RUN_BASES
    return Intervals.merged(starts[is_run], ends[is_run] + 1)


@dataclass(frozen=True, eq=False)
class CopyNumberEvidence:
    """A region needs strong evidence, and then reaches as far as the weak does."""

    deep: Intervals
    rather_deep: Intervals
    shallow: Intervals
    rather_shallow: Intervals

    @classmethod
    def of(
        cls,
        evidence: TileEvidence,
        datasets: Sequence[DatasetEvidence],
        consensus: ConsensusGenotypes,
        settings: Settings,
    ) -> CopyNumberEvidence:
        balanced_hets, skewed_hets = _balanced_and_skewed_hets(evidence.sites, consensus)
        tracks = [one.track for one in datasets if one.track and one.track.usual.is_even]
        deep, rather_deep, shallow, rather_shallow = _unusual_depth(tracks, evidence, balanced_hets, settings)
        gaps = Intervals.union([one.coverage.long_gaps for one in datasets if one.coverage])
        deletions = gaps[gaps.ends - gaps.starts > LONGEST_GAP]
        return cls(deep | _runs_of(skewed_hets), rather_deep, shallow | deletions, rather_shallow)

    def clipped(self, start: int, end: int) -> CopyNumberEvidence:
        return CopyNumberEvidence(*(getattr(self, field.name).clipped(start, end) for field in fields(self)))


def structural_regions(tiles: Sequence[CopyNumberEvidence], settings: Settings) -> dict[Reason, Intervals]:
    """From the tiles of one contig."""

    def grown(strong_parts: list[Intervals], weak_parts: list[Intervals]) -> Intervals:
        strong = Intervals.union(strong_parts)
        either = (strong | Intervals.union(weak_parts)).padded(settings.structural_margin)
        return either[strong.overlaps(either.starts, either.ends)]

    return {
        Reason.Duplication: grown([one.deep for one in tiles], [one.rather_deep for one in tiles]),
        Reason.Deletion: grown([one.shallow for one in tiles], [one.rather_shallow for one in tiles]),
    }
