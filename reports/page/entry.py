"""A call set as the page shows it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from giab.columns.arrays import Bools
from giab.files.workspace import spill, unspill
from reports.diagnosis.hot_spots import HotSpot, find_hot_spots
from reports.diagnosis.patterns import hot_spots
from reports.diagnosis.ranking import is_attempted, uncalled_type
from reports.results.comparison import Comparison, summary_row
from reports.results.error_list import ErrorList
from reports.results.errors.table import ErrorTable, error_table

T = TypeVar("T")
_TABLES_IN_MEMORY = 3  # enough for one call set's, or for two that are set against each other


class ErrorTables:
    """The lists of errors of a page's call sets. A genome's are large, so all but the last few wait in scratch."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._recent = dict[Hashable, Any]()
        self._spilled = dict[Hashable, Path]()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        table: T
        if key in self._recent:
            table = self._recent.pop(key)
        else:
            table = unspill(self._spilled[key]) if key in self._spilled else make()
        self._recent[key] = table
        if len(self._recent) > _TABLES_IN_MEMORY:
            oldest = self._recent.pop(oldest_key := next(iter(self._recent)))
            self._spilled[oldest_key] = self._spilled.get(oldest_key) or spill(oldest, self._scratch)
        return table


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    result: Comparison
    tables: ErrorTables
    folder: Path | None = None  # of the result's files, while they are not yet beside it

    @property
    def errors(self) -> ErrorList:
        """Of the PASS calls."""
        return self.tables.get((self, "list"), lambda: ErrorList.of(self.result).under("PASS"))

    def summary(self, kind: str, filter_name: str = "PASS") -> dict[str, Any]:
        return summary_row(self.result, kind, filter_name)

    @cached_property
    def uncalled(self) -> str | None:
        return uncalled_type(self.result)

    @property
    def every_error(self) -> ErrorTable:
        return self.tables.get((self, "every"), lambda: error_table(self.result))

    @cached_property
    def is_attempted(self) -> Bools:
        """By row of `every_error`."""
        return is_attempted(self.every_error, self.uncalled)

    @property
    def table(self) -> ErrorTable:
        if not self.uncalled:
            return self.every_error
        return self.tables.get((self, "attempted"), lambda: self.every_error[self.is_attempted])

    @cached_property
    def hot_spots(self) -> list[HotSpot]:
        return find_hot_spots(self.result, self.table) if self.uncalled else hot_spots(self.result)


def entries_of(results: Mapping[str, Comparison], scratch: Path, folder: Path | None = None) -> list[Entry]:
    tables = ErrorTables(scratch)
    return [Entry(name, result, tables, folder) for name, result in results.items()]


def by_sample(entries: Sequence[Entry], samples: Mapping[str, str]) -> dict[str, list[Entry]]:
    """Entries that `samples` does not name are of one sample, whose name is empty."""
    groups = dict[str, list[Entry]]()
    for entry in entries:
        groups.setdefault(samples.get(entry.name, ""), []).append(entry)
    return groups
