"""The counts and rates of structural variants, by stratum, type, size and filter."""

from __future__ import annotations

from typing import Any

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, ratio
from giab.vcf.structural import Kind
from reports.matching.outcomes import Outcome
from reports.scoring.metrics import FILTERS, confidence_intervals, f1_score, proportions
from reports.scoring.score_tables import ANY
from reports.structural.rows import StructuralRows

LABELS = ("Subset", "Type", "Size", "Filter")
SIZES = ("UNDER_50", "50_99", "100_299", "300_999", "1000_9999", "10000_PLUS")
SIZE_LIMITS = (50, 100, 300, 1000, 10_000)
FOUND = (Outcome.MATCH, Outcome.WRONG_GENOTYPE)
# The side and the outcomes of each.
COUNTS = {
    "TRUTH.TOTAL": (False, (*FOUND, Outcome.UNMATCHED)),
    "TRUTH.TP": (False, FOUND),
    "TRUTH.FN": (False, (Outcome.UNMATCHED,)),
    "QUERY.TOTAL": (True, (*FOUND, Outcome.UNMATCHED, Outcome.OUTSIDE)),
    "QUERY.TP": (True, FOUND),
    "QUERY.FP": (True, (Outcome.UNMATCHED,)),
    "QUERY.UNK": (True, (Outcome.OUTSIDE,)),
    "FP.gt": (True, (Outcome.WRONG_GENOTYPE,)),
}
_RATES = [
    f"METRIC.{rate}{end}" for rate in ("Recall", "Precision", "F1_Score", "Frac_NA") for end in ("", ".Lower", ".Upper")
]
NO_SCORES: dict[str, Any] = dict.fromkeys(COUNTS, 0) | dict.fromkeys(_RATES)  # of a class that neither file has
# The columns of the CSV file and the DataFrame, by their names among the scores.
HEADINGS = {name: name for name in (*LABELS, *COUNTS) if name != "QUERY.TOTAL"}
HEADINGS |= {"METRIC.Recall": "Recall", "METRIC.Precision": "Precision", "METRIC.F1_Score": "F1"}


def size_classes(kind: Ints, size: Ints) -> Ints:
    """Indexes into SIZES; -1 for a breakend."""
    return np.where(kind == Kind.BND, -1, np.searchsorted(SIZE_LIMITS, size, "right"))


def are_counted(rows: StructuralRows, count: str, filter_name: str) -> Bools:
    is_query, outcomes = COUNTS[count]
    return np.asarray((rows.is_query == is_query) & np.isin(rows.outcomes(filter_name), outcomes))


def with_rates(counts: dict[str, Array], alpha: float | None) -> dict[str, Array]:
    """With no `alpha`, there are no intervals."""
    table = counts | {name: ratio(*parts) for name, parts in proportions(counts).items()}
    table["METRIC.F1_Score"] = f1_score(table["METRIC.Recall"], table["METRIC.Precision"])
    return table | (confidence_intervals(table, alpha) if alpha else {})


def structural_scores(rows: StructuralRows, subsets: list[str], alpha: float) -> dict[str, Array]:
    """A class that neither file has gets no row. The first of `subsets` is the whole."""
    member, subset = rows.memberships()
    member, subset = np.append(np.arange(len(rows)), member), np.append(np.zeros(len(rows), int), subset)
    kind, size = rows.counted_kind[member] + 1, size_classes(rows.counted_kind, rows.counted_size)[member] + 1
    shape = len(subsets), len(Kind) + 1, len(SIZES) + 1  # in the last two, 0 stands for all
    cells, owners = [], []
    for by_kind, by_size in ((0, 0), (0, 1), (1, 0), (1, 1)):
        own = size >= by_size
        cells.append(np.ravel_multi_index((subset, kind * by_kind, size * by_size), shape)[own])
        owners.append(member[own])
    distinct, cell = np.unique(np.concatenate(cells), return_inverse=True)
    owner = np.concatenate(owners)
    names = subsets, [ANY, *Kind.__members__], [ANY, *SIZES]
    labels = (
        np.repeat(np.array(own)[index], len(FILTERS))
        for own, index in zip(names, np.unravel_index(distinct, shape), strict=True)
    )
    table: dict[str, Array] = dict(zip(LABELS, [*labels, np.tile(FILTERS, len(distinct))], strict=True))
    for count in COUNTS:
        by_filter = [
            np.bincount(cell[are_counted(rows, count, name)[owner]], minlength=len(distinct)) for name in FILTERS
        ]
        table[count] = np.column_stack(by_filter).ravel()
    return with_rates(table, alpha)
