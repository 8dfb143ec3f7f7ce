# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds the two haplotypes that best explain a cluster's reads, and from them each site's genotype likelihoods.

A haplotype is a set of the cluster's edits, held as a bit mask. The search starts from the reference and each
single edit, and keeps adding the neighbours of the best pair until that pair stands. Sets that spell the same
sequence are one haplotype, under its simplest description: this is what gives every dataset one representation.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from callers._pair_hmm cimport PairHmm
from giab._strings cimport hash_bytes

cdef enum:
    MOST_EDITS = 64
    MOST_HAPLOTYPES = 256
    MOST_SETS = 192
    MOST_ALLELES = 17
    MOST_GENOTYPES = MOST_ALLELES * (MOST_ALLELES + 1) // 2

cdef double HOM_COST = 0.7  # nats: a site is heterozygous about twice as often as homozygous
cdef double RIVAL_COST = 1e3  # only for choosing between descriptions of one sequence
cdef double FAVOURED = 3  # a read favours an allele that makes it this many times as likely as any other


cdef inline uint64_t bit(int64_t number) noexcept nogil:
    return (<uint64_t> 1) << number


cdef class Search:
    cdef PairHmm hmm
    cdef const uint8_t[::1] reference, edit_data, reported
    cdef const int64_t[::1] edit_start, edit_end, bases_start, bases_end
    cdef const double[::1] edit_cost, mismapped
    cdef uint8_t[::1] sequence
    cdef double[:, ::1] log_likelihood, likelihood, pair_fit
    cdef double[::1] best_fit
    # The current cluster
    cdef int64_t start, end, first_edit, edits, first_read, reads, count, best_one, best_two
    cdef uint64_t[MOST_EDITS] conflicts
    cdef uint64_t[MOST_HAPLOTYPES] masks, spellings
    cdef uint64_t rivals

    def __init__(self, hmm, reference, edits, edit_cost, reported, mismapped, int64_t most_reads, int64_t longest):
        self.hmm, self.reference, self.edit_cost, self.mismapped = hmm, reference, edit_cost, mismapped
        self.reported = reported.view(np.uint8)
        self.edit_start, self.edit_end, self.edit_data = edits.start, edits.end, edits.bases.data
        self.bases_start, self.bases_end = edits.bases.starts, edits.bases.ends
        self.sequence = np.empty(longest + 1, np.uint8)
        self.log_likelihood = np.empty((MOST_HAPLOTYPES, most_reads + 1))
        self.likelihood = np.empty((MOST_HAPLOTYPES, most_reads + 1))
        self.pair_fit = np.empty((MOST_HAPLOTYPES, MOST_HAPLOTYPES))
        self.best_fit = np.empty(most_reads + 1)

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

    cdef void consider(self, uint64_t mask) noexcept nogil:
        cdef int64_t known, size
        cdef double saving
        for known in range(self.count):
            if self.masks[known] == mask:
                return
        size = self.spell(mask)
        cdef uint64_t spelling = hash_bytes(&self.sequence[0], size)
        for known in range(self.count):
            if self.spellings[known] == spelling:
                saving = self.cost(self.masks[known], RIVAL_COST) - self.cost(mask, RIVAL_COST)
                if saving > 1e-9 or (saving > -1e-9 and mask < self.masks[known]):
                    self.masks[known] = mask
                return
        if self.count < MOST_HAPLOTYPES and size > 0:
            self.masks[self.count], self.spellings[self.count] = mask, spelling
            if self.reads:
                self.hmm.score(&self.sequence[0], size, &self.log_likelihood[self.count, 0])
            self.count += 1

    cdef void consider_neighbours(self, uint64_t mask, uint64_t allowed) noexcept nogil:
        cdef int64_t edit
        for edit in range(self.edits):
            if allowed & bit(edit):
                self.consider((mask & ~self.conflicts[edit]) ^ bit(edit))

    cdef void choose_pair(self) noexcept nogil:
        """A read fits any haplotype at least as well as its chance of being misplaced allows."""
        cdef int64_t one, two, read
        cdef double product, total, best = -INFINITY, common = 0
        for read in range(self.reads):
            self.best_fit[read] = -INFINITY
        for one in range(self.count):
            for read in range(self.reads):
                self.best_fit[read] = max(self.best_fit[read], self.log_likelihood[one, read])
        for read in range(self.reads):
            common += self.best_fit[read]
        for one in range(self.count):
            for read in range(self.reads):
                self.likelihood[one, read] = 0.5 * (
                    exp(self.log_likelihood[one, read] - self.best_fit[read]) + self.mismapped[self.first_read + read])
        for two in range(self.count):
            for one in range(two + 1):
                product, total = 1, common
                for read in range(self.reads):
                    product *= self.likelihood[one, read] + self.likelihood[two, read]
                    if read & 31 == 31:
                        total += log(product)
                        product = 1
                total = self.pair_fit[two, one] = total + log(product)
                if total > best:
                    total -= self.pair_cost(one, two, ~(<uint64_t> 0))
                    if total > best:
                        best, self.best_one, self.best_two = total, one, two

    cdef void climb(self, uint64_t allowed) noexcept nogil:
        cdef int64_t scored = -1, step
        cdef uint64_t one, two
        self.consider_neighbours(0, allowed)
        for step in range(MOST_EDITS):
            if scored == self.count:
                break
            scored = self.count
            self.choose_pair()
            one, two = self.masks[self.best_one], self.masks[self.best_two]
            self.consider_neighbours(one, allowed)
            self.consider_neighbours(two, allowed)
        if scored != self.count:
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
                if allowed & gaps & bit(edit) and pair[side] & self.conflicts[edit] & ~gaps:
                    self.consider_neighbours((pair[side] & ~self.conflicts[edit]) | bit(edit), allowed & ~gaps)
        if self.count > scored:
            self.climb(allowed)

    cdef void consider_subsets(self, uint64_t mask, uint64_t open_edits) noexcept nogil:
        cdef int64_t edit
        self.consider(mask)
        for edit in range(self.edits):
            if open_edits & bit(edit):
                open_edits &= ~bit(edit)
                self.consider_subsets(mask | bit(edit), open_edits & ~self.conflicts[edit])

    cdef void escape(self, uint64_t allowed) noexcept nogil:
        """Several edits together may fit better than another that fits better than each. So where the best pair has
        a gap and other edits, every set is tried, if they are few."""
        cdef uint64_t called = self.masks[self.best_one] | self.masks[self.best_two]
        cdef int64_t edit, sets = 1, ways = 1, scored = self.count
        cdef bint has_gap = False
        for edit in range(self.edits):
            has_gap |= (called & bit(edit)) != 0 and self.is_gap(self.first_edit + edit)
            ways = ways + 1 if edit and self.conflicts[edit] & bit(edit - 1) else 2
            sets = min(sets // (ways - 1) * ways, <int64_t> 1000000)
        if has_gap and called & (called - 1) and sets <= MOST_SETS:
            self.consider_subsets(0, allowed)
            if self.count > scored:
                self.choose_pair()

    cdef void solve(self) noexcept nogil:
        cdef int64_t one, two, a, b
        self.rivals = self.count = 0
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
        self.hmm.load(self.first_read, self.first_read + self.reads)
        self.consider(0)
        # Reported edits first, so that a rival cannot take a haplotype that they are able to spell.
        self.climb(~self.rivals)
        self.sidestep(~self.rivals)
        self.escape(~self.rivals)
        if self.rivals:
            self.climb(~(<uint64_t> 0))

    cdef inline bint is_gap(self, int64_t edit) noexcept nogil:
        return self.edit_start[edit] == self.edit_end[edit] or self.bases_start[edit] == self.bases_end[edit]

    cdef void report(self, const int64_t[::1] alts, double[::1] out, int8_t* favoured) noexcept nogil:
        """A genotype's log likelihood is that of the most probable pair that has it. The pair also pays for its
        other edits, but only beyond what the best pair costs: so a rival explanation with as few edits is judged
        on the reads alone, and likelihoods can be added over datasets without adding up the prior."""
        cdef int8_t[MOST_HAPLOTYPES] allele
        cdef uint8_t[MOST_HAPLOTYPES] chosen
        cdef double[MOST_GENOTYPES] best
        cdef int64_t[MOST_GENOTYPES] pairs
        cdef double[MOST_ALLELES] fit
        cdef int64_t one, two, alt, genotype, read, top
        cdef uint64_t own = 0
        cdef double others, allowance = self.pair_cost(self.best_one, self.best_two, ~(<uint64_t> 0))
        for one in range(self.count):
            allele[one] = chosen[one] = 0
        for alt in reversed(range(alts.shape[0])):
            if alts[alt] >= 0:
                own |= bit(alts[alt])
                for one in range(self.count):
                    if self.masks[one] & bit(alts[alt]):
                        allele[one] = alt + 1
        for genotype in range(out.shape[0]):
            best[genotype] = out[genotype] = -INFINITY
        for two in range(self.count):
            for one in range(two + 1):
                top = max(allele[one], allele[two])
                genotype = top * (top + 1) // 2 + min(allele[one], allele[two])
                if self.pair_fit[two, one] > best[genotype]:
                    others = self.pair_cost(one, two, ~own)
                    if self.pair_fit[two, one] - others > best[genotype]:
                        best[genotype] = self.pair_fit[two, one] - others
                        out[genotype] = self.pair_fit[two, one] - max(0, others - allowance)
                        pairs[genotype] = two * MOST_HAPLOTYPES + one
        for genotype in range(out.shape[0]):
            if best[genotype] > -INFINITY:
                chosen[pairs[genotype] // MOST_HAPLOTYPES] = chosen[pairs[genotype] % MOST_HAPLOTYPES] = 1
        # An allele that the best pair has is judged by that pair's haplotypes alone.
        for one in range(self.count):
            if allele[one] == allele[self.best_one] or allele[one] == allele[self.best_two]:
                chosen[one] = one == self.best_one or one == self.best_two
        for read in range(self.reads):
            for alt in range(alts.shape[0] + 1):
                fit[alt] = 0
            for one in range(self.count):
                if chosen[one]:
                    fit[allele[one]] = max(fit[allele[one]], self.likelihood[one, read])
            # An ALT that is not called must be favoured over the others to take a read, and cannot spoil one.
            top = 0
            for alt in range(1, alts.shape[0] + 1):
                if alt != allele[self.best_one] and alt != allele[self.best_two]:
                    fit[alt] /= FAVOURED
                if fit[alt] > fit[top]:
                    top = alt
            favoured[read] = top
            for alt in range(alts.shape[0] + 1):
                if alt != top and (alt == 0 or alt == allele[self.best_one] or alt == allele[self.best_two]):
                    if FAVOURED * fit[alt] > fit[top]:
                        favoured[read] = -1

    def run(self, const int64_t[::1] starts, const int64_t[::1] ends, const int64_t[::1] edit_offsets,
            const int64_t[::1] read_offsets, const int64_t[::1] site_offsets, const int64_t[:, ::1] alts):
        """Log likelihoods by site and genotype, and the allele favoured by each read of each site in turn.

        Clusters are spans of the reference that hold their edits; `alts` numbers the edits within a cluster.
        """
        cdef int64_t width = alts.shape[1] + 1, cluster, site, done = 0
        if width > MOST_ALLELES or np.diff(edit_offsets).max(initial=0) > MOST_EDITS:
            raise ValueError("too many alleles at a site, or too many edits in a cluster")
        likelihoods = np.empty((alts.shape[0], width * (width + 1) // 2))
        alleles = np.empty(int(np.diff(read_offsets) @ np.diff(site_offsets)) + 1, np.int8)
        cdef double[:, ::1] out = likelihoods
        cdef int8_t[::1] favoured = alleles
        with nogil:
            for cluster in range(starts.shape[0]):
                self.start, self.end = starts[cluster], ends[cluster]
                self.first_edit, self.edits = edit_offsets[cluster], edit_offsets[cluster + 1] - edit_offsets[cluster]
                self.first_read, self.reads = read_offsets[cluster], read_offsets[cluster + 1] - read_offsets[cluster]
                self.solve()
                for site in range(site_offsets[cluster], site_offsets[cluster + 1]):
                    self.report(alts[site], out[site], &favoured[done])
                    done += self.reads
        return likelihoods, alleles
