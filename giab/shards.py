"""Cutting the work into genomic shards, each of which one task handles alone."""

from collections.abc import Iterator
from dataclasses import dataclass

from giab.intervals import Intervals
from giab.regions import Regions


@dataclass(frozen=True, eq=False)
class Shard:
    """[start, end) of a contig, and the part of it that was asked for."""

    contig: str
    start: int
    end: int
    targets: Intervals

    def split(self, size: int) -> Iterator["Shard"]:
        """The pieces between multiples of `size` that hold any target."""
        for start in range(self.start // size * size, self.end, size):
            targets = self.targets.clipped(start, start + size)
            if len(targets):
                yield Shard(self.contig, int(targets.starts[0]), int(targets.ends[-1]), targets)


def plan_shards(scope: Regions, size: int) -> list[Shard]:
    """Shards in the reference's order."""
    return [
        shard
        for contig, targets in scope.by_contig.items()
        if len(targets)
        for shard in Shard(contig, int(targets.starts[0]), int(targets.ends[-1]), targets).split(size)
    ]
