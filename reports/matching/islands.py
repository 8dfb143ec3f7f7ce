"""Loading a shard's records by islands: runs that are too far from all others to be matched with them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, count_up_to
from giab.columns.intervals import Intervals
from giab.parallel.shards import Shard
from giab.vcf.spool import ContigSpool
from integrate.matching.haplotypes import LONGEST_ALLELE
from reports.matching.events import LONGEST_SPELT
from reports.matching.records import Records

ISLAND_GAP = 3 * LONGEST_ALLELE
LONGEST_CREDITED = 10_000  # the longest allele that earns base-pair credit
_WIDEST_GAP = ISLAND_GAP + 3 * LONGEST_CREDITED + LONGEST_SPELT  # that an island can have, between two such alleles
_FIRST_REACH = _WIDEST_GAP + 128 * ISLAND_GAP  # past the end of a shard, to find where its last island ends
_REACH_GROWTH = 8


@dataclass(frozen=True, eq=False)
class ShardRecords(Table):
    """The truth's records, then the query's."""

    records: Records
    is_query: Bools
    island: Ints  # the position at which the record's island begins


def _island_heads(sides: list[Records], positions: list[Ints]) -> tuple[Ints, int]:
    """The position at which each island begins, and that of the last variant."""
    varies = [side.may_vary for side in sides]
    position = np.concatenate([own[rows] for own, rows in zip(positions, varies, strict=True)])
    span = np.concatenate([(side.end - own)[rows] for side, own, rows in zip(sides, positions, varies, strict=True)])
    longest_alt = np.concatenate([side.variants.alt.lengths[rows] for side, rows in zip(sides, varies, strict=True)])
    if not len(position):
        return position, 0
    # A long allele takes up its length, and may be written as much again to either side.
    size = np.maximum(span, longest_alt)
    size = np.minimum(size, LONGEST_CREDITED) * (size > LONGEST_ALLELE)
    reach = size + np.maximum(size, np.minimum(span, LONGEST_SPELT) * (size > 0))
    order = np.argsort(position, kind="stable")
    position, size = position[order], size[order]
    reached = np.maximum.accumulate(position + reach[order])
    ahead = np.minimum.accumulate((position - size)[::-1])[::-1]
    return position[np.append(True, ahead[1:] - reached[:-1] >= ISLAND_GAP)], int(position[-1])


def load_islands(truth: ContigSpool[Records], query: ContigSpool[Records], shard: Shard) -> ShardRecords:
    """The islands that begin in the shard, however far they reach; and the shard's records that are in none."""
    reach = _FIRST_REACH
    while True:
        sides = [spool.load(shard.start - _WIDEST_GAP, shard.end + reach) for spool in (truth, query)]
        positions = [truth.filed_at(side.position) for side in sides]
        heads, last = _island_heads(sides, positions)
        horizon = shard.end + reach - _WIDEST_GAP  # records that were not loaded may join those past it
        if last < horizon or ((heads >= shard.end) & (heads < horizon)).any() or not _begins_in(heads, shard).any():
            break
        reach *= _REACH_GROWTH
    return _with_islands(sides, positions, heads, shard)


def load_span(truth: ContigSpool[Records], query: ContigSpool[Records], start: int, end: int) -> ShardRecords:
    """The records that begin in [start, end), though that may cut an island."""
    sides = [spool.load(start, end) for spool in (truth, query)]
    positions = [truth.filed_at(side.position) for side in sides]
    return _with_islands(
        sides, positions, _island_heads(sides, positions)[0], Shard("", start, end, Intervals.span(start, end))
    )


def _with_islands(sides: list[Records], positions: list[Ints], heads: Ints, shard: Shard) -> ShardRecords:
    parts, islands = [], []
    for side, position in zip(sides, positions, strict=True):
        head_before = np.append(heads, -1)[count_up_to(heads, position) - 1]
        island = np.where(side.may_vary, head_before, position)
        rows = np.flatnonzero(_begins_in(island, shard))
        is_one_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        parts.append(side[rows[0] : rows[-1] + 1] if is_one_run else side[rows])
        islands.append(island[rows])
    records = type(parts[0]).concat(parts)
    return ShardRecords(records, np.arange(len(records)) >= len(parts[0]), np.concatenate(islands))


def _begins_in(heads: Ints, shard: Shard) -> Bools:
    return np.asarray((heads >= shard.start) & (heads < shard.end))
