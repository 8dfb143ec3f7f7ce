"""What a comparison counts. Every figure is a sum over shards, so it cannot depend on how they were cut."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np

from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from integrate.matching.haplotypes import Status
from reports.matching.outcomes import ALL, PASS, MatchedShard, Matches, Outcome
from reports.matching.records import Zygosity
from reports.scoring.metrics import CELLS, FILTERS, cell_numbers, count_cells

# The rows and columns of the genotype concordance matrix, after the zygosities.
NO_VARIANT, OTHER_ALLELES = len(Zygosity), len(Zygosity) + 1


@dataclass(eq=False)
class ComparisonCounts:
    cells: Ints  # by subset and filter, then CELLS
    statuses: Ints  # by side and `Status`
    too_complex: Ints  # by side
    scored: Ints  # assessed query records without a ROC score, and with one
    concordance: Ints  # by filter, SNP or indel, truth genotype and query genotype
    variant_bases: Ints  # confident bases that a truth variant changes; one number
    false_at_reference: Ints  # by filter: false calls that touch no such base
    allele_balance: (
        Ints  # PASS SNP calls in the confident regions, by false or true, then no AD, REF higher, ALT higher
    )
    by_filter: dict[str, Ints] = field(default_factory=dict)  # CELLS for each FILTER value

    @classmethod
    def zero(cls, subsets: int) -> ComparisonCounts:
        shapes = [(subsets, len(FILTERS), *CELLS), (2, len(Status)), 2, 2]
        shapes += [(len(FILTERS), 2, NO_VARIANT + 1, OTHER_ALLELES + 1), (), len(FILTERS), (2, 3)]
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))

    def add(self, other: ComparisonCounts) -> None:
        for name in (one.name for one in fields(self) if one.name != "by_filter"):
            getattr(self, name)[...] += getattr(other, name)
        for name, cells in other.by_filter.items():
            self.by_filter[name] = self.by_filter.get(name, 0) + cells


def _concordance(matched: MatchedShard, matches: Matches) -> Ints:
    """A row for each truth record, and for each false call that shares no allele with one."""
    zygosity, is_query, outcome = matched.kinds.zygosity, matched.loaded.is_query, matches.outcome
    partner = np.zeros(len(outcome), int)
    wrong = outcome == Outcome.WRONG_GENOTYPE
    partner[matches.block[wrong & is_query]] = zygosity[wrong & is_query]
    partner = np.where(partner[matches.block] == zygosity, OTHER_ALLELES, partner[matches.block])
    unmatched = (outcome == Outcome.WRONG_ALLELE) | (outcome == Outcome.UNMATCHED)
    counted = unmatched | (~is_query & (wrong | (outcome == Outcome.MATCH)))
    called = np.select([is_query | (outcome == Outcome.MATCH), wrong], [zygosity, partner], NO_VARIANT)
    shape = (2, NO_VARIANT + 1, OTHER_ALLELES + 1)
    cells = np.ravel_multi_index((matched.kinds.shape > 0, np.where(is_query, NO_VARIANT, zygosity), called), shape)
    return np.bincount(cells[counted], minlength=int(np.prod(shape))).reshape(shape)


def count_outcomes(matched: MatchedShard, members: Bools, confident: Intervals) -> ComparisonCounts:
    """`members` is by subset and record; a matched query record is counted where its truth record lies."""
    records, is_query, extents = matched.loaded.records, matched.loaded.is_query, matched.matcher.extents
    counts, assessed = ComparisonCounts.zero(len(members)), matched.status == Status.ASSESSED
    truth = extents[assessed & ~is_query]
    changed = Intervals.merged(truth.start, truth.end)
    for number, matches in enumerate(matched.matches):
        outcome = matches.outcome
        cells = cell_numbers(matched.kinds, is_query, outcome)
        for subset, member in enumerate(members):
            same = number and matches is matched.matches[ALL]
            counts.cells[subset, number] = (
                counts.cells[subset, 0] if same else count_cells(cells[member[matches.follows]])
            )
        counts.concordance[number] = _concordance(matched, matches)
        false = is_query & ((outcome == Outcome.WRONG_ALLELE) | (outcome == Outcome.UNMATCHED))
        counts.false_at_reference[number] = (~extents[false].within(changed)).sum()
    outcome = matched.matches[PASS].outcome
    snps = is_query & (matched.kinds.shape == 0) & (outcome < Outcome.OUTSIDE)
    np.add.at(
        counts.allele_balance,
        ((outcome[snps] <= Outcome.WRONG_GENOTYPE).astype(int), records.alt_is_higher[snps] + 1),
        1,
    )
    counts.statuses += matched.status_counts
    counts.too_complex += np.bincount(
        is_query[matched.matches[ALL].too_complex | matched.matches[PASS].too_complex], minlength=2
    )
    counts.scored += np.bincount(~np.isnan(records.score[assessed & is_query]), minlength=2)
    counts.variant_bases += confident.overlap_sizes(changed.starts, changed.ends).sum()
    counts.by_filter = _count_by_filter(matched)
    return counts


def _count_by_filter(matched: MatchedShard) -> dict[str, Ints]:
    """For each FILTER value: the cells of the query records that have it, and of the truth records that they match."""
    records, is_query, matches = matched.loaded.records, matched.loaded.is_query, matched.matches[ALL]
    filtered = np.flatnonzero(~records.passed)
    names, offsets = records.filters[filtered].split(b";")
    distinct, codes = names.factorize()
    record, outcome = np.repeat(filtered, np.diff(offsets)), matches.outcome
    cells, counts = cell_numbers(matched.kinds, is_query, outcome), {}
    for code, name in enumerate(distinct):
        calls = record[(codes == code) & is_query[record]]
        found = ~is_query & (outcome == Outcome.MATCH) & np.isin(matches.block, matches.block[calls])
        counts[name] = count_cells(np.concatenate([cells[calls], cells[found]]))
    return counts
