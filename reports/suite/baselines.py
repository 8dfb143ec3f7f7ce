"""Which earlier runs a call set is held to, and which call sets of earlier runs are gone."""

from __future__ import annotations

from dataclasses import dataclass

from reports.results.comparison import Comparison
from reports.results.fingerprint import difference
from reports.suite.file.plan import Suite
from reports.suite.history import History

RENAME = "`giab history SUITE --rename OLD NEW`"


@dataclass(frozen=True)
class Baseline:
    name: str  # such as "run 4"
    result: Comparison


@dataclass(frozen=True)
class Baselines:
    last: Baseline | None  # the last that was accepted and is comparable; None if it is the same as the pinned one
    pinned: Baseline | None  # catches a loss made in small steps
    lack: str | None = None  # why there is neither, if that should be told

    @property
    def each(self) -> list[Baseline]:
        return [baseline for baseline in (self.last, self.pinned) if baseline]


def baselines_of(call_set: str, result: Comparison, history: History) -> Baselines:
    """Runs before the pin do not count, so pinning a run accepts its losses; but only in the call sets it scored."""
    pinned = None
    since = 0
    if (pin := history.pinned()) and (fixed := history.result(pin, call_set)):
        pinned = Baseline(f"pinned run {pin}", fixed)
        since = pin
    unlike = None
    for run in history.accepted_runs(call_set, since):
        if (differs := difference(result, history.basis(run, call_set))) is None:
            earlier = history.result(run, call_set)
            assert earlier is not None
            is_the_pinned = pinned is not None and earlier.document == pinned.result.document
            return Baselines(None if is_the_pinned else Baseline(f"run {run}", earlier), pinned)
        unlike = unlike or f"run {run} was scored with {differs}"
    if pinned or history.last_finished() is None:
        return Baselines(None, pinned)
    if call_set not in history.names():
        return Baselines(None, None, f"no earlier run has this name; if it was renamed, use {RENAME}")
    return Baselines(None, None, unlike or "no earlier run of it passed")


def gone_since(run: int | None, suite: Suite, history: History) -> list[str]:
    """The call sets of that run that the suite no longer has."""
    present = {call_set.name for call_set in suite.call_sets}
    return [] if run is None else [name for name in history.call_sets(run) if name not in present]
