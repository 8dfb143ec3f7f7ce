# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Numbers from spans of one buffer, and back to text."""

import numpy as np

from libc.math cimport NAN, fabs, isfinite
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod
from libc.string cimport memcpy

from giab.columns._strings cimport prefetch, row_ahead

cdef enum:
    NUMBER_WIDTH = 32
    MOST_DECIMALS = 12
    GROUP = 10000  # digits are written four at a time
    MINUS = 45
    POINT = 46
    ZERO = 48

cdef uint8_t[4 * GROUP + 4] GROUP_DIGITS
cdef int group
for group in range(GROUP):
    GROUP_DIGITS[4 * group], GROUP_DIGITS[4 * group + 1] = ZERO + group // 1000, ZERO + group // 100 % 10
    GROUP_DIGITS[4 * group + 2], GROUP_DIGITS[4 * group + 3] = ZERO + group // 10 % 10, ZERO + group % 10


def parse_naturals(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends):
    """Each string as a whole number; -1 where it is anything else."""
    result = np.empty(starts.shape[0], np.int64)
    cdef int64_t[::1] out = result
    cdef Py_ssize_t row, at
    cdef uint64_t value
    cdef uint8_t digit
    cdef bint is_number
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            value, is_number = 0, 0 < ends[row] - starts[row] <= 18
            if is_number:
                for at in range(starts[row], ends[row]):
                    digit = data[at] - ZERO
                    is_number &= digit < 10
                    value = value * 10 + digit
            out[row] = <int64_t> value if is_number else -1
    return result


cdef double parse_float(const uint8_t* text, int64_t length) noexcept nogil:
    cdef char copy[64]
    cdef char* stop
    cdef double value
    cdef int64_t at, digits = 0, divisor = 0
    if length <= 0 or length >= 64 or (length == 1 and text[0] == POINT):
        return NAN
    # Up to 15 digits and a power of ten are both exact, so their quotient is what strtod would give.
    if length <= 15:
        for at in range(length):
            if ZERO <= text[at] <= ZERO + 9:
                digits = digits * 10 + (text[at] - ZERO)
                divisor *= 10
            elif text[at] == POINT and divisor == 0:
                divisor = 1
            else:
                break
        else:
            return <double> digits / <double> divisor if divisor else <double> digits
    memcpy(copy, text, length)
    copy[length] = 0
    value = strtod(copy, &stop)
    return value if stop == copy + length else NAN


def parse_floats(const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] ends):
    result = np.empty(starts.shape[0], np.float64)
    cdef double[::1] out = result
    cdef Py_ssize_t row
    with nogil:
        for row in range(starts.shape[0]):
            prefetch(&data[starts[row_ahead(row, starts.shape[0])]])
            out[row] = parse_float(&data[starts[row]], ends[row] - starts[row])
    return result


cdef inline uint8_t* write_group(uint8_t* out, uint32_t value, int digits) noexcept nogil:
    """The last digits of a value under GROUP. Like the other writers it returns its end, and spoils a few bytes more."""
    memcpy(out, &GROUP_DIGITS[4 * value + 4 - digits], 4)
    return out + digits


cdef inline uint8_t* write_first_group(uint8_t* out, uint32_t value) noexcept nogil:
    return write_group(out, value, 1 + (value >= 10) + (value >= 100) + (value >= 1000))


cdef inline uint8_t* write_two_groups(uint8_t* out, uint32_t value) noexcept nogil:
    if value < GROUP:
        return write_first_group(out, value)
    return write_group(write_first_group(out, value // GROUP), value % GROUP, 4)


cdef inline uint8_t* write_natural(uint8_t* out, uint64_t value) noexcept nogil:
    """Of up to 16 digits."""
    cdef uint32_t low = value % (GROUP * GROUP)
    if value == low:
        return write_two_groups(out, low)
    out = write_two_groups(out, value // (GROUP * GROUP))
    return write_group(write_group(out, low // GROUP, 4), low % GROUP, 4)


cdef inline uint8_t* write_number(uint8_t* out, double value, int64_t scale) noexcept nogil:
    cdef double size = fabs(value), scaled = size * scale
    cdef int64_t whole, rounded, fraction = 0
    cdef uint8_t* point
    if not isfinite(value):
        out[0] = POINT
        return out + 1
    if scaled >= 9e15:
        return out + snprintf(<char*> out, NUMBER_WIDTH, "%g", value)
    whole = <int64_t> size
    if whole != size:
        rounded = <int64_t> scaled
        rounded += scaled - rounded >= 0.5
        fraction = rounded - whole * scale
        if fraction >= scale:
            whole, fraction = whole + 1, fraction - scale
    if value < 0 and whole + fraction > 0:
        out[0] = MINUS
        out += 1
    point = write_natural(out, whole)
    if not fraction:
        return point
    out = write_natural(point, scale + fraction)  # the 1 keeps the leading zeros, and makes room for the point
    point[0] = POINT
    while (out - 1)[0] == ZERO:
        out -= 1
    return out


def format_numbers(const double[::1] values, int decimals):
    """Text and offsets: at most `decimals` places, no trailing zeros, and `.` for what is not finite."""
    if not 0 <= decimals <= MOST_DECIMALS:
        raise ValueError(f"decimals must be between 0 and {MOST_DECIMALS}")
    text = np.empty((values.shape[0] + 1) * NUMBER_WIDTH, np.uint8)
    offsets = np.empty(values.shape[0] + 1, np.int64)
    cdef uint8_t[::1] out = text
    cdef int64_t[::1] offset = offsets
    cdef uint8_t* at = &out[0]
    cdef int64_t scale = <int64_t> (10.0 ** decimals)
    cdef Py_ssize_t row
    with nogil:
        offset[0] = 0
        for row in range(values.shape[0]):
            at = write_number(at, values[row], scale)
            offset[row + 1] = at - &out[0]
    return text[:offset[values.shape[0]]], offsets
