"""The patterns among a result's errors, for those who show them. Every count is of rows of the `ErrorTable`.

A result from a giab that made no diagnosis gives what its list of errors can: no filters, and no features of
the calls' numbers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Ints
from reports.diagnosis.features import Feature as Feature
from reports.diagnosis.features import find_features
from reports.diagnosis.filters import BestFilter as BestFilter
from reports.diagnosis.hot_spots import HotSpot, find_hot_spots
from reports.results.comparison import Comparison
from reports.results.errors.causes import Cause
from reports.results.errors.table import ErrorCounts, ErrorKind, ErrorTable, error_table, stored_diagnosis


@dataclass(frozen=True)
class CauseCounts(ErrorCounts):
    cause: Cause
    missed: int
    false: int
    wrong_genotype: int


@dataclass(frozen=True)
class ContigCounts(ErrorCounts):
    contig: str
    length: int | None  # older results do not say
    truth: int | None  # scored variants; nor this
    missed: int
    false: int
    wrong_genotype: int


def used_reads(result: Comparison) -> bool:
    return bool((stored_diagnosis(result) or {}).get("reads"))


def _by_kind(groups: Ints, count: int, table: ErrorTable) -> list[list[int]]:
    cells = np.bincount(groups * len(ErrorKind) + table.error, minlength=count * len(ErrorKind))
    counts: list[list[int]] = cells.reshape(count, len(ErrorKind)).tolist()
    return counts


def by_cause(table: ErrorTable) -> list[CauseCounts]:
    """The causes that occur, commonest first."""
    counts = [CauseCounts(Cause(code), *row) for code, row in enumerate(_by_kind(table.cause, len(Cause), table))]
    return sorted((one for one in counts if one.errors), key=lambda one: -one.errors)


def by_contig(result: Comparison, table: ErrorTable) -> list[ContigCounts]:
    """Those with a scored truth variant or an error, in the reference's order."""
    names, codes = table.contig.factorize()
    errors = dict(zip(names, _by_kind(codes, len(names), table), strict=True))
    lengths = (stored_diagnosis(result) or {}).get("contig_lengths", {})
    layout = result.document.get("truth_layout")
    truth = {name: counts["truth"] for name, counts in layout["contigs"].items()} if layout else {}
    return [
        ContigCounts(name, lengths.get(name), truth.get(name, 0 if layout else None), *errors.get(name, (0, 0, 0)))
        for name in {**lengths, **truth, **errors}
    ]


def hot_spots(result: Comparison) -> list[HotSpot]:
    """Worst first."""
    if stored := stored_diagnosis(result):
        return [HotSpot(**spot) for spot in stored["hot_spots"]]
    return find_hot_spots(result, error_table(result))


def features(result: Comparison) -> list[Feature]:
    """A few for false calls, then a few for missed variants; of each, the best first."""
    if stored := stored_diagnosis(result):
        return [Feature(**feature) for feature in stored["features"]]
    return find_features(result.document["scores"])


def best_filters(result: Comparison) -> list[BestFilter]:
    """One for all calls, or one for each type that gains by it; none if no filter gains anything."""
    return [BestFilter(**one) for one in (stored_diagnosis(result) or {}).get("filters", [])]
