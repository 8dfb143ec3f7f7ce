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

from giab.columns.arrays import Floats, Ints, count_up_to, rank_in_run, run_heads
from giab.genome.reference import canonical
from giab.genome.scaffolds import Scaffolds, origins_at
from reports.matching.outcomes import PASS, Outcome
from reports.matching.shard import MatchedShard
from reports.results.comparison import Comparison
from reports.results.tables import packed_bytes, unpacked_bytes

FEWEST_ON_AN_EMPTIED_CONTIG = 2  # one variant can be missed by chance
_MOST_LANDMARKS = 200_000
_SHORTEST_UNCALLED_RUN = 2
_MOST_UNCALLED_RUNS = 2000  # the longest are kept
_STORED = "<u4"
_POSITION_BITS = 32
_POSITION_MASK = (1 << _POSITION_BITS) - 1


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


def _uncalled_runs(truth: Ints, calls: Ints) -> tuple[Ints, Ints, Ints]:
    """The first and last place, and the number, of truth variants in a row with no call at or between them."""
    calls_before = count_up_to(calls, truth - 1)
    is_alone = count_up_to(calls, truth) == calls_before
    lonely = truth[is_alone]
    first = np.flatnonzero(run_heads(calls_before[is_alone], lonely >> _POSITION_BITS))
    count = np.diff(first, append=len(lonely))
    longest = np.argsort(-count, kind="stable")[:_MOST_UNCALLED_RUNS]
    longest = longest[count[longest] >= _SHORTEST_UNCALLED_RUN]
    return lonely[first[longest]], lonely[first[longest] + count[longest] - 1], count[longest]


@dataclass(eq=False)
class LayoutBuilder:
    """A place is a position, with the number of its contig in the bits above."""

    _contigs: list[str] = field(default_factory=list)
    _shards: list[ShardLayout] = field(default_factory=list)

    def add(self, contig: str, shard: ShardLayout) -> None:
        names = contig.names if isinstance(contig, Scaffolds) else [contig]
        if self._contigs[-1:] != [names[-1]]:
            self._contigs += names

        def places(positions: Ints) -> Ints:
            member = contig.member_at(positions) if isinstance(contig, Scaffolds) else 0
            number = np.int64(len(self._contigs) - len(names)) + member
            return np.asarray((number << _POSITION_BITS) + positions - origins_at(contig, positions))

        self._shards.append(ShardLayout(places(shard.truth), places(shard.calls), shard.by_growth))

    def as_json(self) -> dict[str, Any]:
        """Every `step`th variant of a contig is a landmark, and so is its last."""
        none, names = np.zeros(0, np.int64), self._contigs
        truth = np.sort(np.concatenate([none, *(shard.truth for shard in self._shards)]), kind="stable")
        calls = np.sort(np.concatenate([none, *(shard.calls for shard in self._shards)]), kind="stable")
        step = max(1, math.ceil(len(truth) / _MOST_LANDMARKS))
        heads = run_heads(truth >> _POSITION_BITS)
        is_landmark = (rank_in_run(heads) % step == 0) | np.roll(heads, -1)
        landmarks = truth[is_landmark] & _POSITION_MASK
        gaps = landmarks - np.roll(landmarks, 1) * ~heads[is_landmark]
        counts = (np.bincount(places >> _POSITION_BITS, minlength=len(names)).tolist() for places in (truth, calls))
        runs = zip(*(column.tolist() for column in _uncalled_runs(truth, calls)), strict=True)
        return {
            "contigs": {
                name: {"truth": own, "calls": called} for name, own, called in zip(names, *counts, strict=True) if own
            },
            "step": step,
            "landmarks": packed_bytes(gaps.astype(_STORED).tobytes()),
            "uncalled": [
                [names[first >> _POSITION_BITS], first & _POSITION_MASK, last & _POSITION_MASK, count]
                for first, last, count in runs
            ],
            "by_growth": sorted(map(list, sum((shard.by_growth for shard in self._shards), Counter[int]()).items())),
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
