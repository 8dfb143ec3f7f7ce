"""The passes of `giab prepare` over one part of the genome."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from callers.base_quality import Recalibration
from callers.preparation.duplicates import Ends, Fragments, Marks, duplicates, join_mates
from callers.preparation.layout import LAST_POSITION, Input, Part, send
from callers.preparation.moves import Moves, moved
from callers.preparation.realignment import realign
from callers.window import HALO
from giab import bgzf
from giab.arrays import Ints
from giab.edits import Edits
from giab.reads.block import DUPLICATE, QC_FAIL, SECONDARY, SUPPLEMENTARY, UNMAPPED, ReadBlock
from giab.reads.raw import RawReads
from giab.reference import Reference
from giab.variants import Variants
from giab.vcf.known import known_edits
from giab.vcf.spool import ContigSpool, Slice, gather_slices
from giab.workspace import spill_bytes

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
        return RawReads.of(
            bytearray() if name is None else source.file.records(name, max(start - HALO, 0), end + HALO, with_tags)
        )


def _primary_reads(source: Input, raw: RawReads) -> tuple[ReadBlock, Ints]:
    """And the place of each one's mate."""
    block, record = raw.block(_NOT_PRIMARY, source.file.group_hashes)
    mate = raw.fixed[record]
    known = (mate["mate_contig"] >= 0) & (mate["mate_contig"] < len(source.origins))
    places = np.where(known, source.origins.take(mate["mate_contig"], mode="clip") + mate["mate_start"], -1)
    return replace(block, reads=replace(block.reads, fragment=block.reads.fragment ^ source.salt)), places


def survey(job: Job, task: tuple[Part, ContigSpool[Variants] | None]) -> tuple[list[Slice], list[Slice]]:
    """Sends each read's end to where it meets its mate, and each realignment to the read and to its mate."""
    part, known = task
    ends, moves, places = [], [], []
    for start, end in job.tiles(part):
        raws = [job.raw(source, part, start, end) for source in job.inputs]
        if not any(len(raw.text) for raw in raws):
            continue
        found = list(map(_primary_reads, job.inputs, raws))
        for source, (block, mate_places) in zip(job.inputs, found, strict=True):
            if job.mark_duplicates and len(block):
                own = (block.reads.start >= start) & (block.reads.start < end)
                ends.append(Ends.of(block, source.libraries[block.reads.group], part.origin, mate_places)[own])
        # A base written as `=` would change its meaning if it moved.
        found = [(block, mates) for block, mates in found if len(block) and block.bases.min() != ord("=")]
        if job.realign and found and part.contig in job.reference.contigs.lengths:
            block, mate_places = (
                ReadBlock.concat([block for block, _ in found]),
                np.concatenate([mates for _, mates in found]),
            )
            block, mate_places = block[block.reads.flag & QC_FAIL == 0], mate_places[block.reads.flag & QC_FAIL == 0]
            stretch = job.reference.fetch(part.contig, start - HALO, end + HALO)
            placed, gaps = realign(
                block, stretch, known_edits(known, stretch.start, stretch.end) if known else Edits.empty()
            )
            placed = placed[(block.reads.start[placed.read] >= start) & (block.reads.start[placed.read] < end)]
            found_moves, mates = Moves.of(block, placed, gaps), mate_places[placed.read]
            moves += [found_moves, found_moves[mates >= 0]]
            places += [part.origin + found_moves.old_start, mates[mates >= 0]]
    every = Ends.concat(ends) if ends else None
    return (
        [] if every is None else send(every.meeting_place, every, part, job.scratch),
        send(np.concatenate(places), Moves.concat(moves), part, job.scratch) if moves else [],
    )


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
    (part, mark_slices, move_slices), source = task, output.source
    low, high = part.places
    marks: Marks | None = gather_slices(mark_slices, low - HALO, high + HALO)
    moves: Moves | None = gather_slices(move_slices, low - HALO, high + HALO)
    pieces, counts = [], np.zeros(3, np.int64)
    for start, end in job.tiles(part):
        raw = job.raw(source, part, start, end, with_tags=True)
        if not len(raw.text):
            continue
        flags, has_moved = raw.fixed["flag"], np.zeros(len(raw.text), bool)
        fragments = raw.fragments ^ source.salt  # before any record changes
        if job.mark_duplicates:
            is_copy = np.isin(fragments, [] if marks is None else marks.fragment)
            flags = np.where(
                flags & _NOT_PRIMARY, flags, np.where(is_copy, flags | DUPLICATE, flags & (0xFFFF ^ DUPLICATE))
            )
            raw.set_flags(flags)
        if output.recalibration:
            raw.set_qualities(output.recalibration.applied(raw.block(UNMAPPED, source.file.group_hashes)[0]))
        if moves is not None and part.contig in job.reference.contigs.lengths:
            stretch = job.reference.fetch(part.contig, start - 3 * HALO, end + 3 * HALO)
            raw, has_moved = moved(raw, fragments, moves, stretch, output.header, job.scratch)
        order = np.argsort(raw.fixed["start"], kind="stable")
        order = order[(raw.fixed["start"][order] >= start) & (raw.fixed["start"][order] < end)]
        pieces.append(bgzf.compress(raw.text[order].tobytes(), level=4))
        counts += len(order), (flags[order] & DUPLICATE > 0).sum(), has_moved[order].sum()
    return spill_bytes(b"".join(pieces), job.scratch), counts
