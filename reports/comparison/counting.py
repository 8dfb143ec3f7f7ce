"""Both VCFs spooled, matched shard by shard, and the shards' counts merged."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from giab.columns.intervals import Intervals
from giab.files.workspace import Workspace
from giab.genome.reference import canonical
from giab.genome.regions import Regions
from giab.parallel.shards import plan_shards
from giab.parallel.workers import Workers
from giab.vcf.spool import Spool, spool_vcf
from integrate.matching.haplotypes import Status
from reports.comparison.checks import check_counts
from reports.comparison.inputs import OpenInputs, Stratification
from reports.comparison.shards import ComparisonJob, MergedShards, ShardTask, compare_shard
from reports.diagnosis.call_sample import block_size
from reports.matching.half_calls import HaploidRegions
from reports.matching.records import Records, read_records
from reports.scoring.strata import Stratum

_LARGEST_SHARD = 30_000_000
_SHARDS_FOR_A_WORKER = 4  # each costs 20 ms, however few its records
_SLICE_BASES = 10_000_000


def match_and_count(inputs: OpenInputs, stratified: Stratification, space: Workspace, workers: Workers) -> MergedShards:
    contigs = inputs.reference.contigs
    settings = inputs.settings
    of_truth = partial(read_records, settings, None, inputs.truth.column is not None, space.scratch)
    of_query = partial(read_records, settings, inputs.score_fields, inputs.query.column is not None, space.scratch)
    truth = spool_vcf(inputs.truth.source, inputs.truth.column, of_truth, contigs, space.scratch, workers, _SLICE_BASES)
    query = spool_vcf(inputs.query.source, inputs.query.column, of_query, contigs, space.scratch, workers, _SLICE_BASES)

    haploid_regions = HaploidRegions.of(settings, contigs, truth)
    block_bases = block_size((inputs.confident or inputs.scope).size)
    job = ComparisonJob(
        inputs.for_matching, stratified.names, stratified.roc_subsets, haploid_regions, block_bases, space.scratch
    )
    tasks = _shard_tasks(inputs, truth, query, stratified.strata, workers)
    merged = MergedShards.empty(job)
    for result in filter(None, workers.map(partial(compare_shard, job), tasks, "Comparing")):
        merged.add(result)

    for statuses, spool in zip(merged.counts.statuses, (truth, query), strict=True):
        for name, count in spool.unplaced.items():
            is_confident = inputs.confident is None or canonical(name) in inputs.confident.off_reference
            statuses[Status.CONTIG_NOT_IN_REFERENCE if is_confident else Status.OUTSIDE_REGIONS] += count
        if len(inputs.scope.by_contig) < len(contigs.lengths):  # the other contigs' records were never loaded
            statuses[Status.OUTSIDE_REGIONS] += spool.records - statuses.sum()
    check_counts(merged, inputs.for_matching, (truth, query))
    return merged


def _shard_tasks(
    inputs: OpenInputs, truth: Spool[Records], query: Spool[Records], strata: Sequence[Stratum], workers: Workers
) -> list[ShardTask]:
    lengths = inputs.reference.contigs.lengths
    contigs = Regions({name: Intervals.span(0, lengths[name]) for name in inputs.scope.by_contig})
    tasks = []
    for shard in plan_shards(
        contigs, workers.shard_size(contigs.size, _LARGEST_SHARD, for_a_worker=_SHARDS_FOR_A_WORKER)
    ):
        name = shard.contig
        own_truth = truth.on(name)
        own_query = query.on(name)
        if own_truth.holds_any(shard.start, shard.end) or own_query.holds_any(shard.start, shard.end):
            confident = None if inputs.confident is None else inputs.confident.on(name)
            own_strata = [stratum.on(name) for stratum in strata]
            tasks.append(ShardTask(shard, own_truth, own_query, inputs.scope.on(name), confident, own_strata))
    return tasks
