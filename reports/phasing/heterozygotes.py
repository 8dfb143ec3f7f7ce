"""The truth's heterozygotes that the query matches, and how the query's phase relates to the truth's at each."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from giab.columns.arrays import Bools, Bytes, Ints, Table, marked, run_heads
from giab.genome.reference import Stretch
from giab.vcf.phase import UNPHASED
from integrate.matching.closest import DISTANCE_BETWEEN, PhasedEdits, closest_phasings
from integrate.matching.haplotypes import Steps
from reports.matching.outcomes import ALL, Outcome
from reports.matching.shard import MatchedShard


@dataclass(frozen=True, eq=False)
class PhasedHeterozygotes(Table):
    """Those that the query phases, by position."""

    position: Ints
    is_snp: Bools
    truth_set: Ints  # UNPHASED also where the two files' phases cannot be related
    query_set: Ints
    is_opposite: Bools  # the truth's first haplotype is the query's second
    members: Bytes  # a bit for each subset


@dataclass(frozen=True, eq=False)
class ShardPhase:
    matched: Ints  # heterozygotes, by subset: the SNPs, and all
    phased: PhasedHeterozygotes


def _same_edits(hets: Steps, block: Ints, stretch: Stretch) -> tuple[Ints, Ints]:
    """Pairs of rows, of the truth and of the query: the only two of a block, or two of its edits that are alike."""
    is_simple = (np.bincount(block)[block] == 2) & hets.first & hets.last
    edit = np.zeros(len(hets), np.int64)
    edit[~is_simple] = hets.edits[~is_simple].left_aligned(stretch).distinct()[1]
    key = block * (len(hets) + 1) + edit
    order = np.argsort(2 * key + hets.is_query, kind="stable")
    truth, query = order[:-1], order[1:]
    is_pair = (key[truth] == key[query]) & ~hets.is_query[truth] & hets.is_query[query]
    return truth[is_pair], query[is_pair]


def _shared_set(phase_set: Ints, block: Ints, blocks: int) -> Ints:
    """By block: the phase set that all of these rows in it have, or UNPHASED."""
    shared = np.full(blocks, UNPHASED)
    shared[block] = phase_set
    shared[block[shared[block] != phase_set]] = UNPHASED
    return shared


def _spell_the_same(steps: Steps, block: Ints, blocks: int, stretch: Stretch) -> list[Bools]:
    """By block: whether its two sides have the same haplotypes as they are phased; and with the query's swapped."""
    order = np.argsort(block, kind="stable")
    heads = run_heads(block[order])
    phased = PhasedEdits.of(steps[order], np.zeros(blocks, np.int64))
    swapped = replace(phased, haplotype=phased.haplotype ^ phased.is_query)
    distances = (closest_phasings(one, heads, stretch)[DISTANCE_BETWEEN] for one in (phased, swapped))
    return [marked(block[order][heads][distance == 0], blocks) for distance in distances]


def _relations(matched: MatchedShard, steps: Steps) -> tuple[Ints, Ints, Bools]:
    """By record of the truth: `truth_set`, `query_set` and `is_opposite`. `steps` are those that match."""
    phase_set, block = matched.loaded.records.phase_set, matched.matches[ALL].block
    stretch, count = matched.matcher.stretch, len(block)
    hets = steps[~steps.hom]
    truth, query = _same_edits(hets, block[hets.record], stretch)
    truth_set, query_set, is_opposite = phase_set.copy(), np.full(count, UNPHASED), np.zeros(count, bool)
    query_set[hets.record[truth]] = phase_set[hets.record[query]]
    is_opposite[hets.record[truth]] = hets.is_second[truth] != hets.is_second[query]

    # The others are written differently in the query, and are related through the haplotypes of their whole block.
    others = hets.record[~hets.is_query & ~marked(hets.record[truth], count)[hets.record]]
    steps = steps[marked(block[others], count)[block[steps.record]]]
    sides = (steps.record[~steps.hom & (steps.is_query == is_query)] for is_query in (False, True))
    of_truth, of_query = (_shared_set(phase_set[records], block[records], count)[block[others]] for records in sides)
    as_phased, swapped = (same[block[others]] for same in _spell_the_same(steps, block[steps.record], count, stretch))
    truth_set[others] = np.where(as_phased != swapped, of_truth, UNPHASED)
    query_set[others], is_opposite[others] = of_query, swapped
    return truth_set, query_set, is_opposite


def shard_phase(matched: MatchedShard, members: Bools) -> ShardPhase:
    """Of the comparison with every query record, inside the confident regions. `members` is by subset and record."""
    records, is_query = matched.loaded.records, matched.loaded.is_query
    matches, steps = matched.matches[ALL], matched.steps_with_long_alleles
    is_matched = matches.match_kind == Outcome.MATCH
    is_het = marked(steps.record[~steps.hom], len(records)) & (records.genotypes.ploidy == 2)
    rows = np.flatnonzero(is_matched & is_het & matches.inside & ~is_query)
    is_snp = (records.variants.ref.lengths[rows] == 1) & (records.variants.alt.lengths[rows] == 1)
    members = members.take(rows, axis=1)
    counts = np.column_stack([np.count_nonzero(members & is_snp, axis=1), np.count_nonzero(members, axis=1)])

    truth_set = query_set = np.full(len(records), UNPHASED)
    is_opposite = np.zeros(len(records), bool)
    if (records.phase_set[is_query] != UNPHASED).any():
        truth_set, query_set, is_opposite = _relations(matched, steps[is_matched[steps.record]])
    kept = np.flatnonzero(query_set[rows] != UNPHASED)
    kept = kept[np.argsort(records.position[rows[kept]], kind="stable")]
    rows, bits = rows[kept], np.packbits(members[:, kept], axis=0).T
    phased = PhasedHeterozygotes(
        records.position[rows], is_snp[kept], truth_set[rows], query_set[rows], is_opposite[rows], bits
    )
    return ShardPhase(counts, phased)
