"""The best single filter of a query, and what it would gain and cost on calls that did not choose it.

A filter's gain is the false calls that it removes, less the right ones. The genome's blocks are dealt to a few folds.
Each fold is judged by the field and threshold that gain most on all the others, and the folds' counts are added up.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Array, Floats
from giab.genome.variant_types import INDEL, SNP
from reports.diagnosis.call_sample import FOLDS, CallSample, NumericField

RIGHT, FALSE = 0, 1
_KINDS = {"*": [0, 1], SNP: [0], INDEL: [1]}
_OF_KIND = {"*": "", SNP: 'TYPE!~"indel" && ', INDEL: 'TYPE~"indel" && '}
_STANDARD_ERRORS = 2  # by which a gain must exceed 0
_WORTH_TWO_FILTERS = 1.1  # times the gain of one
# Thresholds have two significant digits. They are compared in single precision, as bcftools does.
_POSITIVE = np.concatenate([np.arange(10, 100) * 10.0**power for power in range(-7, 6)])
_THRESHOLDS = np.concatenate([-_POSITIVE[::-1], [0], _POSITIVE]).astype(np.float32)


@dataclass(frozen=True)
class BestFilter:
    """The counts are of PASS calls, each judged by a threshold that was chosen without its part of the genome."""

    type: str  # SNP, INDEL, or * for both
    field: str
    direction: str  # `<` or `>`: the side of the threshold that is removed
    threshold: float
    expression: str  # for `bcftools filter -e`
    false_removed: int
    false_calls: int  # of that type, in all
    true_lost: int
    true_calls: int
    is_estimate: bool  # scaled up from a sample of the calls


@dataclass(frozen=True, eq=False)
class Cuts:
    """The ways of cutting one field in two, with the sampled calls that each removes. A call with no value stays."""

    field: NumericField
    direction: str
    thresholds: Floats
    removed: Array  # by fold, SNP or indel, right or false, and threshold

    def threshold(self, cut: int) -> float:
        return float(f"{self.thresholds[cut]:.2g}")


def _roundest(first: Array, last: Array) -> Array:
    """Of each range of `_THRESHOLDS`, the middle one; or the nearest with one digit, if that is in the range."""
    middle = (first + last) // 2
    zero = len(_POSITIVE)
    steps = np.abs(middle - zero) - 1
    round_one = zero + np.sign(middle - zero) * ((steps + 5) // 10 * 10 + 1)
    chosen: Array = np.where((first <= round_one) & (round_one <= last), round_one, middle)
    return chosen


def cuts_of(sample: CallSample) -> list[Cuts]:
    cuts = []
    cell = sample.fold.astype(np.int64) * sample.totals.size + sample.group
    for field in sample.fields:
        with np.errstate(over="ignore"):
            values = field.values(sample.lines).astype(np.float32)
        known = np.flatnonzero(~np.isnan(values))
        values = values[known]
        at_most = np.searchsorted(_THRESHOLDS, values, "right")
        below = at_most - (_THRESHOLDS[at_most - 1] == values)
        # By direction, each value's rank: the first threshold that removes it, counted from the lenient end.
        for direction, rank in (("<", at_most), (">", len(_THRESHOLDS) - below)):
            is_used = np.bincount(rank, minlength=len(_THRESHOLDS) + 1) > 0
            used = np.flatnonzero(is_used)
            if len(used) < 2:
                continue
            cells = cell[known] * len(used) + (np.cumsum(is_used) - 1)[rank]
            counts = np.bincount(cells, minlength=FOLDS * sample.totals.size * len(used))
            removed = counts.reshape(FOLDS, *sample.totals.shape, len(used)).cumsum(axis=-1)[..., :-1]
            chosen = _roundest(used[:-1], used[1:] - 1)
            cuts.append(Cuts(field, direction, _THRESHOLDS[chosen if direction == "<" else -1 - chosen], removed))
    return cuts


def _best_filter(sample: CallSample, cuts: list[Cuts], removed: Array, kind: str) -> BestFilter | None:
    """`removed` is that of all the cuts, end to end."""
    types = _KINDS[kind]
    weights = sample.weights[types]
    removed = removed[:, types]
    gains = np.einsum("ftcn,tc->fn", removed, weights * [-1, 1])  # by fold
    whole = gains.sum(axis=0)
    held_out = np.zeros_like(weights)
    for fold, elsewhere in enumerate(whole - gains):
        if elsewhere.max() > 0:
            held_out += removed[fold, ..., elsewhere.argmax()]
    lost, false_removed = (held_out * weights).sum(axis=0)
    # Where right calls were sampled, that none of the sample is lost does not show that none is.
    doubtful = held_out + (weights > 1) * [1, 0]
    if false_removed - lost <= _STANDARD_ERRORS * np.sqrt((doubtful * weights**2).sum()) or whole.max() <= 0:
        return None

    ends = np.cumsum([len(one.thresholds) for one in cuts])
    number = int(np.searchsorted(ends, whole.argmax(), "right"))
    best = cuts[number]
    threshold = best.threshold(int(whole.argmax() - ends[number]))
    true_calls, false_calls = sample.totals[types].sum(axis=0).tolist()
    return BestFilter(
        kind,
        best.field.name,
        best.direction,
        threshold,
        f"{_OF_KIND[kind]}{best.field.expression}{best.direction}{threshold:.10g}",
        round(false_removed),
        false_calls,
        round(lost),
        true_calls,
        bool((weights > 1).any()),
    )


def find_filters(sample: CallSample, cuts: list[Cuts]) -> list[BestFilter]:
    """One for all calls, or one for each type that gains by it; none if no filter gains anything."""
    if not cuts:
        return []
    removed = np.concatenate([one.removed for one in cuts], axis=-1)
    for_all, *by_type = (_best_filter(sample, cuts, removed, kind) for kind in _KINDS)
    single, separate = (list(filter(None, found)) for found in ([for_all], by_type))

    def gain(filters: list[BestFilter]) -> int:
        return sum(one.false_removed - one.true_lost for one in filters)

    return separate if gain(separate) > _WORTH_TWO_FILTERS * gain(single) else single
