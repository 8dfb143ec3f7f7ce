# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The forward algorithm of a pair-HMM: a whole read segment against any part of a haplotype.

The chance of a gap follows the repeat that the haplotype has at that base. Within a homopolymer, an inserted base
is most likely another of the same.
"""

import numpy as np

from libc.math cimport log

from giab._repeats cimport mark_tracts

cdef enum:
    LANES = 4
    CODES = 5
    RESCALE_EVERY = 4

# States are kept near CEILING and never fall below FLOOR, which keeps single precision clear of slow denormals.
cdef float CEILING = 1e25, FLOOR = 1e-15
cdef uint8_t[256] CODE = [(b"ACGT" + bytes([letter])).index(letter) for letter in range(256)]
cdef float[256] ERROR = [min(0.75, max(1e-4, 10 ** (-quality / 10.0))) for quality in range(256)]


cdef class PairHmm:
    """Segments are spans of `bases`. At most `most_segments` are loaded at a time, sorted by batch."""

    def __init__(self, bases, qualities, starts, ends, batches, gap_rates, int64_t most_segments, int64_t longest_haplotype):
        self.bases, self.qualities, self.starts, self.ends = bases, qualities, starts, ends
        self.batches, self.gap_rates = batches, gap_rates
        if len(batches) and not 0 <= np.min(batches) <= np.max(batches) < len(gap_rates):
            raise ValueError("a segment's batch has no gap rates")
        most_groups = min(most_segments, most_segments // LANES + len(gap_rates)) + 1
        self.groups = np.empty(most_groups + 1, np.int64)
        self.emissions = np.empty(most_groups * np.max(ends - starts, initial=1) * CODES * LANES, np.float32)
        self.states = np.empty(3 * (longest_haplotype + 1) * LANES, np.float32)
        self.periods = np.empty(longest_haplotype + 1, np.uint8)
        self.tract_lengths = np.empty(longest_haplotype + 1, np.int32)
        self.columns = np.empty((longest_haplotype + 1) * sizeof(Column), np.uint8)

    cdef void load(self, int64_t first, int64_t last) noexcept nogil:
        """Group the segments into lanes, and tabulate the chance of each of their bases given each true base."""
        cdef int64_t segment, group, rows, row, lane, code, at
        cdef float* table = &self.emissions[0]
        cdef float error
        self.group_count = 0
        for segment in range(first, last):
            if (segment == first or segment - self.groups[self.group_count - 1] == LANES
                    or self.batches[segment] != self.batches[segment - 1]):
                self.groups[self.group_count] = segment
                self.group_count += 1
        self.groups[self.group_count] = last
        for group in range(self.group_count):
            rows = 0
            for segment in range(self.groups[group], self.groups[group + 1]):
                rows = max(rows, self.ends[segment] - self.starts[segment])
            for at in range(rows * CODES * LANES):
                table[at] = 0.25
            for lane in range(self.groups[group + 1] - self.groups[group]):
                segment = self.groups[group] + lane
                for row in range(self.ends[segment] - self.starts[segment]):
                    at = self.starts[segment] + row
                    if CODE[self.bases[at]] < 4:
                        error = ERROR[self.qualities[at]]
                        for code in range(4):
                            table[(row * CODES + code) * LANES + lane] = error / 3
                        table[(row * CODES + CODE[self.bases[at]]) * LANES + lane] = 1 - error
            table += rows * CODES * LANES

    cdef void describe(self, const uint8_t* haplotype, int64_t size, int batch) noexcept nogil:
        """Each column holds the moves into its base (stay, close, omit) and the insertions after it."""
        cdef Column* column = <Column*> &self.columns[0]
        cdef int64_t at, length
        cdef bint tandem
        cdef float insert_before = 0, extend_before = 0.2, basic = self.gap_rates[batch, 0, 0, 1]
        for at in range(size):
            tandem, length = self.periods[at] > 1, min(self.tract_lengths[at], self.gap_rates.shape[3] - 1)
            column[at].code = CODE[haplotype[at]]
            column[at].insert = min(0.3, self.gap_rates[batch, 0, tandem, length] / self.tract_lengths[at])
            column[at].omit = min(0.3, self.gap_rates[batch, 1, tandem, length] / self.tract_lengths[at])
            column[at].extend = 0.45 if tandem else self.gap_rates[batch, 2, 0, length]
            column[at].emit_any = 0.7 if tandem else 0.25 * min(1.0, 0.5 * basic / column[at].insert)
            column[at].emit_same = 0 if tandem else 1 - 4 * column[at].emit_any
            column[at].stay = 1 - insert_before - column[at].omit
            column[at].close = 1 - extend_before
            column[at].extend_deletion = extend_before
            insert_before, extend_before = column[at].insert, column[at].extend

    cdef int64_t forward(self, int64_t group, const Lanes* emissions, int64_t size, double* out) noexcept nogil:
        """Writes the log likelihood of each segment of the group, and returns the length of the longest."""
        cdef const Column* column = <Column*> &self.columns[0]
        cdef Lanes* state = <Lanes*> &self.states[0]
        cdef Lanes zero = splat(0), floor = splat(FLOOR), total, scale
        cdef Lanes match, insertion, deletion, diagonal_match, diagonal_gap, above_match, above_insertion, emitted
        cdef int64_t first = self.groups[group], lanes = self.groups[group + 1] - first, rows = 0, row, at, lane
        cdef double[LANES] scaled_by
        cdef bint any_ends, any_faded
        for lane in range(lanes):
            rows = max(rows, self.ends[first + lane] - self.starts[first + lane])
            scaled_by[lane] = log(CEILING)
            out[lane] = 0
        for at in range(size):
            state[3 * at], state[3 * at + 1], state[3 * at + 2] = splat(CEILING), zero, zero
        for row in range(rows):
            diagonal_match, diagonal_gap, match, deletion = splat(CEILING if row == 0 else 0), zero, zero, zero
            for at in range(size):
                above_match, above_insertion = state[3 * at], state[3 * at + 1]
                emitted = emissions[row * CODES + column[at].code]
                deletion = match * splat(column[at].omit) + deletion * splat(column[at].extend_deletion)
                match = emitted * (diagonal_match * splat(column[at].stay) + diagonal_gap * splat(column[at].close)) + floor
                insertion = (splat(column[at].emit_any) + emitted * splat(column[at].emit_same)) * (
                    above_match * splat(column[at].insert) + above_insertion * splat(column[at].extend))
                diagonal_match, diagonal_gap = above_match, above_insertion + state[3 * at + 2]
                state[3 * at], state[3 * at + 1], state[3 * at + 2] = match, insertion, deletion
            any_ends = False
            for lane in range(lanes):
                any_ends |= self.ends[first + lane] - self.starts[first + lane] == row + 1
            if not any_ends and row % RESCALE_EVERY != RESCALE_EVERY - 1:
                continue
            total = zero
            for at in range(size):
                total = total + state[3 * at] + state[3 * at + 1]
            for lane in range(lanes):
                if self.ends[first + lane] - self.starts[first + lane] == row + 1:
                    out[lane] = log((<float*> &total)[lane]) - scaled_by[lane]
            scale, any_faded = splat(1), False
            for lane in range(lanes if row % RESCALE_EVERY == RESCALE_EVERY - 1 else 0):
                if (<float*> &total)[lane] < 1e-6 * CEILING:
                    (<float*> &scale)[lane] = min(CEILING / <double> (<float*> &total)[lane], 1e30)
                    scaled_by[lane] += log((<float*> &scale)[lane])
                    any_faded = True
            if any_faded:
                for at in range(3 * size):
                    state[at] = state[at] * scale
        return rows

    cdef void score(self, const uint8_t* haplotype, int64_t size, double* out) noexcept nogil:
        """The natural log of P(segment | haplotype) for each loaded segment."""
        cdef const Lanes* emissions = <Lanes*> &self.emissions[0]
        cdef int64_t group, first
        mark_tracts(haplotype, size, &self.periods[0], &self.tract_lengths[0])
        for group in range(self.group_count):
            first = self.groups[group]
            if group == 0 or self.batches[first] != self.batches[first - 1]:
                self.describe(haplotype, size, self.batches[first])
            emissions += CODES * self.forward(group, emissions, size, out + first - self.groups[0])

    def log_likelihoods(self, const uint8_t[::1] haplotype):
        """Every segment against one haplotype."""
        if not 0 < haplotype.shape[0] < self.periods.shape[0] or self.starts.shape[0] > (self.groups.shape[0] - 2) * LANES:
            raise ValueError("more than this PairHmm was sized for")
        result = np.empty(self.starts.shape[0])
        cdef double[::1] out = result
        self.load(0, self.starts.shape[0])
        self.score(&haplotype[0], haplotype.shape[0], &out[0])
        return result
