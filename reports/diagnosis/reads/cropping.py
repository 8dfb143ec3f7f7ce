"""Reads that are cut down while they are still BAM records, so that no more of a long read is decoded than is used."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from callers.reads.read_set import ReadSet
from giab.columns.arrays import Bytes
from giab.genome.reference import Stretch
from giab.reads.alignments import Alignments
from giab.reads.block import ReadBlock


@dataclass(frozen=True, eq=False)
class _HeldParts(Alignments):
    """A file as if it had these records alone."""

    held: Bytes

    def batches(self, contig: str, start: int, end: int) -> Iterator[memoryview]:
        yield self.held.data


def decoded(reads: ReadSet, parts: Iterable[Bytes], stretch: Stretch) -> list[ReadBlock]:
    """One block, or none, from each file's `Alignments.parts`, which lie on the stretch."""
    held = ({one.name: getattr(file, one.name) for one in fields(file)} for file in reads.files)
    files = tuple(_HeldParts(**file, held=own) for file, own in zip(held, parts, strict=True))
    return [block for block in replace(reads, files=files).over(stretch) if len(block)]


def cropped_to(reads: ReadSet, stretch: Stretch) -> list[ReadBlock]:
    """One block, or none."""
    unmoved = np.array([[stretch.start, stretch.end, 0]])
    return decoded(reads, (file.parts(stretch.contig, unmoved) for file in reads.files), stretch)
