"""The default filters, which apply to the variant calls of every caller."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from callers.annotations import column_of
from callers.calls import NO_PHASE, Calls
from callers.evidence.depth import DepthProfile
from callers.sites import Sites
from giab.columns.arrays import Bools, Floats, Ints, run_heads
from giab.genome.reference import Stretch
from giab.vcf.header import Field

_WIDEST_GAP_IN_AN_ALLELE = 5  # bases, between the repeats of its parts
_NOT_CHANCE = 3.3  # standard deviations, for p < 0.001. A bias is judged by its size; this only spares a few reads.


@dataclass(frozen=True, eq=False)
class _CalledSites:
    calls: Calls
    is_snp: Bools
    depth: DepthProfile

    def __getitem__(self, annotation: str) -> Floats:
        return self.calls.annotations[:, column_of(annotation)]


@dataclass(frozen=True)
class Filter:
    field: Field
    fails: Callable[[_CalledSites], Bools]


def _filter(name: str, description: str, fails: Callable[[_CalledSites], Bools]) -> Filter:
    return Filter(Field("FILTER", name, description), fails)


def _has_het(calls: Calls) -> Bools:
    return np.asarray((calls.genotypes[..., 0] != calls.genotypes[..., 1]).any(axis=1))


def _has_few_alt_reads(site: _CalledSites) -> Bools:
    genotypes, depths = site.calls.genotypes, site.calls.allele_depths
    het = (genotypes.min(axis=2) == 0) & (genotypes.max(axis=2) > 0)
    ref = (depths[..., 0] * het).sum(axis=1)
    alt = (depths[..., 1:].sum(axis=2) * het).sum(axis=1)
    few: Bools = site.is_snp & (ref > 3 * alt) & (ref - alt > _NOT_CHANCE * np.sqrt(ref + alt))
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
    _filter("LowMQ", "MQ is below 20", lambda site: site["MQ"] < 20),
    _filter(
        "FewAltReads",
        "A heterozygous SNP whose ALT is in under a quarter of the reads, at p < 0.001",
        _has_few_alt_reads,
    ),
    _filter(
        "ReadEnds",
        "A SNP whose ReadPosRatio is below 0.2, and ReadPosRankSum below -3.3",
        lambda site: site.is_snp & (site["ReadPosRatio"] < 0.2) & (site["ReadPosRankSum"] < -_NOT_CHANCE),
    ),
)


def failed_filters(calls: Calls, is_snp: Bools, depth: DepthProfile) -> Bools:
    """By site and entry of FILTERS."""
    return np.column_stack([entry.fails(_CalledSites(calls, is_snp, depth)) for entry in FILTERS])


def leading_parts(sites: Sites, calls: Calls, stretch: Stretch) -> Ints:
    """For each site, the one whose filters it takes: the surest part of its complex allele, or else itself.

    The parts of an allele lie close together and have the same carriers, on the same haplotypes. Passing some and
    failing others would leave a haplotype that no read has.
    """
    start, end = sites.spans(stretch)
    rows = np.arange(len(sites))
    carries = calls.genotypes > 0
    is_het = carries[..., 0] != carries[..., 1]
    # Among many samples, some carriers have too few reads to phase. The sharing of their genotypes is proof enough.
    is_unproven = (is_het & (calls.phase_set == NO_PHASE)).any(axis=1) & (carries.any(axis=2).sum(axis=1) == 1)
    alone = np.where(is_unproven | ~carries.any(axis=(1, 2)), rows, -1)
    by_sample = 4 * calls.phase_set * is_het + 2 * carries[..., 0] + carries[..., 1]
    haplotypes = np.unique(np.column_stack([alone, by_sample]), axis=0, return_inverse=True)[1]

    order = np.lexsort((start, haplotypes))
    start, end = ((haplotypes << 32) + edge for edge in (start, end))
    reach = np.maximum.accumulate(end[order]) + _WIDEST_GAP_IN_AN_ALLELE
    allele = np.empty(len(sites), np.int64)
    allele[order] = np.cumsum(start[order] > np.append(-1, reach)[:-1]) - 1
    surest_first = np.lexsort((-calls.quality, allele))
    return surest_first[run_heads(allele[surest_first])][allele]
