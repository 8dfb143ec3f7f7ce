"""From call sets to one benchmark."""

from typing import TYPE_CHECKING

from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from integrate.normalization.run import normalize
    from integrate.pooling import consensus
    from integrate.refinement.run import refine
    from integrate.run import Benchmark, build_benchmark
    from integrate.vqsr.run import recalibrate

__all__ = ["Benchmark", "build_benchmark", "consensus", "normalize", "recalibrate", "refine"]
__getattr__ = lazy_exports(
    __name__,
    {
        "Benchmark": "run",
        "build_benchmark": "run",
        "normalize": "normalization.run",
        "consensus": "pooling",
        "recalibrate": "vqsr.run",
        "refine": "refinement.run",
    },
)
