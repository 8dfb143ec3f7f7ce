"""One contig's structural alleles from both files: which take part and count, and what is decided of them."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, group_offsets, offsets_of
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, join_rows
from giab.genome.scaffolds import Scaffolds, origins_at
from giab.vcf.structural import Kind
from reports.matching.events import Events
from reports.matching.extents import Extents
from reports.matching.outcomes import ALL, PASS, Outcome
from reports.matching.shard import ComparisonInputs, MatchedShard
from reports.structural.decisions import NO_PARTNER, Decisions, Test
from reports.structural.pairing import decide, measured_pairs
from reports.structural.refinement import ShardEvents, refine


@dataclass(frozen=True, eq=False)
class ShardDecisions(Table):
    """What a shard adds to the decisions on its contig's events."""

    rows: Ints
    of_all: Decisions
    of_passing: Decisions
    subsets: Strings  # the numbers of each one's strata, with commas between


@dataclass(frozen=True, eq=False)
class ContigEvents:
    contig: str
    events: Events
    is_large: Bools  # enough to count by itself
    is_inside: Bools  # both of its ends lie in one confident region, and it is within `max_size`
    decisions: tuple[Decisions, Decisions]  # for the ALL rows, then for the PASS rows

    @classmethod
    def paired(cls, inputs: ComparisonInputs, task: tuple[str, Events, Intervals, Intervals | None]) -> ContigEvents:
        """Record by record, with tolerance. The task has the contig's scope and its confident regions."""
        contig, events, scope, confident = task
        settings, limits = inputs.settings, inputs.settings.structural
        alleles = events.alleles
        first, last = np.minimum(events.position.clip(0), alleles.start), np.maximum(alleles.end, events.position + 1)
        is_large = (alleles.size >= limits.min_size) | (alleles.kind == Kind.BND)
        must_pass = np.where(events.is_query, settings.pass_only, not settings.use_filtered_truth)
        takes_part = is_large | (events.is_query & (alleles.size >= limits.smallest_read))
        takes_part &= Extents(first, np.maximum(last, 1)).within(scope) & (events.passed | ~must_pass)
        is_inside = np.ones(len(events), bool) if confident is None else confident.covers(first, last)
        is_inside &= alleles.size <= (settings.max_size or np.inf)
        if settings.squash_ploidy:
            events = replace(events, dosages=replace(events.dosages, is_whole=np.zeros(len(events), bool)))
        pairs = measured_pairs(events, takes_part, limits, inputs.reference, contig)
        of_all = decide(pairs, events, takes_part, limits)
        passes = takes_part & (events.passed | ~events.is_query)
        of_passing = deepcopy(of_all) if (passes == takes_part).all() else decide(pairs, events, passes, limits)
        # Bases that no shard will need would be read by each of them.
        bases = alleles.edits.bases.only(
            (alleles.is_symbolic | events.dosages.is_missing) & (not inputs.reference.is_blank)
        )
        alleles = replace(
            alleles, edits=replace(alleles.edits, bases=bases), deleted=bases.only(np.zeros(len(bases), bool))
        )
        return cls(contig, replace(events, alleles=alleles), is_large, is_inside, (of_all, of_passing))

    @classmethod
    def joined(cls, run: Scaffolds, parts: Sequence[ContigEvents]) -> ContigEvents:
        """Those of some of its contigs, which were paired apart, at their places in the run."""
        counts = np.array([len(part.events) for part in parts])
        origin = dict(zip(run.names, run.starts.tolist(), strict=True))
        by = np.repeat([origin[part.contig] for part in parts], counts)
        events = Events.concat([part.events for part in parts])
        edits = replace(events.alleles.edits, start=events.alleles.start + by, end=events.alleles.end + by)
        events = replace(events, position=events.position + by, alleles=replace(events.alleles, edits=edits))

        def decisions(number: int) -> Decisions:
            own = Decisions.concat([part.decisions[number] for part in parts])
            first = np.repeat(offsets_of(counts)[:-1], counts)
            return replace(own, partner=np.where(own.partner == NO_PARTNER, NO_PARTNER, own.partner + first))

        is_large, is_inside = np.concatenate([(part.is_large, part.is_inside) for part in parts], axis=1)
        return cls(run, events, is_large, is_inside, (decisions(ALL), decisions(PASS)))

    @cached_property
    def own_positions(self) -> Ints:
        """Of the events, each on its own contig."""
        return self.events.position - origins_at(self.contig, self.events.position)

    def partners(self, decisions: Decisions) -> Strings:
        """Each as its position, type and size; empty if there is none."""
        alleles, partner = self.events.alleles, decisions.partner
        position, kind, size = self.own_positions[partner], alleles.kind[partner], alleles.size[partner]
        text = Strings.of_numbers(position + 1), b"_", Strings.of(Kind.__members__)[kind]
        return join_rows(*text, join_rows(b"_", Strings.of_numbers(size)).only(size > 0)).only(partner != NO_PARTNER)

    def refined_in(
        self, matched: MatchedShard, members: Bools, inputs: ComparisonInputs
    ) -> tuple[ShardDecisions, Ints]:
        """And the record of each. `members` is by subset and record, and marks only strata."""
        own = ShardEvents.of(matched, self.events)
        is_query, passed = matched.loaded.is_query, matched.loaded.records.passed
        limits = inputs.settings.structural
        for number, stands in ((ALL, np.ones(len(passed), bool)), (PASS, passed | ~is_query)):
            decisions = self.decisions[number]
            if number == PASS and stands[own.steps.record].all() and stands[own.record].all():
                by_haplotype = own.rows[self.decisions[ALL].measured.test[own.rows] == Test.by_haplotype]
                by_haplotype = by_haplotype[decisions.match_kind[by_haplotype] != Outcome.ABSENT]
                decisions.put(by_haplotype, self.decisions[ALL][by_haplotype])
            else:
                refine(decisions, self.events, own, matched, matched.matches[number], stands, limits, inputs.reference)
        of_all, of_passing = (one[own.rows] for one in self.decisions)
        event, subset = np.nonzero(members[:, own.record].T)
        subsets = Strings.of_numbers(subset).join_groups(group_offsets(event, len(own.rows)), b",")
        return ShardDecisions(own.rows, of_all, of_passing, subsets), own.record

    def take_in(self, shards: Sequence[ShardDecisions]) -> Strings:
        """Returns the subsets of each event."""
        source = np.zeros(len(self.events), np.int64)
        for number, shard in enumerate(shards):
            self.decisions[ALL].put(shard.rows, shard.of_all)
            self.decisions[PASS].put(shard.rows, shard.of_passing)
            source[shard.rows] = 1 + sum(map(len, shards[:number])) + np.arange(len(shard))
        return Strings.concat([Strings.of([""]), *(shard.subsets for shard in shards)])[source]

    @cached_property
    def shown(self) -> Decisions:
        """For the lists: those of the PASS comparison; or of the other, for a call that is filtered."""
        of_all, of_passing = self.decisions
        is_filtered = of_passing.match_kind == Outcome.ABSENT
        shown = Decisions.concat([of_passing, of_all])[np.arange(len(of_all)) + len(of_all) * is_filtered]
        lost = np.flatnonzero(of_all.is_matched & ~shown.is_matched & ~self.events.is_query)
        shown.partner[lost], shown.measured.test[lost] = of_all.partner[lost], Test.filtered
        return shown

    def follows(self, decisions: Decisions) -> Ints:
        """The event that decides where and under what type each is counted: the truth that it matches, or itself."""
        is_led = self.events.is_query & decisions.is_matched & (decisions.measured.test == Test.by_record)
        return np.where(is_led, decisions.partner, np.arange(len(self.events)))

    def outcomes(self, filter_number: int) -> Ints:
        decisions = self.decisions[filter_number]
        follows = self.follows(decisions)
        is_absent = (decisions.match_kind == Outcome.ABSENT) | ~self.is_large[follows]
        return np.select([is_absent, ~self.is_inside[follows]], [Outcome.ABSENT, Outcome.OUTSIDE], decisions.match_kind)
