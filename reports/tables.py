"""Columns of results as CSV text and as JSON rows."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from giab.arrays import Array
from giab.strings import Strings, join_fields, join_rows

Columns = Mapping[str, Array]
_DECIMALS = 6


def _csv_cell(text: str) -> str:
    """Quoted if need be; and text that a spreadsheet would run as a formula stays text."""
    text = "'" + text if text.startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def _cells(column: Array) -> Strings:
    if column.dtype.kind == "U":
        distinct, codes = np.unique(column, return_inverse=True)
        return Strings.of(map(_csv_cell, distinct.tolist()))[codes]
    return Strings.of_numbers(column, _DECIMALS).only(np.isfinite(column))


def csv_text(columns: Columns, names: Sequence[str]) -> bytes:
    """An undefined number is an empty cell."""
    rows = join_rows(join_fields(b",", *(_cells(columns[name]) for name in names)), b"\n")
    return ",".join(names).encode() + b"\n" + rows.tobytes()


def json_rows(columns: Columns, names: Sequence[str]) -> list[dict[str, Any]]:
    """An undefined number is null."""
    rows = zip(*(columns[name].tolist() for name in names), strict=True)
    return [{name: defined(value) for name, value in zip(names, row, strict=True)} for row in rows]


def defined(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
