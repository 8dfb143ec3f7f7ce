"""Build variant truth sets from reads, and benchmark call sets against them.

Every public name can be imported from here. The package itself is the ground layer: references, regions, variant and
read tables, sharding, and the simulator.
"""

from typing import TYPE_CHECKING

from giab.errors import CallerError, InputError
from giab.exports import keep_moved_modules_importable, lazy_exports

if TYPE_CHECKING:
    from callers import (
        AlleleCounts,
        Caller,
        Calls,
        Candidates,
        Field,
        Sites,
        Window,
        call,
        caller_names,
        prepare,
        train,
    )
    from giab.parallel.workers import Execution
    from giab.simulator.run import Simulation, simulate
    from integrate import Benchmark, build_benchmark, consensus, explain, normalize, recalibrate, refine
    from reports import (
        CallSetStats,
        Comparison,
        Concordance,
        Inheritance,
        SuiteRun,
        Verdict,
        call_set_stats,
        compare,
        compare_runs,
        concordance,
        gate,
        mendel,
        past_runs,
        pin_run,
        report,
        run_suite,
        validation_report,
    )

__version__ = "0.3.0"
__all__ = [
    "AlleleCounts",
    "Benchmark",
    "CallSetStats",
    "Caller",
    "CallerError",
    "Calls",
    "Candidates",
    "Comparison",
    "Concordance",
    "Execution",
    "Field",
    "Inheritance",
    "InputError",
    "Simulation",
    "Sites",
    "SuiteRun",
    "Verdict",
    "Window",
    "__version__",
    "build_benchmark",
    "call",
    "call_set_stats",
    "caller_names",
    "compare",
    "compare_runs",
    "concordance",
    "consensus",
    "explain",
    "gate",
    "mendel",
    "normalize",
    "past_runs",
    "pin_run",
    "prepare",
    "recalibrate",
    "refine",
    "report",
    "run_suite",
    "simulate",
    "train",
    "validation_report",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "AlleleCounts": "callers",
        "Benchmark": "integrate",
        "CallSetStats": "reports",
        "Caller": "callers",
        "Calls": "callers",
        "Candidates": "callers",
        "Comparison": "reports",
        "Concordance": "reports",
        "Execution": "giab.parallel.workers",
        "Field": "callers",
        "Inheritance": "reports",
        "Simulation": "giab.simulator.run",
        "Sites": "callers",
        "SuiteRun": "reports",
        "Verdict": "reports",
        "Window": "callers",
        "build_benchmark": "integrate",
        "call": "callers",
        "call_set_stats": "reports",
        "caller_names": "callers",
        "compare": "reports",
        "compare_runs": "reports",
        "concordance": "reports",
        "consensus": "integrate",
        "explain": "integrate",
        "gate": "reports",
        "mendel": "reports",
        "normalize": "integrate",
        "past_runs": "reports",
        "pin_run": "reports",
        "prepare": "callers",
        "recalibrate": "integrate",
        "refine": "integrate",
        "report": "reports",
        "run_suite": "reports",
        "simulate": "giab.simulator.run",
        "train": "callers",
        "validation_report": "reports",
    },
)
keep_moved_modules_importable()
