"""Collapsed duplications and large deletions, found from the datasets themselves.

Every dataset is wrong in the same way there, so no vote can find them. Each tile gives its signs, and a contig's
signs are joined into regions, which may be much longer than a tile.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from callers.evidence.depth import DEPTH_WINDOW, DepthProfile
from callers.evidence.pileup import LONGEST_GAP
from giab.columns.arrays import Bools, Floats, Ints, offsets_of
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from integrate.benchmark.coverage import BIN, bin_range
from integrate.benchmark.reasons import Reason
from integrate.benchmark.settings import Settings

_LONG_WINDOW, _LONG_WINDOW_SPREAD = 4 * DEPTH_WINDOW, 0.65  # less than independent windows would gain
_REJECTS_HALF = 3.0
_RUN_SITES, _RUN_SPACING, _RUN_BASES = 3, 50, 1000


@dataclass(frozen=True, eq=False)
class DepthTrack:
    """Of one dataset, by bin. NaN where nothing is known."""

    depth: Floats
    usual: DepthProfile


def _window_sums(values: Floats, bins: int) -> Floats:
    sums, middle = offsets_of((values * 1000).astype(np.int64)), np.arange(len(values))
    return (sums[np.minimum(middle + bins // 2 + 1, len(values))] - sums[np.maximum(middle - bins // 2, 0)]) / 1000


def _ratios(track: DepthTrack, expected: Floats, bins: int) -> Floats:
    """Depth against the usual in the window around each bin. A dataset with a hole there may just not cover it."""
    known = np.isfinite(track.depth).astype(float)
    count, holes = _window_sums(known, bins), _window_sums((track.depth == 0).astype(float), bins)
    total = _window_sums(np.nan_to_num(track.depth) / expected / track.usual.median, bins)
    return total / np.where((count > 0) & (holes == 0), count, np.nan)


@dataclass(frozen=True, eq=False)
class Signs:
    """A region needs a strong sign, and then reaches as far as the weak ones do."""

    deep: Intervals
    rather_deep: Intervals
    shallow: Intervals
    rather_shallow: Intervals

    @classmethod
    def of(
        cls,
        tracks: Sequence[DepthTrack],
        stretch: Stretch,
        haploid: Intervals,
        balanced_hets: Ints,
        skewed_hets: Ints,
        long_gaps: Intervals,
        settings: Settings,
    ) -> Signs:
        first, bins = bin_range(stretch)
        starts = (first + np.arange(bins)) * BIN
        expected, masks = np.where(haploid.contains(starts), 0.5, 1), np.zeros((4, bins), bool)
        tracks = [track for track in tracks if track.usual.is_even]
        for window, scale in ((DEPTH_WINDOW, 1), (_LONG_WINDOW, _LONG_WINDOW_SPREAD)) if tracks else ():
            ratios = np.array([_ratios(track, expected, window // BIN) for track in tracks])
            spreads = np.array([[scale * track.usual.window_spread] for track in tracks]) / np.sqrt(expected)
            has_het = Intervals.merged(balanced_hets, balanced_hets + 1).padded(window // 4).contains(starts)
            found = _depth_signs(ratios, spreads, has_het, settings)
            masks |= found if window == DEPTH_WINDOW else found & np.array([[True], [False], [True], [False]])
        deep, rather_deep, shallow, rather_shallow = (Intervals.merged(starts[one], starts[one] + BIN) for one in masks)
        # Close sites share their reads, and so their skew.
        skewed_hets = Intervals.merged(skewed_hets, skewed_hets + _RUN_SPACING).starts
        run_starts, run_ends = skewed_hets[: 1 - _RUN_SITES], skewed_hets[_RUN_SITES - 1 :]
        is_run = run_ends - run_starts <= _RUN_BASES
        runs = Intervals.merged(run_starts[is_run], run_ends[is_run] + 1)
        return cls(
            deep | runs,
            rather_deep,
            shallow | long_gaps[long_gaps.ends - long_gaps.starts > LONGEST_GAP],
            rather_shallow,
        )

    def clipped(self, start: int, end: int) -> Signs:
        return Signs(*(getattr(self, field.name).clipped(start, end) for field in fields(self)))


def _depth_signs(ratios: Floats, spreads: Floats, has_het: Bools, settings: Settings) -> Bools:
    """The masks of `Signs`, from arrays by dataset and bin."""
    weights = np.isfinite(ratios) / spreads**2
    total = np.maximum(weights.sum(axis=0), 1e-9)
    excess = (np.nan_to_num(ratios - 1) * weights).sum(axis=0) / total
    z = excess * np.sqrt(total)
    # A platform's dislike of some sequence lowers its depth alone; a deletion halves every dataset's.
    may_be_half = ~(ratios > 0.5 + _REJECTS_HALF * spreads).any(axis=0) & ~has_het
    above, below = settings.duplication_depth - 1, settings.deletion_depth - 1
    return np.array(
        [
            (excess > above) & (z > settings.depth_z),
            excess > above / 2,
            (excess < below) & (z < -settings.depth_z * np.sqrt(0.75)) & may_be_half,  # fewer reads vary less
            (excess < below * 2 / 3) & ~has_het,
        ]
    )


def structural_regions(signs: Sequence[Signs], settings: Settings) -> dict[Reason, Intervals]:
    """From the tiles of one contig."""
    deep, rather_deep, shallow, rather_shallow = (
        Intervals.union([getattr(one, field.name) for one in signs]) for field in fields(Signs)
    )

    def grown(strong: Intervals, weak: Intervals) -> Intervals:
        either = (strong | weak).padded(settings.structural_margin)
        return either[strong.overlaps(either.starts, either.ends)]

    return {Reason.Duplication: grown(deep, rather_deep), Reason.Deletion: grown(shallow, rather_shallow)}
