# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The bases of each read around a site."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

cdef enum:
    REACH = 10
    WIDTH = 2 * REACH + 1
    QUALITY_REACH = 5
    MOST_CONSENSUSES = 50
    LOWEST_QUALITY = 5
    N = 78

cdef float[256] MISMATCH_SCORE = [max(0, 1 - 4 / 3 * 10 ** (-quality / 10.0)) for quality in range(256)]


def windows(block, const int64_t[::1] reads, const int64_t[::1] offsets):
    """For each read and offset: the 21 bases around it and their qualities, capped by the mapping quality (both 0
    where there is no usable base); the sum of those qualities; and the plain mean quality within 5 bases."""
    cdef const int64_t[::1] base_start = block.reads.base_start, base_end = block.reads.base_end
    cdef const int32_t[::1] mapq = block.reads.mapq
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities
    found = np.zeros((reads.shape[0], 2, WIDTH), np.uint8)
    weights, means = np.empty(reads.shape[0], np.int64), np.empty(reads.shape[0], np.float32)
    cdef uint8_t[:, :, ::1] out = found
    cdef int64_t[::1] weight = weights
    cdef float[::1] mean = means
    cdef int64_t row, at, first, last, total, centre
    cdef int32_t quality, cap
    with nogil:
        for row in range(reads.shape[0]):
            centre, first, last, cap, total = offsets[row], base_start[reads[row]], base_end[reads[row]], mapq[reads[row]], 0
            for at in range(max(first, centre - REACH), min(last, centre + REACH + 1)):
                quality = min(qualities[at], cap)
                if quality >= LOWEST_QUALITY and bases[at] != N:
                    out[row, 0, at - centre + REACH], out[row, 1, at - centre + REACH] = bases[at], quality
                    total += quality
            weight[row], total = total, 0
            first, last = max(first, centre - QUALITY_REACH), min(last, centre + QUALITY_REACH + 1)
            for at in range(first, last):
                total += qualities[at]
            mean[row] = total / <float> max(1, last - first)
    return found, weights, means


cdef inline bint conflicts(const uint8_t* one, const uint8_t* other) noexcept nogil:
    cdef uint8_t found = 0
    cdef int at
    for at in range(WIDTH):
        found |= (one[at] != other[at]) & (one[at] != 0) & (other[at] != 0)
    return found


cdef inline float score(const uint8_t* window, const uint8_t* consensus) noexcept nogil:
    cdef float total = 0
    cdef int at
    for at in range(WIDTH):
        if window[at] != consensus[at] and window[at] and consensus[at]:
            total += MISMATCH_SCORE[window[WIDTH + at]]
    return total


def misfits(const uint8_t[:, :, ::1] found, const int64_t[::1] weights, const int64_t[::1] order,
            const int64_t[::1] site_offsets):
    """Each read's part of GATK's HaplotypeScore. `order` lists the rows by site, heaviest first. They are merged
    greedily into consensuses that have no conflict, and each is scored against the better of the two heaviest."""
    result = np.zeros(found.shape[0], np.float32)
    cdef float[::1] out = result
    cdef uint8_t[MOST_CONSENSUSES][WIDTH] consensus
    cdef int64_t[MOST_CONSENSUSES] mass
    cdef int64_t site, rank, count, number, at, best, second
    cdef const uint8_t* window
    with nogil:
        for site in range(site_offsets.shape[0] - 1):
            count = 0
            for rank in range(site_offsets[site], site_offsets[site + 1]):
                window, number = &found[order[rank], 0, 0], 0
                while number < count and conflicts(window, consensus[number]):
                    number += 1
                if number == MOST_CONSENSUSES:
                    continue
                if number == count:
                    memset(consensus[count], 0, WIDTH)
                    mass[count] = 0
                    count += 1
                for at in range(WIDTH):
                    consensus[number][at] |= window[at]
                mass[number] += weights[order[rank]]
            if count < 3:
                continue
            best, second = (0, 1) if mass[0] >= mass[1] else (1, 0)
            for number in range(2, count):
                if mass[number] > mass[best]:
                    best, second = number, best
                elif mass[number] > mass[second]:
                    second = number
            for rank in range(site_offsets[site], site_offsets[site + 1]):
                window = &found[order[rank], 0, 0]
                if conflicts(window, consensus[best]) and conflicts(window, consensus[second]):
                    out[order[rank]] = min(score(window, consensus[best]), score(window, consensus[second]))
    return result
