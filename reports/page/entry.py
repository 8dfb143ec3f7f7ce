"""A call set as the page shows it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from giab.columns.arrays import Bools
from reports.diagnosis.hot_spots import HotSpot, find_hot_spots
from reports.diagnosis.patterns import hot_spots
from reports.diagnosis.ranking import is_attempted, uncalled_type
from reports.diagnosis.table import ErrorTable, error_table
from reports.results.comparison import Comparison, summary_row
from reports.results.error_list import ErrorList


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    result: Comparison
    errors: ErrorList  # of the PASS calls
    folder: Path | None = None  # of the result's files, while they are not yet beside it

    def summary(self, kind: str, filter_name: str = "PASS") -> dict[str, Any]:
        return summary_row(self.result, kind, filter_name)

    @cached_property
    def uncalled(self) -> str | None:
        return uncalled_type(self.result)

    @cached_property
    def every_error(self) -> ErrorTable:
        return error_table(self.result)

    @cached_property
    def is_attempted(self) -> Bools:
        """By row of `every_error`."""
        return is_attempted(self.every_error, self.uncalled)

    @cached_property
    def table(self) -> ErrorTable:
        return self.every_error[self.is_attempted] if self.uncalled else self.every_error

    @cached_property
    def hot_spots(self) -> list[HotSpot]:
        return find_hot_spots(self.result, self.table) if self.uncalled else hot_spots(self.result)


def entry_of(name: str, result: Comparison, folder: Path | None = None) -> Entry:
    return Entry(name, result, ErrorList.of(result).under("PASS"), folder)


def by_sample(entries: Sequence[Entry], samples: Mapping[str, str]) -> dict[str, list[Entry]]:
    """Entries that `samples` does not name are of one sample, whose name is empty."""
    groups = dict[str, list[Entry]]()
    for entry in entries:
        groups.setdefault(samples.get(entry.name, ""), []).append(entry)
    return groups
