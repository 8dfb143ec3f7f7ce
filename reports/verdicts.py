"""The verdict on each record: match first, and only then ask whether it lies in the confident regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from giab.columns.arrays import Bools, Ints, Table
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.variants import Variants, is_sequence
from integrate.matching.haplotypes import Steps, match


class Outcome(IntEnum):
    MATCH = 0
    WRONG_GENOTYPE = 1  # an allele matches, but not the genotype
    WRONG_ALLELE = 2  # no match, but the other side has a variant nearby
    UNMATCHED = 3
    OUTSIDE = 4  # of the confident regions
    ABSENT = 5  # took no part


@dataclass(frozen=True, eq=False)
class Extents(Table):
    """A record's REF less its anchor base, as vcfeval takes it. For an insertion, the start and end are equal."""

    start: Ints
    end: Ints

    @classmethod
    def of(cls, variants: Variants) -> Extents:
        alleles, offsets = variants.alt.split(b",")
        spelt, first = is_sequence(alleles), np.repeat(variants.ref.first_bytes(), np.diff(offsets))
        shares = alleles.first_bytes() == first
        anchored = np.logical_or.reduceat(spelt, offsets[:-1]) & np.logical_and.reduceat(shares | ~spelt, offsets[:-1])
        return cls(np.maximum(variants.position + anchored, 0), np.maximum(variants.end, 1))

    def within(self, regions: Intervals) -> Bools:
        """The edge rule: any of its bases is inside, or for an insertion the bases on both sides of it are."""
        following = np.searchsorted(regions.ends, self.start, "right")
        return np.append(regions.starts, np.iinfo(np.int64).max)[following] < self.end

    def near(self, others: Extents, distance: int) -> Bools:
        return self.within(Intervals.merged(others.start - distance, others.end + distance))


@dataclass(frozen=True, eq=False)
class Verdicts(Table):
    kinship: Ints  # the `Outcome`, regardless of regions
    follows: Ints  # the record whose position decides for this one: itself, or the truth record that it matched
    inside: Bools
    block: Ints  # shared by the records that match each other
    locus: Ints
    too_complex: Bools

    @property
    def outcome(self) -> Ints:
        return np.where(self.inside | (self.kinship == Outcome.ABSENT), self.kinship, Outcome.OUTSIDE)


@dataclass(frozen=True, eq=False)
class Judge:
    """A shard's records, ready to be judged with any subset of them taking part."""

    steps: Steps
    stretch: Stretch
    is_query: Bools
    extents: Extents
    confident: Bools  # by the record's own position
    squash_ploidy: bool
    near_distance: int

    def of_records(self, rows: Ints) -> Judge:
        """For just these records, numbered afresh."""
        number = np.full(len(self.is_query), -1)
        number[rows] = np.arange(len(rows))
        steps = self.steps[np.flatnonzero(number[self.steps.record] >= 0)]
        steps = replace(steps, record=number[steps.record])
        return replace(
            self, steps=steps, is_query=self.is_query[rows], extents=self.extents[rows], confident=self.confident[rows]
        )

    def near_other_side(self, taking_part: Bools) -> Bools:
        truth, query = self.extents[taking_part & ~self.is_query], self.extents[taking_part & self.is_query]
        return np.where(
            self.is_query, self.extents.near(truth, self.near_distance), self.extents.near(query, self.near_distance)
        )

    def verdicts(self, taking_part: Bools, near: Bools) -> Verdicts:
        count, steps = len(taking_part), self.steps[taking_part[self.steps.record]]
        exact = match(steps, count, self.stretch, haploid=self.squash_ploidy)
        block, too_complex = exact.block, exact.too_complex
        if not self.squash_ploidy:
            by_allele = match(steps[~exact.matched[steps.record]], count, self.stretch, haploid=True)
            block, too_complex = np.where(exact.matched, block, by_allele.block), too_complex | by_allele.too_complex
        kinship = np.select(
            [~taking_part, exact.matched, block >= 0, near],
            [Outcome.ABSENT, Outcome.MATCH, Outcome.WRONG_GENOTYPE, Outcome.WRONG_ALLELE],
            Outcome.UNMATCHED,
        )
        # A block is led by its first confident truth record, or failing that by its first.
        follows, leader = np.arange(count), np.arange(count)
        truth = np.flatnonzero((block >= 0) & ~self.is_query)[::-1]
        for rows in (truth, truth[self.confident[truth]]):
            leader[block[rows]] = rows
        followers = (block >= 0) & self.is_query
        follows[followers] = leader[block[followers]]
        return Verdicts(kinship, follows, self.confident[follows], block, exact.locus, too_complex)
