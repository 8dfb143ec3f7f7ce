"""Base quality recalibration (DePristo et al. 2011), by read group, reported quality, cycle and dinucleotide.

    Q = reported + dQ(group) + dQ(quality) + ddQ(quality, cycle) + ddQ(quality, dinucleotide)

The paper adds one to each count, which calls a clean cell of 100 bases Q20. Here each term is shrunk towards none.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers.evidence.pileup import Pileup
from callers.evidence.skipped_reads import MIN_MAPQ
from callers.genotypes import PHRED_PER_NAT, error_rate
from callers.reads import _covariates
from callers.reads._covariates import CONTEXTS, CYCLES, LOWEST_QUALITY, QUALITIES
from giab.columns.arrays import Floats, Ints, expand_ranges
from giab.genome.reference import N, Stretch
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

_PRIOR_ERRORS = 8  # the weight of the level above, in errors
_VARIANT_READS, _VARIANT_SHARE = 2, 0.2
_GAP_MARGIN = 10


def no_counts(groups: int) -> Ints:
    """By read group, reported quality, covariate, then match or mismatch. A last group is for reads in none."""
    return np.zeros((groups + 1, QUALITIES, CYCLES + CONTEXTS, 2), np.int64)


def without_variants(block: ReadBlock, stretch: Stretch, known: Edits) -> Stretch:
    """The reference with N wherever a mismatch may be no error: at known variants, and at those the reads show."""
    pileup = Pileup.of(block, stretch)
    bases = stretch.bases.copy()
    enough = np.maximum(_VARIANT_READS, _VARIANT_SHARE * pileup.depth)
    bases[pileup.mismatches.max(axis=1) >= enough] = N
    shown = pileup.gaps[pileup.gap_reads >= enough.take(pileup.gaps.start - stretch.start, mode="clip")]
    edits = Edits.concat([known, shown])
    margin = _GAP_MARGIN * (edits.growth != 0)
    start, end = (edge - stretch.start for edge in (edits.start - margin, edits.rightmost_end(stretch) + margin))
    bases[expand_ranges(start.clip(0), end.clip(None, len(bases)))[1]] = N
    return replace(stretch, bases=bases)


def _grouped(block: ReadBlock, rows: int) -> ReadBlock:
    return replace(block, reads=replace(block.reads, group=(block.reads.group % rows).astype(np.int32)))


def count_errors(block: ReadBlock, masked: Stretch, counts: Ints) -> None:
    _covariates.count(_grouped(block[block.reads.mapq >= MIN_MAPQ], len(counts)), masked.bases, masked.start, counts)


def _excess(errors: Floats, expected: Floats, axes: tuple[int, ...], prior: float = _PRIOR_ERRORS) -> Floats:
    """How many times too many errors there are, summed over the axes."""
    factor: Floats = (errors.sum(axes, keepdims=True) + prior) / (expected.sum(axes, keepdims=True) + prior)
    return factor


@dataclass(frozen=True, eq=False)
class Recalibration:
    base: Floats  # by group and reported quality
    shifts: Ints  # in quarters of a Phred unit, also by covariate

    @classmethod
    def fit(cls, counts: Ints) -> Recalibration:
        counts = counts * (np.arange(QUALITIES) >= LOWEST_QUALITY)[:, None, None]
        bases = counts.sum(axis=3)
        errors = counts[..., 1].astype(float)
        rate = error_rate(np.arange(QUALITIES))[None, :, None]
        cycles = slice(CYCLES)
        for axes in ((1, 2), (2,)):
            rate = rate * _excess(errors[..., cycles], bases[..., cycles] * rate, axes, prior=2)
        factors = []
        for covariate in (cycles, slice(CYCLES, None)):
            # A cycle or context is first judged over all qualities, because most single cells hold few errors.
            factor = _excess(errors[..., covariate], bases[..., covariate] * rate, (1,))
            factors.append(factor * _excess(errors[..., covariate], bases[..., covariate] * rate * factor, ()))
        shifts = (-4 * PHRED_PER_NAT * np.log(np.concatenate(factors, axis=2))).round().clip(-127, 127)
        return cls((-PHRED_PER_NAT * np.log(rate[..., 0])).astype(np.float32), shifts.astype(np.int8))

    def applied(self, block: ReadBlock) -> ReadBlock:
        """Qualities below 5 are left alone."""
        return replace(
            block, qualities=_covariates.recalibrated(_grouped(block, len(self.base)), self.base, self.shifts)
        )
