# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Base-by-base comparisons behind trimming and shifting alleles."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

cdef enum:
    N = 78


def shared_ends(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends,
                const uint8_t[::1] other, const int64_t[:] other_starts, const int64_t[:] other_ends):
    """The lengths of the longest common prefix, and of the longest common suffix, of each pair."""
    result = np.empty((2, starts.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef int64_t row, shorter, count
    with nogil:
        for row in range(starts.shape[0]):
            shorter = min(ends[row] - starts[row], other_ends[row] - other_starts[row])
            count = 0
            while count < shorter and data[starts[row] + count] == other[other_starts[row] + count]:
                count += 1
            out[0, row] = count
            count = 0
            while count < shorter and data[ends[row] - 1 - count] == other[other_ends[row] - 1 - count]:
                count += 1
            out[1, row] = count
    return result[0], result[1]


def free_shifts(const uint8_t[::1] reference, const int64_t[:] edges, const uint8_t[::1] data,
                const int64_t[:] starts, const int64_t[:] ends, int step):
    """How far each gap, whose bases are data[start:end], can move from its edge: `step` is -1 (left) or 1."""
    result = np.zeros(edges.shape[0], np.int64)
    cdef int64_t[::1] out = result
    cdef int64_t row, at, own
    with nogil:
        for row in range(edges.shape[0]):
            if ends[row] == starts[row]:
                continue
            at = edges[row] - (step < 0)
            own = ends[row] - 1 if step < 0 else starts[row]
            while 0 <= at < reference.shape[0] and reference[at] == data[own] and reference[at] != N:
                out[row] += 1
                at += step
                own += step
                if own < starts[row]:
                    own = ends[row] - 1
                elif own == ends[row]:
                    own = starts[row]
    return result
