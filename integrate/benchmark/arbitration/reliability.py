"""How far each source can be trusted at each kind of locus, learnt without knowing the truth.

A source's likelihoods assume that its reads err independently. At some loci they do not, and its evidence is worth a
fraction of what it claims, or nothing. The share of loci of each worth is fitted by expectation-maximization, with
each locus's genotype unknown, as Dawid and Skene (1979) fit observers' error rates. So is the share of each form of
genotype. Where two sources disagree and nothing else speaks, both lose alike.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from callers.genotypes import PHRED_PER_NAT
from giab.columns.arrays import Bools, Floats, Ints, Table, group_sums
from integrate.benchmark.inputs.open_datasets import StudyDesign
from integrate.benchmark.loci.contexts import CONTEXTS
from integrate.benchmark.loci.haplotypes import PAIRS, UNEVEN, UNKNOWN


class Standing(IntEnum):
    """Of one source at one locus."""

    ORDINARY = 0
    UNUSUAL = 1  # beyond the tranche
    NO_RECORD = 2  # a call set's reference call, which is only the lack of a variant


WORTHS = np.array([1, 0.4, 0.15, 0.05, 0], np.float32)
# By standing: the share of loci of each worth that is assumed before any is seen.
_ASSUMED_WORTHS = np.array(
    [[0.85, 0.125, 0.0225, 0.002, 0.0005], [0.5, 0.2, 0.15, 0.1, 0.05], [0.7, 0.05, 0.05, 0.05, 0.15]]
)
# The forms of genotype are the reference, one ALT beside it, one ALT twice, and two ALTs; and then the two that are
# never accepted, whose odds are not learnt.
_FORM = np.append(
    np.select(
        [PAIRS[:, 1] == UNKNOWN, PAIRS[:, 1] == 0, PAIRS[:, 0] == 0, PAIRS[:, 0] == PAIRS[:, 1]], [4, 0, 1, 2], 3
    ),
    4,
)
_ASSUMED_FORMS = np.array([0.6, 0.25, 0.12, 0.03])
_ASSUMED_LOCI = 20  # how much the assumptions weigh
_ROUNDS, _MOST_LOCI = 25, 5000
# The odds that all of a platform's datasets share an error. Those of any kind are learnt, from an assumption for a lone
# SNP and one for other loci. Those where all look unusual, and that put an allele in a minority of reads, are not.
_ASSUMED_SHARED = np.where(np.arange(len(CONTEXTS)) == 0, 1e-4, 1e-3)
_SHARED_IF_UNUSUAL, _SHARED_UNEVEN = 0.01, 0.003
_DECISIVE = 30.0  # nats
_NEGLIGIBLE = 1e-300


@dataclass(frozen=True, eq=False)
class Ballots(Table):
    """By locus."""

    key: Ints  # orders them at random, for sampling
    context: Ints
    odds: Floats  # by hypothesis: its share of its form; or, if that is not learnt, its prior odds
    likelihoods: Floats  # by source and hypothesis; natural logs, and all 0 if it has no say
    standing: Ints  # by source
    one_strand: Floats  # by source: the annotation OneStrand

    @cached_property
    def speaks(self) -> Bools:
        return np.asarray(self.likelihoods.min(axis=2) < 0)

    def sampled(self) -> Ballots:
        """Enough of each context to learn from. The order in which they were gathered makes no difference."""
        order = np.lexsort((self.key, self.context))
        context = self.context[order]
        return self[order[np.arange(len(order)) - np.searchsorted(context, context) < _MOST_LOCI]]

    def tempered(self) -> Floats:
        """The likelihoods by locus, source, worth and hypothesis."""
        return np.asarray(np.exp(self.likelihoods[:, :, None] * WORTHS[:, None], dtype=np.float32))


def within_forms(weights: Floats) -> Floats:
    """From weights by locus and hypothesis, each one's share of its form."""
    totals = weights @ np.equal.outer(_FORM, _FORM)
    return np.where(len(_ASSUMED_FORMS) > _FORM, weights / np.where(totals > 0, totals, 1), weights)


def _sums(group: Ints, values: Floats, groups: int) -> Floats:
    return np.column_stack([group_sums(group, column, groups) for column in values.T])


def _normalized(values: Floats) -> Floats:
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Reliability:
    design: StudyDesign
    forms: Floats  # by context and form
    shared: Floats  # by platform and context: the odds of an error in all its datasets
    worths: Floats  # by source, context, standing and worth
    loci: Floats  # that those were learnt from: by source, context and standing

    @classmethod
    def assumed(cls, design: StudyDesign) -> Reliability:
        shape = len(design.is_call_set), len(CONTEXTS), len(Standing)
        is_taken_at_its_word = design.is_draft and design.is_call_set.all()
        worths = WORTHS == 1 if is_taken_at_its_word else _ASSUMED_WORTHS
        forms = np.tile(_ASSUMED_FORMS, (len(CONTEXTS), 1))
        shared = np.tile(_ASSUMED_SHARED, (len(design.platform_names), 1))
        return cls(design, forms, shared, np.broadcast_to(worths, (*shape, len(WORTHS))), np.zeros(shape))

    @classmethod
    def learn(cls, ballots: Ballots, design: StudyDesign) -> Reliability:
        learnt = cls.assumed(design)
        tempered = ballots.tempered()
        for _ in range(_ROUNDS):
            learnt = learnt._improved(ballots, tempered)
        return learnt

    def _improved(self, ballots: Ballots, tempered: Floats) -> Reliability:
        design, prior = self.design, self._prior(ballots)
        by_worth, by_dataset = self._support(ballots, tempered, prior)
        together, shared = self._by_platform(ballots, by_dataset, prior)
        by_platform = together + shared[..., None]
        posteriors = _normalized(prior * by_platform.prod(axis=1))
        misleads = (posteriors[:, None] * shared[..., None] / by_platform).sum(axis=2)

        # What all else says, given that the source's platform does not mislead.
        platform = design.on_platform.argmax(axis=1)[design.dataset_of_source]
        by_others = (posteriors[:, None] * together / by_platform)[:, platform] / by_dataset[
            :, design.dataset_of_source
        ]
        chances = _normalized((by_worth @ by_others[..., None])[..., 0] + _NEGLIGIBLE) * (
            1 - misleads[:, platform, None]
        )
        locus, source = np.nonzero(ballots.speaks)
        cell = np.ravel_multi_index((source, ballots.context[locus], ballots.standing[locus, source]), self.loci.shape)
        worths = _sums(cell, chances[locus, source], self.loci.size).reshape(self.worths.shape)

        is_heard = ballots.speaks @ np.equal.outer(platform, np.arange(len(self.shared)))
        of_any_kind = misleads * self.shared.T[ballots.context] / shared
        errors, heard = (_sums(ballots.context, one * is_heard, len(CONTEXTS)).T for one in (of_any_kind, 1 - misleads))
        forms = _sums(ballots.context, posteriors @ np.equal.outer(_FORM, range(len(_ASSUMED_FORMS))), len(CONTEXTS))
        # One dataset's own failures already are its platform's.
        has_several = design.on_platform.sum(axis=0)[:, None] > 1
        return Reliability(
            design,
            _normalized(forms + _ASSUMED_LOCI * _ASSUMED_FORMS),
            np.where(
                has_several, (errors + _ASSUMED_LOCI * _ASSUMED_SHARED) / (heard + _ASSUMED_LOCI), _ASSUMED_SHARED[0]
            ),
            _normalized(worths + _ASSUMED_LOCI * _ASSUMED_WORTHS),
            worths.sum(axis=-1),
        )

    @property
    def failure_rates(self) -> Floats:
        """By source, context and standing: the share of loci at which its evidence is worth a twentieth or less."""
        return np.asarray(self.worths[..., -2:].sum(axis=-1))

    def failure_rates_at(self, ballots: Ballots) -> Floats:
        """By locus and source."""
        return self.failure_rates[np.arange(len(self.worths)), ballots.context[:, None], ballots.standing]

    def _prior(self, ballots: Ballots) -> Floats:
        forms = np.column_stack([self.forms, np.ones(len(self.forms))])
        return _normalized(ballots.odds * forms[:, _FORM][ballots.context]).astype(np.float32)

    def _support(self, ballots: Ballots, tempered: Floats, prior: Floats) -> tuple[Floats, Floats]:
        """How many times as likely as before each hypothesis is made: by each source, in parts for each worth; and
        by each dataset. The sources of one dataset saw the same reads, so they are averaged."""
        worths = self.worths[np.arange(len(self.worths)), ballots.context[:, None], ballots.standing]
        by_worth = tempered * (worths.astype(np.float32)[..., None] / (tempered @ prior[:, None, :, None]))
        own = ballots.speaks[:, None] * self.design.in_dataset.T
        by_source = np.log(by_worth.sum(axis=2, dtype=float).clip(np.exp(-3 * _DECISIVE)))
        return by_worth, np.exp((own / np.maximum(own.sum(axis=2, keepdims=True), 1)) @ by_source)

    def _shared_error(self, ballots: Ballots, platform: int) -> Floats:
        """By locus: the odds that the platform's datasets all mislead, by the signs of it in their reads."""
        design = self.design
        weights = (design.in_dataset / design.in_dataset.sum(axis=0)) @ design.on_platform[:, platform]
        is_ordinary = (ballots.speaks & (ballots.standing != Standing.UNUSUAL)) @ (weights > 0)
        of_any_kind = self.shared[platform, ballots.context] + _SHARED_IF_UNUSUAL * ~is_ordinary
        one_strand = ballots.one_strand @ weights / PHRED_PER_NAT
        pooled = np.where(ballots.odds > 0, weights @ ballots.likelihoods, -np.inf)
        uneven = pooled[:, UNEVEN] - pooled[:, :UNEVEN].max(axis=1)
        of_one_strand = of_any_kind * np.exp(one_strand.clip(0, _DECISIVE))
        return np.asarray(of_one_strand + _SHARED_UNEVEN * np.expm1(uneven.clip(0, _DECISIVE)))

    def _by_platform(self, ballots: Ballots, by_dataset: Floats, prior: Floats) -> tuple[Floats, Floats]:
        """By locus and platform: its datasets' support for each hypothesis, and the odds that they all mislead."""
        together = np.stack([by_dataset[:, own > 0].prod(axis=1) for own in self.design.on_platform.T], axis=1)
        together /= together @ prior[..., None]
        return together, np.column_stack([self._shared_error(ballots, one) for one in range(len(self.shared))])

    def posteriors(self, ballots: Ballots) -> Floats:
        """By locus and hypothesis."""
        prior = self._prior(ballots)
        together, shared = self._by_platform(ballots, self._support(ballots, ballots.tempered(), prior)[1], prior)
        return _normalized(prior * (together + shared[..., None]).prod(axis=1))
