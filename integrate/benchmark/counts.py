"""What is counted for the summary of an integration."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from callers.evidence.skipped_reads import empty_census
from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from giab.genome.variants import is_transition
from integrate.benchmark.arbitration import Decisions
from integrate.benchmark.biases import BIASES
from integrate.benchmark.reasons import Reason
from integrate.benchmark.site_records import DecidedSites
from integrate.benchmark.votes import Votes

UNUSUAL_TRANCHE = 99
OUTCOMES = ("found", "missed", "false")


@dataclass(frozen=True, eq=False)
class Counts:
    bases: Ints  # by reason
    variants: Ints  # by reason, then indel or SNP
    substitutions: Ints  # by reason, then transversion or transition
    by_platforms: Ints  # benchmark variants, by how many platforms call them
    arbitrated: Ints  # benchmark reference calls, and variants
    callable_bases: Ints  # by dataset, like the rest
    confirmed: Ints
    contradicted: Ints
    set_aside: Ints
    unusual: Ints  # of the contradicted, by bias
    left_out: Ints  # against the benchmark without it: by indel or SNP, then OUTCOMES
    left_out_bases: Ints
    reads: Ints  # as in `skipped_reads`

    @classmethod
    def zero(cls, datasets: int) -> Counts:
        by_reason = (len(Reason),), (len(Reason), 2), (len(Reason), 2)
        by_dataset = *[(datasets,)] * 4, (datasets, len(BIASES)), (datasets, 2, len(OUTCOMES)), (datasets,)
        shapes = *by_reason, (datasets + 1,), (2,), *by_dataset, empty_census(datasets).shape
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))

    def __add__(self, other: Counts) -> Counts:
        return Counts(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    def add_sites(self, decided: DecidedSites) -> None:
        sites, votes, decisions = decided.sites, decided.votes, decided.decisions
        tally, reason, passed = decisions.tally, decisions.reason, decisions.reason == Reason.PASS
        np.add.at(self.variants, (reason[tally.is_variant], sites.is_snp[tally.is_variant].astype(int)), 1)
        bases, snps = sites.allele_bases(decided.stretch), np.flatnonzero(tally.is_variant & sites.is_snp)
        transition = is_transition(bases[snps, 0], bases[snps, tally.alleles[snps, 1]])
        np.add.at(self.substitutions, (reason[snps], transition.astype(int)), 1)
        np.add.at(self.by_platforms, decided.jury.roster.count_platforms(tally.yes[decisions.accepted]), 1)
        np.add.at(self.arbitrated, tally.is_variant[passed & (decisions.step > 1)].astype(int), 1)
        self.confirmed[:] += tally.yes[decisions.accepted].sum(axis=0)
        self.contradicted[:] += tally.no[passed].sum(axis=0)
        self.set_aside[:] += (votes.present & ~tally.retained)[passed].sum(axis=0)
        self.unusual[:] += (tally.no[..., None] & (votes.tranches > UNUSUAL_TRANCHE))[passed].sum(axis=0)

    def add_left_out(
        self,
        dataset: int,
        own: Votes,
        is_snp: Bools,
        decisions: Decisions,
        judged: Bools,
        region: Intervals,
        margin: float,
    ) -> None:
        """Its calls are the variants that it favours over the reference by the confident margin."""
        truth = decisions.tally.likelihoods.argmin(axis=1)
        calls = own.best[:, dataset] * ((own.likelihoods[:, dataset, 0] > margin) & ~own.filtered[:, dataset])
        outcomes = (calls == truth) & (truth > 0), (calls != truth) & (truth > 0), (calls != truth) & (calls > 0)
        for number, rows in enumerate(outcomes):
            self.left_out[dataset, :, number] += np.bincount(is_snp[rows & judged], minlength=2)
        self.left_out_bases[dataset] += region.size
