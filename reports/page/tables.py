"""A result that is only tables, as a page or as text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from giab.pages.console import cell
from giab.pages.render import render_without_charts
from giab.pages.summary import Rows
from reports.results.spreadsheet import Columns
from reports.results.tables import json_columns, plain_columns

_MOST_ROWS = 2000


@dataclass(frozen=True)
class PageTable:
    heading: str
    text: str
    rows: Rows  # the first is the header
    labels: int  # the columns before those of numbers

    @classmethod
    def listing(cls, heading: str, text: str, columns: Columns, file: str) -> PageTable:
        """The start of a list that is whole in a file."""
        count = len(next(iter(columns.values())))
        shown = json_columns(plain_columns({name: column[:_MOST_ROWS] for name, column in columns.items()}))
        rows = [[_plain(value) for value in row] for row in zip(*shown.values(), strict=True)]
        text += f" {len(rows):,} of {count:,} are shown; {file} has them all." if count else " There are none."
        return cls(heading, text, [[name.replace("_", " ") for name in shown], *rows], len(shown))


def _plain(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value) if isinstance(value, int) else cell(value)


def tables_page(title: str, tables: Sequence[PageTable], document: dict[str, Any]) -> bytes:
    """The document has `notices`, `settings` and `provenance`."""
    return render_without_charts("reports", "tables.html", title=title, tables=tables, document=document)
