"""From a benchmark and call sets to a verdict."""

from typing import TYPE_CHECKING

from giab.lazy import lazy_exports

if TYPE_CHECKING:
    from reports.comparison import compare
    from reports.gating.run import gate
    from reports.gating.verdict import Verdict
    from reports.page.run import report
    from reports.result import Comparison
    from reports.stats.run import CallSetStats, call_set_stats
    from reports.suite.past import compare_runs, past_runs, pin_run
    from reports.suite.run import SuiteRun, run_suite

__all__ = [
    "CallSetStats",
    "Comparison",
    "SuiteRun",
    "Verdict",
    "call_set_stats",
    "compare",
    "compare_runs",
    "gate",
    "past_runs",
    "pin_run",
    "report",
    "run_suite",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "CallSetStats": "stats.run",
        "Comparison": "result",
        "SuiteRun": "suite.run",
        "Verdict": "gating.verdict",
        "call_set_stats": "stats.run",
        "compare": "comparison",
        "compare_runs": "suite.past",
        "gate": "gating.run",
        "past_runs": "suite.past",
        "pin_run": "suite.past",
        "report": "page.run",
        "run_suite": "suite.run",
    },
)
