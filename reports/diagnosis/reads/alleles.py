"""The alleles near the errors, and the genotypes that the reads, the truth and the query give them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.evidence.pileup import LONGEST_GAP
from callers.genotypes import genotype_index, margin
from callers.reads.fitting import Fitted
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.columns.arrays import Bools, Floats, Ints
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from integrate.evidence.matched_calls import ALLELES, GENOTYPES, MatchedCalls, proposed_by
from reports.diagnosis.reads.nearby_calls import NearbyCalls
from reports.diagnosis.reads.sample import genotyper_of
from reports.diagnosis.reads.support import Support

SURE = 20  # Phred
_NEVER_DROPPED = 1e9  # evidence, where a site has too many alleles


@dataclass(frozen=True, eq=False)
class GenotypedSites:
    """Every allele near the errors that the truth, the query or the reads have. Genotypes are sorted pairs."""

    stretch: Stretch
    sites: Sites
    by_reads: Ints
    likelihoods: Floats  # Phred-scaled, by site and genotype
    by_truth: Ints  # this and the next are spelt as the reads' are, where they come to the same haplotypes
    by_query: Ints
    support: Support
    alleles_only: bool

    @classmethod
    def of(
        cls, pools: Sequence[tuple[Fitted, Window]], calls: NearbyCalls, near: Intervals, alleles_only: bool
    ) -> GenotypedSites:
        stretch = pools[0][1].stretch
        given = Candidates.pooled([proposed_by(records, stretch) for records in (calls.truth, calls.query)]).edits
        found = [genotyper_of(pool).discover(window) for pool, window in pools]
        candidates = Candidates.pooled([Candidates(given, np.full(len(given), _NEVER_DROPPED)), *found])
        edits = candidates.edits
        is_wanted = near.overlaps(edits.start, edits.rightmost_end(stretch) + 1)
        sites = Sites.discovered(candidates[is_wanted & edits.are_spelt & (edits.size <= LONGEST_GAP)], stretch)
        sites = sites.padded(ALLELES)

        weighed = [genotyper_of(pool).weigh_reads(window, sites)[0] for pool, window in pools]
        likelihoods = np.sum([one.likelihoods[:, 0] for one in weighed], axis=0)
        by_reads = GENOTYPES[likelihoods.argmin(axis=1)]
        by_truth = MatchedCalls.of(calls.truth, sites, [by_reads], stretch).genotypes
        by_query = MatchedCalls.of(calls.query, sites, [by_reads, by_truth], stretch).genotypes
        support = Support.of(pools, sites, [one.seen[0] for one in weighed], by_reads)
        return cls(stretch, sites, by_reads, likelihoods, by_truth, by_query, support, alleles_only)

    @cached_property
    def quality(self) -> Floats:
        return margin(self.likelihoods)

    def odds_for_truth(self) -> Floats:
        """Phred-scaled, for its genotype against the query's."""
        rows = np.arange(len(self.sites))
        truth, query = (self.likelihoods[rows, genotype_index(*one.T)] for one in (self.by_truth, self.by_query))
        return np.asarray(query - truth)

    @cached_property
    def spans(self) -> tuple[Ints, Ints]:
        return self.sites.spans(self.stretch)

    def where(self, is_chosen: Bools) -> Intervals:
        return Intervals.merged(self.spans[0][is_chosen], self.spans[1][is_chosen])

    def copies(self, genotypes: Ints) -> Ints:
        """By site and ALT."""
        count: Ints = (genotypes[:, :, None] == np.arange(1, ALLELES)).sum(axis=1)
        return count.clip(max=1) if self.alleles_only else count

    def agree(self, one: Ints, other: Ints) -> Bools:
        return np.asarray((self.copies(one) == self.copies(other)).all(axis=1))

    def indels_of(self, genotypes: Ints) -> Edits:
        edits = self.sites.edits[np.sort(self.sites.alt_edits[self.copies(genotypes) > 0])]
        return edits[~edits.is_snp]

    def check_of_identity(self) -> Ints:
        """Of the SNPs on which truth and query agree: how many the reads are sure of, and how many they contradict."""
        is_common = self.agree(self.by_truth, self.by_query) & self.by_truth.any(axis=1)
        is_checked = is_common & self.sites.is_snp & (self.quality >= SURE)
        return np.array([is_checked.sum(), (is_checked & ~self.agree(self.by_reads, self.by_truth)).sum()])
