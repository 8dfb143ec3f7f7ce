"""The phasing that brings two call sets' haplotypes closest, and their edit distances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, Table
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from integrate.matching._closest import Phaser
from integrate.matching.haplotypes import Steps

HOMOZYGOUS = -1
# What is counted of a cluster. The distances are summed over both haplotypes.
TRUTH_DISTANCE, QUERY_DISTANCE, DISTANCE_BETWEEN, BOUNDED = MEASURES = range(4)


@dataclass(frozen=True, eq=False)
class PhasedEdits(Table):
    """In the order of their `Steps`. The heterozygous edits of one unit keep their phase among themselves."""

    record: Ints
    edits: Edits
    slack: Ints
    is_query: Bools
    unit: Ints
    haplotype: Bools  # true for the second

    @classmethod
    def of(cls, steps: Steps, unit_of_record: Ints) -> PhasedEdits:
        unit = np.where(steps.hom, HOMOZYGOUS, unit_of_record[steps.record])
        return cls(steps.record, steps.edits, steps.slack, steps.is_query, unit, steps.is_second)


def _phaser(phased: PhasedEdits, heads: Bools, stretch: Stretch) -> Phaser:
    return Phaser(phased, np.append(np.flatnonzero(heads), len(heads)), stretch.bases, stretch.start)


def closest_phasings(phased: PhasedEdits, heads: Bools, stretch: Stretch) -> Ints:
    """By measure and cluster. `heads` marks each cluster's first edit."""
    return _phaser(phased, heads, stretch).run() if len(phased) else np.zeros((len(MEASURES), 0), np.int64)


def closest_haplotypes(phased: PhasedEdits, heads: Bools, stretch: Stretch) -> tuple[Ints, Bools]:
    """The same; and by edit and haplotype, whether the edit is on it."""
    if not len(phased):
        return np.zeros((len(MEASURES), 0), np.int64), np.zeros((0, 2), bool)
    is_second = np.zeros(len(phased), np.uint8)
    measures = _phaser(phased, heads, stretch).run(is_second)
    return measures, (is_second[:, None] == [0, 1]) | (phased.unit == HOMOZYGOUS)[:, None]
