"""The errors of the PASS comparison, a row to each: what `PREFIX.errors.tsv` holds, as columns.

A wrong genotype is one row, that of its truth record, however the query wrote it. A missed variant and a false call
of another allele nearby stay two rows, as they are two errors in the scores; where they overlap, each names the other.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Bools, Floats, Ints, Table, group_offsets
from giab.columns.strings import Strings
from giab.errors import InputError
from giab.genome.variant_types import SNP
from reports.matching.outcomes import ALL, PASS, Outcome
from reports.results.comparison import Comparison, held_tables
from reports.results.error_list import ErrorList, Errors, genome_offsets
from reports.results.errors.causes import Cause
from reports.results.errors.packing import packed_columns, unpacked_columns
from reports.results.errors.pairing import overlapping
from reports.results.errors.repeat_context import Repeats
from reports.scoring.strata import BOUNDARY, CONTAINED

DIAGNOSIS_VERSION = 1


class ErrorKind(IntEnum):
    missed = 0
    false = 1
    wrong_genotype = 2


class ErrorCounts:
    """For a dataclass that has a count of each `ErrorKind`."""

    missed: int
    false: int
    wrong_genotype: int

    @property
    def errors(self) -> int:
        return self.missed + self.false + self.wrong_genotype


@dataclass(frozen=True, eq=False)
class Calls(Table):
    """Records of one file. Where there is none, the position is 0 and the rest is empty."""

    position: Ints  # POS, so 1-based
    ref: Strings
    alt: Strings  # the ALT column, commas and all
    genotype: Strings  # unphased, such as 0/1; it numbers this record's own alleles

    @property
    def exists(self) -> Bools:
        return self.ref.lengths > 0

    def only(self, keep: Bools) -> Calls:
        return Calls(self.position * keep, self.ref.only(keep), self.alt.only(keep), self.genotype.only(keep))


@dataclass(frozen=True, eq=False)
class CallerFields(Table):
    """What the caller wrote of the query's record. NaN, -1 and empty text stand for what it did not."""

    quality: Floats
    filter: Strings  # PASS, or the filters' names
    depth: Ints  # FORMAT/DP, or else INFO/DP
    allele_depths: Strings  # FORMAT/AD

    @classmethod
    def unknown(cls, count: int) -> CallerFields:
        return cls(
            np.full(count, np.nan), Strings.repeated(b"", count), np.full(count, -1), Strings.repeated(b"", count)
        )


class Evidence(dict[str, Array | Strings]):
    """Further columns by name. A number that is not known is NaN."""

    def __getitem__(self, key: Any) -> Any:
        """A column by its name; or, as a table does, some rows."""
        if isinstance(key, str):
            return super().__getitem__(key)
        return Evidence({name: column[key] for name, column in self.items()})


@dataclass(frozen=True, eq=False)
class ErrorTable(Table):
    """In the reference's order. A row's own record is the query's for a false call, and otherwise the truth's."""

    contig: Strings  # as the reference names it
    own: Calls
    other: Calls  # the other file's record there, if any: for a filtered call, that call
    error: Ints  # an `ErrorKind`
    cause: Ints  # a `Cause`
    shape: Strings  # SNP, or one of hap.py's kinds of indel, such as D1_5
    start: Ints  # 0-based: the bases that the own record's edits could touch, however they were written
    end: Ints
    strata: Strings  # names, joined by commas
    caller: CallerFields
    repeat: Repeats
    evidence: Evidence

    @property
    def position(self) -> Ints:
        return self.own.position

    @property
    def ref(self) -> Strings:
        return self.own.ref

    @property
    def alt(self) -> Strings:
        return self.own.alt

    @property
    def is_false(self) -> Bools:
        false: Bools = self.error == ErrorKind.false
        return false

    @property
    def is_snp(self) -> Bools:
        return self.shape.equals(SNP.encode())

    def with_evidence(self, causes: Ints, columns: Mapping[str, Array | Strings]) -> ErrorTable:
        if any(len(column) != len(self) for column in (causes, *columns.values())):
            raise ValueError("the evidence needs a value for each error")
        return replace(self, cause=np.asarray(causes), evidence=Evidence({**self.evidence, **columns}))


def _calls(errors: Errors) -> Calls:
    return Calls(errors.position, errors.ref, errors.alt, errors.genotype)


def _strata_names(errors: Errors, subsets: list[str]) -> Strings:
    combinations, codes = errors.subsets.factorize()
    numbers, offsets = Strings.of(combinations).split(b",")
    subset = numbers.naturals()
    is_stratum = np.array([*(name not in (BOUNDARY, CONTAINED) for name in subsets), False])[subset]
    combination = np.repeat(np.arange(len(combinations)), np.diff(offsets))[is_stratum]
    names = Strings.of(name.encode(errors="replace") for name in subsets)[subset[is_stratum]]
    return names.join_groups(group_offsets(combination, len(combinations)), b",")[codes]


def has_a_row(is_query: Bools, outcome: Ints) -> Bools:
    """By the outcome in the PASS comparison."""
    is_unmatched = (outcome == Outcome.WRONG_ALLELE) | (outcome == Outcome.UNMATCHED)
    has_one: Bools = is_unmatched | (~is_query & (outcome == Outcome.WRONG_GENOTYPE))
    return has_one


def outline(listed: ErrorList) -> ErrorTable:
    """The rows, with only what the list of errors says of each."""
    wanted = has_a_row(listed.rows.is_false, listed.rows.causes[:, PASS])
    rows = listed.rows if wanted.all() else listed.rows[wanted]
    count = len(rows)
    error = np.select(
        [rows.is_false, rows.causes[:, PASS] == Outcome.WRONG_GENOTYPE],
        [ErrorKind.false, ErrorKind.wrong_genotype],
        ErrorKind.missed,
    )
    cause = np.where(rows.causes[:, ALL] == Outcome.MATCH, Cause.filtered, Cause.unexplained)
    nothing, zeros = Strings.repeated(b"", count), np.zeros(count, np.int64)
    return ErrorTable(
        rows.contig,
        _calls(rows),
        Calls(zeros, nothing, nothing, nothing),
        error,
        cause,
        rows.shape,
        rows.start,
        rows.end,
        _strata_names(rows, listed.subsets),
        CallerFields.unknown(count),
        Repeats(nothing, zeros),
        Evidence(),
    )


def _others_by_overlap(errors: Errors) -> Calls:
    """For a result that has no diagnosis, and so does not say which records matched."""
    offsets = genome_offsets([errors])[0]
    start, end = np.minimum(errors.start, errors.position - 1) + offsets, errors.end + offsets
    partner = np.full(len(errors), -1)
    for side in (errors.is_false, ~errors.is_false):
        partner[side] = overlapping(start, end, np.flatnonzero(side), np.flatnonzero(~side))
    partner = partner[has_a_row(errors.is_false, errors.causes[:, PASS])]
    return _calls(errors)[partner].only(partner >= 0)


def stored_errors(table: ErrorTable) -> dict[str, Any]:
    """What the table has beyond its outline."""
    return {
        "causes": [cause.name for cause in Cause],
        "cause": packed_columns({"cause": table.cause}),
        **{name: packed_columns(vars(getattr(table, name))) for name in ("other", "caller", "repeat")},
        "evidence": packed_columns(table.evidence),
    }


def _with_stored(table: ErrorTable, stored: dict[str, Any]) -> ErrorTable:
    def columns(name: str) -> dict[str, Any]:
        return unpacked_columns(stored[name], len(table))

    return replace(
        table,
        cause=np.array([Cause[name] for name in stored["causes"]])[columns("cause")["cause"]],
        other=Calls(**columns("other")),
        caller=CallerFields(**columns("caller")),
        repeat=Repeats(**columns("repeat")),
        evidence=Evidence(columns("evidence")),
    )


def stored_diagnosis(result: Comparison) -> dict[str, Any] | None:
    """None for a result from a giab that made no diagnosis."""
    stored: dict[str, Any] | None = result.document.get("diagnosis")
    if stored is not None and stored.get("version") != DIAGNOSIS_VERSION:
        raise InputError(f"the result for {result.document['files']['query']} has a newer diagnosis; upgrade giab")
    return stored


def error_table(result: Comparison) -> ErrorTable:
    """From the result alone. One with no diagnosis has no caller's fields or repeats, and no cause but `filtered`."""
    if ErrorTable in held_tables(result):
        known: ErrorTable = held_tables(result)[ErrorTable]
        return known
    listed = ErrorList.of(result)
    table = outline(listed)
    if (stored := stored_diagnosis(result)) is None:
        return replace(table, other=_others_by_overlap(listed.under("PASS").rows))
    try:
        return _with_stored(table, stored["errors"])
    except (KeyError, IndexError, TypeError, ValueError):
        name = result.document["files"]["query"]
        raise InputError(f"the result for {name} has a damaged diagnosis; run the comparison again") from None
