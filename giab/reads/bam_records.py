"""BAM records as bytes. They are read past pysam, which would make an object of each."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile

import pysam

from giab.files import bgzf
from giab.reads import _bam
from giab.reads.opening import open_reads

Region = tuple[str, int, int]  # under the file's name for the contig
_INDEX_BIN, _READ_AHEAD, _BATCH_BYTES = 1 << 14, 1 << 17, 1 << 23


def index_bin_start(position: int) -> int:
    """From here htslib finds a read at once. From further on it passes over reads, three times as slowly as we do."""
    return max(position, 0) // _INDEX_BIN * _INDEX_BIN


def encoded(reads: Iterable[pysam.AlignedSegment], scratch: Path) -> bytearray:
    """Their BAM records, which pysam gives only by writing a file."""
    reads = list(reads)
    if not reads:
        return bytearray()
    # A header of their own: a human genome's has thousands of contigs, and would cost more than the reads.
    contigs = [str(number) for number in range(max(0, *(read.reference_id for read in reads)) + 1)]
    header = pysam.AlignmentHeader.from_references(contigs, [1] * len(contigs))
    with NamedTemporaryFile(dir=scratch) as extract:
        with pysam.AlignmentFile(extract.name, "wbu", header=header) as copy:
            for read in reads:
                copy.write(read)
        return bytearray().join(record_bytes(Path(extract.name)))


def content_over(bam: Path, file: pysam.AlignmentFile, regions: Sequence[Region], scratch: Path) -> Iterator[bytearray]:
    """From the first record that may overlap, to the end of the file."""
    for name, start, end in regions:
        if (first := next(file.fetch(name, index_bin_start(start), end), None)) is not None:
            following = file.tell()
            blocks = _blocks_from(bam, following)
            block, offset = next(blocks, bytearray()), following & 0xFFFF
            if first.reference_end is None or first.reference_end > start:
                # htslib tells only where a record ends. One that began in an earlier block is written out.
                yield _last_record(block[:offset], first) or encoded([first], scratch)
            yield from chain([block[offset:]], blocks)
            return


def _blocks_from(bam: Path, virtual_offset: int) -> Iterator[bytearray]:
    with bam.open("rb", buffering=_READ_AHEAD) as file:
        yield from bgzf.inflate_from(file, virtual_offset >> 16)


def _last_record(content: bytearray, read: pysam.AlignedSegment) -> bytearray | None:
    """The read's record, if all of it is there: it begins with its own size, and then its contig and start."""
    place = content.rfind(struct.pack("<ii", read.reference_id, read.reference_start))
    is_whole = place >= 4 and struct.unpack_from("<i", content, place - 4)[0] == len(content) - place
    return content[place - 4 :] if is_whole else None


def record_bytes(bam: Path) -> Iterator[bytearray]:
    """All that follows the header, in pieces."""
    with open_reads(bam) as file:
        start = file.tell()
    blocks = _blocks_from(bam, start)
    yield from chain([next(blocks, bytearray())[start & 0xFFFF :]], blocks)


def in_batches(content: Iterable[bytearray], contig: int, end: int, earlier: int = 0) -> Iterator[memoryview]:
    """Whole records of so many `earlier` contigs, and of that one up to `end`."""
    records, offset = bytearray(), 0
    for piece in content:
        records += piece
        offset, finished = _bam.advance(records, offset, contig, end, earlier)
        if finished:
            break
        if offset >= _BATCH_BYTES:
            yield memoryview(records)[:offset]
            records, offset = records[offset:], 0
    yield memoryview(records)[:offset]
