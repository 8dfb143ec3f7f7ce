"""The chance that a site varies at all, from the exact posterior of its allele count (DePristo et al. 2011).

P(q = X | D) is proportional to P(q = X) * P(D | q = X), where the neutral prior is theta / X for X > 0, and
P(D | q = X) sums over the genotype vectors with X ALT alleles, each weighted by 2^hets / C(2N, X).
"""

import numpy as np

from callers.genotypes import PHRED_PER_NAT
from giab.arrays import Bools, Floats


def _log_ways(log_likelihoods: Floats, haploid: Bools) -> Floats:
    """The log of the sum over the ways to give q chromosomes an ALT, by site and q."""
    sites, samples, _ = log_likelihoods.shape
    sums = np.full((sites, 2 * samples + 1), -np.inf)
    sums[:, 0] = 0
    for sample in range(samples):
        before, (none, one, two) = sums[:, : 2 * sample + 1].copy(), log_likelihoods[:, sample].T[..., None]
        single = haploid[:, sample, None]
        one, two = np.where(single, two, one + np.log(2)), np.where(single, -np.inf, two)
        sums[:, : 2 * sample + 1] = before + none
        sums[:, 1 : 2 * sample + 2] = np.logaddexp(sums[:, 1 : 2 * sample + 2], before + one)
        sums[:, 2 : 2 * sample + 3] = np.logaddexp(sums[:, 2 : 2 * sample + 3], before + two)
    return sums


def allele_count_likelihoods(log_likelihoods: Floats, haploid: Bools) -> Floats:
    """log P(D | q) by site and q = 0 .. 2N, from log likelihoods by site, sample and 0, 1 or 2 copies.

    A haploid sample has one chromosome, and the likelihoods of 0 and 2 copies.
    """
    counts = np.arange(1, 2 * haploid.shape[1] + 1)
    chromosomes = len(counts) - haploid.sum(axis=1, keepdims=True)
    sums = _log_ways(log_likelihoods, haploid)
    sums[:, 1:] -= np.cumsum(np.log(np.maximum(chromosomes + 1 - counts, 1) / counts), axis=1)
    return sums


def variant_quality(likelihoods: Floats, haploid: Bools, theta: Floats) -> Floats:
    """Phred-scaled P(q = 0 | D), from Phred-scaled likelihoods by site, sample and 0, 1 or 2 copies."""
    counts = np.arange(1, 2 * likelihoods.shape[1] + 1)
    harmonic = np.cumsum(1 / counts)[len(counts) - 1 - haploid.sum(axis=1)]
    theta = np.minimum(theta, 0.5 / harmonic)
    prior = np.log(np.column_stack([1 - theta * harmonic, theta[:, None] / counts]))
    joint = prior + allele_count_likelihoods(-likelihoods / PHRED_PER_NAT, haploid)
    quality: Floats = PHRED_PER_NAT * (np.logaddexp.reduce(joint, axis=1) - joint[:, 0])
    return quality
