"""The structural alleles that no record matches, matched by the haplotypes of their locus, small variants included."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, marked, run_heads
from giab.genome.reference import Reference, Stretch
from integrate.matching.closest import PhasedEdits, closest_haplotypes
from integrate.matching.haplotypes import Steps
from integrate.matching.loci import loci_around, spelt
from reports.matching.events import Events
from reports.matching.outcomes import Matches, Outcome
from reports.matching.settings import Tolerances
from reports.matching.shard import MatchedShard
from reports.structural.decisions import Decisions, Test
from reports.structural.pairs import LONGEST_ALIGNED, edit_distance

_MOST_TESTED = 100  # alleles of one locus


@dataclass(frozen=True, eq=False)
class _Haplotype:
    """The truth's and the query's version of one haplotype of a locus."""

    steps: Steps
    stretch: Stretch
    start: int
    end: int

    def _spelt(self, is_kept: Bools) -> bytes:
        return spelt(self.steps[is_kept], self.stretch, self.start, self.end)

    def explained(self, rows: Ints, least_ratio: float) -> Iterator[tuple[int, float]]:
        """Those of the steps that the other side spells too, each with how alike the two haplotypes are.

        The haplotypes may differ by as much of their change to the reference as two sizes may. And the allele must be
        a part of what they share: without it they must be further apart, by as much as for a call of the least size.
        """
        is_query = self.steps.is_query
        reference, sides = self._spelt(np.zeros(len(is_query), bool)), [self._spelt(~is_query), self._spelt(is_query)]
        most = int((1 - least_ratio) * max(self.steps.edits.size[own].sum() for own in (is_query, ~is_query)))
        if (between := edit_distance(sides[0], sides[1], most)) > most:
            return
        change = max(edit_distance(reference, side) for side in sides)
        if not change or between > (1 - least_ratio) * change:
            return
        for row in rows[:_MOST_TESTED].tolist():
            without = self._spelt((is_query == is_query[row]) & (np.arange(len(is_query)) != row))
            needed = between + max(int((2 * least_ratio - 1) * self.steps.edits.size[row]), 1)
            if edit_distance(without, sides[int(~is_query[row])], needed) >= needed:
                yield row, 1 - between / change


@dataclass(frozen=True, eq=False)
class ShardEvents:
    """The structural alleles of a shard's records."""

    rows: Ints  # among those of the contig
    record: Ints
    steps: Steps  # of every record that may take part, calls with no genotype or no bases included
    step: Ints  # of each; -1 if it has no edit

    @classmethod
    def of(cls, matched: MatchedShard, events: Events) -> ShardEvents:
        record = events.records_among(matched.loaded.records.event_key, matched.loaded.is_query)
        rows = np.flatnonzero(record >= 0)
        if matched.is_blank or not len(rows):
            return cls(rows, record[rows], matched.matcher.steps[:0], np.full(len(rows), -1))
        events, record = events[rows], record[rows]
        steps = matched.steps_with_rough_edits(events, record)
        # A record has a step for each haplotype. Where both have its allele, or it has no genotype, there is one.
        step = np.full((len(matched.loaded), 2), -1)
        step[steps.record, 0] = step[steps.record, 1] = np.arange(len(steps))
        step[steps.record, steps.is_second.astype(int)] = np.arange(len(steps))
        return cls(
            rows, record, steps, np.where(events.has_known_growth, step[record, events.dosages.is_second * 1], -1)
        )


@dataclass(frozen=True, eq=False)
class _Alleles(Table):
    """The steps that take part, with what is decided so far."""

    steps: Steps
    event: Ints  # -1 for a small variant
    partner: Ints  # the event that it matches by record, or -1
    is_open: Bools  # still to be explained
    has_no_genotype: Bools


def _is_used_elsewhere(own: _Alleles) -> bool:
    """Whether a heterozygote on this haplotype already matches an allele of the other, and so cannot serve again."""
    partners = own.partner[(own.partner >= 0) & ~own.steps.hom]
    return not np.isin(partners, own.event).all()


def _explained(
    locus: _Alleles, phased: PhasedEdits, stretch: Stretch, least_ratio: float
) -> Iterator[tuple[int, float]]:
    """Each open event once for every haplotype on which it is explained, with how alike that is in the two files."""
    steps = locus.steps
    start, end = int(steps.edits.start[0]), int((steps.edits.end + steps.slack).max())
    for is_on in closest_haplotypes(phased, np.arange(len(steps)) == 0, stretch)[1].T:
        own = locus[is_on]
        if own.is_open.any() and 0 < own.steps.is_query.sum() < len(own) and not _is_used_elsewhere(own):
            found = _Haplotype(own.steps, stretch, start, end).explained(np.flatnonzero(own.is_open), least_ratio)
            yield from ((int(own.event[row]), alike) for row, alike in found)


def _explained_in_locus(locus: _Alleles, units: Ints, stretch: Stretch, least_ratio: float) -> list[tuple[int, float]]:
    # The pieces of one event have one genotype. So a call with none, beside one that has it, is a copy and no piece.
    sides_with_genotypes = locus.steps.is_query[locus.is_open & ~locus.has_no_genotype]
    locus = locus[~(locus.is_open & locus.has_no_genotype & np.isin(locus.steps.is_query, sides_with_genotypes))]
    phased = PhasedEdits.of(locus.steps, units)
    found = list(_explained(locus, phased, stretch, least_ratio))
    if not found and (is_free := locus.has_no_genotype & locus.steps.is_query).sum() > 1:
        # Against a homozygote, pieces are as close when they are apart as when they are together.
        together = replace(phased, unit=np.where(is_free, phased.unit[is_free][0], phased.unit))
        return list(_explained(locus, together, stretch, least_ratio))
    return found


def _loci(steps: Steps, is_open: Bools, limits: Tolerances, reference: Reference, contig: str) -> Iterator[Ints]:
    """The steps of each that is not too long to align, and where both files have something."""
    is_long = is_open | (steps.edits.size >= limits.smallest_read)
    loci = loci_around(steps.edits[is_open], steps, is_long, reference, contig)
    rows = np.flatnonzero(loci.contains(steps.edits.start))
    heads = run_heads(np.searchsorted(loci.starts, steps.edits.start[rows], "right"), steps.island[rows])
    for own in np.split(rows, np.flatnonzero(heads))[1:]:
        edits, is_query = steps.edits[own], steps.is_query[own]
        longest = max(
            edits.end.max() - edits.start[0], *(edits.bases.lengths[side].sum() for side in (is_query, ~is_query))
        )
        if is_open[own].any() and 0 < is_query.sum() < len(own) and longest <= LONGEST_ALIGNED:
            yield own


def refine(
    decisions: Decisions,
    events: Events,
    own: ShardEvents,
    matched: MatchedShard,
    matches: Matches,
    stands: Bools,
    limits: Tolerances,
    reference: Reference,
) -> None:
    """Adds to the decisions on the shard's own events. `stands` is by record: it takes part in this comparison."""

    def settle(rows: Ints, outcome: Outcome, alike: float) -> None:
        decisions.match_kind[rows], decisions.measured.test[rows] = outcome, Test.by_haplotype
        decisions.measured.similarity[rows] = alike

    is_wrong = np.isin(decisions.match_kind[own.rows], (Outcome.UNMATCHED, Outcome.WRONG_GENOTYPE))
    settle(own.rows[is_wrong & matches.is_whole[own.record] & (own.step >= 0)], Outcome.MATCH, 1)
    is_left = (decisions.match_kind[own.rows] == Outcome.UNMATCHED) & (own.step >= 0)
    is_left &= events.alleles.size[own.rows] >= limits.min_size
    if not limits.refine or not is_left.any():
        return
    event = np.full(len(own.steps), -1)
    event[own.step[own.step >= 0]] = own.rows[own.step >= 0]
    is_paired = (event >= 0) & decisions.is_matched[event] & (decisions.measured.test[event] == Test.by_record)
    alleles = _Alleles(
        own.steps,
        event,
        np.where(is_paired, decisions.partner[event], -1),
        marked(own.step[is_left], len(own.steps)),
        (event >= 0) & events.dosages.is_missing[event],
    )[stands[own.steps.record]]
    stretch = matched.matcher.stretch
    for rows in _loci(alleles.steps, alleles.is_open, limits, reference, stretch.contig):
        found = _explained_in_locus(alleles[rows], matched.phase_units, stretch, limits.size_ratio)
        explained, copies = np.unique(np.array([one for one, _ in found], int), return_counts=True)
        is_mistyped = events.dosages.is_whole[explained].all() and (copies < events.dosages.copies[explained]).any()
        for one, alike in found:
            settle(np.array([one]), Outcome.WRONG_GENOTYPE if is_mistyped else Outcome.MATCH, alike)
