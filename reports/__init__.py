"""From a benchmark and call sets to a verdict."""

from typing import TYPE_CHECKING

from giab.exports import lazy_exports

if TYPE_CHECKING:
    from reports.comparison.run import compare
    from reports.gating.run import gate
    from reports.page.run import report
    from reports.results.comparison import Comparison
    from reports.results.verdict import Verdict
    from reports.stats.run import CallSetStats, call_set_stats
    from reports.suite.past import compare_runs, past_runs, pin_run
    from reports.suite.run import SuiteRun, run_suite
    from reports.validation.run import validation_report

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
    "validation_report",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "CallSetStats": "reports.stats.run",
        "Comparison": "reports.results.comparison",
        "SuiteRun": "reports.suite.run",
        "Verdict": "reports.results.verdict",
        "call_set_stats": "reports.stats.run",
        "compare": "reports.comparison.run",
        "compare_runs": "reports.suite.past",
        "gate": "reports.gating.run",
        "past_runs": "reports.suite.past",
        "pin_run": "reports.suite.past",
        "report": "reports.page.run",
        "run_suite": "reports.suite.run",
        "validation_report": "reports.validation.run",
    },
)
