"""The figures of a call set that has no benchmark, and the rules on them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from giab.errors import InputError
from giab.files.config import suggestion
from giab.genome.variant_types import SMALL_TYPES
from reports.gating.checks import Check, check
from reports.gating.limits import Limits
from reports.gating.own_checks import shown
from reports.gating.rules import Rule, check_limit, split_rule
from reports.page.figure_kinds import FIGURES
from reports.results.tables import rows_of

Figures = dict[str, float | None]


def parse_figure_rule(text: str) -> Rule:
    name, operator, limit = split_rule(text)
    known = {figure.lower(): figure for figure in FIGURES}
    if (figure := known.get(name.lower()) or known.get(f"snp.{name.lower()}")) is None:
        raise InputError(
            f"rule {text!r}: a sample with no benchmark has no {name}; {suggestion(name, FIGURES)} "
            "Or let the gate choose the other samples, with sample = [...]"
        )
    check_limit(text, figure, limit, FIGURES[figure].is_share)
    return Rule(text.strip(), figure, {}, operator, limit, "figures")


def figure_check(rule: Rule, figures: Figures) -> Check:
    if rule.metric not in figures:  # only a concordance may be lacking, and only until there is an earlier run
        return check(rule.text, True, "not checked, as there are no earlier calls to compare with")
    value = figures[rule.metric]
    return check(rule.text, rule.holds(value), f"it is {shown(value, rule.limit)}", value=value)


def of_statistics(stats: Mapping[str, Any]) -> Figures:
    own = (stats["samples"] or [stats["calls"]])[0]
    return {
        "SNP.count": own["snps"],
        "INDEL.count": own["insertions"] + own["deletions"] + own["complex"],
        "het_hom": own.get("het_hom_ratio"),
        **{f"SNP.{name}": own[name] for name in ("ti_tv", "ti_tv_fdr", "pnrh", "pnrh_fdp")},
    }


def of_concordance(document: Mapping[str, Any]) -> Figures:
    rows = [row for row in rows_of(document["counts"]) if row["Subset"] == "*" and row["Type"] in SMALL_TYPES]
    return {f"{row['Type']}.concordance": row["concordance"] for row in rows}


def of_inheritance(document: Mapping[str, Any], child: str, limits: Limits) -> tuple[Figures, list[Check]]:
    name = "The pedigree fits the calls"
    rows = (
        row for row in rows_of(document["counts"]) if (row["Child"], row["Subset"], row["Type"]) == (child, "*", "*")
    )
    whole = next(rows, {})
    figures = {f"mendel.{key}": whole.get(key) for key in ("rate", "violations", "de_novo")}
    if not whole:
        return figures, [check(name, False, f"it does not list {child} as the child of a parent who has calls")]
    doubts, checked = document["doubts"][child], f"{whole['sites']:,} sites"
    trio = next(one for one in document["trios"] if one["child"] == child)
    if lacking := [role for role in ("father", "mother") if not trio[role]]:
        figures["mendel.de_novo"] = None  # only both parents can show that a variant is new
        checked += f", with no calls of the {lacking[0]}"
    fits = check(name, not doubts, " ".join(doubts) or checked, judges=[])
    return figures, [] if "individual" in limits.skip else [fits]
