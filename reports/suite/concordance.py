"""How far two replicates agree with each other, as the history and the reports hold it."""

from __future__ import annotations

from typing import Any

from giab.genome.variant_types import SMALL_TYPES
from reports.agreement.result import Concordance
from reports.results.tables import rows_of


def concordance_rows(first: str, second: str, result: Concordance) -> list[dict[str, Any]]:
    """A row for each type of variant. A call that differs in genotype counts as only in each replicate."""
    return [
        {
            "first": first,
            "second": second,
            "type": row["Type"],
            "matched": row["shared_A"] + row["shared_B"],
            "only_first": row["only_A"] + row["genotype_A"],
            "only_second": row["only_B"] + row["genotype_B"],
            "concordance": row["concordance"],
        }
        for row in rows_of(result.document["counts"])
        if row["Subset"] == "*" and row["Type"] in SMALL_TYPES
    ]
