"""What one sample's reads show at every base of a stretch. Overlapping mates count once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence import _pileup
from callers.evidence.skipped_reads import MIN_BASE_QUALITY, MIN_MAPQ
from giab.columns.arrays import Array, Ints, as_int64
from giab.columns.strings import Strings
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

LONGEST_GAP = 150  # longer insertions and deletions are structural variants, which are not called

ALIGNED = 0
DELETED = 2
SKIPPED = 3
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Pileup:
    """Arrays run over the stretch; mismatches also over A, C, G, T."""

    good_bases: Ints
    deletions: Ints
    poorly_mapped: Ints
    fragments: Ints  # whatever their quality
    mismatches: Ints
    mismatch_quality: Ints  # summed, each capped by its read's mapping quality
    gaps: Edits  # distinct and left-aligned
    gap_reads: Ints
    gap_reverse_reads: Ints
    read_gaps: Ints  # each gap as a read's alignment has it, in order: rows of read, start and end

    @classmethod
    def of(cls, block: ReadBlock, stretch: Stretch, longest_gap: int = LONGEST_GAP) -> Pileup:
        reads, mate = block.reads, block.earlier_mate
        counted_from = np.where((mate >= 0) & (reads.mapq[mate] >= MIN_MAPQ), reads.end[mate], reads.start)
        steps, mismatches, qualities, rows = _pileup.pile_up(
            block, counted_from, stretch.bases, stretch.start, MIN_MAPQ, MIN_BASE_QUALITY, longest_gap
        )
        position, deleted, first, last, read = rows.T
        gaps = Edits(position, position + deleted, Strings(block.bases, first, last))
        spelt = gaps.are_spelt
        gaps, number = gaps[spelt].left_aligned(stretch).distinct()
        # Either mate may show a gap that the other ends too near to span.
        of_fragment = np.unique(fragment_rows(block, read[spelt]) * len(gaps) + number, return_index=True)[1]
        number, is_reverse = number[of_fragment], reads.reverse[read[spelt][of_fragment]]
        shown = np.bincount(number), np.bincount(number[is_reverse], minlength=len(gaps))
        good_bases, deletions, poorly_mapped, fragments = steps
        read_gaps = np.column_stack([read, position, position + deleted])
        return cls(good_bases, deletions, poorly_mapped, fragments, mismatches, qualities, gaps, *shown, read_gaps)

    @property
    def depth(self) -> Ints:
        return self.good_bases + self.deletions

    @property
    def well_mapped(self) -> Ints:
        return self.fragments - self.poorly_mapped


def locate(block: ReadBlock, reads: Array, positions: Array) -> tuple[Ints, Ints]:
    """Where in `block.bases` each read meets a position, and whether it is ALIGNED, DELETED, SKIPPED or OUTSIDE."""
    return _pileup.locate(block, as_int64(reads), as_int64(positions))


def fragment_rows(block: ReadBlock, read: Ints) -> Ints:
    """One row for both of two mates that overlap."""
    mate = block.earlier_mate[read]
    return np.where(mate >= 0, mate, read)
