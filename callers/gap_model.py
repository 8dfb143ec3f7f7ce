"""How often a batch of reads shows a false insertion or deletion, by the repeat that it lies in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.pileup import Pileup
from callers.window import Window
from giab.arrays import Floats, Ints, group_sums
from giab.edits import Edits
from giab.reference import Stretch
from giab.repeats import Tracts
from giab.table import Table

LENGTHS = 48  # longer tracts share the last rate
# A context is (insertion or deletion, homopolymer or longer unit, length of the tract).
CONTEXTS = (2, 2, LENGTHS)
_LOWEST_RATE, _HIGHEST_RATE = 1e-5, 0.3
_SHORTEST_TANDEM = 7


def _tract_contexts(tracts: Tracts) -> Ints:
    context: Ints = (tracts.period > 1) * LENGTHS + np.minimum(tracts.length, LENGTHS - 1)
    return context


def gap_contexts(gaps: Edits, stretch: Stretch, tracts: Tracts) -> Ints:
    """The flat context of each left-aligned gap. One that is no slip of its tract counts as outside any."""
    around = tracts[np.minimum(gaps.start - stretch.start, len(tracts) - 1)]
    slips = gaps.rightmost_end(stretch) - gaps.start >= around.length - 1
    context: Ints = (gaps.growth < 0) * 2 * LENGTHS + np.where(slips, _tract_contexts(around), 1)
    return context


def reads_at_gaps(pileup: Pileup, stretch: Stretch) -> Ints:
    """The reads that could have shown each gap."""
    return np.maximum(pileup.depth[np.maximum(pileup.gaps.start - 1 - stretch.start, 0)], pileup.gap_reads)


@dataclass(frozen=True, eq=False)
class _SeenGaps(Table):
    context: Ints  # flat, over batches too
    reads: Ints
    depth: Ints


@dataclass(frozen=True, eq=False)
class GapSurvey:
    gaps: _SeenGaps
    exposure: Floats  # reads across tracts, by batch and context

    @classmethod
    def of(cls, window: Window) -> GapSurvey:
        stretch, tracts = window.stretch, window.tracts
        exposure, seen = np.zeros((window.batches, *CONTEXTS)), []
        for block in window.samples:
            for batch in np.flatnonzero(np.bincount(block.reads.group)):
                pileup = Pileup.of(block[block.reads.group == batch], stretch)
                crossings = group_sums(_tract_contexts(tracts), pileup.depth / tracts.length, 2 * LENGTHS)
                exposure[batch] = crossings.reshape(2, LENGTHS)
                context = batch * exposure[0].size + gap_contexts(pileup.gaps, stretch, tracts)
                seen.append(_SeenGaps(context, pileup.gap_reads, reads_at_gaps(pileup, stretch)))
        return cls(_SeenGaps.concat(seen), exposure)


def variant_prior(tract_length: Ints, tandem: Ints) -> Floats:
    """Roughly the share of such tracts in which a human genome differs from the reference by a gap."""
    growth = np.where(tandem, 0.28 * tract_length, 0.5 * tract_length)
    prior: Floats = np.minimum(1e-4 * np.exp(growth - 0.5), 0.1)
    return prior


def _smoothed(errors: Floats, exposure: Floats) -> Floats:
    """Each length is shrunk towards a little more than the one before, by the weight of two errors."""
    rates = np.empty_like(errors)
    for tandem, first, growth in ((0, 1, 1.4), (1, _SHORTEST_TANDEM, 1.1)):
        previous = np.full(errors.shape[:2], 2e-5) if not tandem else rates[:, :, 0, 3]
        for length in range(first, LENGTHS):
            expected = np.minimum(previous * growth, _HIGHEST_RATE)
            rate = (errors[:, :, tandem, length] + 2) / (exposure[:, :, tandem, length] + 2 / expected)
            previous = rates[:, :, tandem, length] = np.clip(
                rate, np.maximum(0.9 * previous, _LOWEST_RATE), _HIGHEST_RATE
            )
        rates[:, :, tandem, :first] = rates[:, :, tandem, first, None]
    return rates


@dataclass(frozen=True, eq=False)
class GapModel:
    """The chance that a read crossing a tract shows a false gap there, by batch and context."""

    rates: Floats

    @classmethod
    def fit(cls, surveys: Sequence[GapSurvey]) -> GapModel:
        """By EM: each gap is errors at its context's rate, or a variant shown by half or nearly all of the reads."""
        if not surveys:
            return cls(_smoothed(*np.zeros((2, 1, *CONTEXTS))))
        gaps = _SeenGaps.concat([survey.gaps for survey in surveys])
        exposure = np.sum([survey.exposure for survey in surveys], axis=0)
        _, _, tandem, length = np.unravel_index(gaps.context, exposure.shape)

        def log_likelihood(share: Floats | float) -> Floats:
            total: Floats = gaps.reads * np.log(share) + (gaps.depth - gaps.reads) * np.log1p(-share)
            return total

        if_variant = np.log(variant_prior(length, tandem)) + np.logaddexp(log_likelihood(0.42), log_likelihood(0.85))
        is_error = (gaps.reads < 0.35 * gaps.depth).astype(float)
        for _ in range(8):
            errors = group_sums(gaps.context, gaps.reads * is_error, exposure.size)
            rates = _smoothed(errors.reshape(exposure.shape), exposure)
            if_error = log_likelihood(rates.ravel()[gaps.context])
            is_error = np.exp(if_error - np.logaddexp(if_error, if_variant))
        return cls(rates)

    def for_batches(self, count: int) -> Floats:
        return np.ascontiguousarray(np.broadcast_to(self.rates, (count, *CONTEXTS)))
