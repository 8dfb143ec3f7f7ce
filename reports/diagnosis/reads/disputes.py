"""For each error, the allele that is in dispute, and whose side the reads take."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence.pileup import LONGEST_GAP
from giab.columns.arrays import Bools, Floats, Ints, Table, expand_ranges, index_of, marked, run_heads, spread
from giab.genome.reference import BASE_CODES, Stretch
from giab.genome.variants import MISSING, Variants
from giab.vcf.known import edit_keys
from giab.vcf.lines import Genotypes
from integrate.evidence.matched_calls import as_primitives
from integrate.matching.haplotypes import assess_records
from reports.diagnosis.reads.alleles import SURE, GenotypedSites

_RESPELT = 10  # bases by which another spelling of a record may lie off it
_MOST_ALLELES_TRIED = 64
_MOTIF = 7  # bases
_SAME_READS = 15  # bases within which one variant is misaligned as another


@dataclass(frozen=True, eq=False)
class ErrorRecords(Table):
    """Each error's own record, and the bases that it could touch."""

    variants: Variants
    genotypes: Genotypes
    is_false: Bools
    start: Ints
    end: Ints


@dataclass(frozen=True, eq=False)
class Disputes(Table):
    """By error. All are zero where it could not be genotyped: its allele is too long, or has unknown bases."""

    is_genotyped: Bools
    growth: Ints  # of the allele
    slide: Ints  # how far along a repeat it could be moved
    motifs: Ints  # by strand: the bases that are sequenced up to a SNP, with its own, as a number
    truth_copies: Ints
    query_copies: Ints
    read_copies: Ints
    genotype: Ints  # the reads', in the numbers of the error's record; MISSING for an allele that it does not have
    quality: Floats  # of that genotype
    odds_for_truth: Floats  # Phred-scaled, for its genotype against the query's
    rest_is_as_truth: Bools  # the reads agree with it on the site's other alleles
    rest_is_as_query: Bools  # on those, and on the indels beside it
    strands: Ints  # this and the rest are as in `AlleleCounts`
    presence: Floats
    misread_rate: Floats

    @classmethod
    def of(cls, errors: ErrorRecords, found: GenotypedSites) -> Disputes:
        own = _OwnAlleles.of(errors, found)
        rows, site, allele = _disputed_alleles(errors, own, found)
        edits = found.sites.edits[found.sites.alt_edits[site, allele - 1]]
        truth, query, reads = (found.copies(one)[site] for one in (found.by_truth, found.by_query, found.by_reads))
        is_disputed = np.arange(1, found.sites.width) == allele[:, None]
        counts = found.support.counts(site, allele)

        called = found.by_reads[site]
        numbers = np.column_stack([own.number(rows, site, called[:, copy]) for copy in range(2)])
        is_carried = np.where(errors.is_false[rows], query[is_disputed], truth[is_disputed]) > 0
        is_respelt = (numbers == MISSING) & (called == allele[:, None]) & is_carried[:, None]
        numbers = np.where(is_respelt, errors.genotypes.alleles[rows].max(axis=1, keepdims=True).clip(1), numbers)
        genotyped = cls(
            is_genotyped=np.ones(len(rows), bool),
            growth=edits.growth,
            slide=edits.rightmost_end(found.stretch) - edits.end,
            motifs=_motifs(edits.start, found.stretch),
            truth_copies=truth[is_disputed],
            query_copies=query[is_disputed],
            read_copies=reads[is_disputed],
            genotype=np.sort(numbers, axis=1),
            quality=found.quality[site],
            odds_for_truth=found.odds_for_truth()[site],
            rest_is_as_truth=((truth == reads) | is_disputed).all(axis=1),
            rest_is_as_query=((query == reads) | is_disputed).all(axis=1)
            & ~_miscalls_beside(errors[rows], site, found),
            **vars(counts),
        )
        return cls(*(spread(column, rows, len(errors)) for column in vars(genotyped).values()))


def _motifs(positions: Ints, stretch: Stretch) -> Ints:
    before = np.arange(_MOTIF)
    forward, reverse = (BASE_CODES[stretch.at(positions[:, None] + side * before)] & 3 for side in (-1, 1))
    return np.column_stack([codes @ 4**before for codes in (forward, 3 - reverse)])


def _miscalls_beside(errors: ErrorRecords, site: Ints, found: GenotypedSites) -> Bools:
    """Whether the reads are sure that the query has an indel wrong there, at another site than the error's own."""
    is_wrong = ~found.agree(found.by_query, found.by_reads) & (found.quality >= SURE) & ~found.sites.is_snp
    start, end = (np.sort(edge[is_wrong]) for edge in found.spans)
    nearby = np.searchsorted(start, errors.end + _SAME_READS) - np.searchsorted(end, errors.start - _SAME_READS)
    return np.asarray(nearby > is_wrong[site])


@dataclass(frozen=True, eq=False)
class _OwnAlleles(Table):
    """The alleles of the sites that each error's record spells, as it is written."""

    error: Ints
    site: Ints
    allele: Ints
    alt: Ints  # its number in the record

    @classmethod
    def of(cls, errors: ErrorRecords, found: GenotypedSites) -> _OwnAlleles:
        alleles = errors.genotypes.alleles
        called = assess_records(errors.variants, errors.genotypes, alleles.max(axis=1) < 0)[1]
        is_too_long = marked(called.record[called.edits.size > LONGEST_GAP], len(errors))
        called = as_primitives(called[~is_too_long[called.record]], found.stretch)
        site, alt = np.nonzero(found.sites.alt_edits >= 0)
        slot = index_of(edit_keys(called.edits), edit_keys(found.sites.edits)[found.sites.alt_edits[site, alt]])
        called, slot = called[slot >= 0], slot[slot >= 0]
        number = alleles[called.record, called.is_second.astype(int)].clip(1)
        return cls(called.record, site[slot], alt[slot] + 1, number)

    def number(self, error: Ints, site: Ints, allele: Ints) -> Ints:
        """In each error's record."""
        row = index_of(_key(error, site, allele), _key(self.error, self.site, self.allele))
        return np.where(allele == 0, 0, np.append(self.alt, MISSING)[row])


def _key(error: Ints, site: Ints, allele: Ints) -> Ints:
    return error.astype(np.int64) << 36 | site << 4 | allele


def _disputed_alleles(errors: ErrorRecords, own: _OwnAlleles, found: GenotypedSites) -> tuple[Ints, Ints, Ints]:
    """The errors that have one, with its site and allele. It is the longest of the record's own on which the files
    differ; or, if the reads spell the record otherwise, such a one nearby."""
    truth, query = found.copies(found.by_truth), found.copies(found.by_query)
    site, alt = np.nonzero(truth != query)
    start, end = (edge[site] for edge in found.spans)
    order = np.argsort(start, kind="stable")
    first = np.searchsorted(np.maximum.accumulate(end[order]), errors.start - _RESPELT)
    last = np.searchsorted(start[order], errors.end + _RESPELT)
    has_own = np.bincount(own.error, minlength=len(errors)) > 0
    error, rank = expand_ranges(first, np.minimum(last, first + _MOST_ALLELES_TRIED) * has_own)

    is_own = np.arange(len(own) + len(error)) < len(own)
    error = np.append(own.error, error)
    site, alt = np.append(own.site, site[order[rank]]), np.append(own.allele - 1, alt[order[rank]])
    is_carried = np.where(errors.is_false[error], query[site, alt], truth[site, alt]) > 0
    size = found.sites.edits.size[found.sites.alt_edits[site, alt]]
    best = np.lexsort((-size, ~is_own, ~is_carried, truth[site, alt] == query[site, alt], error))
    best = best[run_heads(error[best])]
    return error[best], site[best], alt[best] + 1
