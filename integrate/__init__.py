"""From call sets to one benchmark."""

from typing import TYPE_CHECKING

from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from integrate.run import Benchmark, build_benchmark

__all__ = ["Benchmark", "build_benchmark"]
__getattr__ = lazy_exports(__name__, {"Benchmark": "run", "build_benchmark": "run"})
