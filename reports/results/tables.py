"""Columns of results as CSV text and as JSON."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import deflate
import numpy as np

from giab.columns.arrays import Array, run_heads
from giab.columns.strings import Strings, join_fields, join_rows

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Array]
_DECIMALS = 6


def _csv_field(text: str) -> str:
    """Quoted if need be; and text that a spreadsheet would run as a formula stays text."""
    text = "'" + text if text.startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


def csv_fields(column: Array) -> Strings:
    """An undefined number is an empty field."""
    if column.dtype.kind == "U":
        heads = run_heads(column)
        return Strings.of(map(_csv_field, column[heads].tolist()))[np.cumsum(heads) - 1]
    return Strings.of_numbers(column, _DECIMALS).only(np.isfinite(column))


def csv_lines(columns: Iterable[Strings]) -> Strings:
    return join_rows(join_fields(b",", *columns), b"\n")


def csv_header(names: Iterable[str]) -> bytes:
    return ",".join(names).encode() + b"\n"


def csv_text(table: Columns) -> bytes:
    return csv_header(table) + csv_lines(map(csv_fields, table.values())).tobytes()


def texts_of(column: Strings) -> Array:
    distinct, codes = column.factorize()
    texts: Array = np.array(distinct, object)[codes]
    return texts


def json_values(column: Array) -> list[Any]:
    """An undefined number is null."""
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column, None)  # type: ignore[call-overload]
    values: list[Any] = column.tolist()
    return values


def json_columns(table: Columns) -> dict[str, list[Any]]:
    return {name: json_values(column) for name, column in table.items()}


def plain_columns(columns: Mapping[str, Array | Strings]) -> dict[str, Array]:
    """For a DataFrame."""
    return {name: texts_of(one) if isinstance(one, Strings) else one for name, one in columns.items()}


def rows_of(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """
    >>> rows_of({"a": [1, 2], "b": [3, 4]})
    [{'a': 1, 'b': 3}, {'a': 2, 'b': 4}]
    """
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def json_rows(columns: Columns, names: Iterable[str]) -> list[dict[str, Any]]:
    return rows_of({name: json_values(columns[name]) for name in names})


def data_frame(data: Any, **labels: Any) -> "pd.DataFrame":
    """pandas is imported only here: it would add a third of a second to every command."""
    import pandas as pd

    frame: pd.DataFrame = pd.DataFrame(data, **labels)
    undefined = frame.columns[frame.isna().all() & (len(frame) > 0)]
    return frame.astype(dict.fromkeys(undefined, float))


def packed_bytes(content: bytes) -> str:
    """A table that is too long to write out in JSON: gzip, in base64."""
    return base64.b64encode(deflate.gzip_compress(content, compresslevel=2)).decode()


def unpacked_bytes(packed: str) -> bytearray:
    try:
        return deflate.gzip_decompress(base64.b64decode(packed))
    except deflate.DeflateError as error:
        raise ValueError(str(error)) from None
