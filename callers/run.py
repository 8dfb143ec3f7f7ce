"""`giab call`: reads to a VCF."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from callers.call_records import FIELDS, call_records, ungenotyped_records
from callers.calls import Calls
from callers.filters import FILTERS, failed_filters
from callers.fitting import Fitted, fit
from callers.protocol import Caller
from callers.read_options import ReadOptions
from callers.registry import load_caller
from callers.sites import LONGEST_GIVEN_ALLELE, Sites, genotypable
from callers.window import HALO, MAX_DEPTH
from giab.errors import PathLike, listing, path_list
from giab.execution import Execution, start_workers
from giab.provenance import Provenance
from giab.reference import Reference
from giab.regions import scope_of
from giab.shards import Shard, plan_shards
from giab.strings import Strings
from giab.variants import Variants
from giab.vcf.header import Field, header_text
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource
from giab.vcf.spool import ContigSpool, spool_vcf
from giab.vcf.writer import check_vcf_name, spill_records, write_vcf
from giab.workspace import workspace

log = logging.getLogger("giab")
EMIT_QUALITY = 10


def call(
    reads: PathLike | Sequence[PathLike],
    reference: PathLike,
    output: PathLike,
    *,
    caller: str = "bayes",
    caller_options: Mapping[str, Any] | None = None,
    sites: PathLike | None = None,
    filters: bool = True,
    haploid_regions: PathLike | None = None,
    haploid_samples: Sequence[str] = (),
    max_depth: int = MAX_DEPTH,
    bqsr: bool = False,
    known: PathLike | None = None,
    location: str | None = None,
    target_regions: PathLike | None = None,
    execution: Execution | None = None,
) -> Path:
    """Call SNPs and indels from BAM or CRAM files into the VCF `output`, and return its path.

    With `sites`, every record of that VCF is genotyped as it is written, and nothing else is reported.
    `caller_options` are the caller's own, such as `{"miscall_matrices": True}`. The rest are as in `giab call`.
    """
    paths, output, model = path_list(reads), Path(output), load_caller(caller, caller_options)
    check_vcf_name(output)
    options = ReadOptions(haploid_regions, tuple(haploid_samples), max_depth, bqsr, known)
    inputs = [*paths, reference, sites, known]
    with workspace(output.parent, inputs) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        provenance = workers.start(
            partial(
                Provenance.of,
                [sites, target_regions, haploid_regions, *_option_files(caller_options)],
                [*paths, reference, known],
            )
        )
        scope = scope_of(genome.contigs, location, target_regions)
        (read_set,) = options.open([paths], genome, space.scratch, workers)
        given = None
        if sites is not None:
            source = VcfSource.open(sites, space.scratch)
            given = spool_vcf(source, None, VcfLines.variants, genome.contigs, space.scratch, workers)
            if given.unplaced:
                count, names = given.unplaced.total(), listing(list(given.unplaced))
                log.warning("%s: %d sites on contigs that the reference lacks are left out (%s)", sites, count, names)
        job = _Job(fit([model], read_set, workers), filters, Path(sites or ""), space.scratch)
        shards = plan_shards(scope, workers.shard_size(scope.size, 20 * job.fitted.tile, job.fitted.tile))
        tasks = [(shard, given and given.on(shard.contig)) for shard in shards]
        fields = [*job.filter_fields, *FIELDS]
        header = header_text(genome.contigs, fields, read_set.samples, provenance(), [f"giab_caller={caller}"])
        write_vcf(space, output.name, header, workers.map(partial(_call_shard, job), tasks, "Calling"), genome.contigs)
    return output


def _option_files(options: Mapping[str, Any] | None) -> list[PathLike]:
    return [value for value in (options or {}).values() if isinstance(value, str | Path) and Path(value).is_file()]


@dataclass(frozen=True, eq=False)
class _Job:
    fitted: Fitted
    filtering: bool
    sites_path: Path
    scratch: Path

    @property
    def caller(self) -> Caller:
        return self.fitted.callers[0]

    @property
    def filter_fields(self) -> list[Field]:
        return [*(entry.field for entry in FILTERS), *self.caller.filters]

    def records(self, contig: str, sites: Sites, calls: Calls) -> Strings:
        own = calls.filters[:, None] >> np.arange(len(self.caller.filters)) & 1 > 0
        failed = np.column_stack([failed_filters(calls, sites.is_snp, self.fitted.depth), own]) & self.filtering
        return call_records(contig, sites.variants, sites.alleles, calls, self.filter_fields, failed)


def _call_shard(job: _Job, task: tuple[Shard, ContigSpool[Variants] | None]) -> Path:
    shard, given = task
    tiles = shard.split(job.fitted.tile)
    text = [_discover(job, tile) if given is None else _genotype_given(job, tile, given) for tile in tiles]
    return spill_records(b"".join(text), job.scratch)


def _discover(job: _Job, tile: Shard) -> bytes:
    if (window := job.fitted.reads.around(tile)) is None:
        return b""
    window = window.trimmed()
    sites = Sites.discovered(job.caller.discover(window), window.stretch)
    calls = job.caller.genotype(window, sites)
    called = calls.called_alts()
    wanted = called.any(axis=1) & (calls.quality >= EMIT_QUALITY) & tile.targets.contains(sites.variants.position)
    sites, calls = sites[wanted].keeping(called[wanted], window.stretch), calls[wanted].keeping(called[wanted])
    return job.records(tile.contig, sites, calls).tobytes()


def _genotype_given(job: _Job, tile: Shard, given: ContigSpool[Variants]) -> bytes:
    reads, reach = job.fitted.reads, HALO - LONGEST_GIVEN_ALLELE
    variants = given.load(tile.start - reach, tile.end + reach)
    wanted = tile.targets.contains(np.maximum(variants.position, 0))
    if not wanted.any():
        return b""
    window = reads.around(tile) or reads.empty_window(tile)
    variants.check_reference(window.stretch, job.sites_path, reads.reference.path)
    possible = genotypable(variants)
    sites = Sites.given(variants[possible], window.stretch, job.caller.discover(window).edits)
    lines = Strings.concat(
        [
            job.records(tile.contig, sites, job.caller.genotype(window, sites)),
            ungenotyped_records(tile.contig, variants[~possible], len(window.samples)),
        ]
    )
    return lines[np.argsort(np.argsort(~possible, kind="stable"))][wanted].tobytes()
