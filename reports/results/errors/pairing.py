"""Which record of the other file an error is shown with."""

import numpy as np

from giab.columns.arrays import Ints
from giab.parallel.shards import Shard
from giab.vcf.spool import ContigSpool
from integrate.matching.haplotypes import Status
from reports.matching.outcomes import Outcome
from reports.matching.records import Records
from reports.matching.shard import MatchedShard

_POSITION_BITS = 36


def overlapping(start: Ints, end: Ints, rows: Ints, candidates: Ints) -> Ints:
    """For each of `rows`, a candidate that shares a base with it, or -1. One that starts where it does comes first.

    >>> overlapping(np.array([5, 20, 3, 30]), np.array([6, 21, 9, 31]), np.array([0, 1]), np.array([2, 3])).tolist()
    [2, -1]
    """
    if not len(candidates):
        return np.full(len(rows), -1)
    candidates = candidates[np.argsort(start[candidates], kind="stable")]
    starts, ends = start[candidates], end[candidates]
    reached = np.maximum.accumulate(ends)
    # The first that ends past the row's start; it overlaps the row unless it starts past the row's end.
    first = np.minimum(np.searchsorted(reached, start[rows], "right"), len(candidates) - 1)
    level = np.minimum(np.searchsorted(starts, start[rows]), len(candidates) - 1)
    best = np.where(starts[level] == start[rows], level, first)
    return np.where((starts[best] < end[rows]) & (ends[best] > start[rows]), candidates[best], -1)


def _nearest_in_block(block: Ints, position: Ints, rows: Ints, candidates: Ints) -> Ints:
    """For each of `rows`, the nearest candidate of its own block, or -1."""
    candidates = candidates[block[candidates] >= 0]
    if not len(candidates):
        return np.full(len(rows), -1)
    wanted, keys = ((block[side].astype(np.int64) << _POSITION_BITS) + position[side] for side in (rows, candidates))
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    after = np.searchsorted(keys, wanted)
    left, right = np.maximum(after - 1, 0), np.minimum(after, len(keys) - 1)
    nearest = candidates[order[np.where(np.abs(keys[left] - wanted) < np.abs(keys[right] - wanted), left, right)]]
    return np.where(block[nearest] == block[rows], nearest, -1)


def _unmatched_others(matched: MatchedShard, rows: Ints) -> Ints:
    """For each error, the record of the other file that has its allele, or else an unmatched one there, or -1."""
    records, is_query = matched.loaded.records, matched.loaded.is_query
    every, passing = matched.matches
    unmatched = np.flatnonzero(passing.match_kind != Outcome.MATCH)
    unmatched = unmatched[records.may_vary[unmatched] & (matched.status[unmatched] != Status.OUTSIDE_REGIONS)]
    of_truth, of_query = unmatched[~is_query[unmatched]], unmatched[is_query[unmatched]]
    start, end = records.variants.position, records.variants.end

    others = np.empty(len(rows), np.int64)
    is_false = is_query[rows]
    others[is_false] = overlapping(start, end, rows[is_false], of_truth)
    truth = rows[~is_false]
    choices = [
        _nearest_in_block(passing.block, start, truth, of_query),
        _nearest_in_block(every.block, start, truth, of_query[~records.passed[of_query]]),
        overlapping(start, end, truth, of_query),
    ]
    others[~is_false] = np.select([choice >= 0 for choice in choices], choices, -1)
    return others


def _declined_calls(matched: MatchedShard, query: ContigSpool[Records], shard: Shard, last: int) -> Records:
    """Up to that position. They are in no island, so those of an island that runs past the shard must be loaded."""
    loaded = matched.loaded.records
    parts = [loaded[matched.loaded.is_query & loaded.is_declined]]
    if last >= shard.end:
        beyond = query.load(shard.end, last + 1)
        parts.append(beyond[beyond.is_declined])
    return type(loaded).concat(parts)


def other_records(matched: MatchedShard, rows: Ints, query: ContigSpool[Records], shard: Shard) -> tuple[Ints, Records]:
    """Which of these errors have a record of the other file, and those records.

    A missed variant that has no other may have a declined call at its very position.
    """
    records = matched.loaded.records
    others = _unmatched_others(matched, rows)
    paired = np.flatnonzero(others >= 0)
    alone = np.flatnonzero((others < 0) & ~matched.loaded.is_query[rows])
    position = records.variants.position[rows[alone]]
    declined = _declined_calls(matched, query, shard, int(position.max(initial=-1)))
    first = np.searchsorted(declined.variants.position, position)
    is_there = first < np.searchsorted(declined.variants.position, position, "right")
    found = type(records).concat([records[others[paired]], declined[first[is_there]]])
    return np.append(paired, alone[is_there]), found
