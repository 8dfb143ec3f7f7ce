"""Genotypes in the light of the other samples, under Hardy-Weinberg equilibrium."""

import numpy as np

from callers.genotypes import PHRED_PER_NAT, genotype_alleles
from giab.arrays import Bools, Floats

_ROUNDS = 6
_PSEUDOCOUNT = 0.25  # of each allele, so that a singleton is not talked away


def with_cohort_prior(likelihoods: Floats, alleles: int, haploid: Bools) -> Floats:
    """Phred-scaled posteriors, up to a constant, by site, sample and genotype. Allele frequencies come from EM.

    Each sample's prior leaves out its own alleles.
    """
    first, second = genotype_alleles(alleles).T
    copies = np.eye(alleles)[first] + np.eye(alleles)[second]
    weights, ploidy_share = np.exp(-likelihoods / PHRED_PER_NAT), np.where(haploid, 0.5, 1)[..., None]
    prior = np.ones_like(weights)
    for _ in range(_ROUNDS):
        posterior = weights * prior
        own = (posterior / posterior.sum(axis=2, keepdims=True)) @ copies * ploidy_share
        others = np.maximum(own.sum(axis=1, keepdims=True) - own, 0) + _PSEUDOCOUNT
        # The second allele is drawn after the first has joined the count.
        second_draw = np.where(first == second, others[..., second] + 1, 2 * others[..., second])
        prior = others[..., first] * np.where(haploid[..., None], 1, second_draw)
    posteriors: Floats = likelihoods - PHRED_PER_NAT * np.log(prior)
    return posteriors
