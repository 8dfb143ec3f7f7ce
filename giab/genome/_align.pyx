# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Gotoh's alignment with affine gap costs. Among equally good alignments, gaps lie furthest left."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t

cdef enum:
    FAR = 1 << 28
    WORD = 8
    MATCH = 0
    DELETION = 1
    INSERTION = 2
    DELETION_GOES_ON = 4
    INSERTION_GOES_ON = 8


cdef inline int best_state(const int32_t* costs) noexcept nogil:
    if costs[MATCH] <= costs[DELETION] and costs[MATCH] <= costs[INSERTION]:
        return MATCH
    return DELETION if costs[DELETION] <= costs[INSERTION] else INSERTION


cdef void fill(const uint8_t* reference, int64_t columns, const uint8_t* query, int64_t rows, int32_t* costs,
               uint8_t* moves, int mismatch, int opening, int per_deleted, int per_inserted) noexcept nogil:
    """Leaves the last row's costs, by column and state."""
    cdef int64_t row, column
    cdef int32_t diagonal, above, inserted, deleted
    cdef int32_t* cell
    cdef uint8_t move, diagonal_state, above_state
    for row in range(rows + 1):
        diagonal, diagonal_state = 0 if row == 0 else FAR, MATCH
        for column in range(columns + 1):
            cell, move, inserted, deleted, above, above_state = costs + 3 * column, diagonal_state, FAR, FAR, FAR, MATCH
            if row:
                above_state = best_state(cell)
                above = cell[above_state]
                inserted = min(cell[MATCH] + opening, cell[INSERTION]) + per_inserted
                move |= INSERTION_GOES_ON * (cell[INSERTION] < cell[MATCH] + opening)
            if column:
                deleted = min(cell[MATCH - 3] + opening, cell[DELETION - 3]) + per_deleted
                move |= DELETION_GOES_ON * (cell[DELETION - 3] < cell[MATCH - 3] + opening)
            if row and column and reference[column - 1] != query[row - 1]:
                diagonal += mismatch
            cell[MATCH], cell[DELETION], cell[INSERTION] = diagonal, deleted, inserted
            moves[row * (columns + 1) + column] = move
            diagonal, diagonal_state = above, above_state


def align(references, queries, int mismatch, int opening, int per_deleted, int per_inserted, bint open_ended):
    """Each pair's cost; and its differences, last first, as rows of pair, start and end in the reference, and start
    and end in the query. With `open_ended`, the query may stop anywhere in the reference."""
    cdef const uint8_t[::1] reference = references.data, query = queries.data
    cdef const int64_t[:] reference_start = references.starts, query_start = queries.starts
    cdef const int64_t[:] widths = references.lengths, heights = queries.lengths
    cdef int32_t[::1] costs = np.empty(3 * (references.lengths.max(initial=0) + 1), np.int32)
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
            fill(&reference[reference_start[pair]], column, &query[query_start[pair]], row, &costs[0], &moves[0],
                 mismatch, opening, per_deleted, per_inserted)
            state = best_state(&costs[3 * column])
            if open_ended:
                state = MATCH
                for other in range(widths[pair]):
                    if costs[3 * other] < costs[3 * column]:
                        column = other
            total[pair] = costs[3 * column + state]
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


def share_a_word(references, queries, int64_t skipped):
    """Whether each pair has eight bases in a row in common, past the first `skipped` of each. Far cheaper than aligning."""
    cdef const uint8_t[::1] reference = references.data, query = queries.data
    cdef const int64_t[:] reference_start = references.starts, reference_end = references.ends
    cdef const int64_t[:] query_start = queries.starts, query_end = queries.ends
    cdef int32_t[::1] last_seen_in = np.full(1 << 16, -1, np.int32)
    result = np.zeros(len(queries), np.uint8)
    cdef uint8_t[::1] shared = result
    cdef int64_t pair, at
    cdef uint16_t word = 0
    with nogil:
        for pair in range(shared.shape[0]):
            for at in range(reference_start[pair] + skipped, reference_end[pair]):
                word = word << 2 | reference[at] >> 1 & 3  # these two bits tell A, C, G and T apart
                if at >= reference_start[pair] + skipped + WORD - 1:
                    last_seen_in[word] = pair
            for at in range(query_start[pair] + skipped, query_end[pair]):
                word = word << 2 | query[at] >> 1 & 3
                shared[pair] |= at >= query_start[pair] + skipped + WORD - 1 and last_seen_in[word] == pair
    return result.view(bool)
