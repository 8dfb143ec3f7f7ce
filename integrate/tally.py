"""The net genotype of a set of datasets at each site, and who is for and against it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.genotypes import genotype_alleles, margin, relative_to_best
from giab.arrays import Bools, Floats, Ints
from giab.table import Table
from integrate.evidence import Votes
from integrate.settings import NetThreshold, Settings


@dataclass(frozen=True, eq=False)
class Tally(Table):
    retained: Bools  # by site and dataset, like `yes` and `no`
    likelihoods: Floats  # the sum over retained datasets, best 0
    alleles: Ints  # of the best genotype
    depth: Ints
    yes: Bools  # confidently calls the net genotype
    no: Bools  # confidently rules it out

    @classmethod
    def of(cls, votes: Votes, retained: Bools, settings: Settings) -> Tally:
        net = relative_to_best((votes.likelihoods * retained[..., None]).sum(axis=1, dtype=np.float64))
        best = net.argmin(axis=1)
        behind = np.take_along_axis(votes.likelihoods, best[:, None, None], 2)[..., 0]
        return cls(
            retained,
            net,
            genotype_alleles(votes.allele_depths.shape[2])[best],
            (votes.depth * retained).sum(axis=1),
            retained & (behind == 0) & (margin(votes.likelihoods) > settings.confident_margin),
            retained & (behind > settings.confident_margin),
        )

    @property
    def het(self) -> Bools:
        differ: Bools = self.alleles[:, 0] != self.alleles[:, 1]
        return differ

    @property
    def is_variant(self) -> Bools:
        varies: Bools = self.alleles[:, 1] > 0
        return varies

    def exceeds(self, threshold: NetThreshold) -> Bools:
        lead = margin(self.likelihoods)
        strong: Bools = (lead > threshold.margin) & (lead > threshold.per_read * self.depth)
        return strong

    def is_consensus(self, is_snp: Bools, settings: Settings) -> Bools:
        snp = np.where(self.het, self.exceeds(settings.het_snp), self.exceeds(settings.hom_snp))
        indel = np.where(self.het, self.exceeds(settings.het_indel), self.exceeds(settings.hom_indel))
        yes, no = self.yes.sum(axis=1), self.no.sum(axis=1)
        agreed: Bools = np.where(is_snp, snp, indel) & (yes >= settings.quorum) & (yes >= settings.yes_to_no * no)
        return agreed

    def is_training_site(self, settings: Settings) -> Bools:
        """A variant on which the datasets broadly agree. The paper asks the same of SNPs here as of indels."""
        strong = np.where(self.het, self.exceeds(settings.het_indel), self.exceeds(settings.hom_indel))
        allowed = np.where(self.het, settings.het_training_dissent, settings.hom_training_dissent)
        concordant = (self.yes.sum(axis=1) >= settings.quorum) & (self.no.mean(axis=1) < allowed)
        training: Bools = self.is_variant & strong & concordant
        return training
