"""The window in which a caller sees the reads."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from callers.evidence.pileup import Pileup
from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from giab.genome.reference import BASES, Stretch
from giab.genome.repeats import Tracts
from giab.reads.block import ReadBlock

# Callers work on a fixed grid of tiles, whatever the shard size, so that no result can depend on that size.
TILE = 100_000
HALO = 1_200  # context either side of a tile: more than a cluster of variants and the margin around it
MAX_DEPTH = 1000
TILE_SIZES = (TILE, TILE // 2, TILE // 5, TILE // 10, TILE // 20)  # for more reads, a smaller one


@dataclass(frozen=True, eq=False)
class Window:
    """The reference around a tile of up to 200 kb, and each sample's reads there. Positions are 0-based."""

    stretch: Stretch
    samples: tuple[ReadBlock, ...]
    platforms: tuple[str, ...]  # by batch; a read's `group` is its batch
    haploid_regions: Intervals
    haploid_samples: Bools

    @property
    def contig(self) -> str:
        return self.stretch.contig

    @property
    def start(self) -> int:
        """The position of the first base of `reference`."""
        return self.stretch.start

    @cached_property
    def reference(self) -> str:
        """In upper case, with N for any unknown base."""
        return self.stretch.bases.tobytes().decode()

    def base_counts(self) -> Ints:
        """By sample, offset in `reference` and A, C, G, T: the well-mapped fragments with that base, if good."""
        counts = np.stack([pileup.mismatches for pileup in self.pileups])
        same = np.stack([pileup.good_bases for pileup in self.pileups]) - counts.sum(axis=2)
        return np.where(self.stretch.bases[:, None] == BASES, same[..., None], counts)

    @property
    def batches(self) -> int:
        return len(self.platforms)

    def trimmed(self) -> Window:
        """Without the ends that are far from any read."""
        reads = [block.reads for block in self.samples if len(block)]
        stretch = self.stretch
        start = max(stretch.start, min(int(own.start.min()) for own in reads) - HALO)
        end = max(int(own.end.max()) for own in reads) + HALO
        return replace(
            self, stretch=Stretch(stretch.contig, start, stretch.bases[start - stretch.start : end - stretch.start])
        )

    def is_haploid(self, positions: Ints) -> Bools:
        """By position and sample: whether it has one copy there."""
        return self.haploid_regions.contains(positions)[:, None] & self.haploid_samples

    @cached_property
    def pileups(self) -> tuple[Pileup, ...]:
        return tuple(Pileup.of(block, self.stretch) for block in self.samples)

    @cached_property
    def tracts(self) -> Tracts:
        return Tracts.of(self.stretch.bases)

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Where a caller may keep what both its discovery and its genotyping need."""
        return {}
