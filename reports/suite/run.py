"""`giab run`: everything that a suite names, ending in one report and one exit status."""

from __future__ import annotations

import logging
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from giab.errors import BAD_INPUT, OTHER_FAILURE, InputError, PathLike, refuse_url, said_plainly
from giab.files.destinations import output_folder
from giab.files.documents import Provenance, checksum
from giab.files.inputs import watching_inputs
from giab.files.pipes import takes_pipes
from giab.files.workspace import Workspace, workspace
from giab.pages.summary import Rows, Summarized
from giab.parallel.workers import Execution
from giab.vcf.header import one_line
from reports.page.entry import entries_of
from reports.page.figure_kinds import figure_rows
from reports.page.run import write_report
from reports.page.trends import STATUS_WORDS, TrendPoint
from reports.results.comparison import Comparison
from reports.results.unjudged import unjudged_sentence
from reports.results.verdict import Verdict, headline
from reports.suite.file.plan import Suite
from reports.suite.file.read import Labels, given_labels, history_of, output_of, read_suite
from reports.suite.findings import Findings
from reports.suite.history import History, RunStart, open_history
from reports.suite.matrix import Matrix
from reports.suite.outputs import (
    REPORT,
    VALIDATION,
    alone_in,
    discard_earlier_reads,
    file_name,
    has_run,
    mark_unfinished,
    stage_verdicts,
)
from reports.suite.pooling import pooled
from reports.suite.steps import StepRunner
from reports.suite.trend import trend_points
from reports.suite.unbenchmarked import EarlierCalls
from reports.suite.verdicts import Gates
from reports.validation.run import write_validation
from reports.validation.study import Study

log = logging.getLogger("giab")


@dataclass(frozen=True, repr=False)
class SuiteRun(Summarized):
    """`status` is the exit status of `giab run`. Every call set has a verdict; one that failed to run has no result.

    Each pool has a verdict too, and so has a pinned call set that is gone. `pooled` holds the pools' summed scores,
    with no intervals, curves or variants. `concordance` has a row for each pair of replicates and type of variant.
    A call set with no benchmark has `figures`, named as in its rules, in place of a result.
    """

    number: int
    status: int
    report: Path
    results: dict[str, Comparison]
    verdicts: dict[str, Verdict]
    pooled: dict[str, Comparison] = field(default_factory=dict)
    concordance: list[dict[str, Any]] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    figures: dict[str, dict[str, float | None]] = field(default_factory=dict)

    def _summary(self) -> tuple[list[str], Rows]:
        rows = [[name, headline(verdict.document)] for name, verdict in self.verdicts.items()]
        unjudged = unjudged_sentence((name, verdict.document) for name, verdict in self.verdicts.items())
        lines = [f"Run {self.number} {STATUS_WORDS[self.status]}. Its report: {self.report}", unjudged]
        return list(filter(None, lines)), [["Call set", "Gates"], *rows]


@takes_pipes
def run_suite(
    suite: PathLike, *, force: bool = False, labels: Labels = (), execution: Execution | None = None
) -> SuiteRun:
    """Do the suite's steps whose inputs or settings have changed, or with `force` all; then gate and report.

    `labels` are recorded with the run, over those of the file: a dictionary, or a list of `KEY=VALUE`.
    """
    refuse_url(suite)
    output = output_folder(output_of(suite))
    if not has_run(output):
        _check_before_first_run(read_suite(suite, labels))
    with alone_in(output):
        started = datetime.now(UTC)
        try:
            # A run that is killed cannot say so, so it is said beforehand.
            reason = f"it began at {started:%F %R} UTC, and is running or was stopped"
            mark_unfinished(output, Path(suite), reason, is_final=False)
            with watching_inputs():  # ends before a failure sets the scores aside
                plan = replace(read_suite(suite, labels), output=output)
                return _run(plan, started, force, execution)
        except Exception as error:
            _record_failure(Path(suite), output, started, labels, error)
            raise


def _check_before_first_run(plan: Suite) -> None:
    """Until a suite has run, a missing file is most likely a mistyped path."""
    if plan.missing and not plan.history.exists():
        raise InputError(plan.missing[0])


def _record_failure(suite: Path, output: Path, started: datetime, labels: Labels, error: Exception) -> None:
    """As far as it can: a second error must not hide the first."""
    reason = one_line(said_plainly(error) if isinstance(error, InputError | OSError) else repr(error))
    with suppress(Exception), watching_inputs():  # afresh, as a changed input may be the failure
        mark_unfinished(output, suite, reason)
    with suppress(Exception):
        if (path := history_of(suite)).is_file():
            status = BAD_INPUT if isinstance(error, InputError) else OTHER_FAILURE
            with open_history(path) as history:
                history.add_unfinished(RunStart(started, checksum(suite)), status, given_labels(labels), reason)


def _run(plan: Suite, started: datetime, force: bool, execution: Execution | None) -> SuiteRun:
    start = RunStart(started, checksum(plan.path))
    provenance = Provenance.of([plan.path])
    # It is refused before the work; and closed during it, as SQLite may not cross a fork.
    with open_history(plan.history) as history:
        earlier = _earlier_calls(plan, history)
    found = _scores(plan, StepRunner(plan.output, force), earlier, execution)
    with workspace(plan.output, [plan.path]) as space, open_history(plan.history) as history:
        Gates(plan, found, history, provenance).check()
        with history.adding(start, plan, found) as number:  # a run whose report fails must not become a baseline
            _stage_report(space, plan, found, number, trend_points(history, plan, number))
            write_validation(space, VALIDATION, _study(plan, found, number, started))
            stage_verdicts(space, list(found.verdicts.values()))
    for notice in found.notices:
        log.warning("%s", one_line(notice))
    verdicts = {name: Verdict(document) for name, document in found.verdicts.items()}
    report = plan.output / REPORT
    return SuiteRun(
        number,
        found.status,
        report,
        found.results,
        verdicts,
        found.pooled,
        found.concordance,
        plan.labels,
        found.figures,
    )


def _earlier_calls(plan: Suite, history: History) -> dict[str, EarlierCalls]:
    """Of the call sets that have no benchmark, written out for their steps."""
    found = {}
    for call_set in plan.call_sets:
        if not plan.samples[call_set.sample].has_benchmark and (kept := history.earlier_calls(call_set.name)):
            vcf = plan.output / "earlier-calls" / f"{file_name(call_set.name)}.vcf.gz"
            with workspace(vcf.parent) as space:
                space.stage(vcf.name).write_bytes(kept[1])
            found[call_set.name] = EarlierCalls(kept[0], vcf)
    return found


def _scores(plan: Suite, steps: StepRunner, earlier: dict[str, EarlierCalls], execution: Execution | None) -> Findings:
    found = Findings(steps.outcomes)
    for sample in plan.samples.values():
        matrix = Matrix(plan, sample, steps, execution)
        if sample.has_benchmark:
            found.results |= matrix.scores()
        else:
            found.described |= matrix.descriptions(earlier)
        found.concordance += matrix.concordance()
    steps.save()
    discard_earlier_reads(plan.output)
    for pool in plan.pools:
        if all(call_set.name in found.results for call_set in pool.call_sets):
            found.pooled[pool.name] = pooled([found.results[call_set.name] for call_set in pool.call_sets])
    return found


def _study(plan: Suite, found: Findings, number: int, started: datetime) -> Study:
    return Study(
        plan.name,
        started,
        found.results,
        list(found.verdicts.items()),
        {name: plan.requirements[name].waivers for name in found.results},
        plan.labels,
        found.notices,
        run=number,
        unscored=[call_set.name for call_set in plan.call_sets if call_set.name not in found.results | found.described],
        pooled=found.pooled,
        concordance=found.concordance,
        figure_table=figure_rows(found.figures),
    )


def _stage_report(space: Workspace, plan: Suite, found: Findings, number: int, trend: list[TrendPoint]) -> None:
    write_report(
        space,
        REPORT,
        entries_of(found.results, space.scratch),
        list(found.verdicts.values()),
        unjudged=unjudged_sentence(found.verdicts.items()),
        title=f"{plan.name}: run {number}",
        history=trend,
        notices=found.notices,
        steps=[{"name": name, **asdict(outcome)} for name, outcome in found.steps.items()],
        labels=plan.labels,
        samples={call_set.name: call_set.sample for call_set in plan.call_sets},
        pooled=found.pooled,
        concordance=found.concordance,
        figure_table=figure_rows(found.figures),
    )
