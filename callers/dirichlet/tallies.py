"""A/C/G/T counts, reduced to what the mixture needs: sums over the samples, and the few cells that could be variant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from giab.arrays import Floats, Ints, offsets_of

_CLEANEST_ERROR = 1e-4
_LEAST_LOG_RATIO = -3.0


def best_case_log_ratio(depth: Ints, other: Ints) -> Floats:
    """Of a heterozygote against the cleanest null, for a cell with that many reads of its commonest other base."""
    ratio: Floats = -other * np.log(_CLEANEST_ERROR) - depth * np.log(2)
    return ratio


@dataclass(frozen=True, eq=False)
class Tallies:
    """A cell is one sample at one position. Any cell that is not listed is taken as null."""

    samples: int
    reference: Ints  # by position: 0 to 3
    totals: Ints  # by position and base
    weight_totals: Floats  # by position
    position: Ints  # by cell, like the next two
    sample: Ints
    counts: Ints

    @classmethod
    def of(cls, reference: Ints, by_sample: Sequence[Ints]) -> Tallies:
        """Each sample's counts are by position and base."""
        totals, weights, cells = np.zeros((len(reference), 4), np.int64), np.zeros(len(reference)), []
        own_base = 4 * np.arange(len(reference)) + reference
        for sample, counts in enumerate(by_sample):
            depth = counts[:, 0] + counts[:, 1] + counts[:, 2] + counts[:, 3]
            totals += counts
            weights += depth_weights(depth)
            rows = np.flatnonzero(depth > counts.ravel()[own_base])
            other = np.where(np.arange(4) == reference[rows, None], 0, counts[rows]).max(axis=1)
            rows = rows[best_case_log_ratio(depth[rows], other) > _LEAST_LOG_RATIO]
            cells.append((rows, np.full(len(rows), sample), counts[rows]))
        return cls(len(by_sample), reference, totals, weights, *map(np.concatenate, zip(*cells, strict=True)))

    @classmethod
    def concat(cls, parts: Sequence[Tallies]) -> Tallies:
        origins = offsets_of(np.array([len(part.reference) for part in parts]))
        rows = (
            (part.reference, part.totals, part.weight_totals, part.position + origin, part.sample, part.counts)
            for part, origin in zip(parts, origins, strict=False)
        )
        return cls(parts[0].samples, *map(np.concatenate, zip(*rows, strict=True)))

    def at(self, positions: Ints) -> Tallies:
        """Those distinct positions, numbered afresh."""
        number = np.full(len(self.reference), -1)
        number[positions] = np.arange(len(positions))
        cells = number[self.position] >= 0
        by_position = self.reference[positions], self.totals[positions], self.weight_totals[positions]
        return Tallies(self.samples, *by_position, number[self.position[cells]], self.sample[cells], self.counts[cells])


FULL_WEIGHT = 20


def depth_weights(depth: Ints) -> Ints:
    """None up to depth 3, and full from 23 on. The paper misprints the minimum as a maximum."""
    return np.clip(depth - 3, 0, FULL_WEIGHT)
