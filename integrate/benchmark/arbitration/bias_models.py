"""How unusual each source is at each site, for each kind of bias.

A tranche of 99 means that 99% of the concordant training sites look more ordinary. Reads have one Gaussian for each
source, class of site and bias; where there are too few training sites, fixed thresholds give 0 or 100. A call set has
GIAB's filter: a record is doubted if any annotation lies in a tail of its concordant records'.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.annotations import column_of
from giab.columns.arrays import Array, Bools, Floats, Ints, Table, rank_in_run, run_heads
from integrate.benchmark.biases import (
    BAD_IF_EITHER,
    BAD_IF_HIGH,
    BAD_IF_LOW,
    BIASES,
    SNPS_ONLY,
    WORST_TRANCHE,
    Bias,
    Feature,
)
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.settings import Settings
from integrate.evidence.matched_calls import GENOTYPES
from integrate.gaussian_tranches import Mixture, Scorer, tranche_limits, tranche_numbers

CLASSES = ("homozygous indels", "heterozygous indels", "homozygous SNPs", "heterozygous SNPs")
_FEWEST_WORST = 10  # calls on which a bad model is fitted
_STEPS_PER_PERCENT = 10
_SHARES = np.arange(1, 100 * _STEPS_PER_PERCENT + 1) / (100 * _STEPS_PER_PERCENT)
_SCORE_DECIMALS = 6  # so that equal annotations tie, whatever the rounding of the arithmetic
_GOLDEN_RATIO_HASH = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Examples(Table):
    """One source's variant calls, with their annotations."""

    kind: Ints
    priority: Array  # a hash of the position: keeping the lowest gives the same sample however the work was split
    values: Floats
    concordant: Bools

    @classmethod
    def of(cls, kind: Ints, position: Ints, values: Floats, concordant: Bools) -> Examples:
        return cls(kind, position.astype(np.uint64) * _GOLDEN_RATIO_HASH, values, concordant)

    @classmethod
    def empty(cls, annotations: int) -> Examples:
        nothing = np.zeros(0, np.int64)
        return cls.of(nothing, nothing, np.zeros((0, annotations), np.float32), np.zeros(0, bool))

    def thinned(self, most: int) -> Examples:
        order = np.lexsort((self.priority, self.kind))
        return self[order[rank_in_run(run_heads(self.kind[order])) < most]]


def classes_of(genotypes: DatasetGenotypes, is_snp: Bools) -> Ints:
    """By site and source: the entry of CLASSES for the genotype that it calls itself."""
    number: Ints = 2 * is_snp[:, None] + (GENOTYPES[:, 0] != GENOTYPES[:, 1])[genotypes.best]
    return number


def _values(annotations: Floats, features: Sequence[Feature]) -> Floats:
    return annotations[:, [column_of(feature.name) for feature in features]].astype(np.float64)


def _plain_limits(features: Sequence[Feature]) -> Floats:
    return np.array([(feature.low, feature.high) for feature in features]).T


@dataclass(frozen=True, eq=False)
class _PlainRules:
    features: Sequence[Feature]

    def tranches(self, annotations: Floats) -> Floats:
        values = _values(annotations, self.features)
        low, high = _plain_limits(self.features)
        return np.where(((values < low) | (values > high)).any(axis=1), float(WORST_TRANCHE), 0.0)


@dataclass(frozen=True, eq=False)
class _BiasModel:
    features: Sequence[Feature]
    scorer: Scorer
    limits: Floats  # of the tranches, by `_SHARES`

    @classmethod
    def fit(cls, examples: Examples, bias: Bias, features: Sequence[Feature], one_sided: bool) -> _BiasModel:
        values = _values(examples.values, features)
        training = values[examples.concordant]
        good = Mixture.single(training, np.diag([one.resolution**2 for one in features]))
        if one_sided:
            bad_if_low, bad_if_high = np.isfinite(_plain_limits(features)).astype(int)
            scorer = Scorer(Mixture.closeness, good, harmless_side=bad_if_low - bad_if_high)
        else:
            count = max(_FEWEST_WORST, int(bias.worst_share * len(values)))
            worst = np.argsort(good.closeness(values), kind="stable")[:count]
            # No narrower than the good model, so that a site far from both never looks good.
            bad = Mixture.single(values[worst], good.covariances[0])
            scorer = Scorer(Mixture.closeness, good, bad)
        return cls(features, scorer, tranche_limits(scorer.scores(training).round(_SCORE_DECIMALS), _SHARES))

    def tranches(self, annotations: Floats) -> Floats:
        scores = self.scorer.scores(_values(annotations, self.features)).round(_SCORE_DECIMALS)
        return tranche_numbers(self.limits, scores) / _STEPS_PER_PERCENT


@dataclass(frozen=True, eq=False)
class BiasModels:
    """Of one source of reads."""

    models: list[list[_BiasModel | _PlainRules]]  # by class, then bias

    @classmethod
    def fit(cls, examples: Examples, settings: Settings) -> BiasModels:
        def model(own: Examples, bias: Bias, het: int) -> _BiasModel | _PlainRules:
            features = [one for one in (bias.het if het else bias.hom) if one.in_paper or settings.one_sided_models]
            if own.concordant.sum() < settings.fewest_training_sites:
                return _PlainRules(features)
            return _BiasModel.fit(own, bias, features, settings.one_sided_models)

        models = []
        for kind in range(len(CLASSES)):
            own = examples[examples.kind == kind]
            models.append([model(own, bias, het=kind % 2) for bias in BIASES])
        return cls(models)

    @property
    def untrained(self) -> list[str]:
        return [name for name, own in zip(CLASSES, self.models, strict=True) if isinstance(own[0], _PlainRules)]

    def tranches(self, classes: Ints, annotations: Floats) -> Floats:
        """By site and bias."""
        tranches = np.zeros((len(classes), len(BIASES)))
        for kind, models in enumerate(self.models):
            own = annotations[classes == kind]
            tranches[classes == kind] = np.column_stack([model.tranches(own) for model in models])
        return tranches


_FEWEST_VALUES = 100


@dataclass(frozen=True, eq=False)
class Cutoffs:
    limits: Floats  # by indel or SNP, then low or high, then annotation
    annotations: Sequence[str]

    @classmethod
    def fit(cls, examples: Examples, annotations: Sequence[str], settings: Settings) -> Cutoffs:
        limits = np.empty((2, 2, len(annotations)))
        limits[:, 0], limits[:, 1] = -np.inf, np.inf
        for is_snp, (low, high) in enumerate(limits):
            values = examples.values[examples.concordant & (examples.kind == is_snp)]
            usable = (np.isfinite(values).sum(axis=0) > _FEWEST_VALUES) & (is_snp or ~np.isin(annotations, SNPS_ONLY))
            for column in np.flatnonzero(usable).tolist():
                name = annotations[column]
                tails = 2 if name in BAD_IF_EITHER else 1
                tail = settings.filtered_share / usable.sum() / tails
                least, most = np.nanquantile(values[:, column], [tail, 1 - tail])
                low[column] = -np.inf if name in BAD_IF_HIGH else least
                high[column] = np.inf if name in BAD_IF_LOW else most
        return cls(limits, annotations)

    @property
    def untrained(self) -> list[str]:
        return [name for name, own in zip(("indels", "SNPs"), self.limits, strict=True) if np.isinf(own).all()]

    def exceeded(self, values: Floats, is_snp: Bools) -> Bools:
        limits = self.limits[is_snp.astype(int)]
        return np.asarray(((values < limits[:, 0]) | (values > limits[:, 1])).any(axis=1))
