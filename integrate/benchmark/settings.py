"""Every threshold of the integration, its presets, and overriding them from a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from giab.errors import InputError, PathLike
from giab.files.config import overridden, read_toml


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


NO_VETO, NO_LIMIT = 101.0, 1e9


@dataclass(frozen=True)
class Settings:
    # Voting
    confident_margin: float = 20  # a dataset votes when its best genotype leads by more than this
    quorum: int = 2  # datasets that must call the genotype
    quorum_share: float = 1 / 3  # and this share of those that cover the site, rounded down
    by_platform: bool = True  # a platform has one vote, which its datasets share
    yes_to_no: float = 3
    hom_snp: NetThreshold = NetThreshold(80, 1.2)
    het_snp: NetThreshold = NetThreshold(120, 3.4)
    hom_indel: NetThreshold = NetThreshold(60, 0.5)
    het_indel: NetThreshold = NetThreshold(80, 1.5)
    nearby_indel_distance: int = 0  # doubt a variant that two datasets lack if they have an indel this near

    # Bias
    one_sided_models: bool = True  # false: GATK's contrast of a good and a bad model, on the paper's annotations
    tranches: tuple[float, ...] = (99.5, 99, 95)
    het_snp_veto: Veto = Veto(99, 99, 99, 99)
    het_indel_veto: Veto = Veto(99, 99, 99, 99)
    hom_variant_veto: Veto = Veto(99.5, 99.5, 99.5, 99)
    hom_reference_veto: Veto = Veto(NO_VETO, 99.9, NO_VETO, NO_VETO)
    supporters_for_two: int = 4  # with this many supporters, two must escape each veto; with fewer, one
    well_mapped_supporters: int = 0  # datasets under `well_mapped_tranche` that a variant needs
    well_mapped_tranche: float = 99
    most_one_strand_snp: float = 6  # OneStrand, summed over a platform's datasets
    most_one_strand_indel: float = 20
    least_allele_share: float = 0.2  # of each allele of a heterozygote, over all reads
    het_training_dissent: float = 0.15
    hom_training_dissent: float = 0.25
    fewest_training_sites: int = 60  # for each model; below this, plain rules stand in
    most_training_sites: int = 20_000

    # Datasets that are given as a VCF
    call_quality_sum: float = 70  # stands in for the net margin wherever such a dataset is retained
    gvcf_quality: float = 20  # a gVCF is callable where GQ reaches this
    filtered_share: float = 0.05  # of the training records, split over the annotations
    longest_rejected_allele: int = 10  # reference calls cannot overrule a longer allele

    # Regions
    callable_depth: int = 5
    callable_datasets: int = 2
    poorly_mapped_share: float = 0.1
    uncertain_margin: int = 50
    variant_margin: int = 5  # a variant and its repeat are kept only with this much confident flank
    spanning_reads: int = 5  # that one dataset must have across a repeat
    spanning_flank: int = 7
    whole_repeats: bool = True  # leave out a repeat that is only partly confident

    # Copy number. Depth is a multiple of the usual, and must also be `depth_z` standard deviations from it.
    find_structural_variants: bool = True
    duplication_depth: float = 1.35
    deletion_depth: float = 0.7
    depth_z: float = 4.5
    structural_margin: int = 200
    breakpoint_share: float = 0.2  # of a dataset's reads, clipped or with a long gap at one place

    most_discordance: float = 0.12  # between the SNP genotypes of two datasets of one individual

    def __post_init__(self) -> None:
        for name in ("quorum", "callable_datasets", "callable_depth", "fewest_training_sites", "most_training_sites"):
            if getattr(self, name) < 1:
                raise InputError(f"{name} is {getattr(self, name)}; give 1 or more")
        for name in ("uncertain_margin", "variant_margin", "spanning_flank", "nearby_indel_distance"):
            if getattr(self, name) > 300:  # a tile is decided with only its halo in view
                raise InputError(f"{name} is {getattr(self, name)}; give at most 300")
        for name, value in vars(self).items():
            if name.endswith(("_share", "_dissent")) and value > 1:
                raise InputError(f"{name} is {value}; give a share between 0 and 1")


PRESETS = {
    "default": Settings(),
    "zook2014": Settings(
        quorum_share=0,
        by_platform=False,
        yes_to_no=5,
        hom_snp=NetThreshold(120, 1.6),
        het_snp=NetThreshold(200, 6.8),
        hom_indel=NetThreshold(80, 0.8),
        het_indel=NetThreshold(100, 3.4),
        nearby_indel_distance=20,
        one_sided_models=False,
        tranches=(99.5, 99, 95, 90),
        het_snp_veto=Veto(95, 95, 95, 95),
        het_indel_veto=Veto(95, 95, 95, 95),
        hom_variant_veto=Veto(NO_VETO, 99, NO_VETO, 99),
        hom_reference_veto=Veto(NO_VETO, 99, NO_VETO, NO_VETO),
        supporters_for_two=0,
        well_mapped_supporters=3,
        most_one_strand_snp=NO_LIMIT,
        most_one_strand_indel=NO_LIMIT,
        least_allele_share=0,
        callable_depth=6,
        callable_datasets=3,
        whole_repeats=False,
        find_structural_variants=False,
    ),
}


def load_settings(preset: str, overrides: PathLike | Mapping[str, Any] | None) -> Settings:
    if preset not in PRESETS:
        raise InputError(f"no preset is named {preset!r}; choose from {', '.join(PRESETS)}")
    if overrides is None or isinstance(overrides, Mapping):
        return overridden(PRESETS[preset], overrides or {}, "settings")
    return overridden(PRESETS[preset], read_toml(overrides), str(overrides))
