"""The report's charts, and the entries that they are drawn from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.pages.render import Chart, chart, line
from reports.results.comparison import Comparison, score_rows, summary_row
from reports.results.error_list import ErrorList, Errors, shared_units

TYPES = {"SNP": "SNPs", "INDEL": "Indels"}

Row = dict[str, Any]
_PERCENT = {"tickformat": "~%", "hoverformat": ".3%"}
_METRICS = {"Sensitivity": "METRIC.Recall", "Precision": "METRIC.Precision"}
_LENGTHS = {
    "D16_PLUS": "deletion, 16+",
    "D6_15": "deletion, 6-15",
    "D1_5": "deletion, 1-5",
    "I1_5": "insertion, 1-5",
    "I6_15": "insertion, 6-15",
    "I16_PLUS": "insertion, 16+",
}
_MOST_STRATA, _MOST_OVERLAPS, _LONGEST_LABEL = 20, 12, 28


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    result: Comparison
    errors: ErrorList  # of the PASS calls


@dataclass(frozen=True)
class TrendPoint:
    run: int
    name: str
    type: str
    recall: float | None
    precision: float | None


def _label(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else f"{text[:14]}\N{HORIZONTAL ELLIPSIS}{text[-13:]}"


def _interval(rows: Sequence[Row], column: str) -> dict[str, Any]:
    above, below = (
        [abs((row[f"{column}.{end}"] or 0) - (row[column] or 0)) for row in rows] for end in ("Upper", "Lower")
    )
    return {"type": "data", "array": above, "arrayminus": below, "thickness": 1, "width": 0}


def _curves(entries: Sequence[Entry], kind: str, x: str, y: str, least_recall: float) -> list[dict[str, Any]]:
    """Each call set's curve over all its calls, and a dot for its PASS calls."""
    traces = []
    for number, entry in enumerate(entries):
        roc, own = entry.result.document["roc"], summary_row(entry.result, kind)
        rows = [
            row for row, labels in enumerate(zip(roc["Type"], roc["Filter"], strict=True)) if labels == (kind, "ALL")
        ]
        recalls = {row: roc["METRIC.Recall"][row] or 0 for row in rows}
        # Points that are out of view would stretch the other axis. One stays, to carry the line to the edge.
        edge = max((recall for recall in recalls.values() if recall < least_recall), default=0)
        rows = [row for row in rows if recalls[row] >= edge]
        xs, ys, scores = ([roc[column][row] for row in rows] for column in (x, y, "QQ"))
        shared: dict[str, Any] = {"legendgroup": str(number)}
        traces.append(
            line(
                entry.name,
                xs,
                ys,
                number,
                text=[f"score \N{GREATER-THAN OR EQUAL TO} {one}" for one in scores],
                showlegend=False,
                **shared,
            )
        )
        traces.append(line(entry.name, [own[x]], [own[y]], number, "markers", text=["PASS calls"], **shared))
        traces[-1]["marker"]["size"] = 9
    return traces


def curves(entries: Sequence[Entry]) -> list[Chart]:
    charts = []
    for kind, plural in TYPES.items():
        # Most of a curve lies where nobody would cut it.
        least = min((value for one in entries if (value := summary_row(one.result, kind)["METRIC.Recall"])), default=0)
        lowest = max(0, least - 3 * (1 - least) - 0.01)
        recall = _PERCENT | {"range": [lowest, 1.002]}
        traces = _curves(entries, kind, "METRIC.Recall", "METRIC.Precision", lowest)
        charts.append(
            chart(
                f"{plural}: precision and sensitivity",
                traces,
                "Sensitivity",
                "Precision",
                x_axis=recall,
                y_axis=_PERCENT,
            )
        )
        traces = _curves(entries, kind, "QUERY.FP", "METRIC.Recall", lowest)
        charts.append(
            chart(f"{plural}: ROC", traces, "False calls", "Sensitivity", x_axis={"rangemode": "tozero"}, y_axis=recall)
        )
    return charts


def _dots(
    entries: Sequence[Entry], title: str, labels: dict[str, str], key: str, rows_of: Callable[[Entry], list[Row]]
) -> list[Chart]:
    """For each metric, a row of dots with intervals for each label. A caller of SNPs alone gets none for indels."""
    charts, numbered = [], list(enumerate(entries))
    shown = [pair for pair in numbered if any(row["QUERY.TOTAL"] for row in rows_of(pair[1]))] or numbered
    for name, column in _METRICS.items():
        traces = []
        for place, (number, entry) in enumerate(shown):
            rows = [row for row in rows_of(entry) if row[key] in labels and row[column] is not None]
            places = [list(labels).index(row[key]) + 0.6 * ((place + 0.5) / len(shown) - 0.5) for row in rows]
            more = {"error_x": _interval(rows, column), "hoverinfo": "x+name"}
            traces.append(line(entry.name, [row[column] for row in rows], places, number, "markers", **more))
        height = len(labels) * max(1, (len(shown) + 1) // 2)
        charts.append(
            chart(f"{name} {title}", traces, name, "", x_axis=_PERCENT, rows=height, row_labels=list(labels.values()))
        )
    return charts


def by_length(entries: Sequence[Entry]) -> list[Chart]:
    def rows_of(entry: Entry) -> list[Row]:
        return score_rows(entry.result, Type="INDEL", Subset="*", Filter="PASS", Genotype="*")

    return _dots(entries, "by indel length", _LENGTHS, "Subtype", rows_of)


def stratum_rows(entry: Entry, kind: str) -> list[Row]:
    rows = score_rows(entry.result, Type=kind, Subtype="*", Filter="PASS", Genotype="*")
    return [row for row in rows if row["Subset"] != "*" and not row["Subset"].startswith("TS_")]


def by_stratum(entries: Sequence[Entry]) -> list[Chart]:
    """Those with the most errors."""
    charts = []
    for kind, plural in TYPES.items():
        rows, errors = {entry: stratum_rows(entry, kind) for entry in entries}, dict[str, int]()
        for row in (row for own in rows.values() for row in own if row["TRUTH.TOTAL"] + row["QUERY.FP"]):
            errors[row["Subset"]] = errors.get(row["Subset"], 0) + row["TRUTH.FN"] + row["QUERY.FP"]
        labels = {name: _label(name) for name in sorted(errors, key=lambda name: -errors[name])[:_MOST_STRATA]}
        charts += (
            _dots(entries, f"of {plural.replace('In', 'in')} by stratum", labels, "Subset", rows.__getitem__)
            if labels
            else []
        )
    return charts


def overlaps(entries: Sequence[Entry]) -> dict[str, list[tuple[list[str], int]]]:
    """For missed variants and for false calls: the commonest sets of call sets that share an error, with its count."""
    lists = [entry.errors.rows for entry in entries]
    every, owner = Errors.concat(lists), np.repeat(np.arange(len(lists)), list(map(len, lists)))
    units, first, unit = np.unique(np.concatenate(shared_units(lists)), return_index=True, return_inverse=True)
    has = np.zeros((len(units), len(lists)), bool)
    has[unit, owner], found = True, {}
    for title, rows in (
        ("Missed variants", ~every.is_false[first]),
        ("Places with a false call", every.is_false[first]),
    ):
        sets, counts = np.unique(has[rows], axis=0, return_counts=True)
        found[title] = [
            ([entries[number].name for number in np.flatnonzero(sets[row]).tolist()], int(counts[row]))
            for row in np.argsort(-counts, kind="stable")[:_MOST_OVERLAPS]
        ]
    return found


def trends(points: Sequence[TrendPoint], names: Sequence[str]) -> list[Chart]:
    charts = []
    for kind, plural in TYPES.items() if len({point.run for point in points}) > 1 else ():
        for label, metric in (("Sensitivity", "recall"), ("Precision", "precision")):
            own = ([point for point in points if (point.name, point.type) == (name, kind)] for name in names)
            traces = [
                line(
                    name,
                    [point.run for point in series],
                    [getattr(point, metric) for point in series],
                    number,
                    "lines+markers",
                )
                for number, (name, series) in enumerate(zip(names, own, strict=True))
            ]
            runs = {"dtick": max(1, (points[-1].run - points[0].run) // 8), "tick0": points[-1].run}
            charts.append(chart(f"{plural}: {label.lower()}", traces, "Run", label, x_axis=runs, y_axis=_PERCENT))
    return charts
