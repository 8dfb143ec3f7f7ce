# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""From the haplotypes that the search has scored to each site's genotype likelihoods, and each read's allele."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t

from callers.error_models._site_noise cimport SHARES, log_sum, noise_odds
from callers.local_haplotypes._search cimport MOST_EDITS, MOST_HAPLOTYPES, Search, bit

cdef enum:
    NO_ALLELE = -1
    MOST_ALLELES = 17
    MOST_GENOTYPES = MOST_ALLELES * (MOST_ALLELES + 1) // 2

cdef double FAVOURED = 3  # a read favours an allele that makes it this many times as likely as any other


cdef inline int64_t homozygote(int64_t allele) noexcept nogil:
    return allele * (allele + 3) // 2


cdef class SiteGenotypes(Search):
    cdef const double[::1] shares
    cdef const double[:, :, ::1] noise_weights
    cdef double[:, ::1] allele_fit, mimicked
    cdef double[::1] as_called

    def __init__(self, hmm, reference, edits, edit_cost, reported, segments, int64_t most_reads, int64_t longest):
        super().__init__(hmm, reference, edits, edit_cost, reported, segments, most_reads, longest)
        self.allele_fit, self.mimicked = np.empty((2, MOST_ALLELES, most_reads + 1))
        self.as_called = np.empty(most_reads + 1)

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
        cdef double others, allowance = self.pair_cost(self.best_one, self.best_two, ~(<uint64_t> 0))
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
