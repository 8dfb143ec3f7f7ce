"""The checks of a call set against its own earlier calls, where no truth says which are right.

Two runs differ by chance in both directions. So the calls that only today's run has are the yardstick for those that
only the earlier one has, as mended errors are for new ones against a benchmark.
"""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from giab.columns.arrays import Ints
from giab.genome.variant_types import INDEL, NOUNS, SMALL_TYPES, SNP, SV
from giab.pages.console import counted
from reports.agreement.result import Concordance
from reports.gating.baseline import finding_checks
from reports.gating.changes import ErrorChanges
from reports.gating.checks import Check, check
from reports.gating.findings.run import findings_by_kind
from reports.gating.limits import Limits
from reports.gating.paired_test import sign_test, with_losses_marked
from reports.matching.outcomes import PASS, Outcome
from reports.matching.records import Zygosity
from reports.results.comparison import Comparison
from reports.results.error_list import ErrorList
from reports.results.suspicions import individual_of
from reports.results.tables import rows_of
from reports.results.truth_layout import FEWEST_ON_AN_EMPTIED_CONTIG

# An assumption. The marginal calls that come and go with a library's depth are many more than a benchmark's errors.
_TOLERANCE = 0.01


def _changes(scores: Comparison) -> ErrorChanges:
    """A genotype that changed is a loss if it was heterozygous, and a gain if it now is."""
    listed = ErrorList.of(scores).under("PASS")
    rows = listed.rows
    counts = (rows.causes[:, PASS] != Outcome.WRONG_GENOTYPE) | (rows.zygosity() == Zygosity.het)
    lost, new = rows[counts & ~rows.is_false], rows[counts & rows.is_false]
    new = replace(new, is_false=np.zeros(len(new), bool))
    sides = replace(listed, rows=lost), replace(listed, rows=new)
    return ErrorChanges(
        scores, scores, "PASS", (lost, new), rows[~rows.is_false], *sides, np.arange(len(lost) + len(new))
    )


def _net_loss_tests(changes: ErrorChanges, agreed: Concordance) -> Iterator[dict[str, Any]]:
    """Calls and genotypes are tested separately, or new heterozygotes would make up for lost calls."""

    def test_of(name: str, sign: Ints, cluster: Ints, earlier: int) -> dict[str, Any]:
        kept = 1 - int(sign.sum()) / max(earlier, 1)
        return sign_test(sign, cluster) | {"name": name, "stratum": "*", "baseline": 1, "value": kept}

    is_of_genotype = changes.rows.causes[:, PASS] == Outcome.WRONG_GENOTYPE
    for kind in SMALL_TYPES:
        for what, is_tested in (("calls", ~is_of_genotype), ("heterozygotes", is_of_genotype)):
            rows = is_tested & (changes.rows.is_snp == (kind == SNP))
            earlier = changes.truth_by_type[kind]
            yield test_of(f"{NOUNS[kind]} {what}", changes.sign[rows], changes.cluster[rows], earlier)
    for row in rows_of(agreed.document["counts"]):
        if (row["Subset"], row["Type"]) == ("*", SV):
            sign = np.repeat([1, -1], [row["only_A"], row["only_B"]])
            yield test_of("SV calls", sign, np.arange(len(sign)), row["shared_A"] + row["genotype_A"] + row["only_A"])


def _net_loss_checks(changes: ErrorChanges, agreed: Concordance, against: str, limits: Limits) -> Iterator[Check]:
    tolerance = _TOLERANCE if limits.tolerance is None else limits.tolerance
    for test in with_losses_marked(list(_net_loss_tests(changes, agreed)), replace(limits, tolerance=tolerance)):
        detail = f"{test['gained']:,} lost, {test['shed']:,} new; p = {test['adjusted_p']:.2g}"
        yield check(f"The {test['name']} hold against {against}", not test["is_loss"], detail, judges=[])


def _lost_structural(agreed: Concordance) -> int:
    """Less those that are among the indels too."""
    with agreed.discordant.open(newline="", errors="replace") as file:
        lost = [row for row in csv.DictReader(file, delimiter="\t") if row["difference"] == "only_A"]
    indels = {(row["contig"], row["position"]) for row in lost if row["type"] == INDEL}
    return sum(row["type"] == SV and (row["contig"], row["position"]) not in indels for row in lost)


def _emptied_strata(agreed: Concordance) -> Iterator[str]:
    lost, left = dict[str, int](), dict[str, int]()
    for row in rows_of(agreed.document["counts"]):
        name = row["Subset"]
        lost[name] = lost.get(name, 0) + row["only_A"]
        left[name] = left.get(name, 0) + row["shared_B"] + row["genotype_B"] + row["only_B"]
    for name, count in lost.items():
        if name != "*" and count >= FEWEST_ON_AN_EMPTIED_CONTIG and not left[name]:
            yield f"no calls in {name}: {counted(count, 'variant')} lost"


def earlier_call_checks(agreed: Concordance, scores: Comparison, against: str, limits: Limits) -> list[Check]:
    """A is the earlier calls, and `scores` have them as their truth."""
    changes = _changes(scores)
    only_stretches = replace(limits, skip=(*limits.skip, "individual", "classes", "one-sided"))
    findings = findings_by_kind(changes, only_stretches, is_diffuse=False)
    if "stretches" in findings:
        findings["stretches"] += _emptied_strata(agreed)
    if "individual" not in limits.skip:
        findings["individual"] = list(filter(None, [individual_of(scores)]))
    checks = [*_net_loss_checks(changes, agreed, against, limits), *finding_checks(findings, against)]
    if (most := 0 if limits.strict else limits.max_newly_lost) is not None:
        lost = len(changes.missed_now) + _lost_structural(agreed)
        checks.append(check(f"At most {most:,} newly lost against {against}", lost <= most, f"{lost:,} lost"))
    return checks
