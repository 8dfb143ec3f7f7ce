"""The chance that a site varies at all, from the exact posterior of its allele count (DePristo et al. 2011).

P(q = X | D) is proportional to P(q = X) * P(D | q = X), where the neutral prior is theta / X for X > 0, and
P(D | q = X) sums over the genotype vectors with X ALT alleles, each weighted by 2^hets / C(2N, X).
"""

import numpy as np

from callers.genotypes import PHRED_PER_NAT
from giab.arrays import Floats


def allele_count_likelihoods(log_likelihoods: Floats) -> Floats:
    """log P(D | q) by site and q = 0 .. 2N, from log likelihoods by site, sample and 0, 1 or 2 copies."""
    sites, samples, _ = log_likelihoods.shape
    sums = np.full((sites, 2 * samples + 1), -np.inf)
    sums[:, 0] = 0
    for sample in range(samples):
        before, (none, one, two) = sums[:, : 2 * sample + 1].copy(), log_likelihoods[:, sample].T[..., None]
        sums[:, : 2 * sample + 1] = before + none
        sums[:, 1 : 2 * sample + 2] = np.logaddexp(sums[:, 1 : 2 * sample + 2], before + one + np.log(2))
        sums[:, 2 : 2 * sample + 3] = np.logaddexp(sums[:, 2 : 2 * sample + 3], before + two)
    counts = np.arange(1, 2 * samples + 1)
    sums -= np.append(0, np.cumsum(np.log(counts[::-1] / counts)))
    return sums


def variant_quality(likelihoods: Floats, theta: Floats) -> Floats:
    """Phred-scaled P(q = 0 | D), from Phred-scaled likelihoods by site, sample and 0, 1 or 2 copies."""
    counts = np.arange(1, 2 * likelihoods.shape[1] + 1)
    theta = np.minimum(theta, 0.5 / (1 / counts).sum())[:, None]
    prior = np.log(np.column_stack([1 - (theta / counts).sum(axis=1), theta / counts]))
    joint = prior + allele_count_likelihoods(-likelihoods / PHRED_PER_NAT)
    quality: Floats = PHRED_PER_NAT * (np.logaddexp.reduce(joint, axis=1) - joint[:, 0])
    return quality
