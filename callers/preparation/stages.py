"""The passes of `giab prepare` over one part of the genome."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from callers.preparation.duplicates import Ends, Fragments, Marks, duplicates, join_mates
from callers.preparation.layout import LAST_POSITION, UNPLACED, Input, Part, send
from callers.preparation.mover import Followers, Mover, send_by_name
from callers.preparation.realignment import Moves, realign
from callers.reads.recalibration import Recalibration
from callers.window import HALO
from giab.columns.arrays import Ints
from giab.files import bgzf
from giab.files.workspace import spill_bytes
from giab.genome.reference import Reference
from giab.genome.variants import Edits, Variants
from giab.reads.block import DUPLICATE, MATE_UNMAPPED, QC_FAIL, SECONDARY, SUPPLEMENTARY, UNMAPPED, ReadBlock
from giab.reads.raw import RawReads, unplaced_records
from giab.vcf.known import known_edits
from giab.vcf.spool import ContigSpool, Slice, gather_slices

_NOT_PRIMARY = UNMAPPED | SECONDARY | SUPPLEMENTARY


@dataclass(frozen=True, eq=False)
class Job:
    inputs: list[Input]
    reference: Reference
    tile: int
    mark_duplicates: bool
    realign: bool
    scratch: Path

    def tiles(self, part: Part) -> Iterator[tuple[int, int]]:
        for start in range(part.start, max(part.end, 1), self.tile):
            yield start, LAST_POSITION - HALO if part.is_last and start + self.tile >= part.end else start + self.tile

    def raw(self, source: Input, part: Part, start: int, end: int, with_tags: bool = False) -> RawReads:
        name = source.names.get(part.contig)
        if name is None:
            return RawReads.of(bytearray())
        records = source.file.records(name, max(start - HALO, 0), end + HALO, with_tags)
        return RawReads.of(records, source.file.declared_groups)


def _primary_reads(source: Input, raw: RawReads) -> tuple[ReadBlock, Ints, Ints]:
    """And the place of each one's mate, and its record."""
    block, record = raw.block(_NOT_PRIMARY)
    mate = raw.fixed[record]
    known = (mate["mate_contig"] >= 0) & (mate["mate_contig"] < len(source.origins))
    places = np.where(known, source.origins.take(mate["mate_contig"], mode="clip") + mate["mate_start"], -1)
    return replace(block, reads=replace(block.reads, fragment=block.reads.fragment ^ source.salt)), places, record


@dataclass
class Survey:
    """What the first pass sends on."""

    ends: list[Slice] = field(default_factory=list)  # to where each meets its mate
    moves: list[Slice] = field(default_factory=list)  # to the read and to its mate
    moves_by_name: list[Slice] = field(default_factory=list)
    followers_by_name: list[Slice] = field(default_factory=list)

    def add(self, other: Survey) -> None:
        self.ends += other.ends
        self.moves += other.moves
        self.moves_by_name += other.moves_by_name
        self.followers_by_name += other.followers_by_name


def survey(job: Job, task: tuple[Part, ContigSpool[Variants] | None]) -> Survey:
    part, known = task
    ends, followers, moves, mate_moves, mate_move_places = [], [], [], [], []
    for start, end in job.tiles(part):
        raws = [job.raw(source, part, start, end, with_tags=job.mark_duplicates) for source in job.inputs]
        if not any(len(raw.text) for raw in raws):
            continue
        found = list(map(_primary_reads, job.inputs, raws))
        for source, raw, (block, mate_places, record) in zip(job.inputs, raws, found, strict=True):
            if job.mark_duplicates and len(block):
                own = (block.reads.start >= start) & (block.reads.start < end)
                family = source.libraries[block.reads.group] ^ raw.molecules(record)
                ends.append(Ends.of(block, family, part.origin, mate_places)[own])
            if job.realign:
                followers.append(Followers.of(raw, source.salt, part.origin, start, end))
        # A base written as `=` would change its meaning if it moved.
        movable = [(block, mates) for block, mates, _ in found if len(block) and block.bases.min() != ord("=")]
        if job.realign and movable and part.contig in job.reference.contigs.lengths:
            block = ReadBlock.concat([block for block, _ in movable])
            mate_places = np.concatenate([mates for _, mates in movable])
            passed_qc = block.reads.flag & QC_FAIL == 0
            block, mate_places = block[passed_qc], mate_places[passed_qc]
            stretch = job.reference.fetch(part.contig, start - HALO, end + HALO)
            placed, gaps = realign(
                block, stretch, known_edits(known, stretch.start, stretch.end) if known else Edits.empty()
            )
            placed = placed[(block.reads.start[placed.read] >= start) & (block.reads.start[placed.read] < end)]
            moves.append(Moves.of(block, placed, gaps, stretch, part.origin))
            mates = mate_places[placed.read]
            mate_is_unmapped = block.reads.flag[placed.read] & MATE_UNMAPPED > 0
            mate_moves += [moves[-1][mates >= 0], moves[-1][mate_is_unmapped]]
            mate_move_places += [mates[mates >= 0], np.full(mate_is_unmapped.sum(), UNPLACED)]
    sent = Survey()
    if ends:
        every_end = Ends.concat(ends)
        sent.ends = send(every_end.meeting_place, every_end, part, job.scratch)
    if moves:
        every_move = Moves.concat(moves)
        places = np.concatenate([every_move.old_place, *mate_move_places])
        sent.moves = send(places, Moves.concat([every_move, *mate_moves]), part, job.scratch)
        sent.moves_by_name = send_by_name(every_move, job.scratch)
    if followers:
        sent.followers_by_name = send_by_name(Followers.concat(followers), job.scratch)
    return sent


def pair_ends(scratch: Path, task: tuple[Part, Sequence[Slice]]) -> tuple[list[Slice], list[Slice]]:
    part, slices = task
    if (ends := gather_slices(slices, *part.places)) is None:
        return [], []
    fragments, kept = join_mates(ends)
    return send(fragments.low_end >> 1, fragments, part, scratch), send(kept.place, kept, part, scratch)


def find_duplicates(scratch: Path, task: tuple[Part, Sequence[Slice]]) -> list[Slice]:
    part, slices = task
    fragments: Fragments | None = gather_slices(slices, *part.places)
    marks = None if fragments is None else duplicates(fragments)
    return [] if marks is None else send(marks.place, marks, part, scratch)


@dataclass(frozen=True, eq=False)
class Output:
    """One file's part of the last pass."""

    source: Input
    header: bytes
    recalibration: Recalibration | None


def rewrite(job: Job, output: Output, task: tuple[Part, Sequence[Slice], Sequence[Slice]]) -> tuple[Path, Ints]:
    """The compressed records of a part; and how many there are, how many are duplicates and how many moved."""
    part, mark_slices, move_slices = task
    source = output.source
    low, high = part.places
    marks: Marks | None = gather_slices(mark_slices, low - HALO, high + HALO)
    moves: Moves | None = gather_slices(move_slices, low - HALO, high + HALO)
    mover = Mover(moves, source, output.header, job.scratch) if moves else None
    pieces = []
    counts = np.zeros(3, np.int64)
    for start, end in job.tiles(part):
        raw = job.raw(source, part, start, end, with_tags=True)
        if not len(raw.text):
            continue
        flags = raw.fixed["flag"]
        has_moved = np.zeros(len(raw.text), bool)
        fragments = raw.fragments ^ source.salt  # before any record changes
        if job.mark_duplicates:
            is_copy = np.isin(fragments, [] if marks is None else marks.fragment)
            flags = np.where(
                flags & _NOT_PRIMARY, flags, np.where(is_copy, flags | DUPLICATE, flags & (0xFFFF ^ DUPLICATE))
            )
            raw.set_flags(flags)
        if output.recalibration:
            raw.set_qualities(output.recalibration.applied(raw.block(UNMAPPED)[0]))
        if mover:
            has_reference = part.contig in job.reference.contigs.lengths
            stretch = job.reference.fetch(part.contig, start - 3 * HALO, end + 3 * HALO) if has_reference else None
            raw, has_moved = mover.applied(raw, fragments, stretch)
        order = np.argsort(raw.fixed["start"], kind="stable")
        order = order[(raw.fixed["start"][order] >= start) & (raw.fixed["start"][order] < end)]
        pieces.append(bgzf.compress(raw.text[order].tobytes(), level=4))
        counts += len(order), (flags[order] & DUPLICATE > 0).sum(), has_moved[order].sum()
    return spill_bytes(b"".join(pieces), job.scratch), counts


def rewrite_unplaced(
    job: Job, output: Output, move_slices: Sequence[Slice], pieces: Iterable[bytearray]
) -> Iterator[bytes]:
    """The records that have no position. Some aligners put an unmapped mate there, and it still points to its read."""
    if not (moves := gather_slices(move_slices, UNPLACED, UNPLACED + 1)):
        yield from map(bytes, pieces)
        return
    mover = Mover(moves, output.source, output.header, job.scratch)
    for raw in unplaced_records(pieces, output.source.file.declared_groups):
        yield mover.applied(raw, raw.fragments ^ output.source.salt, None)[0].data.tobytes()
