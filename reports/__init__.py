"""From a benchmark and call sets to a verdict."""

from typing import TYPE_CHECKING

from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from reports.comparison import compare
    from reports.result import Comparison
    from reports.stats.run import CallSetStats, call_set_stats

__all__ = ["CallSetStats", "Comparison", "call_set_stats", "compare"]
__getattr__ = lazy_exports(
    __name__,
    {"Comparison": "result", "compare": "comparison", "CallSetStats": "stats.run", "call_set_stats": "stats.run"},
)
