"""Better drafts of haplotypes, from the ways in which their reads differ from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Ints, Table, group_sums, marked, offsets_of, rank_in_run, run_heads
from giab.columns.strings import Strings, join_rows
from giab.genome.repeats import Tracts
from giab.genome.variants import Edits
from integrate.benchmark.sequences import Costs, differences, shifted, spelt

_READ_COSTS: Costs = 4, 3, 2, 2
_READ_DRIFT = 24  # bases by which a read's own gaps may carry it off its haplotype
_MOST_ROUNDS = 4
_RIVALS = 3
_SHORTEST_SLIPPERY = 4  # units
_RIVAL_SHARE = 0.2  # of a draft's reads, and two at least


@dataclass(frozen=True, eq=False)
class _Readings(Table):
    """The distinct ways in which reads differ from their drafts, sorted by draft and place."""

    draft: Ints
    edits: Edits
    reads: Ints  # that have each
    agreeing: Ints  # reads that follow the draft where each begins

    @classmethod
    def of(cls, drafts: Strings, draft_of_read: Ints, reads: Strings) -> _Readings:
        read, every = differences(drafts[draft_of_read], reads, _READ_COSTS, _READ_DRIFT)
        origins = offsets_of(drafts.lengths + 1)
        edits, number = shifted(every, origins[draft_of_read[read]]).distinct()
        counts = np.bincount(number, minlength=len(edits))
        place = np.cumsum(run_heads(edits.start)) - 1
        draft = np.searchsorted(origins, edits.start, "right") - 1
        agreeing = np.bincount(draft_of_read, minlength=len(drafts))[draft] - group_sums(place, counts, 0)[place]
        return cls(draft, shifted(edits, -origins[draft]), counts, agreeing.astype(np.int64))

    def corrections(self) -> _Readings:
        """Of edits that touch, the commonest, if more reads have it than follow the draft."""
        wanted = self[(self.reads > self.agreeing) & (self.reads > 1)]
        place = wanted.draft << 32
        reach = np.maximum.accumulate(place + wanted.edits.end)
        group = np.cumsum(place + wanted.edits.start > np.append(-1, reach)[:-1])
        order = np.lexsort((-wanted.reads, group))
        return wanted[order[run_heads(group[order])]]


def polished(drafts: Strings, draft_of_read: Ints, reads: Strings) -> tuple[Ints, Strings]:
    """The consensus of each draft's reads; and then rivals of it, each with one edit that a minority have. Every
    sequence comes with the number of its draft."""
    settled = []
    rows = np.arange(len(reads))
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        readings = _Readings.of(drafts, draft_of_read[rows], reads[rows])
        corrections = readings.corrections()[: None if rounds_left else 0]
        is_changed = marked(corrections.draft, len(drafts))
        settled.append(readings[~is_changed[readings.draft]])
        drafts = spelt(drafts, corrections.draft, corrections.edits)[0]
        rows = rows[is_changed[draft_of_read[rows]]]
    others = _Readings.concat(settled)
    others = others[others.reads >= np.maximum(2, _RIVAL_SHARE * np.bincount(draft_of_read)[others.draft])]
    others = others[np.lexsort((others.agreeing - others.reads, others.draft))]
    others = others[rank_in_run(run_heads(others.draft)) < _RIVALS]
    rivals = spelt(drafts[others.draft], np.arange(len(others)), others.edits)[0]
    return np.append(np.arange(len(drafts)), others.draft), Strings.concat([drafts, rivals])


def slipped(drafts: Strings) -> tuple[Ints, Strings]:
    """Rivals with a unit more and a unit less in each draft's longest repeats. It takes whole reads to count units, as
    each read's errors put the missing one in another place."""
    text = join_rows(drafts, b"\n")
    bases, origins = text.packed_data(), offsets_of(text.lengths)
    tracts = Tracts.of(bases)
    period, length = tracts.period.astype(np.int64), tracts.length
    is_head = run_heads(period, length) | ((period == 1) & run_heads(bases))
    place = np.flatnonzero(is_head & (length >= _SHORTEST_SLIPPERY * period))
    draft = np.searchsorted(origins, place, "right") - 1
    order = np.lexsort((-length[place] / period[place], draft))
    chosen = order[rank_in_run(run_heads(draft[order])) < _RIVALS]
    place, draft = place[chosen], draft[chosen]
    start, unit = place - origins[draft], Strings.spans(bases, place, place + period[place])
    longer, shorter = Edits(start, start, unit), Edits(start, start + unit.lengths, unit.only(unit.lengths < 0))
    order = np.arange(2 * len(draft)).reshape(2, -1).T.ravel()
    draft = np.repeat(draft, 2)
    return draft, spelt(drafts[draft], np.arange(len(draft)), Edits.concat([longer, shorter])[order])[0]
