# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Each base's reported quality, machine cycle and dinucleotide. A table's last axis has the cycles of first and of
second mates, then the dinucleotides. The caller sees to it that a table has a row for every read's group."""

import numpy as np

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t

cdef enum:
    QUALITY_COUNT = 64
    CYCLE_COUNT = 256
    EXACT_CYCLES = 160
    NO_CONTEXT = 16
    LOWEST = 5
    HIGHEST = 50
    ALIGNS = 0x181
    CONSUMES_READ = 0x193
    CONSUMES_REFERENCE = 0x18D

QUALITIES, CYCLES, CONTEXTS, LOWEST_QUALITY, HIGHEST_QUALITY = QUALITY_COUNT, 2 * CYCLE_COUNT, NO_CONTEXT + 1, LOWEST, HIGHEST

cdef uint8_t[256] CODES = [(b"ACGT" + bytes([letter])).index(letter) for letter in range(256)]


cdef inline int64_t cycle_of(int64_t at, int64_t first, int64_t last, int32_t flag) noexcept nogil:
    """Later cycles share a bin between eight."""
    cdef int64_t cycle = last - 1 - at if flag & 16 else at - first
    if cycle > EXACT_CYCLES:
        cycle = min(EXACT_CYCLES + (cycle - EXACT_CYCLES) // 8, CYCLE_COUNT - 1)
    return cycle + (CYCLE_COUNT if flag & 128 else 0)


cdef inline int64_t context_of(const uint8_t* bases, int64_t at, int64_t first, int64_t last, int32_t flag) noexcept nogil:
    """The base and the one that the machine read before it, as it read them."""
    cdef int64_t before = at + 1 if flag & 16 else at - 1
    if before < first or before >= last or CODES[bases[before]] > 3 or CODES[bases[at]] > 3:
        return 2 * CYCLE_COUNT + NO_CONTEXT
    return 2 * CYCLE_COUNT + ((4 * CODES[bases[before]] + CODES[bases[at]]) ^ (15 if flag & 16 else 0))


def count(block, const uint8_t[::1] reference, int64_t origin, int64_t[:, :, :, ::1] counts):
    """Adds to `counts`, by group, quality, covariate, then match or mismatch. Where the reference is N, nothing counts."""
    cdef const int64_t[::1] start = block.reads.start, base_start = block.reads.base_start, base_end = block.reads.base_end
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const int32_t[::1] flag = block.reads.flag, group = block.reads.group
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities
    cdef const uint32_t[::1] cigar = block.cigar
    cdef int64_t read, number, position, offset, length, at, first, last, quality
    cdef bint wrong
    with nogil:
        for read in range(start.shape[0]):
            position, offset, first, last = start[read] - origin, base_start[read], base_start[read], base_end[read]
            for number in range(cigar_start[read], cigar_end[read]):
                length = cigar[number] >> 4
                if ALIGNS >> (cigar[number] & 15) & 1:
                    for at in range(offset + max(0, -position), offset + min(length, reference.shape[0] - position)):
                        if CODES[bases[at]] > 3 or CODES[reference[position + at - offset]] > 3:
                            continue
                        wrong, quality = bases[at] != reference[position + at - offset], min(qualities[at], QUALITY_COUNT - 1)
                        counts[group[read], quality, cycle_of(at, first, last, flag[read]), wrong] += 1
                        counts[group[read], quality, context_of(&bases[0], at, first, last, flag[read]), wrong] += 1
                position += length * (CONSUMES_REFERENCE >> (cigar[number] & 15) & 1)
                offset += length * (CONSUMES_READ >> (cigar[number] & 15) & 1)


def recalibrated(block, const float[:, ::1] base, const int8_t[:, :, ::1] shifts):
    """New qualities: `base` by group and quality, plus two `shifts`, which are in quarters."""
    cdef const int64_t[::1] base_start = block.reads.base_start, base_end = block.reads.base_end
    cdef const int32_t[::1] flag = block.reads.flag, group = block.reads.group
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities
    result = block.qualities.copy()
    cdef uint8_t[::1] out = result
    cdef int64_t read, at, first, last, quality, quarters
    with nogil:
        for read in range(flag.shape[0]):
            first, last = base_start[read], base_end[read]
            for at in range(first, last):
                quality = min(qualities[at], QUALITY_COUNT - 1)
                if quality >= LOWEST:
                    quarters = shifts[group[read], quality, cycle_of(at, first, last, flag[read])]
                    quarters += shifts[group[read], quality, context_of(&bases[0], at, first, last, flag[read])]
                    out[at] = <uint8_t> min(max(base[group[read], quality] + 0.25 * quarters + 0.5, 2), HIGHEST)
    return result


def count_by_quality(block, const uint8_t[::1] reference, int64_t origin, int64_t[:, :, ::1] counts):
    """Adds to `counts`, by group, quality up to 255, then match or mismatch. Where the reference is N, nothing counts."""
    cdef const int64_t[::1] start = block.reads.start, base_start = block.reads.base_start
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const int32_t[::1] group = block.reads.group
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities
    cdef const uint32_t[::1] cigar = block.cigar
    cdef int64_t read, number, position, offset, length, at
    cdef uint8_t expected
    with nogil:
        for read in range(start.shape[0]):
            position, offset = start[read] - origin, base_start[read]
            for number in range(cigar_start[read], cigar_end[read]):
                length = cigar[number] >> 4
                if ALIGNS >> (cigar[number] & 15) & 1:
                    for at in range(offset + max(0, -position), offset + min(length, reference.shape[0] - position)):
                        expected = reference[position + at - offset]
                        if CODES[bases[at]] < 4 and CODES[expected] < 4:
                            counts[group[read], qualities[at], <int> (bases[at] != expected)] += 1
                position += length * (CONSUMES_REFERENCE >> (cigar[number] & 15) & 1)
                offset += length * (CONSUMES_READ >> (cigar[number] & 15) & 1)


def translated(block, const uint8_t[:, ::1] tables):
    """New qualities, from a table by group and quality up to 255."""
    cdef const int64_t[::1] base_start = block.reads.base_start, base_end = block.reads.base_end
    cdef const int32_t[::1] group = block.reads.group
    result = block.qualities.copy()
    cdef uint8_t[::1] out = result
    cdef const uint8_t* table
    cdef uint8_t* quality
    cdef int64_t read, at
    with nogil:
        for read in range(group.shape[0]):
            table, quality = &tables[group[read], 0], &out[base_start[read]]
            for at in range(base_end[read] - base_start[read]):
                quality[at] = table[quality[at]]
    return result
