# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Single edits judged on reads whose haplotypes are partly known, and those haplotypes learnt from the edits.

An entry is one read at one edit. Entries are sorted by edit. Odds are natural logs, for the first haplotype.
"""

import numpy as np

from libc.math cimport exp, log
from libc.stdint cimport int64_t, uint8_t

from callers.error_models._site_noise cimport SHARES, log_sum, noise_odds

cdef enum:
    REFERENCE = 0
    ON_FIRST = 1
    ON_SECOND = 2
    ON_BOTH = 3


cdef class EditFits:
    """`ref` and `alt` are each entry's likelihoods without and with its edit. `weights` is by edit and share."""

    cdef const int64_t[::1] offsets
    cdef const double[::1] ref, alt, shares
    cdef const double[:, ::1] weights
    cdef const uint8_t[::1] reverse
    cdef double[::1] first, called

    def __init__(self, offsets, ref, alt, reverse, shares, weights):
        self.offsets, self.ref, self.alt, self.reverse = offsets, ref, alt, reverse.view(np.uint8)
        self.shares, self.weights = shares, weights
        if weights.shape != (len(offsets) - 1, SHARES) or not len(ref) == len(alt) == len(reverse) == offsets[len(offsets) - 1]:
            raise ValueError("the columns do not fit the offsets")
        self.first, self.called = np.empty((2, np.diff(offsets).max(initial=0) + 1))

    cdef void fit(self, int64_t edit, double* out) noexcept nogil:
        """The log likelihood of each of the four phased genotypes, given `first`: the chance of each read's haplotype."""
        cdef int64_t start = self.offsets[edit], reads = self.offsets[edit + 1] - start, genotype, read
        cdef const double* ref = &self.ref[start]
        cdef const double* alt = &self.alt[start]
        cdef double* called = &self.called[0]
        cdef double carries, product, total, noise
        for genotype in range(4):
            product, total, noise = 1, 0, 0
            for read in range(reads):
                carries = self.first[read] * (genotype & 1) + (1 - self.first[read]) * (genotype >> 1)
                called[read] = carries * alt[read] + (1 - carries) * ref[read]
                product *= called[read]
                if read & 31 == 31:
                    total, product = total + log(product), 1
            if genotype != ON_BOTH:
                noise = noise_odds(called, alt, &self.reverse[start], reads, &self.shares[0], &self.weights[edit, 0])
                noise = log_sum(0, noise)
            if genotype != REFERENCE:
                noise = log_sum(
                    noise, noise_odds(called, ref, &self.reverse[start], reads, &self.shares[0], &self.weights[edit, 0]))
            out[genotype] = total + log(product) + noise

    def genotypes(self, const double[::1] first):
        """By edit: the log likelihoods of 0|0, 1|0, 0|1 and 1|1. `first` is by entry."""
        result = np.empty((self.offsets.shape[0] - 1, 4))
        cdef double[:, ::1] out = result
        cdef int64_t edit, entry
        with nogil:
            for edit in range(out.shape[0]):
                for entry in range(self.offsets[edit], self.offsets[edit + 1]):
                    self.first[entry - self.offsets[edit]] = first[entry]
                self.fit(edit, &out[edit, 0])
        return result

    def sweep(self, const int64_t[::1] order, const int64_t[::1] reads, double[::1] read_odds, double[::1] votes,
              double[::1] het_chance, double het_prior, double most_odds):
        """Visit the edits in that order. Each is genotyped on what the others say of its reads, and then has its own
        say: an entry's vote, which is part of its read's odds. The last three arrays are updated."""
        cdef double[4] fits
        cdef double het, on_first, on_second, neutral
        cdef int64_t step, edit, entry
        with nogil:
            for step in range(order.shape[0]):
                edit = order[step]
                for entry in range(self.offsets[edit], self.offsets[edit + 1]):
                    read_odds[reads[entry]] -= votes[entry]
                    on_first = min(max(read_odds[reads[entry]], -most_odds), most_odds)
                    self.first[entry - self.offsets[edit]] = 1 / (1 + exp(-on_first))
                self.fit(edit, fits)
                het = log_sum(fits[ON_FIRST], fits[ON_SECOND]) + log(het_prior / 2)
                het = exp(het - log_sum(het, log_sum(fits[REFERENCE], fits[ON_BOTH] + log(het_prior / 2))))
                het_chance[edit] = het
                for entry in range(self.offsets[edit], self.offsets[edit + 1]):
                    neutral = (1 - het) * (self.ref[entry] + self.alt[entry]) / 2
                    on_first, on_second = het * self.alt[entry] + neutral, het * self.ref[entry] + neutral
                    votes[entry] = log(on_first / on_second) * (1 if fits[ON_FIRST] >= fits[ON_SECOND] - 1e-9 else -1)
                    read_odds[reads[entry]] += votes[entry]
