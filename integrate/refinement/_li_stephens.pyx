# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""One Gibbs step of the Li and Stephens model: a sample's two haplotypes drawn as mosaics of the templates."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t


cdef inline void allele_weights(const float* likelihood, int first, int second, float error, float* out) noexcept nogil:
    """For each ordered pair of alleles: its chance given the templates' alleles, times its likelihood."""
    cdef int one, two
    for one in range(2):
        for two in range(2):
            out[2 * one + two] = (
                likelihood[one + two] * (1 - error if one == first else error) * (1 - error if two == second else error))


cdef inline int64_t draw(const float* weights, int64_t count, int64_t stride, double lot) noexcept nogil:
    cdef double total = 0
    cdef int64_t at
    for at in range(count):
        total += weights[at * stride]
    total *= lot
    for at in range(count - 1):
        total -= weights[at * stride]
        if total < 0:
            return at
    return count - 1


def resample(const uint8_t[:, ::1] templates, const float[:, ::1] likelihoods, const float[::1] switch, float error,
             const double[:, ::1] lots):
    """New haplotypes by haplotype and site, and the genotype posteriors given the path that was drawn.

    `templates` is by site and template, `likelihoods` by site and ALT copies. `switch` is the chance of a new template
    before each site. `lots` has four uniform numbers for each site.
    """
    cdef int64_t sites = templates.shape[0], count = templates.shape[1], site, one, two, choice
    if not sites or not count or likelihoods.shape[0] != sites or switch.shape[0] != sites or lots.shape[0] != sites:
        raise ValueError("the arrays disagree on the number of sites")
    cdef float[:, :, ::1] forward = np.empty((sites, count, count), np.float32)
    cdef float[:, ::1] margin = np.zeros((sites, count), np.float32), emission = np.empty((2, count), np.float32)
    drawn, chances = np.empty((2, sites), np.uint8), np.empty((sites, 3), np.float32)
    cdef uint8_t[:, ::1] haplotypes = drawn
    cdef float[:, ::1] posterior = chances
    cdef float[4] weights
    cdef float[3] by_copies
    cdef float total = 0, stay, jump, both, shared, scale
    cdef float* row
    cdef float* sums
    cdef const float* previous
    cdef const float* before
    cdef const float* emitted
    with nogil:
        for site in range(sites):
            for one in range(3):
                allele_weights(&likelihoods[site, 0], one > 0, one > 1, error, weights)
                by_copies[one] = weights[0] + weights[1] + weights[2] + weights[3]
            for two in range(count):
                emission[0, two], emission[1, two] = by_copies[templates[site, two]], by_copies[templates[site, two] + 1]
            stay, jump, sums = 1 - switch[site], switch[site] / count, &margin[site, 0]
            for one in range(count):
                row, emitted = &forward[site, one, 0], &emission[templates[site, one], 0]
                if site == 0:
                    for two in range(count):
                        row[two] = emitted[two]
                else:
                    # The table is symmetric, so one margin serves both haplotypes.
                    previous, before = &forward[site - 1, one, 0], &margin[site - 1, 0]
                    both, scale = stay * stay / total, stay * jump / total
                    shared = scale * before[one] + jump * jump
                    for two in range(count):
                        row[two] = emitted[two] * (both * previous[two] + scale * before[two] + shared)
                for two in range(count):
                    sums[two] += row[two]
            total = 0
            for two in range(count):
                total += sums[two]
        one = two = 0
        for site in reversed(range(sites)):
            weights[0] = weights[1] = weights[2] = 0
            weights[3] = 1
            if site + 1 < sites:
                stay, jump, total = 1 - switch[site + 1], switch[site + 1] / count, 0
                for choice in range(count):
                    total += margin[site, choice]
                weights[0], weights[3] = stay * stay * forward[site, one, two], jump * jump * total
                weights[1], weights[2] = stay * jump * margin[site, one], stay * jump * margin[site, two]
            choice = draw(weights, 4, 1, lots[site, 0])
            if choice == 2:
                one = draw(&forward[site, 0, two], count, count, lots[site, 1])
            elif choice == 3:
                one = draw(&margin[site, 0], count, 1, lots[site, 1])
            if choice == 1 or choice == 3:
                two = draw(&forward[site, one, 0], count, 1, lots[site, 2])
            allele_weights(&likelihoods[site, 0], templates[site, one], templates[site, two], error, weights)
            total = weights[0] + weights[1] + weights[2] + weights[3]
            posterior[site, 0], posterior[site, 2] = weights[0] / total, weights[3] / total
            posterior[site, 1] = (weights[1] + weights[2]) / total
            choice = draw(weights, 4, 1, lots[site, 3])
            haplotypes[0, site], haplotypes[1, site] = choice >> 1, choice & 1
    return drawn, chances
