# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The forward algorithm of a pair-HMM: a whole read segment against any part of a haplotype.

The chance of a gap follows the repeat that the haplotype has at that base. Within a homopolymer, an inserted base
is most likely another of the same. Given a table of motifs, miscalls and deletions also follow the five bases there.
"""

import numpy as np

from libc.math cimport log
from libc.string cimport memset

from giab.genome._repeats cimport mark_tracts

cdef extern from *:
    """
    /* The inner loops are compiled twice, and the loader picks AVX2 where the processor has it. Neither version
       fuses a multiplication with an addition, so both give the same bits. */
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
    #define GIAB_WIDE __attribute__((target_clones("avx2", "default")))
    static GIAB_WIDE void giab_advance(const void*, const void*, void*, int64_t, int64_t, float, int);
    static GIAB_WIDE void giab_sum_row(const void*, int64_t, int64_t, float*);
    static GIAB_WIDE void giab_scale_row(void*, int64_t, int64_t, const float*);
    #endif
    """

cdef enum:
    LANES = 8
    CODES = 5  # a row's table has its chance given each true base; and then, for motifs, which base it has
    RESCALE_EVERY = 8
    PRUNED_FROM = 32  # bases of a haplotype
    MOTIF_REACH = 2
    DELETION_FACTOR = 4
    LONGEST_RUN_BY_MOTIF = 7  # as in `motifs`

# States are kept near CEILING and never fall below FLOOR, which keeps single precision clear of slow denormals.
cdef float CEILING = 1e25, FLOOR = 1e-15
cdef float NEGLIGIBLE = 1e-10  # of a row's total: columns at its edges with less are given up
cdef uint8_t[256] CODE = [(b"ACGT" + bytes([letter])).index(letter) for letter in range(256)]
cdef float[256] ERROR = [min(0.75, max(1e-4, 10 ** (-quality / 10.0))) for quality in range(256)]


cdef void advance "giab_advance"(const void* columns, const void* table, void* states, int64_t low, int64_t high,
                                 float entry, int by_motif) noexcept nogil:
    """From one row to the next, over the columns from `low` to `high`."""
    cdef const Column* column = <const Column*> columns
    cdef const Lanes* emissions = <const Lanes*> table
    cdef Lanes* state = <Lanes*> states
    cdef Lanes floor = splat(FLOOR), match = splat(0), deletion = splat(0), diagonal_gap = splat(0)
    cdef Lanes diagonal_match = splat(entry), insertion, above_match, above_insertion, emitted
    cdef int64_t at
    for at in range(low, high):
        above_match, above_insertion = state[3 * at], state[3 * at + 1]
        emitted = emissions[column[at].code]
        insertion = (splat(column[at].emit_any) + emitted * splat(column[at].emit_same)) * (
            above_match * splat(column[at].insert) + above_insertion * splat(column[at].extend))
        if by_motif:
            emitted = emitted * (
                emissions[CODES] * splat(column[at].read_as[0]) + emissions[CODES + 1] * splat(column[at].read_as[1])
                + (emissions[CODES + 2] * splat(column[at].read_as[2]) + emissions[CODES + 3] * splat(column[at].read_as[3])))
        deletion = match * splat(column[at].omit) + deletion * splat(column[at].extend_deletion)
        match = emitted * (diagonal_match * splat(column[at].stay) + diagonal_gap * splat(column[at].close)) + floor
        diagonal_match, diagonal_gap = above_match, above_insertion + state[3 * at + 2]
        state[3 * at], state[3 * at + 1], state[3 * at + 2] = match, insertion, deletion


cdef void sum_row "giab_sum_row"(const void* states, int64_t low, int64_t high, float* out) noexcept nogil:
    cdef const Lanes* state = <const Lanes*> states
    cdef Lanes total = splat(0)
    cdef int64_t at
    for at in range(low, high):
        total = total + (state[3 * at] + state[3 * at + 1])
    (<Lanes*> out)[0] = total


cdef void scale_row "giab_scale_row"(void* states, int64_t low, int64_t high, const float* factors) noexcept nogil:
    cdef Lanes* state = <Lanes*> states
    cdef Lanes factor = (<const Lanes*> factors)[0]
    cdef int64_t at
    for at in range(3 * low, 3 * high):
        state[at] = state[at] * factor


cdef inline bint is_negligible(const float* cell, const float* least) noexcept nogil:
    cdef int lane, matters = 0
    for lane in range(LANES):
        matters |= cell[lane] + cell[LANES + lane] + cell[2 * LANES + lane] > least[lane]
    return not matters


cdef aligned_lanes(int64_t count):
    """Room for that many `Lanes`, none of which straddles two lines of the cache."""
    room = np.empty((count + 1) * LANES, np.float32)
    return room[-room.__array_interface__["data"][0] % sizeof(Lanes) // sizeof(float):]


cdef class PairHmm:
    """Segments are spans of `bases`. At most `most_segments` are loaded at a time, sorted by their error model.

    `motifs` is by model and motif: how many times as often as usual its middle base is read as A, C, G and T, and
    as a deletion.
    """

    def __init__(self, bases, qualities, starts, ends, models, gap_rates, int64_t most_segments,
                 int64_t longest_haplotype, motifs=None):
        self.bases, self.qualities, self.starts, self.ends = bases, qualities, starts, ends
        self.models, self.gap_rates, self.motifs, self.by_motif = models, gap_rates, motifs, motifs is not None
        if len(models) and not 0 <= np.min(models) <= np.max(models) < len(gap_rates):
            raise ValueError("a segment's model has no gap rates")
        if self.by_motif and motifs.shape != (len(gap_rates), 4 ** (2 * MOTIF_REACH + 1), DELETION_FACTOR + 1):
            raise ValueError("the table of motifs has the wrong shape")
        most_groups = min(most_segments, most_segments // LANES + len(gap_rates)) + 1
        self.row_width = CODES + 4 * self.by_motif
        self.groups = np.empty(most_groups + 1, np.int64)
        self.emissions = aligned_lanes(most_groups * np.max(ends - starts, initial=1) * self.row_width)
        self.states = aligned_lanes(3 * (longest_haplotype + 1))
        self.periods = np.empty(longest_haplotype + 1, np.uint8)
        self.tract_lengths = np.empty(longest_haplotype + 1, np.int32)
        self.columns = np.empty((longest_haplotype + 1) * sizeof(Column), np.uint8)

    cdef void load(self, int64_t first, int64_t last) noexcept nogil:
        """Group the segments into lanes, and tabulate the chance of each of their bases given each true base."""
        cdef int64_t segment, group, rows, row, lane, code, at, width = self.row_width * LANES
        cdef float* table = &self.emissions[0]
        cdef float* cell
        cdef float error
        cdef uint8_t base
        self.group_count = self.cells = 0
        for segment in range(first, last):
            if (segment == first or segment - self.groups[self.group_count - 1] == LANES
                    or self.models[segment] != self.models[segment - 1]):
                self.groups[self.group_count] = segment
                self.group_count += 1
        self.groups[self.group_count] = last
        for group in range(self.group_count):
            rows = 0
            for segment in range(self.groups[group], self.groups[group + 1]):
                rows = max(rows, self.ends[segment] - self.starts[segment])
            for at in range(rows * width):
                table[at] = 0.25
            for lane in range(self.groups[group + 1] - self.groups[group]):
                segment = self.groups[group] + lane
                for row in range(self.ends[segment] - self.starts[segment]):
                    at, cell = self.starts[segment] + row, table + row * width + lane
                    base, error = CODE[self.bases[at]], ERROR[self.qualities[at]]
                    if base < 4:
                        for code in range(4):
                            cell[code * LANES] = error / 3
                        cell[base * LANES] = 1 - error
                        for code in range(4 * self.by_motif):
                            cell[(CODES + code) * LANES] = code == base
            table += rows * width

    cdef void describe(self, const uint8_t* haplotype, int64_t size, int model) noexcept nogil:
        """Each column holds the moves into its base (stay, close, omit) and the insertions after it."""
        cdef Column* column = <Column*> &self.columns[0]
        cdef int64_t at, length, bases, code, motif
        cdef bint tandem, is_short_run
        cdef float insert_before = 0, extend_before = 0.2, basic = self.gap_rates[model, 0, 0, 1], deletions = 1
        for at in range(size):
            tandem, length = self.periods[at] > 1, min(self.tract_lengths[at], self.gap_rates.shape[3] - 1)
            bases, column[at].code = self.tract_lengths[at], CODE[haplotype[at]]
            # Noisy reads lose and gain single bases more often than they slip by a unit.
            if tandem and bases * (basic + self.gap_rates[model, 1, 0, 1]) > (
                    self.gap_rates[model, 0, 1, length] + self.gap_rates[model, 1, 1, length]):
                tandem, length, bases = False, 1, 1
            if self.by_motif:
                motif = motif_at(haplotype, size, at)
                for code in range(4):
                    column[at].read_as[code] = self.motifs[model, motif, code] if motif >= 0 else 1
                # Deletions are counted at the first base of a homopolymer, and its motif holds for the rest.
                if tandem or at == 0 or haplotype[at] != haplotype[at - 1]:
                    is_short_run = not tandem and length <= LONGEST_RUN_BY_MOTIF
                    deletions = self.motifs[model, motif, DELETION_FACTOR] if motif >= 0 and is_short_run else 1
            column[at].insert = min(0.3, self.gap_rates[model, 0, tandem, length] / bases)
            column[at].omit = min(0.3, deletions * self.gap_rates[model, 1, tandem, length] / bases)
            column[at].extend = 0.45 if tandem else self.gap_rates[model, 2, 0, length]
            column[at].emit_any = 0.7 if tandem else 0.25 * min(1.0, 0.5 * basic / column[at].insert)
            column[at].emit_same = 0 if tandem else 1 - 4 * column[at].emit_any
            column[at].stay = 1 - insert_before - column[at].omit
            column[at].close = 1 - extend_before
            column[at].extend_deletion = extend_before
            insert_before, extend_before = column[at].insert, column[at].extend

    cdef int64_t forward(self, int64_t group, const Lanes* emissions, int64_t size, double* out) noexcept nogil:
        """Writes the log likelihood of each segment of the group, and returns the length of the longest."""
        cdef float* state = &self.states[0]
        cdef int64_t first = self.groups[group], lanes = self.groups[group + 1] - first
        cdef int64_t rows = 0, row, at, lane, low = 0, high = size, next_end = 0
        cdef int64_t[LANES] length
        cdef double[LANES] scaled_by
        cdef float[LANES] total, scale, least
        cdef bint any_faded
        for lane in range(LANES):
            length[lane] = self.ends[first + lane] - self.starts[first + lane] if lane < lanes else 0
            rows, scaled_by[lane] = max(rows, length[lane]), log(CEILING)
        for lane in range(lanes):
            out[lane] = 0
        memset(state, 0, 3 * size * sizeof(Lanes))
        for at in range(size):
            for lane in range(LANES):
                state[3 * LANES * at + lane] = CEILING
        for row in range(1, rows + 1):
            high = min(size, high + 2)
            advance(&self.columns[0], emissions, state, low, high, CEILING if row == 1 else 0, self.by_motif)
            emissions += self.row_width
            self.cells += LANES * (high - low)
            if row < next_end and row % RESCALE_EVERY:
                continue
            sum_row(state, low, high, total)
            next_end = rows
            for lane in range(lanes):
                if length[lane] == row:
                    out[lane] = log(total[lane]) - scaled_by[lane]
                elif length[lane] > row:
                    next_end = min(next_end, length[lane])
            if row % RESCALE_EVERY:
                continue
            if size >= PRUNED_FROM:
                for lane in range(LANES):
                    least[lane] = NEGLIGIBLE * total[lane] if length[lane] > row else 1e38
                while high - low > 1 and is_negligible(state + 3 * LANES * low, least):
                    low += 1
                while high - low > 1 and is_negligible(state + 3 * LANES * (high - 1), least):
                    high -= 1
                    memset(state + 3 * LANES * high, 0, 3 * sizeof(Lanes))
            any_faded = False
            for lane in range(LANES):
                scale[lane] = 1
                if length[lane] > row and total[lane] < 1e-6 * CEILING:
                    scale[lane] = min(CEILING / <double> total[lane], 1e30)
                    scaled_by[lane] += log(scale[lane])
                    any_faded = True
            if any_faded:
                scale_row(state, low, high, scale)
        return rows

    cdef void score(self, const uint8_t* haplotype, int64_t size, double* out) noexcept nogil:
        """The natural log of P(segment | haplotype) for each loaded segment."""
        cdef const Lanes* emissions = <Lanes*> &self.emissions[0]
        cdef int64_t group, first
        mark_tracts(haplotype, size, &self.periods[0], &self.tract_lengths[0])
        for group in range(self.group_count):
            first = self.groups[group]
            if group == 0 or self.models[first] != self.models[first - 1]:
                self.describe(haplotype, size, self.models[first])
            emissions += self.row_width * self.forward(group, emissions, size, out + first - self.groups[0])

    def log_likelihoods(self, const uint8_t[::1] haplotype):
        """Every segment against one haplotype."""
        if not 0 < haplotype.shape[0] < self.periods.shape[0] or self.starts.shape[0] > (self.groups.shape[0] - 2) * LANES:
            raise ValueError("more than this PairHmm was sized for")
        result = np.empty(self.starts.shape[0])
        cdef double[::1] out = result
        self.load(0, self.starts.shape[0])
        self.score(&haplotype[0], haplotype.shape[0], &out[0])
        return result

    def score_by_locus(self, const int64_t[:] offsets, const int64_t[:] locus, const int64_t[:] column, haplotypes,
                       double[:, ::1] out):
        """Each haplotype against the segments of its locus, which `offsets` bounds, into its column of `out`. The
        haplotypes are sorted by locus, and none is empty."""
        cdef const uint8_t[::1] bases = haplotypes.data
        cdef const int64_t[:] starts = haplotypes.starts, sizes = haplotypes.lengths
        cdef int64_t row, first, last, segment, most = np.diff(offsets).max(initial=0)
        if np.max(sizes, initial=0) >= self.periods.shape[0] or most > (self.groups.shape[0] - 2) * LANES:
            raise ValueError("more than this PairHmm was sized for")
        cdef double[::1] scores = np.empty(most + 1)
        with nogil:
            for row in range(locus.shape[0]):
                first, last = offsets[locus[row]], offsets[locus[row] + 1]
                if row == 0 or locus[row] != locus[row - 1]:
                    self.load(first, last)
                self.score(&bases[starts[row]], sizes[row], &scores[0])
                for segment in range(first, last):
                    out[segment, column[row]] = scores[segment - first]


cdef inline int64_t motif_at(const uint8_t* bases, int64_t size, int64_t centre) noexcept nogil:
    """The number of the bases around `centre`, in base 4; or -1 if any is unknown."""
    cdef int64_t at, motif = 0
    if centre < MOTIF_REACH or centre + MOTIF_REACH >= size:
        return -1
    for at in range(centre - MOTIF_REACH, centre + MOTIF_REACH + 1):
        if CODE[bases[at]] > 3:
            return -1
        motif = 4 * motif + CODE[bases[at]]
    return motif
