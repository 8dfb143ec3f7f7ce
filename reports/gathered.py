"""The shards' results, added up."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from giab.columns.arrays import Ints
from giab.genome.regions import bed_lines
from reports.roc import Moves
from reports.shard import ShardResult
from reports.totals import Totals

_MOST_PLACES = 20
_PARTS_BEFORE_SUMMING = 16


@dataclass(eq=False)
class Gathered:
    totals: Totals
    by_filter: dict[str, Ints] = field(default_factory=dict)
    annotated: list[Path] = field(default_factory=list)
    errors: list[Path] = field(default_factory=list)
    truth_hash: int = 0
    too_complex_bed: bytes = b""
    self_conflicting: int = 0
    self_conflicting_places: list[str] = field(default_factory=list)  # the first few
    _moves: list[Moves] = field(default_factory=list)

    def add(self, shard: ShardResult) -> None:
        self.totals.add(shard.totals)
        for name, cells in shard.by_filter.items():
            self.by_filter[name] = self.by_filter.get(name, 0) + cells
        self.annotated.append(shard.annotated)
        self.errors.append(shard.errors)
        self.truth_hash = (self.truth_hash + shard.truth_hash) % 2**64
        if len(shard.too_complex):
            self.too_complex_bed += bed_lines(shard.contig, shard.too_complex.starts, shard.too_complex.ends)
        self.self_conflicting += len(shard.self_conflicting)
        room = _MOST_PLACES - len(self.self_conflicting_places)
        self.self_conflicting_places += [f"{shard.contig}:{position + 1}" for position in shard.self_conflicting[:room]]
        self._moves.append(shard.moves)
        if len(self._moves) > _PARTS_BEFORE_SUMMING:
            self._moves = [self.moves()]

    def moves(self) -> Moves:
        return Moves.summed(self._moves)
