"""The checks that need no baseline."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from giab.errors import PathLike, listing
from giab.pages.console import counted
from reports.gating.checks import Check, check
from reports.gating.rules import Rule
from reports.gating.waivers import Waivers
from reports.results.comparison import Comparison, scored_types, summary_row
from reports.results.input_files import InputStates

_MOST_STRATA_NAMED = 10


def not_empty_check(result: Comparison, filter_name: str) -> Check:
    rows = [summary_row(result, kind, filter_name) for kind in scored_types(result)]
    truth = sum(row["TRUTH.TOTAL"] for row in rows)
    calls = sum(row["QUERY.TP"] + row["QUERY.FP"] for row in rows)
    return check(
        "There is something to score", bool(truth and calls), f"{calls:,} calls against {truth:,} truth variants"
    )


def input_checks(states: InputStates) -> Iterator[Check]:
    """None if no input is within reach."""
    faults = [f"{name} has changed" for name in states.changed] + [f"{name} is gone" for name in states.gone]
    if faults or states.unchanged:
        stale = f"{listing(faults)} since the comparison; run it again"
        detail = stale if faults else f"{counted(len(states.unchanged), 'file')} unchanged"
        yield check("The result is of today's files", not faults, detail)


def shown(value: float | None, limit: float) -> str:
    """Rounded, unless it would then look equal to a limit that it differs from."""
    if value is None:
        return "undefined"
    rounded = f"{value:,}" if isinstance(value, int) else f"{value:.6g}"
    return repr(value) if value != limit and rounded == f"{limit:.6g}" else rounded


def rule_check(result: Comparison, rule: Rule) -> Check:
    if (by_stratum := rule.values_by_stratum(result)) is None:
        value = rule.value(result)
        return check(rule.text, rule.holds(value), f"it is {shown(value, rule.limit)}", value=value, judges=rule.types)
    values, empty = by_stratum
    broken = [f"{name} ({shown(value, rule.limit)})" for name, value in values.items() if not rule.holds(value)]
    detail = f"it holds in all {len(values):,} strata"
    if broken or not values:
        detail = f"it fails in {len(broken):,} of {len(values):,} strata: {listing(broken, _MOST_STRATA_NAMED)}"
    if empty:
        nothing = "the truth has no such variant in"
        detail = (
            f"{detail}; {nothing} another {len(empty):,}" if values else f"it is undefined, as {nothing} any of them"
        )
    return check(rule.text, bool(values) and not broken, detail, values=values, judges=rule.types)


def _must_find_check(
    result: Comparison, variants: PathLike, reference: PathLike | None, filter_name: str, waivers: Waivers
) -> Check:
    from reports.gating.must_find import search_for

    search = search_for(result, variants, reference, filter_name, waivers)
    detail = f"{len(search.missed):,} of {search.listed:,} missed"
    if search.waived:
        detail += f", besides {search.waived:,} waived"
    if search.unusable:
        detail += f", and {search.unusable:,} cannot be looked for"
    passed = not search.missed and not search.unusable
    return check(f"Every variant of {Path(variants).name} is found", passed, detail, variants=search.missed)


def own_checks(
    result: Comparison,
    rules: Sequence[Rule],
    must_find: Sequence[PathLike],
    reference: PathLike | None,
    filter_name: str,
    waivers: Waivers | None = None,
) -> list[Check]:
    """The waivers must already have been applied to `result`."""
    return [
        not_empty_check(result, filter_name),
        *(rule_check(result, rule) for rule in rules),
        *(_must_find_check(result, one, reference, filter_name, waivers or Waivers()) for one in must_find),
    ]
