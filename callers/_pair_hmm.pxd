from libc.stdint cimport int32_t, int64_t, uint8_t

cdef extern from *:
    """
    /* Four reads advance together. Every x86-64 and ARM processor has this width; GCC emulates a wider one badly. */
    typedef float giab_lanes __attribute__((vector_size(16), aligned(4), may_alias));
    #define giab_splat(value) ((giab_lanes){(value), (value), (value), (value)})
    """
    ctypedef float Lanes "giab_lanes"
    Lanes splat "giab_splat"(float value) noexcept nogil

cdef struct Column:
    float stay, close, insert, omit, extend, extend_deletion, emit_any, emit_same
    int code

cdef class PairHmm:
    cdef const uint8_t[::1] bases, qualities
    cdef const int64_t[::1] starts, ends
    cdef const int32_t[::1] batches
    cdef const double[:, :, :, ::1] gap_rates
    cdef float[::1] emissions, states
    cdef uint8_t[::1] periods, columns
    cdef int32_t[::1] tract_lengths
    cdef int64_t[::1] groups
    cdef int64_t group_count

    cdef void load(self, int64_t first, int64_t last) noexcept nogil
    cdef void score(self, const uint8_t* haplotype, int64_t size, double* out) noexcept nogil
    cdef void describe(self, const uint8_t* haplotype, int64_t size, int batch) noexcept nogil
    cdef int64_t forward(self, int64_t group, const Lanes* emissions, int64_t size, double* out) noexcept nogil
