"""Stretches where two call sets spell the very same two haplotypes, however long or dense their records are.

The search for matches weighs leaving out each record, which is what makes it give up. Here every record of a stretch
takes part, so only the phase is open. And most stretches need no search: equal haplotypes have equal counts of each
base, whatever the phase.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, offsets_of, run_heads
from giab.columns.strings import Strings
from giab.genome.reference import Stretch
from integrate.matching.haplotypes import Steps

_MOST_STATES = 200_000  # of one stretch: about a second
_MOST_BASES_HELD = 1 << 28  # in those states
_MOST_STRETCHES = 8  # that are tried around one record, before wider ones
_WIDENINGS = [2**power for power in range(11)]  # in balanced edges; a stretch of the MHC's mucin repeat held 76
# Any weights will do whose sums differ whenever the counts of the bases do.
_WEIGHTS = np.random.default_rng(0).integers(1 << 63, size=256, dtype=np.uint64)


class _Edit(NamedTuple):
    start: int
    end: int
    bases: bytes
    slack: int
    record: int
    is_hom: bool
    is_second: bool
    is_last: bool  # of its record


class _Side(NamedTuple):
    """One call set, part of the way through its edits."""

    done: int
    reached: tuple[int, ...]  # in the reference, by haplotype
    unmet: tuple[bytes, ...]  # by haplotype: what it has spelt that the other side has not yet
    open_flips: frozenset[tuple[int, bool]]  # of the records that have edits still to come


def _met(one: _Side, other: _Side) -> tuple[_Side, _Side] | None:
    """Without the bases that both have spelt. None if those differ."""
    own, others = [], []
    for first, second in zip(one.unmet, other.unmet, strict=True):
        if not (first.startswith(second) or second.startswith(first)):
            return None
        own.append(first[len(second) :])
        others.append(second[len(first) :])
    return one._replace(unmet=tuple(own)), other._replace(unmet=tuple(others))


class _Speller:
    def __init__(self, edits: list[_Edit], reference: bytes) -> None:
        self._edits, self._reference = edits, reference

    def is_done(self, side: _Side) -> bool:
        return side.done == len(self._edits)

    def up_to_next_edit(self, side: _Side) -> _Side:
        goal = len(self._reference) if self.is_done(side) else self._edits[side.done].start
        unmet = tuple(text + self._reference[at:goal] for text, at in zip(side.unmet, side.reached, strict=True))
        return side._replace(reached=tuple(max(at, goal) for at in side.reached), unmet=unmet)

    def choices(self, side: _Side, last_flip: bool) -> Iterator[tuple[_Side, bool]]:
        """With its next edit on either haplotype; first on that which keeps the phase as it is written."""
        edit = self._edits[side.done]
        tied = [flip for record, flip in side.open_flips if record == edit.record]
        for flip in tied or ([last_flip] if edit.is_hom else [last_flip, not last_flip]):
            reached, unmet = list(side.reached), list(side.unmet)
            haplotypes = (0, 1) if edit.is_hom else (int(edit.is_second ^ flip),)
            if all(reached[one] - edit.start <= edit.slack for one in haplotypes):
                for one in haplotypes:
                    slide = reached[one] - edit.start  # an edit may give way within its own REF
                    unmet[one] += (edit.bases + self._reference[edit.end : edit.end + slide])[slide:]
                    reached[one] = edit.end + slide
                own = {(edit.record, flip)}
                flips = side.open_flips - own if edit.is_last else side.open_flips | own
                yield self.up_to_next_edit(_Side(side.done + 1, tuple(reached), tuple(unmet), flips)), flip


def _spellers(steps: Steps, stretch: Stretch) -> list[_Speller]:
    edits = steps.edits
    origin, end = int(edits.start.min()), int((edits.end + steps.slack).max())
    reference = stretch.bases[origin - stretch.start : end - stretch.start].tobytes()
    bases = [
        edits.bases.data[first:last].tobytes() for first, last in zip(edits.bases.starts, edits.bases.ends, strict=True)
    ]
    others = (one.tolist() for one in (steps.slack, steps.record, steps.hom, steps.is_second, steps.last))
    rows = list(map(_Edit, (edits.start - origin).tolist(), (edits.end - origin).tolist(), bases, *others))
    return [
        _Speller([rows[row] for row in np.flatnonzero(own)], reference) for own in (~steps.is_query, steps.is_query)
    ]


def are_equal(steps: Steps, stretch: Stretch) -> bool:
    """Whether some phasing of all these edits gives both sides the same haplotypes. False if the search gives up."""
    spellers = _spellers(steps, stretch)
    truth, query = (one.up_to_next_edit(_Side(0, (0, 0), (b"", b""), frozenset())) for one in spellers)
    waiting = [(truth, query, [False, False])]
    seen = set[tuple[_Side, _Side]]()
    bases_held = 0
    while waiting and len(seen) < _MOST_STATES and bases_held < _MOST_BASES_HELD:
        truth, query, flips = waiting.pop()
        if (sides := _met(truth, query)) is None or sides in seen:
            continue
        seen.add(sides)
        bases_held += sum(len(text) for side in sides for text in side.unmet)
        unfinished = [number for number in range(2) if not spellers[number].is_done(sides[number])]
        if not unfinished:
            if not any(text for side in sides for text in side.unmet):
                return True
            continue
        # The side that lags goes on, so that a wrong choice shows at once.
        turn = max(
            unfinished, key=lambda number: max(map(len, sides[1 - number].unmet)) - min(map(len, sides[number].unmet))
        )
        for side, flip in reversed(list(spellers[turn].choices(sides[turn], flips[turn]))):
            waiting.append((side, sides[1], [flip, flips[1]]) if turn == 0 else (sides[0], side, [flips[0], flip]))
    return False


def _weight(texts: Strings) -> Array:
    summed = np.append(np.uint64(0), np.cumsum(_WEIGHTS[texts.packed_data()]))
    return np.diff(summed[offsets_of(texts.lengths)])


def _clump_heads(steps: Steps, block: Ints) -> Bools:
    """A clump is edits that touch, or that are of one record or of one block of matching records."""
    rows = np.arange(len(steps))
    group = np.where(block[steps.record] >= 0, block[steps.record], len(block) + steps.record)
    last_row = np.zeros(2 * len(block), np.int64)
    last_row[group] = rows  # the last one written wins
    is_apart = np.maximum.accumulate(steps.edits.end + steps.slack)[:-1] < steps.edits.start[1:]
    return np.append(True, is_apart & (np.maximum.accumulate(last_row[group])[:-1] < rows[1:]))


def _balanced_stretches(balance: Array, clump: int) -> Iterator[tuple[int, int]]:
    """Runs of clumps around one, the shortest first, over which both sides gain the same bases.

    `balance` is by edge between clumps: what the truth has gained so far, less what the query has.
    """
    _, before, after = np.intersect1d(balance[clump::-1], balance[clump + 1 :], return_indices=True)
    order = np.argsort(before + after, kind="stable")
    nearest = list(zip((clump - before[order]).tolist(), (clump + 1 + after[order]).tolist(), strict=True))
    if not nearest:
        return
    yield from nearest[:_MOST_STRETCHES]
    # Among many edits, a balance recurs by chance. The one that lasts longest is where the two sides are in step.
    levels, counts = np.unique(balance, return_counts=True)
    in_step = nearest[counts[np.searchsorted(levels, balance[clump - before[order]])].argmax()]
    yield in_step
    # A neighbour that matches by itself may be on another haplotype in each file, and be needed to make up for it.
    for first, stop in (nearest[0], in_step):
        edges = np.flatnonzero(balance == balance[first]).tolist()
        low, high = edges.index(first), edges.index(stop)
        for more in _WIDENINGS:
            wider = edges[max(low - more, 0)], edges[min(high + more, len(edges) - 1)]
            yield from ((wider[0], stop), (first, wider[1]), wider)


def equal_stretches(steps: Steps, is_unsettled: Bools, block: Ints, stretch: Stretch) -> Iterator[Steps]:
    """Those around the unsettled steps. `block` is by record, and is never cut."""
    rows = np.flatnonzero(np.isin(steps.island, steps.island[is_unsettled]))
    steps, is_unsettled = steps[rows], is_unsettled[rows]
    if not len(steps):
        return
    gained = (_weight(steps.edits.bases) - _weight(stretch.spans(steps.edits.start, steps.edits.end))) << steps.hom
    edges = np.append(np.flatnonzero(_clump_heads(steps, block)), len(steps))
    balance = np.append(np.uint64(0), np.cumsum(np.where(steps.is_query, -gained, gained)))[edges]
    island_edges = np.flatnonzero(np.append(run_heads(steps.island[edges[:-1]]), True))
    tried = set[tuple[int, int]]()
    settled_up_to = 0
    for clump in np.unique(np.searchsorted(edges, np.flatnonzero(is_unsettled), "right") - 1).tolist():
        if clump < settled_up_to:
            continue
        low, high = island_edges[np.searchsorted(island_edges, clump, "right") + np.array([-1, 0])].tolist()
        for first, stop in _balanced_stretches(balance[low : high + 1], clump - low):
            own = steps[edges[low + first] : edges[low + stop]]
            if (low + first, low + stop) not in tried and 0 < own.is_query.sum() < len(own):
                tried.add((low + first, low + stop))
                if are_equal(own, stretch):
                    settled_up_to = low + stop
                    yield own
                    break
