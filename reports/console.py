"""Results as plain text for a terminal or a CI log."""

from collections.abc import Sequence
from typing import Any

from reports.result import Comparison

_COLUMNS = {
    "Type": "Type",
    "Filter": "Filter",
    "Truth": "TRUTH.TOTAL",
    "Found": "TRUTH.TP",
    "Missed": "TRUTH.FN",
    "False": "QUERY.FP",
    "Outside": "QUERY.UNK",
    "Sensitivity": "METRIC.Recall",
    "Precision": "METRIC.Precision",
    "F1": "METRIC.F1_Score",
    "Ti/Tv": "QUERY.TOTAL.TiTv_ratio",
}


def cell(value: Any, decimals: int = 4) -> str:
    if value is None:
        return "-"
    return (
        f"{value:.{decimals}f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)
    )


def text_table(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first row is the header. Columns after the labels are set right. Never wrapped, so that logs stay legible."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            text.ljust(width) if column < labels else text.rjust(width)
            for column, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def comparison_text(result: Comparison) -> str:
    rows = [
        [cell(row[key], 2 if "TiTv" in key else 4) for key in _COLUMNS.values()] for row in result.document["summary"]
    ]
    lines = [text_table([list(_COLUMNS), *rows], labels=2)]
    for side, counts in result.document["records"].items():
        if others := [
            f"{count:,} {reason.replace('_', ' ')}"
            for reason, count in counts.items()
            if count and reason != "assessed"
        ]:
            lines.append(f"Other {side} records: {', '.join(others)}")
    return "\n".join(lines)
