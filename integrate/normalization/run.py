"""`giab normalize`: a VCF with each variant written in its one canonical way."""

from __future__ import annotations

import logging
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

from giab.errors import InputError, PathLike, listing
from giab.files.destinations import output_file
from giab.files.documents import Provenance
from giab.files.workspace import workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.reference import Reference
from giab.genome.regions import Regions, scope_of
from giab.parallel.workers import Execution, Workers, start_workers
from giab.vcf.rewrite import RawRecords, edited_header
from giab.vcf.source import VcfSource
from giab.vcf.spool import Spool, spool_vcf
from giab.vcf.writer import check_vcf_name, write_vcf
from integrate.normalization.shards import Event, Job, LongRecords, Tally, finish_shard, long_records, normalize_shard

log = logging.getLogger("giab")
_LARGEST_SHARD = 2_000_000
CHECKS = ("error", "warn", "skip")


@takes_regions("target_regions")
def normalize(
    calls: PathLike,
    reference: PathLike,
    output: PathLike,
    *,
    split: bool = True,
    decompose: bool = False,
    join: bool = False,
    drop_duplicates: bool = False,
    check_ref: str = "error",
    check_fields: str = "error",
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    execution: Execution | None = None,
) -> Path:
    """Write the records of `calls` trimmed, left-aligned and sorted to the VCF `output`, and return its path.

    `split` gives each ALT a record of its own. `decompose` also takes those apart into SNPs and simple indels.
    `join` instead makes one record of those at a position. An indel stops short of a variant that may be on its
    haplotype. `check_ref` and `check_fields` say what a wrong REF and a per-allele list of the wrong length lead to:
    "error", "warn" or "skip".
    """
    output = output_file(output)
    check_vcf_name(output)
    if decompose and not split:
        raise InputError("records must be split to be decomposed; leave out --no-split or --decompose")
    for name, choice in (("check_ref", check_ref), ("check_fields", check_fields)):
        if choice not in CHECKS:
            raise InputError(f"{name} is {choice!r}; choose from {listing(CHECKS)}")
    with workspace(output.parent, inputs=[calls, reference]) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        source = VcfSource.open(calls, space.scratch)
        scope = scope_of(genome.contigs, location, target_regions)
        spool = spool_vcf(source, None, RawRecords.of, genome.contigs, space.scratch, workers)
        if spool.unplaced and location is None and target_regions is None:
            raise InputError(
                f"{calls}: {reference} lacks {listing(list(spool.unplaced))}, so the records there would be lost; "
                "give the whole reference, or choose contigs with -l or -T"
            )
        size = workers.shard_size(scope.size, _LARGEST_SHARD)
        split = decompose or (split and not join)  # splitting only to join again would lose the PL of 1/2
        job = Job(
            genome, source.header, split, decompose, join, drop_duplicates, check_ref, check_fields, space.scratch
        )
        tally = Tally()
        # A record may have moved into another shard, so the order is settled in a pass of its own.
        tasks = _moved(job, spool, scope, size, workers, tally).tasks(Regions.whole(genome.contigs), size)
        pieces = []
        for piece, counted in workers.map(partial(finish_shard, job), tasks, "Sorting"):
            pieces.append(piece)
            tally.add(counted)
        header = edited_header(source.header, Provenance.of([calls, target_regions], [reference]), (), genome.contigs)
        write_vcf(space, output.name, header, pieces, genome.contigs)
    _report(tally, job)
    log.info("%s records read, %s written", f"{spool.records:,}", f"{tally.written:,}")
    return output


def _moved(
    job: Job, spool: Spool[RawRecords], scope: Regions, size: int, workers: Workers, tally: Tally
) -> Spool[RawRecords]:
    contigs = Regions.whole(job.reference.contigs, scope.by_contig)
    tasks = spool.tasks(contigs, max(size, _LARGEST_SHARD))
    parts = defaultdict(list)
    for (shard, _), found in zip(tasks, workers.map(partial(long_records, job.header), tasks, "Reading"), strict=True):
        parts[shard.contig].append(found)
    long = {contig: LongRecords.concat(found) for contig, found in parts.items()}
    tasks = spool.tasks(scope, size)
    results = workers.map(
        partial(normalize_shard, job), [(task, long[task[0].contig]) for task in tasks], "Normalizing"
    )
    slices = defaultdict(list)
    for (shard, _), (piece, counted) in zip(tasks, results, strict=True):
        tally.add(counted)
        if piece:
            slices[shard.contig].append(piece)
    return replace(spool, slices=dict(slices))


def _report(tally: Tally, job: Job) -> None:
    def outcome(choice: str, if_kept: str) -> str:
        return "skipped" if choice == "skip" else if_kept

    messages = {
        Event.WRONG_REF: f"with a REF that {job.reference.path} contradicts, {outcome(job.check_ref, 'not moved')}",
        Event.MALFORMED: f"with a malformed per-allele field, {outcome(job.check_fields, 'now written as missing')}",
        Event.HELD_BACK: "not fully left-aligned, as that could change a haplotype",
        Event.DUPLICATE: "dropped as duplicates",
        Event.OTHER_GENOTYPE: "with an earlier one's alleles but other genotypes, kept",
        Event.NOT_JOINED: "not joined, as one record could not hold the same information",
    }
    for event, message in messages.items():
        if count := tally.counts[event]:
            level = logging.INFO if event in (Event.HELD_BACK, Event.DUPLICATE) else logging.WARNING
            records = "1 record" if count == 1 else f"{count:,} records"
            log.log(level, "%s: %s %s (first at %s)", job.header.path, records, message, tally.first[event])
