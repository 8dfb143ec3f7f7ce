# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The summed quality of a read's mismatches, under its own alignment and under others."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t

cdef enum:
    N = 78
    OFF_THE_END = 99
    ALIGNS = 0x181
    CONSUMES_READ = 0x193
    CONSUMES_REFERENCE = 0x18D


def as_aligned(block, const uint8_t[::1] reference, int64_t origin):
    cdef const int64_t[::1] start = block.reads.start, base_start = block.reads.base_start
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities
    cdef const uint32_t[::1] cigar = block.cigar
    costs = np.zeros(start.shape[0], np.int64)
    cdef int64_t[::1] cost = costs
    cdef int64_t read, number, position, offset, length, at
    with nogil:
        for read in range(start.shape[0]):
            position, offset = start[read] - origin, base_start[read]
            for number in range(cigar_start[read], cigar_end[read]):
                length = cigar[number] >> 4
                if ALIGNS >> (cigar[number] & 15) & 1:
                    for at in range(max(0, -position), min(length, reference.shape[0] - position)):
                        if bases[offset + at] != reference[position + at] and bases[offset + at] != N:
                            cost[read] += qualities[offset + at]
                position += length * (CONSUMES_REFERENCE >> (cigar[number] & 15) & 1)
                offset += length * (CONSUMES_READ >> (cigar[number] & 15) & 1)
    return costs


def without_gaps(block, const int64_t[::1] reads, const int64_t[::1] starts, const uint8_t[::1] reference,
                 int64_t origin, edits):
    """Each read laid whole on the reference with one edit, from its start on that haplotype."""
    cdef const int64_t[::1] base_start = block.reads.base_start, base_end = block.reads.base_end
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities, added = edits.bases.data
    cdef const int64_t[:] edit_start = edits.start, growth = edits.growth
    cdef const int64_t[:] added_start = edits.bases.starts, added_length = edits.bases.lengths
    costs = np.zeros(reads.shape[0], np.int64)
    cdef int64_t[::1] cost = costs
    cdef int64_t row, at, within, position
    cdef uint8_t expected
    with nogil:
        for row in range(reads.shape[0]):
            for at in range(base_start[reads[row]], base_end[reads[row]]):
                within = starts[row] + at - base_start[reads[row]] - edit_start[row]
                position = edit_start[row] + within - origin - (growth[row] if within >= 0 else 0)
                if 0 <= within < added_length[row]:
                    expected = added[added_start[row] + within]
                elif 0 <= position < reference.shape[0]:
                    expected = reference[position]
                else:
                    cost[row] += OFF_THE_END
                    continue
                if bases[at] != expected and bases[at] != N:
                    cost[row] += qualities[at]
    return costs
