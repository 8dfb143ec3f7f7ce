"""One shard's edit distances between the reference, the truth and the query, by subset and filter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, expand_ranges, group_sums, run_heads
from giab.genome.reference import Stretch
from integrate.matching.closest import (
    DISTANCE_BETWEEN,
    MEASURES,
    QUERY_DISTANCE,
    TRUTH_DISTANCE,
    PhasedEdits,
    closest_phasings,
)
from integrate.matching.haplotypes import Steps
from reports.matching.outcomes import ALL, PASS, Matches
from reports.matching.shard import MatchedShard

# Two gaps can earn each other credit from about four times their length apart.
_REACH, _REACH_A_BASE = 25, 2
_ISLAND_SPACING = 1 << 32


def _cluster_heads(steps: Steps, block: Ints, stretch: Stretch) -> Bools:
    """Edits share a cluster if they match, or could come close however they were written."""
    edits = steps.edits
    reach = _REACH + _REACH_A_BASE * edits.size
    left, right = edits.start - reach, edits.end + reach
    gaps = np.flatnonzero(edits.is_gap)
    left[gaps] = edits[gaps].leftmost_start(stretch) - reach[gaps]
    right[gaps] = edits[gaps].rightmost_end(stretch) + reach[gaps]

    own_block = block[steps.record]
    last_of_block = np.zeros(len(block) + 1, np.int64)
    last_of_block[own_block] = edits.start  # the last one written wins
    right = np.maximum(right, last_of_block[own_block] * (own_block >= 0))

    apart = np.cumsum(run_heads(steps.island)) * _ISLAND_SPACING
    reached = np.maximum.accumulate(right + apart)
    ahead = np.minimum.accumulate((left + apart)[::-1])[::-1]
    return np.append(True, ahead[1:] > reached[:-1])[: len(steps)]


def _unmatched_bases(steps: Steps, is_open: Bools, stretch: Stretch) -> Ints:
    """By step, over its copies. Of the open ones, an allele that both files have is spared, whatever its record."""
    rows = np.flatnonzero(is_open)
    own, bases = steps[rows], np.zeros(len(steps), np.int64)
    allele, copies = own.edits.left_aligned(stretch).distinct()[1], 1 + own.hom
    by_side = np.zeros((2, len(own)), np.int64)
    np.add.at(by_side, (own.is_query * 1, allele), copies)
    surplus = by_side[own.is_query * 1, allele] - by_side[~own.is_query * 1, allele]
    bases[rows] = own.edits.size * surplus.clip(0, copies)
    return bases


def _sparing_exact_matches(measures: Ints, is_query: Bools, heads: Bools, bases: Ints) -> Ints:
    """An alignment may explain a right call away within a missed deletion beside it. But the false bases of a cluster
    cannot outnumber those of its calls that do not match exactly, nor the missed bases those of such truth."""
    cluster, count = np.cumsum(heads) - 1, measures.shape[1]
    missed, false = (group_sums(cluster, bases * own, count).astype(int) for own in (~is_query, is_query))
    spared = measures.copy()
    spared[TRUTH_DISTANCE] = truth = np.minimum(measures[TRUTH_DISTANCE], measures[QUERY_DISTANCE] + missed)
    spared[QUERY_DISTANCE] = query = np.minimum(measures[QUERY_DISTANCE], measures[TRUTH_DISTANCE] + false)
    most = np.minimum.reduce([truth - query + 2 * false, query - truth + 2 * missed, truth + query])
    spared[DISTANCE_BETWEEN] = np.maximum(np.minimum(measures[DISTANCE_BETWEEN], most), np.abs(truth - query))
    return spared


@dataclass(frozen=True, eq=False)
class _Clusters:
    phased: PhasedEdits
    of_edit: Ints
    measures: Ints  # by measure and cluster
    stretch: Stretch

    def totals(self, members: Bools, unmatched_bases: Ints) -> Ints:
        """By subset and measure, from `members` by subset and edit. A cluster that a subset cuts is phased anew."""
        subset, row = np.divmod(np.flatnonzero(members), max(len(self.phased), 1))
        cluster = self.of_edit[row]
        heads = run_heads(subset, cluster)
        firsts = np.flatnonzero(heads)
        sizes = np.diff(firsts, append=len(row))
        is_cut = sizes < np.bincount(self.of_edit)[cluster[firsts]]
        measures = self.measures.take(cluster[firsts], axis=1)
        in_cut = np.repeat(is_cut, sizes)
        measures[:, is_cut] = closest_phasings(self.phased[row[in_cut]], heads[in_cut], self.stretch)
        differs = measures[DISTANCE_BETWEEN] > 0
        rows = expand_ranges(firsts[differs], (firsts + sizes)[differs])[1]
        own = row[rows]
        measures[:, differs] = _sparing_exact_matches(
            measures[:, differs], self.phased.is_query[own], heads[rows], unmatched_bases[own]
        )
        return np.column_stack([group_sums(subset[firsts], own, len(members)) for own in measures]).astype(np.int64)


def edit_distances(matched: MatchedShard, members: Bools) -> Ints:
    """By subset, filter and measure. `members` is by subset and record."""
    if not len(members):
        return np.zeros((0, len(matched.matches), len(MEASURES)), np.int64)
    stretch = matched.matcher.stretch
    every, passing = matched.matches
    is_passed = matched.loaded.records.passed | ~matched.loaded.is_query
    counted = (every.inside, passing.inside & is_passed)
    steps = matched.steps_with_long_alleles
    steps = steps[(counted[0] | counted[1])[steps.record] & (steps.edits.size <= matched.longest_credited)]
    phased = PhasedEdits.of(steps, matched.phase_units)
    heads = _cluster_heads(steps, matched.matches[ALL].block, stretch)
    clusters = _Clusters(phased, np.cumsum(heads) - 1, closest_phasings(phased, heads, stretch), stretch)

    def totals(matches: Matches, takes_part: Bools) -> Ints:
        own = members.take(matches.follows[steps.record], axis=1) & takes_part[steps.record]
        return clusters.totals(own, _unmatched_bases(steps, (takes_part & ~matches.is_whole)[steps.record], stretch))

    of_all = totals(every, counted[ALL])
    return np.stack([of_all, of_all if is_passed.all() else totals(passing, counted[PASS])], axis=1)
