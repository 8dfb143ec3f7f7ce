"""Filling in a page's template. Everything that it needs goes inside it, so it works offline."""

from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from giab.pages.charts import Chart
from giab.provenance import Provenance

_CHART_LIBRARY = b"/* chart library */"


def number(value: Any, decimals: int = 0) -> str:
    return "\N{EN DASH}" if value is None else f"{value:,.{decimals}f}"


def percent(value: float | None, decimals: int = 2) -> str:
    """Never rounded up to a perfect score."""
    if value is None:
        return number(None)
    return f"{value if value >= 1 else min(value, 1 - 10 ** -(decimals + 2)):.{decimals}%}"


@cache
def _environment(package: str) -> jinja2.Environment:
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, "giab.pages")])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": number, "percent": percent, "lookup": lambda key, table: table[key]}
    return environment


def _chart_library() -> bytes:
    """Read from plotly's package without importing it, which would take longer than a small comparison."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly is not installed")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def render(package: str, template: str, /, **values: Any) -> bytes:
    page = _environment(package).get_template(template).render(**values).encode(errors="replace")
    before, _, after = page.rpartition(_CHART_LIBRARY)
    return before + _chart_library() + after


def render_figures(title: str, lines: Sequence[str], charts: Sequence[Chart], provenance: Provenance) -> bytes:
    """A page of a few findings and their charts."""
    return render(
        "giab.pages", "figures.html", title=title, lines=lines, charts=charts, provenance=provenance.as_json()
    )
