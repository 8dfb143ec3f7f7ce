"""Strata: named regions that get scores of their own. They wait in scratch files, so that many cost little memory."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Ints, expand_ranges, offsets_of
from giab.columns.intervals import Intervals
from giab.columns.strings import decode
from giab.errors import InputError, PathLike, listing, refuse_url
from giab.files.config import named_path, read_table
from giab.files.inputs import existing_file
from giab.files.workspace import spill_bytes
from giab.genome.reference import Reference, Stretch, canonical
from giab.genome.regions import Regions, RegionsBuilder, read_bed
from giab.genome.scaffolds import Scaffolds
from giab.parallel.workers import Workers
from reports.matching.extents import Extents
from reports.scoring.builtin_strata import BUILTIN_NAMES, builtin_sizes, builtin_strata, searched_spans

log = logging.getLogger("giab")
WHOLE = "*"
BOUNDARY = "TS_boundary"
CONTAINED = "TS_contained"
MOST_LABELS = 1000  # enough for the genes of a panel; each takes 20 rows of the scores
_CHROMOSOME = re.compile(r"\d+|X|Y|MT")


@dataclass(frozen=True)
class Subset:
    name: str
    level: int  # 1 for the part of a stratum that has one label
    size: int | None
    confident_size: int | None


@dataclass(frozen=True)
class _StoredOnContig:
    file: Path
    first: int
    last: int

    def load(self, start: int, end: int) -> Intervals:
        if self.first == self.last:
            return Intervals.merged()
        edges = np.memmap(self.file, np.int64, "r").reshape(2, -1)[:, self.first : self.last].view(np.ndarray)
        rows = slice(np.searchsorted(edges[1], start), np.searchsorted(edges[0], end, "right"))
        return Intervals(*edges[:, rows].copy())


@dataclass(frozen=True)
class _StoredOnScaffolds:
    file: Path
    rows: Ints  # the first and last of each contig
    origins: Ints

    def load(self, start: int, end: int) -> Intervals:
        member, row = expand_ranges(*self.rows.T)
        if not len(row):
            return Intervals.merged()
        return Intervals(
            *np.memmap(self.file, np.int64, "r").reshape(2, -1).view(np.ndarray)[:, row] + self.origins[member]
        )


@dataclass(frozen=True)
class _Stored:
    subset: Subset
    file: Path
    rows: dict[str, tuple[int, int]]

    def on(self, contig: str) -> _StoredOnContig | _StoredOnScaffolds:
        if isinstance(contig, Scaffolds):
            return _StoredOnScaffolds(
                self.file, np.array([self.rows.get(name, (0, 0)) for name in contig.names]), contig.starts
            )
        return _StoredOnContig(self.file, *self.rows.get(contig, (0, 0)))


@dataclass(frozen=True)
class _BuiltinOnContig:
    number: int  # among BUILTIN_NAMES
    searched: Intervals


@dataclass(frozen=True)
class _Builtin:
    """Never stored: it is found around the records, in the bases that matching has already read."""

    subset: Subset
    searched: Regions

    def on(self, contig: str) -> _BuiltinOnContig:
        return _BuiltinOnContig(BUILTIN_NAMES.index(self.subset.name), self.searched.on(contig))


Stratum = _Stored | _Builtin
ContigStratum = _StoredOnContig | _StoredOnScaffolds | _BuiltinOnContig


def _builtin_members(searched: Intervals, stretch: Stretch, extents: Extents, wanted: Bools) -> Bools:
    rows = np.flatnonzero(wanted)
    asked = extents[rows]
    insertion = asked.start == asked.end  # which needs the bases on both sides
    windows = Intervals.merged(asked.start - insertion, asked.end + insertion)
    searched = searched.clipped(stretch.start, stretch.end)
    found = builtin_strata(stretch, windows if searched.size == len(stretch.bases) else windows & searched)
    rows = rows[asked.within(Intervals.union(found))]  # most records are in none
    asked = extents[rows]
    members = np.zeros((len(found), len(extents)), bool)
    members[:, rows] = [asked.within(regions) for regions in found]
    return members


def members_of(strata: Sequence[ContigStratum], stretch: Stretch, extents: Extents, wanted: Bools) -> Iterator[Bools]:
    """For each stratum, the extents that lie in it. Of those that are not `wanted`, it may miss any."""
    nowhere = np.zeros(len(extents), bool)
    built_in = None
    for stratum in strata:
        if not isinstance(stratum, _BuiltinOnContig):
            regions = stratum.load(stretch.start, stretch.end)
            yield extents.within(regions) if len(regions) else nowhere
        else:
            built_in = _builtin_members(stratum.searched, stretch, extents, wanted) if built_in is None else built_in
            yield built_in[stratum.number]


@dataclass(frozen=True, eq=False)
class StrataStore:
    reference: Reference
    scope: Regions
    confident: Regions | None  # within the scope
    scratch: Path

    def store(self, name: str, level: int, regions: Regions) -> Stratum:
        def size_within(other: Regions) -> int:
            return sum(
                int(other.on(name).overlap_sizes(part.starts, part.ends).sum())
                for name, part in regions.by_contig.items()
            )

        parts = list(regions.by_contig.values())
        every = Intervals.concat([Intervals.merged(), *parts])
        sizes = np.array([len(part) for part in parts], int)
        offsets = offsets_of(sizes).tolist()
        confident_size = None if self.confident is None else size_within(self.confident)
        subset = Subset(name, level, size_within(self.scope), confident_size)
        rows = {contig: (offsets[number], offsets[number + 1]) for number, contig in enumerate(regions.by_contig)}
        return _Stored(subset, spill_bytes(every.starts.tobytes() + every.ends.tobytes(), self.scratch), rows)

    def read(self, entry: tuple[str, Path]) -> tuple[list[Stratum], list[str]]:
        """The stratum, then one for each label in its file; and any notices."""
        name, path = entry
        contigs = self.reference.contigs
        labelled = dict[str, RegionsBuilder]()
        whole = RegionsBuilder(contigs, path)
        too_many = False
        for rows in read_bed(path, contigs):
            whole.add(rows)
            labels, codes = rows.label[: 0 if too_many else None].factorize()
            too_many |= len({*labels, *labelled}) > MOST_LABELS
            for code, label in enumerate([] if too_many else labels):
                if label not in ("", "."):
                    labelled.setdefault(label, RegionsBuilder(contigs, path)).add(rows[codes == code])
        regions = whole.regions()
        notices = []
        if whole.unknown and not regions.by_contig:
            # A stratum of chrY is merely empty when the reference is only chr20.
            if not any(_CHROMOSOME.fullmatch(canonical(contig)) for contig in whole.unknown):
                contigs.require_any(whole.unknown, path)
            notices.append(f"{path}: this stratum is empty, as {contigs.source} lacks {listing(list(whole.unknown))}")
        if too_many:
            notices.append(f"{path}: over {MOST_LABELS:,} labels in column 4, so they get no rows of their own")
        kept = [] if too_many else sorted(labelled)
        parts = [self.store(f"{name}_{label}", 1, labelled[label].regions()) for label in kept]
        return [self.store(name, 0, regions), *parts], notices

    def built_in(self, workers: Workers) -> list[Stratum]:
        sizes = builtin_sizes(self.reference, self.scope, self.confident, workers)
        searched = searched_spans(self.scope)
        return [_Builtin(Subset(name, 0, *sizes[name]), searched) for name in BUILTIN_NAMES]


def _names_a_file(cells: Sequence[str]) -> bool:
    is_path = len(cells) > 1 and bool(Path(cells[1]).suffix or "/" in cells[1])
    return is_path or cells[0].lower().removesuffix(".gz").endswith((".bed", ".gff", ".gff3", ".gtf", ".interval_list"))


def strata_files(table: PathLike | None, named: Mapping[str, PathLike]) -> list[tuple[str, Path]]:
    """From a GIAB-style table of names and paths, which are relative to it, and from those named directly."""
    entries: list[tuple[str, Path]] = []
    if table is not None:
        table = existing_file(table)
        for line, cells in read_table(table):
            cells = [cell for cell in cells if cell]
            path = named_path(table.parent, cells[1]) if len(cells) > 1 else None
            if cells[0].startswith("#"):
                continue
            if path and path.is_file():
                entries.append((cells[0], path))
            elif entries or _names_a_file(cells):  # otherwise a title, or the columns' names
                refuse_url(cells[-1])
                raise InputError(
                    f"{table}, line {line}: no file {path or 'is named'}; give a name and a path from the table"
                )
        if not entries:
            raise InputError(f"{table}: no strata in it; give a name, a tab and a path on each line")
    entries += [(decode(os.fsencode(name)), existing_file(path)) for name, path in named.items()]
    return entries


def prepare_strata(
    store: StrataStore, files: Sequence[tuple[str, Path]], built_in: bool, workers: Workers
) -> list[Stratum]:
    strata = []
    for found, notices in workers.map(store.read, [(name, path.absolute()) for name, path in files], "Reading strata"):
        strata += found
        for notice in notices:
            log.warning("%s", notice)
    strata += store.built_in(workers) if built_in else []
    check_distinct([WHOLE, BOUNDARY, CONTAINED, *(stratum.subset.name for stratum in strata)])
    return strata


def check_distinct(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"stratum {name}: that name is taken; give each stratum its own")
        seen.add(name)
