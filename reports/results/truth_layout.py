"""Where the scored truth variants lie, and how long they are: what a count of errors is measured against.

A result keeps this so that a gate can tell 9 variants lost in a row from 9 lost among a thousand, on a panel as on a
genome. Results of version 0.1 have none.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from giab.columns.arrays import Floats, Ints, count_up_to
from giab.genome.reference import canonical
from reports.matching.outcomes import PASS, Outcome
from reports.matching.shard import MatchedShard
from reports.results.comparison import Comparison
from reports.results.tables import packed_bytes, unpacked_bytes

FEWEST_ON_AN_EMPTIED_CONTIG = 2  # one variant can be missed by chance
_MOST_LANDMARKS = 200_000
_SHORTEST_UNCALLED_RUN = 2
_MOST_UNCALLED_RUNS = 2000  # the longest are kept
_STORED = "<u4"


@dataclass(frozen=True, eq=False)
class ShardLayout:
    """Positions are 1-based."""

    truth: Ints
    calls: Ints  # that pass their filters, inside the confident regions or not
    by_growth: Counter[int]

    @classmethod
    def of(cls, matched: MatchedShard) -> ShardLayout:
        outcome = matched.matches[PASS].outcome
        is_query = matched.loaded.is_query
        position = (matched.loaded.records.variants.position + 1).astype(np.int32)
        is_scored_truth = ~is_query & (outcome < Outcome.OUTSIDE)
        growth, counts = np.unique(matched.kinds.growth[is_scored_truth], return_counts=True)
        by_growth = Counter(dict(zip(growth.tolist(), counts.tolist(), strict=True)))
        return cls(position[is_scored_truth], position[is_query & (outcome != Outcome.ABSENT)], by_growth)


def _uncalled_runs(truth: Ints, calls: Ints) -> list[tuple[int, int, int]]:
    """The first and last position, and the number, of truth variants in a row with no call at or between them."""
    calls_before = count_up_to(calls, truth - 1)
    is_alone = count_up_to(calls, truth) == calls_before
    lonely = truth[is_alone]
    _, first, count = np.unique(calls_before[is_alone], return_index=True, return_counts=True)
    first, count = first[count >= _SHORTEST_UNCALLED_RUN], count[count >= _SHORTEST_UNCALLED_RUN]
    return list(zip(lonely[first].tolist(), lonely[first + count - 1].tolist(), count.tolist(), strict=True))


@dataclass(eq=False)
class LayoutBuilder:
    _shards: dict[str, list[ShardLayout]] = field(default_factory=dict)

    def add(self, contig: str, shard: ShardLayout) -> None:
        self._shards.setdefault(contig, []).append(shard)

    def as_json(self) -> dict[str, Any]:
        """Every `step`th variant of a contig is a landmark, and so is its last."""
        every = [shard for shards in self._shards.values() for shard in shards]
        step = max(1, math.ceil(sum(len(shard.truth) for shard in every) / _MOST_LANDMARKS))
        contigs = {}
        gaps = []
        uncalled: list[list[Any]] = []
        for contig, shards in self._shards.items():
            truth = np.sort(np.concatenate([shard.truth for shard in shards]), kind="stable")
            calls = np.sort(np.concatenate([shard.calls for shard in shards]), kind="stable")
            if len(truth):
                contigs[contig] = {"truth": len(truth), "calls": len(calls)}
                gaps.append(np.diff(truth[_landmark_ranks(len(truth), step)], prepend=0).astype(_STORED).tobytes())
                uncalled += [[contig, *run] for run in _uncalled_runs(truth, calls)]
        by_growth = sum((shard.by_growth for shard in every), Counter[int]())
        return {
            "contigs": contigs,
            "step": step,
            "landmarks": packed_bytes(b"".join(gaps)),
            "uncalled": sorted(uncalled, key=lambda run: run[-1], reverse=True)[:_MOST_UNCALLED_RUNS],
            "by_growth": sorted(map(list, by_growth.items())),
        }


def _landmark_ranks(variants: int, step: int) -> Ints:
    return np.append(np.arange(0, variants - 1, step), variants - 1)


@dataclass(frozen=True, eq=False)
class TruthLayout:
    """Contigs go by their canonical names."""

    variants: dict[str, int]
    calls: dict[str, int]
    by_growth: dict[int, int]  # by the bases that a variant adds; less than 0 for a deletion
    _step: int
    _landmarks: dict[str, Ints]
    _uncalled: list[list[Any]]

    @classmethod
    def of(cls, result: Comparison) -> TruthLayout | None:
        if (stored := result.document.get("truth_layout")) is None:
            return None
        contigs = {canonical(name): counts for name, counts in stored["contigs"].items()}
        variants = {name: counts["truth"] for name, counts in contigs.items()}
        sizes = [len(_landmark_ranks(count, stored["step"])) for count in variants.values()]
        gaps = np.split(np.frombuffer(unpacked_bytes(stored["landmarks"]), _STORED), np.cumsum(sizes, dtype=int)[:-1])
        return cls(
            variants,
            {name: counts["calls"] for name, counts in contigs.items()},
            dict(stored["by_growth"]),
            stored["step"],
            {name: np.cumsum(own, dtype=np.int64) for name, own in zip(contigs, gaps, strict=False)},
            stored["uncalled"],
        )

    def ranks(self, contig: str, positions: Ints) -> Floats:
        """How many truth variants lie before each position; between two landmarks, an estimate."""
        if contig not in self.variants:
            return np.zeros(len(positions))
        return np.interp(positions, self._landmarks[contig], _landmark_ranks(self.variants[contig], self._step))

    def uncalled_runs(self, contig: str) -> list[tuple[int, int]]:
        """The first and last position of each."""
        return [(first, last) for name, first, last, _ in self._uncalled if canonical(name) == contig]
