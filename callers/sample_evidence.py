"""What all callers share: from the reads at each site and the genotype likelihoods, to calls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.annotations import SiteReads, annotate
from callers.calls import Calls
from callers.evidence.observations import Observations
from callers.genotypes import IMPOSSIBLE, genotype_alleles, genotype_count, margin, relative_to_best
from callers.phase.haplotagging import Haplotags
from callers.phase.heterozygotes import phase
from callers.sites import Sites
from callers.window import Window
from giab.columns.arrays import Bools, Floats, Ints
from giab.genome.variants import MISSING

_PHASED_QUALITY = 3  # likelier than not


def allele_depths(by_sample: Sequence[Observations], sites: Sites) -> Ints:
    """By site and sample: the used reads of no allele, then of each allele."""
    shape = len(sites), sites.width + 1
    cells = ((seen.site * shape[1] + seen.allele + 1)[seen.used] for seen in by_sample)
    return np.stack([np.bincount(one, minlength=shape[0] * shape[1]).reshape(shape) for one in cells], 1).astype(
        np.int32
    )


def favouring(posteriors: Floats, chosen: Ints) -> Floats:
    """Phred-scaled posteriors under which a genotype that a rule chose is the best, if only just."""
    behind = posteriors - np.take_along_axis(posteriors, chosen[..., None], 2)
    return np.where(np.arange(posteriors.shape[2]) == chosen[..., None], 0, np.maximum(behind, 0.01))


@dataclass(frozen=True, eq=False)
class SampleEvidence:
    window: Window
    sites: Sites
    seen: Sequence[Observations]  # by sample
    likelihoods: Floats  # as in `Calls`
    haplotags: Sequence[Haplotags | None]  # by sample

    @classmethod
    def of(
        cls,
        window: Window,
        sites: Sites,
        seen: Sequence[Observations],
        likelihoods: Floats,
        haplotags: Sequence[Haplotags | None] = (),
    ) -> SampleEvidence:
        """Rules out the genotypes that pad a row, and those that a haploid sample cannot have."""
        first, second = genotype_alleles(sites.width).T
        padding = np.arange(len(first)) >= genotype_count(sites.alleles)[:, None, None]
        impossible = padding | (window.is_haploid(sites.focus)[..., None] & (first != second))
        likelihoods = relative_to_best(np.where(impossible, np.inf, likelihoods))
        return cls(window, sites, seen, likelihoods, haplotags or [None] * len(seen))

    @property
    def haploid(self) -> Bools:
        return self.window.is_haploid(self.sites.focus)

    def by_alt_copies(self) -> Floats:
        """The likelihood of the best genotype with no, one and two ALT alleles."""
        copies = (genotype_alleles(self.sites.width) > 0).sum(axis=1)
        best = [self.likelihoods[..., copies == count].min(axis=2, initial=IMPOSSIBLE) for count in range(3)]
        return np.stack(best, axis=2)

    @cached_property
    def depths(self) -> Ints:
        return allele_depths(self.seen, self.sites)

    def calls(self, quality: Floats, posteriors: Floats, filters: Ints) -> Calls:
        """`posteriors` are Phred-scaled, shaped like the likelihoods, and decide the genotypes."""
        sites, depths = self.sites, self.depths
        depth = depths.sum(axis=2)
        genotypes = genotype_alleles(sites.width)[posteriors.argmin(axis=2)]
        genotypes[(depth == 0) & (self.likelihoods[..., 0] == 0)] = MISSING
        aligned = [seen.aligned() for seen in self.seen]
        over = allele_depths(aligned, sites)
        reads = SiteReads(aligned, sites, self.window.stretch, genotypes, over[..., 1:], over.sum(axis=2), quality)
        position = sites.variants.position
        linked = quality >= _PHASED_QUALITY
        phased = [
            phase(seen, genotypes[:, sample], position, linked, haplotags)
            for sample, (seen, haplotags) in enumerate(zip(self.seen, self.haplotags, strict=True))
        ]
        ordered, phase_sets = zip(*phased, strict=True)
        return Calls(
            self.likelihoods.astype(np.float32),
            np.stack(ordered, axis=1),
            margin(posteriors),
            self.haploid,
            np.stack(phase_sets, axis=1),
            depths[..., 1:],
            depth,
            quality,
            annotate(reads),
            filters,
        )
