"""The Bayesian caller: isolated SNPs from the pileup, everything else from local haplotypes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from callers.annotations import column_of
from callers.bayes.candidates import (
    gap_candidates,
    missed_gap_candidates,
    one_stranded_gaps,
    snp_candidates,
    worth_genotyping,
)
from callers.bayes.likelihoods import snp_likelihoods
from callers.bayes.miscalls import miscall_matrices
from callers.bayes.posterior import variant_quality
from callers.calls import Calls
from callers.clusters import Clusters
from callers.cohort import with_cohort_prior
from callers.gap_model import GapModel, GapSurvey, edit_priors
from callers.genotypes import PHRED_PER_NAT, genotype_alleles
from callers.haplotypes import HaplotypeGenotyper
from callers.observations import Observations, observe
from callers.sample_evidence import SampleEvidence
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.arrays import Bytes, Floats
from giab.reads.block import ReadBlock
from giab.reference import BASE_CODES
from giab.vcf.header import Field

FILTERS = (Field("FILTER", "LowQual", "QUAL is below 20"), Field("FILTER", "LowQD", "QD is below 2, or 1 for an indel"))
_MOST_SECOND_ALT_COST = 15  # Phred


@dataclass(frozen=True, eq=False)
class BayesCaller:
    miscall_matrices: bool = False
    _gaps: GapModel = field(default_factory=lambda: GapModel.fit([]))

    @property
    def filters(self) -> Sequence[Field]:
        return FILTERS

    def survey(self, window: Window) -> GapSurvey:
        return GapSurvey.of(window)

    def fitted(self, surveys: Sequence[GapSurvey]) -> BayesCaller:
        return replace(self, _gaps=GapModel.fit(surveys))

    def discover(self, window: Window) -> Candidates:
        stretch, found = window.stretch, []
        for block, pileup in zip(window.samples, window.pileups, strict=True):
            artefacts = self._gaps.is_noisy(block, window.batches) and one_stranded_gaps(block, pileup, stretch)
            gaps = gap_candidates(
                pileup, stretch, window.tracts, self._gaps.for_reads(block, window.batches), artefacts
            )
            found.append(
                Candidates.pooled(
                    [snp_candidates(pileup, stretch), gaps, missed_gap_candidates(block, pileup, stretch)]
                )
            )
        return worth_genotyping(found, window)

    def genotype(self, window: Window, sites: Sites) -> Calls:
        evidence = self._evidence(window, sites)
        calls = evidence.calls(*self._posteriors(evidence), np.zeros(len(sites), np.int64))
        by_depth = calls.annotations[:, column_of("QD")] < np.where(sites.is_snp, 2, 1)
        return replace(calls, filters=(calls.quality < 20) + 2 * by_depth)

    def _evidence(self, window: Window, sites: Sites) -> SampleEvidence:
        @cache
        def genotyper(noisy: bool) -> HaplotypeGenotyper:
            clusters, rates = (
                Clusters.of(sites, window.stretch, window.tracts, noisy),
                self._gaps.for_batches(window.batches),
            )
            return HaplotypeGenotyper(clusters, window.stretch, edit_priors(clusters.edits, window), rates, noisy)

        bases, likelihoods, observations = sites.allele_bases(window.stretch), [], []
        for block in window.samples:
            seen, own = observe(block, sites.focus, bases), genotyper(self._gaps.is_noisy(block, window.batches))
            likelihoods.append(self._from_pileup(window, block, seen, bases))
            likelihoods[-1][own.clusters.sites], seen = own.genotype(block, seen)
            observations.append(seen)
        return SampleEvidence.of(window, sites, observations, np.stack(likelihoods, axis=1))

    def _posteriors(self, evidence: SampleEvidence) -> tuple[Floats, Floats]:
        """Each site's QUAL, and each sample's Phred-scaled posteriors."""
        sites, haploid = evidence.sites, evidence.haploid
        thetas = sites.per_alt(edit_priors(sites.edits, evidence.window), 1e-9)
        quality = variant_quality(evidence.by_alt_copies(), haploid, thetas.max(axis=1))
        if haploid.shape[1] == 1:
            return quality, evidence.likelihoods + _second_alt_costs(thetas)[:, None]
        return quality, with_cohort_prior(evidence.likelihoods, sites.width, haploid)

    def _from_pileup(self, window: Window, block: ReadBlock, seen: Observations, bases: Bytes) -> Floats:
        rows = np.flatnonzero(seen.used)
        site, base, quality = seen.site[rows], seen.base[rows], np.minimum(seen.quality, seen.mapq)[rows]
        if not self.miscall_matrices:
            return snp_likelihoods(site, base, quality, bases)
        batch, strand = block.reads.group[seen.read[rows]], seen.reverse[rows].astype(int)
        miscall = miscall_matrices(window.platforms)[batch, strand, BASE_CODES[base], BASE_CODES[bases[site]].T]
        return snp_likelihoods(site, base, quality, bases, miscall)


def _second_alt_costs(thetas: Floats) -> Floats:
    """By site and genotype. That a site varies is QUAL's business, but two different ALTs take a second mutation."""
    first, second = genotype_alleles(thetas.shape[1] + 1).T
    rarer = np.minimum(thetas[:, first - 1], thetas[:, second - 1])
    return np.where(
        (first > 0) & (first != second), np.minimum(-PHRED_PER_NAT * np.log(rarer), _MOST_SECOND_ALT_COST), 0
    )
