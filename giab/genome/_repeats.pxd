from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcmp

cdef enum:
    N = 78
    LONGEST_UNIT = 6  # of a short tandem repeat
    PROBE = 4


cdef struct Tract:
    int64_t start, end


cdef inline Tract next_tract(const uint8_t* bases, int64_t first, int64_t last, int64_t unit, int64_t shortest,
                             int64_t probe) noexcept nogil:
    """The next run within [first, last) of at least `shortest` bases that repeat with this unit; `end` is -1 if there
    is none. `probe` is `first + unit` for the first, and one past the last run's end for the others.

    The probes lie so close that one falls wholly among the repeated bases of any run that is long enough.
    """
    cdef int64_t start, end, stride = shortest - unit - PROBE + 1
    while probe + PROBE <= last:
        if memcmp(bases + probe, bases + probe - unit, PROBE) or bases[probe] == N:
            probe += stride
            continue
        start = end = probe
        while start > first + unit and bases[start - 1] == bases[start - 1 - unit] and bases[start - 1] != N:
            start -= 1
        while end < last and bases[end] == bases[end - unit] and bases[end] != N:
            end += 1
        if end - start + unit >= shortest:
            return Tract(start - unit, end)
        probe = end + 1
    return Tract(-1, -1)


cdef void mark_tracts(const uint8_t* bases, int64_t size, uint8_t* period, int32_t* length) noexcept nogil
