"""`giab run`: everything that a suite names, ending in one report and one exit status."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from giab.errors import BAD_INPUT, GATE_FAILED, InputError, PathLike
from giab.files.documents import Provenance
from giab.files.workspace import lock, workspace
from giab.parallel.workers import Execution
from reports.gating.run import baseline_checks, check, own_checks, verdict_of
from reports.page.run import entry_of, write_report
from reports.results.comparison import Comparison
from reports.results.fingerprint import difference
from reports.results.verdict import Verdict, as_junit, as_markdown
from reports.suite.file import Suite, read_suite
from reports.suite.history import FinishedRun, History, open_history
from reports.suite.matrix import Matrix, scoring_step
from reports.suite.steps import StepRunner

log = logging.getLogger("giab")
_REPORT = "report.html"


def _failed_verdict(call_set: str, error: str, provenance: Provenance) -> dict[str, Any]:
    return verdict_of(call_set, [check("It could be scored and checked", False, error)], [], provenance).document


def _baselines(
    call_set: str, result: Comparison, history: History, notices: list[str]
) -> Iterator[tuple[str, Comparison]]:
    """The last run in which the call set passed, and the pinned one, which catches a loss made in small steps.

    Runs before the pin do not count, so pinning a run accepts its losses.
    """
    pinned = history.pinned()
    fixed = None if pinned is None else history.result(pinned, call_set)
    unlike = None
    for run in history.passing_runs(call_set, pinned or 0):
        earlier = history.result(run, call_set)
        assert earlier is not None
        if (differs := difference(result, earlier)) is None:
            if fixed is None or earlier.document != fixed.document:
                yield f"run {run}", earlier
            break
        unlike = unlike or f"run {run} was scored with {differs}"
    else:
        if unlike and fixed is None:
            notices.append(f"{call_set} was not checked against a baseline: {unlike}.")
    if fixed is not None:
        yield f"pinned run {pinned}", fixed


def _call_set_verdict(
    suite: Suite, call_set: str, result: Comparison, history: History, provenance: Provenance, notices: list[str]
) -> dict[str, Any]:
    requirements = suite.requirements[call_set]
    accounts = []
    checks = own_checks(result, requirements.rules, requirements.must_find, suite.reference, requirements.limits.filter)
    for name, baseline in _baselines(call_set, result, history, notices) if requirements.baseline else ():
        if differs := difference(result, baseline):
            cure = f"it was scored with {differs}; pin a newer run with `giab history --pin`"
            checks.append(check(f"It can be compared with {name}", False, cure))
            continue
        more, account = baseline_checks(result, baseline, name, requirements.limits)
        checks += more
        accounts.append(account)
    return verdict_of(call_set, checks, accounts, provenance).document


@dataclass(frozen=True)
class SuiteRun:
    """`status` is the exit status of `giab run`. Every call set has a verdict; one that failed to run has no result."""

    number: int
    status: int
    report: Path
    results: dict[str, Comparison]
    verdicts: dict[str, Verdict]


def run_suite(suite: PathLike, *, force: bool = False, execution: Execution | None = None) -> SuiteRun:
    """Do the suite's steps whose inputs or settings have changed, or with `force` all; then gate and report."""
    plan = read_suite(suite)
    provenance = Provenance.of([suite])
    with workspace(plan.output, [suite]) as space, _alone_in(plan.output):
        started = datetime.now(UTC)
        steps = StepRunner(plan.output, force)
        notices = list[str]()
        with open_history(plan.history):  # refused before the work; closed during it, as SQLite may not cross a fork
            pass
        result_files = Matrix(plan, steps, execution).run()
        results = {name: Comparison.load(path) for name, path in result_files.items()}
        steps.save()
        with open_history(plan.history) as history:
            verdicts, status = _verdicts(plan, results, steps, history, provenance, notices)
            run = FinishedRun(started, status, provenance.inputs[str(suite)], steps.outcomes, results, verdicts)
            number = history.add(run)
            trend = history.trend(number)
        write_report(
            space,
            _REPORT,
            [entry_of(name, result) for name, result in results.items()],
            verdicts,
            title=f"{plan.name}: run {number}",
            history=trend,
            notices=notices,
            steps=[{"name": name, **asdict(outcome)} for name, outcome in steps.outcomes.items()],
        )
        space.stage("gates.xml").write_text(as_junit(*verdicts))
        failed_first = sorted(verdicts, key=lambda verdict: verdict["passed"])
        space.stage("gates.md").write_text("\n".join(map(as_markdown, failed_first)), encoding="utf-8")
        space.publish()  # while the folder is still ours
    for notice in notices:
        log.warning("%s", notice)
    return SuiteRun(number, status, plan.output / _REPORT, results, {one["name"]: Verdict(one) for one in verdicts})


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    with (folder / ".lock").open("ab") as file:
        if lock(file) is False:
            log.info("waiting for another run in %s to end", folder)
            lock(file, wait=True)
        yield


def _verdicts(
    suite: Suite,
    results: dict[str, Comparison],
    steps: StepRunner,
    history: History,
    provenance: Provenance,
    notices: list[str],
) -> tuple[list[dict[str, Any]], int]:
    """With the exit status: the gravest of the steps' and the gates'."""
    verdicts = []
    statuses = [outcome.status for outcome in steps.outcomes.values()]
    for name in suite.requirements:
        if error := steps.outcomes[scoring_step(name)].error:
            verdicts.append(_failed_verdict(name, error, provenance))
            continue
        try:
            verdicts.append(_call_set_verdict(suite, name, results[name], history, provenance, notices))
        except InputError as refusal:
            verdicts.append(_failed_verdict(name, str(refusal), provenance))
            statuses.append(BAD_INPUT)
    statuses.append(0 if all(verdict["passed"] for verdict in verdicts) else GATE_FAILED)
    return verdicts, max(statuses)
