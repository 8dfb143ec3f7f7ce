"""A BAM, CRAM or SAM file, opened so that any region of it can be read as a `ReadBlock`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from tempfile import NamedTemporaryFile, mkdtemp
from typing import Any

import numpy as np
import pysam
from pysam.utils import SamtoolsError

from giab.columns.arrays import Bytes, Ints
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike, lack_of_space
from giab.files.handles import SentOnce, kept_open
from giab.files.inputs import existing_file
from giab.genome.reference import Reference
from giab.genome.scaffolds import Scaffolds, place_name
from giab.reads import _bam, _crop, cram
from giab.reads.bam_records import Region, content_over, encoded, in_batches, index_bin_start, record_bytes
from giab.reads.block import NO_GROUPS, DeclaredGroups, ReadBlock
from giab.reads.opening import (
    ReadGroup,
    contigs_with_reads,
    fasta_named_as,
    index_fits,
    indexed_copy,
    match_contigs,
    open_reads,
    read_groups,
)

_WITHOUT_TAGS = ("decode_md=0", "required_fields=0x16FF")  # but for RG
_SMALL_SPAN = 4000  # bases; less than any tile
_Span = tuple[str, int, int, int]  # as `Scaffolds.within` gives them


def _open_without_tags(file: Path, fasta: Path) -> pysam.AlignmentFile:
    options: Any = [option.encode() for option in _WITHOUT_TAGS]  # pysam 0.23 takes only bytes
    return pysam.AlignmentFile(str(file), reference_filename=str(fasta), check_sq=False, format_options=options)


@dataclass(frozen=True, eq=False)
class Alignments(SentOnce):
    """`path` is the user's file. `file` is indexed, and is a link or a sorted copy in scratch if need be."""

    path: Path
    file: Path
    cram_fasta: Path | None
    names: dict[str, str]  # the reference's contig names to this file's
    lengths: dict[str, int]  # of all this file's contigs
    groups: tuple[ReadGroup, ...]
    scratch: Path
    slices: cram.Slices | None
    with_reads: frozenset[str]  # the contigs for which a BAM's index counts any; none if it does not count

    @classmethod
    @cram.given_reference_only()
    def open(cls, path: PathLike, reference: Reference, scratch: Path) -> Alignments:
        path = existing_file(path)
        scratch = Path(mkdtemp(dir=scratch))
        if not path.is_file():
            raise InputError(f"{path}: reads are read by region, so a device will not do; give a file")
        try:
            with open_reads(path) as file:
                lengths = dict(zip(file.references, file.lengths, strict=True))
                groups = read_groups(str(file.header))
                is_cram = file.is_cram
                indexed = file.has_index()
                indexed = indexed and (cram.index_fits(path) if is_cram else index_fits(path))
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: not a whole BAM, CRAM or SAM file ({error}); copy it again") from None
        if is_cram:
            cram.check_complete(path)
        names = match_contigs(lengths, reference, path)
        fasta = fasta_named_as(names, reference, scratch) if is_cram else None
        usable = path.absolute() if indexed else indexed_copy(path, fasta, scratch)
        return cls(
            path,
            usable,
            fasta,
            names,
            lengths,
            groups,
            scratch,
            cram.Slices.of(usable, list(lengths)) if is_cram else None,
            frozenset() if is_cram else contigs_with_reads(usable),
        )

    @contextmanager
    def _reading(self, contig: str, start: int) -> Iterator[pysam.AlignmentFile]:
        try:
            with cram.given_reference_only() if self.cram_fasta else nullcontext():
                yield kept_open(open_reads, self.file, self.cram_fasta)
        except InputError:
            raise
        except (OSError, ValueError, SamtoolsError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            if full := lack_of_space(error):
                raise full from error
            cause = "it was made with another reference" if self.cram_fasta else "its index is stale"
            raise InputError(
                f"{self.path}: cannot decode the reads after {place_name(contig, start)}; "
                f"the file is damaged or {cause}"
            ) from error

    def next_read_start(self, contig: str, position: int) -> int | None:
        """The first position from `position` on that has a read, if any."""
        if isinstance(contig, Scaffolds):
            occupied = self._occupied(contig, position, int(contig.ends[-1]))
            found = ((origin, self.next_read_start(name, first)) for name, origin, first, _ in occupied)
            return next((origin + start for origin, start in found if start is not None), None)
        if contig not in self.names:
            return None
        if self.slices and self.slices.reach(self.names[contig], position, position + 1):
            # The slice is about to be decoded in any case, and is then kept.
            records = self.records(self.names[contig], position, position + 1)
            if len(ReadBlock.decode(records, position, skip_flags=0)):
                return position
        with self._reading(contig, position) as file:
            read = next(file.fetch(self.names[contig], position), None)
        return None if read is None else max(position, read.reference_start)

    def may_have_reads(self, contig: str, start: int, end: int) -> bool:
        return next(self._occupied(contig, start, end), None) is not None

    def _occupied(self, contig: str, start: int, end: int) -> Iterator[_Span]:
        """The span's part of each contig, unless the index shows it to be empty."""
        spans = contig.within(start, end) if isinstance(contig, Scaffolds) else [(contig, 0, start, end)]
        spans = (span for span in spans if span[0] in self.names and span[3] > span[2])
        if self.slices:
            yield from (span for span in spans if self.slices.reach(self.names[span[0]], *span[2:]))
            return
        spans = (span for span in spans if not self.with_reads or self.names[span[0]] in self.with_reads)
        with self._reading(contig, start) as file:
            for span in spans:
                if next(file.fetch(self.names[span[0]], index_bin_start(span[2]), span[3]), None) is not None:
                    yield span

    def batches(self, contig: str, start: int, end: int) -> Iterator[memoryview]:
        """As `record_batches`, for a contig of the reference. The records of `Scaffolds` have its positions."""
        if not isinstance(contig, Scaffolds):
            if contig in self.names and end > start:
                yield from self.record_batches(self.names[contig], start, end)
            return
        spans = [span for span in contig.within(start, end) if span[0] in self.names]
        with self._reading(contig, start) as file:
            numbers = [file.get_tid(self.names[name]) for name, *_ in spans]
            for _, run in groupby(range(len(spans)), lambda row: numbers[row] - row):  # that follow on in the file
                rows = list(run)
                own, first, last = spans[rows[0] : rows[-1] + 1], numbers[rows[0]], numbers[rows[-1]]
                regions = [(self.names[name], low, high) for name, _, low, high in own]
                content = (
                    self._cram_content(regions, False)
                    if file.is_cram
                    else content_over(self.file, file, regions, self.scratch)
                )
                for records in in_batches(content, last, own[-1][3], last - first):
                    _bam.move(records, first, np.array([span[1] for span in own]))
                    yield records

    def read(self, contig: str, start: int, end: int) -> ReadBlock:
        """The usable reads that overlap [start, end)."""
        if contig in self.names and 0 < end - start <= _SMALL_SPAN:
            return ReadBlock.decode(self._lone_records(self.names[contig], start, end), start, self.declared_groups)
        return ReadBlock.decode(
            memoryview(bytearray().join(self.batches(contig, start, end))), start, self.declared_groups
        )

    @property
    def declared_groups(self) -> DeclaredGroups:
        names = [group.name for group in self.groups]
        return DeclaredGroups(self.path, Strings.of(names).hashes()) if any(names) else NO_GROUPS

    def records(self, name: str, start: int, end: int, with_tags: bool = False) -> memoryview:
        """The BAM records that overlap [start, end) of the file's contig `name`, and maybe some that end before."""
        batches = list(self.record_batches(name, start, end, with_tags))
        return batches[0] if len(batches) == 1 else memoryview(bytearray().join(batches))

    def record_batches(self, name: str, start: int, end: int, with_tags: bool = False) -> Iterator[memoryview]:
        """The same, some megabytes at a time."""
        with self._reading(name, start) as file:
            if not file.is_cram:
                yield from in_batches(
                    content_over(self.file, file, [(name, start, end)], self.scratch), file.get_tid(name), end
                )
            elif not self.slices or self.slices.reach(name, start, end):

                def decode(first: int, last: int) -> Iterator[bytearray]:
                    return self._cram_content([(name, first, last)], with_tags)

                ahead = self.slices.usual_span if self.slices and not with_tags else 0  # what is kept has no tags
                if self.slices and len(covered := self.slices.covered.on(name).clipped(start, end)):
                    start = int(covered.starts[0])
                yield from in_batches(
                    cram.content_over(self.scratch, name, start, end, ahead, decode), file.get_tid(name), end
                )

    def parts(self, contig: str, windows: Ints) -> Bytes:
        """BAM records of the reads cut down to each window, and moved. A window is a start, an end and a shift; they
        are sorted, and close enough to be read at once.

        An end that lies inside keeps its clips. A cut within a deletion keeps the base beyond it, aligned just outside,
        so that every read has a base at each end. A read that has clips is hard-clipped at its cuts, by which the parts
        of a split read are put in order. Of the tags only RG is kept.
        """
        start, end = int(windows[0, 0]), int(windows[:, 1].max())
        records = self._lone_records(self.names[contig], start, end) if contig in self.names and end > start else b""
        with self._reading(contig, start):
            return _crop.crop(records, windows)

    def _lone_records(self, name: str, start: int, end: int) -> memoryview:
        """As `records`, for a span whose neighbours are not wanted. A CRAM is not decoded ahead, nor its index loaded
        anew; in return each read passes through Python."""
        if not self.cram_fasta or not self.slices:
            return self.records(name, start, end)
        if not self.slices.reach(name, start, end):
            return memoryview(b"")
        with self._reading(name, start):
            reads = kept_open(_open_without_tags, self.file, self.cram_fasta).fetch(name, max(start, 0), end)
            return memoryview(encoded(reads, self.scratch))

    def header_text(self) -> str:
        with self._reading("", 0) as file:
            return str(file.header)

    def extract_unplaced(self, target: Path) -> int:
        """Write the reads that have no position to a BAM, and return their number."""
        with self._reading("*", 0):
            pysam.view("-u", "--no-PG", *self._decoding, "-o", str(target), str(self.file), "*", catch_stdout=False)
            return int(str(pysam.view("-c", str(target))))

    def count(self) -> int:
        with self._reading("*", 0):
            return int(str(pysam.view("-c", *self._decoding, str(self.file))))

    @property
    def _decoding(self) -> list[str]:
        return ["-T", str(self.cram_fasta)] if self.cram_fasta else []

    def _cram_content(self, regions: Sequence[Region], with_tags: bool) -> Iterator[bytearray]:
        options = ["-u", "--no-PG", *self._decoding]
        for option in () if with_tags else _WITHOUT_TAGS:
            options += ["--input-fmt-option", option]
        with NamedTemporaryFile(dir=self.scratch) as extract, NamedTemporaryFile("w", dir=self.scratch) as bed:
            name, start, end = regions[0]
            wanted = [str(self.file), f"{{{name}}}:{start + 1}-{end}"]
            if len(regions) > 1:  # so that a slice of many contigs is decoded once
                print(*("\t".join(map(str, region)) for region in regions), sep="\n", file=bed, flush=True)
                wanted = ["-M", "-L", bed.name, str(self.file)]
            pysam.view(*options, "-o", extract.name, *wanted, catch_stdout=False)
            yield from record_bytes(Path(extract.name))
