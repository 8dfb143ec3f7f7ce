"""The charts of the scores: the curves, and accuracy by length and by stratum."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from giab.genome.variant_types import INDEL, SMALL_HEADINGS
from giab.pages.render import Chart, Trace, chart, line
from reports.page.entry import Entry
from reports.results.by_value import detection_of
from reports.results.comparison import score_rows

Row = dict[str, Any]
_PERCENT = {"tickformat": "~%", "hoverformat": ".3%", "autorangeoptions": {"clipmin": -0.002, "clipmax": 1.002}}
_METRICS = {"Sensitivity": "METRIC.Recall", "Precision": "METRIC.Precision"}
_LENGTHS = {
    "D16_PLUS": "deletion, 16+",
    "D6_15": "deletion, 6-15",
    "D1_5": "deletion, 1-5",
    "I1_5": "insertion, 1-5",
    "I6_15": "insertion, 6-15",
    "I16_PLUS": "insertion, 16+",
}
_MOST_STRATA = 20
MOST_IN_COLOUR = 5  # of more call sets, the page greys all but the chosen one and the best
_MOST_CURVE_POINTS = 1500  # in a chart
_FEWEST_CURVE_POINTS = 15
_DECIMALS = 6
_LABEL_HEAD = 14  # characters kept at each end of a long label
_LABEL_TAIL = 13
_PASS_DOT_SIZE = 9
_DOT_SPREAD = 0.6  # of a row's height, shared among the call sets
# The sensitivity axis reaches below the worst call set by this many times what it misses, and by a margin.
_MISSES_IN_VIEW = 3
_RECALL_MARGIN = 0.01
_RECALL_AXIS_END = 1.002


def short_label(text: str) -> str:
    shortened = f"{text[:_LABEL_HEAD]}\N{HORIZONTAL ELLIPSIS}{text[-_LABEL_TAIL:]}"
    return min(text, shortened, key=len)


def _interval(rows: Sequence[Row], column: str) -> dict[str, Any]:
    def distances(end: str) -> list[float | None]:
        return _rounded([abs((row[f"{column}.{end}"] or 0) - (row[column] or 0)) for row in rows])

    return {"type": "data", "array": distances("Upper"), "arrayminus": distances("Lower"), "thickness": 1, "width": 0}


def _rounded(values: Sequence[float | None]) -> list[float | None]:
    return [value and round(value, _DECIMALS) for value in values]


def _points_in_view(roc: dict[str, list[Any]], kind: str, least_recall: float, most: int) -> list[int]:
    """Points out of view would stretch the other axis. One stays, to carry the line to the edge."""
    labels = enumerate(zip(roc["Type"], roc["Filter"], strict=True))
    recalls = {row: roc["METRIC.Recall"][row] or 0 for row, label in labels if label == (kind, "ALL")}
    edge = max((recall for recall in recalls.values() if recall < least_recall), default=0)
    rows = [row for row, recall in recalls.items() if recall >= edge]
    return rows if len(rows) <= most else [rows[step * (len(rows) - 1) // (most - 1)] for step in range(most)]


def _curves(entries: Sequence[Entry], kind: str, x: str, y: str, least_recall: float) -> list[Trace]:
    """Each call set's curve over all its calls, and a dot for its PASS calls."""
    traces = []
    most = max(_FEWEST_CURVE_POINTS, _MOST_CURVE_POINTS // len(entries))
    for number, entry in enumerate(entries):
        if entry.uncalled == kind:
            continue
        roc = entry.result.document["roc"]
        own = entry.summary(kind)
        rows = _points_in_view(roc, kind, least_recall, most)
        xs, ys, cuts = (_rounded([roc[name][row] for row in rows]) for name in (x, y, "QQ"))
        hover: Trace = {
            "customdata": cuts,
            "hovertemplate": "%{x}, %{y}<br>score \N{GREATER-THAN OR EQUAL TO} %{customdata}",
        }
        shared: dict[str, Any] = {"legendgroup": str(number), "series": number, "variant_type": kind}
        traces.append(line(entry.name, xs, ys, number, showlegend=False, **shared) | hover)
        traces.append(line(entry.name, [own[x]], [own[y]], number, "markers", text=["PASS calls"], **shared))
        traces[-1]["marker"]["size"] = _PASS_DOT_SIZE
    return traces


def _legend(entries: Sequence[Entry]) -> dict[str, Any]:
    """A crowded chart names only two call sets at a time, and needs no room for the others."""
    return {"legend_entries": 2} if len(entries) > MOST_IN_COLOUR else {}


def curves(entries: Sequence[Entry]) -> list[Chart]:
    charts = []
    for kind, plural in SMALL_HEADINGS.items():
        recalls = [entry.summary(kind)["METRIC.Recall"] for entry in entries if entry.uncalled != kind]
        if not recalls:
            continue
        # Most of a curve lies where nobody would cut it.
        least = min(filter(None, recalls), default=0)
        lowest = max(0, least - _MISSES_IN_VIEW * (1 - least) - _RECALL_MARGIN)
        recall = _PERCENT | {"range": [lowest, _RECALL_AXIS_END]}
        traces = _curves(entries, kind, "METRIC.Recall", "METRIC.Precision", lowest)
        charts.append(
            chart(
                f"{plural}: precision and sensitivity",
                traces,
                "Sensitivity",
                "Precision",
                x_axis=recall,
                y_axis=_PERCENT,
                **_legend(entries),
            )
        )
        traces = _curves(entries, kind, "QUERY.FP", "METRIC.Recall", lowest)
        axes: dict[str, Any] = {"x_axis": {"rangemode": "tozero"}, "y_axis": recall}
        charts.append(chart(f"{plural}: ROC", traces, "False calls", "Sensitivity", **axes, **_legend(entries)))
    return charts


def _dots(
    entries: Sequence[Entry],
    kind: str,
    title: str,
    labels: dict[str, str],
    key: str,
    scores_of: Callable[[Entry], list[Row]],
) -> list[Chart]:
    """For each metric, a row of dots with intervals for each label."""
    charts = []
    shown = [(number, entry) for number, entry in enumerate(entries) if entry.uncalled != kind]
    is_crowded = len(entries) > MOST_IN_COLOUR
    for name, column in _METRICS.items():
        traces = []
        for place, (number, entry) in enumerate(shown):
            rows = [row for row in scores_of(entry) if row[key] in labels and row[column] is not None]
            offset = _DOT_SPREAD * ((place + 0.5) / len(shown) - 0.5)
            places = [list(labels).index(row[key]) + offset for row in rows]
            more = {"error_x": _interval(rows, column), "hoverinfo": "x+name", "series": number, "variant_type": kind}
            values = _rounded([row[column] for row in rows])
            traces += [line(entry.name, values, _rounded(places), number, "markers", **more)] if rows else []
        height = len(labels) * (2 if is_crowded else (len(shown) + 1) // 2)
        layout = {"x_axis": _PERCENT, "rows": height, "row_labels": list(labels.values()), **_legend(entries)}
        charts += [chart(f"{name} {title}", traces, name, "", **layout)] if traces else []
    return charts


def by_length(entries: Sequence[Entry]) -> list[Chart]:
    def scores_of(entry: Entry) -> list[Row]:
        return score_rows(entry.result, Type=INDEL, Subset="*", Filter="PASS", Genotype="*")

    return _dots(entries, INDEL, "by indel length", _LENGTHS, "Subtype", scores_of)


def stratum_rows(entry: Entry, kind: str) -> list[Row]:
    if entry.uncalled == kind:
        return []
    rows = score_rows(entry.result, Type=kind, Subtype="*", Filter="PASS", Genotype="*")
    return [row for row in rows if row["Subset"] != "*" and not row["Subset"].startswith("TS_")]


def detection_curves(entries: Sequence[Entry]) -> list[Chart]:
    charts = []
    for kind, plural in SMALL_HEADINGS.items():
        traces = [
            line(
                entry.name,
                curve["fraction"],
                curve["sensitivity"],
                number,
                "lines+markers",
                series=number,
                variant_type=kind,
            )
            for number, entry in enumerate(entries)
            for row in detection_of(entry.result)
            if row["Type"] == kind and (curve := row["curve"])
        ]
        target = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 0.95, "y1": 0.95}
        layout: dict[str, Any] = {
            "x_axis": _PERCENT | {"rangemode": "tozero"},
            "y_axis": _PERCENT | {"range": [0, 1.03]},
            "shapes": [target | {"line": {"dash": "dash", "width": 1}}],
        }
        title = f"{plural}: sensitivity by allele fraction"
        charts += (
            [chart(title, traces, "Allele fraction", "Sensitivity", **layout, **_legend(entries))] if traces else []
        )
    return charts


def by_stratum(entries: Sequence[Entry]) -> list[Chart]:
    """Those with the most errors."""
    charts = []
    for kind, plural in SMALL_HEADINGS.items():
        rows = {entry: stratum_rows(entry, kind) for entry in entries}
        errors = dict[str, int]()
        for row in chain.from_iterable(rows.values()):
            if row["TRUTH.TOTAL"] + row["QUERY.FP"]:
                errors[row["Subset"]] = errors.get(row["Subset"], 0) + row["TRUTH.FN"] + row["QUERY.FP"]
        worst = sorted(errors, key=lambda name: -errors[name])[:_MOST_STRATA]
        # Bins read best in their own order.
        bins = [name for entry in entries for name in entry.result.document.get("bins", {}).get("strata", ())]
        worst.sort(key=lambda name: bins.index(name) if name in bins else -1)
        labels = {name: short_label(name) for name in worst}
        if labels:
            charts += _dots(
                entries, kind, f"of {plural.replace('In', 'in')} by stratum", labels, "Subset", rows.__getitem__
            )
    return charts
