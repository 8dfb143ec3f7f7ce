"""The settings of a comparison that can change its result."""

import re
from dataclasses import dataclass

from giab.errors import InputError
from giab.genome.reference import canonical
from giab.genome.variants import MISSING
from giab.vcf.header import Header

GENDERS = ("auto", "male", "female", "none")
# The two alleles and the ploidy that `set_gt` gives every ALT.
FORCED_GENOTYPES = {"half": (MISSING, 1, 2), "hemi": (1, 1, 1), "het": (0, 1, 2), "hom": (1, 1, 2)}
SET_GT_CHOICES = (*FORCED_GENOTYPES, "first")
CONFIDENT_PREFIX = "CONF"  # of the strata that add to the confident regions, as in hap.py
_FARTHEST_NEAR = 1000
_SECTIONS = {"INFO": "INFO", "I": "INFO", "FORMAT": "FORMAT", "FMT": "FORMAT"}


@dataclass(frozen=True)
class ComparisonSettings:
    squash_ploidy: bool = False
    decompose: bool = False
    pass_only: bool = False
    use_filtered_truth: bool = False
    gender: str = "auto"
    near_distance: int = 30
    roc: str | None = "QUAL"
    roc_delta: float | None = None
    ci_alpha: float = 0.0
    adjust_conf_regions: bool = False
    max_size: int | None = None
    set_gt: str | None = None
    roc_filter: str | None = None
    preserve_info: bool = False

    def __post_init__(self) -> None:
        if self.gender not in GENDERS:
            raise InputError(f"gender is {self.gender!r}; choose from {', '.join(GENDERS)}")
        if not 0 <= self.ci_alpha < 1:
            raise InputError(f"--ci-alpha is {self.ci_alpha}; give a value from 0 up to 1, such as 0.05")
        if not 0 <= self.near_distance <= _FARTHEST_NEAR:
            raise InputError(f"--lose-match-distance is {self.near_distance}; give 0 to {_FARTHEST_NEAR}")
        if self.roc_delta is not None and not self.roc_delta >= 0:
            raise InputError(f"--roc-delta is {self.roc_delta}; give 0 or more")
        if self.max_size is not None and self.max_size < 1:
            raise InputError(f"--max-size is {self.max_size}; give 1 or more bases, such as 50")
        if self.set_gt not in (None, *SET_GT_CHOICES):
            raise InputError(f"--set-gt is {self.set_gt!r}; choose from {', '.join(SET_GT_CHOICES)}")
        if self.roc_filter is not None and not re.search(r"[^\s;,]", self.roc_filter):
            raise InputError("--roc-filter names no filter; give one, such as LowQual, or leave it out")

    @property
    def forces_genotypes(self) -> bool:
        return self.set_gt in FORCED_GENOTYPES

    @property
    def lifted_filters(self) -> list[str]:
        """Those that the SEL curves do without. With none, there are no such curves."""
        return [] if self.roc is None else re.findall(r"[^\s;,]+", self.roc_filter or "")


def doubles_haploid_calls(gender: str, contig: str) -> bool:
    """Whether they count as homozygous there."""
    return gender in ("auto", "male") and canonical(contig) in ("X", "Y")


def score_fields(name: str | None, header: Header) -> dict[str, str]:
    """Where to look for the ROC score, with each field's `Number`.

    A bare key is the FORMAT field if the header has one, or else the INFO field.
    """
    if name is None:
        return {}
    if name.upper() == "QUAL":
        return {"QUAL": "1"}
    section, _, key = name.replace("/", ".", 1).partition(".")
    if key and section.upper() in _SECTIONS:
        sections = [_SECTIONS[section.upper()]]
    else:
        key = "DP" if name.lower() == "depth" else name
        sections = [one for one in ("FORMAT", "INFO") if key in header.declared(one)][:1] or ["FORMAT", "INFO"]
    return {f"{section}.{key}": header.numbers(section).get(key, ".") for section in sections}
