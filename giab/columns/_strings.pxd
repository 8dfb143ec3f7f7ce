from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy


cdef inline uint64_t mix(uint64_t value) noexcept nogil:
    value *= 0x9E3779B97F4A7C15ULL
    return value ^ (value >> 29)


cdef inline uint64_t hash_bytes(const uint8_t* text, int64_t length) noexcept nogil:
    cdef uint64_t value = mix(length + 1), word = 0
    cdef int64_t at = 0
    while at + 8 <= length:
        memcpy(&word, text + at, 8)
        value = mix(value ^ word)
        at += 8
    word = 0
    while at < length:
        word = word << 8 | text[at]
        at += 1
    return mix(mix(value ^ word))


cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


cdef inline int64_t row_ahead(int64_t row, int64_t rows) noexcept nogil:
    """The row to `prefetch`. A VCF's fields lie a line apart, so each would otherwise miss the processor's cache."""
    return min(row + 16, rows - 1)
