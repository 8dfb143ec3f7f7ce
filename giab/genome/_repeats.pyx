# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Perfect tandem repeats."""

import numpy as np


cdef void mark_tracts(const uint8_t* bases, int64_t size, uint8_t* period, int32_t* length) noexcept nogil:
    """For each base, the unit size and length of the tract around it that has the most repeated bases."""
    cdef int64_t unit, at, run = 1
    cdef Tract tract
    if size == 0:
        return
    # Homopolymers are everywhere, so they are counted without a branch: forwards, and then handed back.
    period[0] = length[0] = 1
    for at in range(1, size):
        run = 1 + run * ((bases[at] == bases[at - 1]) & (bases[at] != N))
        period[at], length[at] = 1, run
    for at in range(size - 2, -1, -1):
        run = length[at] + (run - length[at]) * ((bases[at] == bases[at + 1]) & (bases[at] != N))
        length[at] = run
    for unit in range(2, LONGEST_UNIT + 1):
        tract.end = unit - 1
        while tract.end >= 0:
            tract = next_tract(bases, 0, size, unit, 2 * unit + 3, tract.end + 1)
            for at in range(tract.start, tract.end):
                if tract.end - tract.start - unit > length[at] - period[at]:
                    period[at], length[at] = unit, tract.end - tract.start


def tracts(const uint8_t[::1] bases):
    periods, lengths = np.empty(bases.shape[0], np.uint8), np.empty(bases.shape[0], np.int32)
    cdef uint8_t[::1] period = periods
    cdef int32_t[::1] length = lengths
    with nogil:
        mark_tracts(&bases[0], bases.shape[0], &period[0], &length[0])
    return periods, lengths


def perfect_repeats(const uint8_t[::1] bases, int64_t unit, int64_t shortest):
    """Rows of a start and an end."""
    if unit < 1 or shortest < unit + PROBE:
        raise ValueError("a tract must be four bases longer than its unit")
    found = np.empty((bases.shape[0] // (shortest - unit) + 1, 2), np.int64)
    cdef int64_t[:, ::1] rows = found
    cdef int64_t count = 0
    cdef Tract tract = next_tract(&bases[0], 0, bases.shape[0], unit, shortest, unit)
    with nogil:
        while tract.end >= 0:
            rows[count, 0], rows[count, 1] = tract.start, tract.end
            count += 1
            tract = next_tract(&bases[0], 0, bases.shape[0], unit, shortest, tract.end + 1)
    return found[:count]
