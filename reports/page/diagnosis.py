"""All that the page says of one call set's errors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Ints, expand_ranges, marked
from reports.diagnosis.drawn_reads import drawn_reads
from reports.diagnosis.patterns import BestFilter, CauseCounts, Feature, best_filters, by_cause, used_reads
from reports.diagnosis.ranking import worst_first
from reports.page import embedded
from reports.page.entry import Entry
from reports.page.findings import Finding, by_kind, finding_numbers, findings, shown_features
from reports.page.places import LISTED_HOT_SPOTS, Places


@dataclass(frozen=True, eq=False)
class Diagnosis:
    entry: Entry
    call_sets: int  # in the page
    is_own: Bools | None  # the errors that only this call set makes, if there are others
    embeds_reads: bool

    @property
    def count(self) -> int:
        return len(self.entry.table)

    @property
    def kinds(self) -> str:
        return by_kind(self.entry.table)

    @property
    def used_reads(self) -> bool:
        return used_reads(self.entry.result)

    @cached_property
    def places(self) -> Places:
        return Places(self.entry, self.call_sets)

    @cached_property
    def findings(self) -> list[Finding]:
        return findings(self.places) if self.count else []

    @cached_property
    def causes(self) -> list[CauseCounts]:
        return by_cause(self.entry.table)

    @cached_property
    def features(self) -> list[Feature]:
        return shown_features(self.entry)

    @cached_property
    def filters(self) -> list[BestFilter]:
        return best_filters(self.entry.result)

    @cached_property
    def _listed(self) -> Ints:
        """Worst first. Up to half the room goes to the hot spots that the page links to."""
        order, room = worst_first(self.entry.table), embedded.listed_errors(self.call_sets)
        if len(order) <= room:
            return order
        first, stop = self.places.hot_spot_rows[:LISTED_HOT_SPOTS].T
        rank = np.argsort(order)
        rank[expand_ranges(first, np.minimum(stop, first + room // max(2 * len(first), 2)))[1]] = -1
        return order[marked(np.argsort(rank, kind="stable")[:room], len(order))[order]]

    @cached_property
    def drawings(self) -> dict[int, Any]:
        """By row of the entry's table, worst first."""
        if not (stored := drawn_reads(self.entry.result, self.entry.folder) if self.embeds_reads else {}):
            return {}
        in_result = np.flatnonzero(self.entry.is_attempted)[self._listed]
        rows = zip(self._listed.tolist(), in_result.tolist(), strict=True)
        return {row: stored[stored_row] for row, stored_row in rows if stored_row in stored}

    def packed_errors(self) -> dict[str, Any]:
        marks = {"finding": finding_numbers(self.findings, self.count)}
        if self.is_own is not None:
            marks["only"] = self.is_own.astype(np.int64)
        return embedded.packed_errors(self.entry.table, self._listed, marks)
