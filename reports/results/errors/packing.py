"""Columns that are too long to write out in JSON, packed as they lie in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from giab.columns.arrays import Array
from giab.columns.strings import Strings
from reports.results.tables import packed_bytes, unpacked_bytes

_WHOLE_TYPES = ("<i1", "<i2", "<i4", "<i8")
_FLOAT_TYPE = "<f8"


def _packed_numbers(values: Array) -> dict[str, str]:
    stored = _FLOAT_TYPE
    if values.dtype.kind != "f":
        largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
        stored = next(one for one in _WHOLE_TYPES if largest <= np.iinfo(one).max)
    return {"type": stored, "values": packed_bytes(values.astype(stored).tobytes())}


def _packed(column: Array | Strings) -> dict[str, str]:
    """Text is stored as its rows' lengths, and the rows end to end."""
    if isinstance(column, Strings):
        return _packed_numbers(column.lengths) | {"text": packed_bytes(column.tobytes())}
    return _packed_numbers(column)


def _unpacked(stored: Mapping[str, str], count: int) -> Array | Strings:
    if stored["type"] not in (*_WHOLE_TYPES, _FLOAT_TYPE):
        raise ValueError("a column has an unknown type")
    values = np.frombuffer(unpacked_bytes(stored["values"]), stored["type"])
    values = values.astype(np.float64 if stored["type"] == _FLOAT_TYPE else np.int64)
    if len(values) != count:
        raise ValueError("a column has another length")
    if "text" not in stored:
        return values
    text = np.frombuffer(unpacked_bytes(stored["text"]), np.uint8)
    if values.dtype.kind == "f" or ((values < 0) | (values > len(text))).any() or values.sum() != len(text):
        raise ValueError("a column's text does not fit its rows")
    return Strings.packed(text, values)


def packed_columns(columns: Mapping[str, Array | Strings]) -> list[dict[str, str]]:
    return [{"name": name, **_packed(column)} for name, column in columns.items()]


def unpacked_columns(stored: list[dict[str, str]], count: int) -> dict[str, Any]:
    return {column["name"]: _unpacked(column, count) for column in stored}
