"""Site annotations. Each is declared here once; VCF headers, INFO fields and the bias models derive from this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.evidence.observations import NO_ALLELE, Observations
from callers.genotypes import PHRED_PER_NAT
from callers.sites import Sites
from giab.columns.arrays import Array, Bools, Floats, Ints, expand_ranges, group_sums, ratio, run_heads
from giab.genome.reference import Stretch
from giab.genome.repeats import homopolymer_runs
from giab.vcf.header import Field

_LARGEST_TABLE = 400
_HOM_SHARE, _STRAY_SHARE = 0.95, 0.005  # of ALT reads: in a homozygote, and on a strand that does not misread


def rank_sum_z(site: Ints, values: Array, is_alt: Bools, sites: int) -> Floats:
    """Mann-Whitney z of the ALT reads' whole-number values against the rest; negative when they are lower."""
    keys = np.sort((site.astype(np.int64) << 33) + (values.astype(np.int64) << 1) + is_alt)
    site = keys >> 33
    is_alt = keys & 1
    heads = run_heads(keys >> 1)
    tie = np.cumsum(heads) - 1
    first = np.flatnonzero(heads)
    tied = np.bincount(tie)
    total = np.bincount(site, minlength=sites)
    alt = group_sums(site, is_alt, sites)
    rank = (first + (tied + 1) / 2)[tie] - (np.cumsum(total) - total)[site]
    excess = group_sums(site, rank * is_alt, sites) - alt * (total + 1) / 2
    ties = ratio(group_sums(site[first], tied**3.0 - tied, sites), total * (total - 1.0))
    spread = np.sqrt(np.maximum(alt * (total - alt) * (total + 1 - ties) / 12, 0))
    return np.where((alt > 0) & (alt < total), np.nan_to_num(ratio(excess, spread)), np.nan)


def fisher_phred(tables: Ints) -> Floats:
    """Phred-scaled two-sided p of Fisher's exact test for rows of (a, b, c, d). Large tables are scaled down."""
    total = tables.sum(axis=1, keepdims=True)
    a, b, c, d = np.where(total > _LARGEST_TABLE, tables * (_LARGEST_TABLE // 2) // np.maximum(total, 1), tables).T
    log_factorial = np.append(0, np.cumsum(np.log(np.arange(1, _LARGEST_TABLE + 1))))
    row, shift = expand_ranges(-np.minimum(a, d), np.minimum(b, c) + 1)

    def log_weight(*cells: Ints) -> Floats:
        weight: Floats = -np.sum([log_factorial[cell] for cell in cells], axis=0)
        return weight

    odds = np.exp(
        log_weight(a[row] + shift, b[row] - shift, c[row] - shift, d[row] + shift) - log_weight(a, b, c, d)[row]
    )
    as_extreme = group_sums(row, odds * (odds <= 1 + 1e-7), len(tables))
    return PHRED_PER_NAT * np.log(group_sums(row, odds, len(tables)) / as_extreme)


def strand_odds_ratio(tables: Ints) -> Floats:
    """GATK's SOR, for rows of REF forward, REF reverse, ALT forward and ALT reverse.

    >>> strand_odds_ratio(np.array([[9, 9, 9, 9], [9, 9, 9, 0]])).round(2).tolist()
    [0.69, 4.62]
    """
    a, b, c, d = (tables + 1.0).T
    odds = a * d / (b * c)
    score: Floats = np.log((odds + 1 / odds) * np.minimum(a / b, b / a) / np.minimum(c / d, d / c))
    return score


def one_strand_phred(tables: Ints, alt_copies: Ints) -> Floats:
    """How much likelier the reads of the samples with an ALT are if one strand misreads the site, at any rate, than
    under their genotypes. Unlike Fisher's test, it asks whether the other strand shows the ALT at all."""
    carriers = tables * (alt_copies > 0)[..., None]
    # In a long repeat, many of a homozygote's reads favour the reference on both strands.
    shown = (tables[..., 2:].sum(axis=2) / np.maximum(tables.sum(axis=2), 1)).clip(0.5, _HOM_SHARE)
    share = np.where(alt_copies > 1, shown, 0.5)
    as_called = (carriers[..., :2].sum(axis=2) * np.log1p(-share) + carriers[..., 2:].sum(axis=2) * np.log(share)).sum(
        1
    )
    refs, alts = carriers.sum(axis=1).reshape(-1, 2, 2).transpose(1, 2, 0)
    log_factorial = np.append(0, np.cumsum(np.log(np.arange(1, (refs + alts).max(initial=0) + 2))))
    misread = log_factorial[refs] + log_factorial[alts] - log_factorial[refs + alts + 1]
    clean = refs * np.log1p(-_STRAY_SHARE) + alts * np.log(_STRAY_SHARE)
    as_error = np.logaddexp(misread[0] + clean[1], misread[1] + clean[0]) - np.log(2)
    # An odd share on one strand is no bias by itself: at least half of the evidence must be the other's lack of it.
    lacking = (clean - (refs + alts) * np.log(0.5)).max(axis=0)
    odds: Floats = np.maximum(PHRED_PER_NAT * np.minimum(as_error - as_called, 2 * lacking), 0)
    return odds


@dataclass(frozen=True, eq=False)
class SiteReads:
    """What annotations are made from: all samples' observations, and the calls that were made on them."""

    by_sample: Sequence[Observations]
    alleles: Sites
    stretch: Stretch
    genotypes: Ints
    allele_depths: Ints
    depth: Ints
    quality: Floats

    @property
    def sites(self) -> int:
        return len(self.quality)

    @cached_property
    def seen(self) -> Observations:
        return Observations.concat(self.by_sample)

    @cached_property
    def informative(self) -> Ints:
        """The rows of `seen` that favour an allele."""
        return np.flatnonzero(self.seen.used & (self.seen.allele != NO_ALLELE))

    @cached_property
    def strand_tables(self) -> Ints:
        """By site and sample: reference forward, reference reverse, ALT forward, ALT reverse."""
        cells = (
            (4 * seen.site + 2 * (seen.allele > 0) + seen.reverse)[seen.used & (seen.allele != NO_ALLELE)]
            for seen in self.by_sample
        )
        return np.stack([np.bincount(one, minlength=4 * self.sites).reshape(-1, 4) for one in cells], axis=1)

    @cached_property
    def called_depths(self) -> Ints:
        """By site and sample: the reads of the genotype's first and of its second allele."""
        return np.take_along_axis(self.allele_depths, np.maximum(self.genotypes, 0), 2)

    @property
    def het(self) -> Bools:
        differ: Bools = self.genotypes[..., 0] != self.genotypes[..., 1]
        return differ

    def mean(self, values: Array, counted: Bools | None = None) -> Floats:
        weight = np.ones(len(values)) if counted is None else counted
        return ratio(
            group_sums(self.seen.site, values * weight, self.sites), group_sums(self.seen.site, weight, self.sites)
        )

    def rank_sum(self, values: Array) -> Floats:
        rows = self.informative
        return rank_sum_z(self.seen.site[rows], values[rows], self.seen.allele[rows] > 0, self.sites)


@dataclass(frozen=True)
class Annotation:
    field: Field
    compute: Callable[[SiteReads], Array]


ANNOTATIONS: dict[str, Annotation] = {}
_Formula = Callable[[SiteReads], Array]


def _annotation(name: str, description: str, kind: str = "Float") -> Callable[[_Formula], _Formula]:
    def declare(compute: _Formula) -> _Formula:
        ANNOTATIONS[name] = Annotation(Field("INFO", name, description, type=kind), compute)
        return compute

    return declare


def annotate(reads: SiteReads) -> Floats:
    return np.column_stack([entry.compute(reads) for entry in ANNOTATIONS.values()]).astype(np.float32)


def column_of(name: str) -> int:
    return list(ANNOTATIONS).index(name)


@_annotation("DP", "Fragments over the site, whatever their quality", "Integer")
def _depth(reads: SiteReads) -> Array:
    return np.bincount(reads.seen.site, minlength=reads.sites)


@_annotation("QD", "QUAL divided by the depth of the samples that have an ALT")
def _quality_by_depth(reads: SiteReads) -> Array:
    return ratio(reads.quality, (reads.depth * (reads.genotypes.max(axis=2) > 0)).sum(axis=1))


@_annotation("FS", "Phred-scaled p of Fisher's test for strand bias")
def _fisher_strand(reads: SiteReads) -> Array:
    return fisher_phred(reads.strand_tables.sum(axis=1))


@_annotation("SOR", "Symmetric odds ratio for strand bias")
def _strand_odds_ratio(reads: SiteReads) -> Array:
    return strand_odds_ratio(reads.strand_tables.sum(axis=1))


@_annotation("OneStrand", "Phred-scaled odds that the ALT reads are an error of one strand, not the called genotypes")
def _one_strand(reads: SiteReads) -> Array:
    return one_strand_phred(reads.strand_tables, (reads.genotypes > 0).sum(axis=2))


@_annotation("HaplotypeScore", "Mismatches within 10 bases that a sample's two commonest haplotypes leave unexplained")
def _haplotype_score(reads: SiteReads) -> Array:
    return ratio(group_sums(reads.seen.site, reads.seen.misfit, reads.sites), (reads.depth > 0).sum(axis=1))


@_annotation(
    "HRun", "Longer run, in the reference on either side, of the base that the commonest ALT adds or drops", "Integer"
)
def _homopolymer_run(reads: SiteReads) -> Array:
    alt = reads.allele_depths.sum(axis=1)[:, 1:].argmax(axis=1)
    edit = reads.alleles.alt_edits[np.arange(reads.sites), alt]
    runs = np.full(reads.sites, np.nan)
    runs[edit >= 0] = homopolymer_runs(reads.alleles.edits[edit[edit >= 0]], reads.stretch)
    return runs


@_annotation("MQ", "Root mean square mapping quality")
def _mapping_quality(reads: SiteReads) -> Array:
    return np.sqrt(reads.mean(reads.seen.mapq**2))


@_annotation("MQ0Fraction", "Share of reads with mapping quality 0")
def _unplaced_share(reads: SiteReads) -> Array:
    return reads.mean(reads.seen.mapq == 0)


@_annotation("MQRankSum", "Rank-sum z of ALT against REF reads' mapping quality")
def _mapping_rank_sum(reads: SiteReads) -> Array:
    return reads.rank_sum(reads.seen.mapq)


@_annotation("BaseQRankSum", "Rank-sum z of ALT against REF reads' base quality")
def _quality_rank_sum(reads: SiteReads) -> Array:
    return reads.rank_sum(reads.seen.quality)


@_annotation("ReadPosRankSum", "Rank-sum z of ALT against REF reads' distance from the nearer read end")
def _position_rank_sum(reads: SiteReads) -> Array:
    return reads.rank_sum(reads.seen.end_distance)


@_annotation("ReadPosEndDist", "Mean distance from the nearer aligned end of the read")
def _end_distance(reads: SiteReads) -> Array:
    return reads.mean(reads.seen.end_distance)


@_annotation("NBQ", "Mean base quality within 5 bases, in the reads that show an ALT")
def _nearby_quality(reads: SiteReads) -> Array:
    return reads.mean(reads.seen.nearby_quality, reads.seen.allele > 0)


@_annotation("ABHet", "In heterozygotes, the first allele's share of the two alleles' reads")
def _het_balance(reads: SiteReads) -> Array:
    depths = (reads.called_depths * reads.het[..., None]).sum(axis=1)
    return ratio(depths[:, 0], depths.sum(axis=1))


@_annotation("ABHom", "In homozygotes, the called allele's share of its own and the commonest other allele's reads")
def _hom_balance(reads: SiteReads) -> Array:
    is_called = np.arange(reads.allele_depths.shape[2]) == reads.genotypes[..., :1]
    called = (reads.called_depths[..., 0] * ~reads.het).sum(axis=1)
    return ratio(called, called + ((reads.allele_depths * ~is_called).max(axis=2) * ~reads.het).sum(axis=1))


@_annotation("OND", "Share of reads that fit neither allele of their sample's genotype")
def _off_genotype_share(reads: SiteReads) -> Array:
    fitting = reads.called_depths[..., 0] + reads.called_depths[..., 1] * reads.het
    return 1 - ratio(fitting.sum(axis=1), reads.depth.sum(axis=1))


@_annotation("ReadPosRatio", "Mean distance from the nearer read end, of the ALT reads over that of the REF reads")
def _position_ratio(reads: SiteReads) -> Array:
    seen = reads.seen
    of_alt, of_ref = (reads.mean(seen.end_distance + 1, seen.used & own) for own in (seen.allele > 0, seen.allele == 0))
    return ratio(of_alt, of_ref)
