"""`giab integrate`: several datasets of one sample to a benchmark VCF and BED."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.phase.blocks import Continuations, join_tiles
from callers.reads.fitting import ReadOptions
from callers.sex.ploidy import OVERRULED, sex_named
from callers.window import HALO, MAX_DEPTH, TILE
from giab.columns.arrays import Ints, Reservoir
from giab.columns.intervals import Intervals
from giab.errors import InputError, PathLike, path_list
from giab.files.config import overridden
from giab.files.destinations import output_folder
from giab.files.documents import Provenance
from giab.files.inputs import watched_inputs
from giab.files.workspace import Workspace, workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.ploidy import AUTO, MALE, NONE
from giab.genome.reference import Reference
from giab.genome.regions import Regions, read_regions, scope_of
from giab.pages.summary import Rows, Summarized
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Execution, Workers, start_workers
from integrate.benchmark import layout, tile_cache
from integrate.benchmark.arbitration.arbiter import Arbiter
from integrate.benchmark.arbitration.bias_models import Examples
from integrate.benchmark.arbitration.reliability import Ballots, Reliability
from integrate.benchmark.evidence.identity import COMPARED, check_one_individual, no_pair_counts
from integrate.benchmark.haploid_hets import two_copy_regions
from integrate.benchmark.inputs.datasets import read_datasets
from integrate.benchmark.inputs.open_datasets import FEWEST_DATASETS, OpenDatasets
from integrate.benchmark.loci.bounds import LONGEST_LOCUS
from integrate.benchmark.output.folder import ShardOutput, write_regions, write_sites, write_summary
from integrate.benchmark.output.share import BaseShare
from integrate.benchmark.output.summary import notices_of, sex_notices, summary_of
from integrate.benchmark.reasons import Reason
from integrate.benchmark.settings import Settings, settings_and_notices
from integrate.benchmark.stages import (
    ArbitrationTask,
    LeftOut,
    ShardEvidence,
    arbitrate_shard,
    genotype_shard,
    sample_ballots,
)
from integrate.evidence.copy_number import CopyNumberEvidence, structural_regions

if TYPE_CHECKING:
    import pandas as pd
    from pybedtools import BedTool

log = logging.getLogger("giab")
_LARGEST_SHARD = 5 * TILE
_ENOUGH_TO_TELL = 20_000  # SNPs, after which a stranger stops a long run early


@dataclass(frozen=True, repr=False)
class Benchmark(Summarized):
    """An integration folder, and the size of the benchmark in it."""

    folder: Path
    variants: int
    bases: int

    def _summary(self) -> tuple[list[str], Rows]:
        return [f"Benchmark in {self.folder}"], [["Variants", "Bases"], [f"{self.variants:,}", f"{self.bases:,}"]]

    @property
    def vcf(self) -> Path:
        return self.folder / layout.BENCHMARK_VCF

    @property
    def bed(self) -> Path:
        return self.folder / layout.BENCHMARK_BED

    @property
    def small_bed(self) -> Path:
        """The confident regions less the structural variants and their repeats."""
        return self.folder / layout.SMALL_BED

    def regions(self) -> pd.DataFrame:
        """The confident regions: `chrom`, and `start` and `end` as in a BED file."""
        import pandas as pd

        kinds = {"chrom": str, "start": "int64", "end": "int64"}
        return pd.read_csv(self.bed, sep="\t", names=list(kinds), dtype=kinds, na_filter=False)  # type: ignore[arg-type]

    def bedtool(self) -> BedTool:
        """The confident regions, as a `pybedtools.BedTool`. On Python 3.15, install pybedtools yourself."""
        from pybedtools import BedTool

        return BedTool(str(self.bed))


@takes_regions("exclude", "haploid_regions", "target_regions")
def build_benchmark(
    datasets: PathLike,
    reference: PathLike,
    output: PathLike,
    *,
    callers: str | Sequence[str] = ("bayes",),
    preset: str = "default",
    settings: PathLike | Mapping[str, Any] | None = None,
    exclude: RegionsLike | Sequence[RegionsLike] = (),
    leave_one_out: bool = False,
    haploid_regions: RegionsLike | None = None,
    sex: str | None = None,
    max_depth: int = MAX_DEPTH,
    bqsr: bool = False,
    known: PathLike | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    execution: Execution | None = None,
    most_risk: float | None = None,
    ploidy: int = 2,
) -> Benchmark:
    """Integrate the datasets listed in the table `datasets` into the folder `output`.

    `settings` is a TOML file or a mapping that overrides the preset's thresholds. The rest are as in `giab integrate`.
    """
    output = output_folder(output)
    listed = read_datasets(datasets)
    rules, notices = settings_and_notices(preset, settings)
    rules = rules if most_risk is None else overridden(rules, {"most_risk": most_risk}, "--most-risk")
    beds = path_list(exclude)
    if not listed:
        raise InputError(f"{datasets}: no dataset is listed; a benchmark needs at least two that can check each other")
    caller_names = _caller_names(callers)
    _check_ploidy(ploidy, sex, haploid_regions)
    sex = NONE if ploidy == 1 else _sex_asked_for(sex, preset, haploid_regions)
    options = ReadOptions(haploid_regions, (), max_depth, bqsr, known, one_sample=True)
    settings_file = None if isinstance(settings, Mapping) else settings
    small_files = [datasets, target_regions, haploid_regions, *beds, settings_file]
    large_files = [reference, known, *(file for dataset in listed for file in dataset.files)]

    with workspace(output, [*small_files, *large_files]) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        if ploidy == 1:
            options = replace(options, haploid_regions=_whole_genome(genome, space.scratch))
        scope = scope_of(genome.contigs, location, target_regions).joined(genome.contigs)
        excluded = [read_regions(bed, genome.contigs) for bed in beds]
        opened = OpenDatasets.open(datasets, listed, caller_names, options, genome, rules, space.scratch, workers, sex)
        if opened.design.is_draft:
            rules = replace(rules, callable_datasets=1, quorum=1)
        if opened.ploidy:
            excluded.append(opened.ploidy.absent)
            log.info("Sex: %s", opened.ploidy.statement)
        run = _Integration(datasets, opened, rules, scope, excluded, space, workers)

        untrained = run.arbiters(leave_one_out)
        evidence = run.genotype_candidates(untrained, cache=output.absolute() / tile_cache.FOLDER)
        arbiters = run.fit_models(untrained, evidence)
        outputs = run.arbitrate_sites(arbiters, evidence)
        pieces, counts = write_regions(space, scope, excluded, outputs, len(opened.datasets))

        notices += sex_notices(opened.ploidy, scope) + notices_of(opened, arbiters[0], counts)
        share = BaseShare.of(int(counts.bases[Reason.PASS]), counts.callable_in_any.item(), scope, genome, workers)
        provenance = Provenance.of(small_files, large_files)
        write_sites(space, opened, pieces, provenance, notices)
        write_summary(space, summary_of(opened, preset, arbiters, counts, share, evidence.pairs, notices, provenance))
    for notice in notices:
        log.warning("%s", notice)
    benchmark = Benchmark(output, int(counts.variants[Reason.PASS].sum()), int(counts.bases[Reason.PASS]))
    log.info("%s holds %s variants in %s", output, f"{benchmark.variants:,}", share)
    return benchmark


def _caller_names(callers: str | Sequence[str]) -> list[str]:
    names = list(dict.fromkeys([callers] if isinstance(callers, str) else callers))
    if not names:
        raise InputError("no caller is given; name at least one")
    return names


def _check_ploidy(ploidy: int, sex: str | None, haploid_regions: PathLike | None) -> None:
    if ploidy not in (1, 2):
        raise InputError(f"the ploidy is {ploidy}; give 1 or 2")
    if ploidy == 1 and (haploid_regions is not None or (sex is not None and sex_named(sex) != NONE)):
        raise InputError("--ploidy 1 makes every contig haploid; leave out --sex and --haploid-regions")


def _whole_genome(genome: Reference, scratch: Path) -> Path:
    bed = scratch / "haploid.bed"
    bed.write_text("".join(f"{name}\t0\t{length}\n" for name, length in genome.contigs.lengths.items()), "utf-8")
    os.utime(bed, (0, 0))  # its time is part of the key of the cache
    return bed


def _sex_asked_for(sex: str | None, preset: str, haploid_regions: PathLike | None) -> str:
    if sex is None:
        return NONE if preset == "zook2014" or haploid_regions is not None else AUTO
    if sex_named(sex) != NONE and haploid_regions is not None:
        log.warning("%s", OVERRULED)
        return NONE
    return sex_named(sex)


def _no_examples(opened: OpenDatasets, most: int) -> list[Reservoir[Examples]]:
    """By source."""
    call_sets = iter(opened.call_sets)
    annotations = [next(call_sets).annotations if one else ANNOTATIONS for one in opened.design.is_call_set]
    return [Reservoir(lambda examples: examples.thinned(most), Examples.empty(len(names))) for names in annotations]


@dataclass(eq=False)
class _GenomeEvidence:
    """What needs more than a shard: training the bias models, structural variants, and the check of the individual."""

    examples: list[list[Reservoir[Examples]]]  # by arbiter and source
    pairs: Ints  # as in `pair_counts`
    tasks: list[tuple[Shard, ArbitrationTask]] = field(default_factory=list)

    def add(self, shard: ShardEvidence) -> None:
        self.pairs = self.pairs + shard.pairs
        for by_source, tiles in zip(self.examples, shard.examples, strict=True):
            for source, reservoir in enumerate(by_source):
                reservoir.add(tile[source] for tile in tiles)


@dataclass(frozen=True, eq=False)
class _Integration:
    """The stages of `build_benchmark` between opening the datasets and writing the folder."""

    table: PathLike
    opened: OpenDatasets
    settings: Settings
    scope: Regions
    excluded: Sequence[Regions]
    space: Workspace
    workers: Workers

    def arbiters(self, leave_one_out: bool) -> list[Arbiter]:
        """One for all the datasets, and then one without each."""
        count = len(self.opened.datasets)
        if leave_one_out and count <= FEWEST_DATASETS:
            raise InputError(f"{self.table}: --leave-one-out needs three datasets that vote; add one, or leave it out")
        absent = [None, *range(count)] if leave_one_out else [None]
        return [Arbiter(self.opened.design, self.settings, without) for without in absent]

    def genotype_candidates(self, arbiters: Sequence[Arbiter], cache: Path) -> _GenomeEvidence:
        opened = self.opened
        shard_size = self.workers.shard_size(self.scope.size, _LARGEST_SHARD, TILE)
        shards = plan_shards(self.scope, shard_size, opened.may_cover)
        tasks = [(shard, opened.near(shard.contig, shard.start - HALO, shard.end + LONGEST_LOCUS)) for shard in shards]
        genotype = partial(genotype_shard, arbiters, cache, watched_inputs(), self.space.scratch)
        results = self.workers.map(genotype, tasks, "Genotyping")

        examples = [_no_examples(opened, self.settings.most_training_sites) for _ in arbiters]
        evidence = _GenomeEvidence(examples, no_pair_counts(opened.design))
        for contig, of_contig in groupby(zip(shards, results, strict=True), key=lambda pair: pair[0].contig):
            spilled = []
            reaches = []
            copy_number: list[list[CopyNumberEvidence]] = [[] for _ in arbiters]
            hets: list[list[Intervals]] = [[] for _ in arbiters]
            for shard, found in of_contig:
                spilled.append((shard, found.tiles, found.blocks))
                reaches += found.reaches
                for so_far, tiles in zip(copy_number, found.copy_number, strict=True):
                    so_far.extend(tiles)
                for hets_so_far, more in zip(hets, found.haploid_hets, strict=True):
                    hets_so_far.extend(more)
                evidence.add(found)
                if evidence.pairs[COMPARED].max() >= _ENOUGH_TO_TELL:
                    check_one_individual(evidence.pairs, opened, self.table, self.settings)
            left_out = [self._left_out(contig, tiles) for tiles in copy_number]
            left_out = list(map(self._with_two_copy_regions, left_out, hets))
            continuations = iter(join_tiles([tile for *_, blocks in spilled for tile in blocks]))
            overhangs = Intervals.merged(*np.reshape(reaches, (-1, 2)).T)
            for shard, path, blocks in spilled:
                own = [next(continuations) for _ in blocks]
                evidence.tasks.append((shard, self._task(shard, path, left_out, own, overhangs)))
        check_one_individual(evidence.pairs, opened, self.table, self.settings)
        return evidence

    def fit_models(self, arbiters: Sequence[Arbiter], evidence: _GenomeEvidence) -> list[Arbiter]:
        """The tranches, and then the reliability of the calls within and beyond them."""
        fitted = [
            one.fitted([own.sample() for own in by_source], self.opened)
            for one, by_source in zip(arbiters, evidence.examples, strict=True)
        ]
        if not self.settings.by_locus or self.opened.design.is_draft:
            return fitted
        samples = [Reservoir(Ballots.sampled) for _ in fitted]
        for found in self.workers.map(
            partial(sample_ballots, fitted), [task for _, task in evidence.tasks], "Learning"
        ):
            for sample, tiles in zip(samples, found, strict=True):
                sample.add(tiles)
        return [
            replace(one, reliability=Reliability.learn(sample.sample(), one.design) if sample else None)
            for one, sample in zip(fitted, samples, strict=True)
        ]

    def arbitrate_sites(
        self, arbiters: Sequence[Arbiter], evidence: _GenomeEvidence
    ) -> Iterable[tuple[Shard, ShardOutput]]:
        shards = [shard for shard, _ in evidence.tasks]
        tasks = [task for _, task in evidence.tasks]
        outputs = self.workers.map(partial(arbitrate_shard, arbiters, self.space.scratch), tasks, "Arbitrating")
        return zip(shards, outputs, strict=True)

    def _left_out(self, contig: str, copy_number: Sequence[CopyNumberEvidence]) -> LeftOut:
        excluded = Intervals.union([regions.on(contig) for regions in self.excluded])
        duplicated, deleted = structural_regions(copy_number, self.settings.read_limits)
        return {Reason.Excluded: excluded, Reason.Duplication: duplicated, Reason.Deletion: deleted}

    def _with_two_copy_regions(self, left_out: LeftOut, haploid_hets: Sequence[Intervals]) -> LeftOut:
        """Regions that the user gave as haploid are taken at their word."""
        ploidy = self.opened.ploidy
        if ploidy is None or ploidy.sex != MALE:
            return left_out
        two_copies = two_copy_regions(haploid_hets, ploidy, self.settings)
        return {**left_out, Reason.Duplication: left_out[Reason.Duplication] | two_copies}

    def _task(
        self,
        shard: Shard,
        tiles: Path,
        left_out: Sequence[LeftOut],
        continuations: list[Continuations],
        overhangs: Intervals,
    ) -> ArbitrationTask:
        def near(regions: Intervals) -> Intervals:
            return regions.clipped(shard.start - HALO, shard.end + LONGEST_LOCUS)

        nearby: list[LeftOut] = [{reason: near(part) for reason, part in parts.items()} for parts in left_out]
        return ArbitrationTask(tiles, near(self.scope.on(shard.contig)), nearby, continuations, near(overhangs))
