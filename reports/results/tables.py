"""Columns of results as CSV text and as JSON."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from giab.columns.arrays import Array, run_heads
from giab.columns.strings import Strings, join_fields, join_rows

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Array]
_DECIMALS = 6


def _csv_cell(text: str) -> str:
    """Quoted if need be; and text that a spreadsheet would run as a formula stays text."""
    text = "'" + text if text.startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def csv_cells(column: Array) -> Strings:
    """An undefined number is an empty cell."""
    if column.dtype.kind == "U":
        heads = run_heads(column)
        return Strings.of(map(_csv_cell, column[heads].tolist()))[np.cumsum(heads) - 1]
    return Strings.of_numbers(column, _DECIMALS).only(np.isfinite(column))


def csv_lines(cells: Iterable[Strings]) -> Strings:
    return join_rows(join_fields(b",", *cells), b"\n")


def csv_header(names: Iterable[str]) -> bytes:
    return ",".join(names).encode() + b"\n"


def json_values(column: Array) -> list[Any]:
    """An undefined number is null."""
    values: list[Any] = (np.where(np.isfinite(column), column, None) if column.dtype.kind == "f" else column).tolist()  # type: ignore[call-overload]
    return values


def json_rows(columns: Columns, names: Iterable[str]) -> list[dict[str, Any]]:
    names = list(names)
    return [
        dict(zip(names, row, strict=True)) for row in zip(*(json_values(columns[name]) for name in names), strict=True)
    ]


def data_frame(data: Any, **labels: Any) -> "pd.DataFrame":
    """pandas is imported only here: it would add a third of a second to every command."""
    import pandas as pd

    frame: pd.DataFrame = pd.DataFrame(data, **labels)
    return frame.astype(dict.fromkeys(frame.columns[frame.isna().all() & (len(frame) > 0)], float))
