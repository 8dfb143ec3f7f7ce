"""The three findings that explain most of a call set's errors, in sentences. No error is counted in two of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from giab.columns.arrays import Bools, Ints
from giab.genome.variant_types import NOUNS, SMALL_TYPES
from giab.pages.console import counted
from giab.pages.render import percent
from reports.diagnosis.features import find_features
from reports.diagnosis.patterns import BestFilter, Feature, features
from reports.page.entry import Entry
from reports.page.places import Places, length_text
from reports.results.errors.causes import Cause
from reports.results.errors.table import ErrorKind, ErrorTable

MOST_FINDINGS = 3
NO_FINDING = -1
_LEADING_SHARE = 0.1  # of the errors; a cause or place with so many comes before any mere correlation
_LEAST_SHARE = 0.01
_MOST = 0.5
# Each follows a count. Of `one|several`, the word that agrees with the count is kept.
_PREDICATES = {
    Cause.filtered: "was|were called rightly, and then removed by a filter",
    Cause.low_coverage: "lies|lie where there are too few reads",
    Cause.poor_mapping: "lies|lie where too few reads map well",
    Cause.duplication: "comes|come from the reads of an extra copy of the sequence",
    Cause.structural_variant: "lies|lie near the breakpoint of a structural variant",
    Cause.repeat_length: "concerns|concern the length of a homopolymer or tandem repeat",
    Cause.strand_bias: "has|have the allele on one strand only",
    Cause.low_fraction: "has|have the allele in too few reads",
    Cause.not_called: "is|are the caller's own: the reads plainly show the truth's genotype",
    Cause.unsupported: "has|have no sign of the called allele in the reads",
    Cause.truth_in_doubt: "may be the truth's mistake: the reads plainly show the called genotype",
}
_KIND_NOUNS = ("missed variant", "false call", "wrong genotype")


@dataclass(frozen=True, eq=False)
class Finding:
    title: str
    sentence: str
    count: int
    rows: Bools | None  # of the error table; a feature does not say which errors have it


@dataclass(frozen=True, eq=False)
class _Pattern:
    title: str
    rows: Bools
    describe: Callable[[Bools], str]  # what follows the count of some of the rows


def title_of(cause: str) -> str:
    return cause.replace("_", " ").capitalize()


def share_text(count: int, total: int) -> str:
    """
    >>> share_text(1, 300), share_text(2, 3), share_text(299, 300)
    ('<1%', '67%', '99%')
    """
    return "<1%" if count < _LEAST_SHARE * total else percent(count / total, 0)


def _agreeing(text: str, count: int) -> str:
    return re.sub(r"(\w+)\|(\w+)", r"\1" if count == 1 else r"\2", text)


def by_kind(table: ErrorTable, rows: Bools | None = None) -> str:
    """Such as `3 false calls and 1 missed variant`, or `all false calls`."""
    counts = np.bincount(table.error if rows is None else table.error[rows], minlength=len(ErrorKind))
    *others, last = [counted(int(counts[kind]), _KIND_NOUNS[kind]) for kind in np.argsort(-counts) if counts[kind]]
    if others:
        return f"{', '.join(others)} and {last}"
    noun = _KIND_NOUNS[counts.argmax()]
    return f"a {noun}" if counts.max() == 1 else f"all {noun}s"


def _in_hot_spots(places: Places, rows: Bools) -> tuple[str, str]:
    """Words for the hot spots that hold these rows; and, if they are several, a sentence on the worst."""
    before = np.append(0, np.cumsum(rows))
    counts = np.diff(before[places.hot_spot_rows]).ravel()
    spots = list(compress(places.entry.hot_spots, counts))
    worst = places.entry.hot_spots[counts.argmax()]
    region = f"{worst.contig}:{worst.start:,}-{worst.end:,}"
    size = length_text(sum(spot.end - spot.start + 1 for spot in spots))
    if len(spots) == 1:
        return f"one hot spot of {size}, {region}", ""
    return f"{len(spots):,} hot spots of {size} in all", f" The worst, {region}, has {counts.max():,}."


def _of_cause(places: Places, cause: Cause, rows: Bools) -> str:
    text = f"{_agreeing(_PREDICATES[cause], rows.sum())} ({by_kind(places.entry.table, rows)})."
    if (crowded := (rows & places.is_in_hot_spot).sum()) > max(1, _MOST * rows.sum()):
        how_many = "All" if crowded == rows.sum() else f"{crowded:,}"
        spots, worst = _in_hot_spots(places, rows)
        text += f" {how_many} of them lie in {spots}.{worst}"
    return text


def _of_hot_spots(places: Places, rows: Bools) -> str:
    spots, worst = _in_hot_spots(places, rows)
    text = f"{_agreeing('lies|lie', rows.sum())} in {spots}"
    causes = np.bincount(places.entry.table.cause[rows])
    if (cause := Cause(int(causes.argmax()))) != Cause.unexplained and causes.max() > _MOST * rows.sum():
        return f"{text}, and {causes.max():,} of those {_agreeing(_PREDICATES[cause], causes.max())}.{worst}"
    return f"{text} ({by_kind(places.entry.table, rows)}).{worst}"


def _explanations(places: Places) -> Iterator[_Pattern]:
    cause = places.entry.table.cause
    for one in _PREDICATES:
        yield _Pattern(title_of(one.name), cause == one, partial(_of_cause, places, one))
    yield _Pattern("Hot spots", places.is_in_hot_spot, partial(_of_hot_spots, places))


def _descriptions(table: ErrorTable) -> Iterator[_Pattern]:
    """What can still be said of errors that have no cause, place or feature in common."""

    def described(title: str, rows: Bools, predicate: str) -> _Pattern:
        return _Pattern(title, rows, lambda own: _agreeing(predicate, own.sum()))

    yield described(
        "Wrong genotypes", table.error == ErrorKind.wrong_genotype, "has|have the right allele, but the wrong genotype."
    )
    is_unexplained = table.cause == Cause.unexplained
    for kind, of_kind in zip(map(NOUNS.get, SMALL_TYPES), (table.is_snp, ~table.is_snp), strict=True):
        for error in (ErrorKind.missed, ErrorKind.false):
            predicate = f"is|are {error.name} {kind}|{kind}s of no known cause."
            yield described(
                f"{error.name.capitalize()} {kind}s", is_unexplained & of_kind & (table.error == error), predicate
            )


def whom(feature: Feature) -> tuple[str, str]:
    """The errors that a feature is about, and what they are set against."""
    return ("false calls", "right calls") if feature.errors == "false" else ("missed variants", "variants found")


def _feature_sentence(feature: Feature) -> str:
    noun, of, size = feature.condition.partition(" of ")
    predicate = {
        "stratum": f"lie {feature.condition}",
        "type": f"are {feature.condition}s",
        "length": f"are {noun}s{of}{size}",
        "zygosity": f"are {noun}" if noun.endswith("zygous") else f"have this genotype: {noun}",
    }.get(feature.field, f"have {feature.condition}")
    errors, right = whom(feature)
    return (
        f"{percent(feature.share_of_errors, 0)} of the {errors} {predicate}, "
        f"against {percent(feature.share_of_right, 1)} of the {right}."
    )


def shown_features(entry: Entry) -> list[Feature]:
    """Where a type is not called, that alone would set the missed variants apart; so it is left out of them."""
    stored = features(entry.result)
    if not entry.uncalled:
        return stored
    scores = entry.result.document["scores"]
    is_called = [kind != entry.uncalled for kind in scores["Type"]]
    of_called = find_features({name: list(compress(column, is_called)) for name, column in scores.items()})
    return [one for one in stored if one.errors == "false"] + [one for one in of_called if one.errors == "missed"]


class _Findings:
    def __init__(self, table: ErrorTable) -> None:
        self.found = list[Finding]()
        self._table = table
        self._is_free = np.ones(len(table), bool)

    def add_largest(self, patterns: list[_Pattern], least_share: float) -> None:
        while len(self.found) < MOST_FINDINGS:
            best = max(patterns, key=lambda pattern: np.count_nonzero(pattern.rows & self._is_free))
            rows = best.rows & self._is_free
            count, total = int(rows.sum()), len(self._table)
            if count < max(1, least_share * total):
                return
            if count == total:
                subject = "The one error" if total == 1 else f"All {total:,} errors"
            elif self.found:
                subject = "One more" if count == 1 else f"Another {count:,}"
            else:
                subject = f"{count:,} of the {total:,} errors"
            self.found.append(Finding(best.title, f"{subject} {best.describe(rows)}", count, rows))
            self._is_free &= ~rows

    def add_features(self, candidates: list[Feature]) -> None:
        """A feature is credited only with the errors that must have it even if all those counted so far do."""
        table = self._table
        for feature in candidates:
            rows = (table.error == ErrorKind[feature.errors]) | (table.error == ErrorKind.wrong_genotype)
            taken = int((rows & ~self._is_free).sum())
            count = round(feature.share_of_errors * int(rows.sum())) - taken
            if len(self.found) < MOST_FINDINGS and count >= _LEADING_SHARE * len(table):
                beyond = f" That is at least {count:,} errors beyond those above." if taken else ""
                title = f"{feature.errors.capitalize()}: {feature.condition}"
                self.found.append(Finding(title, _feature_sentence(feature) + beyond, count, None))
                self._is_free &= ~rows


def findings(places: Places) -> list[Finding]:
    table = places.entry.table
    chosen = _Findings(table)
    explanations = list(_explanations(places))
    chosen.add_largest(explanations, _LEADING_SHARE)
    chosen.add_features(shown_features(places.entry))
    chosen.add_largest(explanations, _LEAST_SHARE)
    chosen.add_largest(list(_descriptions(table)), _LEADING_SHARE)
    return chosen.found


def finding_numbers(found: list[Finding], errors: int) -> Ints:
    """For each error, the finding that counts it."""
    numbers = np.full(errors, NO_FINDING)
    for number, finding in enumerate(found):
        if finding.rows is not None:
            numbers[finding.rows] = number
    return numbers


def filter_sentence(best: BestFilter) -> str:
    calls = f"{NOUNS[best.type]} calls" if best.type in NOUNS else "calls"
    about = "about " * best.is_estimate
    return (
        f"Removing {calls} with {best.field} {best.direction} {best.threshold:g} would take away "
        f"{about}{best.false_removed:,} of the {best.false_calls:,} false ones, and cost "
        f"{about}{best.true_lost:,} of the {best.true_calls:,} right ones."
    )
