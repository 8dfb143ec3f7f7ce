"""The net genotype of a set of datasets at each site, and which are for and against it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.annotations import column_of
from callers.genotypes import margin, relative_to_best
from giab.columns.arrays import Bools, Floats, Ints, Table
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.inputs.open_datasets import StudyDesign
from integrate.benchmark.settings import PRESETS, NetThreshold, Settings
from integrate.evidence.matched_calls import GENOTYPES

_UNPLACED_READS = 0.2
_MOST_UNPLACED_DATASETS = 0.3
_ROUNDING = 1e-9
_JUST_BELOW = 0.1  # GIAB takes a sum of GQs that reaches the threshold


@dataclass(frozen=True, eq=False)
class ConsensusGenotypes(Table):
    retained: Bools  # by site and dataset, like `yes` and `no`
    likelihoods: Floats  # the sum over retained datasets, best 0
    alleles: Ints  # of the best genotype
    allele_depths: Ints
    reads: Ints  # behind the likelihoods; a call set has none
    yes: Bools  # confidently calls the net genotype, retained or not
    no: Bools  # confidently rules it out, retained or not

    @classmethod
    def of(cls, genotypes: DatasetGenotypes, retained: Bools, settings: Settings) -> ConsensusGenotypes:
        net = relative_to_best((genotypes.likelihoods * retained[..., None]).sum(axis=1, dtype=np.float64))
        return cls.given(net, genotypes, retained, settings)

    @classmethod
    def given(cls, net: Floats, genotypes: DatasetGenotypes, retained: Bools, settings: Settings) -> ConsensusGenotypes:
        best = net.argmin(axis=1)
        behind = np.take_along_axis(genotypes.likelihoods, best[:, None, None], 2)[..., 0]
        return cls(
            retained,
            net,
            GENOTYPES[best],
            (genotypes.allele_depths * retained[..., None]).sum(axis=1),
            (genotypes.depth * (retained & ~genotypes.is_call)).sum(axis=1),
            (behind == 0) & (genotypes.lead > settings.confident_margin),
            behind > settings.confident_margin,
        )

    @property
    def supporters(self) -> Bools:
        return self.yes & self.retained

    @property
    def opponents(self) -> Bools:
        return self.no & self.retained

    @property
    def het(self) -> Bools:
        differ: Bools = self.alleles[:, 0] != self.alleles[:, 1]
        return differ

    @property
    def is_variant(self) -> Bools:
        varies: Bools = self.alleles[:, 1] > 0
        return varies

    def needed_lead(
        self, hom: NetThreshold, het: NetThreshold, genotypes: DatasetGenotypes, settings: Settings
    ) -> Floats:
        needed = np.where(self.het, het.margin, hom.margin)
        needed = np.where(
            (genotypes.is_call & self.retained).any(axis=1), settings.call_quality_sum - _JUST_BELOW, needed
        )
        return np.maximum(needed, np.where(self.het, het.per_read, hom.per_read) * self.reads)

    def _exceeds(self, hom: NetThreshold, het: NetThreshold, genotypes: DatasetGenotypes, settings: Settings) -> Bools:
        strong: Bools = margin(self.likelihoods) > self.needed_lead(hom, het, genotypes, settings)
        return strong

    def is_strong(self, genotypes: DatasetGenotypes, is_snp: Bools, settings: Settings) -> Bools:
        snp = self._exceeds(settings.hom_snp, settings.het_snp, genotypes, settings)
        return np.where(is_snp, snp, self._exceeds(settings.hom_indel, settings.het_indel, genotypes, settings))

    def has_quorum(self, settings: Settings) -> Bools:
        return np.asarray(self.supporters.sum(axis=1) >= settings.quorum)

    def outvotes(self, genotypes: DatasetGenotypes, settings: Settings) -> Bools:
        """By GIAB's rules, one trusted call set that disagrees is enough to block a site."""
        blocked = (self.opponents & genotypes.is_call & ~genotypes.filtered).any(axis=1)
        wins = self.supporters.sum(axis=1) + _ROUNDING >= settings.yes_to_no * self.opponents.sum(axis=1)
        return np.asarray(wins & ~blocked)

    def is_one_stranded(
        self, genotypes: DatasetGenotypes, is_snp: Bools, design: StudyDesign, settings: Settings
    ) -> Bools:
        """On every supporting platform, with its datasets pooled. No tranche shows this where one platform's errors
        are concordant, and so are among the training sites."""
        odds = (
            np.nan_to_num(genotypes.annotations[..., column_of("OneStrand")]) * self.supporters
        ) @ design.on_platform
        limit = np.where(is_snp, settings.most_one_strand_snp, settings.most_one_strand_indel)
        clean = (odds <= limit[:, None]) & (self.supporters @ design.on_platform > 0)
        return self.is_variant & ~np.asarray(clean.any(axis=1))

    def is_training_site(
        self, genotypes: DatasetGenotypes, is_snp: Bools, design: StudyDesign, settings: Settings
    ) -> Bools:
        """A variant on which the datasets broadly agree. The paper asks the same of SNPs here as of its indels."""
        paper = PRESETS["zook2014"]
        present = np.maximum(genotypes.present.sum(axis=1), 1)
        allowed = np.where(self.het, settings.het_training_dissent, settings.hom_training_dissent)
        unplaced = (genotypes.annotations[..., column_of("MQ0Fraction")] > _UNPLACED_READS) & genotypes.present
        training: Bools = (
            self.is_variant
            & self._exceeds(paper.hom_indel, paper.het_indel, genotypes, settings)
            & self.has_quorum(settings)
            & ~self.is_one_stranded(genotypes, is_snp, design, settings)
            & (self.no.sum(axis=1) / present < allowed)
            & ~(self.het & (unplaced.sum(axis=1) / present >= _MOST_UNPLACED_DATASETS))
        )
        return training
