"""The verdicts of a run: on each call set, on each pool, and on the pinned call sets that are gone."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from giab.errors import BAD_INPUT, GATE_FAILED, InputError, listing
from giab.files.documents import Provenance
from giab.genome.variant_types import SMALL_TYPES
from giab.pages.render import percent
from reports.gating.baseline import baseline_checks, pooled_checks
from reports.gating.checks import Check, check
from reports.gating.figures import figure_check
from reports.gating.own_checks import own_checks
from reports.gating.run import verdict_of
from reports.gating.waivers import Waivers
from reports.results.comparison import Comparison, scored_types, summary_row
from reports.results.fingerprint import difference
from reports.suite.baselines import RENAME, Baseline, Baselines, baselines_of, gone_since
from reports.suite.file.plan import Pool, Suite, SuiteCallSet
from reports.suite.findings import Findings
from reports.suite.history import History
from reports.suite.matrix import concordance_step, earlier_step, family_step, scoring_step
from reports.suite.pooling import pooled

_Checked = tuple[list[Check], list[dict[str, Any]]]  # the checks, and an account of the changes for each baseline
_CHECKABLE = "It could be scored and checked"
_DECIMALS = 3


class Gates:
    """Adds the verdicts, the notices and the exit status to the findings."""

    def __init__(self, suite: Suite, found: Findings, history: History, provenance: Provenance) -> None:
        self._suite = suite
        self._found = found
        self._history = history
        self._provenance = provenance
        self._baselines = dict[str, Baselines]()  # of the call sets that are held to any
        self._waivers = {one.name: Waivers(suite.requirements[one.name].waivers) for one in suite.call_sets}
        self._judged = {  # the results, less the errors that are waived
            name: self._waivers[name].applied(result, suite.requirements[name].limits.filter)
            for name, result in found.results.items()
        }

    def check(self) -> None:
        found = self._found
        for call_set in self._suite.call_sets:
            self._add_verdict(call_set.name, partial(self._call_set_checks, call_set))
        for pool in self._suite.pools:
            self._add_verdict(pool.name, partial(self._pool_checks, pool))
        self._account_for_those_gone()
        of_gates = 0 if all(verdict["passed"] for verdict in found.verdicts.values()) else GATE_FAILED
        found.status = max(found.status, of_gates, *(step.status for step in found.steps.values()))

    def _add_verdict(self, name: str, checked: Callable[[], _Checked]) -> None:
        try:
            checks, accounts = checked()
        except InputError as refusal:
            checks, accounts = [check(_CHECKABLE, False, str(refusal))], []
            self._found.status = BAD_INPUT
        result = self._found.results.get(name)
        waivers = self._waivers[name] if result else None
        self._found.verdicts[name] = verdict_of(name, checks, accounts, self._provenance, result, waivers).document

    def _call_set_checks(self, call_set: SuiteCallSet) -> _Checked:
        name = call_set.name
        if error := self._found.steps[scoring_step(name)].error:
            return [check(_CHECKABLE, False, error)], []
        if name in self._found.described:
            return [*self._checks_without_benchmark(name), *self._pin_of_another_kind(name)], []
        result = self._found.results[name]
        required = self._suite.requirements[name]
        reference = self._suite.samples[call_set.sample].reference
        waivers = self._waivers[name]
        judged = self._judged[name]
        checks = own_checks(judged, required.rules, required.must_find, reference, required.limits.filter, waivers)
        if not required.baseline:
            return checks, []
        checks += self._pin_of_another_kind(name)
        baselines = self._baselines[name] = baselines_of(name, result, self._history)
        if baselines.lack:
            self._found.notices.append(f"{name} was not checked against a baseline: {baselines.lack}.")
        accounts = []
        for baseline in baselines.each:
            if differs := difference(result, baseline.result):
                cure = f"it was scored with {differs}; pin a newer run with `giab history --pin`"
                checks.append(check(f"It can be compared with {baseline.name}", False, cure))
                continue
            more, account = baseline_checks(judged, waivers.applied(baseline.result), baseline.name, required.limits)
            checks += more
            accounts.append(account)
        return checks, accounts

    def _pin_of_another_kind(self, name: str) -> Iterator[Check]:
        """A call set that has gained or lost its benchmark would otherwise start afresh, whatever was pinned."""
        pin, has_benchmark = self._history.pinned(), name not in self._found.described
        if (
            pin
            and self._suite.requirements[name].baseline
            and self._history.had_benchmark(pin, name) is (not has_benchmark)
        ):
            cure = f"it had {'no' if has_benchmark else 'a'} benchmark then; pin a newer run with `giab history --pin`"
            yield check(f"It can be compared with pinned run {pin}", False, cure)

    def _checks_without_benchmark(self, name: str) -> list[Check]:
        described, steps = self._found.described[name], self._found.steps
        if errors := [
            error for step in (earlier_step(name), family_step(name)) if step in steps and (error := steps[step].error)
        ]:
            return [check(_CHECKABLE, False, errors[0])]
        if earlier_step(name) not in steps and self._history.last_finished() is not None:
            self._found.notices.append(f"{name} was not checked against earlier calls: no run that passed has them.")
        calls = int(sum(described.figures[f"{kind}.count"] or 0 for kind in SMALL_TYPES))
        rules = (figure_check(rule, described.figures) for rule in self._suite.requirements[name].rules)
        return [check("There is something to score", calls > 0, f"{calls:,} calls"), *rules, *described.checks]

    def _pool_checks(self, pool: Pool) -> _Checked:
        """A pool that lacks a call set has no scores: the sum of the rest could pass where the whole would not."""
        whole = "All its call sets were scored"
        names = [call_set.name for call_set in pool.call_sets]
        if unscored := [name for name in names if name not in self._found.results | self._found.described]:
            return [check(whole, False, f"not {listing(unscored)}")], []
        required = self._suite.requirements[pool.name]
        of_replicates = [
            one
            for first, second in pool.replicate_pairs
            for one in self._concordance_checks(first.name, second.name, required.min_concordance)
        ]
        if (result := self._found.pooled.get(pool.name)) is None:  # they have no benchmark
            return of_replicates, []
        checks = [check(whole, True, f"{listing(names)}; together, {_scores_text(result)}")]
        judged = pooled([self._judged[name] for name in names])
        checks += own_checks(judged, required.rules, [], None, required.limits.filter) + of_replicates
        for against, baselines in self._pool_baselines(pool) if required.baseline else ():
            comparable = [
                (one.sample, self._judged[one.name], self._waivers[one.name].applied(old.result))
                for one, old in baselines.items()
                if difference(self._found.results[one.name], old.result) is None
            ]
            if len(comparable) > 1:  # one alone has been tested already
                checks += pooled_checks(comparable, against, required.limits)
        return checks, []

    def _pool_baselines(self, pool: Pool) -> Iterator[tuple[str, dict[SuiteCallSet, Baseline]]]:
        """Those of its call sets, with a name for them together. So a pool needs no history of its own."""
        held = {one: self._baselines[one.name] for one in pool.call_sets if one.name in self._baselines}
        if any(baselines.last for baselines in held.values()):
            latest = {one: baselines.each[0] for one, baselines in held.items() if baselines.each}
            yield _common_name(list(latest.values())), latest
        if pinned := {one: baselines.pinned for one, baselines in held.items() if baselines.pinned}:
            yield _common_name(list(pinned.values())), pinned

    def _concordance_checks(self, first: str, second: str, minimum: dict[str, float]) -> Iterator[Check]:
        compared = f"{first} could be compared with {second}"
        if error := self._found.steps[concordance_step(first, second)].error:
            yield check(compared, False, error)
            return
        rows = {row["type"]: row for row in self._found.concordance if (row["first"], row["second"]) == (first, second)}
        shares = ", ".join(f"{kind} {percent(row['concordance'], _DECIMALS)}" for kind, row in rows.items())
        yield check(compared, True, f"concordance: {shares}")
        for kind, least in minimum.items():
            value = rows[kind]["concordance"]
            name = f"{kind} concordance of {first} and {second} >= {least}"
            yield check(name, value is not None and value >= least, _concordance_text(rows[kind]), value=value)

    def _account_for_those_gone(self) -> None:
        found = self._found
        pin = self._history.pinned()
        pinned_and_gone = gone_since(pin, self._suite, self._history)
        for name in pinned_and_gone:
            cause = f"pinned run {pin} has {name}, and the suite does not"
            cure = f"if it was renamed, use {RENAME}; if it was dropped, pin a run that lacks it"
            failure = check("It is still in the suite", False, f"{cause}; {cure}")
            found.verdicts[name] = verdict_of(name, [failure], [], self._provenance).document
            found.problems.append(cause)
        last = self._history.last_finished()
        for name in gone_since(last, self._suite, self._history):
            if name not in pinned_and_gone:
                found.notices.append(f"{name} was in run {last}, and is no longer in the suite.")


def _common_name(baselines: Sequence[Baseline]) -> str:
    names = {baseline.name for baseline in baselines}
    return names.pop() if len(names) == 1 else "each call set's last passing run"


def _scores_text(result: Comparison) -> str:
    rows = {kind: summary_row(result, kind) for kind in scored_types(result)}
    return ", ".join(
        f"{kind} {metric.lower()} {percent(row[f'METRIC.{metric}'], _DECIMALS)}"
        for kind, row in rows.items()
        for metric in ("Recall", "Precision")
    )


def _concordance_text(row: dict[str, Any]) -> str:
    if row["concordance"] is None:
        return "it is undefined, as neither has such a call"
    apart = f"{row['only_first']:,} calls only in the first, {row['only_second']:,} only in the second"
    return f"it is {percent(row['concordance'], _DECIMALS)}; {apart}"
