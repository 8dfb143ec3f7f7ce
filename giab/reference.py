"""The reference genome: any FASTA, indexed or not, read a stretch at a time."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pysam

from giab.arrays import Array, Bytes
from giab.contigs import Contigs
from giab.errors import InputError, PathLike, existing_file
from giab.handles import kept_open
from giab.strings import Strings
from giab.text import copy_plain, is_plain, read_head

BASES = np.frombuffer(b"ACGT", np.uint8)
UNKNOWN_BASE = 4
BASE_CODES = np.full(256, UNKNOWN_BASE, np.uint8)
BASE_CODES[BASES] = range(4)
N = ord("N")


@dataclass(frozen=True, eq=False)
class Stretch:
    """Upper-case bases of a contig from `start` (0-based) on. Ambiguity codes read as N."""

    contig: str
    start: int
    bases: Bytes

    @property
    def end(self) -> int:
        return self.start + len(self.bases)

    def at(self, positions: Array) -> Bytes:
        """The base at each position; N outside the stretch."""
        inside = (positions >= self.start) & (positions < self.end)
        found = np.full(positions.shape, N, np.uint8)
        found[inside] = self.bases[positions[inside] - self.start]
        return found

    def spans(self, starts: Array, ends: Array) -> Strings:
        return Strings.spans(self.bases, starts - self.start, ends - self.start)


def _open_fasta(fasta: Path, index: Path) -> pysam.FastaFile:
    return pysam.FastaFile(str(fasta))


@dataclass(frozen=True, eq=False)
class Reference:
    """`path` is the user's file. `fasta` has its indexes beside it, and is a link or copy in scratch if need be."""

    path: Path
    fasta: Path
    contigs: Contigs

    @classmethod
    def open(cls, path: PathLike, scratch: Path) -> Reference:
        """Nothing is written beside the FASTA: reference folders are often read-only or shared."""
        path = existing_file(path)
        head, compressed = read_head(path) if path.is_file() else (b"", False)
        fasta = Path(mkdtemp(dir=scratch)) / "reference.fa"
        if not head or not is_plain(head):
            copy_plain(path, fasta)
        elif _has_current_index(path, compressed):
            fasta = path.absolute()
        else:
            fasta.symlink_to(path.absolute())
        try:
            with pysam.FastaFile(str(fasta)) as file:
                lengths = dict(zip(file.references, file.lengths, strict=True))
        except (OSError, ValueError):
            lengths = {}
        if not lengths:
            raise InputError(f"{path}: not a FASTA file with lines of even length; rewrite it, or give the reference")
        return cls(path, fasta, Contigs(lengths, path))

    def fetch(self, contig: str, start: int, end: int) -> Stretch:
        """The part of [start, end) that lies on the contig."""
        length = self.contigs.lengths[contig]
        start, end = min(max(start, 0), length), min(max(end, 0), length)
        file = kept_open(_open_fasta, self.fasta, _index_of(self.fasta))
        try:
            raw = file.fetch(contig, start, max(start, end)).encode()
        except (OSError, ValueError):
            raw = b""
        if len(raw) < end - start or b"\n" in raw:
            raise InputError(
                f"{self.path}: cannot read {contig}:{start + 1}-{end}; it is truncated or its .fai is stale"
            )
        return Stretch(contig, start, np.frombuffer(raw.translate(_ACGT_OR_N), np.uint8))


_ACGT_OR_N = bytes(letter if letter in b"ACGT" else N for letter in bytes(range(256)).upper())


def _index_of(fasta: Path) -> Path:
    return Path(f"{fasta}.fai")


def _has_current_index(path: Path, compressed: bool) -> bool:
    """Copying resets file times, so a plain FASTA's index is judged by whether it accounts for the file's size."""
    if not _index_of(path).is_file():
        return False
    if compressed:
        return Path(f"{path}.gzi").is_file()
    try:
        length, offset, line_bases, line_bytes = map(int, _index_of(path).read_bytes().splitlines()[-1].split()[1:5])
        end = offset + length // line_bases * line_bytes + length % line_bases
    except (ValueError, IndexError, ZeroDivisionError):
        return False
    return abs(path.stat().st_size - end) <= 4
