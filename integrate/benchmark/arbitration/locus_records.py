"""Arbitrated loci as sites, each with its genotype in the benchmark and in every dataset."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.calls import NO_PHASE
from callers.genotypes import PHRED_PER_NAT, genotype_index, relative_to_best
from callers.sites import Candidates, Sites
from giab.columns.arrays import Bools, Floats, Ints, marked
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose
from giab.vcf.known import edit_keys
from integrate.benchmark.arbitration.by_locus import LocusVerdicts, at_loci
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.arbitration.verdicts import Arbitration, Risks, Verdicts, spans_by_reason
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.inputs.open_datasets import StudyDesign
from integrate.benchmark.loci.bounds import FLANK, LONG_GAP
from integrate.benchmark.loci.contexts import CONTEXTS
from integrate.benchmark.loci.haplotypes import KEPT, PAIRS
from integrate.benchmark.loci.locus_evidence import LocusEvidence
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.reasons import Reason
from integrate.benchmark.settings import Settings
from integrate.evidence.matched_calls import ALLELES, GENOTYPES

_KNOWN_PAIRS = int((PAIRS[:, 1] < KEPT).sum())
_MOST_PHASE_RISK = 0.1
_MOST_PHRED = 999


@dataclass(frozen=True, eq=False)
class _LocusSites:
    sites: Sites
    locus: Ints  # by site
    alleles: Ints  # by site and haplotype

    @classmethod
    def of(cls, evidence: LocusEvidence, verdicts: LocusVerdicts) -> _LocusSites:
        """The edits of the accepted pair, and of each source's own. A lone SNP keeps all that were considered."""
        spelling, loci = evidence.spelling, evidence.loci
        every = np.arange(len(loci))[:, None]
        weight = np.zeros((len(loci), KEPT))
        weight[loci.is_lone_snp] = 1
        favourites = PAIRS[evidence.sources.likelihoods[..., :_KNOWN_PAIRS].argmax(axis=2)]
        weight[every, favourites.reshape(len(loci), 2 * favourites.shape[1])] = 1
        weight[every, verdicts.pair] = KEPT
        spelling_weight = weight[spelling.locus, spelling.number]
        candidates = Candidates.pooled([Candidates(spelling.edits, spelling_weight)[spelling_weight > 0]])
        sites = Sites.discovered(candidates, evidence.stretch).padded(ALLELES)

        site, alt = np.nonzero(sites.alt_edits >= 0)
        keys, wanted = edit_keys(sites.edits)[sites.alt_edits[site, alt]], edit_keys(spelling.edits)
        order = np.argsort(keys)
        found = spelling[np.isin(wanted, keys)]
        rows = order[np.searchsorted(keys[order], wanted[np.isin(wanted, keys)])]
        locus, alleles = np.zeros(len(sites), np.int64), np.zeros((len(sites), KEPT), np.int64)
        locus[site[rows]] = found.locus
        alleles[site[rows], found.number] = alt[rows] + 1
        return cls(sites, locus, alleles)

    def genotype_costs(self, pair_costs: Floats) -> Floats:
        """From costs by locus, column and pair: by site, column and genotype, those of the best pair that has it."""
        costs = np.full((len(self.locus), pair_costs.shape[1], len(GENOTYPES)), float(_MOST_PHRED), np.float32)
        every = np.arange(len(self.locus))
        for number, pair in enumerate(PAIRS[:_KNOWN_PAIRS]):
            genotype = genotype_index(*np.sort(self.alleles[:, pair], axis=1).T)
            costs[every, :, genotype] = np.minimum(costs[every, :, genotype], pair_costs[self.locus, :, number])
        return relative_to_best(costs)

    def by_source(self, evidence: LocusEvidence, genotypes: DatasetGenotypes, design: StudyDesign) -> DatasetGenotypes:
        """Annotations and tranches are those of the site that stands for the locus."""
        sources = evidence.sources
        costs = self.genotype_costs(-PHRED_PER_NAT * sources.likelihoods)
        reads = sources.reads[self.locus] @ (self.alleles[..., None] == np.arange(ALLELES))
        site = evidence.site[self.locus]
        is_lone = evidence.loci.is_lone_snp[self.locus, None] | design.is_call_set
        everywhere = np.ones(site.shape, bool)
        return DatasetGenotypes(
            everywhere,
            costs,
            reads.round().astype(np.int32),
            np.where(is_lone, at_loci(genotypes.depth, site), reads.sum(axis=2).round()).astype(np.int32),
            np.where(site[..., None] < 0, np.nan, at_loci(genotypes.annotations, site)),
            at_loci(genotypes.tranches, site),
            everywhere & design.is_call_set,
            at_loci(genotypes.is_work_limited, site),
        ).only(sources.likelihoods[self.locus].min(axis=2) < 0)

    def violations(self, evidence: LocusEvidence, verdicts: LocusVerdicts) -> Bools:
        """Of a locus that cannot have come from the parents: the sites whose allele neither has, or else all."""
        if evidence.inheritance is None:
            return np.zeros(len(self.locus), bool)
        is_new = self.sites.per_alt(~np.isin(edit_keys(self.sites.edits), evidence.inheritance.edits), False)
        called = np.take_along_axis(self.alleles, verdicts.pair[self.locus], 1)
        has_new = (np.take_along_axis(is_new, (called - 1).clip(0), 1) & (called > 0)).any(axis=1)
        is_explained = marked(self.locus[has_new], len(verdicts))
        return np.asarray(verdicts.is_violation[self.locus] & (has_new | ~is_explained[self.locus]))

    def phase(self, of_loci: SitePhase, verdicts: LocusVerdicts) -> SitePhase:
        """A locus that nothing links to another is a phase set by itself, if it has several heterozygous sites."""
        is_same = (np.sort(of_loci.alleles, axis=1) == verdicts.pair).all(axis=1) & (of_loci.phase_set != NO_PHASE)
        pair = np.where(is_same[:, None], of_loci.alleles, verdicts.pair)
        alleles = np.take_along_axis(self.alleles, pair[self.locus], 1)
        hets = np.flatnonzero(alleles[:, 0] != alleles[:, 1])[::-1]
        own_set = np.full(len(pair), NO_PHASE)
        own_set[self.locus[hets]] = self.sites.variants.position[hets]
        own_set[np.bincount(self.locus[hets], minlength=len(pair)) < 2] = NO_PHASE
        of_locus = np.where(
            verdicts.phase_risk > _MOST_PHASE_RISK, NO_PHASE, np.where(is_same, of_loci.phase_set, own_set)
        )
        phase_set = np.full(len(alleles), NO_PHASE)
        phase_set[hets] = of_locus[self.locus[hets]]
        return SitePhase(alleles, phase_set)


def _doubts(evidence: LocusEvidence, verdicts: LocusVerdicts, settings: Settings) -> dict[Reason, Intervals]:
    """Reads that mislead at a variant may do so beside it. A repeat's length, or a variant in which no source believes,
    is in doubt by itself."""
    loci = evidence.loci
    is_believed = (evidence.sources.likelihoods[..., 0] * PHRED_PER_NAT < -settings.confident_margin).any(axis=1)
    margin = settings.uncertain_margin * ((is_believed & (loci.repeated < FLANK)) | (loci.longest_gap >= LONG_GAP))
    return spans_by_reason(loci.start - margin, loci.end + margin, verdicts.reason)


def as_sites(
    evidence: LocusEvidence,
    verdicts: LocusVerdicts,
    phase: SitePhase,
    genotypes: DatasetGenotypes,
    design: StudyDesign,
    takes_part: Bools,
    settings: Settings,
) -> Verdicts:
    """`genotypes` are by source, at the callers' sites; `takes_part` is by dataset."""
    loci, written = evidence.loci, _LocusSites.of(evidence, verdicts)
    by_dataset = written.by_source(evidence, genotypes, design).by_dataset(design, settings.confident_margin)
    with np.errstate(divide="ignore"):
        net = written.genotype_costs(-10 * np.log10(verdicts.posteriors[:, None]))[:, 0]
    voters = by_dataset.only(takes_part)
    consensus = ConsensusGenotypes.given(net, voters, voters.present, settings)
    consensus = ConsensusGenotypes.given(net, voters, consensus.retained & ~consensus.no, settings)
    own = verdicts[written.locus]
    passes = own.reason == Reason.PASS
    phase = written.phase(phase, verdicts) if settings.use_phase else SitePhase.none(len(own))
    arbitration = Arbitration(
        consensus,
        own.reason,
        choose(consensus.no.sum(axis=1) > 0, b"outweighed", b"all").only(passes),
        own.decided_by,
        loci.start[written.locus],
        loci.end[written.locus],
        own.risk,
        Strings.of(CONTEXTS)[evidence.contexts[written.locus]],
        phase,
        written.violations(evidence, verdicts),
    )
    resolved = loci[(verdicts.reason == Reason.PASS) & ~loci.is_lone_snp].spans
    doubts = _doubts(evidence, verdicts, settings)
    return Verdicts(
        written.sites, by_dataset, arbitration, doubts, loci.spans, resolved, Risks(loci.start, verdicts.risk)
    )
