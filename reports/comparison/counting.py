"""Both VCFs spooled, matched shard by shard, and the shards' counts merged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from giab.columns.arrays import run_heads
from giab.columns.intervals import Intervals
from giab.files.workspace import Workspace, spill, unspill
from giab.genome.reference import canonical
from giab.genome.regions import Regions
from giab.genome.scaffolds import Scaffolds
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Workers
from giab.vcf.spool import Spool, spool_vcf
from giab.vcf.structural import UNKNOWN
from integrate.matching.haplotypes import Status
from reports.comparison.checks import check_counts, check_file, check_something_to_score
from reports.comparison.inputs import OpenInputs, OpenVcf, Stratification
from reports.comparison.loci import grade_loci
from reports.comparison.reads import GivenReads
from reports.comparison.shards import ComparisonJob, MergedShards, ShardTask, compare_shard
from reports.diagnosis.call_sample import block_size
from reports.matching.events import Events
from reports.matching.half_calls import HaploidRegions
from reports.matching.records import Records, as_if_passing, read_records
from reports.matching.shard import ComparisonInputs
from reports.matching.values import ValueReader, fields_named
from reports.structural.contigs import ContigEvents
from reports.structural.repeat_loci import GradedLoci
from reports.structural.rows import StructuralRows

_LARGEST_SHARD = 30_000_000
_SHARDS_FOR_A_WORKER = 4  # each costs 20 ms, however few its records
_SLICE_BASES = 10_000_000


@dataclass(frozen=True, eq=False)
class Counted:
    merged: MergedShards
    structural: StructuralRows
    unsized: list[int]  # by side: symbolic alleles whose records do not say how large they are
    loci: tuple[GradedLoci, int] | None  # and the number that are not scored
    fraction_sources: list[list[str]]  # by side


def _spooled(inputs: OpenInputs, side: Sequence[OpenVcf], scratch: Path, workers: Workers) -> Spool[Records]:
    spools = []
    for file in side:
        source, settings = file.source, inputs.settings
        is_query = side is inputs.query
        fields = (fields_named(settings.roc, source.header) if settings.roc else {}) if is_query else None
        fraction = settings.af_query if is_query else settings.af_truth
        values = ValueReader.of(settings.bins, source.header, fraction, settings.forces_genotypes)
        samples = 0 if file.column is None else len(source.header.samples)
        kept_in = None if inputs.reference.is_blank else scratch
        extract = partial(read_records, settings, fields, values, samples, kept_in)
        if inputs.for_matching.has_no_truth and settings.use_filtered_truth:
            extract = partial(as_if_passing, extract)
        spools.append(spool_vcf(source, file.column, extract, inputs.reference.contigs, scratch, workers, _SLICE_BASES))
        check_file(file, spools[-1], inputs.for_matching, not is_query)
    return Spool.joined(spools)


def _paired(inputs: ComparisonInputs, scratch: Path, task: tuple[str, Events, Intervals, Intervals | None]) -> Path:
    return spill(ContigEvents.paired(inputs, task), scratch)


def _events_by_contig(inputs: OpenInputs, events: Events, scratch: Path, workers: Workers) -> dict[str, Path]:
    """Matched record by record, and put in scratch. The contigs that have none share the entry with no name."""
    names, codes = events.contig.factorize()
    numbers = {name: number for number, name in enumerate(inputs.scope.by_contig)}
    contig = np.array([numbers.get(inputs.reference.contigs.find(name) or "", -1) for name in names], np.int64)[codes]
    order = np.lexsort((events.is_query, events.position, contig))
    parts = [own for own in np.split(order, np.flatnonzero(run_heads(contig[order])))[1:] if contig[own[0]] >= 0]
    scoped = list(numbers)
    by_name = {scoped[contig[own[0]]]: own for own in parts}
    tasks = [
        (name, events[own], inputs.scope.on(name), inputs.confident_on(name))
        for name, own in (by_name | {"": order[:0]}).items()
    ]
    paired = workers.map(partial(_paired, inputs.for_matching, scratch), tasks, "Pairing structural variants")
    return dict(zip([*by_name, ""], paired, strict=True))


def match_and_count(
    inputs: OpenInputs,
    stratified: Stratification,
    loci: Path | None,
    reads: GivenReads,
    space: Workspace,
    workers: Workers,
) -> Counted:
    contigs, settings = inputs.reference.contigs, inputs.settings
    truth, query = (_spooled(inputs, side, space.scratch, workers) for side in (inputs.truth, inputs.query))
    events = Events.concat([one.events for one in truth.asides + query.asides if len(one.events)] or [Events.empty()])
    is_unsized = events.alleles.size == UNKNOWN
    unsized = np.bincount(events.is_query[is_unsized], minlength=2).tolist()
    check_something_to_score(events, inputs.for_matching)
    paired = _events_by_contig(inputs, events, space.scratch, workers)

    haploid_regions = HaploidRegions.of(settings, contigs, truth)
    block_bases = block_size((inputs.confident or inputs.scope).size)
    job = ComparisonJob(
        inputs.for_matching,
        stratified.names,
        stratified.roc_subsets,
        haploid_regions,
        block_bases,
        space.scratch,
        reads if settings.bins else GivenReads(None),
    )

    def task_of(shard: Shard) -> ShardTask:
        name = shard.contig
        regions = inputs.scope.on(name), inputs.confident_on(name), [stratum.on(name) for stratum in stratified.strata]
        return ShardTask(shard, truth.on(name), query.on(name), *regions, paired.get(name, paired[""]))

    worked_on = _contigs_in_scope(inputs)
    paired |= _events_by_run(worked_on, paired, space.scratch)
    shards = [
        one
        for one in _shards(inputs, worked_on, workers)
        if any(side.on(one.contig).holds_any(one.start, one.end) for side in (truth, query))
    ]
    merged = MergedShards.empty(job)
    for result in filter(None, workers.map(partial(compare_shard, job), list(map(task_of, shards)), "Comparing")):
        merged.add(result)
    _account_for_the_rest(merged, inputs, (truth, query))
    check_counts(merged, inputs, (truth, query))

    rows = []
    for name in filter(paired.__contains__, [*worked_on, ""]):
        contig: ContigEvents = unspill(paired[name])
        rows.append(StructuralRows.of(contig, contig.take_in(merged.structural.get(name, [])), job.first_bin))
    graded = (
        grade_loci(
            loci, job, lambda name: task_of(Shard(name, 0, contigs.lengths[name], inputs.scope.on(name))), workers
        )
        if loci
        else None
    )
    sources = [sorted({name for one in side.asides for name in one.fraction_sources}) for side in (truth, query)]
    return Counted(merged, StructuralRows.concat(rows), unsized, graded, sources)


def _account_for_the_rest(merged: MergedShards, inputs: OpenInputs, spools: Sequence[Spool[Records]]) -> None:
    """The records that no shard has loaded."""
    for statuses, spool in zip(merged.counts.statuses, spools, strict=True):
        for name, count in spool.unplaced.items():
            is_confident = inputs.confident is None or canonical(name) in inputs.confident.off_reference
            statuses[Status.CONTIG_NOT_IN_REFERENCE if is_confident else Status.OUTSIDE_REGIONS] += count
        if len(inputs.scope.by_contig) < len(inputs.reference.contigs.lengths):
            statuses[Status.OUTSIDE_REGIONS] += spool.records - statuses.sum()


def _contigs_in_scope(inputs: OpenInputs) -> list[str]:
    """With the runs of small ones joined."""
    contigs, scope = inputs.reference.contigs, inputs.scope.by_contig
    left_out = contigs.lengths.keys() - scope.keys()
    runs = (run.apart_from(left_out) if isinstance(run, Scaffolds) else [run] for run in contigs.joined)
    return [name for run in runs for name in run if isinstance(name, Scaffolds) or name in scope]


def _events_by_run(names: Sequence[str], by_contig: Mapping[str, Path], scratch: Path) -> dict[str, Path]:
    return {
        run: spill(ContigEvents.joined(run, parts), scratch)
        for run in names
        if isinstance(run, Scaffolds) and (parts := [unspill(by_contig[one]) for one in run.names if one in by_contig])
    }


def _shards(inputs: OpenInputs, names: list[str], workers: Workers) -> list[Shard]:
    """Of whole contigs."""
    contigs = inputs.reference.contigs
    whole = Regions.whole(contigs, names)
    if inputs.reference.is_blank:  # there is little to do, and no bases to hold
        return plan_shards(whole, max(map(contigs.length_of, names), default=1))
    return plan_shards(whole, workers.shard_size(whole.size, _LARGEST_SHARD, for_a_worker=_SHARDS_FOR_A_WORKER))
