"""Regions of a genome, and the BED, GFF and GTF files and `chr:start-end` strings that name them."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from giab.columns import _fields
from giab.columns.arrays import Ints, Table, as_int64, group_offsets
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, decode, tab_lines
from giab.errors import InputError, PathLike, existing_file, listing
from giab.files.text import line_chunks
from giab.genome.reference import Contigs

_GFF_ROW = re.compile(rb"^[^#\t\n][^\t\n]*\t(?!\d+\t)[^\t\n]*\t[^\t\n]*\t\d+\t\d+\t[^\t\n]*\t[-+.?]\t", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class BedRows(Table):
    contig: Strings
    start: Ints
    end: Ints
    label: Strings  # a BED's fourth column, or a GFF's feature type
    line: Ints


def read_bed(path: Path) -> Iterator[BedRows]:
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
            above = slice(np.argmax(is_row & valid))
            in_data = True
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


log = logging.getLogger("giab")


@dataclass(frozen=True, eq=False)
class Regions:
    """Intervals by contig, under the reference's names. A contig that is not listed has none."""

    by_contig: Mapping[str, Intervals]

    @classmethod
    def whole(cls, contigs: Contigs) -> Regions:
        return cls({name: Intervals.span(0, length) for name, length in contigs.lengths.items()})

    def on(self, contig: str) -> Intervals:
        return self.by_contig[contig] if contig in self.by_contig else Intervals.merged()

    def __and__(self, other: Regions) -> Regions:
        shared = (name for name in self.by_contig if name in other.by_contig)
        return Regions({name: self.on(name) & other.on(name) for name in shared})

    @property
    def size(self) -> int:
        return sum(intervals.size for intervals in self.by_contig.values())


class RegionsBuilder:
    """Collects the rows of a file, and remembers the contigs that the reference lacks."""

    def __init__(self, contigs: Contigs, path: Path) -> None:
        self._contigs, self._path = contigs, path
        self._parts: dict[str, list[Intervals]] = {}
        self.unknown: dict[str, None] = {}

    def add(self, rows: BedRows) -> None:
        names, codes = rows.contig.factorize()
        order = np.argsort(codes, kind="stable")
        for name, mine in zip(names, np.split(order, group_offsets(codes, len(names))[1:]), strict=False):
            if (contig := self._contigs.find(name)) is None:
                self.unknown[name] = None
                continue
            length = self._contigs.lengths[contig]
            if (beyond := mine[rows.start[mine] > length]).size:
                raise InputError(
                    f"{self._path}, line {rows.line[beyond[0]]}: {name}:{rows.start[beyond[0]]} is past the end of "
                    f"the contig ({length} bases in {self._contigs.source}); give files of one reference build"
                )
            part = Intervals.merged(rows.start[mine], np.minimum(rows.end[mine], length))
            self._parts.setdefault(contig, []).append(part)

    def regions(self) -> Regions:
        return Regions(
            {name: Intervals.union(self._parts[name]) for name in self._contigs.lengths if name in self._parts}
        )


def read_regions(path: PathLike, contigs: Contigs) -> Regions:
    """From a BED, GFF or GTF file."""
    path = existing_file(path)
    builder = RegionsBuilder(contigs, path)
    for rows in read_bed(path):
        builder.add(rows)
    regions = builder.regions()
    contigs.require_any([*regions.by_contig, *builder.unknown], path)
    if not regions.size and not builder.unknown:
        log.warning("%s holds no regions; if it should, write it again", path)
    if builder.unknown:
        log.warning(
            "%s: ignoring regions on contigs that the reference lacks: %s", path, listing(list(builder.unknown))
        )
    return regions


_RANGE = re.compile(r"(?P<contig>.+):(?P<first>\d[\d,]*)(?P<dash>-(?P<last>\d[\d,]*)?)?")
# A comma separates locations unless it groups the digits of a position.
_LOCATION = re.compile(r"[^,:]+(?::(?:[^,]|(?<=\d),(?=\d{3}(?:[-,]|$)))*)?")


def parse_locations(text: str, contigs: Contigs) -> Regions:
    """Comma-separated `contig`, `contig:position` or `contig:first-last`, 1-based and inclusive."""
    found: dict[str, Intervals] = {}
    for location in [part.strip() for part in _LOCATION.findall(text)] or [text]:
        match = None if contigs.find(location) else _RANGE.fullmatch(location)
        contig = contigs.find(match["contig"] if match else location)
        if contig is None:
            raise InputError(
                f"location {location!r}: no such contig in {contigs.source} "
                f"({listing(list(contigs.lengths), 3)}); write CONTIG or CONTIG:FIRST-LAST"
            )
        first = 1
        last = contigs.lengths[contig]
        if match:
            first = max(1, int(match["first"].replace(",", "")))
            last = min(last, int((match["last"] or str(last if match["dash"] else first)).replace(",", "")))
        if first > last:
            raise InputError(f"location {location!r} is empty: {contig} runs from 1 to {contigs.lengths[contig]}")
        found[contig] = found.get(contig, Intervals.merged()) | Intervals.span(first - 1, last)
    return Regions({name: found[name] for name in contigs.lengths if name in found})


def scope_of(contigs: Contigs, location: str | None = None, *targets: PathLike | None) -> Regions:
    """The bases to work on: all of them, less what lies outside the location or any of the target files."""
    scope = Regions.whole(contigs) if location is None else parse_locations(location, contigs)
    for path in targets:
        if path is not None:
            scope &= read_regions(path, contigs)
    return scope
