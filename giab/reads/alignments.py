"""A BAM, CRAM or SAM file, opened so that any region of it can be read as a `ReadBlock`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile, mkdtemp

import pysam
from pysam.utils import SamtoolsError

from giab import bgzf
from giab.errors import InputError, PathLike, existing_file
from giab.handles import kept_open
from giab.reads import _bam
from giab.reads.block import ReadBlock
from giab.reference import Reference
from giab.strings import Strings

log = logging.getLogger("giab")


@dataclass(frozen=True)
class ReadGroup:
    name: str
    sample: str | None
    platform: str


def _open(file: Path, fasta: Path | None = None) -> pysam.AlignmentFile:
    # With no search path set, htslib would download any sequence that a CRAM's reference lacks.
    os.environ["REF_PATH"] = os.environ["REF_CACHE"] = os.devnull
    return pysam.AlignmentFile(str(file), reference_filename=str(fasta) if fasta else None, check_sq=False)


@dataclass(frozen=True, eq=False)
class Alignments:
    """`path` is the user's file. `file` is indexed, and is a link or a sorted copy in scratch if need be."""

    path: Path
    file: Path
    cram_fasta: Path | None
    names: dict[str, str]  # the reference's contig names to this file's
    groups: tuple[ReadGroup, ...]
    scratch: Path

    @classmethod
    def open(cls, path: PathLike, reference: Reference, scratch: Path) -> Alignments:
        path, scratch = existing_file(path), Path(mkdtemp(dir=scratch))
        if not path.is_file():
            raise InputError(f"{path}: reads are read by region, so a pipe will not do; save them to a file")
        try:
            with _open(path) as file:
                lengths = dict(zip(file.references, file.lengths, strict=True))
                groups = _read_groups(str(file.header))
                is_cram, indexed = file.is_cram, file.has_index()
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: not a whole BAM, CRAM or SAM file ({error}); copy it again") from None
        if is_cram:
            _check_cram_complete(path)
        names = _match_contigs(lengths, reference, path)
        fasta = _fasta_named_as(names, reference, scratch) if is_cram else None
        usable = path.absolute() if indexed else _indexed_copy(path, fasta, scratch)
        return cls(path, usable, fasta, names, groups, scratch)

    @contextmanager
    def _reading(self, contig: str, start: int) -> Iterator[pysam.AlignmentFile]:
        try:
            yield kept_open(_open, self.file, self.cram_fasta)
        except InputError:
            raise
        except (OSError, ValueError, SamtoolsError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            cause = "it was made with another reference" if self.cram_fasta else "its index is stale"
            raise InputError(
                f"{self.path}: cannot decode the reads after {contig}:{start + 1}; the file is damaged or {cause}"
            ) from error

    def next_read_start(self, contig: str, position: int) -> int | None:
        """The first position from `position` on that has a read, if any."""
        if contig not in self.names:
            return None
        with self._reading(contig, position) as file:
            read = next(file.fetch(self.names[contig], position), None)
        return None if read is None else max(position, read.reference_start)

    def read(self, contig: str, start: int, end: int) -> ReadBlock:
        """The usable reads that overlap [start, end)."""
        if contig not in self.names or end <= start:
            return ReadBlock.decode(b"")
        with self._reading(contig, start) as file, NamedTemporaryFile(dir=self.scratch) as extract:
            first = next(file.fetch(self.names[contig], start, end), None)
            if first is None:
                return ReadBlock.decode(b"")
            if file.is_cram:
                region = f"{{{self.names[contig]}}}:{start + 1}-{end}"
                arguments = ["-u", "--no-PG", "--input-fmt-option", "decode_md=0", "-T", str(self.cram_fasta)]
                pysam.view(*arguments, "-o", extract.name, str(self.file), region, catch_stdout=False)
                records = _records_of(Path(extract.name))
            else:
                # htslib tells only where a record ends, so the first one is written out again to get its bytes.
                with pysam.AlignmentFile(extract.name, "wbu", header=file.header) as copy:
                    copy.write(first)
                records = _records_of(Path(extract.name))
                _append_records(records, self.file, file.tell(), first.reference_id, end)
            return ReadBlock.decode(
                memoryview(records), start, Strings.of(group.name for group in self.groups).hashes()
            )


def _content_from(bam: Path, virtual_offset: int) -> Iterator[bytearray]:
    with bam.open("rb") as file:
        blocks = bgzf.inflate_from(file, virtual_offset >> 16)
        yield from chain([next(blocks, bytearray())[virtual_offset & 0xFFFF :]], blocks)


def _records_of(bam: Path) -> bytearray:
    with _open(bam) as file:
        return bytearray().join(_content_from(bam, file.tell()))


def _append_records(records: bytearray, bam: Path, virtual_offset: int, contig: int, end: int) -> None:
    offset = len(records)
    for block in _content_from(bam, virtual_offset):
        records += block
        offset, finished = _bam.advance(records, offset, contig, end)
        if finished:
            del records[offset:]
            return


def _read_groups(header: str) -> tuple[ReadGroup, ...]:
    """At least one: reads with no group are taken as one group of no sample."""
    lines = (line.split("\t")[1:] for line in header.splitlines() if line.startswith("@RG\t"))
    tags = ({field[:2]: field[3:] for field in fields} for fields in lines)
    groups = tuple(ReadGroup(tag.get("ID", ""), tag.get("SM"), tag.get("PL", "").upper()) for tag in tags)
    return groups or (ReadGroup("", None, ""),)


def _check_cram_complete(path: Path) -> None:
    """CRAM 2.1 and later end in a container whose start position spells EOF."""
    with path.open("rb") as file:
        version = tuple(file.read(6)[4:])
        file.seek(max(0, path.stat().st_size - 38))
        if version >= (2, 1) and b"\xe0EOF" not in file.read():
            raise InputError(f"{path}: the file is truncated (no CRAM end marker); copy it again")


def _match_contigs(lengths: dict[str, int], reference: Reference, path: Path) -> dict[str, str]:
    if not lengths:
        raise InputError(f"{path}: the header names no contigs, so the reads are not aligned; align them first")
    contigs, names = reference.contigs, {}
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


def _indexed_copy(path: Path, fasta: Path | None, scratch: Path) -> Path:
    link = scratch / "reads"
    link.symlink_to(path.absolute())
    try:
        log.info("%s has no index; making a temporary one", path)
        pysam.index("-c", str(link))
        with _open(link) as file:
            # Indexing proves the order of a BAM, but not of the reads within a CRAM's containers.
            if file.is_bam or (file.is_cram and "SO:coordinate" in str(file.header)):
                return link
    except SamtoolsError:
        pass
    log.info("%s is not a BAM or CRAM sorted by position; sorting a temporary copy", path)
    copy = scratch / "sorted.bam"
    try:
        decoding = ["--reference", str(fasta)] if fasta else []
        pysam.sort(
            *decoding, "-l", "1", "-T", str(scratch / "part"), "--write-index", "-o", str(copy), str(path.absolute())
        )
    except SamtoolsError as error:
        cause = str(error.value).strip().splitlines()[-1][-120:]
        raise InputError(f"{path}: cannot be sorted ({cause}); check it with samtools view") from None
    return copy
