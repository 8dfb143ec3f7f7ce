"""The usual depth of a run's reads, and thinning them where they are far too deep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from giab.arrays import Ints
from giab.reads.block import ReadBlock
from giab.reference import Stretch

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
    reads, depth = block.reads, read_depth(block, stretch)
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

    @classmethod
    def of(cls, samples: Sequence[Ints]) -> DepthProfile:
        depths = np.concatenate([np.zeros(0, int), *samples])
        if (depths > 0).sum() < _FEWEST_SAMPLES:
            return cls(0, 0, False)
        low, median, high = np.quantile(depths[depths > 0], [0.16, 0.5, 0.84]).tolist()
        spread = max((high - low) / 2, math.sqrt(median))
        return cls(median, spread, spread <= _WIDEST_EVEN_SPREAD * median)

    @property
    def excessive(self) -> float:
        """The depth above which a base has probably more copies than the reference has."""
        return max(self.median + 3.5 * self.spread, 1.5 * self.median) if self.is_even else math.inf
