"""The points of a suite's trends, from its history and today's rules."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from reports.gating.rules import Rule
from reports.page.trends import CallSetPoint, Measure, TrendPoint
from reports.suite.file.plan import Suite
from reports.suite.history import History

_RUNS_IN_A_TREND = 100
_METRICS = {"METRIC.Recall": "recall", "METRIC.Precision": "precision"}


def _limits(rules: Sequence[Rule]) -> dict[Measure, list[float]]:
    """Of the rules on the very rates that a trend shows."""
    limits = dict[Measure, set[float]]()
    for rule in rules:
        if rule.table == "figures":
            limits.setdefault(("", rule.metric), set()).add(rule.limit)
        elif rule.metric in _METRICS and rule.is_of_all_passing_calls:
            limits.setdefault((rule.types[0], _METRICS[rule.metric]), set()).add(rule.limit)
    return {measure: sorted(own) for measure, own in limits.items()}


def _call_set_point(
    run: dict[str, Any], cell: dict[str, Any], change: str | None, rules: Sequence[Rule]
) -> CallSetPoint:
    rows = [row for row in run["scores"] if (row["name"], row["filter"]) == (cell["name"], "PASS")]
    rates = {(row["type"], metric): row[metric] for row in rows for metric in _METRICS.values()}
    called = {row["type"] for row in rows if row["precision"] is not None}
    figures = {row["figure"]: row["value"] for row in run["figures"] if row["name"] == cell["name"]}
    return CallSetPoint(bool(cell["passed"]), rates, called, change, _limits(rules), figures)


def trend_points(history: History, suite: Suite, last: int) -> list[TrendPoint]:
    """`last` is the run of `suite`."""
    first = last - _RUNS_IN_A_TREND + 1
    changes = history.changes_of_benchmark(first)
    points = []
    for run in history.runs(first):
        call_sets = {}
        for cell in run["cells"]:
            name = cell["name"]
            rules = suite.requirements[name].rules if run["id"] == last else []
            call_sets[name] = _call_set_point(run, cell, changes.get((run["id"], name)), rules)
        points.append(TrendPoint(run["id"], run["started"], run["status"], run["pinned"], run["labels"], call_sets))
    return points
