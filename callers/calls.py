"""What a caller says about a set of sites."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers.genotypes import genotype_alleles, genotype_index, relative_to_best
from giab.columns.arrays import Bools, Floats, Ints, Table

NO_PHASE = -1


@dataclass(frozen=True, eq=False)
class Calls(Table):
    """A caller's genotypes, which `AlleleCounts.calls` makes. The arrays are by site, then sample, then genotype or
    allele, padded to the site with the most alleles.

    - likelihoods: PL, with the best at 0.
    - genotypes: two allele numbers, the same for a haploid sample, and -1 where it has no read.
    - confidence, allele_depths, depth, quality: GQ, AD, DP and QUAL.
    - filters: by site, a bit for each of the caller's own fields.
    """

    likelihoods: Floats  # Phred-scaled, best 0, padded with IMPOSSIBLE
    genotypes: Ints  # two alleles; MISSING where the sample has no read
    confidence: Floats  # GQ
    haploid: Bools  # a haploid genotype has its allele twice
    phase_set: Ints  # the position at which it begins, or NO_PHASE
    allele_depths: Ints
    depth: Ints
    quality: Floats  # by site: Phred-scaled chance that no sample has any ALT
    annotations: Floats  # by site and entry of ANNOTATIONS; NaN where undefined
    filters: Ints  # by site: a bit for each of the caller's own filters that it fails

    def called_alts(self) -> Bools:
        """By site and ALT: whether any sample has it."""
        alts = np.arange(1, self.allele_depths.shape[2])
        called: Bools = (self.genotypes[..., None] == alts).any(axis=(1, 2))
        return called

    def keeping(self, kept: Bools) -> Calls:
        """Only the marked ALTs, which must include the called ones."""
        kept = np.column_stack([np.ones(len(kept), bool), kept])
        count = kept.sum(axis=1)
        old = np.argsort(~kept, axis=1, kind="stable")[:, : count.max(initial=2)]
        first, second = genotype_alleles(old.shape[1]).T
        likelihoods = np.take_along_axis(self.likelihoods, genotype_index(old[:, first], old[:, second])[:, None], 2)
        likelihoods = np.where(second < count[:, None, None], likelihoods, np.inf)
        new = np.cumsum(kept, axis=1) - 1
        renumbered = new[np.arange(len(kept))[:, None, None], self.genotypes]
        return replace(
            self,
            likelihoods=relative_to_best(likelihoods),
            genotypes=np.where(self.genotypes < 0, self.genotypes, renumbered),
            allele_depths=np.take_along_axis(self.allele_depths, old[:, None], 2),
        )
