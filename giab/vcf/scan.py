"""One parallel pass over every record of a VCF."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from giab.errors import InputError
from giab.execution import Workers
from giab.vcf.header import Header
from giab.vcf.lines import RecordError, VcfLines
from giab.vcf.source import Chunk, VcfSource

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
