from libc.stdint cimport int64_t, uint8_t, uint64_t

from callers.local_haplotypes._pair_hmm cimport PairHmm

cdef enum:
    MOST_EDITS = 64
    MOST_HAPLOTYPES = 256


cdef inline uint64_t bit(int64_t number) noexcept nogil:
    return (<uint64_t> 1) << number


cdef class Search:
    cdef PairHmm hmm
    cdef const uint8_t[::1] reference, edit_data, reported
    cdef const int64_t[::1] edit_start, edit_end, bases_start, bases_end
    cdef const uint8_t[::1] reverse
    cdef const double[::1] edit_cost, mismapped, if_chimeric, on_first
    cdef bint is_phased, is_noisy
    cdef int64_t most_work
    cdef uint8_t[::1] sequence
    cdef double[:, ::1] log_likelihood, likelihood, pair_fit
    cdef double[::1] best_fit, stray
    # The current cluster
    cdef int64_t start, end, first_edit, edits, first_read, reads, count, best_one, best_two, paired, pairing_work
    cdef bint was_limited
    cdef uint64_t[MOST_EDITS] conflicts
    cdef uint64_t[MOST_HAPLOTYPES] masks, spellings
    cdef uint64_t rivals
    cdef uint8_t[65536] is_read  # by the hash of a word

    cdef double cost(self, uint64_t mask, double rival_cost) noexcept nogil
    cdef double pair_cost(self, int64_t one, int64_t two, uint64_t counted) noexcept nogil
    cdef int64_t spell(self, uint64_t mask) noexcept nogil
    cdef int64_t find(self, uint64_t mask) noexcept nogil
    cdef void consider(self, uint64_t mask) noexcept nogil
    cdef bint is_out_of_work(self) noexcept nogil
    cdef uint64_t toggled(self, uint64_t mask, int64_t edit) noexcept nogil
    cdef void consider_neighbours(self, uint64_t mask, uint64_t allowed) noexcept nogil
    cdef double scale_reads(self) noexcept nogil
    cdef double ordered_fit(self, int64_t first, int64_t second) noexcept nogil
    cdef void choose_pair(self) noexcept nogil
    cdef void leap(self, int64_t own, int64_t partner, uint64_t allowed) noexcept nogil
    cdef void climb(self, uint64_t allowed) noexcept nogil
    cdef void sidestep(self, uint64_t allowed) noexcept nogil
    cdef void note_words_of_reads(self) noexcept nogil
    cdef int64_t unread_words(self, uint64_t mask) noexcept nogil
    cdef void consider_subsets(self, uint64_t mask, uint64_t open_edits, int64_t most_unread) noexcept nogil
    cdef bint can_afford(self, int64_t haplotypes) noexcept nogil
    cdef void escape(self, uint64_t allowed) noexcept nogil
    cdef void solve(self) noexcept nogil
    cdef bint is_gap(self, int64_t edit) noexcept nogil
