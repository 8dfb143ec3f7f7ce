"""Regions of a genome, from the files and `chr:start-end` strings that name them."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from giab.columns.arrays import Ints, group_offsets
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, tab_lines
from giab.errors import InputError, PathLike, listing
from giab.files.inputs import existing_file
from giab.genome.reference import Contigs, canonical
from giab.genome.region_files import BedRows as BedRows
from giab.genome.region_files import read_bed as read_bed
from giab.genome.scaffolds import Scaffolds, names_at, origins_at


def bed_lines(contig: str, starts: Ints, ends: Ints, *columns: Strings) -> bytes:
    origins = origins_at(contig, starts)
    edges = Strings.of_numbers(np.maximum(starts - origins, 0)), Strings.of_numbers(ends - origins)
    return tab_lines(names_at(contig, starts), *edges, *columns).tobytes()


log = logging.getLogger("giab")


@dataclass(frozen=True, eq=False)
class Regions:
    """Intervals by contig, under the reference's names. A contig that is not listed has none."""

    by_contig: Mapping[str, Intervals]
    off_reference: frozenset[str] = (
        frozenset()
    )  # canonical names of the contigs that its file has and the reference lacks

    @classmethod
    def whole(cls, contigs: Contigs, names: Iterable[str] | None = None) -> Regions:
        """Those contigs, or else all."""
        lengths = contigs.lengths if names is None else {name: contigs.length_of(name) for name in names}
        ends = np.fromiter(lengths.values(), np.int64)[:, None]
        spans = zip(lengths.items(), np.zeros_like(ends), ends, strict=True)
        return cls({name: Intervals(start, end) if size else Intervals.merged() for (name, size), start, end in spans})

    def on(self, contig: str) -> Intervals:
        if contig in self.by_contig:
            return self.by_contig[contig]
        if not isinstance(contig, Scaffolds) or not self.by_contig:
            return Intervals.merged()
        held = [number for number, name in enumerate(contig.names) if name in self.by_contig]
        parts = [self.by_contig[contig.names[number]] for number in held]
        origins = np.repeat(contig.starts[held], [len(part.starts) for part in parts]).astype(np.int64)
        every = Intervals.concat([Intervals.merged(), *parts])
        return Intervals(every.starts + origins, every.ends + origins)

    def joined(self, contigs: Contigs) -> Regions:
        """With each run of small contigs as one `Scaffolds`."""
        return Regions({name: part for name in contigs.joined if len(part := self.on(name))}, self.off_reference)

    def __and__(self, other: Regions) -> Regions:
        shared = (name for name in self.by_contig if name in other.by_contig)
        return Regions({name: self.on(name) & other.on(name) for name in shared})

    def __or__(self, other: Regions) -> Regions:
        return Regions({name: self.on(name) | other.on(name) for name in {**self.by_contig, **other.by_contig}})

    @cached_property
    def size(self) -> int:
        return Intervals.concat([Intervals.merged(), *self.by_contig.values()]).size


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
        by_contig = {name: Intervals.union(self._parts[name]) for name in self._contigs.lengths if name in self._parts}
        return Regions(by_contig, frozenset(map(canonical, self.unknown)))


def read_regions(path: PathLike, contigs: Contigs) -> Regions:
    """From a BED, GFF or GTF file, or a Picard interval list."""
    path = existing_file(path)
    builder = RegionsBuilder(contigs, path)
    for rows in read_bed(path, contigs):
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
