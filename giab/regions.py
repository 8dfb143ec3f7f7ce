"""Regions of a genome, and the BED files and `chr:start-end` strings that name them."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giab import _fields
from giab.arrays import Ints
from giab.contigs import Contigs
from giab.errors import InputError, PathLike, existing_file, listing
from giab.intervals import Intervals
from giab.strings import Strings, tab_lines
from giab.table import Table
from giab.text import read_plain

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


@dataclass(frozen=True, eq=False)
class BedRows(Table):
    contig: Strings
    start: Ints
    end: Ints
    label: Strings
    line: Ints


def read_bed_rows(path: Path) -> BedRows:
    """The rows of a BED file as written. Comments, track lines and rows of titles above the data are passed over."""
    text = read_plain(path).replace(b'"', b"")
    data = np.frombuffer(text, np.uint8)
    separators = b"\t " if b"\t" in text else b" ,;"
    line_starts, line_ends, lines, _ = _fields.split_lines(data)
    starts, ends = _fields.split_words(data, line_starts, line_ends, separators, 4)
    contig, start, end, label = (Strings(data, starts[column], ends[column]) for column in range(4))
    rows = BedRows(contig, start.naturals(), end.naturals(), label, lines)
    is_row = ~((contig.first_bytes() == ord("#")) | contig.equals(b"track") | contig.equals(b"browser"))
    is_row &= contig.lengths > 0
    valid = (rows.start >= 0) & (rows.end >= rows.start)
    if (is_row & valid).any():
        above = slice(np.argmax(is_row & valid))
        is_row[above] &= np.isin(start[above].first_bytes(), list(b"-0123456789"))
    if (is_row & ~valid).any():
        row = np.argmax(is_row & ~valid)
        found = " ".join(column.text(row)[:40] for column in (contig, start, end))
        raise InputError(
            f"{path}, line {lines[row]}: {found!r} is not a contig, a start and an end; "
            "BED needs whole numbers with 0 <= start <= end"
        )
    return rows[is_row]


def regions_of(rows: BedRows, contigs: Contigs, path: Path) -> Regions:
    names, codes = rows.contig.factorize()
    order = np.argsort(codes, kind="stable")
    bounds = np.searchsorted(codes[order], np.arange(len(names) + 1))
    found: dict[str, Intervals] = {}
    for code, name in enumerate(names):
        if (contig := contigs.find(name)) is None:
            continue
        mine = order[bounds[code] : bounds[code + 1]]
        length = contigs.lengths[contig]
        if (beyond := mine[rows.start[mine] > length]).size:
            raise InputError(
                f"{path}, line {rows.line[beyond[0]]}: {name}:{rows.start[beyond[0]]} is past the end of the contig "
                f"({length} bases in {contigs.source}); give files of one reference build"
            )
        intervals = Intervals.merged(rows.start[mine], np.minimum(rows.end[mine], length))
        found[contig] = found[contig] | intervals if contig in found else intervals
    return Regions({name: found[name] for name in contigs.lengths if name in found})


def read_regions(path: PathLike, contigs: Contigs) -> Regions:
    path = existing_file(path)
    rows = read_bed_rows(path)
    names = rows.contig.factorize()[0]
    contigs.require_any(names, path)
    if unknown := [name for name in names if contigs.find(name) is None]:
        log.warning("%s: ignoring regions on contigs that the reference lacks: %s", path, listing(unknown))
    return regions_of(rows, contigs, path)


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
        first, last = 1, contigs.lengths[contig]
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


def bed_lines(contig: str, starts: Ints, ends: Ints, *columns: Strings) -> bytes:
    return tab_lines(contig.encode(), Strings.of_numbers(starts), Strings.of_numbers(ends), *columns).tobytes()
