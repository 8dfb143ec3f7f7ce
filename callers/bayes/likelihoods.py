"""The statistics of DePristo et al. 2011: SNP likelihoods, the posterior that a site varies, and a cohort's priors."""

from collections.abc import Sequence

import numpy as np

from callers.genotypes import PHRED_PER_NAT, error_rate, genotype_alleles
from giab.columns.arrays import Bools, Bytes, Floats, Ints, group_sums

# Percent, by the observed base and then the other three in the order A, C, G, T.
_TABLES = {
    "ILLUMINA": [[57.7, 17.1, 25.2], [34.9, 11.3, 53.9], [31.9, 5.1, 63.0], [45.8, 22.1, 32.0]],
    "LS454": [[23.2, 42.6, 34.3], [19.7, 8.4, 71.9], [71.5, 6.6, 21.9], [43.8, 37.8, 18.5]],
    "SOLID": [[18.7, 42.5, 38.7], [27.0, 18.9, 54.1], [61.0, 15.7, 23.2], [40.5, 34.3, 25.2]],
    "COMPLETE": [[28.2, 28.7, 43.1], [29.8, 18.6, 51.6], [32.5, 21.4, 46.1], [42.6, 34.1, 23.3]],
}


def miscall_matrices(platforms: Sequence[str]) -> Floats:
    """By platform, strand, observed base and true base, with N as a fifth. An unknown platform is even.

    >>> miscall_matrices(["ILLUMINA"])[0, :, 0, 1].round(2).tolist()
    [0.58, 0.32]
    """
    matrices = np.full((len(platforms), 2, 5, 5), 1 / 3)
    for matrix, platform in zip(matrices, platforms, strict=True):
        if platform in _TABLES:
            matrix[0, :4, :4][~np.eye(4, dtype=bool)] = np.ravel(_TABLES[platform]) / 100
            matrix[1, :4, :4] = matrix[0, 3::-1, 3::-1]
    return matrices


# SNP genotype likelihoods (DePristo et al. 2011, Online Methods), assuming that fragments err independently.
#
# P(D | AB) = product over fragments of (P(base | A) + P(base | B)) / 2
# P(base | A) = 1 - e if the base is A, otherwise e * P(A | the base is a miscall)
#
# e comes from the lower of base and mapping quality.


def snp_likelihoods(
    site: Ints, base: Bytes, quality: Ints, allele_bases: Bytes, miscall: Floats | float = 1 / 3
) -> Floats:
    """Phred-scaled, by site and genotype. `allele_bases` is by site and allele, `miscall` by allele and fragment.

    >>> one_of_each = np.frombuffer(b"AC", np.uint8)
    >>> snp_likelihoods(np.array([0, 0]), one_of_each, np.array([30, 30]), one_of_each[None]).round().tolist()
    [[35.0, 6.0, 35.0]]
    """
    error = error_rate(quality)
    given_allele = np.where(base == allele_bases[site].T, 1 - error, error * miscall)
    per_genotype = [
        group_sums(site, np.log((given_allele[first] + given_allele[second]) / 2), len(allele_bases))
        for first, second in genotype_alleles(allele_bases.shape[1])
    ]
    return -PHRED_PER_NAT * np.column_stack(per_genotype)


# The chance that a site varies at all, from the exact posterior of its allele count (DePristo et al. 2011).
#
# P(q = X | D) is proportional to P(q = X) * P(D | q = X), where the neutral prior is theta / X for X > 0, and
# P(D | q = X) sums over the genotype vectors with X ALT alleles, each weighted by 2^hets / C(2N, X).

_NEGLIGIBLE = -50  # nats below the largest term of a sum; `np.exp` is slow where it underflows


def _log_sum(terms: Floats) -> Floats:
    """Over the first axis. `np.logaddexp` is not vectorized, and takes several times as long."""
    largest = terms.max(axis=0)
    scaled = terms - np.maximum(largest, np.finfo(float).min)
    total = np.exp(np.maximum(scaled, _NEGLIGIBLE, out=scaled), out=scaled).sum(axis=0)
    return np.asarray(largest + np.log(total))


def _log_ways(log_likelihoods: Floats, haploid: Bools) -> Floats:
    """The log of the sum over the ways to give q chromosomes an ALT, by site and q."""
    sites, samples, _ = log_likelihoods.shape
    sums: Floats = np.zeros((1, sites))
    for sample in range(samples):
        none, one, two = log_likelihoods[:, sample].T
        single = haploid[:, sample]
        terms = np.full((3, len(sums) + 2, sites), -np.inf)
        terms[0, :-2] = sums + none
        terms[1, 1:-1] = sums + np.where(single, two, one + np.log(2))
        terms[2, 2:] = sums + np.where(single, -np.inf, two)
        sums = _log_sum(terms)
    return sums.T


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


_ROUNDS = 6
_PSEUDOCOUNT = 0.25  # of each allele, so that a singleton is not talked away


def with_cohort_prior(likelihoods: Floats, alleles: int, haploid: Bools) -> Floats:
    """Phred-scaled posteriors, up to a constant, by site, sample and genotype. Allele frequencies come from EM.

    Each sample's prior leaves out its own alleles.
    """
    first, second = genotype_alleles(alleles).T
    copies = np.eye(alleles)[first] + np.eye(alleles)[second]
    weights = np.exp(-likelihoods / PHRED_PER_NAT)
    ploidy_share = np.where(haploid, 0.5, 1)[..., None]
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
