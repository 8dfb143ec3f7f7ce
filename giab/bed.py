"""The rows of a BED, GFF or GTF file, a chunk at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from giab import _fields
from giab.arrays import Ints, as_int64
from giab.errors import InputError
from giab.strings import Strings, decode, tab_lines
from giab.table import Table
from giab.text import line_chunks

_GFF_ROW = re.compile(rb"^[^#\t\n][^\t\n]*\t(?!\d+\t)[^\t\n]*\t[^\t\n]*\t\d+\t\d+\t[^\t\n]*\t[-+.?]\t", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class BedRows(Table):
    contig: Strings
    start: Ints
    end: Ints
    label: Strings  # a BED's fourth column, or a GFF's feature type
    line: Ints


def read_rows(path: Path) -> Iterator[BedRows]:
    """Comments, track lines and rows of titles above the data are passed over."""
    chunks = line_chunks(path)
    first = next(chunks, b"")
    reader = _gff_rows if _GFF_ROW.search(first[: 1 << 16]) else _bed_rows
    return reader(chain([first], chunks), path)


def _bed_rows(chunks: Iterator[bytes], path: Path) -> Iterator[BedRows]:
    lines_before, in_data = 0, False
    for text in chunks:
        data = np.frombuffer(text.replace(b'"', b""), np.uint8)
        line_starts, line_ends, lines, count = _fields.split_lines(data)
        starts, ends = _fields.split_words(data, line_starts, line_ends, b"\t " if b"\t" in text else b" ,;", 4)
        contig, start, end, label = (Strings(data, starts[column], ends[column]) for column in range(4))
        rows = BedRows(contig, start.naturals(), end.naturals(), label, lines + lines_before)
        is_row = ~np.isin(contig.first_bytes(), [0, ord("#")]) & ~contig.equals(b"track") & ~contig.equals(b"browser")
        valid = (rows.start >= 0) & (rows.end >= rows.start)
        if not in_data and (is_row & valid).any():
            above, in_data = slice(np.argmax(is_row & valid)), True
            is_row[above] &= np.isin(start[above].first_bytes(), list(b"-0123456789"))
        if (is_row & ~valid).any():
            row = np.argmax(is_row & ~valid)
            found = " ".join(column.text(row)[:40] for column in (contig, start, end))
            raise InputError(
                f"{path}, line {rows.line[row]}: {found!r} is not a contig, a start and an end; "
                "BED needs whole numbers with 0 <= start <= end"
            )
        yield rows[is_row]
        lines_before += count


def _gff_features(chunks: Iterator[bytes], path: Path) -> Iterator[tuple[str, int, int, str, int]]:
    from pybedtools.cbedtools import MalformedBedLineError, create_interval_from_list

    for number, line in enumerate((line for chunk in chunks for line in chunk.splitlines()), 1):
        if line.startswith(b"##FASTA"):
            return
        if not line.strip() or line.startswith((b"#", b"track", b"browser")):
            continue
        try:
            feature = create_interval_from_list([*decode(line).split("\t")[:8], "."])
        except (MalformedBedLineError, IndexError, ValueError, OverflowError):
            feature = None
        if feature is None or feature.file_type != "gff":
            raise InputError(f"{path}, line {number}: not a GFF feature with 1 <= start <= end; correct the line")
        yield feature.chrom, feature.start, feature.end, feature.fields[2], number


def _gff_rows(chunks: Iterator[bytes], path: Path) -> Iterator[BedRows]:
    features = _gff_features(chunks, path)
    while batch := list(islice(features, 100_000)):
        contig, start, end, kind, line = zip(*batch, strict=True)
        yield BedRows(Strings.of(contig), as_int64(start), as_int64(end), Strings.of(kind), as_int64(line))


def bed_lines(contig: str, starts: Ints, ends: Ints, *columns: Strings) -> bytes:
    return tab_lines(contig.encode(), Strings.of_numbers(starts), Strings.of_numbers(ends), *columns).tobytes()
