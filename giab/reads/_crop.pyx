# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Cutting BAM records to windows, so that only the wanted part of a long read is decoded."""

import numpy as np

from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from giab.reads._record cimport CONSUMES_READ, CONSUMES_REFERENCE, FIXED_SIZE, Record, find_tag, i32, parse

cdef enum:
    ALIGNED = 0
    SKIP = 3
    SOFT_CLIP = 4
    HARD_CLIP = 5


cdef struct Part:
    int64_t first, last  # CIGAR operations
    int64_t left_off, right_off  # the bases of the reference that those two lose
    int64_t base_start, base_end, left_clip, right_clip
    bint left_anchor, right_anchor


cdef inline uint32_t operation_at(const Record* record, int64_t number) noexcept nogil:
    return <uint32_t> i32(record.cigar + 4 * number)


cdef inline uint8_t* put(uint8_t* at, int64_t value) noexcept nogil:
    at[0], at[1], at[2], at[3] = value & 255, value >> 8 & 255, value >> 16 & 255, value >> 24 & 255
    return at + 4


cdef Part part_within(const Record* record, int64_t start, int64_t end) noexcept nogil:
    cdef Part part = Part(0, record.operations - 1, 0, 0, 0, record.length, 0, 0, False, False)
    cdef int64_t number, position = record.start, base = 0, span
    cdef uint32_t operation
    cdef bint has_bases
    for number in range(record.operations):
        operation = operation_at(record, number)
        span = (operation >> 4) * (CONSUMES_REFERENCE >> (operation & 15) & 1)
        has_bases = CONSUMES_READ >> (operation & 15) & 1
        if position <= start < position + span and record.start < start:
            part.first, part.left_off = number, start - position
            part.left_anchor = not has_bases and base > 0
            part.base_start = base + part.left_off * has_bases - part.left_anchor
        if position + span >= end and record.end > end:
            part.last, part.right_off = number, position + span - end
            part.right_anchor = not has_bases and base < record.length
            part.base_end = base + (end - position) * has_bases + part.right_anchor
            break
        position += span
        base += (operation >> 4) * has_bases

    cdef uint32_t left = operation_at(record, 0), right = operation_at(record, record.operations - 1)
    if left & 15 in (SOFT_CLIP, HARD_CLIP) or right & 15 in (SOFT_CLIP, HARD_CLIP):
        if record.start < start:
            part.left_clip = (left >> 4) * (left & 15 == HARD_CLIP) + part.base_start
        if record.end > end:
            part.right_clip = (right >> 4) * (right & 15 == HARD_CLIP) + record.length - part.base_end
    return part


cdef inline int64_t operations_of(const Part* part) noexcept nogil:
    cdef int64_t added = part.left_anchor + part.right_anchor + (part.left_clip > 0) + (part.right_clip > 0)
    return part.last + 1 - part.first + added


cdef void put_cigar(uint8_t* out, const Record* record, const Part* part) noexcept nogil:
    cdef int64_t number, lost
    if part.left_clip:
        out = put(out, part.left_clip << 4 | HARD_CLIP)
    if part.left_anchor:
        out = put(out, 1 << 4 | ALIGNED)
    for number in range(part.first, part.last + 1):
        lost = part.left_off * (number == part.first) + part.right_off * (number == part.last)
        out = put(out, operation_at(record, number) - (lost << 4))
    if part.right_anchor:
        out = put(out, 1 << 4 | ALIGNED)
    if part.right_clip:
        put(out, part.right_clip << 4 | HARD_CLIP)


cdef void put_bases(uint8_t* out, const Record* record, const Part* part) noexcept nogil:
    """And their qualities. The last pair may take its spare half from the byte that follows the record's bases."""
    cdef int64_t number, length = part.base_end - part.base_start, pairs = (length + 1) // 2
    cdef const uint8_t* source = record.bases + part.base_start // 2
    if part.base_start % 2:
        for number in range(pairs):
            out[number] = source[number] << 4 | source[number + 1] >> 4
    else:
        memcpy(out, source, pairs)
    memcpy(out + pairs, record.tags - record.length + part.base_start, length)


cdef int64_t put_part(uint8_t* out, const uint8_t* at, const Record* record, int64_t start, int64_t end,
                      int64_t shift) noexcept nogil:
    """Gives the size of the record; with no `out`, only that. Its CIGAR is in a CG tag, which holds any number."""
    cdef Part part = part_within(record, start, end)
    cdef int64_t length = part.base_end - part.base_start, head = FIXED_SIZE + record.name_length, group_size
    cdef const uint8_t* group = find_tag(record, "RGZ", &group_size)
    cdef int64_t tags = head + 8 + (length + 1) // 2 + length, cigar_size = 8 + 4 * operations_of(&part)
    cdef int64_t size = tags + cigar_size + (3 + group_size if group != NULL else 0)
    if length <= 0:
        return 0
    if out == NULL:
        return size
    memcpy(out, at, head)
    put(out, size - 4)
    put(out + 8, max(record.start, start) - part.left_anchor + shift)
    out[16], out[17] = 2, 0
    put(out + 20, length)
    if i32(at + 28) >= 0:
        put(out + 28, min(max(i32(at + 28) + shift, 0), <int64_t> INT32_MAX))
    put(put(out + head, length << 4 | SOFT_CLIP), SKIP)
    put_bases(out + head + 8, record, &part)
    memcpy(out + tags, b"CGBI", 4)
    put_cigar(put(out + tags + 4, operations_of(&part)), record, &part)
    if group != NULL:
        memcpy(out + tags + cigar_size, group - 3, 3 + group_size)
    return size


cdef int64_t put_parts(uint8_t* out, const uint8_t[::1] data, const int64_t[:, ::1] windows) noexcept nogil:
    """Gives their size, or -1 for a malformed record."""
    cdef Record record
    cdef int64_t offset = 0, size = 0, first = 0, window, start, end
    while offset < data.shape[0] and parse(&data[offset], data.shape[0] - offset, &record):
        while first < windows.shape[0] and windows[first, 1] <= record.start:
            first += 1
        for window in range(first, windows.shape[0]):
            start, end = windows[window, 0], windows[window, 1]
            if start >= record.end:
                break
            if max(start, record.start) < min(end, record.end) and record.length:
                size += put_part(out + size if out != NULL else out, &data[offset], &record, start, end, windows[window, 2])
        offset += record.size
    return size if offset == data.shape[0] else -1


def crop(const uint8_t[::1] data, const int64_t[:, ::1] windows):
    """A record for each part of a read that lies in a window: a row of start, end and shift. Both are sorted by start."""
    cdef int64_t size
    with nogil:
        size = put_parts(NULL, data, windows)
    if size < 0:
        raise ValueError("a record's lengths or CIGAR disagree with its size")
    parts = np.empty(size + 1, np.uint8)
    cdef uint8_t[::1] out = parts
    with nogil:
        put_parts(&out[0], data, windows)
    return parts[:size]
