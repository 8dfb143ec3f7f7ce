"""Cutting the work into genomic shards, each of which one task handles alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from giab.columns.intervals import Intervals
from giab.genome.regions import Regions

MayHold = Callable[[str, int, int], bool]  # whether a contig may have anything to work on from a start to an end


@dataclass(frozen=True, eq=False)
class Shard:
    """[start, end) of a contig, and the part of it that was asked for."""

    contig: str
    start: int
    end: int
    targets: Intervals

    def split(self, size: int, may_hold: MayHold | None = None) -> Iterator["Shard"]:
        """The pieces between multiples of `size` that hold any target, and that `may_hold` does not rule out."""
        first = self.start // size
        last = -(-self.end // size)
        for number in range(first, last) if may_hold is None else self._occupied(first, last, size, may_hold):
            targets = self.targets.clipped(number * size, (number + 1) * size)
            if len(targets):
                yield Shard(self.contig, int(targets.starts[0]), int(targets.ends[-1]), targets)

    def _occupied(self, first: int, last: int, size: int, may_hold: MayHold) -> Iterator[int]:
        """By halving, so that an empty stretch costs one question however long it is."""
        if may_hold(self.contig, max(first * size, self.start), min(last * size, self.end)):
            if last - first == 1:
                yield first
            else:
                yield from self._occupied(first, (first + last) // 2, size, may_hold)
                yield from self._occupied((first + last) // 2, last, size, may_hold)


def plan_shards(scope: Regions, size: int, may_hold: MayHold | None = None) -> list[Shard]:
    """Shards in the reference's order."""
    return [
        shard
        for contig, targets in scope.by_contig.items()
        if len(targets)
        for shard in Shard(contig, int(targets.starts[0]), int(targets.ends[-1]), targets).split(size, may_hold)
    ]
