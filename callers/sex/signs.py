"""The signs of a sample's sex: the depth of X and Y against the autosomes, and the heterozygotes on X."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Floats, Ints, Table

PROBES, PROBE_SIZE = 48, 5_000  # for each of the autosomes, X and Y
_ONE_COPY, _TWO_COPIES = (0.3, 0.67), (0.78, 1.4)  # depth, as a multiple of the autosomes'
_LEAST_Y_DEPTH = 0.2
_SURE_Z = 2.5
_ERROR_OF_A_MEDIAN = 1.25  # times that of a mean
_SPREAD_OF_A_LONE_PROBE = 0.7  # of log depth: amplicons and baits differ this much, and a few cannot show it
_DEVIATIONS_IN_A_MAD = 1.48
_OUTLYING_PROBES = 2
_DEEPER_THAN_THE_REST = 1.4
_FEWEST_HETS, FEWEST_SNPS, _FEWEST_PROBES_WITH_SNPS = 8, 15, 12
HET_SHARE_OF_ONE_COPY, HET_SHARE_OF_TWO = 0.1, 0.3


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values, kind="stable")
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


@dataclass(frozen=True, eq=False)
class Probes(Table):
    """Windows of the autosomes, of X or of Y."""

    depth: Floats  # at which the average sequenced base lies, so that gaps between targets do not lower it
    bases: Floats  # sequenced; 0 if the depth is not known
    hets: Ints  # SNPs
    homs: Ints

    @classmethod
    def empty(cls) -> Probes:
        return cls(np.zeros(0), np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))

    @property
    def weights(self) -> Floats:
        """Off-target reads count for little, and a pile on a collapsed repeat for no more than a good window."""
        if len(self) <= 2 * _OUTLYING_PROBES:
            return self.bases
        heaviest = np.sort(self.bases[self.bases > 0])[-1 - _OUTLYING_PROBES :]
        return self.bases.clip(max=heaviest.min(initial=np.inf))

    @property
    def usual_depth(self) -> float:
        return _weighted_median(self.depth, self.weights) if self.bases.any() else math.nan

    @property
    def effective_count(self) -> float:
        return float(self.weights.sum() ** 2 / (self.weights**2).sum())

    @property
    def log_spread(self) -> float:
        deviations = np.abs(np.log(np.maximum(self.depth / self.usual_depth, 1e-3)))
        return _DEVIATIONS_IN_A_MAD * _weighted_median(deviations, self.weights)

    def ordinary(self) -> Probes:
        """Without the deep ones, whose heterozygotes may be a duplication's, or those of a PAR that is not known."""
        return self[~(self.depth > _DEEPER_THAN_THE_REST * self.usual_depth)]

    @property
    def snps(self) -> int:
        return int(self.hets.sum() + self.homs.sum())

    @property
    def het_share(self) -> float:
        return int(self.hets.sum()) / max(self.snps, 1)


@dataclass(frozen=True, eq=False)
class SexSigns:
    """Of one sample's reads, or of one call set. X and Y are without their PARs."""

    autosomes: Probes
    x: Probes
    y: Probes

    def relative_depth(self, probes: Probes) -> float:
        """NaN if it cannot be measured."""
        usual = self.autosomes.usual_depth
        return probes.usual_depth / usual if usual > 0 else math.nan

    @property
    def has_y(self) -> bool | None:
        depth = self.relative_depth(self.y)
        return None if math.isnan(depth) else depth >= _LEAST_Y_DEPTH

    @property
    def x_copies(self) -> int | None:
        """None if the signs are too weak or contradict each other. One copy needs more proof than two."""
        if not len(self.autosomes):
            return None
        by_depth = self._x_copies_by_depth()
        by_hets = self._x_copies_by_hets()
        if by_depth:
            return by_depth if by_hets in (None, by_depth) else None
        if by_hets == 2:
            return 2
        # A few genes may well be homozygous on two copies.
        is_widespread = np.count_nonzero(self.x.homs) >= _FEWEST_PROBES_WITH_SNPS
        is_deep = self.relative_depth(self.x) >= _TWO_COPIES[0]
        return 1 if by_hets == 1 and (self.has_y or (is_widespread and not is_deep)) else None

    def _x_copies_by_depth(self) -> int | None:
        """The depth must fit one number of copies, and be far enough from the other's for its standard error."""
        depth = self.relative_depth(self.x)
        if not depth > 0:
            return None
        counts = self.autosomes.effective_count, self.x.effective_count
        least_spread = _SPREAD_OF_A_LONE_PROBE / math.sqrt(min(counts))
        spread = max(self.autosomes.log_spread, self.x.log_spread, least_spread)
        standard_error = _ERROR_OF_A_MEDIAN * spread * math.sqrt(1 / counts[0] + 1 / counts[1])
        margin = math.exp(_SURE_Z * standard_error)
        if _ONE_COPY[0] <= depth <= _ONE_COPY[1] and depth * margin < 1:
            return 1
        if _TWO_COPIES[0] <= depth <= _TWO_COPIES[1] and depth / margin > 1 / 2:
            return 2
        return None

    def _x_copies_by_hets(self) -> int | None:
        x = self.x.ordinary()
        if x.hets.sum() >= _FEWEST_HETS and x.het_share >= HET_SHARE_OF_TWO:
            return 2
        is_outbred = self.autosomes.het_share >= HET_SHARE_OF_TWO
        return 1 if is_outbred and x.snps >= FEWEST_SNPS and x.het_share <= HET_SHARE_OF_ONE_COPY else None

    def __str__(self) -> str:
        if not len(self.autosomes):
            return "no autosome has data to compare with"
        depths = {"X": self.relative_depth(self.x), "Y": self.relative_depth(self.y)}
        known = [f"{name} at {depth:.2f}" for name, depth in depths.items() if not math.isnan(depth)]
        depth = f"{' and '.join(known)} of the autosomes' depth" if known else "no depth on X or Y"
        x = self.x.ordinary()
        return f"{depth}, {x.hets.sum()} of {x.snps} SNPs on X heterozygous" if x.snps else depth
