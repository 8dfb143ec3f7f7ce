# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds the two haplotypes that best explain a cluster's reads, and from them each site's genotype likelihoods.

A haplotype is a set of the cluster's edits, held as a bit mask. The search starts from the reference and each
single edit, and keeps adding the neighbours of the best pair until that pair stands. Sets that spell the same
sequence are one haplotype, under its simplest description: this is what gives every dataset one representation.

A read may come with the chance that it is of the first haplotype, and then a pair is tried both ways round.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from callers.local_haplotypes._pair_hmm cimport PairHmm
from callers.error_models._site_noise cimport SHARES, log_sum, noise_odds
from giab.columns._strings cimport hash_bytes

cdef enum:
    MOST_EDITS = 64
    MOST_HAPLOTYPES = 256
    MOST_SETS = 192
    LEAPS_FROM = 4  # edits
    LOG_WORK = 20  # work is counted in cells of the pair-HMM
    NO_ALLELE = -1
    MOST_ALLELES = 17
    MOST_GENOTYPES = MOST_ALLELES * (MOST_ALLELES + 1) // 2

cdef uint64_t EVERY_EDIT = ~(<uint64_t> 0)
cdef double HOM_COST = 0.7  # nats: a site is heterozygous about twice as often as homozygous
cdef double RIVAL_COST = 1e3  # only for choosing between descriptions of one sequence
cdef double FAVOURED = 3  # a read favours an allele that makes it this many times as likely as any other


cdef inline uint64_t bit(int64_t number) noexcept nogil:
    return (<uint64_t> 1) << number


cdef inline int64_t homozygote(int64_t allele) noexcept nogil:
    return allele * (allele + 3) // 2


cdef class Search:
    cdef PairHmm hmm
    cdef const uint8_t[::1] reference, edit_data, reported
    cdef const int64_t[::1] edit_start, edit_end, bases_start, bases_end
    cdef const uint8_t[::1] reverse
    cdef const double[::1] edit_cost, mismapped, if_chimeric, on_first, shares
    cdef const double[:, :, ::1] noise_weights
    cdef bint is_phased, is_noisy
    cdef int64_t most_work
    cdef uint8_t[::1] sequence
    cdef double[:, ::1] log_likelihood, likelihood, pair_fit, allele_fit, mimicked
    cdef double[::1] best_fit, stray, as_called
    # The current cluster
    cdef int64_t start, end, first_edit, edits, first_read, reads, count, best_one, best_two, paired, pairing_work
    cdef bint was_limited
    cdef uint64_t[MOST_EDITS] conflicts
    cdef uint64_t[MOST_HAPLOTYPES] masks, spellings
    cdef uint64_t rivals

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
        self.allele_fit, self.mimicked = np.empty((2, MOST_ALLELES, most_reads + 1))
        self.best_fit, self.stray, self.as_called = np.empty((3, most_reads + 1))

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

    cdef inline uint64_t toggled(self, uint64_t mask, int64_t edit) noexcept nogil:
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

    cdef inline double ordered_fit(self, int64_t first, int64_t second) noexcept nogil:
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

    cdef void consider_subsets(self, uint64_t mask, uint64_t open_edits) noexcept nogil:
        cdef int64_t edit
        self.consider(mask)
        for edit in range(self.edits):
            if open_edits & bit(edit):
                open_edits &= ~bit(edit)
                self.consider_subsets(mask | bit(edit), open_edits & ~self.conflicts[edit])

    cdef inline bint can_afford(self, int64_t haplotypes) noexcept nogil:
        return haplotypes * (self.hmm.cells // self.count) <= self.most_work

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
        if has_gap and called & (called - 1) and sets <= MOST_SETS and self.can_afford(sets):
            self.consider_subsets(0, allowed)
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

    cdef inline bint is_gap(self, int64_t edit) noexcept nogil:
        return self.edit_start[edit] == self.edit_end[edit] or self.bases_start[edit] == self.bases_end[edit]

    cdef double report(self, int64_t site, const int64_t[::1] alts, int64_t focus, int64_t deleted_allele,
                     double[::1] out, int8_t* favoured) noexcept nogil:
        """A genotype's log likelihood is that of the most probable pair that has it. The pair also pays for its
        other edits, but only beyond what the best pair costs: so a rival explanation with as few edits is judged
        on the reads alone, and likelihoods can be added over datasets without adding up the prior.

        Returns what was thus forgiven the best pair that lacks the site's ALTs, beyond the best pair of all."""
        cdef int8_t[MOST_HAPLOTYPES] allele
        cdef uint8_t[MOST_HAPLOTYPES] chosen
        cdef double[MOST_GENOTYPES] best
        cdef int64_t[MOST_GENOTYPES] pairs
        cdef int64_t one, two, alt, genotype, read, top
        cdef uint64_t own = 0, deleting = self.deletions_over(focus)
        cdef double others, allowance = self.pair_cost(self.best_one, self.best_two, EVERY_EDIT)
        for one in range(self.count):
            allele[one], chosen[one] = max(deleted_allele, 0) if self.masks[one] & deleting else 0, 0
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
        for alt in range(alts.shape[0] + 1):
            for read in range(self.reads):
                self.allele_fit[alt, read] = 0
        for one in range(self.count):
            for read in range(self.reads * chosen[one]):
                self.allele_fit[allele[one], read] = max(self.allele_fit[allele[one], read], self.likelihood[one, read])
        one, two = self.best_one, self.best_two
        if self.is_noisy and self.reads:
            top = self.allow_for_noise(site, alts.shape[0] + 1, pairs, out)
            one, two = pairs[top] % MOST_HAPLOTYPES, pairs[top] // MOST_HAPLOTYPES
        self.assign_reads(alts.shape[0] + 1, allele[one], allele[two], favoured)
        for read in range(self.reads if deleted_allele == NO_ALLELE else 0):
            one = self.best_one if self.likelihood[self.best_one, read] > self.likelihood[self.best_two, read] else self.best_two
            if allele[one] == 0 and self.masks[one] & deleting:
                favoured[read] = NO_ALLELE
        if best[0] == -INFINITY:
            return 0
        others = min(self.pair_cost(pairs[0] % MOST_HAPLOTYPES, pairs[0] // MOST_HAPLOTYPES, ~own), allowance)
        return max(0, others - self.pair_cost(self.best_one, self.best_two, ~own))

    cdef uint64_t deletions_over(self, int64_t position) noexcept nogil:
        cdef uint64_t found = 0
        cdef int64_t edit
        for edit in range(self.first_edit, self.first_edit + self.edits):
            if self.is_gap(edit) and self.edit_start[edit] <= position < self.edit_end[edit]:
                found |= bit(edit - self.first_edit)
        return found

    cdef void fit_each_read(self, int64_t pair, double* out) noexcept nogil:
        """Each read's likelihood under a pair, turned the better way round."""
        cdef int64_t one = pair % MOST_HAPLOTYPES, two = pair // MOST_HAPLOTYPES, read
        cdef const double* on_first = &self.on_first[self.first_read]
        if self.is_phased and self.ordered_fit(two, one) > self.ordered_fit(one, two):
            one, two = two, one
        for read in range(self.reads):
            out[read] = on_first[read] * self.likelihood[one, read] + (1 - on_first[read]) * self.likelihood[two, read]

    cdef int64_t allow_for_noise(self, int64_t site, int64_t alleles, const int64_t* pairs, double[::1] out) noexcept nogil:
        """Adds to each genotype's log likelihood what it gains if some reads may look like another homozygote's.
        Returns the genotype that is then the likeliest."""
        cdef int64_t genotype, allele, best = 0
        cdef double gain
        for allele in range(alleles):
            if out[homozygote(allele)] > -INFINITY:
                self.fit_each_read(pairs[homozygote(allele)], &self.mimicked[allele, 0])
        for genotype in range(out.shape[0]):
            if out[genotype] > -INFINITY:
                self.fit_each_read(pairs[genotype], &self.as_called[0])
                gain = 0
                for allele in range(alleles):
                    if homozygote(allele) != genotype and out[homozygote(allele)] > -INFINITY:
                        gain = log_sum(gain, noise_odds(
                            &self.as_called[0], &self.mimicked[allele, 0], &self.reverse[self.first_read], self.reads,
                            &self.shares[0], &self.noise_weights[site, allele, 0]))
                out[genotype] += gain
                if out[genotype] > out[best]:
                    best = genotype
        return best

    cdef void assign_reads(self, int64_t alleles, int64_t first, int64_t second, int8_t* favoured) noexcept nogil:
        """An ALT other than the `first` and `second`, which are called, must be favoured over the others to take a read,
        and cannot spoil one."""
        cdef double[MOST_ALLELES] fit
        cdef int64_t read, allele, top
        for read in range(self.reads):
            top = 0
            for allele in range(alleles):
                fit[allele] = self.allele_fit[allele, read] / (1 if allele in (0, first, second) else FAVOURED)
                if fit[allele] > fit[top]:
                    top = allele
            favoured[read] = top
            for allele in range(alleles):
                if allele != top and allele in (0, first, second) and FAVOURED * fit[allele] > fit[top]:
                    favoured[read] = NO_ALLELE

    cdef int turn_to(self, int64_t cluster, const int64_t[::1] starts, const int64_t[::1] ends,
                     const int64_t[::1] edit_offsets, const int64_t[::1] read_offsets) except -1 nogil:
        if cluster % 16 == 0 or self.was_limited:
            with gil:
                PyErr_CheckSignals()
        self.start, self.end = starts[cluster], ends[cluster]
        self.first_edit, self.edits = edit_offsets[cluster], edit_offsets[cluster + 1] - edit_offsets[cluster]
        self.first_read, self.reads = read_offsets[cluster], read_offsets[cluster + 1] - read_offsets[cluster]
        self.hmm.load(self.first_read, self.first_read + self.reads)
        return 0

    def run(self, const int64_t[::1] starts, const int64_t[::1] ends, const int64_t[::1] edit_offsets,
            const int64_t[::1] read_offsets, const int64_t[::1] site_offsets, const int64_t[:, ::1] alts,
            const int64_t[::1] focus, const int64_t[::1] deleted_allele, int64_t most_work, shares, noise_weights):
        """Log likelihoods by site and genotype; by site, the prior cost of explaining its reads by other edits;
        the allele favoured by each read of each site in turn; and by cluster, whether its search was cut short.

        Clusters are spans of the reference that hold their edits; `alts` numbers the edits within a cluster.
        `noise_weights`, by site, allele and share, may be None.
        """
        cdef int64_t width = alts.shape[1] + 1, cluster, site, done = 0
        if width > MOST_ALLELES or np.diff(edit_offsets).max(initial=0) > MOST_EDITS:
            raise ValueError("too many alleles at a site, or too many edits in a cluster")
        self.most_work, self.is_noisy = most_work, noise_weights is not None
        self.shares, self.noise_weights = shares, noise_weights
        if self.is_noisy and noise_weights.shape != (alts.shape[0], width, SHARES):
            raise ValueError("the weights of noise do not fit the sites")
        likelihoods = np.empty((alts.shape[0], width * (width + 1) // 2))
        alleles = np.empty(int(np.diff(read_offsets) @ np.diff(site_offsets)) + 1, np.int8)
        rival_costs = np.empty(alts.shape[0])
        cdef double[::1] rival_cost = rival_costs
        limits = np.zeros(starts.shape[0], np.uint8)
        cdef double[:, ::1] out = likelihoods
        cdef int8_t[::1] favoured = alleles
        cdef uint8_t[::1] limited = limits
        with nogil:
            for cluster in range(starts.shape[0]):
                self.turn_to(cluster, starts, ends, edit_offsets, read_offsets)
                self.solve()
                limited[cluster] = self.was_limited
                for site in range(site_offsets[cluster], site_offsets[cluster + 1]):
                    rival_cost[site] = self.report(site, alts[site], focus[site], deleted_allele[site], out[site], &favoured[done])
                    done += self.reads
        return likelihoods, rival_costs, alleles, limits.view(bool)

    def without_and_with(self, const int64_t[::1] starts, const int64_t[::1] ends, const int64_t[::1] edit_offsets,
                         const int64_t[::1] read_offsets):
        """For clusters of one edit: each read's likelihood under the reference and under that edit, as two rows."""
        result = np.empty((2, self.mismapped.shape[0]))
        cdef double[:, ::1] out = result
        cdef int64_t cluster, mask, read
        with nogil:
            for cluster in range(starts.shape[0]):
                self.turn_to(cluster, starts, ends, edit_offsets, read_offsets)
                for mask in range(2 if self.reads else 0):
                    self.hmm.score(&self.sequence[0], self.spell(mask), &self.log_likelihood[mask, 0])
                self.count = 2
                self.scale_reads()
                for mask in range(2):
                    for read in range(self.reads):
                        out[mask, self.first_read + read] = self.likelihood[mask, read]
        return result
