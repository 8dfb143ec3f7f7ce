"""The checks of a result against its baseline."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from giab.genome.variant_types import SV
from giab.pages.render import percent
from reports.gating.changes import MOST_LISTED, ErrorChanges
from reports.gating.checks import Check, check
from reports.gating.findings.run import findings_by_kind
from reports.gating.findings.stretches import false_calls_of_repairs
from reports.gating.limits import Limits
from reports.gating.paired_test import TESTS_OF_THE_WHOLE, paired_tests, pooled_tests, with_losses_marked
from reports.gating.structural import StructuralChanges, loci_check, structural_tests
from reports.matching.settings import Tolerances
from reports.results.comparison import Comparison, has_reference, scored_types
from reports.results.fingerprint import loci_catalogue

_CLAIMS = {
    "individual": "It is the same individual as in",
    "stretches": "Every stretch of the genome holds against",
    "classes": "Every class of variant holds against",
    "structural": "Every class of structural variant holds against",
    "one-sided": "No loss is one-sided against",
}
_MOST_FINDINGS = 10  # of one kind


def _test_checks(tests: Sequence[dict[str, Any]], against: str, alpha: float) -> Iterator[Check]:
    for test in tests:
        where = "" if test["stratum"] == "*" else f" in {test['stratum']}"
        gained, shed = ("lost", "found") if test["metric"] == "recall" else ("newly false", "no longer false")
        values = f"{percent(test['baseline'], 3)} to {percent(test['value'], 3)}"
        values = "undefined in both" if test["baseline"] is None and test["value"] is None else values
        detail = f"{values}; {test['gained']:,} {gained}, {test['shed']:,} {shed}; p = {test['adjusted_p']:.2g}"
        if test["is_loss"] and test["adjusted_p"] > alpha:
            detail += ", but it has become undefined" if test["value"] is None else ", but so large a drop always fails"
        name = f"{test['type']} {test['metric']}{where} holds against {against}"
        yield check(name, not test["is_loss"], detail, judges=[test["type"]])


def finding_checks(findings: dict[str, list[str]], against: str) -> Iterator[Check]:
    for kind, texts in findings.items():
        more = [f"and {len(texts) - _MOST_FINDINGS:,} more"] * (len(texts) > _MOST_FINDINGS)
        detail = "; ".join(texts[:_MOST_FINDINGS] + more) or "no finding"
        yield check(f"{_CLAIMS[kind]} {against}", not texts, detail, findings=texts)


def _count_checks(listed: dict[str, Any], against: str, limits: Limits) -> Iterator[Check]:
    lost = listed["newly_lost"]["count"]
    false = listed["newly_false"]["count"]
    if limits.strict:
        yield check(f"No variant is lost against {against}", not lost, f"{lost:,} lost")
    if (most := limits.max_newly_lost) is not None:
        yield check(f"At most {most:,} newly lost against {against}", lost <= most, f"{lost:,} lost")
    if (most := limits.max_newly_false) is not None:
        yield check(f"At most {most:,} newly false against {against}", false <= most, f"{false:,} newly false")


def _small_variant_checks(
    every_change: ErrorChanges, against: str, limits: Limits
) -> tuple[list[Check], dict[str, Any]]:
    changes = every_change.without(false_calls_of_repairs(every_change))
    tests = sorted(paired_tests(changes), key=lambda test: test["stratum"] != "*")
    families = [tests] if limits.by_stratum else [tests[:TESTS_OF_THE_WHOLE], tests[TESTS_OF_THE_WHOLE:]]
    tests = [test for family in families for test in with_losses_marked(family, limits)]
    of_the_whole = tests[:TESTS_OF_THE_WHOLE]
    of_strata = tests[TESTS_OF_THE_WHOLE:]
    checks = list(_test_checks(of_the_whole, against, limits.alpha))
    if limits.by_stratum:
        losses = list(_test_checks([test for test in of_strata if test["is_loss"]], against, limits.alpha))
        checks += losses or [
            check(f"Every stratum holds against {against}", True, f"{len(of_strata)} tests of a change")
        ]
    is_diffuse = any(test["is_loss"] for test in of_the_whole)
    checks += finding_checks(findings_by_kind(changes, limits, is_diffuse), against)
    strata = sorted(
        (test for test in of_strata if test["gained"] > test["shed"]),
        key=lambda test: (test["p"], test["shed"] - test["gained"]),
    )
    return checks, {"tests": of_the_whole, "strata": strata}


def _have_structural(result: Comparison, baseline: Comparison) -> bool:
    return "structural" in result.document.keys() & baseline.document.keys() and SV in scored_types(
        result
    ) + scored_types(baseline)


def _with_structural(listed: dict[str, Any], changes: StructuralChanges, small: ErrorChanges) -> dict[str, Any]:
    """An indel of 50 bases or more may be in both lists, and is counted once."""
    joined = {}
    for name, variants in changes.listed().items():
        rows = (small.shed if name == "fixed" else small.gained).rows
        rows = rows[np.abs(rows.growth()) >= Tolerances.min_call_size]
        known = set(zip(rows.contig.tolist(), rows.position.tolist(), rows.is_false.tolist(), strict=True))
        more = [one for one in variants if (one["contig"], one["position"], one["error"] == "false") not in known]
        joined[name] = {
            "count": listed[name]["count"] + len(more),
            "variants": (more + listed[name]["variants"])[:MOST_LISTED],
        }
    return joined


def baseline_checks(
    result: Comparison, baseline: Comparison, against: str, limits: Limits
) -> tuple[list[Check], dict[str, Any]]:
    """The checks, and the account of what changed. The two results must be comparable."""
    small = ErrorChanges.between(result, baseline, limits.filter)
    checks, account = (
        _small_variant_checks(small, against, limits) if has_reference(result) else ([], {"tests": [], "strata": []})
    )
    listed, lacks = small.listed(), []
    if _have_structural(result, baseline):
        changes = StructuralChanges.between(result, baseline, limits.filter)
        tests = with_losses_marked(structural_tests([[changes]]), limits)
        checks += [
            *_test_checks(tests, against, limits.alpha),
            *finding_checks({"structural": changes.findings(limits)}, against),
        ]
        account["tests"] += tests
        listed = _with_structural(listed, changes, small)
    elif SV in scored_types(result):
        lacks.append("scores of structural variants")
    if catalogue := loci_catalogue(result.document):
        if catalogue == loci_catalogue(baseline.document):
            checks.append(loci_check(result, baseline, against, limits))
        else:
            lacks.append("grades of these loci")
    checks += _count_checks(listed, against, limits)
    return checks, {"name": against, **account, **listed, "lacks": lacks}


def pooled_checks(pairs: Sequence[tuple[str, Comparison, Comparison]], against: str, limits: Limits) -> list[Check]:
    """The paired test over several call sets, for a loss too slight to show in any one.

    Each pair is a sample's name, a result and its baseline.
    """
    by_sample: dict[str, list[ErrorChanges]] = {}
    structural: dict[str, list[StructuralChanges]] = {}
    for sample, result, baseline in pairs:
        changes = ErrorChanges.between(result, baseline, limits.filter)
        by_sample.setdefault(sample, []).append(changes.without(false_calls_of_repairs(changes)))
        if _have_structural(result, baseline):
            structural.setdefault(sample, []).append(StructuralChanges.between(result, baseline, limits.filter))
    families = [
        pooled_tests(list(by_sample.values())),
        *([structural_tests(list(structural.values()))] if structural else []),
    ]
    return [one for tests in families for one in _test_checks(with_losses_marked(tests, limits), against, limits.alpha)]
