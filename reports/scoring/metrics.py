"""Counts of records by kind and outcome, and the scores that follow from them, under hap.py's column names."""

import numpy as np

from giab.columns.arrays import Array, Bools, Floats, Ints, ratio
from giab.genome.variant_types import INDEL, SNP
from reports.matching.outcomes import Outcome
from reports.matching.records import SHAPES, TRANSITION, TRANSVERSION, Kinds, Zygosity
from reports.scoring._beta import lower_quantiles

FILTERS = ("ALL", "PASS")
SELECTED = "SEL"  # as PASS, but without the filters that `roc_filter` names; it has only curves
CURVE_FILTERS = (*FILTERS, SELECTED)
# (Type, Subtype): the shapes that it counts
GROUPS = {
    (INDEL, "*"): slice(1, None),
    **{(INDEL, name): slice(number, number + 1) for number, name in enumerate(SHAPES) if number},
    (SNP, "*"): slice(0, 1),
}
TRUTH, QUERY = 0, 1
SIDES = ("truth", "query")
_BOTH_SUBSTITUTIONS = TRANSITION | TRANSVERSION
_SUBSTITUTION_SETS = _BOTH_SUBSTITUTIONS + 1
# A record is counted in one cell of a table with these axes.
CELLS = (len(SHAPES), len(SIDES), len(Outcome), len(Zygosity), _SUBSTITUTION_SETS)
CELL_COUNT = int(np.prod(CELLS))
OUTCOME_STRIDE = len(Zygosity) * _SUBSTITUTION_SETS

ERRORS = [Outcome.WRONG_GENOTYPE, Outcome.WRONG_ALLELE, Outcome.UNMATCHED]
COUNTS = {
    "TRUTH.TOTAL": (TRUTH, [Outcome.MATCH, *ERRORS]),
    "TRUTH.TP": (TRUTH, [Outcome.MATCH]),
    "TRUTH.FN": (TRUTH, ERRORS),
    "QUERY.TOTAL": (QUERY, [Outcome.MATCH, *ERRORS, Outcome.OUTSIDE]),
    "QUERY.TP": (QUERY, [Outcome.MATCH]),
    "QUERY.FP": (QUERY, ERRORS),
    "QUERY.UNK": (QUERY, [Outcome.OUTSIDE]),
}
COUNT_SUFFIXES = ("", ".ti", ".tv", ".het", ".homalt", ".TiTv_ratio", ".het_hom_ratio")  # each count has these columns
_COUNT_DECIMALS = 6  # so that a count worked back from a ratio is whole where it should be
ERROR_KINDS = {
    "FP.gt": (QUERY, [Outcome.WRONG_GENOTYPE]),
    "FP.al": (QUERY, [Outcome.WRONG_ALLELE]),
    "FN.gt": (TRUTH, [Outcome.WRONG_GENOTYPE]),
    "FN.al": (TRUTH, [Outcome.WRONG_ALLELE]),
}


def cell_numbers(kinds: Kinds, is_query: Bools, outcome: Ints) -> Ints:
    """As `np.ravel_multi_index` over CELLS, whose checks would take three times as long."""
    cell = kinds.shape
    indexes: list[Array] = [is_query, outcome, kinds.zygosity, kinds.substitutions]
    for size, index in zip(CELLS[1:], indexes, strict=True):
        cell = cell * size + index
    return cell


def count_cells(cells: Ints) -> Ints:
    return np.bincount(cells, minlength=CELL_COUNT).reshape(CELLS)


def scores(counts: Ints) -> dict[str, Array]:
    """Columns for counts by row, side, outcome, zygosity and substitutions. An undefined ratio is NaN."""
    columns: dict[str, Array] = {}
    for name, (side, outcomes) in ERROR_KINDS.items():
        columns[name] = counts[:, side, outcomes].sum(axis=(1, 2, 3))
    for name, (side, outcomes) in COUNTS.items():
        chosen = counts[:, side, outcomes].sum(axis=1)
        by_zygosity = chosen.sum(axis=2)
        by_substitutions = chosen.sum(axis=1)
        transitions = by_substitutions[:, TRANSITION] + by_substitutions[:, _BOTH_SUBSTITUTIONS]
        transversions = by_substitutions[:, TRANSVERSION] + by_substitutions[:, _BOTH_SUBSTITUTIONS]
        het = by_zygosity[:, Zygosity.het]
        hom = by_zygosity[:, Zygosity.homalt]
        columns |= {
            name: by_zygosity.sum(axis=1),
            f"{name}.ti": transitions,
            f"{name}.tv": transversions,
            f"{name}.het": het,
            f"{name}.homalt": hom,
            f"{name}.TiTv_ratio": ratio(transitions, transversions),
            f"{name}.het_hom_ratio": ratio(het, hom),
        }
    for name, (successes, trials) in proportions(columns).items():
        columns[name] = ratio(successes, trials)
    columns["METRIC.F1_Score"] = f1_score(columns["METRIC.Recall"], columns["METRIC.Precision"])
    return columns


def proportions(columns: dict[str, Array]) -> dict[str, tuple[Ints, Ints]]:
    return {
        "METRIC.Recall": (columns["TRUTH.TP"], columns["TRUTH.TOTAL"]),
        "METRIC.Precision": (columns["QUERY.TP"], columns["QUERY.TP"] + columns["QUERY.FP"]),
        "METRIC.Frac_NA": (columns["QUERY.UNK"], columns["QUERY.TOTAL"]),
    }


def jeffreys_interval(successes: Array, trials: Array, alpha: float) -> tuple[Floats, Floats]:
    """The modified Jeffreys interval of Brown, Cai and DasGupta (2001), as in hap.py. NaN with no trials."""
    failures = trials - successes
    edge = (alpha / 2) ** ratio(1, trials)
    lower = np.where(successes <= 1, 0, lower_quantiles(successes + 0.5, failures + 0.5, alpha / 2))
    upper = np.where(failures <= 1, 1, 1 - lower_quantiles(failures + 0.5, successes + 0.5, alpha / 2))
    lower = np.where(failures == 0, edge, lower)
    upper = np.where(successes == 0, 1 - edge, upper)
    return lower, upper


def confidence_intervals(columns: dict[str, Array], alpha: float) -> dict[str, Floats]:
    """F1 is 2J / (1 + J) for the Jaccard index J, which is a proportion of the records of either side."""
    bounds = {name: jeffreys_interval(*counts, alpha) for name, counts in proportions(columns).items()}
    f1 = columns["METRIC.F1_Score"]
    either = columns["TRUTH.TOTAL"] + columns["QUERY.FP"]
    jaccard = np.nan_to_num(f1 / (2 - f1))
    successes = (jaccard * either).round(_COUNT_DECIMALS)
    lower, upper = jeffreys_interval(successes, either * ~np.isnan(f1), alpha)
    bounds["METRIC.F1_Score"] = 2 * lower / (1 + lower), 2 * upper / (1 + upper)
    intervals = {}
    for name, (lower, upper) in bounds.items():
        intervals[f"{name}.Lower"] = lower
        intervals[f"{name}.Upper"] = upper
    return intervals


def f1_score(recall: Floats, precision: Floats) -> Floats:
    """The harmonic mean; 0 when both are 0."""
    return np.where(recall + precision == 0, 0, ratio(2 * recall * precision, recall + precision))
