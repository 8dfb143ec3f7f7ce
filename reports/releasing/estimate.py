"""The share of all disagreements that are the benchmark's fault, from verdicts on a stratified sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Ints
from reports.scoring.metrics import jeffreys_interval

_ALPHA = 0.05


@dataclass(frozen=True)
class Estimate:
    share: float
    lower: float  # of the 95% interval
    upper: float

    @classmethod
    def of(cls, loci: Ints, judged: Ints, at_fault: Ints) -> Estimate | None:
        """Counts are by group. What was judged is known. The rest of each group is estimated from it, with Kish's
        effective sample size. A group with no verdict widens the interval by all its loci.

        >>> Estimate.of(np.array([4, 6]), np.array([4, 6]), np.array([1, 2]))
        Estimate(share=0.3, lower=0.3, upper=0.3)
        """
        if not (is_seen := judged > 0).any():
            return None
        unseen, known = loci[~is_seen].sum(), at_fault.sum()
        rest, judged, at_fault = (loci - judged)[is_seen], judged[is_seen], at_fault[is_seen]
        bounds = np.zeros(3)
        if count := rest.sum():
            weights = rest / judged
            share = (weights * at_fault).sum() / count
            # The rest are a finite draw too, which adds its own chance to the sample's.
            size = 1 / ((weights**2 * judged).sum() / count**2 + 1 / count)
            lower, upper = jeffreys_interval(np.array([share * size]), np.array([size]), _ALPHA)
            bounds = count * np.array([share, lower[0], upper[0]])
        middle, least, most = known + bounds
        return cls(float(middle / loci[is_seen].sum()), float(least / loci.sum()), float((most + unseen) / loci.sum()))
