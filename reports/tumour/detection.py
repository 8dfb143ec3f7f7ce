"""The limit of detection: the allele fraction from which 95% of the variants are found.

All that is assumed is that sensitivity does not fall as the fraction rises, since callers' curves have no common
shape. The curve is the isotonic regression, drawn through the middle of each step (Oron and Flournoy 2017). The
interval holds each fraction at which a likelihood-ratio test allows the curve to pass 95% (Banerjee and Wellner 2001).
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Floats, group_sums, run_heads

SENSITIVITY = 0.95
# The 95th percentiles of twice the log likelihood ratio: of chi-squared, where the test is of one fraction's variants
# alone, as in a dilution series; and otherwise of Banerjee and Wellner's distribution.
_ONE_FRACTION, _MANY_FRACTIONS = 3.84, 2.29


@dataclass(frozen=True, eq=False)
class _Trials:
    """By distinct fraction, rising."""

    fraction: Floats
    found: Floats
    variants: Floats

    def fit(self, rows: slice = slice(None)) -> Any:
        from scipy.optimize import isotonic_regression  # a third of a second to import

        return isotonic_regression(self.found[rows] / self.variants[rows], weights=self.variants[rows])

    def log_likelihood(self, curve: Floats) -> float:
        curve = curve.clip(1e-12, 1 - 1e-12)
        return float(self.found @ np.log(curve) + (self.variants - self.found) @ np.log1p(-curve))

    def rules_out(self, cut: int, best: Floats) -> bool:
        """That the limit lies just below the fraction with this number."""
        below = self.fit(slice(cut)).x.clip(max=SENSITIVITY) if cut else []
        above = self.fit(slice(cut, None)).x.clip(min=SENSITIVITY) if cut < len(best) else []
        curve = np.append(below, above)
        critical = _ONE_FRACTION if (~np.isclose(curve, best)).sum() == 1 else _MANY_FRACTIONS
        return 2 * (self.log_likelihood(best) - self.log_likelihood(curve)) > critical


def limit_of_detection(fractions: Floats, is_found: Bools) -> dict[str, Any]:
    """Of the truth's variants. `limit` is None if 95% is never reached, and `upper` if it may never be. If even the
    lowest fraction is found so often, that fraction is the limit, and `lower` is 0."""
    is_known = ~np.isnan(fractions)
    distinct, number = np.unique(fractions[is_known], return_inverse=True)
    about = {"variants": int(is_known.sum()), "without_fraction": int((~is_known).sum())}
    if not len(distinct):
        return about | {"limit": None, "lower": None, "upper": None, "curve": {}}
    trials = _Trials(distinct, group_sums(number, is_found[is_known], 0), np.bincount(number).astype(float))
    best = trials.fit().x
    steps = np.flatnonzero(run_heads(best))
    variants = np.add.reduceat(trials.variants, steps)
    middles, heights = np.add.reduceat(distinct * trials.variants, steps) / variants, best[steps]
    # Where every variant is found, the curve is there from the first of them; where none is, up to the last.
    middles[heights == 1] = distinct[steps[heights == 1]]
    middles[heights == 0] = distinct[np.append(steps[1:], len(best))[heights == 0] - 1]

    reached = int(np.searchsorted(best, SENSITIVITY))
    first = bisect_left(range(reached), True, key=lambda cut: not trials.rules_out(cut, best))
    last = reached + bisect_left(range(reached + 1, len(best) + 1), True, key=lambda cut: trials.rules_out(cut, best))
    lower, upper = float(distinct[first - 1]) if first else 0.0, float(distinct[last]) if last < len(best) else None
    limit = None
    if reached < len(best):
        limit = float(np.interp(SENSITIVITY, heights, middles).clip(lower, upper)) if reached else float(distinct[0])
    curve = {"fraction": middles.tolist(), "sensitivity": heights.tolist(), "variants": variants.astype(int).tolist()}
    return about | {"limit": limit, "lower": lower, "upper": upper, "curve": curve}
