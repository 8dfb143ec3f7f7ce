"""The benchmark's share of the bases, of which the reference's Ns are no part."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from callers.window import TILE
from giab.columns.intervals import Intervals
from giab.genome.reference import N, Reference
from giab.genome.regions import Regions
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Workers
from integrate.benchmark.exclusions import Exclusions
from integrate.benchmark.reasons import Reason

# Counting Ns means reading the reference, which for a panel on a whole genome would take longer than the integration.
_ALWAYS_READ = 250_000_000  # bases
_READ_FOR_A_CALLABLE_BASE = 100
_SHARD = 100 * TILE


def _find_ns(reference: Reference, shard: Shard) -> Intervals:
    stretches = ((reference.fetch(tile.contig, tile.start, tile.end), tile.targets) for tile in shard.split(TILE))
    return Intervals.union([Intervals.where(one.bases == N, one.start) & targets for one, targets in stretches])


@dataclass(frozen=True)
class BaseShare:
    confident: int
    total: int
    total_is: str  # which bases those are, in words
    ns: int | None  # among the assessed bases; None if they were not counted
    ns_by_label: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(
        cls, confident: int, in_any: int, scope: Regions, exclusions: Exclusions, reference: Reference, workers: Workers
    ) -> BaseShare:
        """`in_any` is the number of bases that are callable in some dataset, which an N never is."""
        if scope.size > max(_ALWAYS_READ, _READ_FOR_A_CALLABLE_BASE * in_any):
            return cls(confident, in_any, "callable in any dataset", None)
        shards, ns = plan_shards(scope, _SHARD), Counter[str]()
        for shard, rest in zip(shards, workers.map(partial(_find_ns, reference), shards, "Counting Ns"), strict=True):
            for label, regions in [
                *exclusions.named.items(),
                *((Reason.Excluded.name, one) for one in exclusions.every),
            ]:
                if len(rest):
                    ns[label] += (rest & regions.on(shard.contig)).size
                    rest -= regions.on(shard.contig)
            ns[Reason.NotCallable.name] += rest.size
        return cls(confident, scope.size - ns.total(), "assessed, not counting Ns", ns.total(), ns)

    @property
    def share(self) -> float | None:
        return self.confident / self.total if self.total else None

    def as_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("confident", "total", "total_is", "ns", "share")}

    def __str__(self) -> str:
        bases = f"{self.confident:,} confident bases"
        return bases if self.share is None else f"{bases}, {self.share:.1%} of the {self.total:,} {self.total_is}"
