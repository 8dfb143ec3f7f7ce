"""Classes of variant that got worse, however well the rest did: by length, zygosity, substitution or contig."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints
from giab.genome.variant_types import SNP
from giab.genome.variants import is_transition, is_transversion
from reports.gating.changes import ErrorChanges
from reports.gating.findings.finding import Finding, concentration
from reports.gating.limits import Limits
from reports.gating.paired_test import sign_flip_p
from reports.matching.records import Zygosity
from reports.results.comparison import score_rows, summary_row

_LENGTHS = (0, 2, 5, 10, 15, 20, 30, 50, 100)  # classes are of the indels longer than these
_DIRECTIONS: dict[str, Callable[[Ints], Ints]] = {"indel": np.abs, "insertion": np.positive, "deletion": np.negative}
_ZYGOSITIES = {Zygosity.het: "heterozygote", Zygosity.homalt: "homozygote", Zygosity.hetalt: "multi-allelic genotype"}
# A class that is all but wiped out fails, though it may be too small for the sign-flip test.
_WIPED_OUT = 0.8
_FEWEST_PLACES_WIPED_OUT = 4


@dataclass(frozen=True, eq=False)
class _Class:
    noun: str
    qualifier: str  # follows the noun
    rows: Ints  # of the changes
    truth: int | None = None  # None where the result does not say
    found: int | None = None


def _length_classes(changes: ErrorChanges) -> Iterator[_Class]:
    growth = changes.rows.growth()
    missed = changes.missed_now[~changes.missed_now.is_snp].growth()
    by_growth = changes.layout.by_growth if changes.layout else {}
    truth_growth, truth_counts = np.array(list(by_growth), int), np.array(list(by_growth.values()), int)
    for noun, length in _DIRECTIONS.items():
        for shortest in _LENGTHS:
            qualifier = f" over {shortest} bases" if shortest else ""
            rows = np.flatnonzero(length(growth) > shortest)
            if changes.layout is None:
                yield _Class(noun, qualifier, rows)
                continue
            truth = int(truth_counts[length(truth_growth) > shortest].sum())
            yield _Class(noun, qualifier, rows, truth, truth - int((length(missed) > shortest).sum()))


def _zygosity_classes(changes: ErrorChanges) -> Iterator[_Class]:
    for value, noun in _ZYGOSITIES.items():
        scores = score_rows(changes.result, Genotype=value.name, Filter=changes.filter_name)
        truth, found = (sum(row[column] for row in scores) for column in ("TRUTH.TOTAL", "TRUTH.TP"))
        yield _Class(noun, "", np.flatnonzero(changes.zygosity == value), truth, found)


def _substitution_classes(changes: ErrorChanges) -> Iterator[_Class]:
    rows = changes.rows
    snps = summary_row(changes.result, SNP, changes.filter_name)
    is_single = rows.is_snp & (rows.ref.lengths == 1) & (rows.alt.lengths == 1)
    bases = rows.ref.first_bytes(), rows.alt.first_bytes()
    yield _Class(SNP, "", np.flatnonzero(rows.is_snp), snps["TRUTH.TOTAL"], snps["TRUTH.TP"])
    yield _Class("transition", "", np.flatnonzero(is_single & is_transition(*bases)), snps["TRUTH.TOTAL.ti"])
    yield _Class("transversion", "", np.flatnonzero(is_single & is_transversion(*bases)), snps["TRUTH.TOTAL.tv"])
    yield _Class("multi-base substitution", "", np.flatnonzero(rows.is_snp & (rows.ref.lengths > 1)))


def _contig_classes(changes: ErrorChanges) -> Iterator[_Class]:
    missed = changes.missed_now.count_by_contig()
    for name, rows in changes.rows_by_contig.items():
        truth = changes.layout.variants.get(name, 0) if changes.layout else None
        found = None if truth is None else truth - missed[name]
        yield _Class("variant", f" on {changes.rows.contig.text(rows[0])}", rows, truth, found)


@dataclass(frozen=True, eq=False)
class _Test:
    """Of the misses, or of the false calls, in one class."""

    of: _Class
    is_false: bool
    rows: Ints
    gained: int
    shed: int
    by_cluster: Ints  # the net new errors

    @classmethod
    def run(cls, changes: ErrorChanges, of: _Class, is_false: bool, among: Bools) -> _Test:
        rows = of.rows[among[of.rows] & (changes.rows.is_false[of.rows] == is_false)]
        sign = changes.sign[rows]
        by_cluster = np.bincount(changes.cluster[rows], sign).astype(int)
        return cls(of, is_false, rows, int((sign > 0).sum()), int((sign < 0).sum()), by_cluster[by_cluster != 0])

    @property
    def net(self) -> int:
        return self.gained - self.shed

    @property
    def is_wiped_out(self) -> bool:
        if self.is_false or self.of.found is None or (self.by_cluster > 0).sum() < _FEWEST_PLACES_WIPED_OUT:
            return False
        return self.net >= _WIPED_OUT * (self.of.found + self.net)

    def text(self) -> str:
        one, many = (f"{self.of.noun}{ending}{self.of.qualifier}" for ending in ("", "s"))
        if self.is_false:
            return f"false {many} appear: {self.gained:,} new, {self.shed:,} gone"
        if self.of.found == 0:
            return f"every {one} is lost: {self.gained:,} that the baseline found"
        still = "" if self.of.found is None else f"; {self.of.found:,} of {self.of.truth:,} are still found"
        return f"{many} are lost: {self.gained:,} lost, {self.shed:,} found again{still}"


def _concentration(test: _Test, changes: ErrorChanges, among: Bools) -> float:
    """How far the class has more than its share of the net new errors."""
    everywhere = int(changes.sign[among & (changes.rows.is_false == test.is_false)].sum())
    truth = test.gained if test.of.truth is None else max(test.of.truth, 1)
    return concentration(test.net, max(everywhere - test.net, 0), truth / max(changes.truth_variants, 1))


def class_findings(changes: ErrorChanges, among: Bools, limits: Limits, is_diffuse: bool) -> Iterator[Finding]:
    """Classes overlap, so of those that fail, each loss is told by the one that fits it best.

    `is_diffuse` says that the whole has failed anyway: then a class that has only its share of that is not named.
    """
    among = among & changes.is_distinct
    if not (among & changes.is_gained).any():
        return
    kinds = (_length_classes, _zygosity_classes, _substitution_classes, _contig_classes)
    every = [one for kind in kinds for one in kind(changes)]
    tests = [_Test.run(changes, one, is_false, among) for one in every for is_false in (False, True)]
    # Tarone's correction: a class with too few changes ever to be significant is no chance of a false alarm.
    level = limits.alpha / max(1, sum(0.5 ** len(test.by_cluster) <= limits.alpha for test in tests))
    failed = []
    for test in tests:
        if test.net <= limits.diffuse_tolerance * (test.of.truth or 0):
            continue
        if test.is_wiped_out or sign_flip_p(test.by_cluster) <= level:
            fit = _concentration(test, changes, among)
            if fit >= math.log(len(tests) / limits.alpha) or not is_diffuse:
                failed.append((fit, test))
    is_told = np.zeros(len(among), bool)
    for _, test in sorted(failed, key=lambda entry: entry[0], reverse=True):
        if changes.sign[test.rows[~is_told[test.rows]]].sum() > test.net / 2:
            is_told[test.rows] = True
            in_full = _Test.run(changes, test.of, test.is_false, changes.is_distinct)
            yield Finding(in_full.text(), test.rows)
