"""`giab call`: reads to a VCF."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from callers.calling.records import FIELDS, GivenSites
from callers.calling.tiles import TileCaller
from callers.evidence.skipped_reads import empty_census, why_unusable
from callers.phase.blocks import Continuations, TileBlocks, join_tiles, with_joined_blocks
from callers.reads.fitting import ReadOptions, fit
from callers.reads.read_set import ReadSet
from callers.registry import load_caller
from callers.sex.ploidy import OVERRULED
from callers.sex.samples import ploidies_of, sexes_named, with_ploidies
from callers.window import MAX_DEPTH
from giab.columns.arrays import Ints
from giab.errors import PathLike, listing, path_list
from giab.files.destinations import output_file
from giab.files.documents import Provenance
from giab.files.workspace import spill, unspill, workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.ploidy import NONE
from giab.genome.reference import Reference
from giab.genome.regions import Regions, scope_of
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Execution, Workers, start_workers
from giab.vcf.header import Field, header_text
from giab.vcf.source import VcfSource
from giab.vcf.spool import ContigSpool, spool_vcf
from giab.vcf.writer import check_vcf_name, spill_records, write_vcf

log = logging.getLogger("giab")
_TILES_OF_A_SHARD = 20
_MOST_FILES_NAMED = 5
_UNEVEN = "the HighDepth filter is off, because the depth is too uneven or too low to tell of an extra copy"
_Task = tuple[Shard, ContigSpool[GivenSites] | None]


@takes_regions("haploid_regions", "target_regions")
def call(
    reads: PathLike | Sequence[PathLike],
    reference: PathLike,
    output: PathLike,
    *,
    caller: str = "bayes",
    caller_options: Mapping[str, Any] | None = None,
    sites: PathLike | None = None,
    filters: bool = True,
    haploid_regions: RegionsLike | None = None,
    haploid_samples: Sequence[str] = (),
    sex: str | Sequence[str] = "none",
    max_depth: int = MAX_DEPTH,
    bqsr: bool = False,
    known: PathLike | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    execution: Execution | None = None,
    primers: PathLike | None = None,
) -> Path:
    """Call SNPs and indels from BAM or CRAM files into the VCF `output`, and return its path.

    With `sites`, every record of that VCF is genotyped as it is written, and nothing else is reported.
    `caller_options` are the caller's own, such as `{"miscall_matrices": True}`. The rest are as in `giab call`.
    """
    paths = path_list(reads)
    output = output_file(output)
    model = load_caller(caller, caller_options)
    check_vcf_name(output)
    options = ReadOptions(haploid_regions, tuple(haploid_samples), max_depth, bqsr, known, primers=primers)
    sexes = sexes_named(sex)
    if haploid_regions is not None and set(sexes.values()) - {NONE}:
        log.warning("%s", OVERRULED)
        sexes = {}
    inputs = [*paths, reference, sites, known, primers]
    with workspace(output.parent, inputs) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        provenance = workers.start(
            partial(
                Provenance.of,
                [sites, target_regions, haploid_regions, primers, *_option_files(caller_options)],
                [*paths, reference, known],
            )
        )
        scope = scope_of(genome.contigs, location, target_regions).joined(genome.contigs)
        (read_set,) = options.open([paths], genome, space.scratch, workers)
        ploidies = ploidies_of(read_set, sexes, workers)
        read_set = with_ploidies(read_set, ploidies)
        job = TileCaller(fit([model], read_set, workers), filters, Path(sites or ""))
        size = workers.shard_size(scope.size, _TILES_OF_A_SHARD * job.fitted.tile, job.fitted.tile)
        tasks: list[_Task]
        if sites is None:
            tasks = [(shard, None) for shard in plan_shards(scope, size, read_set.may_have_reads)]
        else:
            tasks = _shards_with_sites(sites, genome, scope, size, space.scratch, workers)
        called = list(workers.map(partial(_call_shard, job, space.scratch), tasks, "Calling"))
        if tasks or sites is None:
            _warn_of_unusable_reads(read_set, called)
        pieces = [shard.piece for shard in called]
        if job.fitted.has_long_reads:
            joined = _joined_blocks(called, len(read_set.samples))
            pieces = list(workers.map(partial(_write_phased, job.marks, space.scratch), joined, "Phasing"))
        fields = [*job.marks, *FIELDS]
        notes = [f"giab_caller={caller}", *(f"giab_sex={name}: {one.statement}" for name, one in ploidies.items())]
        if filters and not job.fitted.depth.is_even:
            notes.append(f"giab_notice={_UNEVEN}")
            if job.fitted.depth.median:  # or there are too few reads to expect a check of depth
                log.info("%s", _UNEVEN)
        header = header_text(genome.contigs, fields, read_set.samples, provenance(), notes)
        write_vcf(space, output.name, header, pieces, genome.contigs)
    return output


def _option_files(options: Mapping[str, Any] | None) -> list[PathLike]:
    return [value for value in (options or {}).values() if isinstance(value, str | Path) and Path(value).is_file()]


def _shards_with_sites(
    sites: PathLike, genome: Reference, scope: Regions, size: int, scratch: Path, workers: Workers
) -> list[_Task]:
    given = spool_vcf(VcfSource.open(sites, scratch), None, GivenSites.of, genome.contigs, scratch, workers)
    if given.unplaced:
        count = given.unplaced.total()
        names = listing(list(given.unplaced))
        log.warning("%s: %d sites on contigs that the reference lacks are left out (%s)", sites, count, names)
    shards = plan_shards(scope, size, lambda contig, start, end: given.on(contig).holds_any(start, end))
    return [(shard, given.on(shard.contig)) for shard in shards]


@dataclass(frozen=True, eq=False)
class _CalledShard:
    piece: Path  # of the VCF; or with long reads, the tiles' calls, which wait for their phase blocks to be joined
    blocks: list[list[TileBlocks]]  # by tile and sample
    census: Ints


def _call_shard(job: TileCaller, scratch: Path, task: _Task) -> _CalledShard:
    shard, given = task
    census = empty_census(len(job.fitted.reads.files))
    occupied = shard.split(job.fitted.tile, job.fitted.reads.may_have_reads if given is None else None)
    found = filter(None, (job.call(tile, given, census) for tile in occupied))
    if not job.fitted.has_long_reads:
        return _CalledShard(spill_records(b"".join(tile.text(job.marks) for tile, _ in found), scratch), [], census)
    tiles = list(found)
    return _CalledShard(spill([tile for tile, _ in tiles], scratch), [blocks for _, blocks in tiles], census)


def _warn_of_unusable_reads(reads: ReadSet, called: Sequence[_CalledShard]) -> None:
    census = sum((shard.census for shard in called), empty_census(len(reads.files)))
    reasons = {file.path: why for file, own in zip(reads.files, census, strict=True) if (why := why_unusable(own))}
    for path, why in list(reasons.items())[:_MOST_FILES_NAMED]:
        log.warning("%s: %s", path, why)
    if len(reasons) > _MOST_FILES_NAMED:
        log.warning("%d more files have few or no usable reads", len(reasons) - _MOST_FILES_NAMED)


def _joined_blocks(called: Sequence[_CalledShard], samples: int) -> list[tuple[Path, list[Sequence[Continuations]]]]:
    """For each shard: its calls, and by tile and sample, how their blocks go on."""
    tiles = [blocks for shard in called for blocks in shard.blocks]
    by_sample = [join_tiles([blocks[sample] for blocks in tiles]) for sample in range(samples)]
    by_tile = zip(*by_sample, strict=True)
    return [(shard.piece, [next(by_tile) for _ in shard.blocks]) for shard in called]


def _write_phased(marks: list[Field], scratch: Path, task: tuple[Path, list[Sequence[Continuations]]]) -> Path:
    piece, joined = task
    texts = (
        replace(tile, calls=with_joined_blocks(tile.calls, continuations)).text(marks)
        for tile, continuations in zip(unspill(piece), joined, strict=True)
    )
    return spill_records(b"".join(texts), scratch)
