"""The Bayesian caller: isolated SNPs from the pileup, everything else from local haplotypes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from callers.annotations import SiteReads, annotate
from callers.bayes.candidates import MIN_EVIDENCE, gap_candidates, snp_candidates
from callers.bayes.likelihoods import snp_likelihoods
from callers.bayes.posterior import variant_quality
from callers.calls import Calls
from callers.clusters import Clusters
from callers.gap_model import CONTEXTS, GapModel, GapSurvey, gap_contexts, variant_prior
from callers.genotypes import IMPOSSIBLE, genotype_alleles, genotype_count, relative_to_best
from callers.haplotypes import HaplotypeGenotyper
from callers.observations import NO_ALLELE, Observations, observe
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.arrays import Floats, Ints
from giab.edits import Edits
from giab.reads.block import ReadBlock
from giab.variants import MISSING

SNP_HETEROZYGOSITY = 1e-3


@dataclass(frozen=True, eq=False)
class BayesCaller:
    gaps: GapModel = field(default_factory=lambda: GapModel.fit([]))

    def survey(self, window: Window) -> GapSurvey:
        return GapSurvey.of(window)

    def fitted(self, surveys: Sequence[GapSurvey]) -> BayesCaller:
        return BayesCaller(GapModel.fit(surveys))

    def discover(self, window: Window) -> Candidates:
        found, rates = [], self.gaps.for_batches(window.batches)
        for block, pileup in zip(window.samples, window.pileups, strict=True):
            if len(block):
                share = np.bincount(block.reads.group, minlength=window.batches) / len(block)
                found.append(snp_candidates(pileup, window.stretch))
                found.append(gap_candidates(pileup, window.stretch, window.tracts, np.tensordot(share, rates, 1)))
        candidates = Candidates.pooled(found)
        return candidates[candidates.evidence >= MIN_EVIDENCE]

    def genotype(self, window: Window, sites: Sites) -> Calls:
        clusters = Clusters.of(sites, window.stretch)
        priors, rates = _edit_priors(clusters.edits, window), self.gaps.for_batches(window.batches)
        genotyper = HaplotypeGenotyper(clusters, window.stretch, priors, rates)
        per_sample, seen = zip(*(_sample_likelihoods(block, sites, genotyper) for block in window.samples), strict=True)
        likelihoods, width = np.stack(per_sample, axis=1), sites.alt_edits.shape[1] + 1
        depths = np.stack([_allele_depths(one, len(sites), width) for one in seen], axis=1)
        allele_depths, depth = depths[..., 1:], depths.sum(axis=2)

        theta = sites.per_alt(_edit_priors(sites.edits, window), 1e-9).max(axis=1)
        quality = variant_quality(_by_alt_copies(likelihoods, width), theta)
        genotypes = genotype_alleles(width)[likelihoods.argmin(axis=2)]
        genotypes[(depth == 0) & (likelihoods.min(axis=2) == likelihoods[..., 0])] = MISSING
        annotations = annotate(SiteReads(Observations.concat(seen), genotypes, allele_depths, depth, quality))
        return Calls(likelihoods.astype(np.float32), genotypes, allele_depths, depth, quality, annotations)


def _edit_priors(edits: Edits, window: Window) -> Floats:
    _, tandem, length = np.unravel_index(gap_contexts(edits, window.stretch, window.tracts), CONTEXTS)
    return np.where(edits.is_snp, SNP_HETEROZYGOSITY, variant_prior(length, tandem))


def _sample_likelihoods(block: ReadBlock, sites: Sites, genotyper: HaplotypeGenotyper) -> tuple[Floats, Observations]:
    stretch, focus = genotyper.stretch, sites.focus
    seen = observe(block, focus, stretch)
    bases = np.column_stack([stretch.at(focus), sites.per_alt(sites.edits.bases.first_bytes(), 0)]).astype(np.uint8)
    used = seen[seen.used]
    likelihoods = snp_likelihoods(used.site, used.base, np.minimum(used.quality, used.mapq), bases)
    shows = seen.base[:, None] == bases[seen.site]
    seen = replace(seen, allele=np.where(shows.any(axis=1), shows.argmax(axis=1), NO_ALLELE).astype(np.int8))
    likelihoods[genotyper.clusters.sites], seen = genotyper.genotype(block, seen)
    likelihoods[np.arange(likelihoods.shape[1]) >= genotype_count(sites.alleles)[:, None]] = np.inf
    return relative_to_best(likelihoods), seen


def _allele_depths(seen: Observations, sites: int, width: int) -> Ints:
    """By site: the used reads of no allele, then of each allele."""
    cells = (seen.site * (width + 1) + seen.allele + 1)[seen.used]
    return np.bincount(cells, minlength=sites * (width + 1)).reshape(sites, width + 1).astype(np.int32)


def _by_alt_copies(likelihoods: Floats, width: int) -> Floats:
    """The best genotype with no, one and two ALT alleles."""
    copies = (genotype_alleles(width) > 0).sum(axis=1)
    return np.stack([likelihoods[..., copies == count].min(axis=2, initial=IMPOSSIBLE) for count in range(3)], axis=2)
