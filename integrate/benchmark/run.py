"""`giab integrate`: several datasets of one sample to a benchmark VCF and BED."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.reads.fitting import ReadOptions
from callers.window import HALO, MAX_DEPTH, TILE
from giab.columns.arrays import Ints
from giab.columns.intervals import Intervals
from giab.errors import InputError, PathLike, path_list
from giab.files.documents import Provenance
from giab.files.workspace import workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.reference import Reference
from giab.genome.regions import Regions, read_regions, scope_of
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Execution, start_workers
from integrate.benchmark import folder, layout, tile_cache
from integrate.benchmark.copy_number import structural_regions
from integrate.benchmark.datasets import read_datasets
from integrate.benchmark.identity import check_one_individual
from integrate.benchmark.jury import Jury
from integrate.benchmark.panel import Panel
from integrate.benchmark.reasons import Reason
from integrate.benchmark.settings import load_settings
from integrate.benchmark.stages import DecisionTask, Gathered, decide_shard, gather_shard
from integrate.benchmark.summary import notices_of, summary_of
from integrate.benchmark.tranches import Examples

if TYPE_CHECKING:
    import pandas as pd
    from pybedtools import BedTool

log = logging.getLogger("giab")
_ENOUGH_TO_TELL = 20_000  # SNPs, after which a stranger stops a long run early


@dataclass(frozen=True)
class Benchmark:
    """An integration folder, and the size of the benchmark in it."""

    folder: Path
    variants: int
    bases: int

    @property
    def vcf(self) -> Path:
        return self.folder / layout.BENCHMARK_VCF

    @property
    def bed(self) -> Path:
        return self.folder / layout.BENCHMARK_BED

    def regions(self) -> pd.DataFrame:
        """The confident regions: `chrom`, and `start` and `end` as in a BED file."""
        import pandas as pd

        kinds = {"chrom": str, "start": "int64", "end": "int64"}
        return pd.read_csv(self.bed, sep="\t", names=list(kinds), dtype=kinds, na_filter=False)  # type: ignore[arg-type]

    def bedtool(self) -> BedTool:
        """The confident regions, as a `pybedtools.BedTool`."""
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
    max_depth: int = MAX_DEPTH,
    bqsr: bool = False,
    known: PathLike | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    execution: Execution | None = None,
) -> Benchmark:
    """Integrate the datasets listed in the table `datasets` into the folder `output`.

    `settings` is a TOML file or a mapping that overrides the preset's thresholds. The rest are as in `giab integrate`.
    """
    table, rules, output, beds = (
        read_datasets(datasets),
        load_settings(preset, settings),
        Path(output),
        path_list(exclude),
    )
    if len(table) < 2:
        raise InputError(
            f"{datasets}: {len(table)} dataset(s); a benchmark needs at least two that can check each other"
        )
    if not (names := list(dict.fromkeys([callers] if isinstance(callers, str) else callers))):
        raise InputError("no caller is given; name at least one")
    options = ReadOptions(haploid_regions, (), max_depth, bqsr, known, one_sample=True)
    small = [datasets, target_regions, haploid_regions, *beds, None if isinstance(settings, Mapping) else settings]
    large = [reference, known, *(file for dataset in table for file in dataset.files)]
    with workspace(output, [*small, *large]) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        scope, excluded = (
            scope_of(genome.contigs, location, target_regions),
            [read_regions(bed, genome.contigs) for bed in beds],
        )
        panel = Panel.open(datasets, table, names, options, genome, rules, space.scratch, workers)
        if leave_one_out and len(panel.members) < 3:
            raise InputError(f"{datasets}: --leave-one-out needs three datasets that vote; add one, or leave it out")
        absent = [None, *range(len(panel.members) * leave_one_out)]
        juries = [Jury(panel.roster, rules, without) for without in absent]
        shards = plan_shards(scope, workers.shard_size(scope.size, 5 * TILE, TILE), panel.may_cover)
        tasks = [(shard, panel.near(shard.contig, shard.start - HALO, shard.end + HALO)) for shard in shards]
        cache = output.absolute() / tile_cache.FOLDER
        gathered = workers.map(partial(gather_shard, juries, cache, space.scratch), tasks, "Genotyping")
        juries, decisions, pairs = _learn(datasets, panel, juries, zip(shards, gathered, strict=True), scope, excluded)

        decided = workers.map(partial(decide_shard, juries, space.scratch), decisions, "Arbitrating")
        pieces, counts = folder.write_regions(
            space, scope, excluded, zip(shards, decided, strict=True), len(panel.members)
        )
        notices, provenance = notices_of(panel, juries[0], counts), Provenance.of(small, large)
        folder.write_sites(space, panel, pieces, provenance, notices)
        folder.write_summary(space, summary_of(panel, preset, juries, counts, pairs, notices, provenance))
    for notice in notices:
        log.warning("%s", notice)
    benchmark = Benchmark(output, int(counts.variants[Reason.PASS].sum()), int(counts.bases[Reason.PASS]))
    log.info("%s holds %s variants in %s confident bases", output, f"{benchmark.variants:,}", f"{benchmark.bases:,}")
    return benchmark


def _no_examples(panel: Panel) -> list[Examples]:
    """By source."""
    call_sets, nothing = iter(panel.call_sets), np.zeros(0, np.int64)
    widths = (len(next(call_sets).annotations if one else ANNOTATIONS) for one in panel.roster.is_call_set)
    return [Examples.of(nothing, nothing, np.zeros((0, width), np.float32), nothing > 0) for width in widths]


def _learn(
    table: PathLike,
    panel: Panel,
    juries: Sequence[Jury],
    gathered: Iterable[tuple[Shard, Gathered]],
    scope: Regions,
    excluded: Sequence[Regions],
) -> tuple[list[Jury], list[DecisionTask], Ints]:
    """What needs more than a shard: the bias models, structural variants, and the check of the individual."""
    settings, count = juries[0].settings, len(panel.members)
    examples, pairs, tasks = [_no_examples(panel) for _ in juries], np.zeros((2, count, count), np.int64), []
    for contig, results in groupby(gathered, key=lambda pair: pair[0].contig):
        kept = []
        for shard, found in results:
            kept.append((shard, found.evidence, found.signs))
            examples = [
                [Examples.concat(own).thinned(settings.most_training_sites) for own in zip(before, *tiles, strict=True)]
                for before, tiles in zip(examples, found.examples, strict=True)
            ]
            if (pairs := pairs + found.pairs)[0].max() >= _ENOUGH_TO_TELL:
                check_one_individual(pairs, panel, table, settings)
        listed = {Reason.Excluded: Intervals.union([regions.on(contig) for regions in excluded])}
        left_out = [
            listed | structural_regions([one for _, _, signs in kept for one in signs[number]], settings)
            for number in range(len(juries))
        ]
        for shard, evidence, _ in kept:
            near = shard.start - HALO, shard.end + HALO
            own = [{reason: part.clipped(*near) for reason, part in parts.items()} for parts in left_out]
            tasks.append(DecisionTask(evidence, scope.on(contig).clipped(*near), list(own)))
    check_one_individual(pairs, panel, table, settings)
    annotations = [one.annotations for one in panel.call_sets]
    return [jury.fitted(own, annotations) for jury, own in zip(juries, examples, strict=True)], tasks, pairs
