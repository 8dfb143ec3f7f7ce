"""The files of a run, their samples and batches, and reading a window of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from callers.evidence import _pileup
from callers.evidence.depth import ThinnedReads
from callers.evidence.skipped_reads import SKIPPED_FLAGS, census_of
from callers.reads import _covariates
from callers.reads.amplicons import Primers, with_clipped_primers_marked, without_likely_primers
from callers.reads.qualities import AS_REPORTED
from callers.reads.recalibration import Recalibration
from callers.window import HALO, MAX_DEPTH, TILE, TILE_SIZES, Window
from giab.columns.arrays import Bytes, Ints
from giab.errors import InputError, PathLike
from giab.genome.reference import Reference, Stretch
from giab.genome.regions import Regions
from giab.genome.scaffolds import origins_at, place_name
from giab.parallel.shards import Shard
from giab.reads.alignments import Alignments
from giab.reads.block import ASSUMED_QUALITY, NO_QUALITY, ReadBlock, name_salt

OnRecords = Callable[[int, memoryview], None]


def read_spelt_out(file: Alignments, stretch: Stretch) -> ReadBlock:
    """The usable reads of one file, as they are stored."""
    reads = ThinnedReads(stretch, MAX_DEPTH)
    for records in file.batches(stretch.contig, stretch.start, stretch.end):
        reads.add(ReadBlock.decode(records, stretch.start, file.declared_groups))
    return _spelt_out(reads.block(), stretch)


def _spelt_out(block: ReadBlock, stretch: Stretch) -> ReadBlock:
    """With the reference's base in place of any `=`."""
    if block.bases.min(initial=255) != ord("="):
        return block
    return replace(block, bases=_pileup.spell_out(block, stretch.bases, stretch.start))


@dataclass(frozen=True, eq=False)
class ReadSet:
    """Files of reads. A batch is the reads of one file, sample and platform: those that share an error model."""

    reference: Reference
    files: tuple[Alignments, ...]
    samples: tuple[str, ...]
    batch_of_group: tuple[Ints, ...]  # by file; the extra last entry is for reads in no declared group
    sample_of_batch: Ints
    platforms: tuple[str, ...]  # by batch
    max_depth: int = MAX_DEPTH
    haploid_regions: Regions = field(default_factory=lambda: Regions({}))
    haploid_samples: tuple[str, ...] = ()  # none stands for all
    not_surely_diploid: Regions = field(default_factory=lambda: Regions({}))  # parts of X and Y, given the sex
    samples_without_y: tuple[str, ...] = ()  # their reads there are strays, and are not used
    recalibrations: tuple[Recalibration, ...] = ()  # by file
    quality_tables: Bytes | None = None  # by batch and reported quality: what it is worth
    marks_missing_qualities: bool = False  # they stay NO_QUALITY, so that their worth can be measured
    primers: Primers | None = None
    amplicon_batches: tuple[int, ...] = ()  # those that are recognized as such, with no primers given

    @classmethod
    def open(cls, paths: Sequence[PathLike], reference: Reference, scratch: Path, one_sample: bool = False) -> ReadSet:
        """Samples come from the read groups. A file that names none is a sample of its own, unless the user has said
        that all are of `one_sample`."""
        if not paths:
            raise InputError("no reads were given; name at least one BAM or CRAM file")
        files = tuple(Alignments.open(path, reference, scratch) for path in paths)
        if len({file.path.resolve() for file in files}) < len(files):
            raise InputError("a file of reads is given twice, which would count its reads twice; give it once")
        nameless = [file.path for file in files if not all(group.sample for group in file.groups)]
        named = (group.sample for file in files for group in file.groups if group.sample)
        stand_ins = dict.fromkeys(nameless, next(named, files[0].path.stem)) if one_sample else _sample_names(nameless)
        batches: dict[tuple[int, str, str], int] = {}
        batch_of_group = []
        for number, file in enumerate(files):
            keys = [(number, group.sample or stand_ins[file.path], group.platform) for group in file.groups]
            mine = [batches.setdefault(key, len(batches)) for key in keys]
            ungrouped = mine[0] if len({name for _, name, _ in keys}) == 1 else -1
            batch_of_group.append(np.array([*mine, ungrouped], np.int32))
        samples = tuple(dict.fromkeys(name for _, name, _ in batches))
        sample_of_batch = np.array([samples.index(name) for _, name, _ in batches])
        return cls(reference, files, samples, tuple(batch_of_group), sample_of_batch, tuple(key[2] for key in batches))

    def may_have_reads(self, contig: str, start: int, end: int) -> bool:
        return any(file.may_have_reads(contig, start, end) for file in self.files)

    def window(self, contig: str, start: int, end: int, on_records: OnRecords | None = None) -> Window | None:
        """None where there is no usable read. `on_records` is shown each file's number and its BAM records."""
        if not self.may_have_reads(contig, start, end):
            return None
        stretch = self.reference.fetch(contig, start, end)
        samples = self.over(stretch, on_records)
        return self.window_of(stretch, samples) if samples else None

    def over(self, stretch: Stretch, on_records: OnRecords | None = None) -> list[ReadBlock]:
        """By sample; or none at all, where there is no usable read."""
        gathered = [ThinnedReads(stretch, self.max_depth) for _ in self.samples]
        absent = self.samples_without_y if stretch.contig == self.reference.contigs.find("Y") else ()
        for index, file in enumerate(self.files):
            for records in file.batches(stretch.contig, stretch.start, stretch.end):
                if on_records:
                    on_records(index, records)
                block = self._decoded(index, records, stretch)
                sample = self.sample_of_batch[block.reads.group]
                present = np.flatnonzero(np.bincount(sample))
                for number in present:
                    if self.samples[number] not in absent:
                        gathered[number].add(block if len(present) == 1 else block[sample == number].packed())
        blocks = [self._without_primers(one.block(), stretch) for one in gathered]
        return blocks if any(map(len, blocks)) else []

    def _decoded(self, index: int, records: memoryview, stretch: Stretch) -> ReadBlock:
        """Of the file with that number. Each read's group becomes its batch."""
        file = self.files[index]
        missing = ASSUMED_QUALITY if self.recalibrations else NO_QUALITY
        block = ReadBlock.decode(records, stretch.start, file.declared_groups, SKIPPED_FLAGS, missing)
        block = _spelt_out(block, stretch)
        block = self.recalibrations[index].applied(block) if self.recalibrations else block
        batch = self.batch_of_group[index][block.reads.group]
        if (batch < 0).any():
            raise InputError(
                f"{file.path}, {place_name(stretch.contig, block.reads.start[batch < 0][0])}: a read belongs to none "
                "of the header's read groups, so its sample is unknown; give every read an RG tag"
            )
        # The parts of a fragment that lie on two contigs have nothing to do with each other here.
        fragment = block.reads.fragment ^ name_salt(index) ^ origins_at(stretch.contig, block.reads.start) << 32
        reads = replace(block.reads, group=batch, fragment=fragment)
        return self._with_true_qualities(replace(block, reads=reads))

    def _without_primers(self, block: ReadBlock, stretch: Stretch) -> ReadBlock:
        block = with_clipped_primers_marked(block, stretch)
        if self.primers:
            return self.primers.clipped_from(block, stretch.contig)
        if not self.amplicon_batches:
            return block
        is_amplicon = np.isin(block.reads.group, self.amplicon_batches)
        return ReadBlock.concat([without_likely_primers(block[is_amplicon], stretch), block[~is_amplicon]])

    @property
    def has_amplicons(self) -> bool:
        return bool(self.primers or self.amplicon_batches)

    def _with_true_qualities(self, block: ReadBlock) -> ReadBlock:
        tables = self.quality_tables
        if tables is None:
            if self.marks_missing_qualities or NO_QUALITY not in block.qualities[block.reads.base_start]:
                return block
            tables = np.tile(AS_REPORTED, (len(self.platforms), 1))
        return replace(block, qualities=_covariates.translated(block, tables))

    def window_of(self, stretch: Stretch, samples: Sequence[ReadBlock]) -> Window:
        haploid = np.isin(self.samples, self.haploid_samples or self.samples)
        regions = self.haploid_regions.on(stretch.contig).clipped(stretch.start, stretch.end)
        return Window(stretch, tuple(samples), self.platforms, regions, haploid)

    def around(self, tile: Shard, census: Ints | None = None) -> Window | None:
        """Adds the tile's reads to `census`, by file and reason."""

        def count(file: int, records: memoryview) -> None:
            # At a multiple of the smallest tile, earlier reads are left to the tile before.
            if census is not None:
                census[file] += census_of(records, tile.start, tile.end, tile.start % TILE_SIZES[-1] != 0)

        return self.window(tile.contig, tile.start - HALO, tile.end + HALO, count)

    def empty_window(self, tile: Shard) -> Window:
        stretch = self.reference.fetch(tile.contig, tile.start - HALO, tile.end + HALO)
        return self.window_of(stretch, [ReadBlock.concat([])] * len(self.samples))

    @property
    def safe_tile(self) -> int:
        """One whose reads fit in memory even if every sample is deep."""
        return next((size for size in TILE_SIZES if size * len(self.samples) <= 16 * TILE), TILE_SIZES[-1])


def _sample_names(paths: Sequence[Path]) -> dict[Path, str]:
    """For reads with no sample: the file's name, with as much of its path as sets it apart from the others."""
    spellings = []
    for path in map(Path.absolute, paths):
        with_folders = ("/".join([*path.parts[-depth:-1], path.stem]) for depth in range(1, len(path.parts)))
        spellings.append([*with_folders, path.name, str(path)])
    users = Counter(name for own in spellings for name in set(own))
    return {path: next(name for name in own if users[name] == 1) for path, own in zip(paths, spellings, strict=True)}
