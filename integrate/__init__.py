"""From call sets to one benchmark."""

from typing import TYPE_CHECKING

from giab.exports import lazy_exports

if TYPE_CHECKING:
    from integrate.benchmark.output.explanation import explain
    from integrate.benchmark.run import Benchmark, build_benchmark
    from integrate.normalization.run import normalize
    from integrate.pooling import consensus
    from integrate.refinement.run import refine
    from integrate.vqsr.run import recalibrate

__all__ = ["Benchmark", "build_benchmark", "consensus", "explain", "normalize", "recalibrate", "refine"]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Benchmark": "integrate.benchmark.run",
        "build_benchmark": "integrate.benchmark.run",
        "consensus": "integrate.pooling",
        "explain": "integrate.benchmark.output.explanation",
        "normalize": "integrate.normalization.run",
        "recalibrate": "integrate.vqsr.run",
        "refine": "integrate.refinement.run",
    },
)
