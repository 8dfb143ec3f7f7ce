"""A suite's scores from run to run. Each call set has charts of its own, so no line hides another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from giab.genome.variant_types import NOUNS
from giab.pages.render import Chart, Trace, as_text, chart, line, percent
from reports.page.figure_kinds import FIGURES

STATUS_WORDS = ("passed", "failed a gate", "had bad input", "broke")  # by exit status
Measure = tuple[str, str]  # a type of variant, and recall or precision; or "", and a figure

# A chart's two panels: the name of each metric, its axis, and its part of the height.
_PANELS = {"recall": ("Sensitivity", "y", [0.55, 1]), "precision": ("Precision", "y2", [0, 0.45])}
_MOST_CALL_SETS = 24
_FEW_CALL_SETS = 2  # which get large charts
_HEIGHT, _FIGURE_HEIGHT = 290, 190
_LEAST_SPAN = 0.02  # of an axis, so that a tenth of a point is a twentieth of its height
_PADDING = 0.1  # of the span, at each end
_LIMIT_REACH = 0.05  # a limit further than this from every score would flatten them, so it is only named
_RUN_TICKS = 4
_MOST_DOTS = 30
_RED, _GREY, _PANEL = "#b3261e", "#5b6575", "#f3f5f8"


@dataclass(frozen=True)
class CallSetPoint:
    """One call set in one run."""

    passed: bool
    rates: dict[Measure, float | None] = field(default_factory=dict)  # none if it could not be scored
    called: set[str] = field(default_factory=set)  # the types of which it has a PASS call
    change: str | None = None  # why it cannot be compared with its result before
    limits: dict[Measure, list[float]] = field(default_factory=dict)  # of the rules; known for the last run only
    figures: dict[str, float | None] = field(default_factory=dict)  # in place of rates, if it has no benchmark


@dataclass(frozen=True)
class TrendPoint:
    """One run."""

    run: int
    started: str  # ISO 8601, in UTC
    status: int
    is_pinned: bool
    labels: Mapping[str, str]
    call_sets: dict[str, CallSetPoint]  # none if the run did not finish

    @property
    def date(self) -> str:
        return self.started[: len("YYYY-MM-DD")]

    @property
    def time(self) -> str:
        return self.started[: len("YYYY-MM-DDTHH:MM")].replace("T", " ")

    @property
    def outcome(self) -> str:
        return STATUS_WORDS[self.status]

    @property
    def failing(self) -> list[str]:
        return [name for name, one in self.call_sets.items() if not one.passed]

    @property
    def changes(self) -> list[str]:
        return list(dict.fromkeys(one.change for one in self.call_sets.values() if one.change))


@dataclass(frozen=True)
class Trends:
    points: Sequence[TrendPoint]
    charts: list[Chart]
    is_crowded: bool
    left_out: list[str]  # the call sets that have no chart


def axis_range(values: Sequence[float], limits: Sequence[float] = ()) -> tuple[float, float]:
    """
    >>> [round(end, 3) for end in axis_range([0.995, 0.996], [0.5])]
    [0.978, 1.002]
    """
    least, most = min(values, default=1), max(values, default=1)
    near = [limit for limit in limits if least - _LIMIT_REACH <= limit <= most + _LIMIT_REACH]
    least, most = min([least, *near]), max([most, *near])
    span = max(most - least, _LEAST_SPAN)
    bottom = min(max(0, (least + most - span) / 2), 1 - span)
    return bottom - _PADDING * span, bottom + (1 + _PADDING) * span


def _hover(point: TrendPoint, own: CallSetPoint, value: float | None) -> str:
    lines = [f"{percent(value, 3)} in run {point.run}{'' if own.passed else ', which it failed'}", f"{point.time} UTC"]
    lines += [f"{key} {text}" for key, text in point.labels.items()]
    return "<br>".join(map(as_text, lines))


def _trace(points: Sequence[TrendPoint], name: str, measure: Measure) -> Trace:
    """A gap is left before a result that cannot be compared with the last."""
    rows: list[tuple[float, float | None, str, bool]] = []
    for point in points:
        if (own := point.call_sets.get(name)) and own.rates:
            if own.change:
                rows.append((point.run - 0.5, None, "", True))
            rate = own.rates.get(measure)
            rows.append((point.run, rate, _hover(point, own, rate), own.passed))
    runs, values, texts, passed = zip(*rows, strict=True)
    label, axis, _ = _PANELS[measure[1]]
    trace = line(label, runs, values, 0, "lines+markers", yaxis=axis, text=texts, hoverinfo="text")
    trace["marker"] |= {
        "color": [trace["marker"]["color"] if one else _RED for one in passed],
        "symbol": ["circle" if one else "x" for one in passed],
        "size": [(6 if len(runs) <= _MOST_DOTS else 3) if one else 9 for one in passed],
        "opacity": 1,
        "line": {"width": 0},
    }
    return trace


def _run_marks(points: Sequence[TrendPoint], name: str) -> Iterator[dict[str, Any]]:
    """Shapes that stand across both panels."""
    upright = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    for point in points:
        own = point.call_sets.get(name)
        if not point.call_sets or (own and not own.passed):
            band = {"x0": point.run - 0.5, "x1": point.run + 0.5, "fillcolor": _RED, "opacity": 0.1}
            yield {"name": "failed", "type": "rect", "line": {"width": 0}, **band, **upright}
        if point.is_pinned:
            stroke = {"color": _GREY, "width": 1.5}
            yield {"name": "pinned", "type": "line", "x0": point.run, "x1": point.run, "line": stroke, **upright}
        if own and own.change:
            edge, stroke = point.run - 0.5, {"color": _GREY, "width": 1.5, "dash": "dot"}
            yield {"name": "changed", "type": "line", "x0": edge, "x1": edge, "line": stroke, **upright}


def _note(text: str, colour: str, **place: Any) -> dict[str, Any]:
    return {"text": text, "showarrow": False, "font": {"size": 11, "color": colour}, "borderpad": 0, **place}


def _limit_line(limit: float, axis: str) -> dict[str, Any]:
    stroke = {"color": _RED, "width": 1, "dash": "dash"}
    across = {"xref": "paper", "x0": 0, "x1": 1, "yref": axis, "y0": limit, "y1": limit}
    return {"name": "limit", "type": "line", "line": stroke, **across}


def _limit_note(limit: float, axis: str, bottom: float, top: float) -> dict[str, Any]:
    beyond = " \N{DOWNWARDS ARROW}" * (limit < bottom) + " \N{UPWARDS ARROW}" * (limit > top)
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yref": axis, "y": min(max(limit, bottom), top)}
    side = "top" if limit > (bottom + top) / 2 else "bottom"
    return _note(f"limit {100 * limit:g}%{beyond}", _RED, yanchor=side, **place)


def _run_axis(points: Sequence[TrendPoint]) -> dict[str, Any]:
    """Runs are evenly spaced, since one day may have many."""
    ticks = points[:: -math.ceil(len(points) / _RUN_TICKS)][::-1]
    return {
        "tickvals": [point.run for point in ticks],
        "ticktext": [f"run {point.run}<br>{point.date}" for point in ticks],
        "tickfont": {"size": 10},
        "tickangle": 0,
        "range": [points[0].run - 0.5, points[-1].run + 0.5],
        "showgrid": False,
        "anchor": "y2",
    }


def _chart(points: Sequence[TrendPoint], name: str, kind: str) -> Chart:
    traces, axes = [], []
    shapes = list(_run_marks(points, name))
    above = {"yref": "paper", "y": 1, "yanchor": "bottom"}
    notes = [_note("pinned", _GREY, x=point.run, **above) for point in points if point.is_pinned]
    for metric, (label, axis, domain) in _PANELS.items():
        traces.append(_trace(points, name, (kind, metric)))
        limits = points[-1].call_sets[name].limits.get((kind, metric), [])
        bottom, top = axis_range([value for value in traces[-1]["y"] if value is not None], limits)
        shapes += [_limit_line(limit, axis) for limit in limits if bottom <= limit <= top]
        notes += [_limit_note(limit, axis, bottom, top) for limit in limits]
        scale = {"range": [bottom, top], "tickformat": "~%", "nticks": 4, "zeroline": False, "automargin": True}
        axes.append({"title": {"text": label}, "domain": domain, "gridcolor": "white", **scale})
    layout = {"height": _HEIGHT, "margin": {"t": 18, "r": 28, "b": 40, "l": 55}, "showlegend": False}
    layout |= {"yaxis2": axes[1], "shapes": shapes, "annotations": notes, "plot_bgcolor": _PANEL}
    drawn = chart(f"{name}: {NOUNS[kind]}s", traces, "", "", x_axis=_run_axis(points), y_axis=axes[0])
    drawn["layout"] |= layout
    return drawn


def _figure_chart(points: Sequence[TrendPoint], name: str, key: str) -> Chart:
    figure = FIGURES[key]
    known = [(point, own.figures[key]) for point in points if (own := point.call_sets.get(name)) and key in own.figures]
    texts = [f"{figure.text(value)} in run {point.run}<br>{point.time} UTC" for point, value in known]
    runs, values = [point.run for point, _ in known], [value for _, value in known]
    trace = line(figure.label, runs, values, 0, "lines+markers", text=texts, hoverinfo="text")
    shapes = [
        *_run_marks(points, name),
        *(_limit_line(one, "y") for one in points[-1].call_sets[name].limits.get(("", key), [])),
    ]
    axes: dict[str, Any] = {
        "x_axis": _run_axis(points) | {"anchor": "y"},
        "y_axis": {"tickformat": "~%"} if figure.is_share else {},
    }
    drawn = chart(f"{name}: {figure.label}", [trace], "", "", **axes, shapes=shapes, showlegend=False)
    drawn["layout"]["height"] = _FIGURE_HEIGHT
    return drawn


def _called_types(points: Sequence[TrendPoint], name: str) -> list[str]:
    """A caller of SNPs alone has no trend of indels; one that has just lost them all has."""
    own = [point.call_sets[name] for point in points if name in point.call_sets]
    return [kind for kind in NOUNS if any(kind in one.called for one in own)]


def trends(points: Sequence[TrendPoint], names: Sequence[str]) -> Trends | None:
    """Of the last run's call sets: those that fail, and then the others in the order of `names`."""
    if len(points) <= 1:
        return None
    ordered = list(dict.fromkeys([*points[-1].failing, *names]))
    shown = ordered[:_MOST_CALL_SETS]
    charts = [_chart(points, name, kind) for name in shown for kind in _called_types(points, name)]
    of_figures = [
        _figure_chart(points, name, key)
        for name in shown
        for key, value in points[-1].call_sets[name].figures.items()
        if value is not None and FIGURES[key].has_trend
    ]
    return Trends(
        points, charts + of_figures, len(shown) > _FEW_CALL_SETS or bool(of_figures), ordered[_MOST_CALL_SETS:]
    )
