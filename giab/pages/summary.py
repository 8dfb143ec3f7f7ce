"""The short form of a result, for a Python prompt or a notebook."""

from collections.abc import Sequence
from html import escape

from giab.pages.console import text_table

Rows = Sequence[Sequence[str]]
_MOST_ROWS = 20
_LONGEST_CELL = 100


def _cut(rows: Rows) -> Rows:
    shown = [[text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "..." for text in row] for row in rows]
    if (more := len(rows) - 1 - _MOST_ROWS) > 0:
        return [*shown[: _MOST_ROWS + 1], [f"and {more:,} more", *[""] * (len(rows[0]) - 1)]]
    return shown


class Summarized:
    """A dataclass that derives from this must be declared with `repr=False`."""

    def _summary(self) -> tuple[Sequence[str], Rows]:
        """Some lines, and a table whose first row is its header."""
        raise NotImplementedError

    def __repr__(self) -> str:
        lines, rows = self._summary()
        return "\n".join([*lines, text_table(_cut(rows), labels=len(rows[0]))])

    def _repr_html_(self) -> str:
        lines, rows = self._summary()
        header, *body = _cut(rows)
        table = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in row) + "</tr>"
            for tag, row in [("th", header), *(("td", row) for row in body)]
        )
        return "".join(f"<p>{escape(line)}</p>" for line in lines) + f"<table>{table}</table>"


def summary_text(result: Summarized, labels: int) -> str:
    """Whole, for a terminal. `labels` are the columns before those of numbers."""
    lines, rows = result._summary()
    return "\n".join([*lines, text_table(rows, labels)])
