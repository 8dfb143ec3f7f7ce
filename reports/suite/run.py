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
from reports.gating.formats import as_junit, as_markdown
from reports.gating.verdict import Verdict
from reports.page.run import entry_of, write_report
from reports.result import Comparison
from reports.suite.file import Suite, read_suite
from reports.suite.history import FinishedRun, History, open_history
from reports.suite.judging import judge, unjudged
from reports.suite.matrix import Matrix, scoring_step
from reports.suite.steps import Steps

log = logging.getLogger("giab")
_REPORT = "report.html"


@dataclass(frozen=True)
class SuiteRun:
    """`status` is the exit status of `giab run`. Every cell has a verdict; one that failed to run has no result."""

    number: int
    status: int
    report: Path
    results: dict[str, Comparison]
    verdicts: dict[str, Verdict]


def run_suite(suite: PathLike, *, force: bool = False, execution: Execution | None = None) -> SuiteRun:
    """Do the suite's steps whose inputs or settings have changed, or with `force` all; then gate and report."""
    plan, provenance = read_suite(suite), Provenance.of([suite])
    with workspace(plan.output, [suite]) as space, _alone_in(plan.output):
        started, steps, notices = datetime.now(UTC), Steps(plan.output, force), list[str]()
        with open_history(plan.history):  # refused before the work; closed during it, as SQLite may not cross a fork
            pass
        results = {name: Comparison.load(path) for name, path in Matrix(plan, steps, execution).run().items()}
        steps.save()
        with open_history(plan.history) as history:
            verdicts, status = _verdicts(plan, results, steps, history, provenance, notices)
            run = FinishedRun(started, status, provenance.inputs[str(suite)], steps.outcomes, results, verdicts)
            trend = history.trend(number := history.add(run))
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
        by_outcome = sorted(verdicts, key=lambda verdict: verdict["passed"])
        space.stage("gates.md").write_text("\n".join(map(as_markdown, by_outcome)), encoding="utf-8")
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
    steps: Steps,
    history: History,
    provenance: Provenance,
    notices: list[str],
) -> tuple[list[dict[str, Any]], int]:
    """With the exit status: the gravest of the steps' and the gates'."""
    verdicts, statuses = [], [outcome.status for outcome in steps.outcomes.values()]
    for name in suite.demands:
        if error := steps.outcomes[scoring_step(name)].error:
            verdicts.append(unjudged(name, error, provenance))
            continue
        try:
            verdicts.append(judge(suite, name, results[name], history, provenance, notices))
        except InputError as refusal:
            verdicts.append(unjudged(name, str(refusal), provenance))
            statuses.append(BAD_INPUT)
    return verdicts, max(*statuses, 0 if all(verdict["passed"] for verdict in verdicts) else GATE_FAILED)
