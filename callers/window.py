"""The reads of a run, and the windows in which a caller sees them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from callers.pileup import Pileup
from giab.arrays import Ints
from giab.errors import InputError, PathLike
from giab.reads.alignments import Alignments
from giab.reads.block import ReadBlock
from giab.reference import Reference, Stretch
from giab.repeats import Tracts
from giab.shards import Shard

# Callers work on a fixed grid of tiles, whatever the shard size, so that no result can depend on that size.
TILE = 100_000
HALO = 1_200  # context either side of a tile: more than a cluster of variants and the margin around it


@dataclass(frozen=True, eq=False)
class Window:
    """The reference around a tile, and each sample's reads there. A read's `group` is its batch in the `ReadSet`."""

    stretch: Stretch
    samples: tuple[ReadBlock, ...]
    batches: int

    @cached_property
    def pileups(self) -> tuple[Pileup, ...]:
        return tuple(Pileup.of(block, self.stretch) for block in self.samples)

    @cached_property
    def tracts(self) -> Tracts:
        return Tracts.of(self.stretch.bases)


@dataclass(frozen=True, eq=False)
class ReadSet:
    """Files of reads. A batch is the reads of one file, sample and platform: those that share an error model."""

    reference: Reference
    files: tuple[Alignments, ...]
    samples: tuple[str, ...]
    batch_of_group: tuple[Ints, ...]  # by file; the extra last entry is for reads in no declared group
    sample_of_batch: Ints

    @classmethod
    def open(cls, paths: Sequence[PathLike], reference: Reference, scratch: Path) -> ReadSet:
        """Samples come from the read groups, or from the file's name if it has none."""
        if not paths:
            raise InputError("no reads were given; name at least one BAM or CRAM file")
        files = tuple(Alignments.open(path, reference, scratch) for path in paths)
        if len({file.path.resolve() for file in files}) < len(files):
            raise InputError("a file of reads is given twice, which would count its reads twice; give it once")
        batches: dict[tuple[int, str, str], int] = {}
        batch_of_group = []
        for number, file in enumerate(files):
            keys = [(number, group.sample or file.path.stem, group.platform) for group in file.groups]
            mine = [batches.setdefault(key, len(batches)) for key in keys]
            ungrouped = mine[0] if len({name for _, name, _ in keys}) == 1 else -1
            batch_of_group.append(np.array([*mine, ungrouped], np.int32))
        samples = tuple(dict.fromkeys(name for _, name, _ in batches))
        return cls(
            reference, files, samples, tuple(batch_of_group), np.array([samples.index(key[1]) for key in batches])
        )

    def window(self, contig: str, start: int, end: int) -> Window | None:
        """None where there is no read."""
        blocks: list[list[ReadBlock]] = [[] for _ in self.samples]
        for file, batch_of_group in zip(self.files, self.batch_of_group, strict=True):
            block = file.read(contig, max(0, start), end)
            batch = batch_of_group[block.reads.group]
            if (batch < 0).any():
                raise InputError(
                    f"{file.path}, {contig}:{block.reads.start[batch < 0][0] + 1}: a read belongs to none of the "
                    "header's read groups, so its sample is unknown; give every read an RG tag"
                )
            block, sample = replace(block, reads=replace(block.reads, group=batch)), self.sample_of_batch[batch]
            present = np.flatnonzero(np.bincount(sample))
            for number in present:
                blocks[number].append(block if len(present) == 1 else block[sample == number])
        if not any(blocks):
            return None
        return Window(self.reference.fetch(contig, start, end), tuple(map(ReadBlock.concat, blocks)), self.batches)

    def around(self, tile: Shard) -> Window | None:
        return self.window(tile.contig, tile.start - HALO, tile.end + HALO)

    def empty_window(self, tile: Shard) -> Window:
        stretch = self.reference.fetch(tile.contig, tile.start - HALO, tile.end + HALO)
        return Window(stretch, (ReadBlock.concat([]),) * len(self.samples), self.batches)

    @property
    def batches(self) -> int:
        return len(self.sample_of_batch)


def tiles(shard: Shard) -> Iterator[Shard]:
    return shard.split(TILE)
