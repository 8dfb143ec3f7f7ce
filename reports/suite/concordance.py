"""How far two replicates agree with each other, which needs no truth."""

from __future__ import annotations

from typing import Any

from giab.genome.variant_types import SMALL_TYPES
from reports.estimates import share
from reports.results.comparison import Comparison, summary_row
from reports.suite.file.plan import SuiteCallSet


def concordance_rows(first: SuiteCallSet, second: SuiteCallSet, result: Comparison) -> list[dict[str, Any]]:
    """A row for each type of variant, from the comparison that took `first` as its truth and `second` as its query.

    The concordance is the share of the two replicates' calls that the other has too, with the same genotype. Matched
    calls are counted on both sides, because one may spell in two records what the other spells in one.
    """
    rows = []
    for kind in SMALL_TYPES:
        counts = summary_row(result, kind)
        matched = counts["TRUTH.TP"] + counts["QUERY.TP"]
        only_first, only_second = counts["TRUTH.FN"], counts["QUERY.FP"]
        rows.append(
            {
                "first": first.name,
                "second": second.name,
                "type": kind,
                "matched": matched,
                "only_first": only_first,
                "only_second": only_second,
                "concordance": share(matched, matched + only_first + only_second),
            }
        )
    return rows
