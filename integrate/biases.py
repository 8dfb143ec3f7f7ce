"""The four kinds of bias that arbitration looks for, and the annotations that show each (Zook et al. 2014)."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Feature:
    """An annotation. `resolution` is the smallest difference that means anything: it keeps a model from treating a
    nearly constant annotation as infinitely precise. Outside [low, high], the plain rules call a site biased."""

    name: str
    resolution: float
    low: float = -inf
    high: float = inf


@dataclass(frozen=True)
class Bias:
    name: str
    het: tuple[Feature, ...]
    hom: tuple[Feature, ...]


_NEARBY_QUALITY = Feature("NBQ", 1)
_END_DISTANCE = Feature("ReadPosEndDist", 1, low=5)
_MAPPING = (Feature("MQ", 3, low=25), Feature("MQ0Fraction", 0.02, high=0.1), Feature("DP", 1))
_QUALITY_BY_DEPTH = Feature("QD", 1, low=2)

BIASES = (
    Bias(
        "systematic",
        (Feature("FS", 1, high=20), Feature("BaseQRankSum", 0.5, low=-4), _NEARBY_QUALITY),
        (_NEARBY_QUALITY,),
    ),
    Bias("alignment", (_END_DISTANCE, Feature("ReadPosRankSum", 0.5, low=-4)), (_END_DISTANCE,)),
    Bias("mapping", (*_MAPPING, Feature("MQRankSum", 1, low=-6)), _MAPPING),
    Bias(
        "balance",
        (_QUALITY_BY_DEPTH, Feature("ABHet", 0.02, low=0.2, high=0.8), Feature("OND", 0.03, high=0.3)),
        (_QUALITY_BY_DEPTH, Feature("ABHom", 0.03, low=0.8)),
    ),
)
SYSTEMATIC, ALIGNMENT = 0, 1
