"""What a comparison counts. Every figure is a sum over shards, so it cannot depend on how they were cut."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np

from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from giab.genome.variant_types import SMALL_TYPES
from integrate.matching.haplotypes import Status
from reports.estimates import BALANCES
from reports.matching.outcomes import ALL, PASS, Matches, Outcome
from reports.matching.records import SNP_SHAPE, Zygosity
from reports.matching.shard import MatchedShard
from reports.scoring.metrics import CELLS, FILTERS, SIDES, cell_numbers, count_cells

# The rows and columns of the genotype concordance matrix, after the zygosities.
NO_VARIANT = len(Zygosity)
OTHER_ALLELES = NO_VARIANT + 1
_CONCORDANCE_SHAPE = (len(SMALL_TYPES), NO_VARIANT + 1, OTHER_ALLELES + 1)
FALSE_CALLS, TRUE_CALLS = 0, 1  # the rows of `allele_balance`


@dataclass(eq=False)
class ComparisonCounts:
    cells: Ints  # by subset and filter, then CELLS
    selected_cells: Ints  # by subset with curves, then CELLS; no rows without SEL curves
    statuses: Ints  # by side and `Status`
    in_part: Ints  # by side: records assessed without one of their alleles
    too_large: Ints  # by side: records that `max_size` keeps from counting
    insertions: Ints  # of the truth: those with only their anchor in the confident regions, and those that count
    too_complex: Ints  # by side
    scored: Ints  # assessed query records without a ROC score, and with one
    concordance: Ints  # by filter, SNP or indel, truth genotype and query genotype
    variant_bases: Ints  # confident bases that a truth variant changes; one number
    false_at_reference: Ints  # by filter: false calls that touch no such base
    allele_balance: Ints  # PASS SNP calls in the confident regions, by false or true, then BALANCES
    by_filter: dict[str, Ints] = field(default_factory=dict)  # CELLS for each FILTER value

    @classmethod
    def zero(cls, subsets: int, selected_curves: int = 0) -> ComparisonCounts:
        def zeros(*shape: int) -> Ints:
            return np.zeros(shape, np.int64)

        return cls(
            cells=zeros(subsets, len(FILTERS), *CELLS),
            selected_cells=zeros(selected_curves, *CELLS),
            statuses=zeros(len(SIDES), len(Status)),
            in_part=zeros(len(SIDES)),
            too_large=zeros(len(SIDES)),
            insertions=zeros(2),
            too_complex=zeros(len(SIDES)),
            scored=zeros(2),
            concordance=zeros(len(FILTERS), *_CONCORDANCE_SHAPE),
            variant_bases=zeros(),
            false_at_reference=zeros(len(FILTERS)),
            allele_balance=zeros(2, BALANCES),
        )

    def add(self, other: ComparisonCounts, subsets: Ints) -> None:
        """`subsets` are those that the other has cells for."""
        self.cells[subsets] += other.cells
        for name in (one.name for one in fields(self) if one.name not in ("cells", "by_filter")):
            getattr(self, name)[...] += getattr(other, name)
        for name, cells in other.by_filter.items():
            self.by_filter[name] = self.by_filter.get(name, 0) + cells


def _concordance(matched: MatchedShard, matches: Matches) -> Ints:
    """A row for each truth record, and for each false call that shares no allele with one."""
    outcome = matches.outcome
    is_indel = matched.kinds.shape != SNP_SHAPE
    matrix = np.zeros(_CONCORDANCE_SHAPE, np.int64)

    found = np.flatnonzero((outcome == Outcome.MATCH) & ~matched.loaded.is_query)
    by_kind = np.bincount((is_indel * NO_VARIANT + matched.kinds.zygosity).take(found), minlength=2 * NO_VARIANT)
    matrix[:, range(NO_VARIANT), range(NO_VARIANT)] = by_kind.reshape(len(SMALL_TYPES), NO_VARIANT)

    errors = np.flatnonzero(matches.is_error)
    zygosity, is_query, block = matched.kinds.zygosity[errors], matched.loaded.is_query[errors], matches.block[errors]
    wrong = outcome[errors] == Outcome.WRONG_GENOTYPE
    zygosity_of_call = np.zeros(len(outcome), int)  # by block
    zygosity_of_call[block[wrong & is_query]] = zygosity[wrong & is_query]
    partner = np.where(zygosity_of_call[block] == zygosity, OTHER_ALLELES, zygosity_of_call[block])
    called = np.select([is_query, wrong], [zygosity, partner], NO_VARIANT)
    true = np.where(is_query, NO_VARIANT, zygosity)
    counted = ~(wrong & is_query)
    np.add.at(matrix, (is_indel[errors][counted].astype(int), true[counted], called[counted]), 1)
    return matrix


def count_outcomes(
    matched: MatchedShard, members: Bools, is_bin: Bools, on_curves: Bools, confident: Intervals
) -> ComparisonCounts:
    """`members` and `on_curves` are by subset and record. A matched call is counted where its truth record lies, but
    in the bin of its own value."""
    records = matched.loaded.records
    is_query = matched.loaded.is_query
    extents = matched.matcher.extents
    counts = ComparisonCounts.zero(len(members), len(on_curves) if matched.selected else 0)
    assessed = matched.status == Status.ASSESSED
    truth = extents[assessed & ~is_query]
    changed = Intervals.merged(truth.start, truth.end)
    for number, matches in enumerate(matched.matches):
        outcome = matches.outcome
        cells = cell_numbers(matched.kinds, is_query, outcome)
        if is_like_all := number == PASS and matches is matched.matches[ALL]:  # no record is filtered
            counts.cells[:, PASS] = counts.cells[:, ALL]
        else:
            for subset, member in enumerate(members):
                is_counted = member if is_bin[subset] else member.take(matches.follows)
                counts.cells[subset, number] = count_cells(cells.compress(is_counted))
        counts.concordance[number] = counts.concordance[ALL] if is_like_all else _concordance(matched, matches)
        false = is_query & ((outcome == Outcome.WRONG_ALLELE) | (outcome == Outcome.UNMATCHED))
        counts.false_at_reference[number] = (~extents[false].within(changed)).sum()
    outcome = matched.matches[PASS].outcome
    snps = is_query & (matched.kinds.shape == SNP_SHAPE) & (outcome < Outcome.OUTSIDE)
    row = np.where(outcome[snps] <= Outcome.WRONG_GENOTYPE, TRUE_CALLS, FALSE_CALLS)
    balances = np.bincount(row * BALANCES + records.alt_is_higher[snps] + 1, minlength=counts.allele_balance.size)
    counts.allele_balance += balances.reshape(-1, BALANCES)
    if matched.selected:
        selected = matched.selected[0]
        cells = cell_numbers(matched.kinds, is_query, selected.outcome)
        for curve, member in enumerate(on_curves):
            counts.selected_cells[curve] = count_cells(cells[member[selected.follows]])
    counts.statuses += matched.status_counts
    counts.in_part += matched.in_part_counts
    counts.too_large += np.bincount(is_query[matched.too_large[matched.matches[ALL].follows]], minlength=len(SIDES))
    insertions = np.flatnonzero(assessed & ~is_query & (extents.start == extents.end))
    left_out = insertions[~matched.confident[insertions]]
    counts.insertions += [confident.contains(extents.start[left_out] - 1).sum(), len(insertions) - len(left_out)]
    counts.too_complex += np.bincount(is_query[matched.too_complex], minlength=len(SIDES))
    counts.scored += np.bincount(~np.isnan(records.score[assessed & is_query]), minlength=2)
    counts.variant_bases += confident.overlap_sizes(changed.starts, changed.ends).sum()
    counts.by_filter = _count_by_filter(matched)
    return counts


def _count_by_filter(matched: MatchedShard) -> dict[str, Ints]:
    """For each FILTER value: the cells of the query records that have it, and of the truth records that they match."""
    records = matched.loaded.records
    is_query = matched.loaded.is_query
    matches = matched.matches[ALL]
    filtered = np.flatnonzero(~records.passed)
    if not len(filtered):
        return {}
    names, offsets = records.filters[filtered].split(b";")
    distinct, codes = names.factorize()
    record = np.repeat(filtered, np.diff(offsets))
    outcome = matches.outcome
    cells = cell_numbers(matched.kinds, is_query, outcome)
    counts = {}
    for code, name in enumerate(distinct):
        calls = record[(codes == code) & is_query[record]]
        found = ~is_query & (outcome == Outcome.MATCH) & np.isin(matches.block, matches.block[calls])
        counts[name] = count_cells(np.concatenate([cells[calls], cells[found]]))
    return counts
