"""The default filters, which apply to the variant calls of every caller."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from callers.annotations import column_of
from callers.calls import Calls
from callers.depth import DepthProfile
from giab.arrays import Bools, Floats
from giab.vcf.header import Field


@dataclass(frozen=True, eq=False)
class _Judged:
    calls: Calls
    is_snp: Bools
    depth: DepthProfile

    def __getitem__(self, annotation: str) -> Floats:
        return self.calls.annotations[:, column_of(annotation)]


@dataclass(frozen=True)
class Filter:
    field: Field
    fails: Callable[[_Judged], Bools]


def _filter(name: str, description: str, fails: Callable[[_Judged], Bools]) -> Filter:
    return Filter(Field("FILTER", name, description), fails)


def _has_het(calls: Calls) -> Bools:
    return np.asarray((calls.genotypes[..., 0] != calls.genotypes[..., 1]).any(axis=1))


def _has_few_alt_reads(site: _Judged) -> Bools:
    genotypes, depths = site.calls.genotypes, site.calls.allele_depths
    het = (genotypes.min(axis=2) == 0) & (genotypes.max(axis=2) > 0)
    ref, alt = (depths[..., 0] * het).sum(axis=1), (depths[..., 1:].sum(axis=2) * het).sum(axis=1)
    few: Bools = site.is_snp & (ref > 3 * alt) & (ref - alt > 3.3 * np.sqrt(ref + alt))
    return few


FILTERS = (
    _filter(
        "StrandBias",
        "OneStrand is above 10, or 25 for an indel",
        lambda site: site["OneStrand"] > np.where(site.is_snp, 10, 25),
    ),
    _filter(
        "HighDepth",
        "A heterozygote far deeper than the evenly covered rest, as in a duplication that the reference lacks",
        lambda site: (site["DP"] > site.depth.excessive) & _has_het(site.calls),
    ),
    _filter(
        "LowMQ", "MQ is below 20, or MQRankSum below -8", lambda site: (site["MQ"] < 20) | (site["MQRankSum"] < -8)
    ),
    _filter("FewAltReads", "A SNP with under a quarter of its heterozygotes' reads, at p < 0.001", _has_few_alt_reads),
    _filter("ReadEnds", "ReadPosRankSum is below -6", lambda site: site["ReadPosRankSum"] < -6),
)


def failed_filters(calls: Calls, is_snp: Bools, depth: DepthProfile) -> Bools:
    """By site and entry of FILTERS."""
    return np.column_stack([entry.fails(_Judged(calls, is_snp, depth)) for entry in FILTERS])
