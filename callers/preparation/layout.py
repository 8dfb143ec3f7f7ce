"""The files of a run, and one axis of places through all their contigs, on which rows travel between shards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from callers.window import HALO
from giab.columns.arrays import Ints, Table, run_heads
from giab.parallel.workers import Workers
from giab.reads.alignments import Alignments
from giab.reads.block import name_salt
from giab.vcf.spool import Slice, gathered, spill_slice, spill_slices

CONTIG_STRIDE = 1 << 33
LAST_POSITION = (1 << 31) - 1
_NEAR = 10_000  # bases either side of a part
_MOST_RECEIVERS, _CUT_TOGETHER = 3, 128
UNPLACED = -1  # the place of the reads that have no position


@dataclass(frozen=True)
class Part:
    """A shard of a contig. A contig's last one takes any reads that lie past its end."""

    contig: str  # the reference's name, if it has the contig
    origin: int  # the place of position 0
    start: int
    end: int
    is_last: bool

    @property
    def places(self) -> tuple[int, int]:
        """The parts divide the whole axis, for clipped ends may lie off their contig."""
        low = self.origin + self.start if self.start else self.origin - CONTIG_STRIDE // 2
        return low, self.origin + (CONTIG_STRIDE // 2 if self.is_last else self.end)


@dataclass(frozen=True, eq=False)
class Input:
    file: Alignments
    names: dict[str, str]  # the run's contig names to the file's, in the file's order
    origins: Ints  # by the file's contig number
    libraries: Ints  # by read group; the last is for reads in none
    salt: int  # makes read names distinct between files


def lay_out(files: Sequence[Alignments], size: int) -> tuple[list[Input], list[Part]]:
    lengths: dict[str, int] = {}
    libraries: dict[tuple[object, ...], int] = {}
    inputs = []
    for number, file in enumerate(files):
        ours = {theirs: name for name, theirs in file.names.items()}
        # A contig that the reference lacks must not take the name of one that it has.
        names = {ours.get(theirs, f" {theirs}"): theirs for theirs in file.lengths}
        lengths |= {name: file.lengths[theirs] for name, theirs in names.items()}
        index = {name: place for place, name in enumerate(lengths)}
        keys = [(group.sample, group.library or number) for group in file.groups]
        own = [libraries.setdefault(key, len(libraries)) for key in [*keys, keys[0] if len(keys) == 1 else (number,)]]
        origins = np.array([(index[name] + 1) * CONTIG_STRIDE for name in names])
        inputs.append(Input(file, names, origins, np.array(own), name_salt(number)))
    parts = [
        Part(name, (number + 1) * CONTIG_STRIDE, start, min(start + size, length), start + size >= length)
        for number, (name, length) in enumerate(lengths.items())
        for start in range(0, max(length, 1), size)
    ]
    return inputs, parts


def send(places: Ints, table: Table, part: Part, scratch: Path) -> list[Slice]:
    """Rows for whichever parts hold their places. The few that go far are kept apart, to be sorted by `delivered`."""
    order = np.argsort(places, kind="stable")
    near = ((places >= part.origin + part.start - _NEAR) & (places < part.origin + part.end + _NEAR))[order]
    unplaced = places[order] == UNPLACED
    kinds = order[near], order[unplaced], order[~near & ~unplaced]
    return [spill_slice(places[rows], table[rows], scratch) for rows in kinds if len(rows)]


def delivered(
    slices: Sequence[Slice], parts: Sequence[Part], scratch: Path, workers: Workers
) -> dict[Part, list[Slice]]:
    """What each part must read: the rows at its places, and within a halo of them.

    A slice that spans many parts is first cut up with some others, or every part would read every such slice.
    """
    lows, highs = np.array([part.places for part in parts], np.int64).reshape(-1, 2).T

    def receivers(piece: Slice) -> range:
        return range(
            np.searchsorted(highs, piece.first - HALO, "right"), np.searchsorted(lows, piece.last + HALO, "right")
        )

    wide = [piece for piece in slices if len(receivers(piece)) > _MOST_RECEIVERS]
    groups = [wide[first : first + _CUT_TOGETHER] for first in range(0, len(wide), _CUT_TOGETHER)]
    cut = workers.map(partial(_cut, lows, scratch), groups, "Sorting")
    found = {part: list[Slice]() for part in parts}
    for piece in chain((one for one in slices if len(receivers(one)) <= _MOST_RECEIVERS), *cut):
        for number in receivers(piece):
            found[parts[number]].append(piece)
    return found


def _cut(lows: Ints, scratch: Path, slices: Sequence[Slice]) -> list[Slice]:
    places, table = gathered(slices, min(one.first for one in slices), max(one.last for one in slices) + 1)
    return spill_slices(places, table, run_heads(np.searchsorted(lows, places, "right")), scratch)
