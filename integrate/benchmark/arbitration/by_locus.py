"""Arbitrating each locus: the likeliest pair of sequences, and the risk that it is wrong."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.genotypes import PHRED_PER_NAT
from giab.columns.arrays import Array, Bools, Floats, Ints, Table
from giab.columns.strings import Strings
from integrate.benchmark.arbitration.reliability import Ballots, Reliability, Standing, within_forms
from integrate.benchmark.biases import ALIGNMENT, BALANCE, BIASES
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.from_reads import scrambled
from integrate.benchmark.loci.haplotypes import PAIRS, UNEVEN, UNKNOWN
from integrate.benchmark.loci.locus_evidence import LocusEvidence
from integrate.benchmark.reasons import VETOES, Reason
from integrate.benchmark.settings import Settings
from integrate.evidence.rules import Decisions, Rule

# Prior odds at a locus that is looked at. They are assumptions, checked by the calibration in docs/benchmarks.md.
_UNKNOWN_IN_A_REPEAT, _UNKNOWN_ELSEWHERE, _UNEVEN, _TWO_IN_A_HAPLOID = 0.05, 1e-3, 1e-4, 0.01
_AMONG_CALL_SETS = 0.1  # an assumption: the least risk where one is outvoted that fails less often than this
# In the real CEU trio the child is wrong at 48% of violations and at 0.6% of other sites: an odds ratio of 150.
_ODDS_OF_A_VIOLATION = 150
_IS_HET = PAIRS[:, 0] != PAIRS[:, 1]
_HAS_UNKNOWN = PAIRS[:, 1] == UNKNOWN


def _odds(evidence: LocusEvidence) -> Floats:
    """As in `Ballots`."""
    loci, spelling = evidence.loci, evidence.spelling
    exists = spelling.exists(len(loci))
    weights = np.ones((len(loci), len(PAIRS)))
    unknown = np.where(loci.repeated > 0, _UNKNOWN_IN_A_REPEAT, _UNKNOWN_ELSEWHERE)
    weights[:, _HAS_UNKNOWN] = (unknown / exists[:, :UNEVEN][:, _HAS_UNKNOWN].sum(axis=1))[:, None]
    odds = within_forms(np.column_stack([weights, np.full(len(loci), _UNEVEN)]) * exists)
    odds[np.ix_(evidence.is_haploid, np.flatnonzero(_IS_HET))] *= _TWO_IN_A_HAPLOID
    return odds.astype(np.float32)


def at_loci(values: Array, site: Ints) -> Array:
    """Values by site and source, at each locus's site for each source; zeros where it has none."""
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]), values.dtype)])
    return np.asarray(padded[site, np.arange(site.shape[1])])


@dataclass(frozen=True, eq=False)
class LocusVerdicts(Table):
    posteriors: Floats  # by pair of known sequences that the ploidy allows; 0 for the others
    best: Ints  # entry of PAIRS
    risk: Floats
    phase_risk: Floats  # that its heterozygous edits lie otherwise on the two haplotypes
    is_violation: Bools  # it cannot have come from the parents
    reason: Ints
    decided_by: Strings

    @property
    def pair(self) -> Ints:
        return PAIRS[self.best, :]


@dataclass(frozen=True, eq=False)
class Hearing:
    """The sources that take part, weighed at each locus."""

    evidence: LocusEvidence
    genotypes: DatasetGenotypes  # by site and source, with their tranches
    takes_part: Bools  # by source
    reliability: Reliability
    settings: Settings

    @cached_property
    def tranches(self) -> Floats:
        """By locus, source and bias. Of a reference call, only the alignment can look biased (Zook et al. 2014)."""
        site = self.evidence.site
        is_judged = at_loci(self.genotypes.best > 0, site)[..., None] | (np.arange(len(BIASES)) == ALIGNMENT)
        # In a repeat, one record's balance tells how the aligner spelt the reads. The locus's own is weighed as UNEVEN.
        is_judged[self.evidence.loci.repeated > 0, :, BALANCE] = False
        return np.asarray(at_loci(self.genotypes.tranches, site) * is_judged)

    @cached_property
    def ballots(self) -> Ballots:
        evidence = self.evidence
        likelihoods = evidence.sources.likelihoods * self.takes_part[:, None]
        is_unusual = self.tranches.max(axis=2) > self.settings.unusual_tranche
        has_no_record = self.reliability.design.is_call_set & (likelihoods[..., 0] == 0)
        standing = np.select([is_unusual, has_no_record], [Standing.UNUSUAL, Standing.NO_RECORD], Standing.ORDINARY)
        key = scrambled(evidence.loci.start.astype(np.uint64))
        one_strand = evidence.sources.one_strand * self.takes_part
        return Ballots(key, evidence.contexts, _odds(evidence), likelihoods, standing.astype(np.int8), one_strand)

    @cached_property
    def _posteriors(self) -> Floats:
        return self.reliability.posteriors(self.ballots)

    @cached_property
    def _allowed(self) -> Floats:
        is_allowed = ~(_HAS_UNKNOWN | (self.evidence.is_haploid[:, None] & _IS_HET))
        return np.asarray(self._posteriors[:, :UNEVEN] * is_allowed)

    @cached_property
    def _is_as_best(self) -> Bools:
        """By locus and hypothesis: it has the likeliest pair's edits, however they are phased."""
        keys = self.evidence.spelling.genotype_keys(len(self._allowed))
        of_best = np.take_along_axis(keys, self._allowed.argmax(axis=1, keepdims=True), 1)
        return np.column_stack([keys == of_best, np.zeros(len(keys), bool)])

    @cached_property
    def _own_risk(self) -> Floats:
        return np.asarray((self._posteriors * ~self._is_as_best).sum(axis=1))

    @cached_property
    def _risk_by_datasets(self) -> Floats:
        """Callers share their mistakes at indels and clusters, on whatever platform. So as in GIAB's integration,
        call sets alone cannot outvote one that is usually right there."""
        design = self.reliability.design
        has_other_source = self.ballots.speaks @ (~design.is_call_set | design.is_assembly)
        is_trusted = self.reliability.failure_rates_at(self.ballots) < _AMONG_CALL_SETS
        is_unsettled = (self._dissents & is_trusted).any(axis=1) & ~has_other_source & ~self.evidence.loci.is_lone_snp
        return np.asarray(np.maximum(self._own_risk, _AMONG_CALL_SETS * is_unsettled))

    @cached_property
    def _is_inheritable(self) -> Bools:
        """By locus and hypothesis. An unknown sequence may be a parent's, but uneven shares are no more inherited than
        a new allele is."""
        found = np.ones(self._posteriors.shape, bool)
        if self.evidence.inheritance is not None:
            allows, (one, other) = self.evidence.inheritance.allows, PAIRS[~_HAS_UNKNOWN].T[:, None]
            found[:, np.flatnonzero(~_HAS_UNKNOWN)] = allows(one, other) | allows(other, one)
            found[:, UNEVEN] = False
        return found

    @cached_property
    def is_violation(self) -> Bools:
        return np.asarray(~(self._is_inheritable & self._is_as_best).any(axis=1))

    @cached_property
    def risk(self) -> Floats:
        """A violation makes the genotypes that the parents allow likelier. It never makes one of them the choice."""
        gain = (_ODDS_OF_A_VIOLATION - 1) * (self._posteriors * self._is_inheritable).sum(axis=1) * self.is_violation
        return np.asarray((self._risk_by_datasets + gain) / (1 + gain))

    @property
    def is_doubted_by_parents(self) -> Bools:
        return np.asarray(self.is_violation & (self._risk_by_datasets <= self.settings.most_risk))

    @cached_property
    def rival(self) -> Ints:
        return np.asarray((self._posteriors * ~self._is_as_best).argmax(axis=1))

    @property
    def may_be_unknown(self) -> Bools:
        return np.asarray(np.append(_HAS_UNKNOWN, False)[self.rival])

    @property
    def is_uncrossed(self) -> Bools:
        crossing = self.evidence.sources.reads.sum(axis=2) * self.takes_part
        return np.asarray(crossing.max(axis=1) < self.settings.spanning_reads)

    @property
    def _dissents(self) -> Bools:
        """By locus and source."""
        behind = -np.where(self._is_as_best[:, None], self.ballots.likelihoods, -np.inf).max(axis=2) * PHRED_PER_NAT
        return np.asarray(behind > self.settings.confident_margin)

    @property
    def is_contested(self) -> Bools:
        return np.asarray(self._dissents.any(axis=1))

    @property
    def is_only_filtered(self) -> Bools:
        return np.asarray(~self.ballots.speaks.any(axis=1) & self.evidence.sources.is_filtered.any(axis=1))

    def is_biased(self, bias: int) -> Bools:
        """Every source is unusual, and most of all in that way."""
        speaks = self.ballots.speaks
        all_are = ((self.ballots.standing == Standing.UNUSUAL) | ~speaks).all(axis=1) & speaks.any(axis=1)
        return np.asarray(all_are & ((self.tranches * speaks[..., None]).max(axis=1).argmax(axis=1) == bias))

    def verdicts(self) -> LocusVerdicts:
        decisions = Decisions.of(RULES, self, self.settings)
        best, phase_risk = self._allowed.argmax(axis=1), 1 - self._own_risk - self._allowed.max(axis=1)
        reason = decisions.outcomes(Reason.PASS)
        return LocusVerdicts(
            self._allowed, best, self.risk, phase_risk, self.is_violation, reason, decisions.accounts()
        )


def _risk(outcome: Reason, where: str, applies: Callable[[Hearing], Array]) -> Rule[Hearing]:
    def measure(one: Hearing) -> Floats:
        return np.where(applies(one), one.risk, np.nan)

    return Rule(outcome, f"{where}the risk", measure, "The user's choice", "most_risk")


def _of_bias(bias: int) -> Rule[Hearing]:
    where = f"it looks unusual in every source, chiefly for {BIASES[bias].name} bias, and "
    return _risk(VETOES[bias], where, lambda one: one.is_biased(bias))


# The one limit decides. The rules differ only in the reason that they name.
RULES = (
    _risk(
        Reason.MendelianViolation, "it cannot have come from the parents, and ", lambda one: one.is_doubted_by_parents
    ),
    _risk(Reason.AllFiltered, "only filtered records have it, and ", lambda one: one.is_only_filtered),
    _risk(Reason.AlleleBalance, "its alleles may be in uneven shares, and ", lambda one: one.rival == UNEVEN),
    _risk(Reason.UnspannedRepeat, "few reads cross it, and ", lambda one: one.may_be_unknown & one.is_uncrossed),
    _risk(Reason.UnknownSequence, "it may have a sequence that was not found, and ", lambda one: one.may_be_unknown),
    *map(_of_bias, range(len(BIASES))),
    _risk(Reason.ConflictingGenotypes, "a source rules its genotype out, and ", lambda one: one.is_contested),
    _risk(Reason.WeakEvidence, "", lambda one: np.ones(len(one.risk), bool)),
)
