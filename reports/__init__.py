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
    from reports.results.comparison import Comparison
    from reports.results.verdict import Verdict
    from reports.stats.run import CallSetStats, call_set_stats
    from reports.suite.past import compare_runs, past_runs, pin_run
    from reports.suite.run import SuiteRun, run_suite
    from reports.validation.run import validation_report

__all__ = [
    "CallSetStats",
    "Comparison",
    "Concordance",
    "Inheritance",
    "SuiteRun",
    "Verdict",
    "call_set_stats",
    "compare",
    "compare_runs",
    "concordance",
    "gate",
    "mendel",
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
        "Concordance": "reports.agreement.result",
        "Inheritance": "reports.family.result",
        "SuiteRun": "reports.suite.run",
        "Verdict": "reports.results.verdict",
        "call_set_stats": "reports.stats.run",
        "compare": "reports.comparison.run",
        "compare_runs": "reports.suite.past",
        "concordance": "reports.agreement.run",
        "gate": "reports.gating.run",
        "mendel": "reports.family.run",
        "past_runs": "reports.suite.past",
        "pin_run": "reports.suite.past",
        "report": "reports.page.run",
        "run_suite": "reports.suite.run",
        "validation_report": "reports.validation.run",
    },
)
