"""Arbitrating record by record (Zook et al. 2014): where datasets disagree, those that look biased are set aside."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from callers.sites import Sites
from giab.columns.arrays import Bools, Floats, Ints, marked
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.reference import Stretch
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.arbitration.verdicts import Arbitration, Risks, Verdicts, spans_by_reason
from integrate.benchmark.biases import ALIGNMENT, BALANCE, BIASES, MAPPING, SYSTEMATIC
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.tile_evidence import TileEvidence
from integrate.benchmark.inputs.open_datasets import StudyDesign
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.reasons import VETOES, Reason
from integrate.benchmark.settings import Settings
from integrate.evidence.matched_calls import GENOTYPES, edits_of, match_sides
from integrate.evidence.rules import Decisions, Rule

_SURE_HOMOZYGOTE = 70
_UNSETTLED, _ALL_AGREE = 0, 1  # the first entries of `_step_names`


def _step_names(settings: Settings) -> list[str]:
    cuts = [f"{bias}_{cut:g}" for cut in settings.tranches for bias in ("systematic", "alignment")]
    return ["", "all", "unfiltered", *cuts]


def _ever_fewer_datasets(genotypes: DatasetGenotypes, settings: Settings) -> Iterator[Bools]:
    """At each tranche: without the variant calls that look like systematic errors, then without the misaligned too."""
    yield genotypes.present
    trusted = genotypes.present & ~genotypes.filtered
    yield trusted
    for cut in settings.tranches:
        retained = trusted & ~((genotypes.best > 0) & (genotypes.tranches[..., SYSTEMATIC] > cut))
        yield retained
        yield retained & (genotypes.tranches[..., ALIGNMENT] <= cut)


def _agree(consensus: ConsensusGenotypes, genotypes: DatasetGenotypes, is_snp: Bools, settings: Settings) -> Bools:
    majority = consensus.has_quorum(settings) & consensus.outvotes(genotypes, settings)
    return majority & consensus.is_strong(genotypes, is_snp, settings)


def _settle(genotypes: DatasetGenotypes, is_snp: Bools, settings: Settings) -> tuple[ConsensusGenotypes, Ints]:
    """With the step at which the datasets first agree."""
    retained = genotypes.present.copy()
    step = np.full(len(genotypes), _UNSETTLED, np.int64)
    for number, fewer in enumerate(_ever_fewer_datasets(genotypes, settings), _ALL_AGREE):
        rows = np.flatnonzero(step == _UNSETTLED)
        unsettled = genotypes[rows]
        of_fewer = ConsensusGenotypes.of(unsettled, fewer[rows], settings)
        settled = rows[_agree(of_fewer, unsettled, is_snp[rows], settings)]
        retained[settled] = fewer[settled]
        step[settled] = number
    return ConsensusGenotypes.of(genotypes, retained, settings), step


@dataclass(frozen=True, eq=False)
class _Votes:
    sites: Sites
    stretch: Stretch
    genotypes: DatasetGenotypes
    consensus: ConsensusGenotypes
    is_unsettled: Bools
    design: StudyDesign
    settings: Settings

    def ordinary_supporters(self, bias: int) -> Ints:
        consensus, settings = self.consensus, self.settings
        kinds = [~consensus.is_variant, ~consensus.het, self.sites.is_snp]
        vetoes = settings.hom_reference_veto, settings.hom_variant_veto, settings.het_snp_veto
        limits = np.select(kinds, [astuple(veto)[bias] for veto in vetoes], astuple(settings.het_indel_veto)[bias])
        return np.asarray((consensus.supporters & (self.genotypes.tranches[..., bias] < limits[:, None])).sum(axis=1))

    def well_mapped_supporters(self) -> Floats:
        is_well_mapped = self.genotypes.tranches[..., MAPPING] < self.settings.well_mapped_tranche
        return np.where(self.consensus.is_variant, (self.consensus.supporters & is_well_mapped).sum(axis=1), np.nan)

    def is_zygosity_in_doubt(self) -> Bools:
        """One platform's heterozygote does not stand against any call set's sure homozygote. And since callers share
        their bias against an indel's allele, call sets alone cannot settle how many copies it has."""
        consensus, genotypes = self.consensus, self.genotypes
        alleles = GENOTYPES[genotypes.best]
        same_alt = alleles[..., 1] == consensus.alleles[:, 1:]
        differs = genotypes.is_call & same_alt & (alleles[..., 0] != consensus.alleles[:, :1])
        surely_differs = (differs & (genotypes.lead > _SURE_HOMOZYGOTE)).any(axis=1)
        lone_het = consensus.het & (self.design.count_platforms(consensus.yes) < 2)
        has_reads = (consensus.supporters & ~genotypes.is_call).any(axis=1)
        return np.asarray((surely_differs & lone_het) | (differs.any(axis=1) & ~self.sites.is_snp & ~has_reads))

    def longest_outvoted(self) -> Floats:
        """A dataset that cannot see a long allele calls the reference, and is no witness against it."""
        lengths = np.column_stack([np.zeros(len(self.sites)), self.sites.per_alt(self.sites.edits.size, 0)])
        called = np.take_along_axis(lengths, GENOTYPES[self.genotypes.best][..., 1], 1)
        return np.asarray((called * self.consensus.no).max(axis=1) * ~self.consensus.is_variant)

    def lacking_beside_an_indel(self) -> Ints:
        """The paper's guard against one variant in two spellings."""
        sites, reach = self.sites, self.settings.nearby_indel_distance
        lacking = np.zeros(len(sites), np.int64)
        for best, lead in zip(self.genotypes.best.T, self.genotypes.lead.T, strict=True) if reach else ():
            indels = sites.variants[~sites.is_snp & (best > 0) & (lead > self.settings.confident_margin)]
            lacking += (best == 0) & Intervals.merged(indels.position, indels.end).padded(reach).contains(sites.focus)
        return lacking * self.consensus.is_variant

    def overlaps_another(self) -> Bools:
        sites, consensus = self.sites, self.consensus
        is_accepted = consensus.is_variant & (Decisions.of(_OF_A_SITE, self, self.settings).rule < 0)
        rows = np.flatnonzero(is_accepted)
        close = sites.variants.position[rows[1:]] - sites.variants.end[rows[:-1]] < self.settings.uncertain_margin
        strangers = close & ~(consensus.yes[rows[1:]] & consensus.yes[rows[:-1]]).any(axis=1)
        called = edits_of(sites, consensus.alleles * is_accepted[:, None])
        blocks = match_sides(called, len(sites), called, len(sites), self.stretch)[0]
        return marked(np.concatenate([rows[1:][strangers], rows[:-1][strangers], rows[blocks[rows] < 0]]), len(sites))


_PAPER, _GIAB = "Zook et al. 2014", "Zook et al. 2019"


def _veto(bias: int) -> Rule[_Votes]:
    measure = f"the number of supporters under the veto's tranche for {BIASES[bias].name} bias"
    return Rule(VETOES[bias], measure, lambda one: one.ordinary_supporters(bias), _PAPER, 2, is_lower_limit=True)


_OF_A_SITE: tuple[Rule[_Votes], ...] = (
    Rule(
        Reason.ConflictingGenotypes,
        "a dataset rules the genotype out, and no tranche settles it",
        lambda one: one.is_unsettled & one.consensus.no.any(axis=1),
        _PAPER,
    ),
    Rule(Reason.ConflictingGenotypes, "a call set has another number of copies", _Votes.is_zygosity_in_doubt, _GIAB),
    Rule(
        Reason.WeakEvidence,
        "the number of confident datasets",
        lambda one: one.consensus.supporters.sum(axis=1),
        _PAPER,
        "quorum",
        is_lower_limit=True,
    ),
    Rule(
        Reason.WeakEvidence,
        "the summed likelihoods favour the best genotype by too little",
        lambda one: one.is_unsettled,
        _PAPER,
    ),
    Rule(
        Reason.AllFiltered,
        "every supporter is filtered",
        lambda one: ~(one.consensus.supporters & ~one.genotypes.filtered).any(axis=1),
        _GIAB,
    ),
    *map(_veto, (SYSTEMATIC, ALIGNMENT, MAPPING)),
    Rule(
        Reason.MappingBias,
        "the number of well-mapped supporters",
        _Votes.well_mapped_supporters,
        _PAPER,
        "well_mapped_supporters",
        is_lower_limit=True,
    ),
    _veto(BALANCE),
)
RULES: tuple[Rule[_Votes], ...] = (
    *_OF_A_SITE,
    Rule(
        Reason.QuestionableIndel,
        "the longest outvoted allele",
        _Votes.longest_outvoted,
        _GIAB,
        "longest_rejected_allele",
    ),
    Rule(
        Reason.QuestionableIndel,
        "the number of datasets with another indel nearby instead",
        _Votes.lacking_beside_an_indel,
        _PAPER,
        1,
    ),
    Rule(
        Reason.OverlappingCall,
        "a close variant has no supporter in common with it, or no room beside it",
        _Votes.overlaps_another,
        _GIAB,
    ),
)


def arbitrate(
    evidence: TileEvidence, genotypes: DatasetGenotypes, considered: Bools, design: StudyDesign, settings: Settings
) -> Verdicts:
    """A site that is not `considered` passes, unless it is a variant."""
    sites, stretch = evidence.sites, evidence.stretch
    consensus, step = _settle(genotypes, sites.is_snp, settings)
    votes = _Votes(sites, stretch, genotypes, consensus, step == _UNSETTLED, design, settings)
    decisions = Decisions.of(RULES, votes, settings)
    reason = np.where(considered | consensus.is_variant, decisions.outcomes(Reason.PASS), Reason.PASS)
    start, end = sites.spans(stretch)
    agreed, no_risk = Strings.of(_step_names(settings))[step], np.full(len(sites), np.nan)
    no_context, no_phase = Strings.repeated(b"", len(sites)), SitePhase.none(len(sites))
    arbitration = Arbitration(
        consensus,
        reason,
        agreed,
        decisions.accounts(),
        start,
        end,
        no_risk,
        no_context,
        no_phase,
        np.zeros(len(sites), bool),
    )
    # Where no dataset believes in a variant, only the site itself is in doubt, not how its surroundings align.
    margin = settings.uncertain_margin * (consensus.is_variant | consensus.no.any(axis=1))
    doubts = spans_by_reason(start - margin, end + margin, reason)
    # An edge through a variant's repeat, or between close variants, would make a score depend on how they are written.
    variants = Intervals.merged(start[arbitration.accepted], end[arbitration.accepted])
    repeats = evidence.repeats[variants.overlaps(evidence.repeats.starts, evidence.repeats.ends)]
    wholes = variants.padded(settings.variant_margin) | repeats
    return Verdicts(sites, genotypes, arbitration, doubts, wholes, Intervals.merged(), Risks(start[:0], np.zeros(0)))
