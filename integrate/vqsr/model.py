"""Gaussian mixtures of the annotations of true calls and of false ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Floats, Ints
from integrate.gaussian_tranches import Mixture, Scorer

FEWEST_TRAINING = 30
_MOST_GAUSSIANS = 4
_SITES_PER_GAUSSIAN = 250
_BAD_SHARE = 0.04  # a novel call is taken as false if it looks worse than all but this share of the training sites
_FEWEST_BAD = 20
_ROUNDS = 3
_LEAST_VARIANCE = 0.05  # standardized; it keeps an annotation that is mostly one value from deciding alone
_BROAD_VARIANCE = 16.0
_BROAD_WEIGHT = 0.05
_OUTLIER = 10  # standard deviations
_FURTHEST_NOVEL = 3 * _OUTLIER
_LEAST_PRESENT_SHARE = 0.1  # of the training sites, that must have an annotation
_LEAST_SPREAD = 1e-6  # below which an annotation is constant


def _mixture_of(points: Floats) -> Mixture:
    gaussians = min(_MOST_GAUSSIANS, 1 + len(points) // _SITES_PER_GAUSSIAN)
    return Mixture.variational(points, gaussians, _LEAST_VARIANCE)


def _bad_mixture(suspects: Floats) -> Mixture:
    """It has a broad floor, so that what is far from everything counts as false."""
    dimensions = suspects.shape[1]
    broad = Mixture.of_one(np.zeros(dimensions), _BROAD_VARIANCE * np.eye(dimensions))
    return _mixture_of(suspects).mixed_with(broad, _BROAD_WEIGHT) if len(suspects) >= _FEWEST_BAD else broad


def _usable_columns(training: Floats) -> Ints:
    present = (~np.isnan(training)).sum(axis=0)
    columns = np.flatnonzero(present >= max(FEWEST_TRAINING, _LEAST_PRESENT_SHARE * len(training)))
    return columns[np.nanstd(training[:, columns], axis=0) > _LEAST_SPREAD] if len(columns) else columns


@dataclass(frozen=True, eq=False)
class Model:
    columns: Ints  # the annotations that it uses
    centre: Floats
    scale: Floats
    scorer: Scorer  # of standardized values

    @classmethod
    def fit(cls, training: Floats, novel: Floats) -> Model | None:
        """None if no annotation varies among enough training sites."""
        columns = _usable_columns(training)
        if not len(columns):
            return None
        centre = np.nanmean(training[:, columns], axis=0)
        scale = np.nanstd(training[:, columns], axis=0)
        training = (training[:, columns] - centre) / scale
        novel = ((novel[:, columns] - centre) / scale).clip(-_FURTHEST_NOVEL, _FURTHEST_NOVEL)
        good = _mixture_of(training[~(np.abs(training) > _OUTLIER).any(axis=1)])
        # The false calls are first sought where novel calls crowd more than training sites do, then refined.
        suspects = novel
        for _ in range(_ROUNDS):
            scorer = Scorer(Mixture.log10_density, good, _bad_mixture(suspects))
            limit = np.quantile(scorer.scores(training), _BAD_SHARE)
            suspects = novel[scorer.scores(novel) < limit]
        return cls(columns, centre, scale, scorer)

    def log10_ratio(self, values: Floats) -> Floats:
        return self.scorer.scores((values[:, self.columns] - self.centre) / self.scale)

    def culprits(self, values: Floats) -> Ints:
        """The annotation that lies furthest from those of the training sites."""
        distances = np.nan_to_num(np.abs(values[:, self.columns] - self.centre) / self.scale)
        furthest: Ints = self.columns[distances.argmax(axis=1)]
        return furthest
