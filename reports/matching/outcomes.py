"""The outcome of each record of a shard: match first, and only then ask whether it lies in the confident regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from giab.columns.arrays import Bools, Ints, Table
from giab.genome.reference import Stretch
from integrate.matching.equal_haplotypes import equal_stretches
from integrate.matching.haplotypes import Matches as SearchResult
from integrate.matching.haplotypes import Steps, match, match_freely
from integrate.matching.ploidy import OppositeDeletions
from reports.matching.extents import Extents

ALL, PASS = 0, 1  # the two comparisons: of every query record, and of those that pass their filters


class Outcome(IntEnum):
    MATCH = 0
    WRONG_GENOTYPE = 1  # an allele matches, but not the genotype
    WRONG_ALLELE = 2  # no match, but the other side has a variant nearby
    UNMATCHED = 3
    OUTSIDE = 4  # of the confident regions, or over the size limit
    ABSENT = 5  # took no part


@dataclass(frozen=True, eq=False)
class Matches(Table):
    """By record: what it matched in one comparison."""

    match_kind: Ints  # the `Outcome`, regardless of regions
    follows: Ints  # the record whose position decides for this one: itself, or the truth record that it matched
    inside: Bools
    block: Ints  # shared by the records that match each other
    locus: Ints
    too_complex: Bools
    takes_part: Bools  # also a witness that shows a match, though it is ABSENT from the counts
    is_whole: Bools  # it matches with its genotype, and with its long and symbolic alleles if it has any

    @cached_property
    def outcome(self) -> Ints:
        return np.where(self.inside | (self.match_kind == Outcome.ABSENT), self.match_kind, Outcome.OUTSIDE)

    @cached_property
    def is_error(self) -> Bools:
        return np.asarray((self.outcome > Outcome.MATCH) & (self.outcome < Outcome.OUTSIDE))


def with_single_copies(steps: Steps, opposite: OppositeDeletions, standing: Bools) -> Steps:
    return replace(steps, hom=steps.hom & ~opposite.single_copies(standing)[steps.record]) if len(opposite) else steps


@dataclass(frozen=True, eq=False)
class Matcher:
    """A shard's records, ready to be matched with any subset of them taking part.

    A record with only long or symbolic alleles is a witness: it is in no count, but may show that others match.
    """

    steps: Steps
    every_step: Steps  # with the long and the symbolic alleles
    is_witness: Bools
    stretch: Stretch
    is_query: Bools
    extents: Extents
    counted: Bools  # by the record's own position and size
    opposite: OppositeDeletions
    squash_ploidy: bool
    near_distance: int
    is_free: bool  # of the limit of two haplotypes

    def of_records(self, rows: Ints) -> Matcher:
        """For just these records, numbered afresh."""
        number = np.full(len(self.is_query), -1)
        number[rows] = np.arange(len(rows))

        def own(steps: Steps) -> Steps:
            steps = steps[np.flatnonzero(number[steps.record] >= 0)]
            return replace(steps, record=number[steps.record])

        steps = own(self.steps)
        opposite = OppositeDeletions(number[self.opposite.call], number[self.opposite.deletion])
        return replace(
            self,
            steps=steps,
            every_step=steps if self.every_step is self.steps else own(self.every_step),
            is_witness=self.is_witness[rows],
            is_query=self.is_query[rows],
            extents=self.extents[rows],
            counted=self.counted[rows],
            opposite=opposite[(opposite.call >= 0) & (opposite.deletion >= 0)],
        )

    def steps_of(self, taking_part: Bools) -> Steps:
        chosen = taking_part[self.steps.record]
        return self.steps if chosen.all() else self.steps[chosen]

    def near_other_side(self, taking_part: Bools) -> Bools:
        near, taking_part = np.empty(len(taking_part), bool), taking_part & ~self.is_witness
        for side in (self.is_query, ~self.is_query):
            near[side] = self.extents[side].near(self.extents[taking_part & ~side], self.near_distance)
        return near

    def _add_equal_stretches(self, exact: SearchResult, taking_part: Bools) -> Bools:
        """Where the search gave up, or did not see every allele. Returns which records then match whole."""
        if self.every_step is self.steps and not exact.too_complex.any():
            return exact.matched
        count = len(taking_part)
        is_unseen = np.bincount(self.every_step.record, minlength=count) > np.bincount(
            self.steps.record, minlength=count
        )
        is_whole = exact.matched & ~is_unseen
        steps = with_single_copies(self.every_step[taking_part[self.every_step.record]], self.opposite, taking_part)
        if self.squash_ploidy:
            steps = replace(steps, hom=steps.first & steps.last)
        is_unsettled = (is_unseen | exact.too_complex) & ~is_whole
        for equal in equal_stretches(steps, is_unsettled[steps.record], exact.block.copy(), self.stretch):
            exact.block[equal.record] = exact.locus[equal.record] = equal.record[0]
            exact.too_complex[equal.record], is_whole[equal.record] = False, True
        return is_whole

    def matches(self, taking_part: Bools, near: Bools) -> Matches:
        count = len(taking_part)
        steps = with_single_copies(self.steps_of(taking_part), self.opposite, taking_part)
        exact = (match_freely if self.is_free else match)(steps, count, self.stretch, haploid=self.squash_ploidy)
        is_whole = self._add_equal_stretches(exact, taking_part)
        block = exact.block
        too_complex = exact.too_complex
        if not self.squash_ploidy:
            by_allele = match(steps[~exact.matched[steps.record]], count, self.stretch, haploid=True)
            block = np.where(exact.matched, block, by_allele.block)
            too_complex = too_complex | by_allele.too_complex
        match_kind = np.select(
            [~taking_part | self.is_witness, exact.matched, block >= 0, near],
            [Outcome.ABSENT, Outcome.MATCH, Outcome.WRONG_GENOTYPE, Outcome.WRONG_ALLELE],
            Outcome.UNMATCHED,
        )
        # A block is led by its first truth record that counts, or failing that by its first.
        follows = np.arange(count)
        leader = np.arange(count)
        truth = np.flatnonzero((block >= 0) & ~self.is_query)[::-1]
        for rows in (truth, truth[self.counted.take(truth)]):
            leader[block.take(rows)] = rows
        followers = np.flatnonzero((block >= 0) & self.is_query)
        follows[followers] = leader.take(block.take(followers))
        takes_part = taking_part & (is_whole | ~self.is_witness)
        inside = self.counted.take(follows)
        return Matches(match_kind, follows, inside, block, exact.locus, too_complex, takes_part, is_whole)
