from libc.stdint cimport int32_t, int64_t, uint8_t

cdef extern from *:
    """
    /* Eight reads advance together. */
    typedef float giab_lanes __attribute__((vector_size(32), aligned(4), may_alias));
    #define giab_splat(x) ((giab_lanes){(x), (x), (x), (x), (x), (x), (x), (x)})
    """
    ctypedef float Lanes "giab_lanes"
    Lanes splat "giab_splat"(float value) noexcept nogil

cdef struct Column:
    float stay, close, insert, omit, extend, extend_deletion, emit_any, emit_same
    float[4] read_as
    int code

cdef class PairHmm:
    cdef const uint8_t[::1] bases, qualities
    cdef const int64_t[::1] starts, ends
    cdef const int32_t[::1] models
    cdef const double[:, :, :, ::1] gap_rates
    cdef const float[:, :, ::1] motifs
    cdef float[::1] emissions, states
    cdef uint8_t[::1] periods, columns
    cdef int32_t[::1] tract_lengths
    cdef int64_t[::1] groups
    cdef int64_t group_count, row_width, cells
    cdef bint by_motif

    cdef void load(self, int64_t first, int64_t last) noexcept nogil
    cdef void score(self, const uint8_t* haplotype, int64_t size, double* out) noexcept nogil
    cdef void describe(self, const uint8_t* haplotype, int64_t size, int model) noexcept nogil
    cdef int64_t forward(self, int64_t group, const Lanes* emissions, int64_t size, double* out) noexcept nogil
