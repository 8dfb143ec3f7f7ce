"""The usual depth of a run's reads, and thinning them where they are far too deep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Ints
from giab.genome.reference import Stretch
from giab.reads.block import ReadBlock

DEPTH_SPACING, DEPTH_WINDOW = 50, 500
_FEWEST_SAMPLES = 100
_WIDEST_EVEN_SPREAD = 0.3


def read_depth(block: ReadBlock, stretch: Stretch) -> Ints:
    """How many reads span each base, whatever they show there."""
    size = len(stretch.bases)
    first, last = (
        np.bincount((edges - stretch.start).clip(0, size), minlength=size + 1)
        for edges in (block.reads.start, block.reads.end)
    )
    return np.cumsum(first - last)[:-1]


def thinned(block: ReadBlock, stretch: Stretch, most: int) -> ReadBlock:
    """About `most` reads over each base. The choice goes by name, so it is repeatable and keeps mates together."""
    if len(block) <= most or not len(stretch.bases):
        return block
    reads = block.reads
    depth = read_depth(block, stretch)
    if depth.max() <= most:
        return block
    middle = depth.take((reads.start + reads.end) // 2 - stretch.start, mode="clip")
    return block[(reads.fragment & 0xFFFFFF) / 0x1000000 * middle < most]


@dataclass(frozen=True)
class DepthProfile:
    """Of all samples together, at covered bases. `spread` is a robust standard deviation."""

    median: float
    spread: float
    is_even: bool  # false for exomes and amplicons, where depth says nothing about copy number
    window_spread: float  # of the mean over DEPTH_WINDOW bases, as a share of the median

    @classmethod
    def of(cls, samples: Sequence[Ints], along_reads: bool = True) -> DepthProfile:
        """Each sample has the depth at every DEPTH_SPACING bases of a probe; or, not `along_reads`, at any places."""
        depths = np.concatenate([np.zeros(0, int), *samples])
        if (depths > 0).sum() < _FEWEST_SAMPLES:
            return cls(0, 0, False, 0)
        low, median, high = np.quantile(depths[depths > 0], [0.16, 0.5, 0.84]).tolist()
        spread = max((high - low) / 2, math.sqrt(median))
        size = DEPTH_WINDOW // DEPTH_SPACING if along_reads else 1
        windows = depths[: len(depths) // size * size].reshape(-1, size)
        whole = windows[(windows > 0).all(axis=1)].mean(axis=1)
        low, high = (
            np.quantile(whole, [0.16, 0.84]).tolist() if len(whole) >= _FEWEST_SAMPLES // 10 else (0, 2 * spread)
        )
        window_spread = max((high - low) / 2, math.sqrt(median / size)) / median
        return cls(median, spread, spread <= _WIDEST_EVEN_SPREAD * median, window_spread)

    @property
    def excessive(self) -> float:
        """The depth above which a base has probably more copies than the reference has."""
        return max(self.median + 3.5 * self.spread, 1.5 * self.median) if self.is_even else math.inf
