# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Repeats and GC extremes around chosen windows of a sequence. The thresholds follow GIAB's stratifications."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

from giab.genome._repeats cimport LONGEST_UNIT, N, Tract, next_tract

cdef extern from *:
    void __builtin_prefetch(const void* address) noexcept nogil

cdef enum:
    SHORT_HOMOPOLYMER, LONG_HOMOPOLYMER, TANDEM, LOW_GC, HIGH_GC

cdef enum:
    MARGIN = 5
    LONG_RUN = 12
    GC_WINDOW = 100
    FEWEST_GC = 25  # bases of an ordinary window
    MOST_GC = 65
    WINDOWS_AHEAD = 4  # whose bases are fetched into the cache meanwhile

cdef int64_t[7] SHORTEST = [0, 7, 11, 15, 20, 25, 30]  # tract, by the size of its unit
cdef uint64_t ONES = 0x0101010101010101

CONTEXT = GC_WINDOW  # no base further from a window has a say in it


cdef struct Found:
    int64_t* rows  # of a stratum, a start and an end
    int64_t room
    int64_t count
    int64_t start  # of the window
    int64_t end


cdef inline void add(Found* found, int64_t stratum, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t* row
    start, end = max(start, found.start), min(end, found.end)
    if start < end:
        if found.count < found.room:
            row = found.rows + 3 * found.count
            row[0], row[1], row[2] = stratum, start, end
        found.count += 1


cdef inline void find_repeats(const uint8_t* bases, int64_t first, int64_t last, int64_t unit,
                              Found* found) noexcept nogil:
    first = max(first, found.start - MARGIN - max(SHORTEST[unit], <int64_t>LONG_RUN))
    last = min(last, found.end + MARGIN + max(SHORTEST[unit], <int64_t>LONG_RUN))
    cdef Tract tract = next_tract(bases, first, last, unit, SHORTEST[unit], first + unit)
    while tract.end >= 0:
        if unit == 1:
            add(found, LONG_HOMOPOLYMER if tract.end - tract.start >= LONG_RUN else SHORT_HOMOPOLYMER,
                tract.start - MARGIN, tract.end + MARGIN)
        elif memcmp(bases + tract.start, bases + tract.start + 1, unit - 1):
            add(found, TANDEM, tract.start - MARGIN, tract.end + MARGIN)
        tract = next_tract(bases, first, last, unit, SHORTEST[unit], tract.end + 1)


cdef inline int64_t gc_count(const uint8_t* window) noexcept nogil:
    """Eight bases at a time: of the letters A, C, G and T, only C and G have the second bit set."""
    cdef uint64_t word, sums
    cdef uint32_t rest
    cdef int at
    memcpy(&rest, window + GC_WINDOW - 4, 4)
    sums = (rest >> 1) & ONES
    for at in range(GC_WINDOW // 8):
        memcpy(&word, window + 8 * at, 8)
        sums += (word >> 1) & ONES
    return (sums * ONES) >> 56


cdef inline void find_gc(const uint8_t* bases, int64_t at, int64_t last, Found* found) noexcept nogil:
    """A step changes the count by one at most, so the steps that cannot reach a threshold are skipped."""
    cdef int64_t count, start
    cdef bint low
    last -= GC_WINDOW - 1
    while at < last:
        count = gc_count(bases + at)
        if FEWEST_GC <= count <= MOST_GC:
            at += min(count - FEWEST_GC, MOST_GC - count) + 1
            continue
        start, low = at, count < FEWEST_GC
        while count < FEWEST_GC if low else count > MOST_GC:
            at = min(at + (FEWEST_GC - count if low else count - MOST_GC), last)
            if at == last:
                break
            count = gc_count(bases + at)
        add(found, LOW_GC if low else HIGH_GC, start, at + GC_WINDOW - 1)


cdef void search_window(const uint8_t* bases, int64_t size, Found* found) noexcept nogil:
    cdef int64_t first = max(found.start - GC_WINDOW + 1, 0), limit = min(found.end + GC_WINDOW - 1, size)
    cdef int64_t last, unit
    cdef const uint8_t* unknown
    while first < limit:
        if bases[first] == N:
            first += 1
            continue
        unknown = <const uint8_t*>memchr(bases + first, N, limit - first)
        last = unknown - bases if unknown else limit
        for unit in range(1, LONGEST_UNIT + 1):
            find_repeats(bases, first, last, unit, found)
        find_gc(bases, first, last, found)
        first = last


def search(const uint8_t[::1] bases, const int64_t[:] starts, const int64_t[:] ends):
    """Rows of a stratum's number, a start and an end, cut to the windows. They may overlap."""
    cdef Found found
    cdef int64_t[:, ::1] rows
    cdef int64_t window, ahead, line
    if starts.shape[0] != ends.shape[0]:
        raise ValueError("each window needs a start and an end")
    found.count = starts.shape[0] + bases.shape[0] // 64
    while True:
        result = np.empty((found.count + 1, 3), np.int64)
        rows = result
        found.rows, found.room, found.count = &rows[0, 0], rows.shape[0], 0
        with nogil:
            for window in range(starts.shape[0]):
                ahead = starts[min(window + WINDOWS_AHEAD, starts.shape[0] - 1)]
                if 128 <= ahead < bases.shape[0] - 128:
                    for line in range(-2, 3):
                        __builtin_prefetch(&bases[ahead + 64 * line])
                found.start, found.end = max(starts[window], 0), min(ends[window], bases.shape[0])
                if found.start < found.end:
                    search_window(&bases[0], bases.shape[0], &found)
        if found.count <= found.room:
            return result[:found.count]
