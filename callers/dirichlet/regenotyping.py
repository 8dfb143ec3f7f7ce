"""Genotypes at the called positions, from a binomial mixture fitted to each by EM.

With one ALT this is the paper's model. With more, each allele has its own error rate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, xlogy

from callers.genotypes import genotype_alleles
from giab.arrays import Bools, Floats, Ints

_ROUNDS = 12
_ERROR_RANGE, _HET_RANGE = (1e-4, 0.1), (0.35, 0.65)
_PRIOR_READS = 100
_SHARED_ERROR_NATS, _MOST_SHARED_ERROR, _MOST_REFERENCE_IN_HETS = 5, 0.8, 0.6


@dataclass(frozen=True, eq=False)
class Regenotyped:
    log_likelihoods: Floats  # by site, sample and genotype
    log_priors: Floats  # by site and genotype
    is_shared_error: Bools  # one rate in every sample fits better than any genotypes in equilibrium do
    is_null: Bools  # and that rate is too low for heterozygotes, as replicates of one person would all be


def regenotype(depths: Ints, usual_error: float, hardy_weinberg: bool) -> Regenotyped:
    """`depths` is by site, sample and allele."""
    sites, _, alleles = depths.shape
    first, second = genotype_alleles(alleles).T
    copies = np.eye(alleles)[first] + np.eye(alleles)[second]
    with_reference = (first == 0) & (second > 0)
    error, alt_share = np.full((sites, alleles), usual_error).clip(*_ERROR_RANGE), np.full(sites, 0.5)
    priors = np.full((sites, len(first)), 1 / len(first))
    for _ in range(_ROUNDS):
        het_shares = np.where(np.arange(alleles) == 0, 1 - alt_share[:, None], alt_share[:, None])
        shares = copies * np.where(with_reference[:, None], het_shares[:, None], 0.5)
        wrong = (copies == 0) * error[:, None] / max(1, alleles / 4)
        log_likelihoods = depths @ np.log(wrong + shares * (1 - wrong.sum(axis=2, keepdims=True))).swapaxes(1, 2)
        posterior = softmax(log_likelihoods + np.log(priors)[:, None], axis=2)
        reads = posterior.swapaxes(1, 2) @ depths
        exposed = reads.sum(axis=2) @ (copies == 0)
        error = (((reads * (copies == 0)).sum(axis=1) + _PRIOR_READS * usual_error) / (exposed + _PRIOR_READS)).clip(
            *_ERROR_RANGE
        )
        in_hets = (reads * copies)[:, with_reference].sum(axis=1)
        alt_share = ((in_hets[:, 1:].sum(axis=1) + _PRIOR_READS / 2) / (in_hets.sum(axis=1) + _PRIOR_READS)).clip(
            *_HET_RANGE
        )
        priors = posterior.sum(axis=1) + 0.25
        if hardy_weinberg:
            counts = posterior.sum(axis=1) @ copies + 0.25
            priors = counts[:, first] * counts[:, second] * (1 + (first != second))
        priors /= priors.sum(axis=1, keepdims=True)
    pooled = depths.sum(axis=1)
    rates = pooled / np.maximum(pooled.sum(axis=1, keepdims=True), 1)
    as_genotypes = np.logaddexp.reduce(log_likelihoods + np.log(priors)[:, None], axis=2).sum(axis=1)
    shared = (xlogy(pooled, rates).sum(axis=1) > as_genotypes + _SHARED_ERROR_NATS) & hardy_weinberg
    shared &= (rates[:, 0] > 1 - _MOST_SHARED_ERROR) & (depths.shape[1] > 1)
    return Regenotyped(log_likelihoods, np.log(priors), shared, shared & (rates[:, 0] > _MOST_REFERENCE_IN_HETS))
