"""The four kinds of bias that arbitration looks for, and the annotations that show each (Zook et al. 2014)."""

from dataclasses import dataclass
from math import inf

from giab.vcf.header import Header


@dataclass(frozen=True)
class Feature:
    """An annotation. `resolution` is the smallest difference that means anything: it keeps a model from treating a
    nearly constant annotation as infinitely precise. Outside [low, high], fixed thresholds call a site biased; and
    where only one of the two is given, only that side of the mean is a sign of bias."""

    name: str
    resolution: float
    low: float = -inf
    high: float = inf
    in_paper: bool = True


@dataclass(frozen=True)
class Bias:
    name: str
    het: tuple[Feature, ...]
    hom: tuple[Feature, ...]
    worst_share: float  # of the calls, on which the paper fits its bad model


_NEARBY_QUALITY = Feature("NBQ", 1, low=0)
_END_DISTANCE = Feature("ReadPosEndDist", 1, low=5)
_MAPPING = (Feature("MQ", 3, low=25), Feature("MQ0Fraction", 0.02, high=0.1), Feature("DP", 1))
_QUALITY_BY_DEPTH = Feature("QD", 1, low=2)
_STRAND = (Feature("FS", 1, high=20), Feature("OneStrand", 1, high=10, in_paper=False))

BIASES = (
    Bias("systematic", (*_STRAND, Feature("BaseQRankSum", 0.5, low=-4), _NEARBY_QUALITY), (_NEARBY_QUALITY,), 0.03),
    Bias(
        "alignment",
        (Feature("HaplotypeScore", 1, high=40), _END_DISTANCE, Feature("ReadPosRankSum", 0.5, low=-4)),
        (_END_DISTANCE,),
        0.03,
    ),
    Bias("mapping", (*_MAPPING, Feature("MQRankSum", 1, low=-6)), _MAPPING, 0.08),
    Bias(
        "balance",
        (_QUALITY_BY_DEPTH, Feature("ABHet", 0.02, low=0.2, high=0.8), Feature("OND", 0.03, high=0.3)),
        (_QUALITY_BY_DEPTH, Feature("ABHom", 0.03, low=0.8)),
        0.08,
    ),
)
SYSTEMATIC, ALIGNMENT, MAPPING, BALANCE = range(len(BIASES))
WORST_TRANCHE = 100  # of what fails a plain rule, or is filtered

# A call set's annotations: GATK's, FreeBayes' and Ion's as GIAB lists them; then bcftools' and our own.
BAD_IF_LOW = ("QD", "PAIRED", "PAIREDR", "MLLD", "GQ")
BAD_IF_HIGH = ("FS", "SOR", "ABP", "EPP", "EPPR", "RPP", "RPPR", "SAP", "SRP", "STB", "RBI", "OneStrand")
BAD_IF_EITHER = ("BaseQRankSum", "ClippingRankSum", "MQRankSum", "ReadPosRankSum", "RPBZ", "MQBZ", "BQBZ", "DP")
SNPS_ONLY = ("SOR", "SAP", "SRP")


def annotations_in(header: Header) -> tuple[str, ...]:
    """Those by which a call set with this header can be filtered."""
    available = {*header.declared("INFO"), "GQ", "DP"}
    return tuple(name for name in (*BAD_IF_LOW, *BAD_IF_HIGH, *BAD_IF_EITHER) if name in available)
