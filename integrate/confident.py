"""Which bases of a tile belong to the benchmark, and why each of the others does not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.arrays import Ints, run_heads
from giab.intervals import Intervals
from giab.table import Table
from integrate.arbitration import Decisions
from integrate.evidence import Evidence
from integrate.reasons import Reason
from integrate.settings import Settings


@dataclass(frozen=True, eq=False)
class Partition(Table):
    """Sorted, disjoint intervals of a contig, each with its `Reason`."""

    start: Ints
    end: Ints
    reason: Ints

    @classmethod
    def of(cls, parts: dict[Reason, Intervals]) -> Partition:
        rows = cls.concat([cls(part.starts, part.ends, np.full(len(part), reason)) for reason, part in parts.items()])
        return rows[np.argsort(rows.start)]

    def coalesced(self) -> Partition:
        heads = run_heads(self.reason) | (self.start != np.roll(self.end, 1))
        return Partition(self.start[heads], self.end[np.roll(heads, -1)], self.reason[heads])


def confident_regions(
    evidence: Evidence, decisions: Decisions, targets: Intervals, settings: Settings
) -> tuple[Partition, Ints]:
    """The partition of the targets, and each site's final `Reason`."""
    stretch, tally = evidence.stretch, decisions.tally
    start, end = evidence.sites.spans(stretch)
    confident = Intervals.covered_by(evidence.callable, settings.quorum)
    parts = {Reason.NotCallable: Intervals.span(stretch.start, stretch.end) - confident}
    # Where no dataset believes in a variant, only the site itself is in doubt, not how its surroundings align.
    margin = settings.uncertain_margin * (tally.is_variant | tally.no.any(axis=1))
    for reason in map(Reason, np.unique(decisions.reason[decisions.reason != Reason.PASS])):
        rows = decisions.reason == reason
        parts[reason] = confident & Intervals.merged((start - margin)[rows], (end + margin)[rows])
        confident -= parts[reason]

    # An edge through a variant's repeat, or between close variants, would make a score depend on how they are written.
    accepted = (decisions.reason == Reason.PASS) & tally.is_variant
    groups = Intervals.merged(start[accepted], end[accepted]).padded(settings.variant_margin).clipped(0, stretch.end)
    parts[Reason.NearUncertain] = confident & groups[~confident.covers(groups.starts, groups.ends)]
    parts[Reason.PASS] = confident - parts[Reason.NearUncertain]

    outside = np.where(parts[Reason.NotCallable].overlaps(start, end), Reason.NotCallable, Reason.NearUncertain)
    left_out = (decisions.reason == Reason.PASS) & ~parts[Reason.PASS].covers(start, end)
    partition = Partition.of({reason: part & targets for reason, part in parts.items()})
    return partition, np.where(left_out, outside, decisions.reason)
