"""The table of errors for its users: `PREFIX.errors.tsv`, and the same as a DataFrame.

A spreadsheet must show each cell as it is. So genotypes are spelt in bases, where 1/1 would become a date.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from giab.columns.arrays import Array, Ints
from giab.columns.strings import Strings, join_rows
from giab.genome.variant_types import SV, small_type_names
from reports.matching.outcomes import Outcome
from reports.results.comparison import Comparison
from reports.results.errors.causes import Cause
from reports.results.errors.table import Calls, ErrorKind, ErrorTable, error_table
from reports.results.spreadsheet import Columns, write_tsv
from reports.results.structural import structural_rows
from reports.results.tables import data_frame, plain_columns
from reports.structural.rows import GENOTYPES, StructuralRows

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 20_000
_OF_STRUCTURAL = ("sv_type", "sv_size", "test", "distance", "size_ratio", "similarity", "overlap")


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


def structural_errors(rows: StructuralRows) -> StructuralRows:
    """Of the PASS comparison. A wrong genotype is listed once, by its call."""
    return rows[(rows.of_passing == Outcome.UNMATCHED) | (rows.is_query & (rows.of_passing == Outcome.WRONG_GENOTYPE))]


def _structural_columns(errors: StructuralRows, subsets: Sequence[str]) -> Columns:
    kinds = np.where(errors.is_query, ErrorKind.false, ErrorKind.missed)
    kinds[errors.of_passing == Outcome.WRONG_GENOTYPE] = ErrorKind.wrong_genotype
    genotype = Strings.of(GENOTYPES)[errors.copies]
    return errors.columns(subsets) | {
        "error": Strings.of(ErrorKind.__members__)[kinds],
        "cause": Strings.repeated(Cause.structural_variant.name.encode(), len(errors)),
        "type": Strings.repeated(SV.encode(), len(errors)),
        "truth_genotype": genotype.only(~errors.is_query),
        "query_genotype": genotype.only(errors.is_query),
    }


def under_headings(columns: Columns, like: Columns) -> Columns:
    count = len(columns["position"])

    def blank(column: Array | Strings) -> Array | Strings:
        return Strings.repeated(b"", count) if isinstance(column, Strings) else np.full(count, np.nan)

    return {name: columns[name] if name in columns else blank(column) for name, column in like.items()}


def error_parts(table: ErrorTable, structural: StructuralRows | None, subsets: Sequence[str]) -> Iterator[Columns]:
    """The small variants, some at a time; then any `structural_errors`, which bring columns of their own."""
    parts = (
        error_columns(table[first : first + _ROWS_AT_ONCE]) for first in range(0, max(len(table), 1), _ROWS_AT_ONCE)
    )
    if structural is None:
        return parts
    last = _structural_columns(structural, subsets)
    headings = error_columns(table[:0]) | {name: last[name] for name in _OF_STRUCTURAL}
    return (under_headings(part, headings) for part in chain(parts, [last]))


def write_errors(table: ErrorTable, rows: StructuralRows, subsets: Sequence[str], path: Path) -> None:
    write_tsv(error_parts(table, structural_errors(rows) or None, subsets), path)


def errors_frame(result: Comparison) -> pd.DataFrame:
    rows, subsets = structural_rows(result)
    parts = list(map(plain_columns, error_parts(error_table(result), structural_errors(rows) or None, subsets)))
    return data_frame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
