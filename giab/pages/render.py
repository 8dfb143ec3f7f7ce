"""Charts, and filling in a page's template. Everything that a page needs goes inside it, so it opens offline."""

import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from giab import __version__
from giab.files.documents import Provenance, plain
from giab.pages.console import counted

Chart = dict[str, Any]
Trace = dict[str, Any]
# Okabe and Ito's, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES, _SYMBOLS = ("solid", "dash", "dot"), ("circle", "diamond", "x")  # for when the colours run out
_ROW_HEIGHT, _LEGEND_ENTRY_HEIGHT = 24, 11


def as_text(value: Any) -> Any:
    """plotly reads tags and links in labels."""
    return escape(value, quote=False) if isinstance(value, str) else value


def _trace(name: str, x: Sequence[Any], y: Sequence[Any], number: int) -> Trace:
    colour = COLOURS[number % len(COLOURS)]
    lap = number // len(COLOURS) % len(_DASHES)
    marker = {"color": colour, "symbol": _SYMBOLS[lap]}
    values = {"x": list(map(as_text, x)), "y": list(map(as_text, y))}
    return {"name": as_text(name), **values, "marker": marker, "line": {"color": colour, "dash": _DASHES[lap]}}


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
    legend_entries: int | None = None,
    **layout: Any,
) -> Chart:
    """With `rows`, the chart is that many lines high and read from the top. `row_labels` name y = 0, 1, 2 ..."""
    labels: dict[str, Any] = {} if rows is None else {"type": "category", "autorange": "reversed", "dtick": 1}
    if row_labels is not None:
        count = len(row_labels)
        labels = {
            "tickvals": list(range(count)),
            "ticktext": list(map(as_text, row_labels)),
            "range": [count - 0.5, -0.5],
        }
    axes = {
        "xaxis": {"title": {"text": as_text(x)}, "automargin": True, "zeroline": False, **(x_axis or {})},
        "yaxis": {"title": {"text": as_text(y)}, "automargin": True, "zeroline": False, **labels, **(y_axis or {})},
    }
    height = 340 if rows is None else max(200, 120 + _ROW_HEIGHT * rows)
    height += _LEGEND_ENTRY_HEIGHT * max(0, (legend_entries or len({trace["name"] for trace in traces})) - 2)
    return {"title": title, "data": plain(traces), "layout": plain({**axes, "height": height, **layout})}


_CHART_LIBRARY = b"/* chart library */"


def number(value: Any, decimals: int = 0) -> str:
    return "\N{EN DASH}" if value is None else f"{value:,.{decimals}f}"


def percent(value: float | None, decimals: int = 2) -> str:
    """Never rounded up to a perfect score."""
    if value is None:
        return number(None)
    return f"{value if value >= 1 else min(value, 1 - 10 ** -(decimals + 2)):.{decimals}%}"


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """Kept beside Python's own bytecode, where that can be written: compiling them is a quarter of a short run.

    Kept in memory too, so that one process can compile what another will fill in.
    """

    def __init__(self) -> None:
        versions = f"{sys.implementation.cache_tag}-{jinja2.__version__}-{__version__}"
        super().__init__(str(Path(__file__).with_name("__pycache__")), f"template-%s.{versions}.cache")
        self.code: dict[str, bytes] = {}

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        bucket.bytecode_from_string(self.code.get(bucket.key, b""))
        if bucket.code is None:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        self.code[bucket.key] = bucket.bytecode_to_string()
        with suppress(OSError):
            super().dump_bytecode(bucket)


_COMPILED = _CompiledTemplates()


@cache
def _environment(package: str) -> jinja2.Environment:
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, "giab.pages")])
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # a template is used once, so folding its constants costs more than it saves
        auto_reload=False,
        bytecode_cache=_COMPILED,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"number": number, "counted": counted, "percent": percent}
    environment.filters["lookup"] = lambda key, table: table[key]
    environment.filters["link"] = lambda name: quote(os.fsencode(name))  # a file's name need not be UTF-8
    # Scripts and styles are not templates, and reading them as such would take as long as filling in the page.
    environment.globals["verbatim"] = lambda name: loader.get_source(environment, name)[0]
    return environment


def compile_templates(package: str, names: Sequence[str]) -> dict[str, bytes]:
    """For `use_compiled`. `render` would do it when it needs them, which takes longer than filling them in."""
    for name in names:
        _environment(package).get_template(name)
    return _COMPILED.code


def use_compiled(code: dict[str, bytes]) -> None:
    _COMPILED.code |= code


def _chart_library() -> bytes:
    """Read from plotly's package without importing it, which would take longer than a small comparison."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly is not installed")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def render_without_charts(package: str, template: str, /, **values: Any) -> bytes:
    return _environment(package).get_template(template).render(**values).encode(errors="replace")


def render(package: str, template: str, /, **values: Any) -> bytes:
    before, _, after = render_without_charts(package, template, **values).rpartition(_CHART_LIBRARY)
    return before + _chart_library() + after


def render_figures(title: str, lines: Sequence[str], charts: Sequence[Chart], provenance: Provenance) -> bytes:
    """A page of a few findings and their charts."""
    return render(
        "giab.pages", "figures.html", title=title, lines=lines, charts=charts, provenance=provenance.as_json()
    )
