"""One shard's edit distances between the reference, the truth and the query, by subset and filter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, group_sums, run_heads
from giab.genome.reference import Stretch
from giab.vcf.phase import UNPHASED
from integrate.matching.haplotypes import Steps
from reports.base_pairs._closest import Phaser
from reports.matching.outcomes import ALL, PASS, MatchedShard, Matches, Outcome
from reports.matching.phased_edits import PhasedEdits

# What is counted of a cluster. The distances are summed over both haplotypes.
TRUTH_DISTANCE, QUERY_DISTANCE, DISTANCE_BETWEEN, BOUNDED = MEASURES = range(4)
# Two gaps can earn each other credit from about four times their length apart.
_REACH, _REACH_A_BASE = 25, 2
_ISLAND_SPACING = 1 << 32


def closest_phasings(phased: PhasedEdits, heads: Bools, stretch: Stretch) -> Ints:
    """By measure and cluster. `heads` marks each cluster's first edit."""
    if not len(phased):
        return np.zeros((len(MEASURES), 0), np.int64)
    offsets = np.append(np.flatnonzero(heads), len(heads))
    return Phaser(phased, offsets, stretch.bases, stretch.start).run()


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


def _second_halves(matched: MatchedShard) -> Ints:
    """Splitting leaves `1/0` beside `0/1` at one position. Two that both match are on whichever haplotypes did so."""
    records, is_query = matched.loaded.records, matched.loaded.is_query
    rows = np.flatnonzero(~run_heads(records.variants.position, is_query))
    has_alt = records.genotypes.alleles > 0
    is_free = records.phase_set == UNPHASED
    is_matched = matched.matches[ALL].match_kind == Outcome.MATCH
    are_halves = (has_alt[rows] != has_alt[rows - 1]).all(axis=1) & is_free[rows] & is_free[rows - 1]
    return np.asarray(rows[are_halves & ~(is_matched[rows] & is_matched[rows - 1])])


def _units(matched: MatchedShard) -> Ints:
    """By record: each is its own, but for those of one phase set of the truth, and the halves of a split `1/2`."""
    phase_set = matched.loaded.records.phase_set
    unit = np.arange(len(phase_set))
    phased = np.flatnonzero((phase_set != UNPHASED) & ~matched.loaded.is_query)
    _, first, number = np.unique(phase_set[phased], return_index=True, return_inverse=True)
    unit[phased] = phased[first][number]
    halves = _second_halves(matched)
    unit[halves] = unit[halves - 1]
    return unit


@dataclass(frozen=True, eq=False)
class _Clusters:
    phased: PhasedEdits
    of_edit: Ints
    measures: Ints  # by measure and cluster
    stretch: Stretch

    def totals(self, members: Bools) -> Ints:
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
    steps = steps[(counted[0] | counted[1])[steps.record]]
    phased = PhasedEdits.of(steps, _units(matched))
    heads = _cluster_heads(steps, matched.matches[ALL].block, stretch)
    clusters = _Clusters(phased, np.cumsum(heads) - 1, closest_phasings(phased, heads, stretch), stretch)

    def totals(matches: Matches, takes_part: Bools) -> Ints:
        return clusters.totals(members.take(matches.follows[steps.record], axis=1) & takes_part[steps.record])

    of_all = totals(every, counted[ALL])
    return np.stack([of_all, of_all if is_passed.all() else totals(passing, counted[PASS])], axis=1)
