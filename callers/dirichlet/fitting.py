"""The genome-wide parameters, by EM over a sample of positions. The algorithm is ours."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, expit, softmax

from callers.dirichlet.mixture import BaseCounts, Mixture, alternative_counts
from giab.columns.arrays import Floats, Ints, group_sums

MOST_POSITIONS = 60_000
_ROUNDS = 3
_PRIOR_WEIGHT = 0.25  # of a Gaussian around the usual values; it decides only what the counts leave open
_PRIOR_POSITIONS = 2_000


def _packed(model: Mixture) -> Floats:
    return np.concatenate([[np.log(model.precision)], np.log(model.means).ravel(), np.log(model.null_weights).ravel()])


def _unpacked(model: Mixture, packed: Floats) -> Mixture:
    means = softmax(packed[1:33].reshape(4, 2, 4), axis=2)
    weights = softmax(packed[33:].reshape(4, 2), axis=1)
    return replace(model, precision=float(np.exp(packed[0])), means=means, null_weights=weights)


def _fit_null(model: Mixture, reference: Ints, counts: Floats) -> Mixture:
    """The alternative components follow from the null ones, so the plentiful null counts decide both."""
    rows, copies = np.unique(np.column_stack([reference, counts.round(1)]), axis=0, return_counts=True)
    reference = rows[:, 0].astype(int)
    counts = rows[:, 1:]
    usual = _packed(Mixture.usual())
    by_reference = (np.arange(4)[:, None] == reference) * copies

    def loss(packed: Floats) -> tuple[float, Floats]:
        trial = _unpacked(model, packed)
        terms = trial.null_terms(reference, counts)
        alpha = trial.precision * trial.means
        shares = softmax(terms, axis=1)
        slopes = digamma(alpha[reference] + counts[:, None]) - digamma(alpha)[reference]
        slopes += (digamma(trial.precision) - digamma(trial.precision + counts.sum(axis=1)))[:, None, None]
        by_log_alpha = alpha * np.tensordot(by_reference, shares[..., None] * slopes, 1)
        by_mean = by_log_alpha - trial.means * by_log_alpha.sum(axis=2, keepdims=True)
        by_weight = by_reference @ shares - by_reference.sum(axis=1, keepdims=True) * trial.null_weights
        gradient = np.concatenate([[by_log_alpha.sum()], by_mean.ravel(), by_weight.ravel()])
        offset = packed - usual
        value = _PRIOR_WEIGHT * offset @ offset / 2 - copies @ np.logaddexp.reduce(terms, axis=1)
        return float(value), _PRIOR_WEIGHT * offset - gradient

    bounds = [(np.log(10), np.log(1e5)), *[(-20.0, 10.0)] * (len(usual) - 1)]
    found = minimize(
        loss, _packed(model), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 60, "ftol": 1e-8}
    )
    return _unpacked(model, found.x)


def fit_mixture(base_counts: BaseCounts) -> Mixture:
    covered = np.flatnonzero(base_counts.totals.any(axis=1))
    base_counts = base_counts.at(covered[:: len(covered) // MOST_POSITIONS + 1])
    model = Mixture.usual()
    usual = model
    size = len(base_counts.reference)
    for _ in range(_ROUNDS if size else 0):
        odds = model.log_odds(base_counts)
        carried = alternative_counts(base_counts, expit(odds))
        model = _fit_null(model, base_counts.reference, np.maximum(base_counts.totals - carried, 0))
        all_null = -group_sums(base_counts.position, np.logaddexp(0, odds), size)
        varies = -np.expm1(np.maximum(all_null, model.log_null_bound(base_counts, odds)))
        rows = np.flatnonzero(varies > 0.01)
        shares = (
            softmax(model.alternative_terms(base_counts.reference[rows], carried[rows]), axis=1) * varies[rows, None]
        )
        weights = (np.arange(4)[:, None] == base_counts.reference[rows]) @ shares + 10 * usual.alternative_weights
        share = (varies.sum() + _PRIOR_POSITIONS * usual.variant_share) / (size + _PRIOR_POSITIONS)
        model = replace(model, alternative_weights=weights / weights.sum(axis=1, keepdims=True), variant_share=share)
    return model
