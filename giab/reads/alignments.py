"""A BAM, CRAM or SAM file, opened so that any region of it can be read as a `ReadBlock`."""

from __future__ import annotations

import logging
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path
from tempfile import NamedTemporaryFile, mkdtemp
from typing import Any

import numpy as np
import pysam
from pysam.utils import SamtoolsError

from giab.columns.arrays import Bytes, Ints
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike, lack_of_space
from giab.files import bgzf
from giab.files.handles import SentOnce, kept_open
from giab.files.inputs import existing_file
from giab.genome.reference import Reference
from giab.genome.scaffolds import Scaffolds, place_name
from giab.reads import _bam, _crop, cram
from giab.reads.block import NO_GROUPS, DeclaredGroups, ReadBlock

log = logging.getLogger("giab")
_WITHOUT_TAGS = ("decode_md=0", "required_fields=0x16FF")  # but for RG
_SMALL_SPAN = 4000  # bases; less than any tile
_INDEX_BIN, _READ_AHEAD, _BATCH_BYTES = 1 << 14, 1 << 17, 1 << 23
_Span = tuple[str, int, int, int]  # as `Scaffolds.within` gives them
_Region = tuple[str, int, int]  # under the file's name for the contig
_PLATFORM_ALIASES = {
    "454": "LS454",
    "ROCHE": "LS454",
    "SLX": "ILLUMINA",
    "SOLEXA": "ILLUMINA",
    "ABI_SOLID": "SOLID",
    "CG": "COMPLETE",
}


@dataclass(frozen=True)
class ReadGroup:
    name: str
    sample: str | None
    platform: str
    library: str | None


def _open(file: Path, fasta: Path | None = None) -> pysam.AlignmentFile:
    return pysam.AlignmentFile(str(file), reference_filename=str(fasta) if fasta else None, check_sq=False)


def _open_without_tags(file: Path, fasta: Path) -> pysam.AlignmentFile:
    options: Any = [option.encode() for option in _WITHOUT_TAGS]  # pysam 0.23 takes only bytes
    return pysam.AlignmentFile(str(file), reference_filename=str(fasta), check_sq=False, format_options=options)


def _contigs_with_reads(bam: Path) -> frozenset[str]:
    with _open(bam) as file:
        return frozenset(counts.contig for counts in file.get_index_statistics() if counts.total)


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
            with _open(path) as file:
                lengths = dict(zip(file.references, file.lengths, strict=True))
                groups = _read_groups(str(file.header))
                is_cram = file.is_cram
                indexed = file.has_index()
                indexed = indexed and (cram.index_fits(path) if is_cram else _index_fits(path))
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: not a whole BAM, CRAM or SAM file ({error}); copy it again") from None
        if is_cram:
            cram.check_complete(path)
        names = _match_contigs(lengths, reference, path)
        fasta = _fasta_named_as(names, reference, scratch) if is_cram else None
        usable = path.absolute() if indexed else _indexed_copy(path, fasta, scratch)
        return cls(
            path,
            usable,
            fasta,
            names,
            lengths,
            groups,
            scratch,
            cram.Slices.of(usable, list(lengths)) if is_cram else None,
            frozenset() if is_cram else _contigs_with_reads(usable),
        )

    @contextmanager
    def _reading(self, contig: str, start: int) -> Iterator[pysam.AlignmentFile]:
        try:
            with cram.given_reference_only() if self.cram_fasta else nullcontext():
                yield kept_open(_open, self.file, self.cram_fasta)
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
                content = self._cram_content(regions, False) if file.is_cram else self._bam_content(file, regions)
                for records in _batches(content, last, own[-1][3], last - first):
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
                yield from _batches(self._bam_content(file, [(name, start, end)]), file.get_tid(name), end)
            elif not self.slices or self.slices.reach(name, start, end):

                def decode(first: int, last: int) -> Iterator[bytearray]:
                    return self._cram_content([(name, first, last)], with_tags)

                ahead = self.slices.usual_span if self.slices and not with_tags else 0  # what is kept has no tags
                if self.slices and len(covered := self.slices.covered.on(name).clipped(start, end)):
                    start = int(covered.starts[0])
                yield from _batches(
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

    def _cram_content(self, regions: Sequence[_Region], with_tags: bool) -> Iterator[bytearray]:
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

    def _bam_content(self, file: pysam.AlignmentFile, regions: Sequence[_Region]) -> Iterator[bytearray]:
        """From the first record that may overlap, to the end of the file."""
        for name, start, end in regions:
            if (first := next(file.fetch(name, index_bin_start(start), end), None)) is not None:
                following = file.tell()
                if first.reference_end is None or first.reference_end > start:
                    # htslib tells only where a record ends. One that began in an earlier block is written out.
                    yield _record_ending_at(self.file, following, first) or encoded([first], self.scratch)
                yield from _content_from(self.file, following)
                return


def index_bin_start(position: int) -> int:
    """From here htslib finds a read at once. From further on it passes over reads, three times as slowly as we do."""
    return max(position, 0) // _INDEX_BIN * _INDEX_BIN


def encoded(reads: Iterable[pysam.AlignedSegment], scratch: Path) -> bytearray:
    """Their BAM records."""
    reads = iter(reads)
    if (first := next(reads, None)) is None:
        return bytearray()
    with NamedTemporaryFile(dir=scratch) as extract:
        with pysam.AlignmentFile(extract.name, "wbu", header=first.header) as copy:
            for read in chain([first], reads):
                copy.write(read)
        return bytearray().join(record_bytes(Path(extract.name)))


def _content_from(bam: Path, virtual_offset: int) -> Iterator[bytearray]:
    with bam.open("rb", buffering=_READ_AHEAD) as file:
        blocks = bgzf.inflate_from(file, virtual_offset >> 16)
        yield from chain([next(blocks, bytearray())[virtual_offset & 0xFFFF :]], blocks)


def _record_ending_at(bam: Path, virtual_offset: int, read: pysam.AlignedSegment) -> bytearray | None:
    """The read's record, if all of it is in one block: it begins with its own size, and then its contig and start."""
    with bam.open("rb") as file:
        content = next(bgzf.inflate_from(file, virtual_offset >> 16), bytearray())[: virtual_offset & 0xFFFF]
    place = content.rfind(struct.pack("<ii", read.reference_id, read.reference_start))
    is_whole = place >= 4 and struct.unpack_from("<i", content, place - 4)[0] == len(content) - place
    return content[place - 4 :] if is_whole else None


def record_bytes(bam: Path) -> Iterator[bytearray]:
    """All that follows the header, in pieces."""
    with _open(bam) as file:
        return _content_from(bam, file.tell())


def _batches(content: Iterable[bytearray], contig: int, end: int, earlier: int = 0) -> Iterator[memoryview]:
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


def _platform(name: str) -> str:
    """The SAM specification's name for it."""
    name = name.upper()
    return _PLATFORM_ALIASES.get(name, name)


def _read_groups(header: str) -> tuple[ReadGroup, ...]:
    """At least one: reads with no group are taken as one group of no sample."""
    lines = (line.split("\t")[1:] for line in header.splitlines() if line.startswith("@RG\t"))
    tags = ({field[:2]: field[3:] for field in fields} for fields in lines)
    groups = tuple(
        ReadGroup(tag.get("ID", ""), tag.get("SM"), _platform(tag.get("PL", "")), tag.get("LB")) for tag in tags
    )
    return groups or (ReadGroup("", None, "", None),)


def _match_contigs(lengths: dict[str, int], reference: Reference, path: Path) -> dict[str, str]:
    if not lengths:
        raise InputError(f"{path}: the header names no contigs, so the reads are not aligned; align them first")
    contigs = reference.contigs
    names = {}
    contigs.require_any(lengths, path)
    for name, length in lengths.items():
        ours = contigs.find(name)
        if ours is None or (ours != name and ours in lengths):
            continue
        if {length, contigs.lengths[ours]} == {16569, 16571}:
            log.warning("%s: %s is not used: hg19 and GRCh37 have different mitochondrial sequences", path, name)
            continue
        contigs.check_length(name, length, path)
        names[ours] = name
    return names


def _fasta_named_as(names: dict[str, str], reference: Reference, scratch: Path) -> Path:
    """htslib finds a CRAM's sequences by name, so it gets the same FASTA under an index with the CRAM's names."""
    if all(ours == theirs for ours, theirs in names.items()):
        return reference.fasta
    fasta = scratch / "renamed.fa"
    fasta.symlink_to(reference.fasta)
    Path(f"{fasta}.gzi").symlink_to(f"{reference.fasta}.gzi")
    rows = (line.split("\t", 1) for line in Path(f"{reference.fasta}.fai").read_text().splitlines())
    Path(f"{fasta}.fai").write_text("".join(f"{names.get(name, name)}\t{rest}\n" for name, rest in rows))
    return fasta


def _index_fits(path: Path) -> bool:
    """An index of an earlier file would hide reads. Copying resets file times, so it is judged by whether it leads to
    the first read and knows where the placed reads end."""
    try:
        # A failed seek spoils the handle, so the caller's is not used.
        with _open(path) as file:
            first = next(file.fetch(until_eof=True), None)
            if first is None or first.reference_id < 0:
                return not any(contig.total for contig in file.get_index_statistics())
            if next(file.fetch(tid=first.reference_id), None) != first:
                return False
            unplaced = next(file.fetch("*"), None)
            if unplaced is None:
                return 0 <= path.stat().st_size - (file.tell() >> 16) <= 2 * len(bgzf.END_MARKER)
            return unplaced.reference_id < 0
    except (OSError, ValueError):
        return False


def _indexed_copy(path: Path, fasta: Path | None, scratch: Path) -> Path:
    link = scratch / "reads"
    link.symlink_to(path.absolute())
    verbosity = pysam.set_verbosity(0)  # unsorted reads are no error here
    try:
        log.info("%s has no index that fits it; making a temporary one, which takes a pass over all its reads", path)
        pysam.index("-c", str(link))
        with _open(link) as file:
            # Indexing proves the order of a BAM, but not of the reads within a CRAM's containers.
            if file.is_bam or (file.is_cram and "SO:coordinate" in str(file.header)):
                return link
    except SamtoolsError:
        pass
    finally:
        pysam.set_verbosity(verbosity)
    log.info("%s is not a BAM or CRAM sorted by position; sorting a temporary copy", path)
    copy = scratch / "sorted.bam"
    try:
        decoding = ["--reference", str(fasta)] if fasta else []
        pysam.sort(
            *decoding,
            "--no-PG",
            "-l",
            "1",
            "-T",
            str(scratch / "part"),
            "--write-index",
            "-o",
            str(copy),
            str(path.absolute()),
        )
    except SamtoolsError as error:
        if full := lack_of_space(error):
            raise full from error
        cause = str(error.value).strip().splitlines()[-1].rpartition("stderr=")[2][-120:]
        raise InputError(f"{path}: cannot be sorted ({cause}); check it with samtools view") from None
    return copy
