"""BAM records as they are stored, for changing a little of each and keeping all the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np
import pysam

from giab.columns.arrays import Array, Bytes, Ints
from giab.columns.strings import Strings
from giab.files import bgzf
from giab.reads import _bam
from giab.reads.bam_records import encoded
from giab.reads.block import NO_GROUPS, DeclaredGroups, ReadBlock

_FIXED = np.dtype(
    {
        "names": ["contig", "start", "name_length", "flag", "mate_contig", "mate_start"],
        "formats": ["<i4", "<i4", "u1", "<u2", "<i4", "<i4"],
        "offsets": [4, 8, 12, 18, 24, 28],
        "itemsize": 36,
    }
)
_FLAG_OFFSET = 18
_NO_QUALITY = 255
_NO_CONTIG = -1
_PAST_ANY_POSITION = 1 << 31


def header_blocks(header: pysam.AlignmentHeader, scratch: Path) -> bytes:
    """The beginning of a BAM file, to which compressed records can be added."""
    with NamedTemporaryFile(dir=scratch) as file:
        pysam.AlignmentFile(file.name, "wb", header=header).close()
        return file.read().removesuffix(bgzf.END_MARKER)


@dataclass(frozen=True, eq=False)
class RawReads:
    data: Bytes
    offsets: Ints
    groups: DeclaredGroups

    @classmethod
    def of(cls, records: memoryview | bytearray, groups: DeclaredGroups = NO_GROUPS) -> RawReads:
        data = np.frombuffer(records, np.uint8).copy()
        return cls(data, _bam.record_offsets(data), groups)

    @property
    def text(self) -> Strings:
        return Strings(self.data, self.offsets[:-1], self.offsets[1:])

    @cached_property
    def fixed(self) -> Array:
        starts = self.offsets[:-1]
        return Strings(self.data, starts, starts + _FIXED.itemsize).packed_data().view(_FIXED)

    @property
    def fragments(self) -> Ints:
        """As in `Reads.fragment`. That of a read with no name changes with its flag and qualities."""
        return _bam.fragments(self.data, self.groups.hashes)

    def molecules(self, rows: Ints) -> Ints:
        """A hash of each one's molecule, from MI or else from its UMI in RX; 0 with neither."""
        assigned, umi = (_bam.tag_hashes(self.data, self.offsets[rows], key) for key in (b"MI", b"RX"))
        return np.where(assigned != 0, assigned, umi)

    def block(self, skip_flags: int) -> tuple[ReadBlock, Ints]:
        """The aligned reads with none of those flags, and the record that each came from."""
        block = ReadBlock.decode(self.data.data, -1, self.groups, skip_flags)
        return block, np.searchsorted(self.offsets, block.reads.stored_at) - 1

    def set_flags(self, flags: Array) -> None:
        self.data[self.offsets[:-1] + _FLAG_OFFSET] = flags & 255
        self.data[self.offsets[:-1] + _FLAG_OFFSET + 1] = flags >> 8

    def set_qualities(self, block: ReadBlock) -> None:
        """From a block of these records. A read that has no qualities gets none."""
        reads = block.reads[self.data[block.reads.stored_at] != _NO_QUALITY]
        Strings(block.qualities, reads.base_start, reads.base_end).copy_into(self.data, reads.stored_at)

    def edited(
        self, rows: Ints, edit: Callable[[int, pysam.AlignedSegment], None], header: bytes, scratch: Path
    ) -> RawReads:
        """A few records changed through pysam: `edit` gets each one's index in `rows`. `header` is `header_blocks`."""
        if not len(rows):
            return self
        with NamedTemporaryFile(dir=scratch) as file:
            file.write(header + bgzf.compress(self.text[rows].tobytes()) + bgzf.END_MARKER)
            file.flush()
            with pysam.AlignmentFile(file.name, check_sq=False) as bam:
                reads = list(bam.fetch(until_eof=True))
        for index, read in enumerate(reads):
            edit(index, read)
        source = np.arange(len(self.text))
        source[rows] = len(source) + np.arange(len(rows))
        records = Strings.concat([self.text, RawReads.of(encoded(reads, scratch)).text])[source]
        return RawReads.of(records.packed_data().data, self.groups)


def unplaced_records(pieces: Iterable[bytearray], groups: DeclaredGroups) -> Iterator[RawReads]:
    """Batches of records that have no contig, from their bytes cut anywhere."""
    pending = bytearray()
    for piece in pieces:
        pending += piece
        whole, _ = _bam.advance(pending, 0, _NO_CONTIG, _PAST_ANY_POSITION)
        yield RawReads.of(pending[:whole], groups)
        del pending[:whole]
    yield RawReads.of(pending, groups)
