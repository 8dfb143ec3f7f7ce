"""From a benchmark and call sets to a verdict."""

from typing import TYPE_CHECKING

from giab.exports import lazy_exports

if TYPE_CHECKING:
    from reports.agreement.result import Concordance
    from reports.agreement.run import concordance
    from reports.comparison.run import compare
    from reports.family.result import Inheritance
    from reports.family.run import mendel
    from reports.gating.run import gate
    from reports.page.run import report
    from reports.releasing.diff import BenchmarkDiff, diff
    from reports.releasing.review import Review, review
    from reports.results.comparison import Comparison
    from reports.results.verdict import Verdict
    from reports.stats.run import CallSetStats, call_set_stats
    from reports.suite.past import compare_runs, past_runs, pin_run
    from reports.suite.run import SuiteRun, run_suite
    from reports.validation.run import validation_report

__all__ = [
    "BenchmarkDiff",
    "CallSetStats",
    "Comparison",
    "Concordance",
    "Inheritance",
    "Review",
    "SuiteRun",
    "Verdict",
    "call_set_stats",
    "compare",
    "compare_runs",
    "concordance",
    "diff",
    "gate",
    "mendel",
    "past_runs",
    "pin_run",
    "report",
    "review",
    "run_suite",
    "validation_report",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "BenchmarkDiff": "reports.releasing.diff",
        "CallSetStats": "reports.stats.run",
        "Comparison": "reports.results.comparison",
        "Concordance": "reports.agreement.result",
        "Inheritance": "reports.family.result",
        "Review": "reports.releasing.review",
        "SuiteRun": "reports.suite.run",
        "Verdict": "reports.results.verdict",
        "call_set_stats": "reports.stats.run",
        "compare": "reports.comparison.run",
        "compare_runs": "reports.suite.past",
        "concordance": "reports.agreement.run",
        "diff": "reports.releasing.diff",
        "gate": "reports.gating.run",
        "mendel": "reports.family.run",
        "past_runs": "reports.suite.past",
        "pin_run": "reports.suite.past",
        "report": "reports.page.run",
        "review": "reports.releasing.review",
        "run_suite": "reports.suite.run",
        "validation_report": "reports.validation.run",
    },
)
