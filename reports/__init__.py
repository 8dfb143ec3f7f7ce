"""From a benchmark and call sets to a verdict."""

from typing import TYPE_CHECKING

from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from reports.comparison import compare
    from reports.result import Comparison

__all__ = ["Comparison", "compare"]
__getattr__ = lazy_exports(__name__, {"Comparison": "result", "compare": "comparison"})
