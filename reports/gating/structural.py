"""The checks of a result's structural variants and loci against its baseline's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Ints, expand_ranges, marked
from giab.genome.variant_types import SV
from giab.vcf.structural import Kind
from reports.estimates import share
from reports.gating.checks import Check, check
from reports.gating.limits import Limits
from reports.gating.paired_test import METRICS, pooled_value, sign_flip_p, sign_test
from reports.results.comparison import Comparison
from reports.results.structural import inexact_loci, structural_rows
from reports.results.truth_layout import FEWEST_ON_AN_EMPTIED_CONTIG
from reports.scoring.error_clusters import cluster_numbers
from reports.structural.decisions import Test
from reports.structural.rows import GENOTYPES, StructuralRows
from reports.structural.scores import SIZE_LIMITS, are_counted

_ONE_LOCUS = 1000  # bases within which errors are one mistake, as they are one locus for the matching
_CONTIG_SHIFT = 36


def _places(parts: Sequence[StructuralRows]) -> list[Ints]:
    """Positions on one axis through all contigs."""
    every = StructuralRows.concat(parts)
    places = every.position + (every.contig_keys().factorize()[1].astype(np.int64) << _CONTIG_SHIFT)
    return np.split(places, np.cumsum(list(map(len, parts)))[:-1])


def _not_among(rows: StructuralRows, others: StructuralRows) -> StructuralRows:
    """False calls of a like size at one locus are the same mistake, since two runs may write it differently."""
    own, their = _places([rows, others])
    order = np.argsort(their)
    row, near = expand_ranges(*np.searchsorted(their[order], [own - _ONE_LOCUS, own + _ONE_LOCUS]))
    smaller, larger = np.sort([rows.size[row], others.size[order[near]]], axis=0)
    return rows[~marked(row[2 * smaller >= larger], len(rows))]  # twice, so that a call split in two is still the same


def chance_of_so_many(inside: int, size: int, changed: int, total: int) -> float:
    """Fisher's: that `inside` or more of the `changed` fall in a class of that size, if they fall anywhere.

    >>> round(chance_of_so_many(2, 2, 2, 5), 3), round(chance_of_so_many(1, 2, 2, 5), 3)
    (0.1, 0.7)
    """

    def log_choices(count: int, chosen: int) -> float:
        return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)

    counts = range(max(inside, changed - (total - size)), min(size, changed) + 1)
    logs = (
        log_choices(size, one) + log_choices(total - size, changed - one) - log_choices(total, changed)
        for one in counts
    )
    return sum(map(math.exp, logs))


@dataclass(frozen=True, eq=False)
class StructuralChanges:
    result: Comparison
    baseline: Comparison
    filter_name: str
    now: StructuralRows
    subsets: list[str]
    is_lost: Bools  # by row of `now`, as is the next
    is_regained: Bools
    newly_false: StructuralRows
    no_longer_false: StructuralRows

    @classmethod
    def between(cls, result: Comparison, baseline: Comparison, filter_name: str) -> StructuralChanges:
        (now, subsets), (before, _) = structural_rows(result), structural_rows(baseline)
        own, old = now.identities(), before.identities()
        lost, regained = (
            are_counted(now, is_now, filter_name)
            & np.isin(own, old[are_counted(before, was, filter_name)])
            & ~np.isin(own, old[are_counted(before, is_now, filter_name)])
            for is_now, was in (("TRUTH.FN", "TRUTH.TP"), ("TRUTH.TP", "TRUTH.FN"))
        )
        false, was_false = (rows[are_counted(rows, "QUERY.FP", filter_name)] for rows in (now, before))
        return cls(
            result,
            baseline,
            filter_name,
            now,
            subsets,
            lost,
            regained,
            _not_among(false, was_false),
            _not_among(was_false, false),
        )

    def by_metric(self, metric: str) -> tuple[StructuralRows, StructuralRows]:
        """The errors that were gained, and those that were shed."""
        if metric == "recall":
            return self.now[self.is_lost], self.now[self.is_regained]
        return self.newly_false, self.no_longer_false

    @cached_property
    def _is_found(self) -> Bools:
        return are_counted(self.now, "TRUTH.TP", self.filter_name)

    def _classes(self, by_stratum: bool) -> Iterator[tuple[str, str, Bools]]:
        """The name of its check, its own name, and its rows."""
        rows = self.now
        for name, is_kind in [
            ("SV", np.ones(len(rows), bool)),
            *((kind.name, rows.counted_kind == kind) for kind in Kind),
        ]:
            yield "classes", name, is_kind
            for least, limit in zip(SIZE_LIMITS, [*SIZE_LIMITS[1:], None], strict=True):
                is_as_long = is_kind & (rows.counted_size >= least)
                yield "classes", f"{name} of {least:,} bases or more", is_as_long
                if limit:
                    yield (
                        "classes",
                        f"{name} of {least:,} to {limit - 1:,} bases",
                        is_as_long & (rows.counted_size < limit),
                    )
        for copies, name in enumerate(("heterozygous", "homozygous"), 1):
            yield "classes", f"{name} SV", ~rows.is_query & (rows.copies == copies)
        names, codes = rows.contig.factorize()
        yield from (("stretches", f"SV on {name}", codes == number) for number, name in enumerate(names))
        member, subset = rows.memberships()
        for number in np.unique(subset).tolist() if by_stratum else ():
            yield "classes", f"SV in {self.subsets[number]}", np.isin(np.arange(len(rows)), member[subset == number])

    def findings(self, limits: Limits) -> list[str]:
        """The classes that are no longer found at all, or that hold more of the losses than chance explains."""
        was_found = (self._is_found & ~self.is_regained) | self.is_lost
        locus = cluster_numbers(_places([self.now])[0], _ONE_LOCUS)
        is_call = are_counted(self.now, "QUERY.TOTAL", self.filter_name)

        def loci(rows: Bools) -> int:
            return len(np.unique(locus[rows]))

        classes = (
            [one for one in self._classes(limits.by_stratum) if (one[2] & was_found).any()]
            if self.is_lost.any()
            else []
        )
        total, changed, truth = loci(was_found), loci(self.is_lost), int((self._is_found | self.is_lost).sum())
        found = []
        for kind, name, own in classes:
            lost, regained = int((own & self.is_lost).sum()), int((own & self.is_regained).sum())
            if kind in limits.skip or lost - regained <= (limits.tolerance or 0) * truth:
                continue
            is_gone = lost >= FEWEST_ON_AN_EMPTIED_CONTIG or (name in Kind.__members__ and not (own & is_call).any())
            net = max(loci(own & self.is_lost) - loci(own & self.is_regained), 0)
            chance = chance_of_so_many(net, loci(own & was_found), changed, total)
            if (is_gone and not (own & self._is_found).any()) or chance * len(classes) <= limits.alpha:
                found.append(
                    (chance, own, f"{name}: {lost:,} of the {int((own & was_found).sum()):,} that were found are lost")
                )
        texts, unexplained = [], self.is_lost.copy()
        for _, own, text in sorted(found, key=lambda one: one[0]):  # of nested classes, the one that fits best
            texts += [text] * bool((own & unexplained).any())
            unexplained &= ~own
        return texts

    def listed(self) -> dict[str, list[dict[str, Any]]]:
        fixed = StructuralRows.concat([self.now[self.is_regained], self.no_longer_false])
        lists = {"newly_lost": self.now[self.is_lost], "newly_false": self.newly_false, "fixed": fixed}
        return {name: [self._described(rows, row) for row in range(len(rows))] for name, rows in lists.items()}

    def _described(self, rows: StructuralRows, row: int) -> dict[str, Any]:
        size = f" of {rows.size[row]:,} bases" if rows.size[row] > 0 else ""
        return {
            "contig": rows.contig.text(row),
            "position": int(rows.position[row]),
            "ref": rows.ref.text(row),
            "alt": rows.alt.text(row),
            "genotype": GENOTYPES[rows.copies[row]],
            "type": SV,
            "error": "false" if rows.is_query[row] else "missed",
            "cause": f"{Kind(rows.kind[row]).name}{size}, {Test(rows.test[row]).name.replace('_', ' ')}",
            "strata": [],
        }


def structural_tests(by_sample: Sequence[Sequence[StructuralChanges]]) -> list[dict[str, Any]]:
    """Of recall and precision. One sample's replicates share their loci."""
    every = [changes for replicates in by_sample for changes in replicates]
    tests = []
    for metric in METRICS:
        signs, clusters = [], []
        for number, replicates in enumerate(by_sample):
            parts = [rows for changes in replicates for rows in changes.by_metric(metric)]
            signs.append(np.repeat(np.tile([1, -1], len(replicates)), list(map(len, parts))))
            clusters.append(cluster_numbers(np.concatenate(_places(parts)), _ONE_LOCUS) * len(by_sample) + number)
        sides = {"baseline": [one.baseline for one in every], "value": [one.result for one in every]}
        values = {side: pooled_value(results, SV, metric, every[0].filter_name) for side, results in sides.items()}
        tests.append(
            {"stratum": "*", "type": SV, "metric": metric}
            | values
            | sign_test(np.concatenate(signs), np.concatenate(clusters))
        )
    return tests


def loci_check(result: Comparison, baseline: Comparison, against: str, limits: Limits) -> Check:
    """Both have graded the same catalogue."""
    now, before = inexact_loci(result), inexact_loci(baseline)
    gained, shed = len(np.setdiff1d(now, before)), len(np.setdiff1d(before, now))
    p = sign_flip_p(np.repeat([1, -1], [gained, shed]))
    drop = share(gained - shed, result.document["loci"]["scores"]["LOCI"][0]) or 0
    is_loss = (p <= limits.alpha and drop > limits.diffuse_tolerance) or (limits.strict and gained > 0)
    return check(f"Exact loci hold against {against}", not is_loss, f"{gained:,} lost, {shed:,} gained; p = {p:.2g}")
