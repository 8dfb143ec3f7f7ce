# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Perfect tandem repeats."""

import numpy as np

from libc.string cimport memcmp

cdef enum:
    N = 78
    LONGEST_UNIT = 6


cdef void mark_tracts(const uint8_t* bases, int64_t size, uint8_t* period, int32_t* length) noexcept nogil:
    """For each base, the unit size and length of the tract around it that has the most repeated bases."""
    cdef int64_t unit, probe, start, end, at, run = 1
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
    # In a tract of a longer unit, `unit` + 3 bases in a row repeat the one before. A probe of four falls among them.
    for unit in range(2, LONGEST_UNIT + 1):
        probe = unit
        while probe + 4 <= size:
            if memcmp(bases + probe, bases + probe - unit, 4) or bases[probe] == N:
                probe += unit
                continue
            start = end = probe
            while start > unit and bases[start - 1] == bases[start - 1 - unit] and bases[start - 1] != N:
                start -= 1
            while end < size and bases[end] == bases[end - unit] and bases[end] != N:
                end += 1
            start -= unit
            for at in range(start, end if end - start >= 2 * unit + 3 else start):
                if end - start - unit > length[at] - period[at]:
                    period[at], length[at] = unit, end - start
            probe = end + 1


def tracts(const uint8_t[::1] bases):
    periods, lengths = np.empty(bases.shape[0], np.uint8), np.empty(bases.shape[0], np.int32)
    cdef uint8_t[::1] period = periods
    cdef int32_t[::1] length = lengths
    with nogil:
        mark_tracts(&bases[0], bases.shape[0], &period[0], &length[0])
    return periods, lengths
