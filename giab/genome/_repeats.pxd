from libc.stdint cimport int32_t, int64_t, uint8_t

cdef void mark_tracts(const uint8_t* bases, int64_t size, uint8_t* period, int32_t* length) noexcept nogil
