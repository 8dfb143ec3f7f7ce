"""Some sites are misread far more often than their context predicts. A genotype's likelihood therefore allows that
a share of the reads, on one strand or on both, look like another allele whichever haplotype they come from."""

from libc.math cimport exp, log
from libc.stdint cimport int64_t, uint8_t

cdef enum:
    SHARES = 5  # as many as `site_noise.SHARES`


cdef inline double noise_odds(const double* as_called, const double* mimicked, const uint8_t* reverse, int64_t reads,
                              const double* shares, const double* weights) noexcept nogil:
    """The log of how many times as likely the reads are with such noise as without, weighted by its prior.

    The first two arguments are each read's likelihood under the genotype and under the allele that noise mimics.
    """
    cdef double[2][SHARES] product, logs
    cdef double excess, top = -1e300, total = 0
    cdef int64_t read, share, strand
    for strand in range(2):
        for share in range(SHARES):
            product[strand][share], logs[strand][share] = 1, 0
    for read in range(reads):
        excess = mimicked[read] / as_called[read] - 1
        for share in range(SHARES):
            product[reverse[read]][share] *= 1 + shares[share] * excess
        if read & 31 == 31 or read == reads - 1:
            for strand in range(2):
                for share in range(SHARES):
                    logs[strand][share] += log(product[strand][share])
                    product[strand][share] = 1
    for share in range(SHARES):
        top = max(top, logs[0][share], logs[1][share], logs[0][share] + logs[1][share])
    for share in range(SHARES):
        total += weights[share] / 3 * (
            exp(logs[0][share] - top) + exp(logs[1][share] - top) + exp(logs[0][share] + logs[1][share] - top))
    return top + log(total)


cdef inline double log_sum(double one, double other) noexcept nogil:
    """log(exp(one) + exp(other)), of which one must be finite."""
    return max(one, other) + log(1 + exp(min(one, other) - max(one, other)))
