"""Counting the reads for and against one allele of a site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.evidence.observations import Observations
from callers.evidence.pileup import Pileup
from callers.evidence.skipped_reads import counts_towards_genotypes
from callers.genotypes import PHRED_PER_NAT, error_rate
from callers.reads.fitting import Fitted
from callers.sites import Sites
from callers.window import Window
from giab.columns.arrays import (
    Bools,
    Bytes,
    Floats,
    Ints,
    Table,
    expand_ranges,
    group_offsets,
    group_sums,
    index_of,
)
from giab.genome.reference import N
from giab.genome.variants import Edits
from giab.vcf.known import edit_keys
from reports.diagnosis.reads.sample import genotyper_of

REF, ALLELE, OTHER = range(3)  # the rows of a table of counts; its columns are the forward and the reverse strand
_SHARES = np.array([0.05, 0.1, 0.2, 0.5])  # of the reads, that an allele which is there at all may have
_LEAST_SNP_RATE, _LEAST_GAP_RATE = 1e-4, 2e-3  # at which reads mimic an allele, whatever their qualities say


@dataclass(frozen=True, eq=False)
class SiteFragments(Table):
    """A row for each site and fragment over it."""

    site: Ints
    pool: Ints
    reverse: Bools
    is_placed: Bools  # surely enough to count towards a genotype
    base: Bytes  # as the read is aligned
    miscall: Floats  # the chance that an error would give that base
    favoured: Ints  # the allele, by the genotyper; negative for none

    @classmethod
    def of(cls, seen: Observations, window: Window, pool: int) -> SiteFragments:
        is_placed = counts_towards_genotypes(window.samples[0])[seen.read]
        miscall = error_rate(np.minimum(seen.quality, seen.mapq)) / 3
        favoured = np.where(seen.used, seen.allele, -1)
        return cls(seen.site, np.full(len(seen), pool), seen.reverse, is_placed, seen.base, miscall, favoured)


@dataclass(frozen=True, eq=False)
class AlleleCounts(Table):
    strands: Ints  # a table of counts
    presence: Floats  # Phred-scaled odds that some molecules have the allele, against its reads being errors
    misread_rate: Floats  # the share of reads that would show it by error


@dataclass(frozen=True, eq=False)
class Support:
    sites: Sites
    allele_bases: Bytes
    genotypes: Ints  # the reads'
    fragments: SiteFragments  # sorted by site
    misread_rates: Floats  # by pool and edit
    aligned_gaps: Ints  # by edit and strand: the reads whose own alignments have it

    @classmethod
    def of(
        cls, pools: Sequence[tuple[Fitted, Window]], sites: Sites, seen: Sequence[Observations], genotypes: Ints
    ) -> Support:
        windows = [window for _, window in pools]
        fragments = SiteFragments.concat([SiteFragments.of(one, windows[n], n) for n, one in enumerate(seen)])
        return cls(
            sites,
            sites.allele_bases(windows[0].stretch),
            genotypes,
            fragments[np.argsort(fragments.site, kind="stable")],
            np.array([genotyper_of(pool).misread_rates(window, 0, sites.edits) for pool, window in pools]),
            np.sum([_aligned_gaps(window.pileups[0], sites.edits) for window in windows], axis=0),
        )

    def counts(self, site: Ints, allele: Ints) -> AlleleCounts:
        """Where the genotyper takes an allele for an error, it gives that allele's reads to another. They are counted
        as they are aligned instead, since that is what the caller saw."""
        offsets = group_offsets(self.fragments.site, len(self.sites))
        row, fragment = expand_ranges(offsets[site], offsets[site + 1])
        reads = self.fragments[fragment]
        edit = self.sites.alt_edits[site, allele - 1]
        is_snp = self.sites.edits.is_snp[edit]
        is_denied = (self.genotypes[site] != allele[:, None]).all(axis=1)

        def table(is_counted: Bools, is_ref: Bools, has_allele: Bools) -> Ints:
            cells = 6 * row + 2 * np.select([is_ref, has_allele], [REF, ALLELE], OTHER) + reads.reverse
            return np.bincount(cells[is_counted], minlength=6 * len(site)).reshape(-1, 3, 2)

        has_base = is_snp[row] & (reads.base == self.allele_bases[site, allele][row])
        by_bases = table(reads.is_placed & (reads.base != N), reads.base == self.allele_bases[site, 0][row], has_base)
        strands = table(reads.favoured >= 0, reads.favoured == 0, reads.favoured == allele[row])
        rows, donor = np.arange(len(site)), np.where(self.genotypes[site, 0] == 0, REF, OTHER)
        slipped = (self.aligned_gaps[edit] - strands[:, ALLELE]).clip(0, strands[rows, donor]) * is_denied[:, None]
        strands[:, ALLELE] += slipped
        strands[rows, donor] -= slipped

        rate = np.where(
            is_snp[row],
            reads.miscall.clip(_LEAST_SNP_RATE, 0.5),
            self.misread_rates[reads.pool, edit[row]].clip(_LEAST_GAP_RATE, 0.5),
        )
        odds = np.select(
            [reads.favoured == allele[row], reads.favoured >= 0], [(1 - rate) / rate, rate / (1 - rate)], 1
        )
        fits = [group_sums(row, np.log1p(share * (odds - 1)), len(site)) for share in _SHARES]
        return AlleleCounts(
            np.where((is_snp & is_denied)[:, None, None], by_bases, strands),
            PHRED_PER_NAT * np.max(fits, axis=0),
            self.misread_rates.min(axis=0)[edit],
        )


def _aligned_gaps(pileup: Pileup, edits: Edits) -> Ints:
    by_strand = np.column_stack([pileup.gap_reads - pileup.gap_reverse_reads, pileup.gap_reverse_reads])
    return np.vstack([by_strand, [0, 0]])[index_of(edit_keys(edits), edit_keys(pileup.gaps))]
