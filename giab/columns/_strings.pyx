# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Loops over strings that are spans of one buffer. `Strings` guarantees that the spans lie inside it."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

cdef enum:
    SHORT = 32  # bytes; a copy of this fixed size is two instructions, where a call to memcpy takes dozens

SHORT_COPY = SHORT


cdef struct Column:
    const uint8_t* data
    const char* starts
    const char* ends
    int64_t last_short_start, start_stride, end_stride


cdef inline int64_t edge(const char* edges, int64_t stride, int64_t row) noexcept nogil:
    return (<const int64_t*> (edges + stride * row))[0]


cdef int64_t total_length(Column part, int64_t rows) noexcept nogil:
    cdef int64_t row, total = 0
    if rows and not part.start_stride and not part.end_stride:
        return rows * max(0, edge(part.ends, 0, 0) - edge(part.starts, 0, 0))
    for row in range(rows):
        total += max(0, edge(part.ends, part.end_stride, row) - edge(part.starts, part.start_stride, row))
    return total


def join(list columns, int64_t rows):
    """Text and offsets: row by row, the `Strings` of the columns end to end."""
    cdef int64_t count = len(columns), number, row, start, length, at = 0
    cdef int64_t[::1] space = np.empty(count * sizeof(Column) // 8 + 1, np.int64)
    cdef Column* parts = <Column*> &space[0]
    cdef Column part
    cdef const uint8_t[::1] data
    cdef const int64_t[:] starts, ends
    for number in range(count):
        data, starts, ends = columns[number].data, columns[number].starts, columns[number].ends
        parts[number] = Column(
            &data[0], <const char*> &starts[0], <const char*> &ends[0], data.shape[0] - SHORT,
            starts.strides[0], ends.strides[0])
        at += total_length(parts[number], rows)
    text, offsets = np.empty(at + SHORT, np.uint8), np.empty(rows + 1, np.int64)
    cdef uint8_t[::1] out = text
    cdef int64_t[::1] offset = offsets
    with nogil:
        at = offset[0] = 0
        for row in range(rows):
            for number in range(count):
                part = parts[number]
                start = edge(part.starts, part.start_stride, row)
                length = max(0, edge(part.ends, part.end_stride, row) - start)
                if length <= SHORT and 0 <= start <= part.last_short_start:
                    memcpy(&out[at], part.data + start, SHORT)  # the excess is overwritten, or cut off
                elif length:
                    memcpy(&out[at], part.data + start, length)
                at += length
            offset[row + 1] = at
    return text[:at], offsets


def translate(const uint8_t[::1] data, const uint8_t[::1] table):
    result = np.empty(data.shape[0], np.uint8)
    cdef uint8_t[::1] out = result
    cdef Py_ssize_t at
    with nogil:
        for at in range(data.shape[0]):
            out[at] = table[data[at]]
    return result


def are_end_to_end(const int64_t[:] starts, const int64_t[:] ends):
    cdef Py_ssize_t row
    for row in range(1, starts.shape[0]):
        if starts[row] != ends[row - 1]:
            return False
    return True


def scatter(uint8_t[::1] out, int64_t[::1] cursors, const uint8_t[::1] data, const int64_t[:] starts,
            const int64_t[:] ends):
    """Copy each string to its cursor in `out`, and move the cursor past it."""
    cdef Py_ssize_t row
    cdef int64_t length
    with nogil:
        for row in range(starts.shape[0]):
            length = ends[row] - starts[row]
            if length == 1:
                out[cursors[row]] = data[starts[row]]
            elif length > 0:
                memcpy(&out[cursors[row]], &data[starts[row]], length)
            cursors[row] += length


def hashes(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends):
    result = np.empty(starts.shape[0], np.uint64)
    cdef uint64_t[::1] out = result
    cdef Py_ssize_t row
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            out[row] = hash_bytes(&data[starts[row]], ends[row] - starts[row])
    return result


def distinct_keys(const int64_t[::1] keys):
    """Each key's number among the distinct keys, and the first row with each number."""
    cdef int64_t rows = keys.shape[0], row, count = 0, slot, mask = (2 << int(rows).bit_length()) - 1
    numbers, firsts = np.empty((2, rows), np.int64)
    cdef int64_t[::1] number = numbers, first = firsts, slots = np.zeros(mask + 1, np.int64)  # a number, plus 1
    with nogil:
        for row in range(rows):
            slot = mix(keys[row]) >> 20 & mask
            while slots[slot] and keys[first[slots[slot] - 1]] != keys[row]:
                slot = (slot + 1) & mask
            if not slots[slot]:
                first[count] = row
                slots[slot] = count = count + 1
            number[row] = slots[slot] - 1
    return numbers, firsts[:count]


def equal(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends,
          const uint8_t[::1] other, const int64_t[:] other_starts, const int64_t[:] other_ends):
    result = np.empty(starts.shape[0], np.uint8)
    cdef uint8_t[::1] out = result
    cdef Py_ssize_t row
    cdef int64_t length
    with nogil:
        for row in range(starts.shape[0]):
            length = ends[row] - starts[row]
            out[row] = length == other_ends[row] - other_starts[row] and (
                length == 0 or data[starts[row]] == other[other_starts[row]] and (
                    length == 1 or memcmp(&data[starts[row]], &other[other_starts[row]], length) == 0))
    return result.view(bool)


def equal_to(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends, bytes text):
    result = np.empty(starts.shape[0], np.uint8)
    cdef uint8_t[::1] out = result
    cdef const uint8_t* wanted = text
    cdef Py_ssize_t row, at, length = len(text)
    cdef uint8_t differences
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            differences = ends[row] - starts[row] != length
            if not differences:
                for at in range(length):
                    differences |= data[starts[row] + at] ^ wanted[at]
            out[row] = not differences
    return result.view(bool)


def classify(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends, const uint8_t[::1] table):
    """For each string, the bitwise OR of `table` over its bytes."""
    result = np.empty(starts.shape[0], np.uint8)
    cdef uint8_t[::1] out = result
    cdef Py_ssize_t row, at
    cdef uint8_t seen
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            if ends[row] - starts[row] == 1:
                out[row] = table[data[starts[row]]]
                continue
            seen = 0
            for at in range(starts[row], ends[row]):
                seen |= table[data[at]]
            out[row] = seen
    return result


def split(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends, uint8_t separator):
    """Starts and ends of the pieces, and each string's first piece followed by their total."""
    offsets = np.empty(starts.shape[0] + 1, np.int64)
    cdef int64_t[::1] first = offsets
    cdef Py_ssize_t row, at, start, end, count = 0
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            start, end = starts[row], ends[row]
            first[row] = count
            count += 1
            if end - start == 1:
                count += data[start] == separator
            else:
                for at in range(start, end):
                    count += data[at] == separator
        first[starts.shape[0]] = count
    result = np.empty((2, count), np.int64)
    cdef int64_t[:, ::1] spans = result
    cdef int64_t* piece_starts = &spans[0, 0]
    cdef int64_t* piece_ends = &spans[1, 0]
    with nogil:
        for row in range(starts.shape[0]):
            count, end = first[row], ends[row]
            piece_starts[count] = at = starts[row]
            while count + 1 < first[row + 1]:
                while data[at] != separator:
                    at += 1
                piece_ends[count] = at
                count += 1
                piece_starts[count] = at = at + 1
            piece_ends[count] = end
    return result[0], result[1], offsets
