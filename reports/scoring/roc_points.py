"""ROC curves on which every point equals filtering the query at that score and comparing again.

Raising the threshold past a score moves some records from one cell of the counts to another. Those moves are all that
is kept. Most are plain: the query record goes, and its truth record is missed. Where several query records depend on
each other, their locus is matched again without each score in turn.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table, expand_ranges, marked, offsets_of, run_heads
from integrate.matching.haplotypes import match
from reports.matching.outcomes import Matcher, Matches, Outcome
from reports.matching.records import Kinds
from reports.scoring.metrics import CELL_COUNT, CELLS, OUTCOME_STRIDE, cell_numbers

NO_SCORE = 0
_LEVEL_BITS = 20
_CELL_BITS = CELL_COUNT.bit_length()
_LEVEL_MASK = (1 << _LEVEL_BITS) - 1
_CELL_MASK = (1 << _CELL_BITS) - 1
_CELLS_PER_SHAPE = CELL_COUNT // CELLS[0]
_FOUR_DIGITS = range(1000, 10_000)
_POWERS_OF_TEN = range(-15, 9)
_MOST_REMATCHES = 64  # of one locus; past them, a match lasts until its lowest score and is not made anew
_DEFAULT_STEP = 0.5
_FEWEST_STEPS = 200


def score_levels(score: Floats) -> Ints:
    """Scores rounded down to four significant digits, so that any number of records has few thresholds, and
    numbered in order. NO_SCORE comes before them all.

    >>> thresholds_of(score_levels(np.array([222.45, 50.1, -0.12345, 0]))).tolist()
    [222.4, 50.1, -0.1235, 0.0]
    """
    thresholds = _thresholds()
    levels = np.full(len(score), NO_SCORE)
    scored = np.flatnonzero(~np.isnan(score))
    scored = scored[np.argsort(score[scored])]  # in order, they are found several times as fast
    levels[scored] = np.maximum(np.searchsorted(thresholds, score[scored], "right") - 1, NO_SCORE + 1)
    return levels


def thresholds_of(levels: Ints) -> Floats:
    return _thresholds()[levels]


@cache
def _thresholds() -> Floats:
    digits = np.array(_FOUR_DIGITS, float)
    # One exact multiplication or division gives the very number that parsing the threshold's text would.
    positive = np.concatenate([digits / 10**-power if power < 0 else digits * 10**power for power in _POWERS_OF_TEN])
    return np.concatenate([[-np.inf], -positive[::-1], [0], positive])


@dataclass(frozen=True, eq=False)
class Moves(Table):
    """Once the threshold is above a level, the count of a cell on a curve changes. `key` packs those three."""

    key: Ints
    change: Ints

    @classmethod
    def of(cls, curve: Ints, record_moves: RecordMoves) -> Moves:
        key = (curve << _LEVEL_BITS | record_moves.level) << _CELL_BITS | record_moves.cell
        # The direction rides in the lowest bit, so that a plain sort does for an argsort.
        packed = np.sort(key << 1 | (record_moves.change > 0))
        change = 2 * (packed & 1) - 1
        return cls(packed >> 1, change)._added_up()

    @classmethod
    def summed(cls, parts: Sequence[Moves]) -> Moves:
        moves = cls.concat([cls(np.zeros(0, int), np.zeros(0, int)), *parts])
        return moves[np.argsort(moves.key, kind="stable")]._added_up()

    def _added_up(self) -> Moves:
        edges = np.flatnonzero(np.append(run_heads(self.key), True))
        change = np.diff(offsets_of(self.change).take(edges))
        return Moves(self.key.take(edges[:-1]), change)[change != 0]

    def on_curve(self, curve: int) -> Moves:
        return self[self.key >> (_LEVEL_BITS + _CELL_BITS) == curve]


def independent_groups(matcher: Matcher, taking_part: Bools, matches: Matches) -> Ints:
    """By record: a number shared by all those whose outcomes could depend on each other, in either pass."""
    steps = matcher.steps_of(taking_part)
    by_allele = match(steps, len(taking_part), matcher.stretch, haploid=True)
    heads = run_heads(matches.locus[steps.record]) & run_heads(by_allele.locus[steps.record])
    if len(matcher.opposite):  # a haploid call's copies depend on its deletion
        step = np.zeros(len(taking_part), int)
        step[steps.record] = np.arange(len(steps))
        first, last = np.sort([step[matcher.opposite.call], step[matcher.opposite.deletion]], axis=0)
        heads[expand_ranges(first + 1, last + 1)[1]] = False
    group = np.zeros(len(taking_part), int)
    group[steps.record] = np.cumsum(heads) - 1
    if (is_witness := matcher.is_witness & matches.takes_part).any():
        of_block = np.full(len(group), len(group) - 1)
        in_block = np.flatnonzero(taking_part & (matches.block >= 0))
        of_block[matches.block[in_block]] = group[in_block]
        group[is_witness] = of_block[matches.block[is_witness]]
    return group


def _lowest(level: Ints, group: Ints, rows: Bools) -> Ints:
    lowest = np.full(group.max(initial=0) + 1, _LEVEL_MASK)
    chosen = np.flatnonzero(rows)
    np.minimum.at(lowest, group.take(chosen), level.take(chosen))
    return lowest.take(group)


@dataclass(frozen=True, eq=False)
class RecordMoves(Table):
    """A record's count goes up or down by one in a cell. `follows` decides which strata that is in."""

    level: Ints
    cell: Ints
    follows: Ints
    change: Ints


def record_moves(
    matcher: Matcher, kinds: Kinds, level: Ints, group: Ints, matches: Matches, near: Bools
) -> Iterator[RecordMoves]:
    """What happens to the counts of `matches` as the threshold rises."""
    is_query = matcher.is_query
    first_cell = cell_numbers(kinds, is_query, np.zeros(len(is_query), int))
    outcome = matches.outcome.copy()
    follows = matches.follows.copy()
    block = matches.block.copy()
    present = matches.takes_part.copy()

    def move(rows: Ints, at: Ints, new_outcome: Ints, new_follows: Ints) -> Iterator[RecordMoves]:
        for sign, state, leader in ((-1, outcome[rows], follows[rows]), (1, new_outcome, new_follows)):
            cells = first_cell[rows] + state * OUTCOME_STRIDE
            moves, takes_part = RecordMoves(at, cells, leader, np.full(len(rows), sign)), state != Outcome.ABSENT
            yield moves if takes_part.all() else moves[takes_part]
        outcome[rows] = new_outcome
        follows[rows] = new_follows

    has_several_calls = np.bincount(group[is_query], minlength=len(group)) > 1
    rows = np.flatnonzero(has_several_calls.take(group))
    for _ in range(_MOST_REMATCHES):
        rows = rows[present[rows]]
        own = group[rows]
        lowest = _lowest(level[rows], own, is_query[rows])
        outlasts = is_query[rows] & (level[rows] > lowest)
        mixed = marked(own[outlasts], len(group))[own]
        rows = rows[mixed]
        lowest = lowest[mixed]
        if not len(rows):
            break
        dropped = is_query[rows] & (level[rows] == lowest)
        again = matcher.of_records(rows).matches(~dropped, near[rows])
        present[rows[dropped]] = False
        block[rows] = np.where(again.block >= 0, rows[again.block], again.block)
        moved = (again.outcome != outcome[rows]) | (rows[again.follows] != follows[rows])
        yield from move(rows[moved], lowest[moved], again.outcome[moved], rows[again.follows][moved])

    found = np.flatnonzero(~is_query & (outcome == Outcome.MATCH))
    lost_at = _lowest(level, block, present & is_query & (block >= 0))
    yield from move(found, lost_at[found], np.full(len(found), Outcome.UNMATCHED), found)
    calls = np.flatnonzero(present & is_query)
    yield from move(calls, level[calls], np.full(len(calls), Outcome.ABSENT), calls)


def curve_points(counts: Ints, moves: Moves, shapes: slice, step: float | None) -> tuple[Floats, Ints]:
    """Thresholds about `step` apart, and at each the counts of these shapes. `counts` are those with no threshold."""
    shape, cell = np.divmod(moves.key & _CELL_MASK, _CELLS_PER_SHAPE)
    rows = np.isin(shape, np.arange(CELLS[0])[shapes])
    level = (moves.key[rows] >> _CELL_BITS) & _LEVEL_MASK
    cell = cell[rows]
    change = moves.change[rows]
    levels = level[run_heads(level) & (level != NO_SCORE)]
    thresholds = thresholds_of(levels)
    if len(levels) > 1 and step != 0:
        step = step or min(_DEFAULT_STEP, float(thresholds[-1] - thresholds[0]) / _FEWEST_STEPS)
        levels = levels[run_heads(np.floor(thresholds / step))]
    table = np.zeros((len(levels) + 1, _CELLS_PER_SHAPE), np.int64)
    np.add.at(table, (np.searchsorted(levels, level, "right"), cell), change)
    moved = np.cumsum(table[:-1], axis=0).reshape(-1, *CELLS[1:])
    return thresholds_of(levels), counts[shapes].sum(axis=0) + moved
