"""Runs as plain text."""

from collections.abc import Mapping, Sequence
from typing import Any

from giab.genome.variant_types import HEADINGS, SMALL_TYPES, SV
from giab.pages.console import cell, text_table
from giab.pages.render import percent
from giab.vcf.header import one_line
from reports.page.figure_kinds import figure_rows
from reports.page.trends import STATUS_WORDS
from reports.results.comparison import Comparison, summary_row, types_of
from reports.results.unjudged import has_criteria, unjudged_sentence
from reports.suite.run import SuiteRun

_COUNTS = ("TRUTH.TP", "TRUTH.FN", "QUERY.FP")
_DECIMALS = 3


def _counts(result: Comparison | None, kinds: Sequence[str]) -> list[str]:
    return [cell(summary_row(result, kind)[key] if result else None) for kind in kinds for key in _COUNTS]


def _share(value: float | None) -> str:
    return cell(None) if value is None else percent(value, _DECIMALS)


def _labels(labels: Mapping[str, str]) -> str:
    return one_line(", ".join(f"{key}={value}" for key, value in labels.items()))


def _scores_table(run: SuiteRun) -> str:
    results = run.results | run.pooled
    kinds = types_of(results.values()) if results or not run.figures else []
    rows = [["Call set", "Gates", *(word for kind in kinds for word in (f"{HEADINGS[kind]} found", "missed", "false"))]]
    for name, verdict in run.verdicts.items():
        outcome = "FAIL" if not verdict else "ok" if has_criteria(verdict.document) else "none"
        rows.append([one_line(name), outcome, *_counts(results.get(name), kinds)])
    return text_table(rows, labels=2)


def _concordance_table(concordance: Sequence[dict[str, Any]]) -> str:
    by_pair = dict[tuple[str, str], list[str]]()
    for row in concordance:
        by_pair.setdefault((row["first"], row["second"]), []).append(_share(row["concordance"]))
    rows = [[*map(one_line, pair), *shares] for pair, shares in by_pair.items()]
    return text_table([["Concordance of", "with", "SNPs", "Indels"], *rows], labels=2)


def run_text(run: SuiteRun) -> str:
    """Its last line is the report's path."""
    failures = [verdict.render() for verdict in run.verdicts.values() if not verdict]
    concordance = [_concordance_table(run.concordance), ""] if run.concordance else []
    labels = f" ({_labels(run.labels)})" if run.labels else ""
    ending = f"Run {run.number}{labels} {STATUS_WORDS[run.status]}. Its report:\n{run.report}"
    unjudged = one_line(unjudged_sentence((name, verdict.document) for name, verdict in run.verdicts.items()))
    figures = [text_table([list(map(one_line, row)) for row in figure_rows(run.figures)]), ""] if run.figures else []
    return "\n".join([*failures, _scores_table(run), "", *figures, *concordance, *filter(None, [unjudged]), ending])


def _run_row(run: dict[str, Any]) -> dict[str, str]:
    """By heading. What a run has none of is empty."""
    scores = [row for row in run["scores"] if row["filter"] == "PASS" and row["type"] in SMALL_TYPES]
    structural = [row for row in run["scores"] if (row["filter"], row["type"]) == ("PASS", SV)]
    peaks = (step["peak_megabytes"] for step in run["steps"] if step["peak_megabytes"] and not step["reused"])
    shares = [row["concordance"] for row in run["concordance"] if row["concordance"] is not None]
    return {
        "Run": f"{run['id']}{' (pinned)' * run['pinned']}",
        "Started (UTC)": run["started"][: len("YYYY-MM-DDTHH:MM")].replace("T", " "),
        "Outcome": STATUS_WORDS[run["status"]],
        "Call sets": cell(len(run["cells"])),
        "failing": cell(sum(not one["passed"] for one in run["cells"])),
        "Missed": cell(sum(row["missed"] for row in scores) if scores else None),
        "False": cell(sum(row["false_calls"] for row in scores) if scores else None),
        "SVs missed": cell(sum(row["missed"] for row in structural)) if structural else "",
        "SVs false": cell(sum(row["false_calls"] for row in structural)) if structural else "",
        "Seconds": cell(run["seconds"], 1),
        "Peak MB": cell(max(peaks, default=None), 0),
        "Pools failing": cell(sum(not one["passed"] for one in run["pools"])) if run["pools"] else "",
        "Least concordance": _share(min(shares)) if shares else "",
        "Labels": _labels(run["labels"]),
    }


def history_text(runs: Sequence[dict[str, Any]]) -> str:
    """A column that no run has is left out."""
    if not runs:
        return "No run has finished yet."
    rows = list(map(_run_row, runs))
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    table = text_table([headings, *([row[heading] for heading in headings] for row in rows)], labels=3)
    return "\n".join([table, *(one_line(f"Run {runs[-1]['id']}: {problem}") for problem in runs[-1]["problems"])])
