"""The model of Muralidharan et al. 2012, and inference at each position given its genome-wide parameters.

    p ~ mixture of 8 null Dirichlets     q ~ mixture of 12 alternative Dirichlets
    delta ~ Bernoulli(pi)                X ~ Multinomial(q if delta else p)

The paper's EM is unpublished; this one is ours. p, q and pi are integrated out, and each cell's delta is updated from
the expected counts of the other samples alone, so that no sample vouches for itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import betaln, expit, gammaln

from giab.columns.arrays import Floats, Ints, group_sums, offsets_of, ratio

_CLEANEST_ERROR = 1e-4
_LEAST_LOG_RATIO = -3.0


def best_case_log_ratio(depth: Ints, other: Ints) -> Floats:
    """Of a heterozygote against the cleanest null, for a cell with that many reads of its commonest other base."""
    ratio: Floats = -other * np.log(_CLEANEST_ERROR) - depth * np.log(2)
    return ratio


@dataclass(frozen=True, eq=False)
class BaseCounts:
    """A cell is one sample at one position. Any cell that is not listed is taken as null."""

    samples: int
    reference: Ints  # by position: 0 to 3
    totals: Ints  # by position and base
    weight_totals: Floats  # by position
    position: Ints  # by cell, like the next two
    sample: Ints
    counts: Ints

    @classmethod
    def of(cls, reference: Ints, by_sample: Sequence[Ints]) -> BaseCounts:
        """Each sample's counts are by position and base."""
        totals = np.zeros((len(reference), 4), np.int64)
        weights = np.zeros(len(reference))
        position, sample_of_cell, cell_counts = [], [], []
        own_base = 4 * np.arange(len(reference)) + reference
        for sample, counts in enumerate(by_sample):
            depth = counts[:, 0] + counts[:, 1] + counts[:, 2] + counts[:, 3]
            totals += counts
            weights += depth_weights(depth)
            rows = np.flatnonzero(depth > counts.ravel()[own_base])
            other = np.where(np.arange(4) == reference[rows, None], 0, counts[rows]).max(axis=1)
            rows = rows[best_case_log_ratio(depth[rows], other) > _LEAST_LOG_RATIO]
            position.append(rows)
            sample_of_cell.append(np.full(len(rows), sample))
            cell_counts.append(counts[rows])
        by_cell = map(np.concatenate, (position, sample_of_cell, cell_counts))
        return cls(len(by_sample), reference, totals, weights, *by_cell)

    @classmethod
    def concat(cls, parts: Sequence[BaseCounts]) -> BaseCounts:
        origins = offsets_of(np.array([len(part.reference) for part in parts]))
        return cls(
            samples=parts[0].samples,
            reference=np.concatenate([part.reference for part in parts]),
            totals=np.concatenate([part.totals for part in parts]),
            weight_totals=np.concatenate([part.weight_totals for part in parts]),
            position=np.concatenate([part.position + origin for part, origin in zip(parts, origins, strict=False)]),
            sample=np.concatenate([part.sample for part in parts]),
            counts=np.concatenate([part.counts for part in parts]),
        )

    def at(self, positions: Ints) -> BaseCounts:
        """Those distinct positions, numbered afresh."""
        number = np.full(len(self.reference), -1)
        number[positions] = np.arange(len(positions))
        cells = number[self.position] >= 0
        by_position = self.reference[positions], self.totals[positions], self.weight_totals[positions]
        return BaseCounts(
            self.samples, *by_position, number[self.position[cells]], self.sample[cells], self.counts[cells]
        )


FULL_WEIGHT = 20


def depth_weights(depth: Ints) -> Ints:
    """None up to depth 3, and full from 23 on. The paper misprints the minimum as a maximum."""
    return np.clip(depth - 3, 0, FULL_WEIGHT)


FdrForm = Literal["product", "printed"]
PAIRS = np.column_stack(np.triu_indices(4, 1))  # AC AG AT CG CT GT
_ROUNDS = 10


def log_marginal(alpha: Floats, counts: Floats) -> Floats:
    """Of a sequence of bases with these counts, under a Dirichlet. Both have the bases along their last axis."""
    precision = alpha.sum(axis=-1)
    by_base = (gammaln(alpha + counts) - gammaln(alpha)).sum(axis=-1)
    return np.asarray(by_base + gammaln(precision) - gammaln(precision + counts.sum(axis=-1)))


@dataclass(frozen=True, eq=False)
class Mixture:
    """Along an axis of two, clean comes before noisy. A position's null is always one of its reference base's."""

    precision: float
    means: Floats  # by homozygous base, clean or noisy, and observed base
    null_weights: Floats  # by reference base, and clean or noisy
    alternative_weights: Floats  # by reference base, then flat over PAIRS and clean or noisy
    variant_share: float  # of positions

    @classmethod
    def usual(cls) -> Mixture:
        means = np.stack([np.eye(4) * (1 - 4 * error) + error for error in (5e-4, 1e-2)], axis=1)
        holds_reference = (np.arange(4)[:, None, None] == PAIRS).any(axis=2)
        weights = (np.where(holds_reference, 1, 1e-3)[..., None] * [0.97, 0.03]).reshape(4, -1)
        return cls(300, means, np.tile([0.97, 0.03], (4, 1)), weights / weights.sum(axis=1, keepdims=True), 1e-3)

    @property
    def alternative_alphas(self) -> Floats:
        """A heterozygote's parameters are the mean of its two homozygotes'."""
        alphas: Floats = self.precision * self.means[PAIRS].mean(axis=1).reshape(-1, 4)
        return alphas

    def null_terms(self, reference: Ints, counts: Floats) -> Floats:
        """By row and component: the log of its weight times its marginal likelihood."""
        marginals = log_marginal(self.precision * self.means[reference], counts[:, None])
        return np.asarray(np.log(self.null_weights[reference]) + marginals)

    def alternative_terms(self, reference: Ints, counts: Floats) -> Floats:
        marginals = log_marginal(self.alternative_alphas, counts[:, None])
        return np.asarray(np.log(self.alternative_weights[reference]) + marginals)

    def _prior_count(self, samples: int) -> float:
        """pi is Beta(a, 1), under which about a * H(N) of positions have a carrier."""
        return float(self.variant_share / (1 / np.arange(1, samples + 1)).sum())

    def log_odds(self, base_counts: BaseCounts) -> Floats:
        """Of delta = 1, for each listed cell."""
        position = base_counts.position
        counts = base_counts.counts
        reference = base_counts.reference[base_counts.position]
        prior_count = self._prior_count(base_counts.samples)
        delta = (counts[np.arange(len(counts)), reference] < 0.85 * counts.sum(axis=1)).astype(float)
        odds = np.zeros(len(delta))
        active = np.arange(len(delta))
        for _ in range(_ROUNDS):
            own, place = counts[active], position[active]
            carried = alternative_counts(base_counts, delta)[place]
            others = np.maximum(carried - delta[active, None] * own, 0)
            rest = np.maximum(base_counts.totals[place] - own - others, 0)
            carriers = np.maximum(group_sums(position, delta, len(base_counts.reference))[place] - delta[active], 0)
            found = np.log(carriers + prior_count) - np.log(base_counts.samples - carriers)
            for sign, terms, given in ((1, self.alternative_terms, others), (-1, self.null_terms, rest)):
                with_own, without = (
                    np.logaddexp.reduce(terms(reference[active], n), axis=1) for n in (given + own, given)
                )
                found += sign * (with_own - without)
            odds[active] = found
            change = expit(found) - delta[active]
            delta[active] += np.where(np.abs(change) > 0.5, 0.8, 1) * change
            active = np.flatnonzero(np.isin(position, place[np.abs(change) > 1e-3]))
        return odds

    def log_null_bound(self, base_counts: BaseCounts, log_odds: Floats) -> Floats:
        """By position: the log of the exact chance of no carrier against that of the likeliest set of carriers.

        Cells that each look variant only if the others are would otherwise multiply into false certainty.
        """
        size = len(base_counts.reference)
        delta = (log_odds > 0).astype(float)
        carriers = group_sums(base_counts.position, delta, size)
        bound = np.full(size, -np.inf)
        rows = np.flatnonzero(carriers)
        a = self._prior_count(base_counts.samples)
        n = base_counts.samples
        carried = alternative_counts(base_counts, delta)[rows]
        totals = base_counts.totals[rows].astype(float)
        odds = betaln(a + carriers[rows], 1 + n - carriers[rows]) - betaln(a, 1 + n)
        parts = (
            (1, self.alternative_terms, carried),
            (1, self.null_terms, totals - carried),
            (-1, self.null_terms, totals),
        )
        for sign, terms, counts in parts:
            odds += sign * np.logaddexp.reduce(terms(base_counts.reference[rows], counts), axis=1)
        bound[rows] = -np.logaddexp(0, odds)
        return bound

    def log_fdr(self, base_counts: BaseCounts, log_odds: Floats, form: FdrForm = "product") -> Floats:
        """By position: the log of the chance that every sample is null, with shallow samples weighing less.

        The printed formula divides by the sum of the weights. That is a geometric mean, in which many null samples
        drown a few carriers. Dividing by the full weight gives the product that the text describes, and its power.
        """
        weighted = -depth_weights(base_counts.counts.sum(axis=1)) * np.logaddexp(0, log_odds)
        total = group_sums(base_counts.position, weighted, len(base_counts.reference))
        fdr = total / FULL_WEIGHT if form == "product" else np.nan_to_num(ratio(total, base_counts.weight_totals))
        return np.maximum(fdr, self.log_null_bound(base_counts, log_odds))


def alternative_counts(base_counts: BaseCounts, delta: Floats) -> Floats:
    """By position and base: the expected reads of the samples with delta = 1."""
    size = len(base_counts.reference)
    return np.column_stack([group_sums(base_counts.position, delta * column, size) for column in base_counts.counts.T])
