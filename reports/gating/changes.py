"""The errors that only one of a result and its baseline has."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, group_offsets, marked, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import canonical
from giab.genome.variant_types import SMALL_TYPES
from reports.matching.outcomes import Outcome
from reports.results.comparison import Comparison, summary_row
from reports.results.error_list import ErrorList, Errors, genome_offsets, shared_units
from reports.results.truth_layout import TruthLayout
from reports.scoring.error_clusters import cluster_numbers, cluster_width
from reports.scoring.metrics import FILTERS

MOST_LISTED = 1000


@dataclass(frozen=True, eq=False)
class ErrorChanges:
    """Arrays go by `rows`: the errors that the result gained, and then those that it shed."""

    result: Comparison
    baseline: Comparison
    filter_name: str
    every_error: tuple[Errors, Errors]  # of the result and of the baseline, filtered calls included
    missed_now: Errors
    gained: ErrorList
    shed: ErrorList
    units: Ints  # shared by the rows that are one mistake

    @classmethod
    def between(cls, result: Comparison, baseline: Comparison, filter_name: str) -> ErrorChanges:
        lists = ErrorList.of(result), ErrorList.of(baseline)
        now, before = (errors.under(filter_name) for errors in lists)
        own, old = shared_units([now.rows, before.rows])
        is_new = ~np.isin(own, old)
        is_gone = ~np.isin(old, own)
        gained = ErrorList(now.rows[is_new], now.subsets)
        shed = ErrorList(before.rows[is_gone], before.subsets)
        units = np.append(own[is_new], old[is_gone])
        every_error = lists[0].rows, lists[1].rows
        return cls(result, baseline, filter_name, every_error, now.rows[~now.rows.is_false], gained, shed, units)

    def without(self, is_left_out: Bools) -> ErrorChanges:
        if not is_left_out.any():
            return self
        gained = replace(self.gained, rows=self.gained.rows[~is_left_out[self.is_gained]])
        shed = replace(self.shed, rows=self.shed.rows[~is_left_out[~self.is_gained]])
        return replace(self, gained=gained, shed=shed, units=self.units[~is_left_out])

    @cached_property
    def rows(self) -> Errors:
        return Errors.concat([self.gained.rows, self.shed.rows])

    @cached_property
    def is_gained(self) -> Bools:
        return np.arange(len(self.units)) < len(self.gained.rows)

    @cached_property
    def sign(self) -> Ints:
        return np.where(self.is_gained, 1, -1)

    @cached_property
    def is_mistyped(self) -> Bools:
        is_mistyped: Bools = self.rows.causes[:, FILTERS.index(self.filter_name)] == Outcome.WRONG_GENOTYPE
        return is_mistyped

    @cached_property
    def zygosity(self) -> Ints:
        return self.rows.zygosity(self.result.document["settings"]["gender"])

    @cached_property
    def genome_offset(self) -> Ints:
        return genome_offsets([self.rows])[0]

    @cached_property
    def every_error_place(self) -> list[Ints]:
        """For each of `every_error`, in ascending order, and with the offsets of `genome_offset`."""
        _, *offsets = genome_offsets([self.rows, *self.every_error])
        return [np.sort(errors.position + offset) for errors, offset in zip(self.every_error, offsets, strict=True)]

    @cached_property
    def rows_by_contig(self) -> dict[str, Ints]:
        """By canonical name, in the order of `genome_offset`."""
        order = np.argsort(self.genome_offset, kind="stable")
        parts = np.split(order, np.flatnonzero(run_heads(self.genome_offset[order])))[1:]
        return {canonical(self.rows.contig.text(rows[0])): rows for rows in parts}

    @cached_property
    def cluster(self) -> Ints:
        return cluster_numbers(self.rows.start + self.genome_offset, cluster_width(self.truth_variants))

    @cached_property
    def truth_by_type(self) -> dict[str, int]:
        return {kind: summary_row(self.result, kind)["TRUTH.TOTAL"] for kind in SMALL_TYPES}

    @property
    def truth_variants(self) -> int:
        return sum(self.truth_by_type.values())

    @cached_property
    def layout(self) -> TruthLayout | None:
        """The result's own, as it also tells where the result has no calls."""
        return TruthLayout.of(self.result)

    @cached_property
    def is_distinct(self) -> Bools:
        """True for one row of each mistake."""
        return marked(np.unique(self.units, return_index=True)[1], len(self.units))

    @cached_property
    def is_site(self) -> Bools:
        """As `is_distinct`, but a miss and the false call made in its place, as by a wrong genotype, are one."""
        start = self.rows.start + self.genome_offset
        end = np.maximum(self.rows.end + self.genome_offset, start + 1)
        is_site = self.is_distinct.copy()
        for side in (self.is_gained, ~self.is_gained):
            missed = side & ~self.rows.is_false
            false = np.flatnonzero(side & self.rows.is_false)
            places = Intervals.merged(start[missed], end[missed])
            is_site[false[places.overlaps(start[false], end[false])]] = False
        return is_site

    def drop_from(self, rows: Ints) -> float:
        """The most that these rows take from the recall or the precision of SNPs or of indels."""
        drops = []
        for kind, of_kind in zip(SMALL_TYPES, (self.rows.is_snp[rows], ~self.rows.is_snp[rows]), strict=True):
            by_side = np.bincount(self.rows.is_false[rows[of_kind]], self.sign[rows[of_kind]], 2)
            drops.append(by_side.max() / max(self.truth_by_type[kind], 1))
        return float(max(drops))

    def rows_by_subset(self) -> dict[str, Ints]:
        """For the subsets that both results have."""
        found: list[dict[str, Ints]] = []
        for errors, origin in ((self.gained, 0), (self.shed, len(self.gained.rows))):
            row, subset = errors.rows.memberships()
            by_subset = row[np.argsort(subset, kind="stable")] + origin
            parts = np.split(by_subset, group_offsets(subset, len(errors.subsets))[1:])
            found.append(dict(zip(errors.subsets, parts, strict=False)))
        strata = (name for name in found[0] if name in found[1] and not name.startswith("TS_"))
        return {name: np.append(found[0][name], found[1][name]) for name in strata} | {"*": np.arange(len(self.units))}

    def listed(self) -> dict[str, Any]:
        """Each list is cut short; its count is not."""
        gained = self.gained.rows
        shed = self.shed.rows
        kinds: dict[str, tuple[ErrorList, Array]] = {
            "newly_lost": (self.gained, ~gained.is_false),
            "newly_false": (self.gained, gained.is_false),
            "fixed": (self.shed, np.ones(len(shed), bool)),
        }
        return {
            name: {
                "count": int(rows.sum()),
                "variants": errors.described(np.flatnonzero(rows)[:MOST_LISTED], self.filter_name),
            }
            for name, (errors, rows) in kinds.items()
        }
