"""`giab history`: listing, comparing and pinning a suite's runs."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

from giab.errors import InputError, PathLike
from giab.files.documents import Provenance
from reports.gating.run import Limits, baseline_checks, check, verdict_of
from reports.results.fingerprint import difference
from reports.results.verdict import Verdict
from reports.suite.file import history_of
from reports.suite.history import History, open_history


def _history(suite: PathLike) -> AbstractContextManager[History]:
    if not (path := history_of(suite)).is_file():
        raise InputError(f"{suite}: it has no history yet ({path}); use `giab run` first")
    return open_history(path)


def past_runs(suite: PathLike) -> list[dict[str, Any]]:
    """Oldest first: each run's row of the history, with its `cells`, `scores` and `steps`."""
    with _history(suite) as history:
        return history.runs()


def pin_run(suite: PathLike, run: int | None) -> None:
    """Make that run a baseline of all later ones. None removes the pin."""
    with _history(suite) as history:
        history.pin(run)


def compare_runs(suite: PathLike, old: int, new: int) -> dict[str, Verdict]:
    """For each call set of either run, the default gate's verdict on the new against the old."""
    verdicts = {}
    against = f"run {old}"
    with _history(suite) as history:
        for call_set in dict.fromkeys(history.scored_call_sets(old) + history.scored_call_sets(new)):
            before = history.result(old, call_set)
            now = history.result(new, call_set)
            accounts = []
            if before is None or now is None:
                checks = [check("Both runs scored it", False, f"run {new if before else old} did not")]
            elif differs := difference(now, before):
                checks = [check(f"It can be compared with {against}", False, f"that was scored with {differs}")]
            else:
                checks, account = baseline_checks(now, before, against, Limits())
                accounts.append(account)
            verdicts[call_set] = verdict_of(call_set, checks, accounts, Provenance.of([suite]))
    return verdicts
