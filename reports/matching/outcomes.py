"""The outcome of each record of a shard: match first, and only then ask whether it lies in the confident regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Ints, Table
from giab.columns.intervals import Intervals
from giab.genome.reference import Reference, Stretch
from integrate.matching.haplotypes import Status, Steps, match
from integrate.matching.ploidy import OppositeDeletions
from reports.matching.assessment import Assessment
from reports.matching.extents import Extents
from reports.matching.half_calls import HaploidRegions, resolve_ploidy
from reports.matching.islands import ShardRecords
from reports.matching.records import Kinds
from reports.matching.settings import ComparisonSettings, doubles_haploid_calls

ALL, PASS = 0, 1  # the two comparisons: of every query record, and of those that pass their filters
_FLANK = 200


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

    @cached_property
    def outcome(self) -> Ints:
        return np.where(self.inside | (self.match_kind == Outcome.ABSENT), self.match_kind, Outcome.OUTSIDE)

    @cached_property
    def is_error(self) -> Bools:
        return np.asarray((self.outcome > Outcome.MATCH) & (self.outcome < Outcome.OUTSIDE))


def _with_single_copies(steps: Steps, opposite: OppositeDeletions, standing: Bools) -> Steps:
    return replace(steps, hom=steps.hom & ~opposite.single_copies(standing)[steps.record]) if len(opposite) else steps


@dataclass(frozen=True, eq=False)
class Matcher:
    """A shard's records, ready to be matched with any subset of them taking part."""

    steps: Steps
    stretch: Stretch
    is_query: Bools
    extents: Extents
    counted: Bools  # by the record's own position and size
    opposite: OppositeDeletions
    squash_ploidy: bool
    near_distance: int

    def of_records(self, rows: Ints) -> Matcher:
        """For just these records, numbered afresh."""
        number = np.full(len(self.is_query), -1)
        number[rows] = np.arange(len(rows))
        steps = self.steps[np.flatnonzero(number[self.steps.record] >= 0)]
        steps = replace(steps, record=number[steps.record])
        opposite = OppositeDeletions(number[self.opposite.call], number[self.opposite.deletion])
        return replace(
            self,
            steps=steps,
            is_query=self.is_query[rows],
            extents=self.extents[rows],
            counted=self.counted[rows],
            opposite=opposite[(opposite.call >= 0) & (opposite.deletion >= 0)],
        )

    def steps_of(self, taking_part: Bools) -> Steps:
        chosen = taking_part[self.steps.record]
        return self.steps if chosen.all() else self.steps[chosen]

    def near_other_side(self, taking_part: Bools) -> Bools:
        near = np.empty(len(taking_part), bool)
        for side in (self.is_query, ~self.is_query):
            near[side] = self.extents[side].near(self.extents[taking_part & ~side], self.near_distance)
        return near

    def matches(self, taking_part: Bools, near: Bools) -> Matches:
        count = len(taking_part)
        steps = _with_single_copies(self.steps_of(taking_part), self.opposite, taking_part)
        exact = match(steps, count, self.stretch, haploid=self.squash_ploidy)
        block = exact.block
        too_complex = exact.too_complex
        if not self.squash_ploidy:
            by_allele = match(steps[~exact.matched[steps.record]], count, self.stretch, haploid=True)
            block = np.where(exact.matched, block, by_allele.block)
            too_complex = too_complex | by_allele.too_complex
        match_kind = np.select(
            [~taking_part, exact.matched, block >= 0, near],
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
        return Matches(match_kind, follows, self.counted.take(follows), block, exact.locus, too_complex)


@dataclass(frozen=True, eq=False)
class ComparisonInputs:
    reference: Reference
    truth: Path
    query: Path
    settings: ComparisonSettings


@dataclass(frozen=True, eq=False)
class MatchedShard:
    """By record, except for the counts. `matches` and `near` are for the ALL rows, then for the PASS rows."""

    loaded: ShardRecords
    status: Ints
    kinds: Kinds
    matcher: Matcher
    steps_with_long_alleles: Steps  # of every assessed record too; a call opposite a deletion is on one haplotype
    matches: tuple[Matches, Matches]
    near: tuple[Bools, Bools]
    selected: tuple[Matches, Bools] | None  # the same two for the SEL curves
    confident: Bools  # by the record's own position
    too_large: Bools  # for `max_size`
    status_counts: Ints  # of the records as the files have them, by side and `Status`
    in_part_counts: Ints  # by side: those assessed without one of their alleles

    @property
    def too_complex(self) -> Bools:
        return self.matches[ALL].too_complex | self.matches[PASS].too_complex

    def reach(self, rows: Ints) -> tuple[Ints, Ints]:
        """The bases that each record's edits could touch, however they were written."""
        steps = self.matcher.steps
        stretch = self.matcher.stretch
        extents = self.matcher.extents[rows]
        number = np.full(len(self.loaded), -1)
        number[rows] = np.arange(len(rows))
        own = np.flatnonzero(number[steps.record] >= 0)
        row, edits = number[steps.record[own]], steps.edits[own]
        start, end = extents.end, extents.start
        np.minimum.at(start, row, edits.leftmost_start(stretch))
        np.maximum.at(end, row, edits.rightmost_end(stretch))
        return start, end


def match_shard(
    inputs: ComparisonInputs,
    contig: str,
    loaded: ShardRecords,
    scope: Intervals,
    confident: Intervals | None,
    haploid_regions: HaploidRegions,
) -> MatchedShard:
    variants = loaded.records.variants
    settings = inputs.settings
    stretch = inputs.reference.fetch(contig, variants.position.min() - _FLANK, variants.end.max() + _FLANK)
    first_of_query = len(loaded) - np.count_nonzero(loaded.is_query)
    variants[:first_of_query].check_reference(stretch, inputs.truth, inputs.reference.path)
    variants[first_of_query:].check_reference(stretch, inputs.query, inputs.reference.path)
    given = Assessment.of(loaded, scope, settings)
    status_counts = given.counts_by_status(confident)
    in_part_counts = np.bincount(loaded.is_query[given.in_part], minlength=2)
    own = given.split(scope, settings, stretch)

    records = own.loaded.records
    is_query = own.loaded.is_query
    inside = own.within(confident, settings)
    too_large = own.larger_than(settings.max_size)
    called, opposite = resolve_ploidy(own.loaded, own.called, contig, haploid_regions)
    steps = Steps.of(called, is_query, own.loaded.island)
    counted = inside & ~too_large
    matcher = Matcher(
        steps, stretch, is_query, own.extents, counted, opposite, settings.squash_ploidy, settings.near_distance
    )
    assessed = own.status == Status.ASSESSED
    near = matcher.near_other_side(assessed)
    matches = matcher.matches(assessed, near)

    def with_only(query: Bools) -> tuple[Matches, Bools]:
        taking_part = assessed & (query | ~is_query)
        if (taking_part == assessed).all():
            return matches, near
        still_near = matcher.near_other_side(taking_part)
        return matcher.matches(taking_part, still_near), still_near

    if own.with_long_alleles is not own.called:
        every, opposite = resolve_ploidy(own.loaded, own.with_long_alleles, contig, haploid_regions)
        steps = Steps.of(every, is_query, own.loaded.island)

    of_passing, near_passing = with_only(records.passed)
    hemizygous = (records.genotypes.ploidy == 1) & (not doubles_haploid_calls(settings.gender, contig))
    return MatchedShard(
        own.loaded,
        own.status,
        Kinds.of(called, records.genotypes, hemizygous, stretch),
        matcher,
        _with_single_copies(steps, opposite, np.ones(len(records), bool)),
        (matches, of_passing),
        (near, near_passing),
        with_only(records.pass_without(settings.lifted_filters)) if settings.lifted_filters else None,
        inside,
        too_large,
        status_counts,
        in_part_counts,
    )
