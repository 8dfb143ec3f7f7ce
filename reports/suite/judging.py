"""A cell's verdict, from its gates and its history."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from giab.files.documents import Provenance
from reports.fingerprint import difference
from reports.gating.run import baseline_checks, check, own_checks, verdict_of
from reports.result import Comparison
from reports.suite.file import Suite
from reports.suite.history import History


def unjudged(cell: str, error: str, provenance: Provenance) -> dict[str, Any]:
    return verdict_of(cell, [check("It could be scored and checked", False, error)], [], provenance).document


def _baselines(cell: str, result: Comparison, history: History, notices: list[str]) -> Iterator[tuple[str, Comparison]]:
    """The last run in which the cell passed, and the pinned one, which catches a loss made in small steps.

    Runs before the pin do not count, so pinning a run accepts its losses.
    """
    pinned = history.pinned()
    fixed, unlike = None if pinned is None else history.result(pinned, cell), None
    for run in history.passing_runs(cell, pinned or 0):
        earlier = history.result(run, cell)
        assert earlier is not None
        if (differs := difference(result, earlier)) is None:
            if fixed is None or earlier.document != fixed.document:
                yield f"run {run}", earlier
            break
        unlike = unlike or f"run {run} was scored with {differs}"
    else:
        if unlike and fixed is None:
            notices.append(f"{cell} was not checked against a baseline: {unlike}.")
    if fixed is not None:
        yield f"pinned run {pinned}", fixed


def judge(
    suite: Suite, cell: str, result: Comparison, history: History, provenance: Provenance, notices: list[str]
) -> dict[str, Any]:
    demands, accounts = suite.demands[cell], []
    checks = own_checks(result, demands.rules, demands.must_find, suite.reference, demands.limits.filter)
    for name, baseline in _baselines(cell, result, history, notices) if demands.baseline else ():
        if differs := difference(result, baseline):
            cure = f"it was scored with {differs}; pin a newer run with `giab history --pin`"
            checks.append(check(f"It can be compared with {name}", False, cure))
            continue
        more, account = baseline_checks(result, baseline, name, demands.limits)
        checks += more
        accounts.append(account)
    return verdict_of(cell, checks, accounts, provenance).document
