"""Charts, as the figures that plotly.js draws."""

from collections.abc import Sequence
from html import escape
from typing import Any

from giab.documents import plain

Chart = dict[str, Any]
Trace = dict[str, Any]
# Okabe and Ito's, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES, _SYMBOLS = ("solid", "dash", "dot"), ("circle", "diamond", "x")  # for when the colours run out
_ROW_HEIGHT, _LEGEND_ENTRY_HEIGHT = 24, 11


def _as_text(value: Any) -> Any:
    """plotly reads tags and links in labels."""
    return escape(value, quote=False) if isinstance(value, str) else value


def _trace(name: str, x: Sequence[Any], y: Sequence[Any], number: int) -> Trace:
    colour, lap = COLOURS[number % len(COLOURS)], number // len(COLOURS) % len(_DASHES)
    marker = {"color": colour, "symbol": _SYMBOLS[lap]}
    values = {"x": list(map(_as_text, x)), "y": list(map(_as_text, y))}
    return {"name": _as_text(name), **values, "marker": marker, "line": {"color": colour, "dash": _DASHES[lap]}}


def line(name: str, x: Sequence[Any], y: Sequence[Any], number: int = 0, mode: str = "lines", **more: Any) -> Trace:
    """`number` chooses the colour."""
    return _trace(name, x, y, number) | {"type": "scatter", "mode": mode, **more}


def bars(name: str, x: Sequence[Any], y: Sequence[Any], number: int = 0, **more: Any) -> Trace:
    return _trace(name, x, y, number) | {"type": "bar", **more}


def chart(
    title: str,
    traces: Sequence[Trace],
    x: str,
    y: str,
    *,
    x_axis: dict[str, Any] | None = None,
    y_axis: dict[str, Any] | None = None,
    rows: int | None = None,
    row_labels: Sequence[str] | None = None,
    **layout: Any,
) -> Chart:
    """With `rows`, the chart is that many lines high and read from the top. `row_labels` name y = 0, 1, 2 ..."""
    labels: dict[str, Any] = {} if rows is None else {"type": "category", "autorange": "reversed", "dtick": 1}
    if row_labels is not None:
        count = len(row_labels)
        labels = {
            "tickvals": list(range(count)),
            "ticktext": list(map(_as_text, row_labels)),
            "range": [count - 0.5, -0.5],
        }
    axes = {
        "xaxis": {"title": {"text": _as_text(x)}, "automargin": True, "zeroline": False, **(x_axis or {})},
        "yaxis": {"title": {"text": _as_text(y)}, "automargin": True, "zeroline": False, **labels, **(y_axis or {})},
    }
    height = 340 if rows is None else max(200, 120 + _ROW_HEIGHT * rows)
    height += _LEGEND_ENTRY_HEIGHT * max(0, len({trace["name"] for trace in traces}) - 2)
    return {"title": title, "data": plain(traces), "layout": plain({**axes, "height": height, **layout})}
