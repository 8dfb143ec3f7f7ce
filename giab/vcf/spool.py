"""A VCF regrouped by position in scratch files, so that a shard loads only its own records, whatever their order."""

from __future__ import annotations

import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, run_heads
from giab.columns.intervals import Intervals
from giab.files.workspace import spill, spill_bytes, unspill
from giab.genome.reference import Contigs
from giab.genome.regions import Regions
from giab.genome.scaffolds import Scaffolds, origins_at
from giab.genome.variants import is_sequence
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Workers
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource, scan

T = TypeVar("T", bound=Table)
_SLICE_BASES = 1 << 20


class Slice(NamedTuple):
    first: int
    last: int
    file: Path
    offset: int


@dataclass(frozen=True)
class ContigSpool(Generic[T]):
    """The records of a run of small contigs are filed together. Each of those has its `origin` among them."""

    slices: list[Slice]
    no_rows: T
    length: int | None = None  # of the contig
    origin: int | None = None
    scaffolds: Scaffolds | None = None  # if it is of several; its table must then have the method `moved`

    def filed_at(self, positions: Ints) -> Ints:
        """A telomere lies just off either end of its contig, and belongs to the shard of the base beside it."""
        if self.scaffolds:
            member = self.scaffolds.member_at(positions)
            return np.asarray(positions.clip(self.scaffolds.starts[member], self.scaffolds.ends[member] - 1))
        return positions.clip(0, None if self.length is None else self.length - 1)

    def _filed_span(self, start: int, end: int) -> tuple[int, int]:
        if self.scaffolds:
            return max(start, int(self.scaffolds.starts[0])), min(end, int(self.scaffolds.ends[-1]))
        if self.origin is None or self.length is None:
            return start, end
        return self.origin + max(start, 0), self.origin + min(end, self.length)

    def holds_any(self, start: int, end: int) -> bool:
        start, end = self._filed_span(start, end)
        return any(piece.first < end and piece.last >= start for piece in self.slices)

    def near(self, start: int, end: int) -> ContigSpool[T]:
        """Small enough to send with a task."""
        start, end = self._filed_span(start, end)
        return replace(self, slices=[piece for piece in self.slices if piece.first < end and piece.last >= start])

    def load(self, start: int, end: int) -> T:
        """The records whose position is in [start, end), sorted; ties keep the file's order."""
        positions, found = gathered(self.slices, *self._filed_span(start, end))
        if found is None:
            return self.no_rows
        table: T = found.moved(origins_at(self.scaffolds, positions)) if self.scaffolds else found
        return table


def gather_slices(slices: Sequence[Slice], start: int, end: int) -> Any:
    """The table of the rows in [start, end), in order; None if no slice reaches there."""
    return gathered(slices, start, end)[1]


def gathered(slices: Sequence[Slice], start: int, end: int) -> tuple[Ints, Any]:
    """The same, after the rows' positions."""
    positions, tables = [], []
    for piece in slices:
        if piece.first < end and piece.last >= start:
            position, table = unspill(piece.file, piece.offset)
            rows = slice(*np.searchsorted(position, [start, end]))
            positions.append(position[rows])
            tables.append(table[rows])
    if not tables:
        return np.zeros(0, np.int64), None
    merged = type(tables[0]).concat(tables)
    position = np.concatenate(positions)
    if (position[1:] >= position[:-1]).all():
        return position, merged
    order = np.argsort(position, kind="stable")
    return position[order], merged[order]


@dataclass(frozen=True)
class Spool(Generic[T]):
    """`unplaced` counts the records of each contig that the reference lacks."""

    slices: dict[str, list[Slice]]
    no_rows: T
    records: int
    unplaced: Counter[str]
    contigs: Contigs
    asides: list[Any] = field(default_factory=list)  # by chunk

    @classmethod
    def joined(cls, spools: Sequence[Spool[T]]) -> Spool[T]:
        """As if their files were one."""
        slices = defaultdict[str, list[Slice]](list)
        for contig, own in (item for spool in spools for item in spool.slices.items()):
            slices[contig] += own
        unplaced = sum((spool.unplaced for spool in spools), Counter[str]())
        asides = [aside for spool in spools for aside in spool.asides]
        return cls(
            dict(slices), spools[0].no_rows, sum(one.records for one in spools), unplaced, spools[0].contigs, asides
        )

    def on(self, contig: str) -> ContigSpool[T]:
        length = self.contigs.length_of(contig) if isinstance(contig, Scaffolds) else self.contigs.lengths.get(contig)
        if isinstance(contig, Scaffolds):
            run = self.contigs.homes[contig.names[0]][0]
            return ContigSpool(self.slices.get(run, []), self.no_rows, length, scaffolds=contig)
        filed_under, origin = (
            (contig, None) if contig in self.slices else self.contigs.homes.get(contig, (contig, None))
        )
        return ContigSpool(self.slices.get(filed_under, []), self.no_rows, length, origin)

    def tasks(self, scope: Regions, size: int, join: bool = False) -> list[tuple[Shard, ContigSpool[T]]]:
        """The shards of the scope that may hold a record, each with its contig's records. Runs of small contigs are
        `Scaffolds` if the caller can `join` them."""
        held = dict[str, Intervals]()
        for contig, slices in self.slices.items():
            if isinstance(contig, Scaffolds) and not join:
                held |= _by_member(contig, slices)
            else:
                held[contig] = Intervals.merged([one.first for one in slices], [one.last + 1 for one in slices])
        scope = scope.joined(self.contigs) if join else scope
        return [(shard, self.on(shard.contig)) for shard in plan_shards(scope & Regions(held), size)]


def _by_member(run: Scaffolds, slices: Sequence[Slice]) -> dict[str, Intervals]:
    """The contigs that have records, whole."""
    members = np.unique(run.member_at(np.concatenate([unspill(piece.file, piece.offset)[0] for piece in slices])))
    return {run.names[member]: Intervals.span(0, run.ends[member] - run.starts[member]) for member in members}


def spill_slice(positions: Ints, table: Table, scratch: Path) -> Slice:
    """Rows that are sorted by position, for a `ContigSpool` of one's own."""
    return Slice(int(positions[0]), int(positions[-1]), spill((positions, table), scratch), 0)


def spill_slices(positions: Ints, table: Table, heads: Bools, scratch: Path) -> list[Slice]:
    """One file, with a slice from each head to the next. The rows of each are sorted by position."""
    spans = list(pairwise([*np.flatnonzero(heads).tolist(), len(heads)]))
    content = [
        pickle.dumps((positions[first:stop], table[first:stop]), pickle.HIGHEST_PROTOCOL) for first, stop in spans
    ]
    file, offsets = spill_bytes(b"".join(content), scratch), accumulate(map(len, content), initial=0)
    return [
        Slice(int(positions[first]), int(positions[stop - 1]), file, offset)
        for (first, stop), offset in zip(spans, offsets, strict=False)
    ]


def _spells_bases(lines: VcfLines) -> Bools:
    alts, offsets = lines.alt.split(b",")
    return np.logical_or.reduceat(is_sequence(alts), offsets[:-1])


def _table_and_aside(extracted: T | tuple[T, Any]) -> tuple[T, Any]:
    return extracted if isinstance(extracted, tuple) else (extracted, None)


def _spool_chunk(
    extract: Callable[[VcfLines], Any], contigs: Contigs, scratch: Path, slice_bases: int, lines: VcfLines
) -> tuple[list[tuple[str, Slice]], Counter[str], Any]:
    table, aside = _table_and_aside(extract(lines))
    names, codes = lines.contig.factorize()
    ours = [contigs.find(name) for name in names]
    stated = lines.stated_positions
    position = np.maximum(stated - 1, 0)  # POS 0 marks a telomere
    lengths = np.array([contigs.lengths[name] if name else 0 for name in ours], np.int64)[codes]
    is_beyond = (lengths > 0) & (position + lines.ref.lengths > lengths)
    if is_beyond.any():  # so does one past the last base; like the first, it is filed under the base beside it
        is_telomere = is_beyond & (position == lengths) & (lines.ref.lengths == 1) & ~_spells_bases(lines)
        position, is_beyond = position - is_telomere, is_beyond & ~is_telomere
    lines.refuse(
        is_beyond,
        lambda row: (
            f"past the end of the contig ({lengths[row]} bases in {contigs.source}); "
            "give the reference build that the calls were made on"
        ),
    )
    counts = Counter(dict(zip(names, np.bincount(codes).tolist(), strict=True)))
    homes = [contigs.homes.get(name or "", (name, 0)) for name in ours]
    if any(isinstance(run, Scaffolds) for run, _ in homes):
        numbers = {run: number for number, run in enumerate(dict.fromkeys(run for run, _ in homes))}
        origins = np.array([origin for _, origin in homes])[codes]
        position, stated = position + origins, stated + origins
        ours, codes = list(numbers), np.array([numbers[run] for run, _ in homes])[codes]
    if not ((codes[1:] > codes[:-1]) | ((codes[1:] == codes[:-1]) & (stated[1:] >= stated[:-1]))).all():
        order = np.lexsort((stated, codes))
        table, position, codes = table[order], position[order], codes[order]
    heads = run_heads(codes, position // slice_bases)
    slices = zip(codes[heads].tolist(), spill_slices(position, table, heads, scratch), strict=True)
    return [(contig, piece) for code, piece in slices if (contig := ours[code])], counts, aside


def spool_vcf(
    source: VcfSource,
    sample: int | None,
    extract: Callable[[VcfLines], T] | Callable[[VcfLines], tuple[T, Any]],
    contigs: Contigs,
    scratch: Path,
    workers: Workers,
    slice_bases: int = _SLICE_BASES,
) -> Spool[T]:
    """Keep `extract` of every record (it gives a row for each), after checking the contigs against the reference.

    `extract` may give something small beside its table, which is held in `asides`.
    A slice is loaded whole, so it should be several times shorter than what is asked for at once.
    """
    slices = defaultdict(list)
    counts = Counter[str]()
    asides = []
    spool_chunk = partial(_spool_chunk, extract, contigs, scratch, slice_bases)
    for found, counted, aside in scan(source, sample, spool_chunk, workers):
        asides.append(aside)
        counts.update(counted)
        for contig, piece in found:
            slices[contig].append(piece)
    contigs.require_any(counts, source.path)
    for name, attributes in source.header.declared("contig").items():
        # A header may list contigs that differ between flavours of one build, such as chrM, and have no record there.
        if name in counts and attributes.get("length", "").isdecimal():
            contigs.check_length(name, int(attributes["length"]), source.path)
    unplaced = Counter({name: count for name, count in counts.items() if contigs.find(name) is None})
    no_rows, aside = _table_and_aside(extract(VcfLines.split(b"", source.header, sample)[0]))
    return Spool(dict(slices), no_rows, counts.total(), unplaced, contigs, [*asides, aside])
