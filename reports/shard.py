"""Comparing the records of one shard."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from giab.arrays import Ints
from giab.intervals import Intervals
from giab.reference import Reference
from giab.shards import Shard
from giab.vcf.spool import ContigSpool
from integrate.called import Status, called_edits
from integrate.matching import Steps
from reports.kinds import Kinds
from reports.metrics import CELLS, FILTERS, cell_numbers, count_cells
from reports.records import Records, load_islands
from reports.verdicts import Extents, Judge

_FLANK = 200


@dataclass(frozen=True, eq=False)
class Job:
    reference: Reference
    truth_path: Path
    query_path: Path


@dataclass(frozen=True, eq=False)
class Task:
    """A shard, with the records and regions of its contig."""

    shard: Shard
    truth: ContigSpool[Records]
    query: ContigSpool[Records]
    scope: Intervals
    confident: Intervals | None


@dataclass(frozen=True, eq=False)
class Totals:
    cells: Ints  # by filter, then CELLS
    statuses: Ints  # by side and `Status`
    too_complex: Ints  # by side

    @classmethod
    def zero(cls) -> Totals:
        return cls(
            np.zeros((len(FILTERS), *CELLS), np.int64), np.zeros((2, len(Status)), np.int64), np.zeros(2, np.int64)
        )

    def __add__(self, other: Totals) -> Totals:
        return Totals(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))


def compare_shard(job: Job, task: Task) -> Totals:
    loaded = load_islands(task.truth, task.query, task.shard)
    if not len(loaded):
        return Totals.zero()
    records, is_query = loaded.records, loaded.is_query
    variants = records.variants
    stretch = job.reference.fetch(task.shard.contig, variants.position.min() - _FLANK, variants.end.max() + _FLANK)
    variants[~is_query].check_reference(stretch, job.truth_path, job.reference.path)
    variants[is_query].check_reference(stretch, job.query_path, job.reference.path)

    status, called = called_edits(variants, records.genotypes, np.zeros(len(records), bool))
    extents = Extents.of(called, records.position, variants.end)
    status[~is_query & ~records.passed & (status == Status.ASSESSED)] = Status.FILTERED
    status[~extents.within(task.scope)] = Status.OUTSIDE_REGIONS
    confident = np.ones(len(records), bool) if task.confident is None else extents.within(task.confident)
    judge = Judge(Steps.of(called, is_query, loaded.island), stretch, is_query, extents, confident, False, 30)
    kinds = Kinds.of(called, records.genotypes, np.zeros(len(records), bool), stretch)
    assessed = status == Status.ASSESSED
    verdicts = [judge.verdicts(part, judge.near_other_side(part)) for part in (assessed, assessed & records.passed)]
    return Totals(
        np.stack([count_cells(cell_numbers(kinds, is_query, one.outcome)) for one in verdicts]),
        np.bincount(is_query * len(Status) + status, minlength=2 * len(Status)).reshape(2, -1),
        np.bincount(is_query[verdicts[0].too_complex | verdicts[1].too_complex], minlength=2),
    )
