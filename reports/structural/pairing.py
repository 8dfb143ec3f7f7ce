"""Which of the pairs that pass are kept: the best first, until each allele has as many partners as it has copies."""

from __future__ import annotations

from collections import Counter

import numpy as np

from giab.columns.arrays import Bools, Ints, group_sums, marked, run_heads
from giab.genome.reference import Reference, canonical, reverse_complement
from giab.vcf.structural import Kind
from reports.matching.events import Events
from reports.matching.outcomes import Outcome
from reports.matching.settings import Tolerances
from reports.structural.decisions import NO_PARTNER, Decisions, Measurements, Test
from reports.structural.pairs import Pairs, breakend_pairs, event_pairs, measure

_BOTH_COPIES = 2


def measured_pairs(events: Events, takes_part: Bools, limits: Tolerances, reference: Reference, contig: str) -> Pairs:
    """The best first: those that pass, by truvari's score; then those that came closest to passing."""
    alleles = events.alleles
    is_in_reference = alleles.is_symbolic & events.can_be_spelt & (alleles.edits.bases.lengths == 0)
    must_fetch, is_deletion = (is_in_reference & (not reference.is_blank)).tolist(), (alleles.kind == Kind.DEL).tolist()
    written = [
        (own.data.data, own.starts.tolist(), own.ends.tolist()) for own in (alleles.edits.bases, alleles.deleted)
    ]

    def sequence_of(row: int) -> bytes:
        """What is deleted, or else what is put in."""
        if not must_fetch[row]:
            data, starts, ends = written[is_deletion[row]]
            return bytes(data[starts[row] : ends[row]])
        bases = reference.fetch(contig, int(alleles.start[row]), int(alleles.end[row])).bases
        return (reverse_complement(bases) if alleles.kind[row] == Kind.INV else bases).tobytes()

    sides = np.flatnonzero(takes_part & ~events.is_query), np.flatnonzero(takes_part & events.is_query)
    of_breakends = breakend_pairs(alleles, *sides, limits, canonical(contig))
    pairs = Pairs.concat([event_pairs(alleles, *sides, limits, sequence_of), of_breakends])
    measured = pairs.measured
    score = np.nansum([measured.similarity, measured.size_ratio, measured.overlap], axis=0)
    return pairs[np.lexsort((pairs.query, pairs.truth, measured.distance, -score, measured.test))]


def _picked(pairs: Pairs, copies: Ints, pick: str) -> Bools:
    """A partner uses up as many of an allele's copies as it has itself. One with no genotype matches once."""
    if pick == "multi":
        return np.ones(len(pairs), bool)
    copies = copies * (pick == "ac")
    room, uses = np.maximum(copies, 1).tolist(), np.where(copies > 0, copies, _BOTH_COPIES).tolist()
    used = Counter[tuple[int, int]]()
    picked = []
    columns = (one.tolist() for one in (pairs.truth, pairs.truth_end, pairs.query, pairs.query_end))
    for truth, truth_end, query, query_end in zip(*columns, strict=True):
        # An event that matches whole has no breakend left to match.
        own, others = (
            used[row, 0] + used[row, end] * (end > 0) for row, end in ((truth, truth_end), (query, query_end))
        )
        picked.append(own < room[truth] and others < room[query])
        if picked[-1]:
            used[truth, truth_end] += uses[query]
            used[query, query_end] += uses[truth]
    return np.array(picked, bool)


def _have_wrong_genotypes(kept: Pairs, events: Events) -> Bools:
    """By event. Two heterozygous calls make up a homozygous truth, and the reverse."""
    copies, count = events.dosages.copies, len(events)
    own, other = np.append(kept.truth, kept.query), np.append(kept.query, kept.truth)
    is_whole_event = np.tile((kept.truth_end == 0) & (kept.query_end == 0), 2)
    opposite = group_sums(own[is_whole_event], copies[other[is_whole_event]], count)
    agrees = (copies[own] == copies[other]) | (copies[own] == opposite[own]) | (copies[other] == opposite[other])
    is_known = events.dosages.is_whole[own] & events.dosages.is_whole[other]
    return marked(own[is_known], count) & ~marked(own[agrees], count)


def _nearest(events: Events, rows: Ints, takes_part: Bools) -> Ints:
    """By start, among those of the other file."""
    start, found = events.alleles.start, np.full(len(rows), NO_PARTNER)
    for side in (False, True):
        others = np.flatnonzero(takes_part & (events.is_query != side))
        own = np.flatnonzero(events.is_query[rows] == side)
        if len(others):
            others = others[np.argsort(start[others], kind="stable")]
            place = np.searchsorted(start[others], start[rows[own]])
            around = others.take(np.column_stack([place - 1, place]), mode="clip")
            found[own] = around[np.arange(len(own)), np.abs(start[around] - start[rows[own], None]).argmin(axis=1)]
    return found


def decide(pairs: Pairs, events: Events, takes_part: Bools, limits: Tolerances) -> Decisions:
    pairs = pairs[takes_part[pairs.truth] & takes_part[pairs.query]]
    passes = pairs.measured.test == Test.by_record
    is_kept = marked(np.flatnonzero(passes)[_picked(pairs[passes], events.dosages.copies, limits.pick)], len(pairs))
    pairs.measured.test[passes & ~is_kept] = Test.taken
    is_matched = marked(np.append(pairs.truth[is_kept], pairs.query[is_kept]), len(events))
    match_kind = np.select(
        [~takes_part, _have_wrong_genotypes(pairs[is_kept], events), is_matched],
        [Outcome.ABSENT, Outcome.WRONG_GENOTYPE, Outcome.MATCH],
        Outcome.UNMATCHED,
    )
    decisions = Decisions(
        match_kind, np.full(len(events), NO_PARTNER), Measurements.blank(len(events), Test.nothing_near)
    )
    for own, other in ((pairs.truth, pairs.query), (pairs.query, pairs.truth)):
        order = np.lexsort((~is_kept, own))
        best = order[run_heads(own[order])]
        decisions.partner[own[best]] = other[best]
        decisions.measured.put(own[best], pairs.measured[best])

    alone = np.flatnonzero(takes_part & (decisions.partner == NO_PARTNER))
    decisions.partner[alone] = _nearest(events, alone, takes_part)
    alone = alone[decisions.partner[alone] != NO_PARTNER]
    decisions.measured.put(alone, measure(events.alleles, alone, decisions.partner[alone], limits))
    return decisions
