"""The clipped ends of reads, and whether an indel accounts for their bases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence.skipped_reads import MIN_BASE_QUALITY, SAME_START
from giab.columns.arrays import Bools, Bytes, Ints, Table, expand_ranges, marked
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from giab.reads.block import MATE_REVERSE, ReadBlock

_SHORTEST_CLIP = 8
_SHORTEST_LONG_READ_CLIP = 100  # shorter ones are adapters and ragged ends
_KEPT_BASES = 80
_UNREAD = 0  # in place of a base that is poor, hard-clipped or past the read's end
_MOST_POOR_SHARE = 0.5
_MISMATCH_SHARE = 0.1  # of a clip's bases, besides one: errors, and SNPs nearby
_MOST_INDELS_TRIED = 8


@dataclass(frozen=True, eq=False)
class Clips(Table):
    position: Ints  # of the edge of the alignment: its start, or its end
    is_at_end: Bools
    bases: Bytes  # by clip, outward from the alignment

    @classmethod
    def of(cls, block: ReadBlock, stretch: Stretch) -> Clips:
        """Without the poor ends of short reads, and their adapters."""
        clips = cls.concat([_clips_on_one_side(block, is_at_end) for is_at_end in (False, True)])
        return clips[(clips.position > stretch.start) & (clips.position < stretch.end)]

    @property
    def has_bases(self) -> Bools:
        return np.asarray((self.bases != _UNREAD).any(axis=1))

    def are_explained(self, indels: Edits, stretch: Stretch) -> Bools:
        """Whether the bases go on as the reference does, or as it does with one of the indels, which are sorted."""
        reach = np.maximum.accumulate(indels.rightmost_end(stretch))
        first = np.searchsorted(reach, self.position - _KEPT_BASES)
        end = np.searchsorted(indels.start, self.position + _KEPT_BASES)
        clip, indel = expand_ranges(first, np.minimum(end, first + _MOST_INDELS_TRIED))
        by_indel = self[clip]._match_indels(indels[indel], stretch)
        by_reference = self._match(stretch.at(self._places()))
        return marked(clip[by_indel], len(self)) | by_reference

    def _places(self) -> Ints:
        """Where each base would lie, had the alignment gone on without a gap."""
        outward = np.arange(_KEPT_BASES)
        return self.position[:, None] + np.where(self.is_at_end[:, None], outward, -1 - outward)

    def _match(self, expected: Bytes) -> Bools:
        is_read = self.bases != _UNREAD
        mismatches = (is_read & (self.bases != expected)).sum(axis=1)
        return np.asarray(self.has_bases & (mismatches <= 1 + _MISMATCH_SHARE * is_read.sum(axis=1)))

    def _match_indels(self, indels: Edits, stretch: Stretch) -> Bools:
        """Row by row. Inserted bases must match exactly, or an allele that has one read's error in it would pass."""
        growth = indels.growth[:, None]
        # A read that is clipped at its start is anchored after the indel, where the haplotype's positions are shifted.
        places = self._places() + growth * ~self.is_at_end[:, None]
        within = places - indels.start[:, None]
        is_inserted = (within >= 0) & (within < indels.bases.lengths[:, None])
        expected = stretch.at(np.where(within < 0, places, places - growth))
        expected[is_inserted] = indels.bases.data[(indels.bases.starts[:, None] + within)[is_inserted]]
        contradicts = is_inserted & (self.bases != _UNREAD) & (self.bases != expected)
        return np.asarray(self._match(expected) & ~contradicts.any(axis=1))


def _clips_on_one_side(block: ReadBlock, is_at_end: bool) -> Clips:
    soft, hard = block.soft_clips()[is_at_end], block.hard_clips()[is_at_end]
    clipped = (soft + hard) * ~block.reads.has_primer[int(is_at_end)]
    rows = np.flatnonzero(clipped >= (_SHORTEST_LONG_READ_CLIP if block.is_long else _SHORTEST_CLIP))
    reads, soft = block.reads[rows], soft[rows]
    outward = np.arange(_KEPT_BASES)
    first = reads.base_end - soft if is_at_end else reads.base_start + soft - 1
    at = first[:, None] + (outward if is_at_end else -outward)
    is_clipped = outward < soft[:, None]
    is_poor = is_clipped & (block.qualities.take(at, mode="clip") < MIN_BASE_QUALITY) & (not block.is_long)
    bases = np.where(is_clipped & ~is_poor, block.bases.take(at, mode="clip"), _UNREAD).astype(np.uint8)

    faces_mate = (reads.mate_start >= 0) & (reads.reverse != (reads.flag & MATE_REVERSE != 0))
    reads_through = faces_mate & (np.abs(reads.mate_start - reads.start) <= SAME_START) & (reads.reverse != is_at_end)
    is_noise = is_poor.sum(axis=1) > _MOST_POOR_SHARE * is_clipped.sum(axis=1)
    clips = Clips(reads.end if is_at_end else reads.start, np.full(len(rows), is_at_end), bases)
    return clips[~is_noise & ~reads_through]
