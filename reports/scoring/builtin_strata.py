"""The strata that need only the reference. They are looked for only where they are asked about."""

from functools import partial

import numpy as np

from giab.columns.arrays import Ints, offsets_of
from giab.columns.intervals import Intervals
from giab.genome.reference import Reference, Stretch
from giab.genome.regions import Regions
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Workers
from reports.scoring import _builtin_strata

BUILTIN_NAMES = ("homopolymer_7to11", "homopolymer_12plus", "tandem_repeat", "gc_below25", "gc_above65")
_SPAN_GRID = 2_000_000
_SHARD = 8_000_000
_SPARSE_SHARD = 256_000_000  # for targets that would all fit in one shard, however far they are scattered
_READ_THROUGH = 2000  # bases between two targets that cost less to read than a seek does
# A scope is measured if it is as short as a human chromosome, or not many times the size of its confident regions.
_ALWAYS_MEASURED = 250_000_000
_MOST_PER_CONFIDENT_BASE = 4


def builtin_strata(stretch: Stretch, windows: Intervals) -> list[Intervals]:
    """The part of each of BUILTIN_NAMES in the windows. The stretch must reach 100 bases past them, or to the end."""
    stratum, start, end = _builtin_strata.search(
        stretch.bases, windows.starts - stretch.start, windows.ends - stretch.start
    ).T
    rows = (np.flatnonzero(stratum == number) for number in range(len(BUILTIN_NAMES)))
    return [Intervals.merged(start[own] + stretch.start, end[own] + stretch.start) for own in rows]


def searched_spans(scope: Regions) -> Regions:
    """From the first target to the last in each cell of a grid.

    Only a deletion that hangs over a target's edge can tell, but the gate holds a stratum to its baseline's total.
    """

    def spans(targets: Intervals) -> Intervals:
        same_cell = (targets.ends[:-1] - 1) // _SPAN_GRID == targets.starts[1:] // _SPAN_GRID
        return targets | Intervals(targets.ends[:-1], targets.starts[1:])[same_cell]

    return Regions({contig: spans(targets) for contig, targets in scope.by_contig.items()})


def _sizes_in_shard(reference: Reference, task: tuple[Shard, Intervals]) -> Ints:
    """By stratum: its bases in the targets, and in their confident part."""
    shard, confident = task
    wide = shard.targets.padded(_READ_THROUGH // 2)
    unused = _READ_THROUGH // 2 - _builtin_strata.CONTEXT
    read = Intervals(np.where(wide.starts > 0, wide.starts + unused, 0), wide.ends - unused)
    parts = [reference.fetch(shard.contig, start, end).bases for start, end in read.pairs()]
    shifts = offsets_of(np.array(list(map(len, parts))))[:-1] - read.starts

    def in_joined_parts(regions: Intervals) -> Intervals:
        shift = shifts[np.searchsorted(read.starts, regions.starts, "right") - 1]
        return Intervals(regions.starts + shift, regions.ends + shift)

    joined = Stretch(shard.contig, 0, parts[0] if len(parts) == 1 else np.concatenate(parts))
    confident = in_joined_parts(confident)
    found = builtin_strata(joined, in_joined_parts(shard.targets))
    return np.array([(one.size, one.overlap_sizes(confident.starts, confident.ends).sum()) for one in found])


def builtin_sizes(
    reference: Reference, scope: Regions, confident: Regions | None, workers: Workers
) -> dict[str, tuple[int | None, int | None]]:
    """Each stratum's bases in the scope, and in the confident regions, which lie within it.

    The first is left undefined where a whole genome would be read for the sake of a panel.
    """
    measured = scope
    if confident is not None and scope.size > max(_ALWAYS_MEASURED, _MOST_PER_CONFIDENT_BASE * confident.size):
        measured = confident
    inner = confident or Regions({})
    shards = plan_shards(measured.joined(reference.contigs), _SHARD if measured.size > _SHARD else _SPARSE_SHARD)
    tasks = [(shard, inner.on(shard.contig).clipped(shard.start, shard.end)) for shard in shards]
    totals = np.zeros((len(BUILTIN_NAMES), 2), np.int64)
    for sizes in workers.map(partial(_sizes_in_shard, reference), tasks, "Finding repeats"):
        totals += sizes
    return {
        name: (size if measured is scope else None, None if confident is None else confident_size)
        for name, (size, confident_size) in zip(BUILTIN_NAMES, totals.tolist(), strict=True)
    }
