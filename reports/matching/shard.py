"""A shard's records, matched in each comparison."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from giab.columns.arrays import Bools, Ints, marked, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import Reference
from giab.vcf.phase import UNPHASED
from integrate.matching.haplotypes import CalledEdits, Status, Steps
from reports.matching.assessment import Assessment
from reports.matching.events import Events
from reports.matching.half_calls import HaploidRegions, resolve_ploidy
from reports.matching.islands import LONGEST_CREDITED, ShardRecords
from reports.matching.outcomes import ALL, PASS, Matcher, Matches, Outcome, with_single_copies
from reports.matching.records import Kinds
from reports.matching.settings import ComparisonSettings, doubles_haploid_calls

_FLANK = 200


@dataclass(frozen=True, eq=False)
class ComparisonInputs:
    reference: Reference
    truth: str  # the files' names, for messages
    query: str
    settings: ComparisonSettings
    has_no_truth: bool = False  # both files are call sets


@dataclass(frozen=True, eq=False)
class MatchedShard:
    """By record, except for the counts. `matches` and `near` are for the ALL rows, then for the PASS rows."""

    loaded: ShardRecords
    status: Ints
    kinds: Kinds
    matcher: Matcher
    with_long_alleles: CalledEdits  # the symbolic ones too
    may_witness: Bools
    longest_credited: int  # of the alleles that earn base-pair credit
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

    @property
    def is_blank(self) -> bool:
        """There is no reference."""
        return not len(self.matcher.stretch.bases)

    def _second_halves(self) -> Ints:
        """Splitting leaves `1/0` beside `0/1` at one position. Two that both match are on whichever haplotypes did."""
        records = self.loaded.records
        rows = np.flatnonzero(~run_heads(records.variants.position, self.loaded.is_query))
        has_alt = records.genotypes.alleles > 0
        is_free = records.phase_set == UNPHASED
        is_matched = self.matches[ALL].is_whole | (self.matches[ALL].match_kind == Outcome.MATCH)
        are_halves = (has_alt[rows] != has_alt[rows - 1]).all(axis=1) & is_free[rows] & is_free[rows - 1]
        return np.asarray(rows[are_halves & ~(is_matched[rows] & is_matched[rows - 1])])

    @cached_property
    def phase_units(self) -> Ints:
        """By record: each is its own, but for those of one phase set of the truth, and the halves of a split `1/2`."""
        phase_set = self.loaded.records.phase_set
        unit = np.arange(len(phase_set))
        phased = np.flatnonzero((phase_set != UNPHASED) & ~self.loaded.is_query)
        _, first, number = np.unique(phase_set[phased], return_index=True, return_inverse=True)
        unit[phased] = phased[first][number]
        halves = self._second_halves()
        unit[halves] = unit[halves - 1]
        return unit

    def steps_with_rough_edits(self, events: Events, record: Ints) -> Steps:
        """Also those of structural alleles that lack a genotype, or say only how many bases they insert."""
        called = self.with_long_alleles
        is_new = (events.alleles.is_symbolic & ~events.can_be_spelt) | ~marked(called.record, len(self.loaded))[record]
        rows = np.flatnonzero(is_new & events.has_known_growth & self.may_witness[record])
        if not len(rows):
            return self.steps_with_long_alleles
        called = called.with_more(events[rows].called_edits(record[rows], self.matcher.stretch))
        return Steps.of(called, self.loaded.is_query, self.loaded.island)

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
    events: Events,
) -> MatchedShard:
    variants = loaded.records.variants
    settings = inputs.settings
    stretch = inputs.reference.fetch(contig, variants.position.min() - _FLANK, loaded.records.end.max() + _FLANK)
    given = Assessment.of(loaded, scope, settings)
    if inputs.reference.is_blank:
        given = given.without_reference()
    else:
        first_of_query = len(loaded) - np.count_nonzero(loaded.is_query)
        variants[:first_of_query].check_reference(stretch, inputs.truth, inputs.reference.path)
        variants[first_of_query:].check_reference(stretch, inputs.query, inputs.reference.path)
    status_counts = given.counts_by_status(confident)
    in_part_counts = np.bincount(loaded.is_query[given.in_part], minlength=2)
    own = given if inputs.reference.is_blank else given.split(scope, settings, stretch)

    records = own.loaded.records
    is_query = own.loaded.is_query
    inside = own.within(confident, settings)
    too_large = own.larger_than(settings.max_size)
    called, opposite = resolve_ploidy(own.loaded, own.called, contig, haploid_regions)
    steps = Steps.of(called, is_query, own.loaded.island)
    every, every_step, every_opposite = called, steps, opposite
    if (with_long_alleles := own.with_symbolic_alleles(events, stretch, settings)) is not own.called:
        every, every_opposite = resolve_ploidy(own.loaded, with_long_alleles, contig, haploid_regions)
        every_step = Steps.of(every, is_query, own.loaded.island)
    is_witness = marked(every.record, len(records)) & (own.status != Status.ASSESSED)
    counted = inside & ~too_large
    matcher = Matcher(
        steps,
        every_step,
        is_witness,
        stretch,
        is_query,
        own.extents,
        counted,
        opposite,
        settings.squash_ploidy or settings.somatic,
        settings.near_distance,
        settings.somatic or inputs.has_no_truth,
    )
    everyone = (own.status == Status.ASSESSED) | is_witness
    near = matcher.near_other_side(everyone)
    matches = matcher.matches(everyone, near)

    def with_only(query: Bools) -> tuple[Matches, Bools]:
        taking_part = everyone & (query | ~is_query)
        if (taking_part == everyone).all():
            return matches, near
        still_near = matcher.near_other_side(taking_part)
        return matcher.matches(taking_part, still_near), still_near

    of_passing, near_passing = with_only(records.passed)
    hemizygous = (records.genotypes.ploidy == 1) & (not doubles_haploid_calls(settings.gender, contig))
    return MatchedShard(
        own.loaded,
        own.status,
        Kinds.of(called, records.genotypes, hemizygous, stretch),
        matcher,
        every,
        own.may_witness,
        min(settings.max_size or LONGEST_CREDITED, LONGEST_CREDITED),
        with_single_copies(every_step, every_opposite, np.ones(len(records), bool)),
        (matches, of_passing),
        (near, near_passing),
        with_only(records.pass_without(settings.lifted_filters)) if settings.lifted_filters else None,
        inside,
        too_large,
        status_counts,
        in_part_counts,
    )
