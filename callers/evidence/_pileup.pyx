# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""CIGAR walks. A `ReadBlock` guarantees that each CIGAR consumes exactly its read's bases."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    INSERTION = 1
    DELETION = 2
    SKIP = 3
    SOFT_CLIP = 4
    HARD_CLIP = 5
    ALIGNS = 0x181  # M = X, as bits by operation
    CONSUMES_READ = 0x193
    CONSUMES_REFERENCE = 0x18D
    EQUALS = 61
    N = 78

cdef uint8_t[256] CODES = [(b"ACGT" + bytes([letter])).index(letter) for letter in range(256)]
cdef uint64_t EACH_BYTE = 0x0101010101010101ULL


cdef inline bint all_plain(const uint8_t* bases, const uint8_t* qualities, const uint8_t* reference,
                           uint64_t floors) noexcept nogil:
    """Whether eight bases all equal the reference and reach the quality floor, as nearly all do."""
    cdef uint64_t read, expected, quality
    memcpy(&read, bases, 8)
    memcpy(&expected, reference, 8)
    memcpy(&quality, qualities, 8)
    return ((read ^ expected) | ((quality - floors) & ~quality & (EACH_BYTE << 7))) == 0


cdef inline void cover(int32_t* steps, int64_t start, int64_t end) noexcept nogil:
    if start < end:
        steps[start] += 1
        steps[end] -= 1


def pile_up(block, const int64_t[::1] counted_from, const uint8_t[::1] reference, int64_t origin,
            int min_mapq, int min_quality, int64_t longest_gap):
    """Depths (good bases, deletions, poorly mapped reads, all); count and summed quality of each mismatch;
    and the gaps as rows of position, deleted length, start and end of the inserted bases, and read."""
    cdef const int64_t[::1] start = block.reads.start, end = block.reads.end, base_start = block.reads.base_start
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const int32_t[::1] mapq = block.reads.mapq
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities
    cdef const uint32_t[::1] cigar = block.cigar
    cdef int64_t size = reference.shape[0], read, number, position, offset, length, at, stop, floor, count = 0, shift
    steps, mismatches = np.zeros((4, size + 1), np.int32), np.zeros((2, size, 4), np.int32)
    found = np.empty((int(np.sum(block.reads.cigar_end - block.reads.cigar_start - 1)), 5), np.int64)
    cdef int32_t[:, ::1] step = steps
    cdef int32_t[:, :, ::1] mismatch = mismatches
    cdef int64_t[:, ::1] gaps = found
    cdef uint8_t base, kind
    with nogil:
        for read in range(start.shape[0]):
            position, offset = start[read] - origin, base_start[read]
            floor = max(0, counted_from[read] - origin)
            cover(&step[3, 0], floor, min(end[read] - origin, size))
            if mapq[read] < min_mapq:
                cover(&step[2, 0], floor, min(end[read] - origin, size))
                continue
            for number in range(cigar_start[read], cigar_end[read]):
                kind, length = cigar[number] & 15, cigar[number] >> 4
                if ALIGNS >> kind & 1:
                    at, stop, shift = max(position, floor), min(position + length, size), offset - position
                    cover(&step[0, 0], at, stop)
                    while at < stop:
                        if at + 8 <= stop and all_plain(&bases[at + shift], &qualities[at + shift], &reference[at],
                                                        EACH_BYTE * min_quality):
                            at += 8
                            continue
                        base = bases[at + shift]
                        if qualities[at + shift] < min_quality or base == N:
                            step[0, at] -= 1
                            step[0, at + 1] += 1
                        elif base != reference[at] and CODES[base] < 4:
                            mismatch[0, at, CODES[base]] += 1
                            mismatch[1, at, CODES[base]] += min(qualities[at + shift], mapq[read])
                        at += 1
                    position += length
                    offset += length
                    continue
                if ((kind == INSERTION or kind == DELETION) and 0 < length <= longest_gap
                        and max(0, start[read] - origin + 1) <= position
                        and position + (length if kind == DELETION else 0) < min(size, end[read] - origin)):
                    gaps[count, 0] = position + origin
                    gaps[count, 1] = length if kind == DELETION else 0
                    gaps[count, 2] = offset
                    gaps[count, 3] = offset + (length if kind == INSERTION else 0)
                    gaps[count, 4] = read
                    count += 1
                if kind == DELETION and length <= longest_gap:
                    cover(&step[1, 0], max(position, floor), min(position + length, size))
                if kind == DELETION or kind == SKIP:
                    position += length
                elif kind == INSERTION or kind == SOFT_CLIP:
                    offset += length
        for number in range(4):
            for at in range(1, size):
                step[number, at] += step[number, at - 1]
    return steps[:, :size], mismatches[0], mismatches[1], found[:count]


def locate(block, const int64_t[::1] reads, const int64_t[::1] positions):
    """For each read and position: the offset in the block of the base aligned there, or else of the next one; and
    the CIGAR operation there (-1 off the alignment). Off the alignment the offset runs on, one base a position,
    and may leave the read. Fastest when a read's positions come together, in order."""
    cdef const int64_t[::1] start = block.reads.start, base_start = block.reads.base_start
    cdef const int64_t[::1] end = block.reads.end
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const uint32_t[::1] cigar = block.cigar
    offsets, kinds = np.empty(reads.shape[0], np.int64), np.empty(reads.shape[0], np.int8)
    cdef int64_t[::1] found = offsets
    cdef signed char[::1] found_kind = kinds
    cdef int64_t row, read = -1, number = 0, position = 0, offset = 0, length = 0, target
    cdef uint8_t kind = 0
    with nogil:
        for row in range(reads.shape[0]):
            target = min(max(positions[row], start[reads[row]]), end[reads[row]] - 1)
            if reads[row] != read or target < position:
                read = reads[row]
                number, position, offset = cigar_start[read], start[read], base_start[read]
            while number < cigar_end[read]:
                kind, length = cigar[number] & 15, cigar[number] >> 4
                if ALIGNS >> kind & 1 or kind == DELETION or kind == SKIP:
                    if target < position + length:
                        break
                    position += length
                if ALIGNS >> kind & 1 or kind == INSERTION or kind == SOFT_CLIP:
                    offset += length
                number += 1
            found[row] = offset + (target - position if ALIGNS >> kind & 1 else 0) + positions[row] - target
            found_kind[row] = -1 if target != positions[row] else 0 if ALIGNS >> kind & 1 else kind
    return offsets, kinds


def ragged_ends(block, const uint8_t[::1] reference, int64_t origin, int min_mapq, int min_quality, int least_score):
    """Read ends that are clipped or thick with mismatches, as rows of: read; -1 for its left end or 1 for its right;
    and the position and offset of the last base before the trouble. A mismatch scores 3, a match -1 and a
    clipped base 1."""
    cdef const int64_t[::1] start = block.reads.start, end = block.reads.end
    cdef const int64_t[::1] base_start = block.reads.base_start, base_end = block.reads.base_end
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const int32_t[::1] mapq = block.reads.mapq
    cdef const uint8_t[::1] bases = block.bases, qualities = block.qualities
    cdef const uint32_t[::1] cigar = block.cigar
    found = np.empty((2 * start.shape[0], 4), np.int64)
    cdef int64_t[:, ::1] out = found
    cdef int64_t read, side, number, position, offset, at, score, best, depth, count = 0
    with nogil:
        for read in range(start.shape[0]):
            if mapq[read] < min_mapq:
                continue
            for side in range(-1, 2, 2):
                number = cigar_start[read] if side < 0 else cigar_end[read] - 1
                offset = base_start[read] if side < 0 else base_end[read] - 1
                position, score = (start[read] if side < 0 else end[read] - 1) - origin, 0
                while cigar[number] & 15 == SOFT_CLIP or cigar[number] & 15 == HARD_CLIP:
                    for at in range((cigar[number] >> 4) * (cigar[number] & 15 == SOFT_CLIP)):
                        score += qualities[offset] >= min_quality
                        offset -= side
                    number -= side
                best, depth = score, 0
                for at in range((cigar[number] >> 4) * (ALIGNS >> (cigar[number] & 15) & 1)):
                    if score < best - 6 or not 0 <= position - side * at < reference.shape[0]:
                        break
                    if bases[offset - side * at] == reference[position - side * at]:
                        score -= 1
                    elif qualities[offset - side * at] >= min_quality:
                        score += 3
                        if score > best:
                            best, depth = score, at + 1
                if best >= least_score:
                    out[count, 0], out[count, 1] = read, side
                    out[count, 2], out[count, 3] = origin + position - side * depth, offset - side * depth
                    count += 1
    return found[:count]


def soft_clipped(block, const int64_t[::1] low, const int64_t[::1] high):
    """Each read aligned only within [low, high). Gives the new CIGARs; and rows of each read's start and end, and the
    start and end of its CIGAR. A read with no aligned base left ends where it starts."""
    cdef const int64_t[::1] start = block.reads.start, lengths = block.reads.base_end - block.reads.base_start
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const uint32_t[::1] cigar = block.cigar
    operations = np.empty(int(np.sum(block.reads.cigar_end - block.reads.cigar_start + 2)), np.uint32)
    columns = np.zeros((4, start.shape[0]), np.int64)
    cdef uint32_t[::1] out = operations
    cdef int64_t[:, ::1] column = columns
    cdef int64_t read, number, position, offset, length, first, last, count = 0, settled, aligned_to
    cdef uint8_t kind
    cdef bint has_begun
    with nogil:
        for read in range(start.shape[0]):
            position, offset, has_begun, aligned_to = start[read], 0, False, 0
            column[2, read] = count
            if cigar[cigar_start[read]] & 15 == HARD_CLIP:
                out[count], count = cigar[cigar_start[read]], count + 1
            settled = count
            for number in range(cigar_start[read], cigar_end[read]):
                kind, length = cigar[number] & 15, cigar[number] >> 4
                first, last = max(position, low[read]), min(position + length, high[read])
                if ALIGNS >> kind & 1 and first < last:
                    if not has_begun and offset + first - position:
                        out[count], count = (offset + first - position) << 4 | SOFT_CLIP, count + 1
                    if not has_begun:
                        column[0, read], has_begun = first, True
                    out[count], count = (last - first) << 4 | kind, count + 1
                    column[1, read], aligned_to, settled = last, offset + last - position, count
                elif has_begun and kind in (INSERTION, DELETION, SKIP):
                    out[count], count = cigar[number], count + 1
                position += length * (CONSUMES_REFERENCE >> kind & 1)
                offset += length * (CONSUMES_READ >> kind & 1)
            count = settled  # without the gaps that no aligned base follows
            if aligned_to < lengths[read]:
                out[count], count = (lengths[read] - aligned_to) << 4 | SOFT_CLIP, count + 1
            if cigar_end[read] - cigar_start[read] > 1 and cigar[cigar_end[read] - 1] & 15 == HARD_CLIP:
                out[count], count = cigar[cigar_end[read] - 1], count + 1
            column[3, read] = count
    return operations[:count], columns


def clips_like_reference(block, const uint8_t[::1] reference, int64_t origin, int64_t shortest, int64_t compared):
    """By side and read: whether it has a soft clip that goes on as the reference does, but for one base in ten.
    Only so many bases are `compared`, since an adapter may follow."""
    cdef const int64_t[::1] start = block.reads.start, end = block.reads.end
    cdef const int64_t[::1] base_start = block.reads.base_start, base_end = block.reads.base_end
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const uint32_t[::1] cigar = block.cigar
    cdef const uint8_t[::1] bases = block.bases
    found = np.zeros((2, start.shape[0]), np.uint8)
    cdef uint8_t[:, ::1] out = found
    cdef int64_t read, side, number, length, offset, position, at, wrong
    with nogil:
        for read in range(start.shape[0]):
            for side in range(2 * (cigar_end[read] - cigar_start[read] > 1)):
                number = cigar_end[read] - 1 if side else cigar_start[read]
                number += (1 - 2 * side) * (cigar[number] & 15 == HARD_CLIP)
                length, wrong, at = (cigar[number] >> 4) * (cigar[number] & 15 == SOFT_CLIP), 0, 0
                offset = base_end[read] - length if side else base_start[read] + max(length - compared, 0)
                length = min(length, compared)
                position = (end[read] if side else start[read] - length) - origin
                if length >= shortest and position >= 0 and position + length <= reference.shape[0]:
                    while at < length and 10 * wrong <= length:
                        wrong += bases[offset + at] != reference[position + at]
                        at += 1
                    out[side, read] = 10 * wrong <= length
    return found.view(bool)


def spell_out(block, const uint8_t[::1] reference, int64_t origin):
    """The block's bases, with each `=` replaced by the reference's base, or by N where that is not known."""
    cdef const int64_t[::1] start = block.reads.start, base_start = block.reads.base_start
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const uint32_t[::1] cigar = block.cigar
    result = np.where(block.bases == EQUALS, N, block.bases).astype(np.uint8)
    cdef const uint8_t[::1] bases = block.bases
    cdef uint8_t[::1] out = result
    cdef int64_t read, number, position, offset, length, at
    cdef uint8_t kind
    with nogil:
        for read in range(start.shape[0]):
            position, offset = start[read] - origin, base_start[read]
            for number in range(cigar_start[read], cigar_end[read]):
                kind, length = cigar[number] & 15, cigar[number] >> 4
                if ALIGNS >> kind & 1:
                    for at in range(max(0, -position), min(length, reference.shape[0] - position)):
                        if bases[offset + at] == EQUALS:
                            out[offset + at] = reference[position + at]
                position += length * (CONSUMES_REFERENCE >> kind & 1)
                offset += length * (CONSUMES_READ >> kind & 1)
    return result


def differences(block, const uint8_t[::1] reference, int64_t origin):
    """By read, within the reference that is given: its aligned bases, its substitutions and its bases in gaps."""
    cdef const int64_t[::1] start = block.reads.start, base_start = block.reads.base_start
    cdef const int64_t[::1] cigar_start = block.reads.cigar_start, cigar_end = block.reads.cigar_end
    cdef const uint8_t[::1] bases = block.bases
    cdef const uint32_t[::1] cigar = block.cigar
    counts = np.zeros((3, start.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = counts
    cdef int64_t read, number, position, offset, length, at, first, last
    cdef int32_t wrong
    cdef uint8_t kind
    with nogil:
        for read in range(start.shape[0]):
            position, offset = start[read] - origin, base_start[read]
            for number in range(cigar_start[read], cigar_end[read]):
                kind, length = cigar[number] & 15, cigar[number] >> 4
                if ALIGNS >> kind & 1:
                    first, last, wrong = max(0, -position), min(length, reference.shape[0] - position), 0
                    for at in range(first, last):
                        wrong += (bases[offset + at] != reference[position + at]) & (bases[offset + at] != N)
                    out[0, read] += max(0, last - first)
                    out[1, read] += wrong
                elif (kind == INSERTION or kind == DELETION) and 0 <= position < reference.shape[0]:
                    out[2, read] += length
                position += length * (CONSUMES_REFERENCE >> kind & 1)
                offset += length * (CONSUMES_READ >> kind & 1)
    return counts
