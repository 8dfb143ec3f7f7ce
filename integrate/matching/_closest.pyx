# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""For each cluster of edits, the phasing that brings the two sides' haplotypes closest, and their edit distances.

A unit is a set of heterozygous edits whose phase is known among themselves. A phasing flips each unit or does not.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport llabs
from libc.string cimport memcmp, memcpy, memset

cdef enum:
    TRUTH = 0
    QUERY = 1
    HOMOZYGOUS = -1
    FAR = 1 << 28
    MOST_EXHAUSTIVE_UNITS = 13
    BEAM_WIDTH = 32
    FIRST_EXCESS = 8
    # Work is counted in cells of a wavefront and edits spelt, each a few nanoseconds.
    SEARCH_WORK = 1 << 26  # on one cluster; past it, the beam keeps one phasing
    MOST_WORK = 1 << 28  # past it, the units that are left stay unflipped
    MOST_CELLS = 1 << 27  # of one distance; two unrelated alleles of 10 kb take half as many


cdef struct Sequence:
    const uint8_t* bases
    int64_t length
    int64_t changed  # bases, which its distance from the reference cannot exceed


cdef struct Score:  # lower is better, field by field
    int64_t left_out  # bases of the edits that overlap another on their haplotype
    int64_t stacked  # gaps that begin at an insertion or within an edit: most likely two alleles of one site, written apart
    int64_t between
    int64_t from_reference[2]  # by side
    int64_t left_out_of_truth


cdef inline bint is_better(const Score* one, const Score* other) noexcept nogil:
    if one.left_out != other.left_out:
        return one.left_out < other.left_out
    if one.stacked != other.stacked:
        return one.stacked < other.stacked
    if one.between != other.between:
        return one.between < other.between
    if one.from_reference[TRUTH] != other.from_reference[TRUTH]:
        return one.from_reference[TRUTH] < other.from_reference[TRUTH]
    return one.from_reference[QUERY] < other.from_reference[QUERY]


cdef inline int64_t shared_prefix(const uint8_t* one, const uint8_t* other, int64_t most) noexcept nogil:
    cdef int64_t length = 0
    while length + 8 <= most and memcmp(one + length, other + length, 8) == 0:
        length += 8
    while length < most and one[length] == other[length]:
        length += 1
    return length


cdef inline int64_t mismatches(const uint8_t* one, const uint8_t* other, int64_t length, int64_t limit) noexcept nogil:
    cdef int64_t count = 0, at = shared_prefix(one, other, length)
    while at < length and count < limit:
        count += 1
        at += 1 + shared_prefix(one + at + 1, other + at + 1, length - at - 1)
    return count


cdef class Phaser:
    cdef const uint8_t[::1] reference, data, side
    cdef const int64_t[::1] start, end, slack, bases_start, bases_end, offsets
    cdef int64_t[::1] unit, leader, number
    cdef uint8_t[::1] haplotype, is_opposite, has_twin, flips, chosen
    cdef uint8_t[:, ::1] spelt
    cdef uint8_t[:, :, ::1] beams
    cdef int32_t[::1] wavefront
    # Of the cluster at hand
    cdef int64_t first, stop, origin, window_end, units, work, stacked
    cdef bint is_bounded, twins_are_in_phase, tells_phase
    cdef Sequence[2][2] haplotypes  # by side
    cdef Score best

    def __init__(self, phased, offsets, reference, int64_t origin):
        """`phased` are `PhasedEdits`, sorted; each cluster begins at one of the `offsets`."""
        edits = phased.edits
        self.reference, self.data, self.offsets = reference, edits.bases.data, offsets
        self.start, self.end, self.slack = edits.start - origin, edits.end - origin, phased.slack
        self.bases_start, self.bases_end = edits.bases.starts, edits.bases.ends
        self.side, self.haplotype = phased.is_query.view(np.uint8), phased.haplotype.astype(np.uint8)
        self.unit = phased.unit.copy()
        longest, most_edits = self.largest_cluster()
        self.spelt, self.wavefront = np.empty((4, longest), np.uint8), np.empty(2 * longest + 3, np.int32)
        self.leader, self.number = np.empty(most_edits, np.int64), np.full(phased.unit.max() + 1, -1, np.int64)
        self.is_opposite, self.has_twin, self.flips = np.empty((3, most_edits), np.uint8)
        self.beams = np.empty((2, BEAM_WIDTH, most_edits), np.uint8)

    cdef (int64_t, int64_t) largest_cluster(self) except *:
        """More bases than any haplotype of a cluster can have, and the most edits."""
        cdef int64_t cluster, step, reach, inserted, longest = 0, most_edits = 0
        for cluster in range(self.offsets.shape[0] - 1):
            reach = inserted = 0
            for step in range(self.offsets[cluster], self.offsets[cluster + 1]):
                reach = max(reach, self.end[step] + self.slack[step])
                inserted += self.bases_end[step] - self.bases_start[step]
                if self.start[step] < 0 or reach > self.reference.shape[0]:
                    raise ValueError("an edit lies outside the stretch of reference")
            longest = max(longest, reach - self.start[self.offsets[cluster]] + inserted)
            most_edits = max(most_edits, self.offsets[cluster + 1] - self.offsets[cluster])
        return longest + 1, most_edits

    cdef int64_t distance_within(self, Sequence one, Sequence other, int64_t most) noexcept nogil:
        """Ukkonen's furthest-reaching diagonals, but only those that could end within `most`. FAR if none does."""
        cdef int32_t* reach = &self.wavefront[one.length + 1]
        cdef int64_t goal = other.length - one.length, cost, diagonal, low, high, row, before, here, last_row
        for diagonal in range(max(-most, -one.length) - 1, min(most, other.length) + 2):
            reach[diagonal] = -FAR
        reach[0] = -1
        for cost in range(most + 1):
            low = max(-cost, goal - (most - cost), -one.length)
            high = min(cost, goal + (most - cost), other.length)
            before = reach[low - 1]
            for diagonal in range(low, high + 1):
                here, last_row = reach[diagonal], min(one.length, other.length - diagonal)
                row = min(max(here + 1, before, reach[diagonal + 1] + 1), last_row)
                if row < last_row and one.bases[row] == other.bases[row + diagonal]:
                    row += shared_prefix(one.bases + row, other.bases + row + diagonal, last_row - row)
                reach[diagonal], before = row, here
            self.work += high - low + 1
            if low <= goal <= high and reach[goal] == one.length:
                return cost
        return FAR

    cdef int64_t distance(self, Sequence one, Sequence other, int64_t limit) noexcept nogil:
        """Levenshtein's, or `limit` if that is less."""
        cdef int64_t least = llabs(one.length - other.length), excess = FIRST_EXCESS, shared, found, began = self.work
        if least >= limit:
            return limit
        if not least and limit <= 2:  # gaps would come in pairs, so mismatches are as good
            return mismatches(one.bases, other.bases, one.length, limit)
        shared = shared_prefix(one.bases, other.bases, min(one.length, other.length))
        one.bases, other.bases = one.bases + shared, other.bases + shared
        one.length, other.length = one.length - shared, other.length - shared
        while one.length and other.length and one.bases[one.length - 1] == other.bases[other.length - 1]:
            one.length, other.length = one.length - 1, other.length - 1
        if not (one.length and other.length):
            return least
        limit = min(limit, max(one.length, other.length))
        while self.work - began < MOST_CELLS:
            found = self.distance_within(one, other, min(least + excess, limit - 1))
            if found < FAR or least + excess >= limit - 1:
                return min(found, limit)
            excess *= 2
        self.is_bounded = True
        return limit

    cdef int64_t spell(self, int side, int haplotype, int64_t decided) noexcept nogil:
        """With the first `decided` units, as `flips` has them. Returns the bases of the edits that did not fit."""
        cdef uint8_t* out = &self.spelt[2 * side + haplotype, 0]
        cdef int64_t step, unit, slide, length = 0, reached = self.origin, inserted, size, changed = 0, left_out = 0
        cdef int64_t last_insertion = -1
        for step in range(self.first, self.stop):
            unit = self.unit[step]
            if self.side[step] != side or unit >= decided:
                continue
            if unit != HOMOZYGOUS and self.haplotype[step] ^ self.flips[unit] != haplotype:
                continue
            inserted = self.bases_end[step] - self.bases_start[step]
            size = max(inserted, self.end[step] - self.start[step])
            slide = max(0, reached - self.start[step])  # an edit may give way within its own REF
            if slide > self.slack[step]:
                left_out += size
                continue
            self.stacked += slide > 0 or (self.start[step] == last_insertion and inserted != self.end[step] - self.start[step])
            if self.start[step] == self.end[step]:
                last_insertion = self.start[step]
            memcpy(out + length, &self.reference[reached], self.start[step] + slide - reached)
            length += self.start[step] + slide - reached
            memcpy(out + length, &self.data[self.bases_start[step] + slide], inserted)
            length, reached, changed = length + inserted, self.end[step] + slide, changed + size
        memcpy(out + length, &self.reference[reached], self.window_end - reached)
        self.haplotypes[side][haplotype] = Sequence(out, length + self.window_end - reached, changed)
        self.work += self.stop - self.first + length // 32
        return left_out

    cdef Score compare_sides(self, int64_t decided, const Score* to_beat) noexcept nogil:
        """All but the distances from the reference. It stops as soon as it is worse than `to_beat`."""
        cdef Score score
        cdef Sequence truth, query
        cdef int haplotype
        cdef int64_t limit
        self.stacked = 0
        score.left_out_of_truth = self.spell(TRUTH, 0, decided) + self.spell(TRUTH, 1, decided)
        score.left_out = score.left_out_of_truth + self.spell(QUERY, 0, decided) + self.spell(QUERY, 1, decided)
        score.between = score.from_reference[TRUTH] = score.from_reference[QUERY] = 0
        score.stacked = self.stacked
        if is_better(&score, to_beat):
            limit = to_beat.between + 1 if score.left_out == to_beat.left_out and score.stacked == to_beat.stacked else FAR
            for haplotype in range(2):
                truth, query = self.haplotypes[TRUTH][haplotype], self.haplotypes[QUERY][haplotype]
                score.between += self.distance(truth, query, min(limit - score.between, truth.changed + query.changed))
        return score

    cdef int64_t from_reference(self, int side) noexcept nogil:
        cdef Sequence reference = Sequence(&self.reference[self.origin], self.window_end - self.origin, 0)
        cdef Sequence* own = self.haplotypes[side]
        return self.distance(reference, own[0], own[0].changed) + self.distance(reference, own[1], own[1].changed)

    cdef void consider(self) noexcept nogil:
        """Keeps the phasing in `flips` if it is the best so far."""
        cdef int64_t step
        cdef Score score = self.compare_sides(self.units, &self.best)
        if not is_better(&score, &self.best):
            return
        score.from_reference[TRUTH] = self.from_reference(TRUTH)
        if score.between and score.from_reference[TRUTH]:
            score.from_reference[QUERY] = self.from_reference(QUERY)
        else:  # the truth is the query, or the reference
            score.from_reference[QUERY] = score.between + score.from_reference[TRUTH]
        if is_better(&score, &self.best):
            self.best = score
            for step in range(self.first, self.stop if self.tells_phase else self.first):
                self.chosen[step] = self.unit[step] != HOMOZYGOUS and self.haplotype[step] ^ self.flips[self.unit[step]]

    cdef void try_every_phasing(self) noexcept nogil:
        cdef int64_t choice, unit
        for choice in range(0, 1 << self.units, 2):  # flipping every unit only renames the haplotypes
            for unit in range(self.units):
                self.flips[unit] = choice >> unit & 1
            self.consider()
            if self.work > MOST_WORK:
                self.is_bounded = True
                return

    cdef void search_with_a_beam(self) noexcept nogil:
        """Decides the units from left to right. Of equal phasings the first are kept, and those differ in their latest
        units: the ones that the next may interact with."""
        cdef Score[BEAM_WIDTH + 1] scores
        cdef int64_t[BEAM_WIDTH + 1] choices
        cdef Score score, unbeaten = self.best
        cdef int64_t count = 1, kept, width, unit, choice, place, current = 0
        memset(&self.beams[0, 0, 0], 0, self.units)
        for unit in range(1, self.units):
            if self.work > MOST_WORK:
                break
            width, kept = BEAM_WIDTH if self.work < SEARCH_WORK else 1, 0
            for choice in range(2 * count):
                memcpy(&self.flips[0], &self.beams[current, choice // 2, 0], unit)
                self.flips[unit] = choice % 2
                score = self.compare_sides(unit + 1, &scores[width - 1] if kept == width else &unbeaten)
                place = kept
                while place and is_better(&score, &scores[place - 1]):
                    scores[place], choices[place] = scores[place - 1], choices[place - 1]
                    place -= 1
                scores[place], choices[place] = score, choice
                kept = min(kept + 1, width)
            for place in range(kept):
                memcpy(&self.beams[1 - current, place, 0], &self.beams[current, choices[place] // 2, 0], self.units)
                self.beams[1 - current, place, unit] = choices[place] % 2
            count, current = kept, 1 - current
        for place in range(count if self.work < SEARCH_WORK else 1):
            memcpy(&self.flips[0], &self.beams[current, place, 0], self.units)
            self.consider()

    cdef void number_units(self) noexcept nogil:
        """From 0, in the order of their first edits. `number` is all -1 before and after."""
        cdef int64_t step, unit
        self.units = 0
        for step in range(self.first, self.stop):
            unit = self.unit[step]
            if unit != HOMOZYGOUS:
                if self.number[unit] < 0:
                    self.number[unit], self.leader[self.units] = self.units, unit
                    self.units += 1
                self.unit[step] = self.number[unit]
        for unit in range(self.units):
            self.number[self.leader[unit]] = -1

    cdef inline bint are_twins(self, int64_t step, int64_t other) noexcept nogil:
        cdef int64_t inserted = self.bases_end[step] - self.bases_start[step]
        return (
            self.side[step] != self.side[other] and self.end[step] == self.end[other]
            and (self.unit[step] == HOMOZYGOUS) == (self.unit[other] == HOMOZYGOUS)
            and inserted == self.bases_end[other] - self.bases_start[other]
            and memcmp(&self.data[self.bases_start[step]], &self.data[self.bases_start[other]], inserted) == 0)

    cdef inline (int64_t, bint) led_by(self, int64_t step) noexcept nogil:
        """The first unit of those tied to this edit's, and the edit's haplotype while that one is unflipped."""
        cdef int64_t unit = self.unit[step]
        cdef bint haplotype = self.haplotype[step]
        while self.leader[unit] != unit:
            unit, haplotype = self.leader[unit], haplotype ^ self.is_opposite[unit]
        return unit, haplotype

    cdef bint find_twins(self) noexcept nogil:
        """Ties the units of an edit that both sides have. Returns whether every edit has such a twin."""
        cdef int64_t step, other, unit, other_unit
        cdef bint haplotype, other_haplotype, are_alike = True
        self.twins_are_in_phase = True
        for unit in range(self.units):
            self.leader[unit] = unit
        memset(&self.has_twin[0], 0, self.stop - self.first)
        for step in range(self.first, self.stop):
            other = step + 1
            while not self.has_twin[step - self.first] and other < self.stop and self.start[other] == self.start[step]:
                if not self.has_twin[other - self.first] and self.are_twins(step, other):
                    self.has_twin[step - self.first] = self.has_twin[other - self.first] = True
                    if self.unit[step] != HOMOZYGOUS:
                        unit, haplotype = self.led_by(step)
                        other_unit, other_haplotype = self.led_by(other)
                        self.twins_are_in_phase &= unit != other_unit or haplotype == other_haplotype
                        self.leader[max(unit, other_unit)] = min(unit, other_unit)
                        self.is_opposite[max(unit, other_unit)] = haplotype != other_haplotype
                other += 1
            are_alike &= self.has_twin[step - self.first]
        return are_alike and self.twins_are_in_phase

    cdef void join_twins(self) noexcept nogil:
        cdef int64_t step, unit
        cdef bint haplotype
        for step in range(self.first, self.stop):
            if self.unit[step] != HOMOZYGOUS:
                unit, haplotype = self.led_by(step)
                self.unit[step], self.haplotype[step] = unit, haplotype
        self.number_units()

    cdef bint solve_by_counting(self) noexcept nogil:
        """If one side has all the other's edits, and together they are as far from the reference as their sizes add
        up to, then by the triangle inequality so is any choice of them. No phasing can then beat that of the twins."""
        cdef int64_t[2] total = [0, 0]
        cdef int64_t[2] alone = [0, 0]
        cdef int64_t step, side, inserted, size, length = 0, changed = 0, reached = self.origin, last_start = -1
        cdef uint8_t* out = &self.spelt[0, 0]
        for step in range(self.first, self.stop):
            size = max(self.bases_end[step] - self.bases_start[step], self.end[step] - self.start[step])
            total[self.side[step]] += size * (2 if self.unit[step] == HOMOZYGOUS else 1)
            alone[self.side[step]] += not self.has_twin[step - self.first]
        if not self.twins_are_in_phase or (alone[TRUTH] and alone[QUERY]):
            return False
        side = QUERY if alone[QUERY] else TRUTH
        for step in range(self.first, self.stop):
            if self.side[step] == side:
                if self.start[step] < reached or self.start[step] == last_start:
                    return False
                inserted = self.bases_end[step] - self.bases_start[step]
                memcpy(out + length, &self.reference[reached], self.start[step] - reached)
                length += self.start[step] - reached
                memcpy(out + length, &self.data[self.bases_start[step]], inserted)
                length, reached, last_start = length + inserted, self.end[step], self.start[step]
                changed += max(inserted, self.end[step] - self.start[step])
        memcpy(out + length, &self.reference[reached], self.window_end - reached)
        size = self.distance(
            Sequence(&self.reference[self.origin], self.window_end - self.origin, 0),
            Sequence(out, length + self.window_end - reached, 0), changed)
        if size < changed or self.is_bounded:
            self.work, self.is_bounded = 0, False
            return False
        self.best.left_out = self.best.left_out_of_truth = 0
        self.best.from_reference[TRUTH], self.best.from_reference[QUERY] = total[TRUTH], total[QUERY]
        self.best.between = total[side] - total[1 - side]
        return True

    cdef void solve(self, int64_t cluster) noexcept nogil:
        cdef int64_t step
        cdef bint are_alike
        self.first, self.stop = self.offsets[cluster], self.offsets[cluster + 1]
        self.origin = self.window_end = self.start[self.first]
        for step in range(self.first, self.stop):
            self.window_end = max(self.window_end, self.end[step] + self.slack[step])
        self.work, self.is_bounded = 0, False
        self.best.left_out = self.best.between = FAR
        self.number_units()
        # If the two sides are alike, no phasing can beat one that puts every edit with its twin.
        are_alike = self.find_twins()
        if not self.tells_phase and self.solve_by_counting():
            return
        if are_alike or self.units > MOST_EXHAUSTIVE_UNITS:
            self.is_bounded = not are_alike
            self.join_twins()
        if self.units <= MOST_EXHAUSTIVE_UNITS:
            self.try_every_phasing()
        else:
            self.search_with_a_beam()

    cdef inline int64_t distance_of_lone_twins(self, int64_t cluster) noexcept nogil:
        """The commonest cluster by far is one SNP or gap that both sides have. 0 for any other."""
        cdef int64_t step = self.offsets[cluster], removed = self.end[step] - self.start[step]
        cdef int64_t inserted = self.bases_end[step] - self.bases_start[step]
        if self.offsets[cluster + 1] != step + 2 or self.start[step] != self.start[step + 1] or removed * inserted > 1:
            return 0
        return self.are_twins(step, step + 1) * max(removed, inserted) * (2 if self.unit[step] == HOMOZYGOUS else 1)

    def run(self, chosen=None):
        """By cluster: the distance of the truth from the reference, that of the query, and that between them, each
        summed over both haplotypes; and whether a bound on the work may have hidden a closer phasing.

        An edit that no phasing can fit beside the others on its side adds its bases, as if it matched nothing.
        `chosen` is filled with the haplotype of each edit.
        """
        self.tells_phase = chosen is not None
        self.chosen = chosen if self.tells_phase else self.haplotype
        result = np.empty((4, self.offsets.shape[0] - 1), np.int64)
        cdef int64_t[:, ::1] out = result
        cdef int64_t cluster, truth, query
        with nogil:
            for cluster in range(out.shape[1]):
                truth = self.distance_of_lone_twins(cluster)
                if truth:
                    out[0, cluster], out[1, cluster], out[2, cluster], out[3, cluster] = truth, truth, 0, False
                    continue
                self.solve(cluster)
                truth, query = self.best.from_reference[TRUTH], self.best.from_reference[QUERY]
                out[0, cluster] = truth + self.best.left_out_of_truth
                out[1, cluster] = query + self.best.left_out - self.best.left_out_of_truth
                # A distance that was given up is an upper bound, which need not obey the triangle inequality.
                out[2, cluster] = max(llabs(truth - query), min(self.best.between, truth + query)) + self.best.left_out
                out[3, cluster] = self.is_bounded and self.best.between > 0
        return result
