"""Realigned reads written back into their records and their mates'."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam

from callers.preparation.realignment import Placements
from giab.arrays import Bools, Ints
from giab.edits import Edits
from giab.reads.block import PAIRED, SECOND_MATE, SECONDARY, SUPPLEMENTARY, ReadBlock
from giab.reads.raw import RawReads
from giab.reference import Stretch
from giab.strings import Strings, choose, join_rows
from giab.table import Table


@dataclass(frozen=True, eq=False)
class Moves(Table):
    fragment: Ints
    is_second: Bools
    old_start: Ints
    start: Ints
    cigar: Strings
    shift: Ints  # of the end that was read first

    @classmethod
    def of(cls, block: ReadBlock, placed: Placements, gaps: Edits) -> Moves:
        reads, gaps = block.reads[placed.read], gaps[placed.gap]
        length, (left_hard, right_hard) = reads.base_end - reads.base_start, block[placed.read].hard_clips()
        before = (gaps.start - placed.start).clip(0)
        after = (placed.start + length - gaps.start - gaps.bases.lengths).clip(0)
        inside, deleted = (before > 0) & (after > 0), gaps.end - gaps.start
        # Inserted bases at an end of the read are clipped, as no alignment may begin or end with them.
        parts: list[tuple[Ints, Strings | bytes]] = [(left_hard, b"H"), (before, b"M")]
        parts += [(length - before - after, choose(inside, b"I", b"S"))]
        parts += [(deleted, b"D"), (after, b"M"), (right_hard, b"H")]
        cigar = join_rows(*(join_rows(Strings.of_numbers(count), kind).only(count > 0) for count, kind in parts))
        start, end = gaps.start - before, gaps.end + after
        shift = np.where(reads.reverse, end - reads.end, start - reads.start)
        return cls(reads.fragment, reads.flag & SECOND_MATE > 0, reads.start, start, cigar, shift)


def _restate_differences(read: pysam.AlignedSegment, stretch: Stretch) -> None:
    """NM and MD, where the read has them."""
    bases, position, offset = read.query_sequence or "", read.reference_start - stretch.start, 0
    distance, matches, text = 0, 0, ""
    for kind, length in read.cigartuples or ():
        expected = stretch.bases[position : position + length].tobytes().decode()
        if kind == pysam.CMATCH:
            for base, reference in zip(bases[offset : offset + length], expected, strict=True):
                if base == reference != "N":
                    matches += 1
                else:
                    text, matches, distance = f"{text}{matches}{reference}", 0, distance + 1
        elif kind == pysam.CDEL:
            text, matches = f"{text}{matches}^{expected}", 0
        distance += length * (kind in (pysam.CINS, pysam.CDEL))
        position += length * (kind in (pysam.CMATCH, pysam.CDEL))
        offset += length * (kind in (pysam.CMATCH, pysam.CINS, pysam.CSOFT_CLIP))
    for tag, value in (("NM", distance), ("MD", f"{text}{matches}")):
        if read.has_tag(tag):
            read.set_tag(tag, value)


def _find(moves: Moves, fragment: Ints, is_second: Bools, start: Ints) -> Ints:
    """Each read's row in `moves`, or -1."""
    keys, wanted = (
        np.append((moves.fragment ^ moves.old_start << 1) + moves.is_second, 0),
        (fragment ^ start << 1) + is_second,
    )
    order = np.argsort(keys[:-1], kind="stable")
    row = np.append(order, -1)[np.searchsorted(keys[order], wanted)]
    return np.where(keys[row] == wanted, row, -1)


def moved(
    raw: RawReads, fragment: Ints, moves: Moves, stretch: Stretch, header: bytes, scratch: Path
) -> tuple[RawReads, Bools]:
    """Also marks the records that moved. They keep their old position and CIGAR in OP and OC."""
    fixed = raw.fixed
    is_second, primary = fixed["flag"] & SECOND_MATE > 0, fixed["flag"] & (SECONDARY | SUPPLEMENTARY) == 0
    own = np.where(primary, _find(moves, fragment, is_second, fixed["start"].astype(np.int64)), -1)
    mate = _find(moves, fragment, ~is_second, fixed["mate_start"].astype(np.int64))
    mate = np.where(primary & (fixed["flag"] & PAIRED > 0), mate, -1)
    rows = np.flatnonzero((own >= 0) | (mate >= 0))

    def edit(index: int, read: pysam.AlignedSegment) -> None:
        spans = read.template_length != 0
        if (move := own[rows[index]]) >= 0:
            if not read.has_tag("OC"):
                read.set_tag("OC", read.cigarstring)
                read.set_tag("OP", read.reference_start + 1)
            read.reference_start, read.cigarstring = int(moves.start[move]), moves.cigar.text(move)
            read.template_length -= int(moves.shift[move]) * spans
            _restate_differences(read, stretch)
        if (move := mate[rows[index]]) >= 0:
            read.next_reference_start = int(moves.start[move])
            read.template_length += int(moves.shift[move]) * spans
            if read.has_tag("MC"):
                read.set_tag("MC", moves.cigar.text(move))

    return raw.edited(rows, edit, header, scratch), own >= 0
