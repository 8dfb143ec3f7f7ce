"""`giab integrate`: several datasets of one sample to a benchmark VCF and BED."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

from callers.fitting import fit
from callers.protocol import load_caller
from callers.window import HALO, TILE, ReadSet
from giab.bed import bed_lines
from giab.errors import InputError, PathLike, listing
from giab.execution import Execution, start_workers
from giab.provenance import Provenance
from giab.reference import Reference
from giab.regions import scope_of
from giab.shards import Shard, plan_shards
from giab.strings import Strings
from giab.vcf.header import header_text
from giab.vcf.writer import write_vcf
from giab.workspace import Workspace, workspace
from integrate.confident import Partition
from integrate.datasets import Dataset, read_datasets
from integrate.reasons import Reason
from integrate.report import Counts, report_html
from integrate.settings import Settings
from integrate.site_records import FIELDS
from integrate.stages import DecidedShard, Job, decide_shard, gather_shard
from integrate.tranches import CLASSES, TrainingSites, TrancheModels

log = logging.getLogger("giab")
FOLDER_FORMAT = 1


@dataclass(frozen=True)
class Benchmark:
    """An integration folder, and the size of the benchmark in it."""

    folder: Path
    variants: int
    bases: int

    @property
    def vcf(self) -> Path:
        return self.folder / "benchmark.vcf.gz"

    @property
    def bed(self) -> Path:
        return self.folder / "benchmark.bed"


def build_benchmark(
    datasets: PathLike,
    reference: PathLike,
    output: PathLike,
    *,
    caller: str = "bayes",
    location: str | None = None,
    target_regions: PathLike | None = None,
    execution: Execution | None = None,
) -> Benchmark:
    """Integrate the datasets listed in the table `datasets` into the folder `output`."""
    table, model, settings = read_datasets(datasets), load_caller(caller), Settings()
    with workspace(Path(output), inputs=[target_regions]) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        scope = scope_of(genome.contigs, location, target_regions)
        read_sets = [ReadSet.open([dataset.reads], genome, space.scratch) for dataset in table]
        sample = _sample_name(read_sets)
        inputs = [(reads, fit([model], reads, workers).callers[0]) for reads in read_sets]
        job = Job(table, settings, space.scratch)
        shards = plan_shards(scope, workers.shard_size(scope.size, 10 * TILE, TILE))

        tasks = [(shard, scope.on(shard.contig).clipped(shard.start - HALO, shard.end + HALO)) for shard in shards]
        gathered, training = [], list[TrainingSites]()
        for evidence, sites in workers.map(partial(gather_shard, job, inputs), tasks, "Genotyping"):
            gathered.append(evidence)
            if sites:
                training = [TrainingSites.concat(training + sites).thinned(settings.most_training_sites)]
        models = TrancheModels.fit(training[0] if training else None, len(table), settings)

        decided = workers.map(partial(decide_shard, job, models), gathered, "Arbitrating")
        pieces, counts = _write_regions(space, zip(shards, decided, strict=True), len(table))
        notices = _notices(models, table, counts)
        provenance = Provenance.of([datasets, target_regions], [reference, *(dataset.reads for dataset in table)])
        notes = [f"giab_integration_format={FOLDER_FORMAT}", *(f"giab_notice={notice}" for notice in notices)]
        header = header_text(genome.contigs, FIELDS, [sample], provenance, notes)
        write_vcf(space, "benchmark.vcf.gz", header, (benchmark for benchmark, _ in pieces), genome.contigs)
        write_vcf(space, "all-sites.vcf.gz", header, (all_sites for _, all_sites in pieces), genome.contigs)
        page = report_html(sample, table, counts, notices, provenance)
        space.stage("report.html").write_text(page, encoding="utf-8", errors="replace")
    for notice in notices:
        log.warning("%s", notice)
    benchmark = Benchmark(Path(output), int(counts.variants[Reason.PASS]), int(counts.bases[Reason.PASS]))
    log.info("%s holds %s variants in %s confident bases", output, f"{benchmark.variants:,}", f"{benchmark.bases:,}")
    return benchmark


def _sample_name(read_sets: Sequence[ReadSet]) -> str:
    """Libraries often name one person differently, so the commonest name is taken."""
    for reads in read_sets:
        if len(reads.samples) > 1:
            raise InputError(
                f"{reads.files[0].path}: holds several samples ({listing(reads.samples)}); give a file of one sample"
            )
    return Counter(reads.samples[0] for reads in read_sets).most_common(1)[0][0]


def _notices(models: TrancheModels, datasets: Sequence[Dataset], counts: Counts) -> list[str]:
    lacking: dict[str, list[str]] = {}
    for dataset, pairs in groupby(models.untrained, key=lambda pair: pair[0]):
        classes = [CLASSES[site_class] for _, site_class in pairs]
        lacking.setdefault("any site" if len(classes) == len(CLASSES) else listing(classes), []).append(
            datasets[dataset].name
        )
    notices = [
        f"too few concordant sites to train a model of {classes} in {listing(names)}; plain rules judge their bias"
        for classes, names in lacking.items()
    ]
    if not counts.bases[Reason.PASS]:
        notices.append("the benchmark is empty: no base is callable in enough datasets")
    return notices


def _write_regions(
    space: Workspace, decided: Iterable[tuple[Shard, DecidedShard]], datasets: int
) -> tuple[list[tuple[Path, Path]], Counts]:
    """Writes both BEDs, a contig at a time, and passes on the shards' VCF pieces and summed counts."""
    pieces, counts, names = [], Counts.zero(datasets), Strings.of(reason.name for reason in Reason)
    with space.stage("benchmark.bed").open("wb") as confident, space.stage("uncertain.bed").open("wb") as uncertain:
        for contig, pairs in groupby(decided, key=lambda pair: pair[0].contig):
            shards = [shard for _, shard in pairs]
            pieces += [(shard.benchmark, shard.all_sites) for shard in shards]
            counts = sum((shard.counts for shard in shards), counts)
            rows = Partition.concat([shard.partition for shard in shards]).coalesced()
            inside, outside = rows[rows.reason == Reason.PASS], rows[rows.reason != Reason.PASS]
            confident.write(bed_lines(contig, inside.start, inside.end))
            uncertain.write(bed_lines(contig, outside.start, outside.end, names[outside.reason]))
    return pieces, counts
