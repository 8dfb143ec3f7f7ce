"""Each discordant call with its cause and its waiver: those that are printed, and the file that has them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Bools, Ints
from giab.columns.strings import Strings, choose, join_fields, join_rows
from reports.gating.waivers import Waiver
from reports.results.comparison import Comparison
from reports.results.error_list import ErrorList, Errors
from reports.results.errors.causes import MEANINGS, Cause
from reports.results.errors.table import Calls, ErrorKind, ErrorTable, Evidence, error_table, stored_diagnosis
from reports.results.errors.tsv import error_columns, error_parts, structural_errors
from reports.results.spreadsheet import Columns, write_tsv
from reports.results.structural import structural_rows
from reports.results.tables import rows_of
from reports.structural.rows import StructuralRows

MOST_PRINTED = 1000  # about 25 pages
_NO_WAIVER = -1


@dataclass(frozen=True, eq=False)
class Discordant:
    """Those of one call set."""

    table: ErrorTable
    is_diagnosed: bool
    waivers: Sequence[Waiver]
    waiver: Ints  # by row: the first that covers it
    is_half_waived: Bools  # a wrong genotype is two records to a gate, and a waiver may name just one
    structural: StructuralRows  # the errors among them
    structural_waiver: Ints
    subsets: list[str]

    @property
    def has_read_evidence(self) -> bool:
        return bool(self.table.evidence)

    @property
    def waived(self) -> int:
        return int((self.waiver != _NO_WAIVER).sum())

    def by_waiver(self) -> list[tuple[Waiver, int]]:
        return [
            (waiver, int((np.append(self.waiver, self.structural_waiver) == number).sum()))
            for number, waiver in enumerate(self.waivers)
        ]

    def by_cause(self) -> list[dict[str, Any]]:
        """The commonest first."""
        rows = []
        for cause, count in Counter(self.table.cause.tolist()).most_common():
            own = self.table.cause == cause
            kinds = np.bincount(self.table.error[own], minlength=len(ErrorKind)).tolist()
            waived = int((own & (self.waiver != _NO_WAIVER)).sum())
            rows.append({"cause": Cause(cause).name, "meaning": MEANINGS[cause], "counts": [*kinds, count, waived]})
        return rows

    def _reasons(self, waiver: Ints) -> Strings:
        lines = (" ".join(one.reason.split()).encode(errors="replace") for one in self.waivers)
        return Strings.of([*lines, b""])[waiver]

    def reasons(self) -> Strings:
        """By row, and then by structural error. Each is on one line, and empty where it is not waived."""
        texts = self._reasons(self.waiver)
        of_small = choose(self.is_half_waived, join_rows(texts, b" (in part)"), texts)
        return Strings.concat([of_small, self._reasons(self.structural_waiver)])

    def first(self, count: int) -> list[dict[str, Any]]:
        columns = error_columns(self.table[:count]) | {"is_half_waived": self.is_half_waived[:count]}
        waiver = [None if number == _NO_WAIVER else number for number in self.waiver[:count].tolist()]
        return rows_of({name: column.tolist() for name, column in columns.items()} | {"waiver": waiver})


def _keys(contig: Strings, records: Calls | Errors, is_query: Bools) -> Array:
    position = Strings.of_numbers(records.position)
    return join_fields(b" ", contig, position, records.ref, records.alt, choose(is_query, b"Q", b"T")).hashes()


def _waiver_numbers(errors: Errors, waivers: Sequence[Waiver], wanted: Array) -> Ints:
    """For each wanted key of a record, the first waiver that a gate would find to cover it."""
    keys = _keys(errors.contig, errors, errors.is_false)
    names, codes = errors.contig_keys()
    numbers = np.full(wanted.shape, _NO_WAIVER)
    for number, waiver in reversed(list(enumerate(waivers))):
        on_contig = np.array([name == waiver.contig for name in names], bool)[codes]
        numbers[np.isin(wanted, keys[np.array(waiver.rows(errors, on_contig), int)])] = number
    return numbers


def discordant_of(result: Comparison, waivers: Sequence[Waiver]) -> Discordant:
    table = error_table(result)
    keys = np.array([_keys(table.contig, table.own, table.is_false), _keys(table.contig, table.other, ~table.is_false)])
    errors = ErrorList.of(result).under("PASS").rows
    own, other = _waiver_numbers(errors, waivers, keys)
    other = np.where((table.error == ErrorKind.wrong_genotype) & table.other.exists, other, own)
    is_half_waived = (own == _NO_WAIVER) != (other == _NO_WAIVER)
    waiver = np.where(own == _NO_WAIVER, other, own)
    rows, subsets = structural_rows(result)
    structural = structural_errors(rows)
    of_structural = np.full(len(structural), _NO_WAIVER)
    for number, one in reversed(list(enumerate(waivers))):
        of_structural[one.structural_rows(structural, errors)] = number
    is_diagnosed = stored_diagnosis(result) is not None
    return Discordant(table, is_diagnosed, waivers, waiver, is_half_waived, structural, of_structural, subsets)


def printed_counts(counts: Sequence[int], most: int = MOST_PRINTED) -> list[int]:
    """How many of each call set's are printed: the short lists whole, and the long ones cut alike.

    >>> printed_counts([3, 500, 80], most=100)
    [3, 49, 48]
    """
    printed = [0] * len(counts)
    for done, number in enumerate(np.argsort(counts, kind="stable").tolist()):
        printed[number] = min(counts[number], (most - sum(printed)) // (len(counts) - done))
    return printed


def _parts(name: str, own: Discordant, with_structural: bool) -> Iterator[Columns]:
    reasons, done = own.reasons(), 0
    for part in error_parts(
        replace(own.table, evidence=Evidence()), own.structural if with_structural else None, own.subsets
    ):
        count = len(part["position"])
        yield {
            **part,
            "call_set": Strings.repeated(name.encode(errors="replace"), count),
            "waiver": reasons[done : done + count],
        }
        done += count


def write_discordant(call_sets: Mapping[str, Discordant], path: Path) -> None:
    """The columns of `PREFIX.errors.tsv` that need no reads, and then `call_set` and `waiver`."""
    with_structural = any(len(own.structural) for own in call_sets.values())
    write_tsv((part for name, own in call_sets.items() for part in _parts(name, own, with_structural)), path)
