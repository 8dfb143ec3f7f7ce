"""Hot spots: windows with far more errors than chance and the truth's density of variants explain.

Errors are linked into a window while they follow each other closely, in bases or among the truth's variants. If errors
fell at random, a window's count would be Poisson: in proportion to its length, or to its truth variants if that gives
more. A window is a hot spot if its count is many times that mean, and so unlikely that no window of the whole
comparison should reach it by chance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from giab.columns.arrays import Floats, Ints, expand_ranges, offsets_of, run_heads
from giab.genome.reference import canonical
from giab.genome.variant_types import SMALL_TYPES
from reports.results.comparison import Comparison, score_rows, summary_row
from reports.results.errors.causes import Cause
from reports.results.errors.table import ErrorCounts, ErrorKind, ErrorTable
from reports.results.truth_layout import TruthLayout

MOST_HOT_SPOTS = 500  # those with the most errors are kept
_FEWEST_ERRORS = 5
_LONGEST_GAP = 1000  # between two errors of a window
_LONGEST_GAP_IN_A_ROW = 20_000  # between two missed variants with hardly any other between them
_LONGEST_RANK_GAP = 3
_POSITION_BITS = 36
_SHORTEST_WINDOW = 200  # a tighter cluster is judged as if it were this long
_LEAST_EXCESS = 5  # times the expected errors
_CHANCE = 0.001  # of any hot spot among errors that fall at random
_TYPICAL_SPACING = 1000  # of variants, where a result does not say


@dataclass(frozen=True)
class HotSpot(ErrorCounts):
    contig: str
    start: int  # the POS of its first error
    end: int  # and of its last
    missed: int
    false: int
    wrong_genotype: int
    expected: float  # errors, if they fell at random
    cause: str  # the commonest


def _log_poisson_tail(count: Ints, mean: Floats) -> Floats:
    """Chernoff's bound on the chance of `count` or more; it holds for counts above the mean."""
    bound: Floats = count - mean + count * np.log(mean / count)
    return bound


def _truth_ranks(result: Comparison, table: ErrorTable) -> Floats:
    """For each error, about how many truth variants lie before it on its contig; NaN if the result does not say."""
    ranks = np.full(len(table), np.nan)
    if (layout := TruthLayout.of(result)) is not None:
        names, contig = table.contig.factorize()
        for first, stop in pairwise([*np.flatnonzero(run_heads(contig)).tolist(), len(table)]):
            ranks[first:stop] = layout.ranks(canonical(names[contig[first]]), table.position[first:stop])
    return ranks


def _windows(table: ErrorTable, ranks: Floats, per_base: float, per_variant: float) -> tuple[Ints, Ints]:
    """The first row of each, and the row past its last.

    Where errors are everywhere, the gaps allowed are shorter, or those around a hot spot would dilute it.
    """
    place = (table.contig.factorize()[1] << _POSITION_BITS) + table.position
    is_linked = np.diff(place) <= min(_LONGEST_GAP, 1 / (_LEAST_EXCESS * per_base))
    lost = np.flatnonzero(~table.is_false)
    in_a_row = np.diff(ranks[lost]) <= np.clip(1 / (_LEAST_EXCESS * per_variant), 1, _LONGEST_RANK_GAP)
    in_a_row &= np.diff(place[lost]) <= _LONGEST_GAP_IN_A_ROW
    is_linked[expand_ranges(lost[:-1][in_a_row], lost[1:][in_a_row])[1]] = True
    breaks = np.flatnonzero(~is_linked) + 1
    first, stop = np.append(0, breaks), np.append(breaks, len(table))
    is_crowded = stop - first >= _FEWEST_ERRORS
    return first[is_crowded], stop[is_crowded]


def _hot_spot(table: ErrorTable, rows: slice, expected: float) -> HotSpot:
    missed, false, wrong_genotype = np.bincount(table.error[rows], minlength=len(ErrorKind)).tolist()
    cause = Cause(int(np.bincount(table.cause[rows]).argmax())).name
    start, end = table.position[rows][[0, -1]].tolist()
    return HotSpot(table.contig.text(rows.start), start, end, missed, false, wrong_genotype, round(expected, 3), cause)


def find_hot_spots(result: Comparison, table: ErrorTable) -> list[HotSpot]:
    """Worst first."""
    if len(table) < _FEWEST_ERRORS:
        return []
    truth = max(1, sum(summary_row(result, kind)["TRUTH.TOTAL"] for kind in SMALL_TYPES))
    whole = score_rows(result, Subset="*", Subtype="*", Genotype="*")[0]
    bases = whole["Subset.IS_CONF.Size"] or whole["Subset.Size"] or truth * _TYPICAL_SPACING
    per_base, per_variant = len(table) / bases, len(table) / truth
    ranks = _truth_ranks(result, table)
    first, stop = _windows(table, ranks, per_base, per_variant)

    count = stop - first
    length = np.maximum(table.position[stop - 1] - table.position[first] + 1, _SHORTEST_WINDOW)
    lost = np.diff(offsets_of(~table.is_false)[np.stack([first, stop])], axis=0)[0]
    variants = np.fmax(ranks[stop - 1] - ranks[first], lost)
    expected = np.maximum(per_base * length, per_variant * variants)
    # A window begins at an error, so that one is no surprise; and each error could have begun one.
    is_unlikely = _log_poisson_tail(count - 1, expected) < math.log(_CHANCE / len(table))
    hot = np.flatnonzero(is_unlikely & (count >= _LEAST_EXCESS * expected))
    hot = hot[np.argsort(-count[hot], kind="stable")][:MOST_HOT_SPOTS]
    return [_hot_spot(table, slice(first[one], stop[one]), float(expected[one])) for one in hot.tolist()]
