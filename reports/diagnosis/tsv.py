"""The table of errors for its users: `PREFIX.errors.tsv`, and the same as a DataFrame.

A spreadsheet must show each cell as it is. So genotypes are spelt in bases, where 1/1 would become a date.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from giab.columns.arrays import Array, Ints
from giab.columns.strings import Strings, join_rows, tab_lines
from giab.genome.variant_types import small_type_names
from reports.diagnosis.causes import Cause
from reports.diagnosis.table import Calls, ErrorKind, ErrorTable, error_table
from reports.results.comparison import Comparison
from reports.results.tables import data_frame, texts_of

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 20_000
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


def spelt_genotypes(calls: Calls) -> Strings:
    """
    >>> of = Strings.of
    >>> spelt_genotypes(Calls(np.ones(3, int), of("AAC"), of(["G", "AT,*", "T"]), of(["0/1", "./2", "1"]))).tolist()
    ['A/G', './*', 'T']
    """
    alleles, first = join_rows(calls.ref, b",", calls.alt, b",.").split(b",")
    numbers, offsets = calls.genotype.split(b"/")
    number = numbers.naturals()
    missing = first[1:] - 1

    def spelt(allele: Ints) -> Strings:
        return alleles[np.where(allele < 0, missing, np.minimum(first[:-1] + allele, missing))]

    is_diploid = np.diff(offsets) > 1
    slash = Strings.repeated(b"/", len(calls)).only(is_diploid)
    return join_rows(spelt(number[offsets[:-1]]), slash, spelt(number[offsets[1:] - 1]).only(is_diploid))


def _known(values: Array, is_known: Array) -> Array:
    return np.where(is_known, values, np.nan)


def error_columns(table: ErrorTable) -> dict[str, Array | Strings]:
    """By heading, with text as the user's files have it."""
    paired = np.flatnonzero(table.other.exists)
    own, other = table.own[paired], table.other[paired]
    is_alike = (own.position == other.position) & own.ref.equals(other.ref) & own.alt.equals(other.alt)
    other_record = join_rows(Strings.of_numbers(other.position), b":", other.ref, b">", other.alt).only(~is_alike)

    # Of each of these two, the last row is empty.
    genotypes = Strings.concat([spelt_genotypes(table.own), spelt_genotypes(other), Strings.of([""])])
    other_record = Strings.concat([other_record, Strings.of([""])])
    among_paired = np.full(len(table), len(paired))
    among_paired[paired] = np.arange(len(paired))
    of_own, of_other = np.arange(len(table)), len(table) + among_paired
    return {
        "contig": table.contig,
        "position": table.position,
        "ref": table.ref,
        "alt": table.alt,
        "error": Strings.of(ErrorKind.__members__)[table.error],
        "cause": Strings.of(Cause.__members__)[table.cause],
        "type": small_type_names(table.is_snp),
        "truth_genotype": genotypes[np.where(table.is_false, of_other, of_own)],
        "query_genotype": genotypes[np.where(table.is_false, of_own, of_other)],
        "other_record": other_record[among_paired],
        "QUAL": table.caller.quality,
        "FILTER": table.caller.filter,
        "DP": _known(table.caller.depth, table.caller.depth >= 0),
        "AD": table.caller.allele_depths,
        "repeat_unit": table.repeat.unit,
        "repeat_length": _known(table.repeat.length, table.repeat.length > 0),
        "strata": table.strata,
        **table.evidence,
    }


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


def write_errors(table: ErrorTable, path: Path) -> None:
    with path.open("wb") as file:
        file.write("\t".join(error_columns(table[:0])).encode() + b"\n")
        for first in range(0, len(table), _ROWS_AT_ONCE):
            columns = error_columns(table[first : first + _ROWS_AT_ONCE])
            file.write(tab_lines(*map(_cells, columns.values())).data.data)


def errors_frame(result: Comparison) -> pd.DataFrame:
    columns = error_columns(error_table(result))
    return data_frame({name: texts_of(one) if isinstance(one, Strings) else one for name, one in columns.items()})
