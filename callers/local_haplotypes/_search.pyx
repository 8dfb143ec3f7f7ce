# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds the two haplotypes that best explain a cluster's reads.

A haplotype is a set of the cluster's edits, held as a bit mask. The search starts from the reference and each
single edit, and keeps adding the neighbours of the best pair until that pair stands. Sets that spell the same
sequence are one haplotype, under its simplest description: this is what gives every dataset one representation.

A read may come with the chance that it is of the first haplotype, and then a pair is tried both ways round.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from callers.error_models._site_noise cimport log_sum
from giab.columns._strings cimport hash_bytes

cdef enum:
    MOST_SETS = 192
    LEAPS_FROM = 4  # edits
    WORD = 16  # bases: two bits each fill 32
    LOG_WORK = 20  # work is counted in cells of the pair-HMM

cdef uint64_t EVERY_EDIT = ~(<uint64_t> 0)
cdef double HOM_COST = 0.7  # nats: a site is heterozygous about twice as often as homozygous
cdef double RIVAL_COST = 1e3  # only for choosing between descriptions of one sequence


cdef inline uint16_t hash_word(uint32_t word) noexcept nogil:
    return (word * <uint32_t> 2654435761U) >> 16


cdef class Search:
    def __init__(self, hmm, reference, edits, edit_cost, reported, segments, int64_t most_reads, int64_t longest):
        self.hmm, self.reference, self.edit_cost = hmm, reference, edit_cost
        self.mismapped, self.if_chimeric, self.on_first = segments.mismapped, segments.if_chimeric, segments.on_first
        self.reverse, self.is_phased = segments.reverse.view(np.uint8), np.any(segments.on_first != 0.5)
        self.reported = reported.view(np.uint8)
        self.edit_start, self.edit_end, self.edit_data = edits.start, edits.end, edits.bases.data
        self.bases_start, self.bases_end = edits.bases.starts, edits.bases.ends
        self.sequence = np.empty(longest + 1, np.uint8)
        self.log_likelihood = np.empty((MOST_HAPLOTYPES, most_reads + 1))
        self.likelihood = np.empty((MOST_HAPLOTYPES, most_reads + 1))
        self.pair_fit = np.empty((MOST_HAPLOTYPES, MOST_HAPLOTYPES))
        self.best_fit, self.stray = np.empty((2, most_reads + 1))

    cdef double cost(self, uint64_t mask, double rival_cost) noexcept nogil:
        cdef double total = 0
        cdef int64_t edit = 0
        while mask:
            if mask & 1:
                total += self.edit_cost[self.first_edit + edit] + (rival_cost if self.rivals & bit(edit) else 0)
            mask >>= 1
            edit += 1
        return total

    cdef double pair_cost(self, int64_t one, int64_t two, uint64_t counted) noexcept nogil:
        cdef uint64_t shared = self.masks[one] & self.masks[two] & counted
        return self.cost((self.masks[one] | self.masks[two]) & counted, 0) + (HOM_COST if shared else 0)

    cdef int64_t spell(self, uint64_t mask) noexcept nogil:
        cdef int64_t position = self.start, size = 0, edit, length
        for edit in range(self.first_edit, self.first_edit + self.edits):
            if mask & bit(edit - self.first_edit):
                memcpy(&self.sequence[size], &self.reference[position], self.edit_start[edit] - position)
                size += self.edit_start[edit] - position
                length = self.bases_end[edit] - self.bases_start[edit]
                memcpy(&self.sequence[size], &self.edit_data[self.bases_start[edit]], length)
                size += length
                position = self.edit_end[edit]
        memcpy(&self.sequence[size], &self.reference[position], self.end - position)
        return size + self.end - position

    cdef int64_t find(self, uint64_t mask) noexcept nogil:
        cdef int64_t known
        for known in range(self.count):
            if self.masks[known] == mask:
                return known
        return -1

    cdef void consider(self, uint64_t mask) noexcept nogil:
        cdef int64_t known, size
        cdef double saving
        if self.find(mask) >= 0:
            return
        size = self.spell(mask)
        cdef uint64_t spelling = hash_bytes(&self.sequence[0], size)
        for known in range(self.count):
            if self.spellings[known] == spelling:
                saving = self.cost(self.masks[known], RIVAL_COST) - self.cost(mask, RIVAL_COST)
                if saving > 1e-9 or (saving > -1e-9 and mask < self.masks[known]):
                    self.masks[known] = mask
                return
        if self.count == MOST_HAPLOTYPES:
            self.was_limited = True
        elif size > 0:
            self.masks[self.count], self.spellings[self.count] = mask, spelling
            if self.reads:
                self.hmm.score(&self.sequence[0], size, &self.log_likelihood[self.count, 0])
            self.count += 1

    cdef bint is_out_of_work(self) noexcept nogil:
        """Asked before each step that could be left out."""
        self.was_limited |= self.hmm.cells + self.pairing_work > self.most_work
        return self.was_limited

    cdef uint64_t toggled(self, uint64_t mask, int64_t edit) noexcept nogil:
        return (mask & ~self.conflicts[edit]) ^ bit(edit)

    cdef void consider_neighbours(self, uint64_t mask, uint64_t allowed) noexcept nogil:
        cdef int64_t edit
        for edit in range(self.edits):
            if allowed & bit(edit):
                self.consider(self.toggled(mask, edit))

    cdef double scale_reads(self) noexcept nogil:
        """Fills `likelihood`, relative to each read's best fit, and returns the sum of the logs of those. A read fits
        any haplotype at least as well as its chance of being misplaced, or chimeric where it is clipped, allows."""
        cdef int64_t one, read
        cdef double common = 0
        for read in range(self.reads):
            self.best_fit[read] = self.if_chimeric[self.first_read + read]
        for one in range(self.count):
            for read in range(self.reads):
                self.best_fit[read] = max(self.best_fit[read], self.log_likelihood[one, read])
        for read in range(self.reads):
            common += self.best_fit[read]
            self.stray[read] = self.mismapped[self.first_read + read] + exp(
                self.if_chimeric[self.first_read + read] - self.best_fit[read])
        for one in range(self.count):
            for read in range(self.reads):
                self.likelihood[one, read] = exp(self.log_likelihood[one, read] - self.best_fit[read]) + self.stray[read]
        return common

    cdef double ordered_fit(self, int64_t first, int64_t second) noexcept nogil:
        cdef const double* one = &self.likelihood[first, 0]
        cdef const double* two = &self.likelihood[second, 0]
        cdef const double* on_first = &self.on_first[self.first_read]
        cdef double product = 1, total = 0
        cdef int64_t read
        for read in range(self.reads):
            product *= two[read] + on_first[read] * (one[read] - two[read])
            if read & 31 == 31:
                total, product = total + log(product), 1
        return total + log(product)

    cdef void choose_pair(self) noexcept nogil:
        cdef int64_t one, two
        cdef double total, best = -INFINITY, common = self.scale_reads()
        self.paired = self.count
        self.pairing_work += self.count * self.count * (self.reads + LOG_WORK) * (2 + 2 * self.is_phased)
        for two in range(self.count):
            for one in range(two + 1):
                total = self.ordered_fit(one, two)
                if self.is_phased and one != two:
                    total = log_sum(total, self.ordered_fit(two, one)) - log(2)
                total = self.pair_fit[two, one] = self.pair_fit[one, two] = total + common
                if total > best:
                    total -= self.pair_cost(one, two, EVERY_EDIT)
                    if total > best:
                        best, self.best_one, self.best_two = total, one, two

    cdef void leap(self, int64_t own, int64_t partner, uint64_t allowed) noexcept nogil:
        """Make at once all the single changes that improve one haplotype of a pair. A step for each would be slow."""
        cdef double standing = self.pair_fit[own, partner] - self.pair_cost(own, partner, EVERY_EDIT)
        cdef uint64_t mask = self.masks[own], changed = 0
        cdef int64_t edit, neighbour
        for edit in range(self.edits):
            neighbour = self.find(self.toggled(self.masks[own], edit)) if allowed & bit(edit) else -1
            if 0 <= neighbour < self.paired and not changed & self.conflicts[edit]:
                if self.pair_fit[neighbour, partner] - self.pair_cost(neighbour, partner, EVERY_EDIT) > standing:
                    mask, changed = self.toggled(mask, edit), changed | bit(edit)
        self.consider(mask)

    cdef void climb(self, uint64_t allowed) noexcept nogil:
        cdef int64_t one = 0, two = 0, step
        self.consider_neighbours(0, allowed)
        self.choose_pair()
        for step in range(MOST_EDITS):
            if step and self.edits >= LEAPS_FROM:
                self.leap(one, two, allowed)
                self.leap(two, one, allowed)
                if self.count > self.paired:
                    self.choose_pair()
            if step and self.is_out_of_work():
                break
            one, two = self.best_one, self.best_two
            self.consider_neighbours(self.masks[one], allowed)
            self.consider_neighbours(self.masks[two], allowed)
            if self.count == self.paired:
                break
            self.choose_pair()

    cdef void sidestep(self, uint64_t allowed) noexcept nogil:
        """A SNP in a repeat that also lost bases may lie where the left-aligned deletion does. The right haplotype then
        has that deletion and the SNP further on, which is two moves away."""
        cdef uint64_t[2] pair = [self.masks[self.best_one], self.masks[self.best_two]]
        cdef uint64_t gaps = 0
        cdef int64_t edit, side, scored = self.count
        for edit in range(self.edits):
            gaps |= bit(edit) if self.is_gap(self.first_edit + edit) else 0
        for side in range(2):
            for edit in range(self.edits):
                if allowed & gaps & bit(edit) and pair[side] & self.conflicts[edit] & ~gaps and not self.is_out_of_work():
                    self.consider_neighbours((pair[side] & ~self.conflicts[edit]) | bit(edit), allowed & ~gaps)
        if self.count > scored:
            self.climb(allowed)

    cdef void note_words_of_reads(self) noexcept nogil:
        cdef int64_t read, at
        cdef uint32_t word = 0
        memset(self.is_read, 0, sizeof(self.is_read))
        for read in range(self.first_read, self.first_read + self.reads):
            for at in range(self.hmm.starts[read], self.hmm.ends[read]):
                word = word << 2 | self.hmm.bases[at] >> 1 & 3  # these two bits tell A, C, G and T apart
                self.is_read[hash_word(word)] |= at >= self.hmm.starts[read] + WORD - 1

    cdef int64_t unread_words(self, uint64_t mask) noexcept nogil:
        """How many words of a haplotype no read has."""
        cdef int64_t at, unread = 0
        cdef uint32_t word = 0
        for at in range(self.spell(mask)):
            word = word << 2 | self.sequence[at] >> 1 & 3
            unread += at >= WORD - 1 and not self.is_read[hash_word(word)]
        return unread

    cdef void consider_subsets(self, uint64_t mask, uint64_t open_edits, int64_t most_unread) noexcept nogil:
        cdef int64_t edit
        if self.is_noisy or self.unread_words(mask) <= most_unread:
            self.consider(mask)
        for edit in range(self.edits):
            if open_edits & bit(edit):
                open_edits &= ~bit(edit)
                self.consider_subsets(mask | bit(edit), open_edits & ~self.conflicts[edit], most_unread)

    cdef bint can_afford(self, int64_t haplotypes) noexcept nogil:
        return haplotypes * (self.hmm.cells // self.count) <= self.most_work

    cdef void escape(self, uint64_t allowed) noexcept nogil:
        """Several edits together may fit better than another that fits better than each. So where the best pair has
        a gap and other edits, every set is tried, if they are few. With accurate reads, a set is skipped if it has
        more words that no read has than the pair does."""
        cdef uint64_t called = self.masks[self.best_one] | self.masks[self.best_two]
        cdef int64_t edit, sets = 1, ways = 1, scored = self.count
        cdef bint has_gap = False
        for edit in range(self.edits):
            has_gap |= (called & bit(edit)) != 0 and self.is_gap(self.first_edit + edit)
            ways = ways + 1 if edit and self.conflicts[edit] & bit(edit - 1) else 2
            sets = min(sets // (ways - 1) * ways, <int64_t> 1000000)
        if has_gap and called & (called - 1) and sets <= MOST_SETS and self.can_afford(sets):
            self.note_words_of_reads()
            self.consider_subsets(0, allowed, max(self.unread_words(self.masks[self.best_one]),
                                                  self.unread_words(self.masks[self.best_two])))
            if self.count > scored:
                self.choose_pair()

    cdef void solve(self) noexcept nogil:
        cdef int64_t one, two, a, b
        self.rivals = self.count = self.pairing_work = self.was_limited = 0
        for one in range(self.edits):
            a = self.first_edit + one
            self.conflicts[one] = 0
            self.rivals |= 0 if self.reported[a] else bit(one)
            for two in range(self.edits):
                b = self.first_edit + two
                if one != two and (
                    (self.edit_start[a] < self.edit_end[b] and self.edit_start[b] < self.edit_end[a])
                    or (self.edit_start[a] == self.edit_start[b] and self.is_gap(a) and self.is_gap(b))
                ):
                    self.conflicts[one] |= bit(two)
        self.consider(0)
        # Reported edits first, so that a rival cannot take a haplotype that they are able to spell.
        self.climb(~self.rivals)
        self.sidestep(~self.rivals)
        self.escape(~self.rivals)
        if self.rivals:
            self.climb(EVERY_EDIT)

    cdef bint is_gap(self, int64_t edit) noexcept nogil:
        return self.edit_start[edit] == self.edit_end[edit] or self.bases_start[edit] == self.bases_end[edit]
