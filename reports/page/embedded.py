"""The errors and reads that the page's scripts draw. Both are capped, worst first, and packed with gzip."""

import json
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Ints
from giab.columns.strings import Strings, join_rows
from reports.results.errors.table import ErrorTable
from reports.results.tables import packed_bytes

_MOST_ERRORS = 5000  # of a call set
_MOST_ERRORS_IN_ALL = 20_000
_LONGEST_TEXT = 100
_LONGEST_STRATA = 400
_DECIMALS = 3
_END_OF_VALUE = b"\0"
_PAGE_BYTES = 9_500_000
_READ_BYTES = (200_000, 3_000_000)  # the least and the most room that reads get
_DRAWINGS = b'<script type="application/json" id="drawings">'


def listed_errors(call_sets: int) -> int:
    """The most that the page lists of each."""
    return min(_MOST_ERRORS, _MOST_ERRORS_IN_ALL // call_sets)


def _cut(text: Strings, longest: int) -> Strings:
    is_long = text.lengths > longest
    if not is_long.any():
        return text
    head = Strings(text.data, text.starts, np.minimum(text.ends, text.starts + longest))
    return join_rows(head, join_rows(b"... (", Strings.of_numbers(text.lengths), b" long)").only(is_long))


def _as_text(column: Array | Strings) -> Strings:
    """A number that is not known is empty."""
    if isinstance(column, Strings):
        return column
    return Strings.of_numbers(column, _DECIMALS).only(np.isfinite(column))


def _packed(columns: Sequence[Strings]) -> str:
    """One column after the other, since like values side by side pack best."""
    values = b"".join(join_rows(column, _END_OF_VALUE).tobytes() for column in columns)
    if values.count(_END_OF_VALUE) > sum(map(len, columns)):  # a name holds that byte
        without = np.frombuffer(bytes.maketrans(_END_OF_VALUE, b" "), np.uint8)
        return _packed([column.translate(without) for column in columns])
    return packed_bytes(values)


def packed_errors(table: ErrorTable, rows: Ints, marks: Mapping[str, Array]) -> dict[str, Any]:
    """`rows` are those to list, worst first. `marks` are further columns, by which the page selects errors."""
    rank = np.argsort(rows)
    rows = rows[rank]
    own = table[rows]
    columns: dict[str, Array | Strings] = {
        **{"row": rows, "rank": rank, "contig": own.contig, "error": own.error, "cause": own.cause},
        "shape": own.shape,
        **vars(own.own),
        **{f"other_{name}": column for name, column in vars(own.other).items()},
        **vars(own.caller),
        **{"repeat_unit": own.repeat.unit, "repeat_length": own.repeat.length},
        **{name: column[rows] for name, column in marks.items()},
    }
    texts = [_cut(_as_text(column), _LONGEST_TEXT) for column in (*columns.values(), *own.evidence.values())]
    return {
        "count": len(rows),
        "of": len(table),
        "totals": {name: np.bincount(own[own >= 0]).tolist() for name, own in {"cause": table.cause, **marks}.items()},
        "columns": [*columns, *(f"evidence {name}" for name in own.evidence), "strata"],
        "values": _packed([*texts, _cut(own.strata, _LONGEST_STRATA)]),
    }


def with_drawings(page: bytes, drawings: Sequence[Mapping[int, Any]]) -> bytes:
    """Fills the room that the page has left. Each call set's drawings are by row, worst first; they take turns."""
    least, most = _READ_BYTES
    room = min(max(_PAGE_BYTES - len(page), least), most)
    packed: list[dict[int, str]] = [{} for _ in drawings]
    turns = (one for turn in zip_longest(*drawings) for one in enumerate(turn))
    for number, row in turns:
        if row is not None:
            text = packed_bytes(json.dumps(drawings[number][row], separators=(",", ":")).encode())
            room -= len(text)
            if room < 0:
                break
            packed[number][row] = text
    return page.replace(_DRAWINGS, _DRAWINGS + json.dumps(packed).encode(), 1)
