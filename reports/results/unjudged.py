"""What a verdict did not judge. A call set with no criteria passes too, on little more than having been scored."""

from collections.abc import Iterable, Sequence
from typing import Any

from giab.genome.variant_types import VARIANT_TYPES
from reports.results.comparison import Comparison, scored_types, summary_row

Document = dict[str, Any]
_KEYS_OF_A_CRITERION = {"judges", "value", "values", "variants"}  # in a check; those of version 0.2 lack the first


def has_criteria(verdict: Document) -> bool:
    return bool(verdict["baselines"]) or any(one.keys() & _KEYS_OF_A_CRITERION for one in verdict["checks"])


def unjudged_types(checks: Sequence[Document], result: Comparison) -> list[str]:
    """Those that the truth or the calls have, and that no check holds to a rule or to a baseline."""
    judged = {kind for one in checks for kind in one.get("judges", ())}
    rows = {kind: summary_row(result, kind) for kind in scored_types(result) if kind not in judged}
    return [kind for kind, row in rows.items() if row["TRUTH.TOTAL"] or row["QUERY.FP"]]


def _left_out(verdicts: Sequence[Document]) -> tuple[str, ...] | None:
    """The types that none of a call set's verdicts judged; None if they judged nothing."""
    if any(has_criteria(one) or not one["passed"] for one in verdicts):  # a failure cannot mislead
        return tuple(kind for kind in VARIANT_TYPES if all(kind in one.get("unjudged", ()) for one in verdicts))
    return None


def unjudged_sentence(verdicts: Iterable[tuple[str, Document]], call_sets: Iterable[str] = ()) -> str:
    """To stand beside the verdicts, each given with its call set's name; empty if they cover everything.

    >>> unjudged_sentence([("a", {"baselines": [], "checks": [{"value": 1}], "unjudged": ["INDEL"]})], ["a", "b", "c"])
    'No criteria were applied to b, c, nor to the indels of a.'
    """
    by_name: dict[str, list[Document]] = {name: [] for name in call_sets}
    for name, verdict in verdicts:
        by_name.setdefault(name, []).append(verdict)
    names: dict[tuple[str, ...] | None, list[str]] = {None: []}
    for name, own in by_name.items():
        names.setdefault(_left_out(own), []).append(name)
    parts = [
        (f"the {' and '.join(VARIANT_TYPES[kind].plural for kind in kinds)} of " if kinds else "") + ", ".join(own)
        for kinds, own in names.items()
        if own and kinds != ()
    ]
    return f"No criteria were applied to {', nor to '.join(parts)}." if parts else ""
