"""Runs as plain text."""

from collections.abc import Sequence
from typing import Any

from giab.pages.console import cell, text_table
from giab.vcf.header import one_line
from reports.results.comparison import Comparison, summary_row
from reports.suite.run import SuiteRun

_STATUS_WORDS = ("passed", "failed a gate", "had bad input", "broke")  # by exit status
_COUNTS = ("TRUTH.TP", "TRUTH.FN", "QUERY.FP")


def _counts(result: Comparison | None) -> list[str]:
    return [cell(summary_row(result, kind)[key] if result else None) for kind in ("SNP", "INDEL") for key in _COUNTS]


def run_text(run: SuiteRun) -> str:
    """Its last line is the report's path."""
    rows = [["Call set", "Gates", "SNPs found", "missed", "false", "Indels found", "missed", "false"]]
    for name, verdict in run.verdicts.items():
        rows.append([one_line(name), "ok" if verdict else "FAIL", *_counts(run.results.get(name))])
    failures = [verdict.render() for verdict in run.verdicts.values() if not verdict]
    ending = f"Run {run.number} {_STATUS_WORDS[run.status]}. Its report:\n{run.report}"
    return "\n".join([*failures, text_table(rows, labels=2), "", ending])


def history_text(runs: Sequence[dict[str, Any]]) -> str:
    rows = [["Run", "Started (UTC)", "Outcome", "Call sets", "failing", "Missed", "False", "Seconds", "Peak MB"]]
    for run in runs:
        scores = [row for row in run["scores"] if row["filter"] == "PASS"]
        peaks = (step["peak_megabytes"] for step in run["steps"] if step["peak_megabytes"] and not step["reused"])
        rows.append(
            [
                f"{run['id']}{' (pinned)' * run['pinned']}",
                run["started"][: len("YYYY-MM-DDTHH:MM")].replace("T", " "),
                _STATUS_WORDS[run["status"]],
                cell(len(run["cells"])),
                cell(sum(not one["passed"] for one in run["cells"])),
                *(cell(sum(row[key] for row in scores)) for key in ("missed", "false_calls")),
                cell(run["seconds"], 1),
                cell(max(peaks, default=None), 0),
            ]
        )
    return text_table(rows, labels=3)
