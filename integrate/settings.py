"""Every threshold of the integration. Unless noted, the values are those of Zook et al. 2014."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NetThreshold:
    """What the summed likelihoods must favour a genotype by (Phred): in all, and for each read."""

    margin: float
    per_read: float


@dataclass(frozen=True)
class Veto:
    """Enough supporting datasets must lie under these tranches."""

    systematic: float
    alignment: float
    mapping: float
    balance: float


NO_VETO = 101.0


@dataclass(frozen=True)
class Settings:
    confident_margin: float = 20  # a dataset votes when its best genotype leads by more than this
    quorum: int = 2  # the paper's text; its code asks for 3 of 14
    yes_to_no: float = 5
    hom_snp: NetThreshold = NetThreshold(120, 1.6)
    het_snp: NetThreshold = NetThreshold(200, 6.8)
    hom_indel: NetThreshold = NetThreshold(80, 0.8)
    het_indel: NetThreshold = NetThreshold(100, 3.4)
    tranches: tuple[float, ...] = (99.5, 99, 95, 90)

    het_snp_veto: Veto = Veto(95, 95, 95, 95)
    het_indel_veto: Veto = Veto(95, 99, 95, 99)
    hom_variant_veto: Veto = Veto(99, 99, NO_VETO, 99)
    hom_reference_veto: Veto = Veto(NO_VETO, 99.5, NO_VETO, NO_VETO)
    # Ours: the paper wants two unremarkable datasets of its 14. With fewer supporters than this, one will do.
    supporters_for_two: int = 4

    het_training_dissent: float = 0.15
    hom_training_dissent: float = 0.25
    fewest_training_sites: int = 60  # ours: for each model; below this, plain rules stand in
    most_training_sites: int = 20_000

    callable_depth: int = 5
    poorly_mapped_share: float = 0.1
    uncertain_margin: int = 50
    variant_margin: int = 5  # ours: a variant and its repeat are kept only with this much confident flank
