"""`giab gate`: rules and a baseline, checked against a comparison result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from giab.errors import InputError, PathLike, listing
from giab.files.documents import Provenance, blaming_edits, sealed
from giab.files.pipes import takes_pipes
from reports.gating.baseline import baseline_checks
from reports.gating.checks import Check, check
from reports.gating.limits import Limits
from reports.gating.own_checks import input_checks, own_checks
from reports.gating.rules import Rule, read_rules
from reports.gating.waivers import Waivers, read_waivers
from reports.results.comparison import Comparison, as_result
from reports.results.fingerprint import difference
from reports.results.input_files import at_home, input_states
from reports.results.suspicions import suspicions
from reports.results.unjudged import unjudged_types
from reports.results.verdict import FORMAT, FORMAT_VERSION, Verdict


@takes_pipes
def gate(
    result: Comparison | PathLike,
    *,
    require: str | Sequence[str] = (),
    rules: PathLike | None = None,
    baseline: Comparison | PathLike | None = None,
    must_find: PathLike | None = None,
    waivers: PathLike | None = None,
    strict: bool = False,
    by_stratum: bool = False,
    max_newly_lost: int | None = None,
    max_newly_false: int | None = None,
    tolerance: float | None = None,
    alpha: float = Limits.alpha,
    skip: str | Sequence[str] = (),
    filter: str = "PASS",
    reference: PathLike | None = None,
) -> Verdict:
    """Check a result of `compare`. The arguments are the options of `giab gate`.

    A gate that fails is a `Verdict` that is false. One that cannot be checked raises `InputError`.
    """
    limits = Limits(strict, by_stratum, tolerance, alpha, filter, max_newly_lost, max_newly_false, _listed(skip))
    parsed = [Rule.parse(text, filter) for text in _listed(require)]
    parsed += [] if rules is None else read_rules(rules, filter)
    if baseline is None and (strict or by_stratum):
        raise InputError("--strict and --by-stratum compare with a baseline; add --baseline")
    if baseline is None and (max_newly_lost, max_newly_false) != (None, None):
        raise InputError("--max-newly-lost and --max-newly-false compare with a baseline; add --baseline")
    accepted = Waivers(read_waivers(waivers) if waivers else [])
    documents = [path for path in (result, baseline) if path is not None and not isinstance(path, Comparison)]
    current = at_home(as_result(result), result)
    earlier = None if baseline is None else at_home(as_result(baseline), baseline)
    with blaming_edits(documents):
        judged = accepted.applied(current, filter)
        checks = own_checks(judged, parsed, [must_find] if must_find else [], reference, filter, accepted)
        accounts = []
        if earlier is not None:
            if (differs := difference(current, earlier)) is not None:
                place = "the baseline" if isinstance(baseline, Comparison) else baseline
                raise InputError(f"{place}: scored with {differs}; score the old calls again, as the new ones were")
            more, account = baseline_checks(judged, accepted.applied(earlier), "the baseline", limits)
            checks += more
            accounts.append(account)
        if len(checks) == 1 and checks[0]["passed"]:
            raise InputError("nothing to check; give --require, --rules, --baseline or --must-find")
        notices = []
        if current.is_loaded and "inputs" not in limits.skip:
            states = input_states(current.document, current.folder)
            checks += input_checks(states)
            if states.out_of_reach:
                notices.append(f"not here, so not checked for changes: {listing(states.out_of_reach)}")
        provenance = Provenance.of([*documents, rules, must_find, waivers])
        name = str(current.document["files"]["query"])
        return verdict_of(name, checks, accounts, provenance, current, accepted, notices)


def _listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def verdict_of(
    name: str,
    checks: list[Check],
    baselines: list[dict[str, Any]],
    provenance: Provenance,
    result: Comparison | None = None,
    waivers: Waivers | None = None,
    notices: Sequence[str] = (),
) -> Verdict:
    """`result` is the one that was judged, if there is just one."""
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "name": name,
        "result": result and result.document.get("checksum"),
        "passed": all(one["passed"] for one in checks),
        "checks": checks,
        "unjudged": unjudged_types(checks, result) if result else [],
        "baselines": baselines,
        "waivers": waivers.as_json() if waivers else [],
        "notices": [*(suspicions(result) if result else []), *notices],
        "provenance": provenance.as_json(),
    }
    return Verdict(sealed(document))


def unchecked_verdict(name: str, error: str) -> Verdict:
    """What takes the place of an earlier verdict when the gate cannot run."""
    return verdict_of(name, [check("It could be checked", False, error)], [], Provenance.of())
