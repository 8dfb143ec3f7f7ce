"""The reference genome: any FASTA, indexed or not, read a stretch at a time; and the names of its contigs."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pysam

from giab.columns.arrays import Array, Bytes
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike, listing
from giab.files.handles import SentOnce, kept_open
from giab.files.inputs import existing_file
from giab.files.text import copy_plain, is_plain, read_head
from giab.genome import _fasta
from giab.genome.fasta_index import has_current_index, index_of
from giab.genome.scaffolds import Scaffolds, joined_scaffolds

_BASES_AT_ONCE = 1 << 18  # so that the text is still in the processor's cache when it is unwrapped
_NO_FASTA = Path(os.devnull)


def canonical(name: str) -> str:
    bare = name.upper().removeprefix("CHR")
    return "MT" if bare == "M" else bare


class Contigs(SentOnce):
    """A reference's contigs, in its order, and the way to them from another file's names."""

    def __init__(
        self, lengths: Mapping[str, int], source: Path, guessed: Iterable[str] = (), scratch: Path | None = None
    ) -> None:
        self.scratch = scratch
        self.lengths = dict(lengths)
        self.source = source
        self._guessed = set(guessed)  # contigs whose length is only an upper bound
        self._aliases: dict[str, str | None] = {}
        for name in self.lengths:
            key = canonical(name)
            self._aliases[key] = None if key in self._aliases else name

    def find(self, name: str) -> str | None:
        """The reference's name for `name`; None if it has no such contig, or several that could be meant."""
        return name if name in self.lengths else self._aliases.get(canonical(name))

    @cached_property
    def joined(self) -> dict[str, int]:
        """The lengths, with each run of small contigs as one `Scaffolds`. Those that may be haploid stay apart."""
        names = joined_scaffolds(self.lengths, [self.find(name) for name in ("X", "Y", "MT")])
        return {name: self.length_of(name) for name in names}

    @cached_property
    def homes(self) -> dict[str, tuple[Scaffolds, int]]:
        """For each contig that is joined to others: its run, and where it begins there."""
        runs = (run for run in self.joined if isinstance(run, Scaffolds))
        return {name: (run, start) for run in runs for name, start in zip(run.names, run.starts.tolist(), strict=True)}

    def length_of(self, contig: str) -> int:
        return int(contig.ends[-1]) if isinstance(contig, Scaffolds) else self.lengths[contig]

    def with_those_of(self, other: Contigs) -> Contigs:
        """For two files that have no reference. They must have a contig in common."""
        self.require_any(other.lengths if self.lengths else (), other.source)
        lengths, guessed = dict(self.lengths), set(self._guessed)
        for name, length in other.lengths.items():
            ours = self.find(name) or name
            if ours not in lengths or ours in guessed:
                lengths[ours] = max(length, lengths.get(ours, 0))
                guessed.add(ours)
        return Contigs(lengths, self.source, guessed)

    def require_any(self, names: Iterable[str], path: Path) -> None:
        """Refuse a file that names contigs, none of them ours."""
        names = list(names)
        if names and not any(self.find(name) for name in names):
            raise InputError(
                f"{path}: none of its contigs ({listing(names, 3)}) is in {self.source} "
                f"({listing(list(self.lengths), 3)}); give the reference that it was made with"
            )

    def check_length(self, name: str, length: int, path: Path) -> None:
        ours = self.find(name)
        if ours is not None and ours not in self._guessed and self.lengths[ours] != length:
            raise InputError(
                f"{path}: contig {name} has {length} bases, but {self.lengths[ours]} in {self.source}; "
                "give the reference build that it was made with"
            )


BASES = np.frombuffer(b"ACGT", np.uint8)
UNKNOWN_BASE = 4
BASE_CODES = np.full(256, UNKNOWN_BASE, np.uint8)
BASE_CODES[BASES] = range(4)
N = ord("N")
_COMPLEMENTS = np.frombuffer(bytes.maketrans(b"ACGT", b"TGCA"), np.uint8)


def reverse_complement(bases: Bytes) -> Bytes:
    return _COMPLEMENTS[bases[::-1]]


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
        if inside.all():
            return self.bases.take(positions - self.start)
        found = np.full(positions.shape, N, np.uint8)
        found[inside] = self.bases[positions[inside] - self.start]
        return found

    def spans(self, starts: Array, ends: Array) -> Strings:
        return Strings.spans(self.bases, starts - self.start, ends - self.start)


class _CompressedFasta:
    def __init__(self, fasta: Path) -> None:
        self._file = pysam.FastaFile(str(fasta))

    def bases(self, contig: str, start: int, end: int) -> Bytes | None:
        try:
            text = self._file.fetch(contig, start, end).encode()
        except (OSError, ValueError):
            return None
        bases = np.empty(end - start, np.uint8)
        return bases if _fasta.unwrap(text, bases, end - start, end - start, 0) else None


class _PlainFasta:
    """Read straight from its index's offsets, which is six times as fast as through pysam's strings."""

    def __init__(self, fasta: Path) -> None:
        rows = (line.split("\t") for line in index_of(fasta).read_text().splitlines())
        self._file = fasta.open("rb", buffering=0)
        weakref.finalize(self, self._file.close)
        self._layouts = {row[0]: tuple(map(int, row[2:5])) for row in rows}

    def bases(self, contig: str, start: int, end: int) -> Bytes | None:
        offset, line_bases, line_bytes = self._layouts[contig]
        bases = np.empty(end - start, np.uint8)
        for begin in range(start, end, _BASES_AT_ONCE):
            stop = min(begin + _BASES_AT_ONCE, end)
            first, last = (offset + at // line_bases * line_bytes + at % line_bases for at in (begin, stop))
            text, out = os.pread(self._file.fileno(), last - first, first), bases[begin - start : stop - start]
            if not _fasta.unwrap(text, out, line_bases - begin % line_bases, line_bases, line_bytes - line_bases):
                return None
        return bases


def _open_fasta(fasta: Path) -> _CompressedFasta | _PlainFasta:
    return _CompressedFasta(fasta) if read_head(fasta)[1] else _PlainFasta(fasta)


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
        elif has_current_index(path, compressed):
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
        return cls(path, fasta, Contigs(lengths, path, scratch=scratch))

    @classmethod
    def blank(cls, contigs: Contigs) -> Reference:
        """For work that needs only the contigs. It gives no bases."""
        return cls(contigs.source, _NO_FASTA, contigs)

    @property
    def is_blank(self) -> bool:
        return self.fasta == _NO_FASTA

    def fetch(self, contig: str, start: int, end: int) -> Stretch:
        """The part of [start, end) that lies on the contig."""
        end = start if self.is_blank else end
        length = self.contigs.length_of(contig)
        start, end = min(max(start, 0), length), min(max(end, 0), length)
        if end <= start:
            return Stretch(contig, start, np.zeros(0, np.uint8))
        file = kept_open(_open_fasta, self.fasta)
        if not isinstance(contig, Scaffolds):
            return Stretch(contig, start, self._bases(file, contig, start, end))
        bases = np.full(end - start, N, np.uint8)
        for name, origin, first, last in contig.within(start, end):
            bases[origin + first - start : origin + last - start] = self._bases(file, name, first, last)
        return Stretch(contig, start, bases)

    def _bases(self, file: _CompressedFasta | _PlainFasta, contig: str, start: int, end: int) -> Bytes:
        if (bases := file.bases(contig, start, end)) is None:
            raise InputError(
                f"{self.path}: cannot read {contig}:{start + 1}-{end}; it is truncated or its .fai is stale"
            )
        return bases
