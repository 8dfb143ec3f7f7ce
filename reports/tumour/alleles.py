"""Every scored allele of a somatic comparison, with its fraction."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table, marked, run_heads
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose, join_rows
from giab.genome.scaffolds import names_at, origins_at
from giab.genome.variants import Variants
from integrate.matching.haplotypes import Status
from reports.matching.outcomes import ALL, PASS
from reports.matching.records import SNP_SHAPE
from reports.matching.shard import MatchedShard
from reports.results.error_list import ErrorRecords
from reports.results.errors.table import has_a_row
from reports.scoring.metrics import FILTERS


def _partners(matched: MatchedShard) -> Ints:
    """By record: one of the other file's that it matches, filtered or not; or else itself."""
    matches, is_query = matched.matches[ALL], matched.loaded.is_query
    calls = np.flatnonzero(is_query & (matches.block >= 0))
    call_of_block = np.arange(len(is_query))
    call_of_block[matches.block[calls]] = calls
    return np.where(~is_query & (matches.block >= 0), call_of_block[matches.block], matches.follows)


@dataclass(frozen=True, eq=False)
class TumourAlleles(Table):
    """In the order of the list of errors."""

    contig: Strings
    variants: Variants
    is_query: Bools
    is_further_alt: Bools  # of the same call as the row before
    is_snp: Bools  # or an MNP
    quality: Floats
    filters: Strings
    fraction: Floats
    depth: Floats
    match_kinds: Ints  # by filter: the `Outcome`, regardless of regions
    outcomes: Ints  # by filter
    partner_fraction: Floats  # of the other file's record that it matches; NaN if there is none
    partner: Variants
    touches_confident: Bools  # with any base of its REF
    is_listed: Bools  # it has a row in the `ErrorTable`

    @classmethod
    def of(
        cls, matched: MatchedShard, values: Floats, errors: ErrorRecords, confident: Intervals | None
    ) -> TumourAlleles:
        records, is_query = matched.loaded.records, matched.loaded.is_query
        rows = np.flatnonzero(matched.status == Status.ASSESSED)
        rows = rows[np.argsort(records.variants.position[rows], kind="stable")]
        partner = _partners(matched)[rows]
        contig, variants = matched.matcher.stretch.contig, records.variants[rows]
        origins = origins_at(contig, variants.position)
        is_listed = marked(errors.record, len(records)) & has_a_row(is_query, matched.matches[PASS].outcome)
        return cls(
            join_rows(names_at(contig, variants.position), Strings.repeated(b"", len(rows))),
            variants.moved(-origins),
            is_query[rows],
            is_query[rows] & ~run_heads(records.kept_at[rows]),
            matched.kinds.shape[rows] == SNP_SHAPE,
            records.quality[rows],
            choose(records.passed[rows], b"PASS", records.filters[rows]),
            values[rows, 0],
            values[rows, 1],
            np.column_stack([one.match_kind[rows] for one in matched.matches]),
            np.column_stack([one.outcome[rows] for one in matched.matches]),
            np.where(partner != rows, values[partner, 0], np.nan),
            replace(records.variants[partner], position=variants.position),
            np.zeros(len(rows), bool) if confident is None else confident.overlaps(variants.position, variants.end),
            is_listed[rows],
        )

    @classmethod
    def none(cls) -> TumourAlleles:
        pairs = np.zeros((0, len(FILTERS)), np.int64)
        by_type = {"Strings": Strings.of([]), "Variants": Variants.empty(), "Ints": pairs, "Bools": np.zeros(0, bool)}
        columns: list[Any] = [by_type.get(str(one.type), np.zeros(0)) for one in fields(cls)]
        return cls(*columns)
