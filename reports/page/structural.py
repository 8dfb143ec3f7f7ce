"""The tables of structural variants and of loci, as the pages show them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.files.documents import plain
from giab.genome.variant_types import SV
from reports.matching.outcomes import Outcome
from reports.results.comparison import Comparison, scored_types, structural_score_rows, summary_row
from reports.results.structural import structural_rows
from reports.results.tables import plain_columns, rows_of

Row = dict[str, Any]
_MOST_ERRORS = 300  # of all call sets together


def _span(size_class: str) -> str:
    """
    >>> _span("50_99"), _span("10000_PLUS"), _span("UNDER_50")
    ('50 to 99', '10000 or more', 'under 50')
    """
    return size_class.replace("_PLUS", " or more").replace("UNDER_", "under ").replace("_", " to ")


def structural_classes(result: Comparison) -> Iterator[tuple[str, Row]]:
    """Of the PASS calls: each type, and its sizes; then each stratum."""
    for row in structural_score_rows(result, Filter="PASS"):
        if row["Subset"] == "*" and row["Type"] != "*":
            yield row["Type"] + (f", {_span(row['Size'])} bases" if row["Size"] != "*" else ""), row
        elif row["Subset"] != "*" and row["Type"] == row["Size"] == "*":
            yield f"{row['Subset']}: structural variants", row


def loci_classes(result: Comparison) -> Iterator[tuple[str, Row]]:
    """All of them; and those at which the truth varies, by motif and by length."""
    for row in rows_of(result.document.get("loci", {}).get("scores", {})):
        parts = [
            f"{noun} of {_span(row[key])}"
            for key, noun in (("Motif", "motif"), ("Length", "length"))
            if row[key] != "*"
        ]
        if row["Truth"] == "variant" and len(parts) < 2:
            yield ", ".join(["Variant", *parts]).replace("of unknown", "unknown"), row
        elif row["Truth"] == "*" and not parts:
            yield "All", row


def _largest_errors(result: Comparison, most: int) -> tuple[int, list[Row]]:
    rows, subsets = structural_rows(result)
    errors = np.flatnonzero(rows.of_passing == Outcome.UNMATCHED)
    shown = np.sort(errors[np.argsort(-rows.size[errors], kind="stable")[:most]])
    return len(errors), rows_of(plain(plain_columns(rows[shown].columns(subsets))))


@dataclass(frozen=True)
class StructuralTables:
    """Each row begins with its call set's name."""

    whole: list[tuple[str, Row]]
    classes: list[tuple[str, str, Row]]
    errors: list[tuple[str, int, list[Row]]]
    loci: list[tuple[str, str, Row]]

    @classmethod
    def of(cls, results: Mapping[str, Comparison]) -> StructuralTables:
        scored = {name: result for name, result in results.items() if SV in scored_types(result)}
        return cls(
            [(name, summary_row(result, SV)) for name, result in scored.items()],
            [(name, *one) for name, result in scored.items() for one in structural_classes(result)],
            [(name, *_largest_errors(result, _MOST_ERRORS // len(scored))) for name, result in scored.items()],
            [(name, *one) for name, result in results.items() for one in loci_classes(result)],
        )
