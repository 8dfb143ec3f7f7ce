"""Genotype posteriors of a cohort, by Gibbs sampling of each sample's haplotypes as mosaics of the others' (Li and
Stephens 2003)."""

import numpy as np

from giab.columns.arrays import Bytes, Floats, Ints
from integrate.refinement._li_stephens import resample

_MOST_TEMPLATES = 56
_RANDOM_TEMPLATES = 8
_RECOMBINATION = 4 * 15_000 * 1.2e-8  # 4 Ne r for each base, in humans
_COPY_ERROR = 0.002
_FIRST_COPY_ERROR = 0.05
_LEAST_LIKELIHOOD = 1e-8
_CHAINS = 2
_FIRST_FREQUENCY = 0.2
_LEAST_FREQUENCY = 1e-3
_FREQUENCY_ROUNDS = 10
_LOTS_PER_SITE = 4  # the random numbers that `resample` takes


def _templates(haplotypes: Bytes, sample: int, rng: np.random.Generator) -> Bytes:
    """The other samples' haplotypes that are most like either of this one's, and a few at random."""
    others = rng.permutation(np.flatnonzero(np.arange(len(haplotypes)) // 2 != sample))
    if len(others) > _MOST_TEMPLATES:
        packed = np.packbits(haplotypes, axis=1)
        distances = np.bitwise_count(packed[others] ^ packed[2 * sample : 2 * sample + 2, None]).sum(axis=2)
        rank = distances.argsort(axis=1, kind="stable").argsort(axis=1).min(axis=0)
        rank[:_RANDOM_TEMPLATES] = 0
        others = others[np.argsort(rank, kind="stable")[:_MOST_TEMPLATES]]
    return np.ascontiguousarray(haplotypes[others].T)


def _first_haplotypes(likelihoods: Floats, rng: np.random.Generator) -> Bytes:
    """Drawn site by site, under Hardy-Weinberg equilibrium."""
    frequency = np.full(likelihoods.shape[1], _FIRST_FREQUENCY)
    for _ in range(_FREQUENCY_ROUNDS):
        posterior = likelihoods * np.column_stack([(1 - frequency) ** 2, 2 * frequency * (1 - frequency), frequency**2])
        posterior /= posterior.sum(axis=2, keepdims=True)
        frequency = (posterior @ [0, 0.5, 1]).mean(axis=0).clip(_LEAST_FREQUENCY, 1 - _LEAST_FREQUENCY)
    copies = (posterior.cumsum(axis=2)[..., :2] < rng.random((*posterior.shape[:2], 1))).sum(axis=2)
    first = np.where(copies == 1, rng.integers(0, 2, copies.shape), copies // 2)
    return np.stack([first, copies - first], axis=1).reshape(2 * len(copies), -1).astype(np.uint8)


def genotype_posteriors(likelihoods: Floats, positions: Ints, rounds: int) -> Floats:
    """Both by sample, site and ALT copies. The random numbers are seeded by the first position."""
    likelihoods = np.maximum(likelihoods / likelihoods.max(axis=2, keepdims=True), _LEAST_LIKELIHOOD)
    likelihoods = np.ascontiguousarray(likelihoods, np.float32)
    rng = np.random.default_rng(max(positions[0], 0))
    distance = np.diff(positions, prepend=positions[0]).clip(1)
    total = np.zeros(likelihoods.shape)
    burn_in = rounds // 2
    for _ in range(_CHAINS):
        haplotypes = _first_haplotypes(likelihoods, rng)
        for step in range(rounds):
            # Loose copying at first lets the haplotypes leave their random beginnings.
            error = _COPY_ERROR * (_FIRST_COPY_ERROR / _COPY_ERROR) ** max(0, 1 - step / max(burn_in, 1))
            switch = -np.expm1(-_RECOMBINATION * error / _COPY_ERROR * distance / (len(haplotypes) - 2))
            for sample in range(len(likelihoods)):
                templates = _templates(haplotypes, sample, rng)
                lots = rng.random((len(positions), _LOTS_PER_SITE))
                drawn, posterior = resample(templates, likelihoods[sample], switch.astype(np.float32), error, lots)
                haplotypes[2 * sample : 2 * sample + 2] = drawn
                total[sample] += posterior * (step >= burn_in)
    shares: Floats = total / total.sum(axis=2, keepdims=True)
    return shares
