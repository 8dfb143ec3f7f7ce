"""How unusual each dataset's evidence is at each site, for each kind of bias.

A tranche of 99 means that 99% of the concordant training sites look more ordinary. There is one Gaussian for each
dataset, class of site and bias. Where there are too few training sites, plain rules give 0 or 100.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.annotations import column_of
from callers.genotypes import genotype_alleles
from giab.arrays import Array, Bools, Floats, Ints, rank_in_run, run_heads
from giab.table import Table
from integrate.biases import BIASES, Feature
from integrate.evidence import Evidence, Votes
from integrate.settings import Settings
from integrate.tally import Tally

CLASSES = ("homozygous indels", "heterozygous indels", "homozygous SNPs", "heterozygous SNPs")


def _class_of(is_snp: Bools, het: Bools) -> Ints:
    number: Ints = 2 * is_snp + het
    return number


@dataclass(frozen=True, eq=False)
class TrainingSites(Table):
    site_class: Ints
    priority: Array  # a hash of the position: keeping the lowest gives the same sample however the work was split
    annotations: Floats  # by site, dataset and annotation
    supports: Bools  # by site and dataset

    @classmethod
    def of(cls, evidence: Evidence, wanted: Bools, settings: Settings) -> TrainingSites:
        votes = evidence.votes
        tally = Tally.of(votes, votes.depth > 0, settings)
        priority = evidence.sites.variants.position.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        sites = cls(_class_of(votes.is_snp, tally.het), priority, votes.annotations, tally.yes)
        return sites[wanted & tally.is_training_site(settings)]

    def thinned(self, most: int) -> TrainingSites:
        order = np.lexsort((self.priority, self.site_class))
        return self[order[rank_in_run(run_heads(self.site_class[order])) < most]]


def _values(annotations: Floats, features: Sequence[Feature]) -> Floats:
    return annotations[:, [column_of(feature.name) for feature in features]].astype(np.float64)


@dataclass(frozen=True, eq=False)
class _PlainRules:
    features: Sequence[Feature]

    def tranches(self, annotations: Floats) -> Floats:
        values = _values(annotations, self.features)
        low, high = np.array([(feature.low, feature.high) for feature in self.features]).T
        return np.where(((values < low) | (values > high)).any(axis=1), 100.0, 0.0)


@dataclass(frozen=True, eq=False)
class _Gaussian:
    features: Sequence[Feature]
    mean: Floats
    precision: Floats
    percentiles: Floats  # of the training sites' distances, in steps of 0.1

    @classmethod
    def fit(cls, annotations: Floats, features: Sequence[Feature]) -> _Gaussian:
        values = _values(annotations, features)
        known = np.isfinite(values)
        mean = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        centred = np.where(known, values - mean, 0)
        floor = np.where(known.any(axis=0), [feature.resolution**2 for feature in features], 1e12)
        precision = np.linalg.inv(centred.T @ centred / len(values) + np.diag(floor))
        distances = cls(features, mean, precision, np.zeros(0)).distances(annotations)
        return cls(features, mean, precision, np.quantile(distances, np.arange(1, 1001) / 1000))

    def distances(self, annotations: Floats) -> Floats:
        """Squared Mahalanobis distances. An undefined annotation counts as average."""
        centred = np.nan_to_num(_values(annotations, self.features) - self.mean)
        squared: Floats = np.einsum("si,ij,sj->s", centred, self.precision, centred).round(9)
        return squared

    def tranches(self, annotations: Floats) -> Floats:
        return np.searchsorted(self.percentiles, self.distances(annotations)) / 10


@dataclass(frozen=True, eq=False)
class TrancheModels:
    models: dict[tuple[int, int], list[_Gaussian | _PlainRules]]  # by dataset and class, then bias
    untrained: list[tuple[int, int]]

    @classmethod
    def fit(cls, training: TrainingSites | None, datasets: int, settings: Settings) -> TrancheModels:
        fitted = cls({}, [])
        for dataset, site_class in np.ndindex(datasets, len(CLASSES)):
            features = [bias.het if site_class % 2 else bias.hom for bias in BIASES]
            rows = (
                None
                if training is None
                else training[(training.site_class == site_class) & training.supports[:, dataset]]
            )
            if rows is None or len(rows) < settings.fewest_training_sites:
                fitted.untrained.append((dataset, site_class))
                fitted.models[dataset, site_class] = [_PlainRules(one) for one in features]
            else:
                fitted.models[dataset, site_class] = [
                    _Gaussian.fit(rows.annotations[:, dataset], one) for one in features
                ]
        return fitted

    def tranches(self, votes: Votes) -> Floats:
        """By site, dataset and bias. Each dataset is judged as the genotype that it calls itself."""
        called = genotype_alleles(votes.allele_depths.shape[2])[votes.likelihoods.argmin(axis=2)]
        classes = _class_of(votes.is_snp[:, None], called[..., 0] != called[..., 1])
        tranches = np.zeros((*votes.depth.shape, len(BIASES)))
        for (dataset, site_class), models in self.models.items():
            rows = np.flatnonzero(classes[:, dataset] == site_class)
            for bias, model in enumerate(models):
                tranches[rows, dataset, bias] = model.tranches(votes.annotations[rows, dataset])
        return tranches
