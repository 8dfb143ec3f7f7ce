"""Every threshold of the integration, its presets, and overriding them from a file.

`make docs` writes docs/settings.md from the fields' docstrings.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from giab.errors import InputError, PathLike
from giab.files.config import overridden, read_toml
from integrate.evidence.limits import MOST_ONE_STRAND, ReadLimits


@dataclass(frozen=True)
class NetThreshold:
    """What the summed likelihoods must favour a genotype by (Phred): in all, and for each read."""

    margin: float
    """The least quality of the best genotype, against the next (Phred)."""
    per_read: float
    """The quality that is needed for each read, if that comes to more."""


@dataclass(frozen=True)
class Veto:
    """Enough supporting datasets must lie under these tranches."""

    systematic: float
    """Strand bias and base qualities."""
    alignment: float
    """The site's place along the reads, and how well they fit two haplotypes."""
    mapping: float
    """Depth and mapping quality."""
    balance: float
    """Each allele's share of the reads, and quality by depth."""


NO_VETO = 101.0  # above every tranche
NO_LIMIT = 1e9
_WIDEST_MARGIN = 300  # a tile is arbitrated with only its halo in view


@dataclass(frozen=True)
class Settings:
    by_locus: bool = True
    """Arbitrate each locus's pair of sequences by its risk. If false, vote record by record, as the paper does."""
    confident_margin: float = 20
    """A dataset is confident of a genotype whose quality is above this (Phred)."""
    quorum: int = 2
    """Confident datasets that a site needs to train the models; and, by record, to be accepted."""
    stray_share: float = 0.05
    """At a SNP, this share of a homozygote's reads may have another allele, as from contamination."""

    # By locus
    most_risk: float = 0.01
    """A locus is kept if the chance that its genotype is wrong is at most this."""
    unusual_tranche: float = 99
    """Calls beyond this tranche of any bias have their reliability learnt apart from the others'."""
    use_phase: bool = True
    """Write the benchmark phased."""

    # By record
    yes_to_no: float = 5
    """Votes for the genotype that are needed for each vote against."""
    hom_snp: NetThreshold = NetThreshold(120, 1.6)
    """How far the summed likelihoods must favour a homozygote at a SNP."""
    het_snp: NetThreshold = NetThreshold(200, 6.8)
    """The same for a heterozygote at a SNP."""
    hom_indel: NetThreshold = NetThreshold(80, 0.8)
    """The same for a homozygote at an indel."""
    het_indel: NetThreshold = NetThreshold(100, 3.4)
    """The same for a heterozygote at an indel."""
    nearby_indel_distance: int = 20
    """Doubt a variant that two datasets lack if they have an indel within this many bases; 0 is off."""
    tranches: tuple[float, ...] = (99.5, 99, 95, 90)
    """Datasets beyond each of these tranches in turn are set aside, until the rest agree."""
    het_snp_veto: Veto = Veto(95, 95, 95, 95)
    """The tranches under which the supporters of a heterozygous SNP look ordinary; 101 vetoes nothing."""
    het_indel_veto: Veto = Veto(95, 95, 95, 95)
    """The same for a heterozygous indel."""
    hom_variant_veto: Veto = Veto(NO_VETO, 99, NO_VETO, 99)
    """The same for a homozygous variant."""
    hom_reference_veto: Veto = Veto(NO_VETO, 99, NO_VETO, NO_VETO)
    """The same for a homozygous reference call."""
    well_mapped_supporters: int = 3
    """Supporters under `well_mapped_tranche` that a variant needs."""
    well_mapped_tranche: float = 99
    """The mapping tranche under which a dataset is well mapped."""
    longest_rejected_allele: int = 10
    """Reference calls cannot overrule an allele of more bases than this."""
    variant_margin: int = 5
    """A variant is kept only with this many confident bases on either side."""
    spanning_flank: int = ReadLimits.spanning_flank
    """Bases by which a read must pass each end of a repeat to cross it."""

    # Training the models of bias
    one_sided_models: bool = True
    """Score the biased side of one model. If false, contrast a good and a bad one on the paper's annotations."""
    most_one_strand_snp: float = MOST_ONE_STRAND
    """A SNP trains no model if `OneStrand`, summed over its supporters, exceeds this on each of their platforms."""
    most_one_strand_indel: float = 20
    """The same for an indel."""
    het_training_dissent: float = 0.15
    """A heterozygote trains the models only if less than this share of the datasets rule it out."""
    hom_training_dissent: float = 0.25
    """The same for a homozygous variant."""
    fewest_training_sites: int = 60
    """Concordant sites that a model of reads needs; with fewer, fixed thresholds judge bias instead."""
    most_training_sites: int = 20_000
    """Calls that are sampled for training, for each source and class of site."""

    # Datasets that are given as a VCF or an assembly
    call_quality_sum: float = 70
    """Used in place of the `margin` of the summed likelihoods, at sites where a VCF is among the voters."""
    gvcf_quality: float = 20
    """A gVCF is callable where GQ reaches this."""
    filtered_share: float = 0.05
    """The share of a VCF's concordant records that are treated as biased, divided among the annotations."""
    assembly_flank: int = 1000
    """Bases at each end of an assembly's alignments that are not callable."""

    # Regions
    callable_depth: int = ReadLimits.callable_depth
    """Good reads that make a base callable in a dataset, or in a gVCF's block."""
    callable_datasets: int = 2
    """Datasets in which a confident base must be callable."""
    poorly_mapped_share: float = ReadLimits.poorly_mapped_share
    """A base is callable only if less than this share of its reads are poorly mapped."""
    uncertain_margin: int = ReadLimits.uncertain_margin
    """Bases left out on either side of an uncertain site."""
    spanning_reads: int = 5
    """A tandem repeat is `UnspannedRepeat` if no dataset has this many reads across it. By locus, its risk decides."""

    # Copy number
    find_structural_variants: bool = True
    """Find duplications, deletions and breakpoints in the datasets, and leave them out."""
    duplication_depth: float = ReadLimits.duplication_depth
    """Depth above this multiple of the usual is a duplication."""
    deletion_depth: float = ReadLimits.deletion_depth
    """Depth below this multiple of the usual is a deletion."""
    depth_z: float = ReadLimits.depth_z
    """Standard deviations by which such depth must also differ from the usual; 13% fewer for a deletion."""
    structural_margin: int = ReadLimits.structural_margin
    """Bases left out on either side of a duplication or deletion whose ends the reads do not show."""
    breakpoint_share: float = ReadLimits.breakpoint_share
    """The share of the pooled short or long reads that makes a breakpoint; half at each end of a long event."""

    # The check that all are of one individual
    most_discordance: float = 0.12
    """The share of sure SNP genotypes in which two datasets of one individual may differ."""

    def __post_init__(self) -> None:
        for name in ("quorum", "callable_datasets", "callable_depth", "fewest_training_sites", "most_training_sites"):
            if getattr(self, name) < 1:
                raise InputError(f"{name} is {getattr(self, name)}; give 1 or more")
        for name in ("uncertain_margin", "variant_margin", "spanning_flank", "nearby_indel_distance"):
            if getattr(self, name) > _WIDEST_MARGIN:
                raise InputError(f"{name} is {getattr(self, name)}; give at most {_WIDEST_MARGIN}")
        for name, value in vars(self).items():
            if name.endswith(("_share", "_dissent", "_risk")) and value > 1:
                raise InputError(f"{name} is {value}; give a share between 0 and 1")

    @property
    def read_limits(self) -> ReadLimits:
        return ReadLimits(*(getattr(self, one.name) for one in fields(ReadLimits)))

    def has_effect(self, name: str) -> bool:
        """Those of each method stand together above."""
        names = [one.name for one in fields(self)]
        first, last = ("yes_to_no", "spanning_flank") if self.by_locus else ("most_risk", "use_phase")
        return name in names and name not in names[names.index(first) : names.index(last) + 1]


PRESETS = {
    "default": Settings(),
    "zook2014": Settings(
        by_locus=False,
        stray_share=0,
        one_sided_models=False,
        most_one_strand_snp=NO_LIMIT,
        most_one_strand_indel=NO_LIMIT,
        callable_depth=6,
        callable_datasets=3,
        find_structural_variants=False,
    ),
}
# Released settings whose rules are gone. Files that have them must still load.
RETIRED = (
    *("quorum_share", "by_platform", "supporters_for_two", "least_allele_share", "most_imbalance"),
    *("learn_reliability", "abstaining_error", "carrying_error", "lone_datasets", "lone_margin"),
    *("resolve_long_alleles", "check_repeat_lengths", "whole_repeats"),
)


def load_settings(preset: str, overrides: PathLike | Mapping[str, Any] | None) -> Settings:
    return settings_and_notices(preset, overrides)[0]


def settings_and_notices(
    preset: str, overrides: PathLike | Mapping[str, Any] | None, most_risk: float | None = None
) -> tuple[Settings, list[str]]:
    """A notice names the settings that were given to no effect."""
    if preset not in PRESETS:
        raise InputError(f"no preset is named {preset!r}; choose from {', '.join(PRESETS)}")
    if overrides is None or isinstance(overrides, Mapping):
        given, source = overrides or {}, "settings"
    else:
        given, source = read_toml(overrides), str(overrides)
    settings = overridden(PRESETS[preset], {name: given[name] for name in given if name not in RETIRED}, source)
    of_option = {} if most_risk is None else {"most_risk": most_risk}
    settings = overridden(settings, of_option, "--most-risk")
    idle = [name for name in {**given, **of_option} if not settings.has_effect(name)]
    method = "by locus, where most_risk decides what is kept" if settings.by_locus else "by record"
    return settings, [f"these settings have no effect in arbitration {method}: {', '.join(idle)}"] if idle else []
