"""`giab gate`: rules and a baseline, checked against a comparison result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giab.errors import InputError, PathLike
from giab.files.documents import Provenance, blaming_edits, sealed
from giab.pages.render import percent
from reports.gating.regression import TESTS_OF_THE_WHOLE, TYPES, ErrorChanges, paired_tests, with_losses_marked
from reports.gating.rules import Rule, read_rules
from reports.results.comparison import Comparison, as_result, summary_row
from reports.results.fingerprint import difference
from reports.results.verdict import FORMAT, FORMAT_VERSION, Verdict
from reports.scoring.metrics import FILTERS

Check = dict[str, Any]
_HIGHEST_ALPHA = 0.5


@dataclass(frozen=True)
class Limits:
    """What counts as a loss against a baseline."""

    strict: bool = False
    by_stratum: bool = False
    tolerance: float = 0.0001
    alpha: float = 0.01
    filter: str = "PASS"

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance < 1:
            raise InputError(f"tolerance is {self.tolerance}; give a drop from 0 up to 1, such as 0.001")
        if not 0 < self.alpha <= _HIGHEST_ALPHA:
            raise InputError(
                f"alpha is {self.alpha}; give a chance of a false alarm above 0 and up to {_HIGHEST_ALPHA}"
            )
        if self.filter not in FILTERS:
            raise InputError(f"filter is {self.filter!r}; choose PASS or ALL")


def gate(
    result: Comparison | PathLike,
    *,
    require: str | Sequence[str] = (),
    rules: PathLike | None = None,
    baseline: Comparison | PathLike | None = None,
    must_find: PathLike | None = None,
    strict: bool = False,
    by_stratum: bool = False,
    tolerance: float = Limits.tolerance,
    alpha: float = Limits.alpha,
    filter: str = "PASS",
    reference: PathLike | None = None,
) -> Verdict:
    """Check a result of `compare`. The arguments are the options of `giab gate`.

    A gate that fails is a `Verdict` that is false. One that cannot be checked raises `InputError`.
    """
    limits = Limits(strict, by_stratum, tolerance, alpha, filter)
    parsed = [Rule.parse(text, filter) for text in ([require] if isinstance(require, str) else require)]
    parsed += [] if rules is None else read_rules(rules, filter)
    if baseline is None and (strict or by_stratum):
        raise InputError("--strict and --by-stratum compare with a baseline; add --baseline")
    documents = [path for path in (result, baseline) if path is not None and not isinstance(path, Comparison)]
    current = as_result(result)
    earlier = None if baseline is None else as_result(baseline)
    with blaming_edits(documents):
        checks = own_checks(current, parsed, [must_find] if must_find else [], reference, filter)
        accounts = []
        if earlier is not None:
            if (differs := difference(current, earlier)) is not None:
                place = "the baseline" if isinstance(baseline, Comparison) else baseline
                raise InputError(f"{place}: scored with {differs}; score the old calls again, as the new ones were")
            more, account = baseline_checks(current, earlier, "the baseline", limits)
            checks += more
            accounts.append(account)
        if len(checks) == 1 and checks[0]["passed"]:
            raise InputError("nothing to check; give --require, --rules, --baseline or --must-find")
        provenance = Provenance.of([*documents, rules, must_find])
        return verdict_of(str(current.document["files"]["query"]), checks, accounts, provenance)


def verdict_of(name: str, checks: list[Check], baselines: list[dict[str, Any]], provenance: Provenance) -> Verdict:
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "name": name,
        "passed": all(one["passed"] for one in checks),
        "checks": checks,
        "baselines": baselines,
        "provenance": provenance.as_json(),
    }
    return Verdict(sealed(document))


def check(name: str, passed: bool, detail: str, **more: Any) -> Check:
    return {"name": name, "passed": passed, "detail": detail, **more}


def own_checks(
    result: Comparison,
    rules: Sequence[Rule],
    must_find: Sequence[PathLike],
    reference: PathLike | None,
    filter_name: str,
) -> list[Check]:
    """Those that need no baseline."""
    return [
        _not_empty_check(result, filter_name),
        *(_rule_check(result, rule) for rule in rules),
        *(_must_find_check(result, variants, reference, filter_name) for variants in must_find),
    ]


def _not_empty_check(result: Comparison, filter_name: str) -> Check:
    rows = [summary_row(result, kind, filter_name) for kind in TYPES]
    truth = sum(row["TRUTH.TOTAL"] for row in rows)
    calls = sum(row["QUERY.TP"] + row["QUERY.FP"] for row in rows)
    return check(
        "There is something to score", bool(truth and calls), f"{calls:,} calls against {truth:,} truth variants"
    )


def _rule_check(result: Comparison, rule: Rule) -> Check:
    value = rule.value(result)
    return check(rule.text, rule.holds(value), f"it is {_shown(value, rule.limit)}", value=value)


def _shown(value: float | None, limit: float) -> str:
    """Rounded, unless it would then look equal to a limit that it differs from."""
    if value is None:
        return "undefined"
    rounded = f"{value:,}" if isinstance(value, int) else f"{value:.6g}"
    return repr(value) if value != limit and rounded == f"{limit:.6g}" else rounded


def _must_find_check(result: Comparison, variants: PathLike, reference: PathLike | None, filter_name: str) -> Check:
    from reports.gating.must_find import unfound

    total, unusable, missed = unfound(result, variants, reference, filter_name)
    detail = f"{len(missed):,} of {total:,} missed"
    if unusable:
        detail += f", and {unusable:,} cannot be looked for"
    passed = not missed and not unusable
    return check(f"Every variant of {Path(variants).name} is found", passed, detail, variants=missed)


def _test_checks(tests: Sequence[dict[str, Any]], against: str) -> Iterator[Check]:
    for test in tests:
        where = "" if test["stratum"] == "*" else f" in {test['stratum']}"
        gained, shed = ("lost", "found") if test["metric"] == "recall" else ("newly false", "no longer false")
        values = f"{percent(test['baseline'], 3)} to {percent(test['value'], 3)}"
        detail = f"{values}; {test['gained']:,} {gained}, {test['shed']:,} {shed}; p = {test['adjusted_p']:.2g}"
        yield check(f"{test['type']} {test['metric']}{where} holds against {against}", not test["is_loss"], detail)


def baseline_checks(
    result: Comparison, baseline: Comparison, against: str, limits: Limits
) -> tuple[list[Check], dict[str, Any]]:
    """The checks, and the account of what changed. The two results must be comparable."""
    changes = ErrorChanges.between(result, baseline, limits.filter)
    tests = sorted(paired_tests(result, baseline, changes), key=lambda test: test["stratum"] != "*")
    families = [tests] if limits.by_stratum else [tests[:TESTS_OF_THE_WHOLE], tests[TESTS_OF_THE_WHOLE:]]
    tests = [test for family in families for test in with_losses_marked(family, limits.alpha, limits.tolerance)]
    of_the_whole = tests[:TESTS_OF_THE_WHOLE]
    of_strata = tests[TESTS_OF_THE_WHOLE:]
    checks = list(_test_checks(of_the_whole, against))
    listed = changes.listed()
    if limits.by_stratum:
        losses = list(_test_checks([test for test in of_strata if test["is_loss"]], against))
        checks += losses or [
            check(f"Every stratum holds against {against}", True, f"{len(of_strata)} tests of a change")
        ]
    if limits.strict:
        lost = listed["newly_lost"]["count"]
        checks.append(check(f"No variant is lost against {against}", not lost, f"{lost:,} lost"))
    strata = sorted(
        (test for test in of_strata if test["gained"] > test["shed"]),
        key=lambda test: (test["p"], test["shed"] - test["gained"]),
    )
    return checks, {"name": against, "tests": of_the_whole, "strata": strata, **listed}
