"""Where the datasets' depth is unusual, given each one's GC bias and the length of its reads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from callers.evidence.depth import DEPTH_WINDOW
from giab.columns.arrays import Bools, Floats, Ints, offsets_of
from giab.columns.intervals import Intervals
from giab.genome.reference import N, Stretch
from integrate.evidence.coverage import BIN, Coverage, DepthTrack, bin_range
from integrate.evidence.limits import ReadLimits

_DEPTH_STEPS = 1000  # sums of whole numbers do not depend on where a tile begins
_HALF = 0.5  # the depth of one copy
_LOW_DEPTH_VARIANCE = 0.75  # fewer reads vary less
_FRAGMENT_BINS = 8  # over which GC content bears on a bin's depth
_FEWEST_FITTED_BINS = 400
_MOST_TILE_BIAS = 1.15  # a whole tile that is further from the usual depth may be duplicated or deleted
_LOWEST_GC_FACTOR = 0.2


def _window_sums(values: Floats, bins: int) -> Floats:
    sums = offsets_of((values * _DEPTH_STEPS).astype(np.int64))
    middle = np.arange(len(values))
    first = np.maximum(middle - bins // 2, 0)
    end = np.minimum(middle + bins // 2 + 1, len(values))
    return (sums[end] - sums[first]) / _DEPTH_STEPS


def _gc_content(stretch: Stretch) -> Floats:
    """Around each bin."""
    first, bins = bin_range(stretch)
    bases = stretch.bases[first * BIN - stretch.start :][: bins * BIN].reshape(bins, BIN)
    strong = _window_sums(((bases == ord("G")) | (bases == ord("C"))).sum(axis=1), _FRAGMENT_BINS)
    return strong / np.maximum(_window_sums((bases != N).sum(axis=1), _FRAGMENT_BINS), 1)


def _gc_factors(track: DepthTrack, copies: Floats, gc: Floats) -> Floats:
    """By bin, the share of the usual depth that its GC content predicts: a parabola through the tile's log depths."""
    relative = np.nan_to_num(track.depth) / copies / track.usual.median
    covered = relative > _LOWEST_GC_FACTOR / 2
    if covered.sum() < _FEWEST_FITTED_BINS:
        return np.ones(len(gc))
    powers = np.vander(gc - gc.mean(), 3)
    factors = np.exp(powers @ np.linalg.lstsq(powers[covered], np.log(relative[covered]))[0])
    level = np.median(factors[covered])
    factors *= np.clip(level, 1 / _MOST_TILE_BIAS, _MOST_TILE_BIAS) / level
    return np.asarray(factors.clip(_LOWEST_GC_FACTOR, factors[covered].max()))


def _sampling_spread(depth: float, read_length: float, window: int) -> float:
    """Of the mean depth in a window, as a share of it, if reads fall at random. A window that is shorter than the
    reads has much the same reads all along, and is hardly steadier than one base."""
    reads = window / read_length
    variance = 1 - reads / 3 if reads < 1 else 1 / reads - 1 / (3 * reads**2)
    return float(np.sqrt(variance / depth))


def _ratios(track: DepthTrack, expected: Floats, bins: int) -> Floats:
    """Depth against the usual in the window around each bin. A dataset with a hole there may just not cover it."""
    known = np.isfinite(track.depth).astype(float)
    count = _window_sums(known * expected, bins)
    holes = _window_sums((track.depth == 0).astype(float), bins)
    total = _window_sums(np.nan_to_num(track.depth) / track.usual.median, bins)
    return total / np.where((count > 0) & (holes == 0), count, np.nan)


def _depth_masks(ratios: Floats, spreads: Floats, has_het: Bools, limits: ReadLimits) -> Bools:
    """The four rows of `unusual_depth`, from arrays by dataset and bin."""
    weights = np.isfinite(ratios) / spreads**2
    total = np.maximum(weights.sum(axis=0), 1e-9)
    excess = (np.nan_to_num(ratios - 1) * weights).sum(axis=0) / total
    z = excess * np.sqrt(total)
    above = limits.duplication_depth - 1
    below = limits.deletion_depth - 1
    deep = (excess > above) & (z > limits.depth_z)
    rather_deep = excess > above / 2
    shallow = (excess < below) & (z < -limits.depth_z * np.sqrt(_LOW_DEPTH_VARIANCE)) & ~has_het
    rather_shallow = (excess < below * 2 / 3) & ~has_het
    return np.array([deep, rather_deep, shallow, rather_shallow])


def unusual_depth(
    datasets: Sequence[tuple[DepthTrack, Coverage | None]],
    stretch: Stretch,
    haploid: Intervals,
    balanced_hets: Ints,
    limits: ReadLimits,
) -> list[Intervals]:
    """The bins that are deep, rather deep, shallow and rather shallow."""
    first, bins = bin_range(stretch)
    even = [(track, reads) for track, reads in datasets if track.usual.is_even]
    if not even or not bins:
        return [Intervals.merged()] * 4
    starts = (first + np.arange(bins)) * BIN
    copies = np.where(haploid.contains(starts), _HALF, 1)
    gc = _gc_content(stretch)
    # Long reads are not amplified, and a tile has too few of them to fit anything to.
    expected = [
        copies * _gc_factors(track, copies, gc) if reads and not reads.has_long_reads else copies
        for track, reads in even
    ]
    ratios, spreads = [], []
    for (track, reads), own in zip(even, expected, strict=True):
        least = _sampling_spread(track.usual.median, float(reads.read_length), DEPTH_WINDOW) if reads else 0
        ratios.append(_ratios(track, own, DEPTH_WINDOW // BIN))
        spreads.append(max(track.usual.window_spread, least) / np.sqrt(own))
    # Both haplotypes are there at a heterozygote, and depth alone cannot show a short deletion between two.
    hets = Intervals.merged(balanced_hets, balanced_hets + 1).bridged(2 * DEPTH_WINDOW)
    has_het = hets.padded(DEPTH_WINDOW // 4).contains(starts)
    masks = _depth_masks(np.array(ratios), np.array(spreads), has_het, limits)
    # Long reads break at a deletion's ends. With no such break, their depth alone is too unsteady to show one.
    masks[2] &= {reads.has_long_reads for _, reads in even if reads} != {True}
    return [Intervals.merged(starts[mask], starts[mask] + BIN) for mask in masks]
