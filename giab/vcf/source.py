"""A VCF or BCF as chunks of whole lines that workers read independently, and one parallel pass over them."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import BinaryIO, TypeVar

from giab.errors import InputError, PathLike
from giab.files import bgzf
from giab.files.inputs import existing_file
from giab.files.text import LONGEST_LINE, copy_plain, is_plain, line_too_long, read_head
from giab.parallel.workers import Workers
from giab.vcf.header import Header
from giab.vcf.lines import RecordError, VcfLines

CHUNK_BYTES = 8 << 20
_USUAL_HEADER_BYTES = 1 << 18
_BCF = b"BCF\x02"


@dataclass(frozen=True)
class Chunk:
    """The lines that begin within `size` bytes of content after `offset`, or right at their end."""

    file: Path
    compressed: bool
    offset: int
    size: int
    named: Path  # as the user gave it

    def _pieces(self, file: BinaryIO) -> Iterator[bytes | bytearray]:
        if self.compressed:
            return bgzf.inflate_from(file, self.offset)
        file.seek(self.offset)
        return iter(partial(file.read, 1 << 16), b"")

    def read(self) -> memoryview:
        pieces = []
        length = 0
        line_start = -1 if self.offset else 0
        with self.file.open("rb") as file:
            for piece in self._pieces(file):
                last = piece.find(b"\n", max(0, self.size - length))
                pieces.append(piece if last < 0 else piece[: last + 1])
                if last >= 0:
                    break
                if (newline := piece.rfind(b"\n")) >= 0:
                    line_start = length + newline + 1
                length += len(piece)
                if line_start < 0 and length > self.size:  # all of it is within an earlier chunk's line
                    break
                if length - max(line_start, 0) > LONGEST_LINE:
                    raise line_too_long(self.named)
        text = b"".join(pieces)
        return memoryview(text)[(text.find(b"\n") + 1 or len(text)) if self.offset else 0 :]


@dataclass(frozen=True)
class VcfSource:
    header: Header
    chunks: list[Chunk]

    @property
    def path(self) -> Path:
        return self.header.path

    @classmethod
    def open(cls, path: PathLike, scratch: Path, chunk_bytes: int = CHUNK_BYTES) -> VcfSource:
        """Plain and BGZF text is read in place. Anything else is first copied to scratch as plain text."""
        path = existing_file(path)
        file = path.absolute()  # a worker may be in another folder
        head, compressed = read_head(path) if path.is_file() else (b"", False)
        if not head or not is_plain(head):
            file = copy_plain(path, Path(mkdtemp(dir=scratch)) / "plain")
            head, compressed = read_head(file)
        if head.startswith(_BCF):
            file = _bcf_to_text(file, Path(mkdtemp(dir=scratch)) / "text", path)
            compressed = False
        size = file.stat().st_size
        if compressed:
            chunks = _bgzf_chunks(file, chunk_bytes, path)
        else:
            chunks = [Chunk(file, False, start, chunk_bytes, path) for start in range(0, size, chunk_bytes)]
        return cls(Header.parse(_leading_lines(chunks), path), chunks)


def _leading_lines(chunks: list[Chunk]) -> Iterator[bytes]:
    """All the lines; but a header is usually short, so the start of the first chunk is read alone first."""
    head = replace(chunks[0], size=min(chunks[0].size, _USUAL_HEADER_BYTES)).read() if chunks else b""
    yield from io.BytesIO(head)
    for number, chunk in enumerate(chunks):
        yield from io.BytesIO(chunk.read()[0 if number else len(head) :])


def _bgzf_chunks(file: Path, chunk_bytes: int, named: Path) -> list[Chunk]:
    chunks = []
    start = 0
    size = 0
    for offset, content in bgzf.block_sizes(file):
        if size >= chunk_bytes:
            chunks.append(Chunk(file, True, start, size, named))
            start = offset
            size = 0
        size += content
    return [*chunks, Chunk(file, True, start, size, named)]


def _bcf_to_text(file: Path, target: Path, path: Path) -> Path:
    import pysam

    try:
        with target.open("w", encoding="utf-8") as text, pysam.VariantFile(str(file)) as reader:
            text.write(str(reader.header))
            text.writelines(map(str, reader))
    except (OSError, ValueError, NotImplementedError) as error:
        # A damaged file fails to close too, and pysam then reports whatever error number was set last.
        if isinstance(error, OSError) and error.errno and "Closing failed" not in str(error):
            raise
        raise InputError(f"{path}: the BCF is damaged ({error}); write it again") from None
    return target


R = TypeVar("R")


def _apply(function: Callable[[VcfLines], R], header: Header, sample: int | None, chunk: Chunk) -> tuple[R, int]:
    lines, count = VcfLines.split(chunk.read(), header, sample)
    return function(lines), count


def scan(source: VcfSource, sample: int | None, function: Callable[[VcfLines], R], workers: Workers) -> Iterator[R]:
    """`function` of each chunk, in the file's order."""
    lines_before = 0
    task = partial(_apply, function, Header(source.path, (), source.header.samples), sample)
    try:
        for result, count in workers.map(task, source.chunks, f"Reading {source.path.name}"):
            yield result
            lines_before += count
    except RecordError as error:
        raise InputError(f"{source.path}, line {lines_before + error.line} {error.message}") from None
