"""Bringing a realignment to the read's secondary and supplementary records, and to its mate's.

Those may lie anywhere, and the read does not list them all. So they meet its move by name, not by place.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from callers.preparation.moves import Moves
from giab.arrays import Ints, expand_ranges
from giab.reads.block import SECONDARY, SUPPLEMENTARY
from giab.reads.raw import RawReads
from giab.table import Table
from giab.vcf.spool import Slice, gather_slices, spill_slice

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
    first, last = (
        moves.fragment.searchsorted(followers.fragment),
        moves.fragment.searchsorted(followers.fragment, "right"),
    )
    follower, move = expand_ranges(first, np.where(last - first > _MOST_MOVES_OF_A_NAME, first, last))
    return _spill_sorted(followers.place[follower], moves[move], scratch)
