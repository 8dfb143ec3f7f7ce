"""Diploid genotypes in the VCF's order: 0/0, 0/1, 1/1, 0/2, 1/2, 2/2 ..."""

import math

import numpy as np

from giab.columns.arrays import Array, Floats, Ints

PHRED_PER_NAT = 10 / math.log(10)
IMPOSSIBLE = 99_999.0  # the Phred value of a genotype that pads a row, or has an allele that no read could show


def genotype_count(alleles: Array) -> Ints:
    count: Ints = alleles * (alleles + 1) // 2
    return count


def genotype_index(first: Array, second: Array) -> Ints:
    index: Ints = genotype_count(np.maximum(first, second)) + np.minimum(first, second)
    return index


def genotype_alleles(alleles: int) -> Ints:
    """The two alleles of each genotype.

    >>> genotype_alleles(3).tolist()
    [[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]]
    """
    second, first = np.tril_indices(alleles)
    return np.stack([first, second], axis=1)


def error_rate(quality: Array) -> Floats:
    rate: Floats = np.exp(-quality / PHRED_PER_NAT)
    return rate


def relative_to_best(phred: Floats) -> Floats:
    """Phred-scaled likelihoods along the last axis, shifted so that the best is 0."""
    shifted: Floats = np.minimum(phred - phred.min(axis=-1, keepdims=True), IMPOSSIBLE)
    return shifted


def margin(phred: Floats) -> Floats:
    """How far the second-best genotype is behind the best: GQ, or Zook's PLdiff."""
    two = np.partition(phred, 1, axis=-1)
    gap: Floats = two[..., 1] - two[..., 0]
    return gap
