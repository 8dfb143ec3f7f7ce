# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds the largest sets of truth and query records that spell the same haplotypes.

Edits are taken left to right. A path is one choice for each record so far: left out, or placed on a haplotype.
All that matters for its future is how far each side has got along the reference and the bases by which one side is
ahead, so paths that agree in those are merged, keeping the best. Where only one path is left, a locus ends.
"""

import mmap

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport llabs
from libc.string cimport memcmp, memcpy, memmove, memset

from giab.columns._strings cimport hash_bytes, mix, prefetch, row_ahead

cdef enum:
    MOST_PATHS = 1 << 14
    MOST_WORK = 1 << 21  # paths extended in one locus
    LONGEST_LEAD = 1 << 14
    LEAD_BYTES = 1 << 23
    SLOTS = 1 << 16
    FEW_PATHS = 8
    STRIDE = 32
    RESUME_GAP = 30  # after giving up on a locus, start again past a gap of this many bases


cdef struct Key:
    int64_t reached[2][2]  # by haplotype and side
    int64_t lead[2]  # by haplotype; positive when the truth is ahead
    uint64_t tickets[2]  # diploid: records whose second edit is owed; haploid: records that have been used
    int64_t sides  # bits of the sides that have a record in the open block


cdef struct Path:
    Key key
    int64_t score, trail, lead_at


cdef struct Node:
    int32_t parent, step  # a negative step closes a block


cdef class Matcher:
    cdef const uint8_t[::1] reference, data, side, hom, first, last
    cdef const int64_t[::1] start, end, bases_start, bases_end, slack, island, next_other
    cdef const uint64_t[::1] ticket
    cdef int haplotypes
    cdef int64_t most_paths
    cdef object buffers
    cdef Path* paths
    cdef Path* next_paths
    cdef uint8_t* leads
    cdef uint8_t* next_leads
    cdef Node* nodes
    cdef int64_t* slots
    cdef int64_t count, next_count, next_lead_size, node_count, generation
    cdef bint overflowed
    # The path being extended, and the bases by which it leads
    cdef Path path
    cdef uint8_t[2][LONGEST_LEAD] lead

    def __init__(self, steps, reference, int64_t origin, bint haploid, int64_t most_paths):
        edits = steps.edits
        self.reference, self.data = reference, edits.bases.data
        self.start, self.end, self.slack = edits.start - origin, edits.end - origin, steps.slack
        self.bases_start, self.bases_end = edits.bases.starts, edits.bases.ends
        self.side, self.hom = steps.is_query.view(np.uint8), steps.hom.view(np.uint8)
        self.first, self.last = steps.first.view(np.uint8), steps.last.view(np.uint8)
        self.ticket, self.island = steps.ticket, steps.island
        self.find_next_others()
        self.haplotypes, self.most_paths = 1 if haploid else 2, min(most_paths, MOST_PATHS)
        self.buffers = []
        self.paths, self.next_paths = <Path*> self.allocate(MOST_PATHS * sizeof(Path)), <Path*> self.allocate(MOST_PATHS * sizeof(Path))
        self.leads, self.next_leads = <uint8_t*> self.allocate(LEAD_BYTES), <uint8_t*> self.allocate(LEAD_BYTES)
        self.nodes = <Node*> self.allocate((MOST_WORK + 8) * sizeof(Node))
        self.slots = <int64_t*> self.allocate(SLOTS * sizeof(int64_t))

    cdef find_next_others(self):
        """For each step, the next that is of the other side."""
        cdef int64_t step, size = self.start.shape[0], other = size
        cdef int64_t[::1] others = np.empty(size, np.int64)
        for step in range(size - 1, -1, -1):
            if self.start[step] < 0 or self.end[step] + self.slack[step] > self.reference.shape[0]:
                raise ValueError("an edit lies outside the stretch of reference")
            others[step] = other
            other = step if step and self.side[step - 1] != self.side[step] else other
        self.next_other = others

    cdef void* allocate(self, int64_t size) except NULL:
        """Few loci touch more than its first page. NumPy would ask for huge pages, which the system must clear whole."""
        cdef uint8_t[::1] buffer = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
        self.buffers.append(buffer)
        return &buffer[0]

    cdef inline bint emit(self, int hap, int side, const uint8_t* bases, int64_t length) noexcept nogil:
        """One side adds bases to a haplotype. False if they differ from what the other side has there."""
        cdef int64_t sign = 1 - 2 * side, ahead = self.path.key.lead[hap] * sign, shared
        if ahead < 0:
            shared = min(-ahead, length)
            if memcmp(self.lead[hap], bases, shared):
                return False
            memmove(self.lead[hap], self.lead[hap] + shared, -ahead - shared)
            ahead, bases, length = ahead + shared, bases + shared, length - shared
        if length:
            if ahead + length > LONGEST_LEAD:
                return False
            memcpy(self.lead[hap] + ahead, bases, length)
        self.path.key.lead[hap] = (ahead + length) * sign
        return True

    cdef bint play(self, int hap, int64_t truth_to, int64_t query_to) noexcept nogil:
        """Each side copies the reference up to its position, the one that is behind first."""
        cdef int64_t* reached = self.path.key.reached[hap]
        cdef int64_t length
        cdef int side
        while reached[0] < truth_to or reached[1] < query_to:
            if self.path.key.lead[hap] == 0 and reached[0] == reached[1] and reached[0] < min(truth_to, query_to):
                reached[0] = reached[1] = min(truth_to, query_to)
                continue
            side = reached[0] >= truth_to or (reached[1] < query_to and self.path.key.lead[hap] > 0)
            length = min((query_to if side else truth_to) - reached[side], STRIDE)
            if not self.emit(hap, side, &self.reference[reached[side]], length):
                return False
            reached[side] += length
        return True

    cdef bint place(self, int64_t step, int hap) noexcept nogil:
        """An edit that overlaps the one before it may slide right within its own REF."""
        cdef int side = self.side[step]
        cdef int64_t slide = self.path.key.reached[hap][side] - self.start[step]
        if slide > self.slack[step]:
            return False
        self.path.key.reached[hap][side] = self.end[step] + slide
        return self.emit(hap, side, &self.data[self.bases_start[step] + slide], self.bases_end[step] - self.bases_start[step])

    cdef inline void resume(self, const Path* path, const uint8_t* leads) noexcept nogil:
        self.path = path[0]
        if path.key.lead[0] or path.key.lead[1]:
            memcpy(self.lead[0], leads + path.lead_at, llabs(path.key.lead[0]))
            memcpy(self.lead[1], leads + path.lead_at + llabs(path.key.lead[0]), llabs(path.key.lead[1]))

    cdef inline void note(self, int64_t step) noexcept nogil:
        self.nodes[self.node_count] = Node(self.path.trail, step)
        self.path.trail = self.node_count
        self.node_count += 1

    cdef bint has_future(self, int64_t step) noexcept nogil:
        """Whether the two sides still agree as far as each can go before its own next edit."""
        cdef int64_t[2] limit
        cdef int64_t other = self.next_other[step], horizon, hap
        limit[self.side[step]] = self.start[step]
        limit[1 - self.side[step]] = self.reference.shape[0]
        if other < self.start.shape[0] and self.island[other] == self.island[step]:
            limit[1 - self.side[step]] = self.start[other]
        for hap in range(self.haplotypes):
            horizon = max(self.path.key.reached[hap][0], self.path.key.reached[hap][1])
            horizon = min(horizon + llabs(self.path.key.lead[hap]) + 2 * STRIDE, self.reference.shape[0])
            if not self.play(hap, min(limit[0], horizon), min(limit[1], horizon)):
                return False
        return True

    cdef void offer(self, int64_t step, bint taken) noexcept nogil:
        """Carry the path to the next edit, and keep it unless it fails or a better one has the same future."""
        cdef Key* key = &self.path.key
        cdef bint final = step + 1 == self.start.shape[0] or self.island[step + 1] != self.island[step], level = True
        cdef int64_t hap, target, size, other = -1, slot = 0
        cdef uint8_t* lead = self.next_leads + self.next_lead_size
        if self.last[step] and self.haplotypes == 1:
            key.tickets[0] &= ~self.ticket[step]
        for hap in range(self.haplotypes):
            target = max(key.reached[hap][0], key.reached[hap][1]) if final else self.start[step + 1]
            if not self.play(hap, target, target):
                return
            level &= key.lead[hap] == 0 and key.reached[hap][0] == key.reached[hap][1] and key.tickets[hap] == 0
        if taken:
            key.sides |= 1 << self.side[step]
            self.path.score += (1 << 24) + 1 - self.side[step]  # between equal counts, more truth records win
        # Records of one side that only undo each other match nothing.
        if (level and 0 < key.sides < 3) or (final and not level):
            return
        size = llabs(key.lead[0]) + llabs(key.lead[1])
        if self.next_lead_size + size > LEAD_BYTES or self.node_count > MOST_WORK or self.next_count >= self.most_paths:
            self.overflowed = True
            return
        if taken:
            self.note(step)
        if level and key.sides:
            key.sides = 0
            self.note(-1)
        if final:
            memset(key, 0, sizeof(Key))
        memcpy(lead, self.lead[0], llabs(key.lead[0]))
        memcpy(lead + llabs(key.lead[0]), self.lead[1], llabs(key.lead[1]))
        self.path.lead_at = self.next_lead_size
        self.next_paths[self.next_count] = self.path
        if self.count > FEW_PATHS:
            if not level and not self.has_future(step + 1):
                return
            slot = mix(hash_bytes(<uint8_t*> &self.next_paths[self.next_count].key, sizeof(Key)) ^ hash_bytes(lead, size)) % SLOTS
            while other < 0 and self.slots[slot] >> 16 == self.generation:
                if self.same_future(self.slots[slot] & 0xFFFF, size):
                    other = self.slots[slot] & 0xFFFF
                slot = (slot + 1) % SLOTS
            if other < 0:
                self.slots[slot] = self.generation << 16 | self.next_count
        else:
            for slot in range(self.next_count):
                if self.same_future(slot, size):
                    other = slot
                    break
        if other < 0:
            self.next_count += 1
            self.next_lead_size += size
        elif self.path.score > self.next_paths[other].score:
            self.next_paths[other].score, self.next_paths[other].trail = self.path.score, self.path.trail

    cdef inline bint same_future(self, int64_t other, int64_t size) noexcept nogil:
        return memcmp(&self.next_paths[other].key, &self.next_paths[self.next_count].key, sizeof(Key)) == 0 and memcmp(
            self.next_leads + self.next_paths[other].lead_at, self.next_leads + self.next_lead_size, size) == 0

    cdef void extend(self, const Path* path, int64_t step) noexcept nogil:
        cdef uint64_t ticket = self.ticket[step]
        cdef const Key* key = &path.key
        cdef int hap
        self.resume(path, self.leads)
        if self.haplotypes == 2 and not self.first[step]:
            for hap in range(2):
                if key.tickets[hap] & ticket:
                    self.path.key.tickets[hap] &= ~ticket
                    if not self.place(step, hap):
                        return
            self.offer(step, False)
            return
        self.offer(step, False)
        if self.haplotypes == 1:
            self.resume(path, self.leads)
            self.path.key.tickets[0] |= ticket
            if not key.tickets[0] & ticket and self.place(step, 0):
                self.offer(step, True)
            return
        if self.hom[step]:
            self.resume(path, self.leads)
            if self.place(step, 0) and self.place(step, 1):
                self.offer(step, True)
            return
        # While the two haplotypes are alike, it is all the same which one takes the edit.
        cdef bint alike = not (key.lead[0] or key.lead[1] or key.tickets[0] or key.tickets[1]) and (
            key.reached[0][0] == key.reached[1][0] and key.reached[0][1] == key.reached[1][1])
        for hap in range(1 if alike else 2):
            self.resume(path, self.leads)
            self.path.key.tickets[1 - hap] |= ticket
            if self.place(step, hap):
                self.offer(step, True)

    cdef void begin_locus(self, int64_t step) noexcept nogil:
        cdef int hap
        memset(self.paths, 0, sizeof(Path))
        for hap in range(self.haplotypes):
            self.paths[0].key.reached[hap][0] = self.paths[0].key.reached[hap][1] = self.start[step]
        self.paths[0].trail = -1
        self.count, self.node_count, self.overflowed = 1, 0, False

    cdef int64_t solve_locus(self, int64_t step) noexcept nogil:
        """Extend from `step` until one path is left or the work runs out. Returns the next step."""
        cdef int64_t number, work = 0
        cdef uint64_t open_tickets = 0
        self.begin_locus(step)
        while True:
            self.next_count = self.next_lead_size = 0
            if self.count > FEW_PATHS:
                if self.generation == 0:
                    memset(self.slots, 0, SLOTS * sizeof(int64_t))
                self.generation += 1
            work += self.count
            if work > MOST_WORK or (self.first[step] and open_tickets & self.ticket[step]):
                self.overflowed = True
            open_tickets = (open_tickets | self.ticket[step]) & ~(self.ticket[step] if self.last[step] else 0)
            for number in range(0 if self.overflowed else self.count):
                self.extend(&self.paths[number], step)
            self.paths, self.next_paths = self.next_paths, self.paths
            self.leads, self.next_leads = self.next_leads, self.leads
            self.count = self.next_count
            step += 1
            if self.overflowed or (self.count == 1 and not open_tickets) or step == self.start.shape[0]:
                return step

    cdef inline bint is_lone_pair(self, int64_t step) noexcept nogil:
        """The commonest locus by far: the same SNP or gap on both sides, clear of the next edit."""
        cdef int64_t other = step + 1, inserted = self.bases_end[step] - self.bases_start[step]
        if other == self.start.shape[0] or self.side[step] == self.side[other] or self.island[step] != self.island[other]:
            return False
        if self.ticket[step] or self.ticket[other] or (self.haplotypes == 2 and self.hom[step] != self.hom[other]):
            return False
        if self.start[step] != self.start[other] or self.end[step] != self.end[other]:
            return False
        if inserted != self.bases_end[other] - self.bases_start[other]:
            return False
        if self.is_snp(step):
            return self.data[self.bases_start[step]] == self.data[self.bases_start[other]] and (
                other + 1 == self.start.shape[0] or self.start[other + 1] > self.start[step])
        return (
            other + 1 < self.start.shape[0] and self.gap_shows_before(step, self.start[other + 1])
            and memcmp(&self.data[self.bases_start[step]], &self.data[self.bases_start[other]], inserted) == 0)

    cdef inline bint gap_shows_before(self, int64_t step, int64_t limit) noexcept nogil:
        """Whether the edit is a gap, and a side with it spells something else than one without before that position."""
        cdef const uint8_t* plain = &self.reference[self.start[step]]
        cdef int64_t inserted = self.bases_end[step] - self.bases_start[step], removed = self.end[step] - self.start[step]
        cdef int64_t at
        if inserted and removed:
            return False
        for at in range(limit - self.end[step]):
            if plain[at] != (self.data[self.bases_start[step] + at] if at < inserted else plain[at - inserted + removed]):
                return True
        return False

    cdef inline bint is_lone_snp(self, int64_t step) noexcept nogil:
        """Nothing else begins at its base, so the other side has the reference there and it cannot match."""
        return (
            self.is_snp(step) and not self.ticket[step] and step + 1 < self.start.shape[0]
            and self.start[step + 1] > self.start[step]
            and self.data[self.bases_start[step]] != self.reference[self.start[step]])

    cdef inline bint is_snp(self, int64_t step) noexcept nogil:
        return self.end[step] - self.start[step] == 1 and self.bases_end[step] - self.bases_start[step] == 1

    def run(self):
        """By step: the first step of its locus; the last step of its block, if it is the step by which its record
        was matched, otherwise -1; and whether its locus was given up."""
        cdef int64_t size = self.start.shape[0], first = 0, step, node, at, reach, block_end, open_records
        loci, blocks, given_up = np.empty(size, np.int64), np.full(size, -1, np.int64), np.zeros(size, np.uint8)
        cdef int64_t[::1] locus = loci, block = blocks
        cdef uint8_t[::1] hard = given_up
        with nogil:
            while first < size:
                prefetch(&self.reference[self.start[row_ahead(first, self.start.shape[0])]])
                if self.is_lone_pair(first):
                    locus[first] = locus[first + 1] = first
                    block[first] = block[first + 1] = first + 1
                    first += 2
                    continue
                if self.is_lone_snp(first):
                    locus[first] = first
                    first += 1
                    continue
                step = self.solve_locus(first)
                if self.overflowed:
                    reach, at, open_records = 0, first, 0
                    while at < size and self.island[at] == self.island[first] and (
                            at < step or open_records or self.start[at] < reach + RESUME_GAP):
                        reach = max(reach, self.end[at] + self.slack[at])
                        open_records += self.first[at] - self.last[at]
                        hard[at] = True
                        at += 1
                    step = at
                else:
                    node, block_end = self.paths[0].trail, -1
                    while node >= 0:
                        at = self.nodes[node].step
                        if at >= 0:
                            block[at] = block_end = at if block_end < 0 else block_end
                        else:
                            block_end = -1
                        node = self.nodes[node].parent
                for at in range(first, step):
                    locus[at] = first
                first = step
        return loci, blocks, given_up.view(bool)
