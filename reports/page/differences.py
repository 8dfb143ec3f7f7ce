"""Call sets of one sample against each other: the best, the paired differences from it, and who makes which errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints
from giab.genome.variant_types import HEADINGS, SMALL_TYPES, SNP
from giab.pages.render import Chart, Trace, chart, line
from reports.page.entry import Entry
from reports.page.figures import short_label
from reports.results.error_list import Errors, genome_offsets, shared_units
from reports.results.errors.table import ErrorKind, ErrorTable
from reports.scoring.error_clusters import cluster_numbers, cluster_width

_METRICS = ("METRIC.Recall", "METRIC.Precision", "METRIC.F1_Score")
_NORMAL_QUANTILE = 1.96  # of a 95% interval
_MOST_OVERLAPS = 12
_POINTS = 100


@dataclass(frozen=True)
class Difference:
    """In percentage points."""

    value: float
    lower: float
    upper: float

    @property
    def is_clear(self) -> bool:
        return self.lower > 0 or self.upper < 0


def _extra_errors(entry: Entry, other: Entry, kind: str) -> Floats:
    """By missed or false, and by cluster: how many more errors the entry has there than the other."""
    lists = [one.errors.rows[one.errors.rows.is_snp == (kind == SNP)] for one in (entry, other)]
    places = np.concatenate([rows.start + offset for rows, offset in zip(lists, genome_offsets(lists), strict=True)])
    cluster = cluster_numbers(places, cluster_width(sum(entry.summary(one)["TRUTH.TOTAL"] for one in SMALL_TYPES)))
    sign = np.repeat([1, -1], list(map(len, lists)))
    is_false = np.concatenate([rows.is_false for rows in lists])
    return np.array([np.bincount(cluster, sign * side) for side in (~is_false, is_false)])


def paired_differences(entry: Entry, other: Entry, kind: str) -> list[Difference] | None:
    """Of sensitivity, precision and F1, with 95% intervals; None unless both have all three.

    Errors that both make cancel. As in the gate's test, each cluster's change could have gone either way, so the
    variance is the sum of their squares. One error more is allowed for, since counts are whole.
    """
    rows = entry.summary(kind), other.summary(kind)
    if not all(row[metric] is not None for row in rows for metric in _METRICS):
        return None
    recall, precision = (sum(row[metric] for row in rows) / 2 for metric in _METRICS[:2])
    calls = sum(row["QUERY.TP"] + row["QUERY.FP"] for row in rows) / 2
    # What one more missed variant, and one more false call, takes from each score.
    of_recall = np.array([1 / rows[0]["TRUTH.TOTAL"], 0])
    of_precision = np.array([1 - precision, precision]) / calls
    of_f1 = 2 * (precision**2 * of_recall + recall**2 * of_precision) / ((precision + recall) ** 2 or 1)
    extra = _extra_errors(entry, other, kind)
    differences = []
    for metric, cost in zip(_METRICS, (of_recall, of_precision, of_f1), strict=True):
        value = rows[0][metric] - rows[1][metric]
        margin = _NORMAL_QUANTILE * np.linalg.norm(cost @ extra) + cost.max()
        differences.append(Difference(*(_POINTS * np.clip([value, value - margin, value + margin], -1, 1)).tolist()))
    return differences


def _as_errors(table: ErrorTable) -> Errors:
    own = table.own
    places = (table.cause, table.start, table.end, table.strata)
    return Errors(table.contig, own.position, own.ref, own.alt, own.genotype, table.is_false, table.shape, *places)


@dataclass(frozen=True, eq=False)
class Rivals:
    """Two or more call sets that were scored against the same benchmark."""

    sample: str
    entries: Sequence[Entry]

    def calling(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.uncalled != kind]

    def best(self, kind: str) -> list[Entry]:
        """Those with the highest F1, the one with fewest errors first; none if there is nothing to choose between."""
        scores = {entry: entry.summary(kind)["METRIC.F1_Score"] or 0 for entry in self.calling(kind)}
        highest = max(scores.values(), default=0)
        tied = [entry for entry, score in scores.items() if score == highest and highest and len(scores) > 1]
        return sorted(tied, key=lambda entry: len(entry.errors.rows))

    @cached_property
    def differences(self) -> dict[str, list[tuple[Entry, list[Difference]]]]:
        """By type: each other call set against the first of the best, the closest first."""
        found = {}
        for kind in filter(self.best, SMALL_TYPES):
            best = self.best(kind)[0]
            pairs = [(one, paired_differences(one, best, kind)) for one in self.calling(kind) if one is not best]
            if defined := [(one, own) for one, own in pairs if own]:
                found[kind] = sorted(defined, key=lambda pair: -pair[1][-1].value)
        return found

    def charts(self) -> list[Chart]:
        charts = []
        for kind, rows in self.differences.items():
            f1 = [own[-1] for _, own in rows]
            spread = {
                "array": [one.upper - one.value for one in f1],
                "arrayminus": [one.value - one.lower for one in f1],
            }
            more: Trace = {"error_x": spread | {"thickness": 1.5, "width": 0}, "hoverinfo": "x"}
            dots = line("F1", [one.value for one in f1], range(len(rows)), mode="markers", **more)
            axis = {"zeroline": True, "rangemode": "tozero", "hoverformat": "+.3f"}
            title = f"{HEADINGS[kind]}: F1 against that of {self.best(kind)[0].name}"
            labels = [short_label(entry.name) for entry, _ in rows]
            charts.append(chart(title, [dots], "Percentage points", "", x_axis=axis, rows=len(rows), row_labels=labels))
        return charts

    @cached_property
    def _units(self) -> list[Ints]:
        return shared_units(_as_errors(entry.table) for entry in self.entries)

    @cached_property
    def _makes(self) -> Bools:
        """By mistake and call set."""
        makes = np.zeros((max(units.max(initial=0) for units in self._units) + 1, len(self.entries)), bool)
        for number, units in enumerate(self._units):
            makes[units, number] = True
        return makes

    @cached_property
    def is_own(self) -> dict[Entry, Bools]:
        """By row of its table: the errors that no other makes, though another calls that type of variant."""
        is_single = self._makes.sum(axis=1) == 1
        of_snps, of_indels = (len(self.calling(kind)) > 1 for kind in SMALL_TYPES)
        return {
            entry: is_single[units] & np.where(entry.table.is_snp, of_snps, of_indels)
            for entry, units in zip(self.entries, self._units, strict=True)
        }

    def own_counts(self, entry: Entry) -> list[int]:
        """By kind of error."""
        counts: list[int] = np.bincount(entry.table.error[self.is_own[entry]], minlength=len(ErrorKind)).tolist()
        return counts

    def overlaps(self) -> list[tuple[list[str], int, int]]:
        """The commonest sets of call sets that share an error, with their truth variants and places of false calls."""
        is_false = np.zeros(len(self._makes), bool)
        for entry, units in zip(self.entries, self._units, strict=True):
            is_false[units] = entry.table.is_false
        is_shared = self._makes.sum(axis=1) > 1
        sets, of_unit, counts = np.unique(self._makes[is_shared], axis=0, return_inverse=True, return_counts=True)
        false = np.bincount(of_unit.ravel()[is_false[is_shared]], minlength=len(sets))
        names = [entry.name for entry in self.entries]
        commonest = np.argsort(-counts, kind="stable")[:_MOST_OVERLAPS]
        return [(list(compress(names, sets[row])), int(counts[row] - false[row]), int(false[row])) for row in commonest]
