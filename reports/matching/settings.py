"""The settings of a comparison that can change its result."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from giab.errors import InputError
from giab.files.config import suggestion
from giab.genome.reference import canonical
from giab.genome.variants import MISSING
from reports.matching.values import FRACTION, SOMATIC_BINS, Bins

GENDERS = ("auto", "male", "female", "none")
# The two alleles and the ploidy that `set_gt` gives every ALT.
FORCED_GENOTYPES = {"half": (MISSING, 1, 2), "hemi": (1, 1, 1), "het": (0, 1, 2), "hom": (1, 1, 2)}
SET_GT_CHOICES = (*FORCED_GENOTYPES, "first")
CONFIDENT_PREFIX = "CONF"  # of the strata that add to the confident regions, as in hap.py
_FARTHEST_NEAR = 1000
PICKS = ("ac", "single", "multi")
_SMALLEST_SV, _FARTHEST_SV = 2, 10**9


@dataclass(frozen=True)
class Tolerances:
    """Of structural variants. The defaults are those of truvari 5.4 with `--pick ac --dup-to-ins`."""

    min_size: int = 50
    min_call_size: int = 30  # a smaller call than `min_size` may match, but is never false
    distance: int = 500
    size_ratio: float = 0.7
    similarity: float = 0.7
    overlap: float = 0.0
    breakend_distance: int = 100
    copy_number_overlap: float = 0.5  # reciprocal, as in the 1000 Genomes Project's map (Mills et al. 2011)
    pick: str = "ac"
    dup_to_ins: bool = True
    ignore_type: bool = False
    refine: bool = True

    def __post_init__(self) -> None:
        for one in fields(self):
            value, flag = getattr(self, one.name), f"--sv-{one.name.replace('_', '-')}"
            if one.type == "float" and not (isinstance(value, int | float) and 0 <= value <= 1):
                raise InputError(f"{flag} is {value!r}; give a share from 0 to 1")
            least = _SMALLEST_SV if one.name.endswith("size") else 0
            if one.type == "int" and not (isinstance(value, int) and least <= value <= _FARTHEST_SV):
                raise InputError(f"{flag} is {value!r}; give a number of bases, from {least} to {_FARTHEST_SV:,}")
        if self.pick not in PICKS:
            raise InputError(f"--sv-pick is {self.pick!r}; choose from {', '.join(PICKS)}")

    @classmethod
    def of(cls, given: Mapping[str, Any] | None) -> Tolerances:
        names = [one.name for one in fields(cls)]
        if unknown := [name for name in given or {} if name not in names]:
            raise InputError(f"structural: no tolerance is named {unknown[0]}; {suggestion(unknown[0], names)}")
        return cls(**given or {})

    def chosen(self) -> dict[str, Any]:
        """Those that are not the defaults."""
        return {name: value for name, value in vars(self).items() if value != getattr(Tolerances, name)}

    @property
    def smallest_read(self) -> int:
        return min(self.min_size, self.min_call_size)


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
    structural: Tolerances = Tolerances()
    loci_tolerance: float = 1  # copies of the motif: TRGT's and the adotto benchmark's off-by-one
    somatic: bool = False
    count_unk: bool = False
    af_truth: str | None = None
    af_query: str | None = None
    stratify_by: Sequence[str] | None = None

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
        if not self.loci_tolerance >= 0:
            raise InputError(f"--loci-tolerance is {self.loci_tolerance}; give 0 or more copies of the motif")
        if self.set_gt not in (None, *SET_GT_CHOICES):
            raise InputError(f"--set-gt is {self.set_gt!r}; choose from {', '.join(SET_GT_CHOICES)}")
        if self.roc_filter is not None and not re.search(r"[^\s;,]", self.roc_filter):
            raise InputError("--roc-filter names no filter; give one, such as LowQual, or leave it out")
        if self.somatic and self.set_gt:
            raise InputError("somatic ignores genotypes, and set_gt gives them; choose one")
        if self.count_unk and not self.somatic:
            raise InputError("--count-unk is for tumours; add --somatic")
        fields = [one.field for one in self.bins]
        if len(set(fields)) < len(fields):
            raise InputError("--stratify-by names a field twice; give all its edges at once")
        if (self.af_truth or self.af_query) and FRACTION not in fields:
            raise InputError("--af-truth and --af-query need --somatic, or --stratify-by fraction")

    @property
    def bins(self) -> list[Bins]:
        """Of the strata by value. A tumour's first two are by fraction and by depth."""
        given = list(map(Bins.parse, self.stratify_by or ()))
        usual = SOMATIC_BINS if self.somatic else ()
        first = [next((one for one in given if one.field == default.field), default) for default in usual]
        return first + [one for one in given if one not in first]

    @property
    def forced_genotype(self) -> tuple[int, int, int] | None:
        return FORCED_GENOTYPES.get("half" if self.somatic else self.set_gt or "")

    @property
    def forces_genotypes(self) -> bool:
        return self.forced_genotype is not None

    @property
    def scores_alleles(self) -> bool:
        """And not genotypes."""
        return self.squash_ploidy or self.forces_genotypes

    @property
    def lifted_filters(self) -> list[str]:
        """Those that the SEL curves do without. With none, there are no such curves."""
        return [] if self.roc is None else re.findall(r"[^\s;,]+", self.roc_filter or "")


def doubles_haploid_calls(gender: str, contig: str) -> bool:
    """Whether they count as homozygous there."""
    return gender in ("auto", "male") and canonical(contig) in ("X", "Y")
