"""`giab history`: listing, comparing and pinning a suite's runs, and renaming their call sets."""

from __future__ import annotations

import re
from contextlib import AbstractContextManager
from typing import Any

from giab.errors import InputError, PathLike, listing
from giab.files.documents import Provenance
from giab.files.pipes import takes_pipes
from reports.gating.baseline import baseline_checks
from reports.gating.checks import check
from reports.gating.limits import Limits
from reports.gating.run import verdict_of
from reports.results.fingerprint import difference
from reports.results.verdict import Verdict
from reports.suite.file.read import history_of, read_suite
from reports.suite.history import History, open_history


def _history(suite: PathLike) -> AbstractContextManager[History]:
    if not (path := history_of(suite)).is_file():
        raise InputError(f"{suite}: it has no history yet ({path}); use `giab run` first")
    return open_history(path)


@takes_pipes
def past_runs(suite: PathLike) -> list[dict[str, Any]]:
    """Oldest first: each run's row of the history, with its `labels`, `cells`, `scores`, `steps` and pools."""
    with _history(suite) as history:
        return history.runs()


@takes_pipes
def pin_run(suite: PathLike, run: int | None) -> None:
    """Make that run a baseline of all later ones. None removes the pin."""
    with _history(suite) as history:
        history.pin(run)


@takes_pipes
def rename_call_sets(suite: PathLike, old: str, new: str) -> dict[str, str]:
    """Carries the history of call sets that the suite no longer has over to ones that it has. Returns what it renamed.

    Each `*` in `old` stands for any text, and the `*` of the same rank in `new` for that text again.
    """
    present = {call_set.name: call_set for call_set in read_suite(suite).call_sets}
    with _history(suite) as history:
        gone = [name for name in history.names() if name not in present]
        candidates = {old: new} if old in gone else _by_pattern(gone, old, new)
        if not candidates:
            cure = f"choose from {listing(gone)}" if gone else "rename it in the suite file first"
            raise InputError(f"{suite}: --rename: {old} matches no call set that has left the suite; {cure}")
        if not (renamed := {before: after for before, after in candidates.items() if after in present}):
            wanted = next(iter(candidates.values()))
            raise InputError(f"{suite}: --rename: it has no call set {wanted}; choose from {listing(list(present))}")
        history.rename({before: present[after] for before, after in renamed.items()})
    return renamed


def _by_pattern(names: list[str], old: str, new: str) -> dict[str, str]:
    """
    >>> _by_pattern(["HG002/gatk/1", "HG002/dragen/1"], "*/gatk/*", "*/gatk4/*")
    {'HG002/gatk/1': 'HG002/gatk4/1'}
    """
    if old.count("*") != new.count("*"):
        raise InputError(f"--rename {old} {new}: each * stands for the same text in both; give them as many")
    pattern = re.compile("(.*)".join(map(re.escape, old.split("*"))), re.DOTALL)
    renamed = {}
    for name in names:
        if match := pattern.fullmatch(name):
            pieces = zip(new.split("*"), [*match.groups(), ""], strict=True)
            renamed[name] = "".join(fixed + matched for fixed, matched in pieces)
    return renamed


@takes_pipes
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
            verdicts[call_set] = verdict_of(call_set, checks, accounts, Provenance.of([suite]), now)
    if not verdicts:
        raise InputError(
            f"{suite}: neither run has scores against a benchmark; `giab history --json` has their figures"
        )
    return verdicts
