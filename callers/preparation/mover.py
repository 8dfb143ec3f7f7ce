"""Moves written into records: a realigned read's own, and every other that says where it is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam

from callers.preparation.layout import Input
from callers.preparation.realignment import Moves
from giab.columns.arrays import Bools, Ints, Table, expand_ranges
from giab.genome.reference import Stretch
from giab.reads.block import SECONDARY, SUPPLEMENTARY
from giab.reads.raw import RawReads
from giab.vcf.spool import Slice, gather_slices, spill_slice

# Bringing a realignment to the read's secondary and supplementary records, and to its mate's.
#
# Those may lie anywhere, and the read does not list them all. So they meet its move by name, not by place.


_NAME_KEYS = 1 << 32
_PARTS_IN_A_SHARE = 64
_MOST_MOVES_OF_A_NAME = 16  # a template has two; far more means that the names tell nothing


@dataclass(frozen=True, eq=False)
class Followers(Table):
    """Secondary and supplementary records."""

    fragment: Ints
    place: Ints

    @classmethod
    def of(cls, raw: RawReads, salt: int, origin: int, start: int, end: int) -> Followers:
        """Those that begin in [start, end)."""
        position = raw.fixed["start"].astype(np.int64)
        follows = (raw.fixed["flag"] & (SECONDARY | SUPPLEMENTARY) > 0) & (position >= start) & (position < end)
        return cls(raw.fragments ^ salt, origin + position)[follows]


def _name_keys(fragment: Ints) -> Ints:
    return fragment % _NAME_KEYS


def _spill_sorted(keys: Ints, table: Table, scratch: Path) -> list[Slice]:
    order = np.argsort(keys, kind="stable")
    return [spill_slice(keys[order], table[order], scratch)] if len(keys) else []


def send_by_name(table: Followers | Moves, scratch: Path) -> list[Slice]:
    return _spill_sorted(_name_keys(table.fragment), table, scratch)


def name_shares(parts: int) -> list[tuple[int, int]]:
    """Ranges that divide all names, each few enough to hold in memory."""
    size = -(-_NAME_KEYS // (1 + parts // _PARTS_IN_A_SHARE))
    return [(low, low + size) for low in range(0, _NAME_KEYS, size)]


def forward_moves(
    move_slices: Sequence[Slice], follower_slices: Sequence[Slice], scratch: Path, share: tuple[int, int]
) -> list[Slice]:
    """Sends each move to the places of the followers of its name."""
    moves: Moves | None = gather_slices(move_slices, *share)
    followers: Followers | None = gather_slices(follower_slices, *share)
    if moves is None or followers is None:
        return []
    moves = moves[np.argsort(moves.fragment, kind="stable")]
    first = moves.fragment.searchsorted(followers.fragment)
    last = moves.fragment.searchsorted(followers.fragment, "right")
    follower, move = expand_ranges(first, np.where(last - first > _MOST_MOVES_OF_A_NAME, first, last))
    return _spill_sorted(followers.place[follower], moves[move], scratch)


_ADJACENT_CLIPS = re.compile(r"(\d+)S(\d+)S")


class Mover:
    """Applies moves to one input's records. `header` is that of its output, from `header_blocks`."""

    def __init__(self, moves: Moves, source: Input, header: bytes, scratch: Path) -> None:
        self._moves = moves
        self._origins = source.origins.tolist()
        self._header = header
        self._scratch = scratch
        reads = zip(moves.fragment.tolist(), moves.is_second.tolist(), moves.old_place.tolist(), strict=True)
        self._rows = {read: row for row, read in enumerate(reads)}

    def applied(self, raw: RawReads, fragments: Ints, stretch: Stretch | None) -> tuple[RawReads, Bools]:
        """Also marks the realigned records. With no stretch, only links to reads elsewhere can change."""
        rows = np.flatnonzero(np.isin(fragments, self._moves.fragment))
        is_realigned = np.zeros(len(fragments), bool)

        def edit(index: int, read: pysam.AlignedSegment) -> None:
            fragment = int(fragments[rows[index]])
            if read.is_paired:
                self._follow_mate(read, fragment)
            if read.flag & (SECONDARY | SUPPLEMENTARY):
                self._follow_primary(read, fragment)
            elif read.is_unmapped:
                self._stay_beside_mate(read, fragment)
            elif stretch is not None:
                is_realigned[rows[index]] = self._realign(read, fragment, stretch)

        return raw.edited(rows, edit, self._header, self._scratch), is_realigned

    def _find(self, fragment: int, is_second: bool, contig: int, start: int) -> int | None:
        """The move of the read that was there."""
        is_placed = 0 <= contig < len(self._origins)
        return self._rows.get((fragment, is_second, self._origins[contig] + start)) if is_placed else None

    def _realign(self, read: pysam.AlignedSegment, fragment: int, stretch: Stretch) -> bool:
        """A read keeps its old CIGAR in OC, and in os how far its old start lay from the new."""
        if (move := self._find(fragment, read.is_read2, read.reference_id, read.reference_start)) is None:
            return False
        if not read.has_tag("OC"):
            read.set_tag("OC", read.cigarstring)
            read.set_tag("os", read.reference_start - int(self._moves.start[move]))
        read.reference_start = int(self._moves.start[move])
        read.cigarstring = self._moves.cigar.text(move)
        if read.template_length:
            read.template_length -= int(self._moves.shift[move])
        if read.has_tag("NM"):
            read.set_tag("NM", int(self._moves.edit_distance[move]))
        if read.has_tag("MD"):
            read.set_tag("MD", _mismatch_string(read, stretch))
        return True

    def _stay_beside_mate(self, read: pysam.AlignedSegment, fragment: int) -> None:
        if (move := self._find(fragment, not read.is_read2, read.reference_id, read.reference_start)) is not None:
            read.reference_start = int(self._moves.start[move])

    def _follow_mate(self, read: pysam.AlignedSegment, fragment: int) -> None:
        mate_at = read.next_reference_id, read.next_reference_start
        if read.mate_is_unmapped:
            # Such a mate lies beside this read's primary record, and moves with that.
            if (move := self._find(fragment, read.is_read2, *mate_at)) is not None:
                read.next_reference_start = int(self._moves.start[move])
        elif (move := self._find(fragment, not read.is_read2, *mate_at)) is not None:
            read.next_reference_start = int(self._moves.start[move])
            if read.template_length:
                read.template_length += int(self._moves.shift[move])
            if read.has_tag("MC"):
                read.set_tag("MC", self._moves.cigar.text(move))

    def _follow_primary(self, read: pysam.AlignedSegment, fragment: int) -> None:
        """In SA, whose entries are `contig,position,strand,CIGAR,MAPQ,NM`."""
        entries = str(read.get_tag("SA")).split(";") if read.has_tag("SA") else []
        for number, entry in enumerate(entries):
            if len(fields := entry.split(",")) != 6 or not fields[1].isdecimal():
                continue
            contig, position, strand, old_cigar, mapq, _ = fields
            move = self._find(fragment, read.is_read2, read.header.get_tid(contig), int(position) - 1)
            if move is not None and self._moves.is_reverse[move] == (strand == "-"):
                start = self._moves.start[move]
                cigar = self._moves.cigar.text(move)
                cigar = cigar if "H" in old_cigar else _soft_clipped(cigar)
                entries[number] = f"{contig},{start + 1},{strand},{cigar},{mapq},{self._moves.edit_distance[move]}"
                read.set_tag("SA", ";".join(entries))
                return


def _soft_clipped(cigar: str) -> str:
    """As aligners write it in SA.

    >>> _soft_clipped("30H2S58M5H")
    '32S58M5S'
    """
    return _ADJACENT_CLIPS.sub(lambda clips: f"{int(clips[1]) + int(clips[2])}S", cigar.replace("H", "S"))


def _mismatch_string(read: pysam.AlignedSegment, stretch: Stretch) -> str:
    """The value of MD."""
    bases = read.query_sequence or ""
    position = read.reference_start - stretch.start
    offset = 0
    matches, text = 0, ""
    for kind, length in read.cigartuples or ():
        expected = stretch.bases[position : position + length].tobytes().decode()
        if kind == pysam.CMATCH:
            for base, reference in zip(bases[offset : offset + length], expected, strict=True):
                if base == reference != "N":
                    matches += 1
                else:
                    text = f"{text}{matches}{reference}"
                    matches = 0
        elif kind == pysam.CDEL:
            text = f"{text}{matches}^{expected}"
            matches = 0
        position += length * (kind in (pysam.CMATCH, pysam.CDEL))
        offset += length * (kind in (pysam.CMATCH, pysam.CINS, pysam.CSOFT_CLIP))
    return f"{text}{matches}"
