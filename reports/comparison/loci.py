"""The pass over a catalogue of loci. It loads its own records, as a locus may lie across two shards' islands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from giab.columns.arrays import run_heads
from giab.errors import InputError
from giab.genome.region_files import BedRows
from giab.parallel.workers import Workers
from reports.comparison.shards import ComparisonJob, ShardTask
from reports.matching.events import LONGEST_SPELT
from reports.matching.islands import ISLAND_GAP, load_span
from reports.matching.shard import match_shard
from reports.structural.repeat_loci import GradedLoci, graded_loci, read_loci

_BASES_OF_A_TASK = 10_000_000


def _grade(job: ComparisonJob, task: tuple[ShardTask, BedRows]) -> GradedLoci:
    of_contig, loci = task
    contig, start, end = of_contig.shard.contig, int(loci.start.min()), int(loci.end.max())
    loaded = load_span(of_contig.truth, of_contig.query, start - LONGEST_SPELT, end + ISLAND_GAP)
    events = of_contig.contig_events().events
    matched = (
        match_shard(job.inputs, contig, loaded, of_contig.scope, None, job.haploid_regions, events)
        if len(loaded)
        else None
    )
    return graded_loci(
        loci, matched, events, job.inputs.reference.fetch(contig, start, end), job.inputs.settings.loci_tolerance
    )


def grade_loci(
    path: Path, job: ComparisonJob, task_of: Callable[[str], ShardTask], workers: Workers
) -> tuple[GradedLoci, int]:
    """Those that lie wholly in the scope and in the confident regions; and how many others there are."""
    tasks, left_out = [], 0
    for contig, loci in read_loci(path, job.inputs.reference.contigs).items():
        task = replace(task_of(contig), strata=[])
        regions = task.scope if task.confident is None else task.scope & task.confident
        rows = np.flatnonzero(regions.covers(loci.start, np.maximum(loci.end, loci.start + 1)))
        parts = np.split(rows, np.flatnonzero(run_heads(loci.start[rows] // _BASES_OF_A_TASK)))[1:]
        tasks += [(task, loci[own]) for own in parts]
        left_out += len(loci) - len(rows)
    if not tasks:
        raise InputError(f"{path}: none of its loci lies wholly in the scored regions; give those of this benchmark")
    return GradedLoci.concat(list(workers.map(partial(_grade, job), tasks, "Grading loci"))), left_out
