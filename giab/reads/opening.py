"""What opening a file of reads takes: its read groups, its names for the contigs, and an index that fits it."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

import pysam
from pysam.utils import SamtoolsError

from giab.errors import InputError, lack_of_space
from giab.files import bgzf
from giab.genome.reference import Reference

log = logging.getLogger("giab")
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


def open_reads(file: Path, fasta: Path | None = None) -> pysam.AlignmentFile:
    return pysam.AlignmentFile(str(file), reference_filename=str(fasta) if fasta else None, check_sq=False)


def contigs_with_reads(bam: Path) -> frozenset[str]:
    with open_reads(bam) as file:
        return frozenset(counts.contig for counts in file.get_index_statistics() if counts.total)


def _platform(name: str) -> str:
    """The SAM specification's name for it."""
    name = name.upper()
    return _PLATFORM_ALIASES.get(name, name)


def read_groups(header: str) -> tuple[ReadGroup, ...]:
    """At least one: reads with no group are taken as one group of no sample."""
    lines = (line.split("\t")[1:] for line in header.splitlines() if line.startswith("@RG\t"))
    tags = ({field[:2]: field[3:] for field in fields} for fields in lines)
    groups = tuple(
        ReadGroup(tag.get("ID", ""), tag.get("SM"), _platform(tag.get("PL", "")), tag.get("LB")) for tag in tags
    )
    return groups or (ReadGroup("", None, "", None),)


def match_contigs(lengths: dict[str, int], reference: Reference, path: Path) -> dict[str, str]:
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


def fasta_named_as(names: dict[str, str], reference: Reference, scratch: Path) -> Path:
    """htslib finds a CRAM's sequences by name, so it gets the same FASTA under an index with the CRAM's names."""
    if all(ours == theirs for ours, theirs in names.items()):
        return reference.fasta
    fasta = scratch / "renamed.fa"
    fasta.symlink_to(reference.fasta)
    Path(f"{fasta}.gzi").symlink_to(f"{reference.fasta}.gzi")
    rows = (line.split("\t", 1) for line in Path(f"{reference.fasta}.fai").read_text().splitlines())
    Path(f"{fasta}.fai").write_text("".join(f"{names.get(name, name)}\t{rest}\n" for name, rest in rows))
    return fasta


def index_fits(path: Path) -> bool:
    """An index of an earlier file would hide reads. Copying resets file times, so it is judged by whether it leads to
    the first read and knows where the placed reads end."""
    try:
        # A failed seek spoils the handle, so the caller's is not used.
        with open_reads(path) as file:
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


def indexed_copy(path: Path, fasta: Path | None, scratch: Path) -> Path:
    link = scratch / "reads"
    link.symlink_to(path.absolute())
    verbosity = pysam.set_verbosity(0)  # unsorted reads are no error here
    try:
        log.info("%s has no index that fits it; making a temporary one, which takes a pass over all its reads", path)
        pysam.index("-c", str(link))
        with open_reads(link) as file:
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
