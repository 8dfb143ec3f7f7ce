"""GIAB's filter for a call set: a record is doubted if any annotation lies in a tail of its concordant records'."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Floats
from giab.vcf.header import Header
from integrate.benchmark.settings import Settings
from integrate.benchmark.tranches import Examples

# GATK's, FreeBayes' and Ion's as GIAB lists them; then bcftools' and our own.
_LOW = ("QD", "PAIRED", "PAIREDR", "MLLD", "GQ")
_HIGH = ("FS", "SOR", "ABP", "EPP", "EPPR", "RPP", "RPPR", "SAP", "SRP", "STB", "RBI", "OneStrand")
_BOTH = ("BaseQRankSum", "ClippingRankSum", "MQRankSum", "ReadPosRankSum", "RPBZ", "MQBZ", "BQBZ", "DP")
_SNPS_ONLY = ("SOR", "SAP", "SRP")
_FEWEST_VALUES = 100


def annotations_in(header: Header) -> tuple[str, ...]:
    declared = header.declared("INFO")
    return tuple(name for name in (*_LOW, *_HIGH, *_BOTH) if name in declared or name in ("GQ", "DP"))


@dataclass(frozen=True, eq=False)
class Cutoffs:
    limits: Floats  # by indel or SNP, then low or high, then annotation

    @classmethod
    def fit(cls, examples: Examples, annotations: Sequence[str], settings: Settings) -> Cutoffs:
        limits = np.empty((2, 2, len(annotations)))
        limits[:, 0], limits[:, 1] = -np.inf, np.inf
        for is_snp, (low, high) in enumerate(limits):
            values = examples.values[examples.concordant & (examples.kind == is_snp)]
            usable = (np.isfinite(values).sum(axis=0) > _FEWEST_VALUES) & (is_snp or ~np.isin(annotations, _SNPS_ONLY))
            for column in np.flatnonzero(usable).tolist():
                name = annotations[column]
                tail = settings.filtered_share / usable.sum() / (1 + (name in _BOTH))
                least, most = np.nanquantile(values[:, column], [tail, 1 - tail])
                low[column], high[column] = -np.inf if name in _HIGH else least, np.inf if name in _LOW else most
        return cls(limits)

    @property
    def untrained(self) -> list[str]:
        return [name for name, own in zip(("indels", "SNPs"), self.limits, strict=True) if np.isinf(own).all()]

    def exceeded(self, values: Floats, is_snp: Bools) -> Bools:
        limits = self.limits[is_snp.astype(int)]
        return np.asarray(((values < limits[:, 0]) | (values > limits[:, 1])).any(axis=1))
