# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Perfect tandem repeats."""

import numpy as np

cdef enum:
    N = 78
    LONGEST_UNIT = 6


cdef void mark_tracts(const uint8_t* bases, int64_t size, uint8_t* period, int32_t* length) noexcept nogil:
    """For each base, the unit size and length of the tract around it that has the most repeated bases."""
    cdef int64_t unit, start, end, at
    for at in range(size):
        period[at] = length[at] = 1
    for unit in range(1, LONGEST_UNIT + 1):
        start = 0
        while start + unit < size:
            end = start + unit
            while end < size and bases[end] == bases[end - unit] and bases[end] != N:
                end += 1
            if unit == 1 or end - start >= 2 * unit + 3:
                for at in range(start, end):
                    if end - start - unit > length[at] - period[at]:
                        period[at] = unit
                        length[at] = end - start
            start = end - unit + 1


def tracts(const uint8_t[::1] bases):
    periods, lengths = np.empty(bases.shape[0], np.uint8), np.empty(bases.shape[0], np.int32)
    cdef uint8_t[::1] period = periods
    cdef int32_t[::1] length = lengths
    with nogil:
        mark_tracts(&bases[0], bases.shape[0], &period[0], &length[0])
    return periods, lengths
