"""From call sets to one benchmark."""

from typing import TYPE_CHECKING

from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from integrate.normalization.run import normalize
    from integrate.run import Benchmark, build_benchmark

__all__ = ["Benchmark", "build_benchmark", "normalize"]
__getattr__ = lazy_exports(__name__, {"Benchmark": "run", "build_benchmark": "run", "normalize": "normalization.run"})
