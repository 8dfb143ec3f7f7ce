"""The conditions that best tell errors from what is right.

A condition is ranked by Youden's J: the share of errors that meet it, less the share of right records that do. Strata,
types, lengths and zygosities are read from the scores, and a call's numbers from the sample of calls.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.genome.variant_types import NOUNS
from reports.diagnosis.call_sample import CallSample
from reports.diagnosis.filters import FALSE, RIGHT, Cuts
from reports.results.tables import rows_of
from reports.scoring.score_tables import ANY
from reports.scoring.strata import BOUNDARY, CONTAINED

_MOST_FEATURES = 5  # for false calls, and as many for missed variants
_LEAST_DIFFERENCE = 0.1  # of the two shares
_LEAST_RATIO = 1.5
_FEWEST_ERRORS = 5
_STANDARD_ERRORS = 4.5  # since hundreds of conditions are tried
_COUNTS = {"false": ("QUERY.FP", "QUERY.TP"), "missed": ("TRUTH.FN", "TRUTH.TP")}
_LABELS = ("Type", "Subtype", "Subset", "Genotype")
_ZYGOSITIES = {
    "het": "heterozygous",
    "homalt": "homozygous",
    "hetalt": "two ALT alleles",
    "other": "haploid or half call",
}
_INDELS = {"I": "insertion", "D": "deletion", "C": "complex indel"}
_SIZES = {"1_5": "1 to 5", "6_15": "6 to 15", "16_PLUS": "16 or more"}


@dataclass(frozen=True)
class Feature:
    """A condition that errors meet far more often than what is right does."""

    errors: str  # `false`: false calls against right calls; `missed`: the truth's missed variants against those found
    field: str  # such as QUAL, INFO/MQ, allele balance, stratum, type, length or zygosity
    condition: str  # to be shown, such as `QUAL < 30` or `in homopolymer_12plus`
    share_of_errors: float  # that meet it
    share_of_right: float


def _separates(of_errors: float, of_right: float, errors: int, right: int) -> bool:
    """From the two shares, and the numbers of records that they were measured on."""
    pooled = (of_errors * errors + of_right * right) / (errors + right)
    noise = np.sqrt(max(0, pooled * (1 - pooled)) * (1 / errors + 1 / right))
    is_large = of_errors >= _LEAST_RATIO * of_right and round(of_errors * errors) >= _FEWEST_ERRORS
    return is_large and bool(of_errors - of_right >= max(_LEAST_DIFFERENCE, _STANDARD_ERRORS * noise))


def _condition(row: Mapping[str, Any]) -> tuple[str, str] | None:
    """The field and the condition that a row of the scores stands for, if it is just one."""
    subtype, subset, genotype = row["Subtype"], row["Subset"], row["Genotype"]
    if [subtype, subset, genotype].count(ANY) < 2 or subset in (BOUNDARY, CONTAINED):
        return None
    if subset != ANY:
        return "stratum", f"in {subset}"
    if subtype != ANY:
        return "length", f"{_INDELS[subtype[0]]} of {_SIZES[subtype[1:]]} bases"
    if genotype != ANY:
        return "zygosity", _ZYGOSITIES[genotype]
    return "type", NOUNS[row["Type"]]


def _of_scores(scores: Mapping[str, Sequence[Any]]) -> Iterator[Feature]:
    names = ("Filter", *_LABELS, *_COUNTS["false"], *_COUNTS["missed"])
    rows = [row for row in rows_of({name: scores[name] for name in names}) if row["Filter"] == "PASS"]
    for errors, columns in _COUNTS.items():
        meeting: dict[tuple[str, str], Any] = {}
        for row in rows:
            if condition := _condition(row):
                meeting[condition] = meeting.get(condition, 0) + np.array([row[name] or 0 for name in columns])
        totals = sum((counts for (field, _), counts in meeting.items() if field == "type"), np.zeros(2, int))
        for (field, text), counts in meeting.items() if totals.all() else ():
            of_errors, of_right = (counts / totals).tolist()
            if _separates(of_errors, of_right, *totals.tolist()):
                yield Feature(errors, field, text, round(of_errors, 4), round(of_right, 4))


def _of_numbers(sample: CallSample, cuts: Sequence[Cuts]) -> Iterator[Feature]:
    per_call = sample.weights / sample.totals.sum(axis=0)
    # Calls of unequal weight say as much as this many of equal weight would.
    right, false = (1 / (sample.totals * per_call / sample.totals.sum(axis=0)).sum(axis=0)).round().astype(int).tolist()
    for one in cuts:
        shares = np.einsum("ftcn,tc->cn", one.removed, per_call)
        cut = int((shares[FALSE] - shares[RIGHT]).argmax())
        of_right, of_errors = shares[:, cut].tolist()
        if _separates(of_errors, of_right, false, right):
            condition = f"{one.field.name} {one.direction} {one.threshold(cut):.10g}"
            yield Feature("false", one.field.name, condition, round(of_errors, 4), round(of_right, 4))


def find_features(
    scores: Mapping[str, Sequence[Any]], sample: CallSample | None = None, cuts: Sequence[Cuts] = ()
) -> list[Feature]:
    """A few for false calls, then a few for missed variants; of each, the best first."""
    found = [*_of_scores(scores), *(_of_numbers(sample, cuts) if sample else ())]
    found.sort(key=lambda one: one.share_of_right - one.share_of_errors)
    best: dict[str, dict[str, Feature]] = {errors: {} for errors in _COUNTS}
    for feature in found:
        # One of each field, where INFO/DP is as good as FORMAT/DP; but any number of strata.
        subject = feature.condition if feature.field == "stratum" else feature.field.rpartition("/")[2]
        best[feature.errors].setdefault(subject, feature)
    return [feature for own in best.values() for feature in list(own.values())[:_MOST_FEATURES]]
