"""Gaussian tranches: a model of the annotations of good calls, a score from it, and tranches of that score.

`recalibrate` and `integrate` both configure these parts:

                  recalibrate                           integrate
    fit           `Mixture.variational`                 `Mixture.single`
    measure       `Mixture.log10_density`               `Mixture.closeness`
    against       a bad model                           a bad model (zook2014), or none and one-sided
    limits        from a histogram of the scores        interpolated between the scores
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Array, Floats, Ints

_UNKNOWN_VARIANCE = 1e12  # so that an annotation that no training site has decides nothing
_MOST_ITERATIONS = 150
_TOLERANCE_PER_POINT = 1e-4


@dataclass(frozen=True, eq=False)
class Mixture:
    """Of one or more Gaussians. Points are by call and annotation, with NaN for a missing value."""

    weights: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def of_one(cls, mean: Floats, covariance: Floats) -> Mixture:
        return cls(np.ones(1), mean[None], covariance[None])

    @classmethod
    def single(cls, points: Floats, least_covariance: Floats) -> Mixture:
        """One Gaussian, from the moments of the points. A missing value counts as average."""
        known = np.isfinite(points)
        mean = np.where(known, points, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        centred = np.where(known, points - mean, 0)
        never_known = np.diag(_UNKNOWN_VARIANCE * ~known.any(axis=0))
        return cls.of_one(mean, centred.T @ centred / len(points) + least_covariance + never_known)

    @classmethod
    def variational(cls, points: Floats, gaussians: int, least_variance: float) -> Mixture:
        """By variational Bayes, for standardized points. A missing value is drawn from those of the other points."""
        # Imported here because it is slow to load, and `integrate` does without it.
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import BayesianGaussianMixture

        rng = np.random.default_rng(0)
        points = points.copy()
        for column in points.T:
            missing = np.isnan(column)
            column[missing] = rng.choice(np.append(column[~missing], 0), missing.sum())
        model = BayesianGaussianMixture(
            n_components=gaussians,
            weight_concentration_prior_type="dirichlet_distribution",
            covariance_prior=np.eye(points.shape[1]),
            reg_covar=least_variance,
            max_iter=_MOST_ITERATIONS,
            tol=_TOLERANCE_PER_POINT * len(points),
            random_state=0,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(points)
        return cls(model.weights_, model.means_, model.covariances_)

    @property
    def mean(self) -> Floats:
        return self.weights @ self.means

    def mixed_with(self, other: Mixture, share: float) -> Mixture:
        return Mixture(
            np.append(self.weights * (1 - share), other.weights * share),
            np.vstack([self.means, other.means]),
            np.vstack([self.covariances, other.covariances]),
        )

    def _marginal(self, columns: Ints) -> Mixture:
        return Mixture(self.weights, self.means[:, columns], self.covariances[:, columns[:, None], columns])

    def _squared_distances(self, points: Floats) -> Floats:
        """Mahalanobis distances, by Gaussian and point. A missing value counts as average."""
        offsets = np.nan_to_num(points - self.means[:, None], copy=False)
        return np.asarray(((offsets @ np.linalg.inv(self.covariances)) * offsets).sum(axis=2))

    def closeness(self, points: Floats) -> Floats:
        """Minus the squared distance from the nearest Gaussian. A missing value counts as average."""
        return np.asarray(-self._squared_distances(points).min(axis=0))

    def log10_density(self, points: Floats) -> Floats:
        """Of the values that each point has; the missing ones are integrated out."""
        present = ~np.isnan(points)
        patterns = present @ (1 << np.arange(points.shape[1]))
        density = np.zeros(len(points))
        for pattern in np.unique(patterns[patterns > 0]):
            rows = np.flatnonzero(patterns == pattern)
            columns = np.flatnonzero(present[rows[0]])
            marginal = self._marginal(columns)
            squares = marginal._squared_distances(points[rows[:, None], columns])
            scale = np.log(self.weights) - np.linalg.slogdet(2 * np.pi * marginal.covariances)[1] / 2
            density[rows] = np.logaddexp.reduce(scale[:, None] - squares / 2, axis=0)
        return density / float(np.log(10))


@dataclass(frozen=True, eq=False)
class Scorer:
    """How much better a point fits the good model than the bad one, if there is one. Higher is better."""

    measure: Callable[[Mixture, Floats], Floats]
    good: Mixture
    bad: Mixture | None = None
    harmless_side: Ints | None = None  # by annotation: 1 or -1 if values above or below the mean count as the mean

    def scores(self, points: Floats) -> Floats:
        if self.harmless_side is not None:
            mean = self.good.mean
            points = np.where(np.sign(points - mean) == self.harmless_side, mean, points)
        fit = self.measure(self.good, points)
        return fit if self.bad is None else fit - self.measure(self.bad, points)


def tranche_limits(training_scores: Array, shares: Array, counts: Ints | None = None) -> Floats:
    """The lowest score of each tranche, such that it keeps its share of the training sites.

    Limits are interpolated between the scores. With `counts` the scores are the bins of a histogram, and so are the
    limits.

    >>> tranche_limits(np.array([1.0, 2.0, 3.0]), np.array([0.25, 1]))
    array([2.5, 1. ])
    >>> tranche_limits(np.array([1.0, 2.0, 3.0]), np.array([0.25, 0.9]), counts=np.array([1, 8, 1]))
    array([2., 2.])
    """
    if counts is None:
        return np.asarray(-np.quantile(-training_scores, shares))
    return np.asarray(-np.quantile(-training_scores, shares, method="inverted_cdf", weights=counts))


def tranche_numbers(limits: Array, scores: Array) -> Ints:
    """The first tranche that holds each score; one past the last for a score below them all.

    >>> tranche_numbers(np.array([2.5, 1]), np.array([3, 1, 0]))
    array([0, 1, 2])
    """
    return np.searchsorted(-limits, -scores)
