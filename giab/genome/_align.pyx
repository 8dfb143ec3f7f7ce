# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Gotoh's alignment with affine gap costs. Among equally good alignments, gaps lie furthest left."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

cdef enum:
    FAR = 1 << 28
    WORD = 10
    MATCH = 0
    DELETION = 1
    INSERTION = 2
    DELETION_GOES_ON = 4
    INSERTION_GOES_ON = 8


cdef struct Costs:
    int32_t mismatch, opening, per_deleted, per_inserted


cdef struct Row:  # by column
    int32_t* matched
    int32_t* deleted
    int32_t* inserted
    int32_t* best  # the least of the three in the row above
    int32_t* move


cdef inline int32_t best_state(int32_t matched, int32_t deleted, int32_t inserted) noexcept nogil:
    cdef int32_t is_gap = matched > min(deleted, inserted)
    return is_gap + (is_gap & (deleted > inserted))


# Each step of a row is a loop of its own, so that the compiler vectorizes all but the running deletion.
cdef void step_down(Row row, const uint8_t* reference, int32_t columns, uint8_t base, Costs costs) noexcept nogil:
    """The matches and insertions of the next row, which reads `base`."""
    cdef int64_t column
    cdef int32_t opened
    for column in range(columns + 1):
        row.best[column] = min(row.matched[column], row.deleted[column], row.inserted[column])
    row.move[0] = MATCH
    for column in range(columns):
        row.move[column + 1] = best_state(row.matched[column], row.deleted[column], row.inserted[column])
    for column in range(columns + 1):
        opened = row.matched[column] + costs.opening
        row.move[column] |= INSERTION_GOES_ON * (row.inserted[column] < opened)
        row.inserted[column] = min(opened, row.inserted[column]) + costs.per_inserted
    row.matched[0] = FAR
    for column in range(columns):
        row.matched[column + 1] = row.best[column] + costs.mismatch * (reference[column] != base)


cdef void step_across(Row row, int32_t columns, Costs costs) noexcept nogil:
    """The deletions of a row whose matches are known."""
    cdef int64_t column
    cdef int32_t deleted = FAR
    row.deleted[0] = deleted
    for column in range(columns):
        deleted = min(row.matched[column] + costs.opening, deleted) + costs.per_deleted
        row.deleted[column + 1] = deleted
    for column in range(columns):
        row.move[column + 1] |= DELETION_GOES_ON * (row.deleted[column] < row.matched[column] + costs.opening)


cdef void fill(const uint8_t* reference, int32_t columns, const uint8_t* query, int64_t rows, Row row,
               uint8_t* moves, Costs costs, int64_t band) noexcept nogil:
    """Leaves the last row's costs in `row`."""
    cdef int64_t number, column, low, width
    cdef Row part
    for column in range(columns + 1):
        row.matched[column] = row.inserted[column] = row.deleted[column] = FAR
        row.move[column] = MATCH
    row.matched[0] = 0
    for number in range(rows + 1):
        low = max(0, number + min(0, columns - rows) - band - 1)
        width = min(columns, number + max(0, columns - rows) + band) - low
        part = Row(row.matched + low, row.deleted + low, row.inserted + low, row.best + low, row.move + low)
        if number:
            step_down(part, reference + low, width, query[number - 1], costs)
        step_across(part, width, costs)
        for column in range(low, low + width + 1):
            moves[column] = <uint8_t> row.move[column]
        moves += columns + 1


def align(references, queries, int mismatch, int opening, int per_deleted, int per_inserted, bint open_ended,
          int64_t band=FAR):
    """Each pair's cost; and its differences, last first, as rows of pair, start and end in the reference, and start
    and end in the query. With `open_ended`, the query may stop anywhere in the reference. An alignment strays at
    most `band` bases from the diagonals that join its two ends."""
    cdef const uint8_t[::1] reference = references.data, query = queries.data
    cdef const int64_t[:] reference_start = references.starts, query_start = queries.starts
    cdef const int64_t[:] widths = references.lengths, heights = queries.lengths
    cdef int32_t[:, ::1] space = np.empty((5, references.lengths.max(initial=0) + 1), np.int32)
    cdef Row last = Row(&space[0, 0], &space[1, 0], &space[2, 0], &space[3, 0], &space[4, 0])
    cdef Costs costs = Costs(mismatch, opening, per_deleted, per_inserted)
    cdef uint8_t[::1] moves = np.empty(((references.lengths + 1) * (queries.lengths + 1)).max(initial=1), np.uint8)
    totals, found = np.empty(len(queries), np.int64), np.empty((int(np.sum(2 * queries.lengths + 2)), 5), np.int64)
    cdef int64_t[::1] total = totals
    cdef int64_t[:, ::1] out = found
    cdef int64_t pair, row, column, count = 0, other, last_row, last_column
    cdef int state
    cdef uint8_t move
    with nogil:
        for pair in range(total.shape[0]):
            row, column = heights[pair], widths[pair]
            fill(&reference[reference_start[pair]], column, &query[query_start[pair]], row, last, &moves[0], costs, band)
            state = best_state(last.matched[column], last.deleted[column], last.inserted[column])
            if open_ended:
                state = MATCH
                for other in range(widths[pair]):
                    if last.matched[other] < last.matched[column]:
                        column = other
            total[pair] = space[state, column]
            last_row, last_column = row, column
            while total[pair] < FAR and (row or column):
                move = moves[row * (widths[pair] + 1) + column]
                row, column = row - (state != DELETION), column - (state != INSERTION)
                if (state == DELETION and move & DELETION_GOES_ON) or (state == INSERTION and move & INSERTION_GOES_ON):
                    continue
                if state != MATCH or reference[reference_start[pair] + column] != query[query_start[pair] + row]:
                    out[count, 0], out[count, 1], out[count, 2] = pair, column, last_column
                    out[count, 3], out[count, 4] = row, last_row
                    count += 1
                state = move & 3 if state == MATCH else MATCH
                last_row, last_column = row, column
    return totals, found[:count]


def share_a_word(references, queries):
    """Whether each pair has ten bases in a row in common. Far cheaper than aligning."""
    cdef const uint8_t[::1] reference = references.data, query = queries.data
    cdef const int64_t[:] reference_start = references.starts, reference_end = references.ends
    cdef const int64_t[:] query_start = queries.starts, query_end = queries.ends
    cdef int32_t[::1] last_seen_in = np.full(1 << 2 * WORD, -1, np.int32)
    result = np.zeros(len(queries), np.uint8)
    cdef uint8_t[::1] shared = result
    cdef int64_t pair, at
    cdef uint32_t word = 0, bits = (1 << 2 * WORD) - 1
    with nogil:
        for pair in range(shared.shape[0]):
            for at in range(reference_start[pair], reference_end[pair]):
                word = (word << 2 | reference[at] >> 1 & 3) & bits  # these two bits tell A, C, G and T apart
                if at >= reference_start[pair] + WORD - 1:
                    last_seen_in[word] = pair
            for at in range(query_start[pair], query_end[pair]):
                word = (word << 2 | query[at] >> 1 & 3) & bits
                shared[pair] |= at >= query_start[pair] + WORD - 1 and last_seen_in[word] == pair
    return result.view(bool)
