"""Gaussian mixtures of the annotations of true calls and of false ones."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Floats, Ints

FEWEST_TRAINING = 30
_MOST_GAUSSIANS, _SITES_PER_GAUSSIAN = 4, 250
_BAD_SHARE = 0.04  # a novel call is taken as false if it looks worse than all but this share of the training sites
_FEWEST_BAD, _ROUNDS = 20, 3
_LEAST_VARIANCE = 0.05  # standardized; it keeps an annotation that is mostly one value from deciding alone
_BROAD_VARIANCE, _BROAD_WEIGHT = 16.0, 0.05
_OUTLIER = 10  # standard deviations


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def fit(cls, points: Floats) -> Mixture:
        """By variational Bayes. A missing value is drawn from those that the other points have."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.mixture import BayesianGaussianMixture

        rng, points = np.random.default_rng(0), points.copy()
        for column in points.T:
            missing = np.isnan(column)
            column[missing] = rng.choice(np.append(column[~missing], 0), missing.sum())
        model = BayesianGaussianMixture(
            n_components=min(_MOST_GAUSSIANS, 1 + len(points) // _SITES_PER_GAUSSIAN),
            weight_concentration_prior_type="dirichlet_distribution",
            covariance_prior=np.eye(points.shape[1]),
            reg_covar=_LEAST_VARIANCE,
            max_iter=150,
            tol=1e-4 * len(points),
            random_state=0,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(points)
        return cls(model.weights_, model.means_, model.covariances_)

    @classmethod
    def broad(cls, dimensions: int) -> Mixture:
        return cls(np.ones(1), np.zeros((1, dimensions)), _BROAD_VARIANCE * np.eye(dimensions)[None])

    def with_broad_floor(self) -> Mixture:
        """So that what is far from everything counts as false."""
        broad = Mixture.broad(self.means.shape[1])
        weights = np.append(self.weights * (1 - _BROAD_WEIGHT), _BROAD_WEIGHT)
        return Mixture(weights, np.vstack([self.means, broad.means]), np.vstack([self.covariances, broad.covariances]))

    def log10_density(self, points: Floats) -> Floats:
        """Of the values that each point has; the missing ones are integrated out."""
        present, density = ~np.isnan(points), np.zeros(len(points))
        patterns = present @ (1 << np.arange(points.shape[1]))
        for pattern in np.unique(patterns[patterns > 0]):
            rows = np.flatnonzero(patterns == pattern)
            columns = np.flatnonzero(present[rows[0]])
            covariances = self.covariances[:, columns[:, None], columns]
            offsets = points[rows[:, None], columns] - self.means[:, None, columns]
            squares = ((offsets @ np.linalg.inv(covariances)) * offsets).sum(axis=2)
            scale = np.log(self.weights) - np.linalg.slogdet(2 * np.pi * covariances)[1] / 2
            density[rows] = np.logaddexp.reduce(scale[:, None] - squares / 2, axis=0)
        return density / float(np.log(10))


@dataclass(frozen=True, eq=False)
class Model:
    columns: Ints  # the annotations that it uses
    centre: Floats
    scale: Floats
    good: Mixture
    bad: Mixture

    @classmethod
    def fit(cls, training: Floats, novel: Floats) -> Model | None:
        """None if no annotation varies among enough training sites."""
        present = ~np.isnan(training)
        columns = np.flatnonzero(present.sum(axis=0) >= max(FEWEST_TRAINING, 0.1 * len(training)))
        columns = columns[np.nanstd(training[:, columns], axis=0) > 1e-6] if len(columns) else columns
        if not len(columns):
            return None
        centre, scale = np.nanmean(training[:, columns], axis=0), np.nanstd(training[:, columns], axis=0)
        training, novel = ((values[:, columns] - centre) / scale for values in (training, novel))
        good = Mixture.fit(training[~(np.abs(training) > _OUTLIER).any(axis=1)])
        novel, broad = novel.clip(-3 * _OUTLIER, 3 * _OUTLIER), Mixture.broad(len(columns))
        # The false calls are first sought where novel calls crowd more than training sites do, then refined.
        suspects = novel
        for _ in range(_ROUNDS):
            bad = Mixture.fit(suspects).with_broad_floor() if len(suspects) >= _FEWEST_BAD else broad
            known, unknown = (good.log10_density(points) - bad.log10_density(points) for points in (training, novel))
            suspects = novel[unknown < np.quantile(known, _BAD_SHARE)]
        return cls(columns, centre, scale, good, bad)

    def log10_ratio(self, values: Floats) -> Floats:
        points = (values[:, self.columns] - self.centre) / self.scale
        return self.good.log10_density(points) - self.bad.log10_density(points)

    def culprits(self, values: Floats) -> Ints:
        """The annotation that lies furthest from those of the training sites."""
        distances = np.nan_to_num(np.abs(values[:, self.columns] - self.centre) / self.scale)
        furthest: Ints = self.columns[distances.argmax(axis=1)]
        return furthest
