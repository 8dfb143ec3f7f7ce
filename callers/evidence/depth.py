"""The usual depth of a run's reads, and thinning them where they are far too deep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from giab.columns.arrays import Ints
from giab.genome.reference import Stretch
from giab.reads.block import ReadBlock

DEPTH_SPACING, DEPTH_WINDOW = 50, 500
_FEWEST_SAMPLES = 100
_WIDEST_EVEN_SPREAD = 0.3
_OTHER_COPIES = 1.5  # times: three copies against two, and halfway from two to one


def read_depth(block: ReadBlock, stretch: Stretch) -> Ints:
    """How many reads span each base, whatever they show there."""
    size = len(stretch.bases)
    first, last = (
        np.bincount((edges - stretch.start).clip(0, size), minlength=size + 1)
        for edges in (block.reads.start, block.reads.end)
    )
    return np.cumsum(first - last)[:-1]


class ThinnedReads:
    """About `most` reads over each base of a stretch, gathered a block at a time so that the rest are never held.

    The choice goes by name, so it is repeatable and keeps mates together.
    """

    def __init__(self, stretch: Stretch, most: int) -> None:
        self._stretch, self._most = stretch, most
        self._blocks = list[ReadBlock]()
        self._depth = np.zeros(len(stretch.bases), np.int64)

    def add(self, block: ReadBlock) -> None:
        self._depth += read_depth(block, self._stretch)
        self._blocks.append(block)
        if self._depth.max(initial=0) > self._most:
            # The depth only grows, so a read that is dropped now would be dropped in the end.
            self._blocks = [self._thinned(one) for one in self._blocks]

    def _thinned(self, block: ReadBlock) -> ReadBlock:
        reads = block.reads
        middle = self._depth.take((reads.start + reads.end) // 2 - self._stretch.start, mode="clip")
        is_kept = (reads.fragment & 0xFFFFFF) / 0x1000000 * middle < self._most
        return block if is_kept.all() else block[is_kept].packed()

    def block(self) -> ReadBlock:
        return ReadBlock.concat(self._blocks)


def _of_usual_depth(probes: Sequence[Ints]) -> Sequence[Ints]:
    """Without the few that have another number of copies, as on a male's X or in a collapsed repeat."""
    covered = [depths for depths in probes if depths.any()]
    medians = np.array([np.median(depths[depths > 0]) for depths in covered])
    is_usual = np.abs(np.log(medians / np.median(medians))) < np.log(_OTHER_COPIES) if covered else medians
    return list(compress(covered, is_usual)) if 2 * is_usual.sum() > len(covered) else probes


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
        depths = np.concatenate([np.zeros(0, int), *(_of_usual_depth(samples) if along_reads else samples)])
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
