"""Reads' CIGAR operations, each at its place on the reference and in its read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bytes, Ints, Table, expand_ranges, offsets_of
from giab.reads.block import ReadBlock

# BAM keeps an operation's number in the low four bits, and its length above them.
_LETTERS = np.frombuffer(b"MIDNSHP=X".ljust(16, b"P"), np.uint8)
_INSERTION, _DELETION = 1, 2
_CONSUMES_REFERENCE = 0x18D  # a bit for each of M, D, N, = and X
_CONSUMES_READ = 0x193  # M, I, S, = and X


@dataclass(frozen=True, eq=False)
class Operations(Table):
    """Each covers [start, end) of the reference."""

    read: Ints
    letter: Bytes
    length: Ints
    start: Ints
    end: Ints
    first_base: Ints  # in the block's bases

    @classmethod
    def of(cls, block: ReadBlock) -> Operations:
        return cls._placed(block, np.arange(len(block.cigar)))

    @classmethod
    def long_gaps(cls, block: ReadBlock, shortest: int) -> Operations:
        """Insertions and deletions."""
        kind = block.cigar & 15
        is_gap = (kind == _INSERTION) | (kind == _DELETION)
        return cls._placed(block, np.flatnonzero(is_gap & (block.cigar >> 4 >= shortest)))

    @classmethod
    def _placed(cls, block: ReadBlock, chosen: Ints) -> Operations:
        reads, kind, length = block.reads, block.cigar & 15, (block.cigar >> 4).astype(np.int64)
        read, rank = expand_ranges(*np.searchsorted(chosen, [reads.cigar_start, reads.cigar_end]))
        own, first = chosen[rank], reads.cigar_start[read]
        along = offsets_of(length * (_CONSUMES_REFERENCE >> kind & 1))
        within = offsets_of(length * (_CONSUMES_READ >> kind & 1))
        origin = reads.start[read] - along[first]
        first_base = reads.base_start[read] + within[own] - within[first]
        return cls(read, _LETTERS[kind[own]], length[own], origin + along[own], origin + along[own + 1], first_base)

    def only(self, letters: bytes) -> Operations:
        return self[np.isin(self.letter, list(letters))]

    @property
    def growth(self) -> Ints:
        """Of a gap."""
        return np.where(self.letter == ord("I"), self.length, -self.length)
