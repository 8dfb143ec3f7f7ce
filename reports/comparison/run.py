"""`giab compare`: a call set scored against a benchmark."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from giab.columns.intervals import Intervals
from giab.errors import InputError, PathLike, listing
from giab.files.documents import Provenance, checksum, sealed
from giab.files.workspace import Workspace, workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.reference import Reference
from giab.genome.regions import Regions, read_regions, scope_of
from giab.parallel.shards import plan_shards
from giab.parallel.workers import Execution, Workers, start_workers
from giab.vcf.header import Field, header_text
from giab.vcf.source import VcfSource
from giab.vcf.spool import Spool, spool_vcf
from giab.vcf.writer import write_vcf
from integrate.matching.haplotypes import Status
from reports.comparison.shards import ComparisonJob, MergedShards, ShardTask, compare_shard
from reports.matching.outcomes import ComparisonInputs
from reports.matching.records import Records
from reports.matching.settings import ComparisonSettings, score_fields
from reports.page.run import entry_of, write_report
from reports.results import annotated_vcf
from reports.results.comparison import DEFAULT_ALPHA, FORMAT, FORMAT_VERSION, Comparison
from reports.results.document import findings
from reports.results.error_list import packed_errors
from reports.results.fingerprint import fingerprint
from reports.results.happy_files import write_happy_files
from reports.scoring.counts import ComparisonCounts
from reports.scoring.metrics import confidence_intervals
from reports.scoring.score_tables import roc_table, score_table
from reports.scoring.strata import (
    BOUNDARY,
    CONTAINED,
    WHOLE,
    StrataStore,
    Stratum,
    Subset,
    prepare_strata,
    strata_files,
)

log = logging.getLogger("giab")
_LARGEST_SHARD = 8_000_000


@takes_regions("confident", "target_regions", "restrict_regions", "strata")
def compare(
    truth: PathLike,
    query: PathLike,
    reference: PathLike,
    output: PathLike,
    *,
    confident: RegionsLike | None = None,
    truth_sample: str | None = None,
    query_sample: str | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    restrict_regions: RegionsLike | None = None,
    stratification: PathLike | None = None,
    strata: Mapping[str, RegionsLike] | None = None,
    builtin_strata: bool = False,
    squash_ploidy: bool = False,
    decompose: bool = False,
    pass_only: bool = False,
    use_filtered_truth: bool = False,
    gender: str = ComparisonSettings.gender,
    near_distance: int = ComparisonSettings.near_distance,
    roc: str | None = ComparisonSettings.roc,
    roc_delta: float | None = None,
    roc_regions: Sequence[str] = (),
    ci_alpha: float = 0.0,
    execution: Execution | None = None,
) -> Comparison:
    """Score `query` against `truth` by the haplotypes that they spell, and write the files that begin with `output`.

    The arguments are the options of `giab compare`. `strata` gives BED, GFF or GTF files by name, beside those of the
    table `stratification`. `roc=None` leaves out the curves.
    """
    settings = ComparisonSettings(
        squash_ploidy, decompose, pass_only, use_filtered_truth, gender, near_distance, roc, roc_delta, ci_alpha
    )
    prefix, files = Path(output), strata_files(stratification, strata or {})
    if not prefix.name or prefix.name == "..":
        raise InputError(f"{output}: the output is a prefix of file names; end it with a name, as in results/sample")
    given = {
        "truth": truth,
        "query": query,
        "confident": confident,
        "target_regions": target_regions,
        "restrict_regions": restrict_regions,
    }
    with workspace(prefix.parent, inputs=given.values()) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        scope = scope_of(genome.contigs, location, target_regions, restrict_regions)
        regions = None if confident is None else read_regions(confident, genome.contigs)
        truth_source, truth_column = _open(truth, truth_sample, "--truth-sample", squash_ploidy, space)
        query_source, query_column = _open(query, query_sample, "--query-sample", squash_ploidy, space)
        store = StrataStore(genome, scope, None if regions is None else regions & scope, space.scratch)
        prepared = prepare_strata(store, files, builtin_strata, workers)
        subsets = _subsets(store, prepared)
        curves = [] if roc is None else _subset_numbers([WHOLE, *roc_regions], subsets)
        fields = score_fields(roc, query_source.header)
        spools = (
            spool_vcf(truth_source, truth_column, Records.of_truth, genome.contigs, space.scratch, workers),
            spool_vcf(
                query_source, query_column, partial(Records.of_query, fields), genome.contigs, space.scratch, workers
            ),
        )
        job = ComparisonJob(
            ComparisonInputs(genome, Path(truth), Path(query), settings),
            [subset.name for subset in subsets],
            curves,
            space.scratch,
        )
        merged = _compare_shards(job, spools, scope, regions, prepared, workers)
        _check(merged, job.inputs, spools)

        provenance = Provenance.of([*given.values(), stratification, *(path for _, path in files)], [reference])
        filters = [Field("FILTER", name, "As in the input") for name in sorted(merged.counts.by_filter)]
        header = header_text(genome.contigs, [*filters, *annotated_vcf.FIELDS], annotated_vcf.SAMPLES, provenance)
        with ThreadPoolExecutor(1) as aside:  # htslib indexes the VCF while the tables are made
            writing = aside.submit(write_vcf, space, f"{prefix.name}.vcf.gz", header, merged.annotated, genome.contigs)
            scores, points = (
                score_table(merged.counts, subsets),
                roc_table(merged.counts, merged.moves(), subsets, curves, roc_delta),
            )
            scores |= confidence_intervals(scores, ci_alpha or DEFAULT_ALPHA)
            points |= confidence_intervals(points, ci_alpha) if ci_alpha else {}
            vcf = writing.result()
        samples = {
            "truth_sample": _sample(truth_source, truth_column),
            "query_sample": _sample(query_source, query_column),
        }
        errors = b"".join(piece.read_bytes() for piece in merged.errors)
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "provenance": provenance.as_json(),
            "files": {
                role: None if path is None else str(path) for role, path in (given | {"reference": reference}).items()
            },
            "settings": asdict(settings) | samples | {"location": location},
            "reference": str(Path(reference).absolute()),
            "benchmark": fingerprint(merged.truth_hash, scope, regions),
            "decisions": {"file": vcf.name, "checksum": checksum(vcf)},
            **findings(
                merged.counts,
                {"records": merged.self_conflicting, "first_places": merged.self_conflicting_places},
                scores,
                points,
                subsets[0].confident_size,
            ),
            "errors": packed_errors(errors, job.subsets),
        }
        write_happy_files(space, prefix.name, scores, points, fields[0] if len(fields) == 1 else roc or "", document)
        space.stage(f"{prefix.name}.too-complex.bed").write_bytes(merged.too_complex_bed)
        document = sealed(document)
        space.stage(f"{prefix.name}.json").write_text(json.dumps(document, allow_nan=False) + "\n")
        result = Comparison(document, prefix.parent.absolute())
        write_report(space, f"{prefix.name}.html", [entry_of(prefix.name, result)])
    return result


def _open(
    path: PathLike, name: str | None, option: str, squash_ploidy: bool, space: Workspace
) -> tuple[VcfSource, int | None]:
    source = VcfSource.open(path, space.scratch)
    column = source.header.sample_index(name, option)
    if column is None and not squash_ploidy:
        raise InputError(
            f"{path}: no sample column, so no genotypes to compare; use --squash-ploidy to score alleles only"
        )
    return source, column


def _sample(source: VcfSource, column: int | None) -> str | None:
    return None if column is None else source.header.samples[column]


def _subsets(store: StrataStore, strata: Sequence[Stratum]) -> list[Subset]:
    size = None if store.confident is None else store.confident.size
    edges = [] if size is None else [Subset(BOUNDARY, 0, None, None), Subset(CONTAINED, 0, size, size)]
    return [Subset(WHOLE, 0, store.scope.size, size), *edges, *(stratum.subset for stratum in strata)]


def _subset_numbers(wanted: Sequence[str], subsets: Sequence[Subset]) -> list[int]:
    names = [subset.name for subset in subsets]
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"--roc-regions {unknown[0]}: no such stratum; choose from {listing(names)}")
    return [names.index(name) for name in dict.fromkeys(wanted)]


def _compare_shards(
    job: ComparisonJob,
    spools: tuple[Spool[Records], Spool[Records]],
    scope: Regions,
    confident: Regions | None,
    strata: Sequence[Stratum],
    workers: Workers,
) -> MergedShards:
    lengths = job.inputs.reference.contigs.lengths
    contigs = Regions({name: Intervals.span(0, lengths[name]) for name in scope.by_contig})
    tasks = []
    for shard in plan_shards(contigs, workers.shard_size(contigs.size, _LARGEST_SHARD)):
        name = shard.contig
        truth, query = (spool.on(name) for spool in spools)
        if truth.holds_any(shard.start, shard.end) or query.holds_any(shard.start, shard.end):
            regions = None if confident is None else confident.on(name)
            tasks.append(
                ShardTask(shard, truth, query, scope.on(name), regions, [stratum.on(name) for stratum in strata])
            )
    merged = MergedShards(ComparisonCounts.zero(len(job.subsets)))
    for result in filter(None, workers.map(partial(compare_shard, job), tasks, "Comparing")):
        merged.add(result)
    for statuses, spool in zip(merged.counts.statuses, spools, strict=True):
        statuses[Status.CONTIG_NOT_IN_REFERENCE] = spool.unplaced.total()
        if len(scope.by_contig) < len(lengths):  # the other contigs' records were never loaded
            statuses[Status.OUTSIDE_REGIONS] += spool.records - statuses.sum()
    return merged


def _check(merged: MergedShards, inputs: ComparisonInputs, spools: Sequence[Spool[Records]]) -> None:
    """Refuses a ROC field that is not there, and warns of whatever else could make the scores mislead."""
    counts, field = merged.counts, inputs.settings.roc
    if field is not None and counts.scored[0]:
        if not counts.scored[1] and field != "QUAL":
            raise InputError(
                f"{inputs.query}: no call has a number for {field}; give --roc QUAL, INFO.key or FORMAT.key"
            )
        log.info(
            "%s: %d calls have no %s, and are left out at every ROC threshold", inputs.query, counts.scored[0], field
        )
    for path, spool, statuses in zip((inputs.truth, inputs.query), spools, counts.statuses, strict=True):
        if statuses.sum() != spool.records:
            raise RuntimeError(f"{path} has {spool.records} records, but {statuses.sum()} were accounted for")
        if spool.unplaced:
            log.warning(
                "%s: contigs that the reference lacks are not assessed: %s", path, listing(list(spool.unplaced))
            )
        if not statuses[Status.ASSESSED]:
            log.warning("%s: no variant call to assess", path)
    if counts.too_complex.any():
        log.warning(
            "%d truth and %d query records lie in clusters too complex to search, and were matched by normalized form",
            *counts.too_complex,
        )
    if merged.self_conflicting:
        log.warning(
            "%d records are in both files, yet count as errors: the input is self-conflicting, as no two haplotypes "
            "can hold them and their neighbours (%s)",
            merged.self_conflicting,
            listing(merged.self_conflicting_places, 3),
        )
