"""Tab-separated tables whose every cell a spreadsheet shows as it is, and does not take for a date or a formula."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from giab.columns.arrays import Array
from giab.columns.strings import Strings, tab_lines

Columns = Mapping[str, Array | Strings]
_DECIMALS = 6
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_GROUPED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_MONTH = "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?|oct(ober)?|(sept|nov|dec)(ember)?"
_DATE = re.compile(rf"[1-9]\d*[/-][1-9][\d/-]*|({_MONTH})[ /-]?\d{{1,4}}", re.IGNORECASE)  # as is the gene SEPT9
# For finding the few cells that need a look: bits for `Strings.classify`, and the first bytes of a formula.
_SPECIAL, _NOT_IN_DATE, _DIGIT = 1, 2, 4
_BYTES = np.arange(256)
_CHARACTERS = (
    _SPECIAL * (np.isin(_BYTES, list(b'"\t\r\n')) | (_BYTES > 127))
    + _NOT_IN_DATE * ~np.isin(_BYTES, list(b"0123456789/-"))
    + _DIGIT * np.isin(_BYTES, list(b"0123456789"))
).astype(np.uint8)
_MAY_BEGIN_FORMULA = np.isin(_BYTES, list(" ".join(_FORMULA_STARTS).encode()))
_MAY_BEGIN_MONTH = np.isin(_BYTES, list(b"JFMASONDjfmasond"))


def _text_cell(text: str) -> str:
    """
    >>> print(_text_cell("=1+1"), _text_cell("12,345"), _text_cell('"a"'), _text_cell("MARCH1"), _text_cell("MAP2"))
    '=1+1 12, 345 \"""a\""" 'MARCH1 MAP2
    """
    if text.lstrip(" ").startswith(_FORMULA_STARTS) or _DATE.fullmatch(text):
        text = "'" + text
    if _GROUPED_THOUSANDS.fullmatch(text):
        text = text.replace(",", ", ")
    return '"' + text.replace('"', '""') + '"' if re.search('["\t\r\n]', text) else text


def _cells(column: Array | Strings) -> Strings:
    if not isinstance(column, Strings):
        return Strings.of_numbers(column, _DECIMALS).only(np.isfinite(column))
    characters, first = column.classify(_CHARACTERS), column.first_bytes()
    is_doubtful = _MAY_BEGIN_FORMULA[first] | (characters & _SPECIAL > 0)
    is_doubtful |= (characters == _DIGIT) & (column.lengths >= len("1/1"))
    is_doubtful |= _MAY_BEGIN_MONTH[first] & (characters & _DIGIT > 0)
    long = np.flatnonzero(column.lengths >= len("1,000"))
    is_doubtful[long] |= column.data[column.ends[long] - len(",000")] == ord(",")
    if not is_doubtful.any():
        return column
    distinct, codes = column[is_doubtful].factorize()
    rows = np.arange(len(column))
    rows[is_doubtful] = len(column) + codes
    return Strings.concat([column, Strings.of(map(_text_cell, distinct))])[rows]


def write_tsv(parts: Iterable[Columns], path: Path) -> None:
    """The parts have the same headings."""
    with path.open("wb") as file:
        for columns in parts:
            if not file.tell():
                file.write("\t".join(columns).encode() + b"\n")
            file.write(tab_lines(*map(_cells, columns.values())).data.data)


def write_text_rows(path: Path, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    write_tsv([{name: Strings.of(str(row[number]) for row in rows) for number, name in enumerate(headings)}], path)
