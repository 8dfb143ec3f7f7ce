# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finding the fields of VCF and BED text. Every result is a span inside the text that was given."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memchr, memcmp

from giab.columns._strings cimport prefetch, row_ahead

cdef enum:
    TAB = 9
    NEWLINE = 10
    RETURN = 13
    SPACE = 32
    DOT = 46
    SLASH = 47
    COLON = 58
    SEMICOLON = 59
    EQUALS = 61
    BAR = 124
    FIXED_COLUMNS = 9


cdef inline int64_t find(const uint8_t* text, int64_t start, int64_t end, int byte) noexcept nogil:
    cdef const uint8_t* hit = <const uint8_t*> memchr(text + start, byte, end - start) if start < end else NULL
    return end if hit == NULL else hit - text


cdef inline int64_t find_near(const uint8_t* text, int64_t start, int64_t end, int byte) noexcept nogil:
    while start < end and text[start] != byte:
        start += 1
    return start


def split_lines(const uint8_t[::1] data):
    """Starts, ends and 1-based numbers of the lines that are not blank, less trailing spaces and CR."""
    cdef int64_t size = data.shape[0], at = 0, end, stop, count = 0, number = 0
    cdef const uint8_t* text = &data[0]
    cdef int64_t[:, ::1] out
    result = np.empty((3, 0), np.int64)
    while at < size:
        # Room for lines as long as those so far, and some to spare: counting them first would read the text twice.
        larger = np.empty((3, count + 1024 + count * (size - at) // max(at, 1) * 9 // 8), np.int64)
        larger[:, :count] = result[:, :count]
        out = result = larger
        with nogil:
            while at < size and count < out.shape[1]:
                end = stop = find(text, at, size, NEWLINE)
                number += 1
                while end > at and (text[end - 1] == RETURN or text[end - 1] == SPACE or text[end - 1] == TAB):
                    end -= 1
                if end > at:
                    out[0, count] = at
                    out[1, count] = end
                    out[2, count] = number
                    count += 1
                at = stop + 1
    return result[0, :count], result[1, :count], result[2, :count], number


def split_words(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends, bytes separators, int words):
    """The first words of each line, as starts and ends by word and line. A run of separators is one."""
    result = np.empty((2, words, starts.shape[0]), np.int64)
    cdef int64_t[:, :, ::1] out = result
    cdef uint8_t[::1] separates = np.isin(np.arange(256), list(separators)).view(np.uint8)
    cdef int64_t row, at, word
    with nogil:
        for row in range(starts.shape[0]):
            at = starts[row]
            for word in range(words):
                while at < ends[row] and separates[data[at]]:
                    at += 1
                out[0, word, row] = at
                while at < ends[row] and not separates[data[at]]:
                    at += 1
                out[1, word, row] = at
    return result[0], result[1]


def split_records(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends, int64_t sample):
    """Starts and ends of the nine fixed columns and of one sample's, and each line's number of columns."""
    result = np.empty((2, FIXED_COLUMNS + 1, starts.shape[0]), np.int64)
    widths = np.empty(starts.shape[0], np.int64)
    cdef int64_t[:, :, ::1] out = result
    cdef int64_t[::1] width = widths
    cdef const uint8_t* text = &data[0]
    cdef int64_t row, at, end, column, slot
    with nogil:
        for row in range(starts.shape[0]):
            at = starts[row]
            column = slot = 0
            while at <= ends[row]:
                end = find(text, at, ends[row], TAB) if column >= 7 else find_near(text, at, ends[row], TAB)
                if column < FIXED_COLUMNS or column == FIXED_COLUMNS + sample:
                    out[0, slot, row] = at
                    out[1, slot, row] = end
                    slot += 1
                column += 1
                at = end + 1
            width[row] = column
            while slot <= FIXED_COLUMNS:
                out[0, slot, row] = out[1, slot, row] = ends[row]
                slot += 1
    return result[0], result[1], widths


cdef int64_t rank_of_key(const uint8_t* text, int64_t name, int64_t end, const char* key, int64_t length) noexcept nogil:
    """Among the names that colons divide; -1 if it is none of them."""
    cdef int64_t rank = 0, name_end
    while name < end:
        name_end = find_near(text, name, end, COLON)
        if name_end - name == length and memcmp(text + name, key, length) == 0:
            return rank
        name, rank = name_end + 1, rank + 1
    return -1


def format_field(const uint8_t[::1] data, const int64_t[:] key_starts, const int64_t[:] key_ends,
                 const int64_t[:] starts, const int64_t[:] ends, bytes key):
    """The value that a sample column gives for a FORMAT key; empty where there is none."""
    result = np.zeros((2, starts.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef const uint8_t* text = &data[0]
    cdef const char* wanted = key
    cdef int64_t length = len(key), row, size, rank = -1, skipped, value
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[key_starts[row_ahead(row, key_starts.shape[0])]])
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            size = key_ends[row] - key_starts[row]
            # Most records have the FORMAT of the one before.
            if not row or size != key_ends[row - 1] - key_starts[row - 1] or memcmp(
                    text + key_starts[row], text + key_starts[row - 1], size):
                rank = rank_of_key(text, key_starts[row], key_ends[row], wanted, length)
            value = starts[row]
            for skipped in range(rank):
                value = find_near(text, value, ends[row], COLON) + 1
            if rank >= 0 and value < ends[row]:
                out[0, row] = value
                out[1, row] = find_near(text, value, ends[row], COLON)
    return result[0], result[1]


def info_field(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends, bytes key):
    """The first value of an INFO key; empty where there is none."""
    result = np.zeros((2, starts.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef const uint8_t* text = &data[0]
    cdef const char* wanted = key
    cdef int64_t length = len(key), row, at, end
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            at = starts[row]
            while at < ends[row]:
                end = find(text, at, ends[row], SEMICOLON)
                if end - at > length and text[at + length] == EQUALS and memcmp(text + at, wanted, length) == 0:
                    out[0, row] = at + length + 1
                    out[1, row] = end
                    break
                at = end + 1
    return result[0], result[1]


def parse_genotypes(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends):
    """By row: the first two alleles (-1 for `.`; a haploid's is doubled), the highest allele, the ploidy
    (0 for no text, -1 for text that is not a genotype) and whether it is phased."""
    result = np.empty((starts.shape[0], 5), np.int32)
    cdef int32_t[:, ::1] out = result
    cdef int64_t row, at, end, digits
    cdef int32_t allele, ploidy
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            at, end = starts[row], ends[row]
            out[row, 0] = out[row, 1] = out[row, 2] = -1
            out[row, 4] = ploidy = 0
            if end - at > 1 and (data[at] == BAR or data[at] == SLASH):  # VCF 4.4 may mark the first allele too
                at += 1
            while at < end:
                allele, digits = 0, at
                if data[at] == DOT:
                    allele = -1
                    at += 1
                else:
                    while at < end and at - digits < 8 and 48 <= data[at] <= 57:
                        allele = allele * 10 + data[at] - 48
                        at += 1
                if at == digits or (at < end and (at + 1 == end or (data[at] != BAR and data[at] != SLASH))):
                    ploidy = -1
                    break
                if ploidy == 0:
                    out[row, 0] = allele
                if ploidy <= 1:
                    out[row, 1] = allele
                out[row, 2] = max(out[row, 2], allele)
                out[row, 4] |= at < end and data[at] == BAR
                ploidy += 1
                at += 1
            out[row, 3] = ploidy
    return result[:, :2], result[:, 2], result[:, 3], result[:, 4].astype(bool)
