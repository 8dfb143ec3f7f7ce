"""What a result says of its strata by value, and of a tumour's limit of detection."""

from __future__ import annotations

from typing import Any

from giab.pages.console import counted
from reports.matching.values import FRACTION, UNKNOWN
from reports.results.comparison import Comparison, score_rows, summary_row

_MEGABASE = 1e6
_OTHER_PURITY = 1.5  # times; two labs' fractions of one tumour, HCC1395, differ by 1.005 in the median


def is_somatic(result: Comparison) -> bool:
    return bool(result.document.get("settings", {}).get("somatic"))


def false_per_megabase(row: dict[str, Any]) -> float | None:
    """Of a row of the scores: over its confident bases, or all its bases if there is no BED."""
    confident = row.get("Subset.IS_CONF.Size")
    bases = row.get("Subset.Size") if confident is None else confident
    return _MEGABASE * row["QUERY.FP"] / bases if bases else None


def detection_of(result: Comparison, filter_name: str = "PASS") -> list[dict[str, Any]]:
    """A row for each type of variant that the tumour or its calls have, with its `false_per_mb` too."""
    rows = []
    for row in result.document.get("detection", ()):
        scores = summary_row(result, row["Type"], filter_name)
        if row["Filter"] == filter_name and (scores["TRUTH.TOTAL"] or scores["QUERY.TOTAL"]):
            rows.append(row | {"false_per_mb": false_per_megabase(scores)})
    return rows


def limit_text(row: dict[str, Any]) -> str:
    """
    >>> limit_text({"variants": 9, "limit": 0.052, "lower": 0.04, "upper": None})
    '5.2% (4% to 100%)'
    """
    if not row["variants"]:
        return "not known, as no variant of the truth has a fraction"
    lower, limit, upper = (f"{100 * (row[key] or 0):.3g}%" for key in ("lower", "limit", "upper"))
    if row["limit"] is None:
        return "not reached" + f" (over {lower})" * bool(row["lower"])
    return f"{limit} ({lower} to {'100%' if row['upper'] is None else upper})"


def value_notices(result: Comparison) -> list[str]:
    """Where the scores by fraction would mislead."""
    bins, unknown, notices = result.document.get("bins", {}), f"{FRACTION}_{UNKNOWN}", []
    rows = score_rows(result, Subset=unknown, Subtype="*", Filter="PASS", Genotype="*") if bins else []
    if missed := sum(row["TRUTH.FN"] for row in rows):
        left_out = ", so the limit of detection leaves them out" * ("detection" in result.document)
        cure = "--reads or --af-truth would give it"
        notices.append(
            f"the fraction of {counted(missed, 'missed variant')} is not known (see {unknown}){left_out}; {cure}"
        )
    if (ratio := bins.get("fraction_ratio")) and not 1 / _OTHER_PURITY < ratio < _OTHER_PURITY:
        notices.append(
            f"the calls' fractions are {ratio:.2g} times the truth's, so the limit of detection and the misses by "
            "fraction may not be this sample's; use --reads with --af-truth reads"
        )
    return notices
