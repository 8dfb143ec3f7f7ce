"""The Bayesian caller: isolated SNPs from the pileup, everything else from local haplotypes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from callers.annotations import column_of
from callers.bayes.candidates import (
    Screening,
    gap_candidates,
    missed_gap_candidates,
    one_stranded_gaps,
    respelt_gap_candidates,
    snp_candidates,
    worth_genotyping,
)
from callers.bayes.likelihoods import miscall_matrices, snp_likelihoods, variant_quality, with_cohort_prior
from callers.calls import NO_PHASE, Calls
from callers.error_models.gaps import edit_priors
from callers.error_models.model import ErrorModel, ErrorSurvey
from callers.evidence.observations import Observations, observe
from callers.genotypes import PHRED_PER_NAT, genotype_alleles
from callers.local_haplotypes.clusters import Clusters, rivals_within_reach
from callers.local_haplotypes.genotyper import HaplotypeGenotyper
from callers.phase.haplotagging import Haplotags
from callers.sample_evidence import SampleEvidence
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.columns.arrays import Bools, Bytes, Floats, group_sums, marked
from giab.genome.reference import BASE_CODES
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock
from giab.vcf.header import Field

WORK_LIMIT = Field(
    "INFO", "WorkLimit", "Its cluster was solved with fewer reads or haplotypes, to bound the work", "0", "Flag"
)
FILTERS = (
    Field("FILTER", "LowQual", "QUAL is below 20"),
    Field("FILTER", "LowQD", "QD is below 2, or 1 for an indel, where QUAL does not allow for noisy sites"),
    Field(
        "FILTER",
        "LowGQ",
        "An indel from noisy long reads with a low GQ: below 20 if 7% of their bases are false gaps",
    ),
    WORK_LIMIT,
)
_LEAST_QUALITY, _LEAST_SNP_QD, _LEAST_INDEL_QD = 20, 2, 1
_GAP_RATES, _LEAST_GQS = (0, 0.07), (0, 20)  # by the false gaps that a read has for each base
_MOST_SECOND_ALT_COST = 15  # Phred


@dataclass(frozen=True, eq=False)
class BayesCaller:
    miscall_matrices: bool = False
    _errors: ErrorModel = field(default_factory=lambda: ErrorModel.fit([]))

    @property
    def filters(self) -> Sequence[Field]:
        return FILTERS

    @property
    def false_gap_rates(self) -> Floats:
        """For each read, by insertion or deletion, homopolymer or longer unit, and length: the mean of the batches."""
        return np.asarray(self._errors.gaps.rates[:, :2].mean(axis=0))

    def misread_rates(self, window: Window, sample: int, edits: Edits) -> Floats:
        """The share of the sample's reads that would show each edit if it did not have it."""
        return self._errors.misread_rates(edits, window.samples[sample], window)

    def genotyper(self, window: Window, sample: int) -> HaplotypeGenotyper:
        return HaplotypeGenotyper(window, window.samples[sample], self._errors)

    def survey(self, window: Window) -> ErrorSurvey:
        return ErrorSurvey.of(window)

    def fitted(self, surveys: Sequence[ErrorSurvey]) -> BayesCaller:
        return replace(self, _errors=ErrorModel.fit(surveys))

    def discover(self, window: Window) -> Candidates:
        found = []
        for sample, (block, pileup) in enumerate(zip(window.samples, window.pileups, strict=True)):
            if block.is_long:
                found.append(self._screening(window, sample).candidates)
            else:
                own = [*self._pileup_candidates(window, sample), missed_gap_candidates(block, pileup, window.stretch)]
                if not self._errors.gaps.is_noisy(block, window.batches):  # or gaps lie close together by chance
                    own.append(respelt_gap_candidates(block, pileup, window.stretch))
                found.append(Candidates.pooled(own))
        return worth_genotyping(found, window)

    def genotype(self, window: Window, sites: Sites) -> Calls:
        return self.genotype_with_reads(window, sites)[0]

    def genotype_with_reads(self, window: Window, sites: Sites) -> tuple[Calls, Sequence[Observations]]:
        """Also, by sample, the allele that each read favours."""
        evidence, rival_costs, limited = self.weigh_reads(window, sites)
        calls = evidence.calls(*self._posteriors(evidence, rival_costs), np.zeros(len(sites), np.int64))
        marks = np.column_stack([*self._failed_filters(window, sites, calls), limited])
        return replace(calls, filters=marks @ (1 << np.arange(len(FILTERS)))), evidence.seen

    def _failed_filters(self, window: Window, sites: Sites, calls: Calls) -> list[Bools]:
        """QD stands in for a model of noisy sites. Where QUAL has such a model, it does not grow with depth."""
        is_long = any(block.is_long for block in window.samples)
        gap_rate = max(self._errors.gaps.basic_rate(block, window.batches) for block in window.samples)
        is_noisy = any(self._errors.gaps.is_noisy(block, window.batches) for block in window.samples)
        least_qd = np.where(sites.is_snp, _LEAST_SNP_QD, _LEAST_INDEL_QD * (not is_noisy)) * (not is_long)
        carriers_gq = (calls.confidence * (calls.genotypes.max(axis=2) > 0)).max(axis=1)
        return [
            calls.quality < _LEAST_QUALITY,
            calls.annotations[:, column_of("QD")] < least_qd,
            is_long & is_noisy & ~sites.is_snp & (carriers_gq < np.interp(gap_rate, _GAP_RATES, _LEAST_GQS)),
        ]

    def _pileup_candidates(self, window: Window, sample: int) -> list[Candidates]:
        block = window.samples[sample]
        pileup = window.pileups[sample]
        stretch = window.stretch
        gaps = self._errors.gaps
        artefacts = gaps.is_noisy(block, window.batches) and one_stranded_gaps(block, pileup, stretch)
        rates = gaps.for_reads(block, window.batches)
        return [snp_candidates(pileup, stretch), gap_candidates(pileup, stretch, window.tracts, rates, artefacts)]

    def _screening(self, window: Window, sample: int) -> Screening:
        """It depends on the window alone, so that a site's genotype does not depend on which others are asked for."""
        if (key := (self._errors, sample)) not in window.memo:
            proposed = Candidates.pooled(self._pileup_candidates(window, sample))
            window.memo[key] = Screening.of(proposed, self.genotyper(window, sample), sample)
        screening: Screening = window.memo[key]
        return screening

    def weigh_reads(self, window: Window, sites: Sites) -> tuple[SampleEvidence, Floats, Bools]:
        """Each read's allele and each sample's likelihoods; and by site, its `rival_costs` and `limited`."""

        @cache
        def clusters_of(every_site: bool) -> Clusters:
            return Clusters.of(sites, window.stretch, window.tracts, every_site)

        bases = sites.allele_bases(window.stretch)
        limited = np.zeros(len(sites), bool)
        rival_costs = np.zeros(len(sites))
        likelihoods = []
        observations = []
        haplotags = list[Haplotags | None]()
        for sample, block in enumerate(window.samples):
            seen = observe(block, sites.focus, bases)
            genotyper = self.genotyper(window, sample)
            if block.is_long:
                screening = self._screening(window, sample)
                rivals = rivals_within_reach(screening.rivals, sites, window.stretch, window.tracts)
                clusters = Clusters.of(sites.with_rivals(rivals), window.stretch, window.tracts, True)
                haplotags.append(screening.haplotags)
            else:
                clusters = clusters_of(genotyper.is_noisy)
                haplotags.append(None)
            solved = genotyper.genotype(clusters, seen, haplotags[-1])
            likelihoods.append(self._from_pileup(window, block, seen, bases))
            likelihoods[-1][clusters.sites] = solved.likelihoods
            rival_costs[clusters.sites] = solved.rival_costs
            limited[clusters.sites] |= solved.limited
            observations.append(solved.seen)
        evidence = SampleEvidence.of(window, sites, observations, np.stack(likelihoods, axis=1), haplotags)
        return evidence, rival_costs, limited

    def _posteriors(self, evidence: SampleEvidence, rival_costs: Floats) -> tuple[Floats, Floats]:
        """Each site's QUAL, and each sample's Phred-scaled posteriors."""
        sites, haploid = evidence.sites, evidence.haploid
        thetas = sites.per_alt(edit_priors(sites.edits, evidence.window), 1e-9)
        by_copies = evidence.by_alt_copies()
        # A cohort would share a rival variant, and not pay for it in each sample. An indel's rivals are mostly noise.
        if haploid.shape[1] == 1:
            by_copies[:, 0, 0] += rival_costs * sites.is_snp
        quality = variant_quality(by_copies, haploid, thetas.max(axis=1))
        if haploid.shape[1] == 1:
            return quality, evidence.likelihoods + _second_alt_costs(thetas)[:, None]
        return quality, with_cohort_prior(evidence.likelihoods, sites.width, haploid)

    def _from_pileup(self, window: Window, block: ReadBlock, seen: Observations, bases: Bytes) -> Floats:
        rows = np.flatnonzero(seen.used)
        site, base, quality = seen.site[rows], seen.base[rows], np.minimum(seen.quality, seen.mapq)[rows]
        if not self.miscall_matrices:
            return snp_likelihoods(site, base, quality, bases)
        batch = block.reads.group[seen.read[rows]]
        strand = seen.reverse[rows].astype(int)
        miscall = miscall_matrices(window.platforms)[batch, strand, BASE_CODES[base], BASE_CODES[bases[site]].T]
        return snp_likelihoods(site, base, quality, bases, miscall)


def _second_alt_costs(thetas: Floats) -> Floats:
    """By site and genotype. That a site varies is QUAL's business, but two different ALTs take a second mutation."""
    first, second = genotype_alleles(thetas.shape[1] + 1).T
    rarer = np.minimum(thetas[:, first - 1], thetas[:, second - 1])
    return np.where(
        (first > 0) & (first != second), np.minimum(-PHRED_PER_NAT * np.log(rarer), _MOST_SECOND_ALT_COST), 0
    )


def genotype_with(
    own: Callable[[Window, Sites], Calls], own_filters: int, haplotypes: BayesCaller, window: Window, sites: Sites
) -> Calls:
    """The haplotype genotyper's filters take the bits after the caller's own."""
    if sites.is_snp.all():
        return own(window, sites)
    clusters = Clusters.of(sites, window.stretch, window.tracts)
    cluster = clusters.cluster_of_site
    has_indel = group_sums(cluster, ~sites.is_snp[clusters.sites], len(clusters)) > 0
    passed_on = marked(clusters.sites[has_indel[cluster]], len(sites))
    others = haplotypes.genotype(window, sites)[passed_on]
    # Phase sets that were found apart cannot be joined.
    genotypes = np.sort(others.genotypes, axis=2)
    no_phase = np.full_like(others.phase_set, NO_PHASE)
    others = replace(others, genotypes=genotypes, phase_set=no_phase, filters=others.filters << own_filters)
    return Calls.concat([own(window, sites[~passed_on]), others])[np.argsort(np.argsort(passed_on, kind="stable"))]
