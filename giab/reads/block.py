"""Aligned reads as columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from giab.columns.arrays import Array, Bools, Bytes, Ints, Table, expand_ranges, offsets_of
from giab.columns.strings import Strings
from giab.errors import InputError
from giab.reads import _bam

PAIRED, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, SECOND_MATE = 0x1, 0x4, 0x8, 0x10, 0x20, 0x80
SECONDARY, QC_FAIL, DUPLICATE, SUPPLEMENTARY = 0x100, 0x200, 0x400, 0x800
LEFT_PRIMER, RIGHT_PRIMER = 0x10000, 0x20000  # our own, above those of SAM: the clip on that side is a primer
UNUSABLE = UNMAPPED | SECONDARY | QC_FAIL | DUPLICATE
_SOFT_CLIP, _HARD_CLIP = 4, 5
ASSUMED_QUALITY = 20  # for reads stored without qualities
NO_QUALITY = 255  # how BAM stores them
_LONG_READ, _LONG_SHARE = 1000, 0.25


def name_salt(file_number: int) -> int:
    """Keeps apart the fragments of two files, which may give their reads the same names."""
    return file_number * 0x2545F4914F6CDD1D % (1 << 62)


@dataclass(frozen=True, eq=False)
class DeclaredGroups:
    """The read groups in a file's header. If it has none, its reads' RG tags are not looked at."""

    path: Path
    hashes: Array  # of their names


NO_GROUPS = DeclaredGroups(Path(), np.zeros(0, np.uint64))


@dataclass(frozen=True, eq=False)
class Reads(Table):
    """[start, end) is the aligned span. The base and CIGAR columns index the buffers of a `ReadBlock`."""

    flag: Ints
    mapq: Ints
    group: Ints  # number of the read group
    start: Ints
    end: Ints
    mate_start: Ints  # -1 unless the mate is on this contig
    fragment: Ints  # hash of the read name; or of the record, if it has none
    base_start: Ints
    base_end: Ints
    cigar_start: Ints
    cigar_end: Ints
    stored_at: Ints  # where the qualities lie in the records that were decoded

    @property
    def reverse(self) -> Bools:
        flagged: Bools = self.flag & REVERSE != 0
        return flagged

    @property
    def has_primer(self) -> Bools:
        """By side and read."""
        return np.array([self.flag & LEFT_PRIMER, self.flag & RIGHT_PRIMER], bool)


@dataclass(frozen=True, eq=False)
class ReadBlock:
    """Reads of one contig, in no promised order. Each CIGAR, in BAM's encoding, consumes exactly its read's bases."""

    reads: Reads
    bases: Bytes
    qualities: Bytes
    cigar: Array

    @classmethod
    def decode(
        cls,
        records: memoryview | bytes,
        start: int = 0,
        groups: DeclaredGroups = NO_GROUPS,
        skip_flags: int = UNUSABLE,
        missing_quality: int = ASSUMED_QUALITY,
    ) -> ReadBlock:
        """The usable BAM records that end after `start`. With several groups, a read in none has group -1."""
        wide, narrow, bases, qualities, cigar = _bam.decode(records, start, skip_flags, groups.hashes, missing_quality)
        reads = Reads(*narrow, *wide)
        if reads.group.min(initial=0) == _bam.UNDECLARED_GROUP:
            raise InputError(
                f"{groups.path}: the read at position {reads.start[reads.group.argmin()] + 1} has a read group that "
                "the header lacks, so its sample is unknown; add the @RG line, as with samtools reheader"
            )
        return cls(reads, bases, qualities, cigar)

    @classmethod
    def concat(cls, blocks: Sequence[ReadBlock]) -> ReadBlock:
        blocks = [block for block in blocks if len(block)] or [cls.decode(b"")]
        if len(blocks) == 1:
            return blocks[0]
        moved = []
        bases = 0
        operations = 0
        for block in blocks:
            reads = block.reads
            moved.append(
                replace(
                    reads,
                    base_start=reads.base_start + bases,
                    base_end=reads.base_end + bases,
                    cigar_start=reads.cigar_start + operations,
                    cigar_end=reads.cigar_end + operations,
                )
            )
            bases, operations = bases + len(block.bases), operations + len(block.cigar)
        buffers = ([getattr(block, name) for block in blocks] for name in ("bases", "qualities", "cigar"))
        return cls(Reads.concat(moved), *map(np.concatenate, buffers))

    def __len__(self) -> int:
        return len(self.reads)

    def __getitem__(self, rows: Array) -> ReadBlock:
        return replace(self, reads=self.reads[rows])

    def packed(self) -> ReadBlock:
        """With buffers that hold only its own reads."""
        reads = self.reads
        bases, operations = (
            offsets_of(reads.base_end - reads.base_start),
            offsets_of(reads.cigar_end - reads.cigar_start),
        )
        moved = replace(
            reads, base_start=bases[:-1], base_end=bases[1:], cigar_start=operations[:-1], cigar_end=operations[1:]
        )
        buffers = (
            Strings(data, reads.base_start, reads.base_end).packed_data() for data in (self.bases, self.qualities)
        )
        letters, qualities = buffers
        return ReadBlock(moved, letters, qualities, self.cigar[expand_ranges(reads.cigar_start, reads.cigar_end)[1]])

    def _clips(self, kind: int) -> tuple[Ints, Ints]:
        def length(outer: Ints, step: int) -> Ints:
            operation = self.cigar[outer + step * (kind == _SOFT_CLIP) * (self.cigar[outer] & 15 == _HARD_CLIP)]
            return np.where(operation & 15 == kind, operation >> 4, 0).astype(np.int64)

        return length(self.reads.cigar_start, 1), length(self.reads.cigar_end - 1, -1)

    def soft_clips(self) -> tuple[Ints, Ints]:
        """On the left and on the right."""
        return self._clips(_SOFT_CLIP)

    def past_primers(self) -> Ints:
        """Two rows: the start and the end of each read's bases, without its primers."""
        left, right = self.soft_clips() * self.reads.has_primer
        return np.array([self.reads.base_start + left, self.reads.base_end - right])

    def hard_clips(self) -> tuple[Ints, Ints]:
        return self._clips(_HARD_CLIP)

    @cached_property
    def is_long(self) -> bool:
        """Whether a good share of the bases are in reads long enough to link one heterozygote to the next."""
        spans = self.reads.end - self.reads.start
        return bool(spans[spans >= _LONG_READ].sum() > _LONG_SHARE * spans.sum())

    @cached_property
    def earlier_mate(self) -> Ints:
        """For a read that starts inside its mate, the mate's row; otherwise -1."""
        reads = self.reads
        paired = (reads.flag & (PAIRED | SUPPLEMENTARY) == PAIRED) & (reads.mate_start >= 0)
        tied = reads.mate_start == reads.start
        leads = np.where(tied, reads.flag & SECOND_MATE == 0, reads.start < reads.mate_start)
        first = np.flatnonzero(paired & leads & (reads.mate_start < reads.end))
        mate = np.full(len(reads), -1)
        if len(first):
            first = first[np.argsort(reads.fragment[first])]
            second = np.flatnonzero(paired & ~leads)
            found = first[np.searchsorted(reads.fragment[first], reads.fragment[second]) % len(first)]
            same = (reads.fragment[found] == reads.fragment[second]) & (reads.mate_start[found] == reads.start[second])
            mate[second[same]] = found[same]
        return mate
