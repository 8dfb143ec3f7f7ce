"""The stages of an integration, from one person's datasets to the records and the regions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.phase.blocks import Continuations, join_tiles
from callers.reads.fitting import ReadOptions
from callers.window import HALO, TILE
from giab.columns.arrays import Ints, Reservoir
from giab.columns.intervals import Intervals
from giab.errors import InputError, PathLike
from giab.files.inputs import watched_inputs
from giab.files.workspace import Workspace
from giab.genome.ploidy import MALE
from giab.genome.reference import Reference
from giab.genome.regions import Regions
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Workers
from integrate.benchmark.arbitration.arbiter import Arbiter
from integrate.benchmark.arbitration.bias_models import Examples
from integrate.benchmark.arbitration.reliability import Ballots, Reliability
from integrate.benchmark.arbitration.transmission import Turns, turns_beyond
from integrate.benchmark.evidence.identity import COMPARED, check_one_individual, check_parents, no_pair_counts
from integrate.benchmark.exclusions import Exclusions
from integrate.benchmark.haploid_hets import two_copy_regions
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.benchmark.inputs.datasets import PARENTS, Dataset
from integrate.benchmark.inputs.open_datasets import FEWEST_DATASETS, OpenDatasets
from integrate.benchmark.loci.bounds import LONGEST_LOCUS
from integrate.benchmark.output.folder import ShardOutput, write_regions
from integrate.benchmark.output.summary import Counts
from integrate.benchmark.reasons import Reason
from integrate.benchmark.release import Release
from integrate.benchmark.settings import Settings
from integrate.benchmark.stages import (
    ArbitrationTask,
    LeftOut,
    ShardEvidence,
    arbitrate_shard,
    genotype_shard,
    sample_ballots,
)
from integrate.evidence.copy_number import CopyNumberEvidence, structural_regions

_LARGEST_SHARD = 5 * TILE
_ENOUGH_TO_TELL = 20_000  # SNPs, after which a stranger stops a long run early


def whole_genome(genome: Reference, scratch: Path) -> Path:
    """As a BED."""
    bed = scratch / "genome.bed"
    bed.write_text("".join(f"{name}\t0\t{length}\n" for name, length in genome.contigs.lengths.items()), "utf-8")
    os.utime(bed, (0, 0))  # its time is part of the key of the cache
    return bed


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
    homozygotes: Ints  # as in `homozygote_counts`
    tasks: list[tuple[Shard, ArbitrationTask]] = field(default_factory=list)

    def add(self, shard: ShardEvidence) -> None:
        self.pairs = self.pairs + shard.pairs
        self.homozygotes = self.homozygotes + shard.homozygotes
        for by_source, tiles in zip(self.examples, shard.examples, strict=True):
            for source, reservoir in enumerate(by_source):
                reservoir.add(tile[source] for tile in tiles)


@dataclass(frozen=True, eq=False)
class Recipe:
    """What is asked for, whoever's datasets they are."""

    table: PathLike
    callers: Sequence[str]
    options: ReadOptions
    sex: str
    genome: Reference
    settings: Settings
    scope: Regions
    workers: Workers


@dataclass(frozen=True, eq=False)
class Integrated:
    arbiters: list[Arbiter]
    pairs: Ints  # as in `pair_counts`
    pieces: list[dict[str, Path]]  # as in `ShardOutput`
    counts: Counts


@dataclass(frozen=True, eq=False)
class Integration:
    table: PathLike
    opened: OpenDatasets
    settings: Settings
    scope: Regions
    exclusions: Exclusions
    space: Workspace
    workers: Workers

    @classmethod
    def open(
        cls,
        recipe: Recipe,
        listed: Sequence[Dataset],
        exclusions: Exclusions,
        space: Workspace,
        may_be_alone: bool = False,
    ) -> Integration:
        table, settings, workers = recipe.table, recipe.settings, recipe.workers
        opened = OpenDatasets.open(
            table, listed, recipe.callers, recipe.options, recipe.genome, settings, space.scratch, workers, recipe.sex
        )
        if not may_be_alone:
            opened.check_enough_vote(table, settings)
        if opened.design.is_draft:
            settings = replace(settings, callable_datasets=1, quorum=1)
        if opened.ploidy:
            exclusions = replace(exclusions, every=[*exclusions.every, opened.ploidy.absent])
        return cls(table, opened, settings, recipe.scope, exclusions, space, workers)

    def with_parents(self, parents: Mapping[str, CallSet]) -> Integration:
        """What a parent has on both haplotypes the child must have too, so it is looked for in the child's data."""
        homozygotes = (replace(one, only_homozygous=True) for one in parents.values())
        opened = replace(self.opened, parents=parents, proposers=(*self.opened.proposers, *homozygotes))
        return replace(self, opened=opened)

    def through_regions(self, cache: Path, release: Release, leave_one_out: bool = False) -> Integrated:
        """Every stage up to the writing of the BEDs."""
        untrained = self.arbiters(leave_one_out)
        evidence = self.genotype_candidates(untrained, cache)
        arbiters = self.fit_models(untrained, evidence)
        outputs = self.arbitrate_sites(arbiters, evidence)
        datasets = len(self.opened.datasets)
        pieces, counts = write_regions(self.space, self.scope, self.exclusions, outputs, datasets, release)
        return Integrated(arbiters, evidence.pairs, pieces, counts)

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
        evidence = _GenomeEvidence(examples, no_pair_counts(opened.design), np.zeros((len(PARENTS), 2), np.int64))
        for contig, of_contig in groupby(zip(shards, results, strict=True), key=lambda pair: pair[0].contig):
            spilled = []
            reaches = []
            turns = []
            copy_number: list[list[CopyNumberEvidence]] = [[] for _ in arbiters]
            hets: list[list[Intervals]] = [[] for _ in arbiters]
            for shard, found in of_contig:
                spilled.append((shard, found.tiles, found.blocks))
                reaches += found.reaches
                turns += found.turns
                for so_far, tiles in zip(copy_number, found.copy_number, strict=True):
                    so_far.extend(tiles)
                for hets_so_far, more in zip(hets, found.haploid_hets, strict=True):
                    hets_so_far.extend(more)
                evidence.add(found)
                if evidence.pairs[COMPARED].max() >= _ENOUGH_TO_TELL:
                    self._check_identities(evidence)
            left_out = [self._left_out(contig, tiles) for tiles in copy_number]
            left_out = list(map(self._with_two_copy_regions, left_out, hets))
            joins = list(join_tiles([tile for *_, blocks in spilled for tile in blocks]))
            continuations = zip(joins, turns_beyond(turns, joins), strict=True)
            overhangs = Intervals.merged(*np.reshape(reaches, (-1, 2)).T)
            for shard, path, blocks in spilled:
                own = [next(continuations) for _ in blocks]
                evidence.tasks.append((shard, self._task(shard, path, left_out, own, overhangs)))
        self._check_identities(evidence)
        return evidence

    def _check_identities(self, evidence: _GenomeEvidence) -> None:
        check_one_individual(evidence.pairs, self.opened, self.table, self.settings)
        check_parents(evidence.homozygotes, self.table)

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
        excluded = Intervals.union([regions.on(contig) for regions in self.exclusions.every])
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
        continuations: list[tuple[Continuations, Turns]],
        overhangs: Intervals,
    ) -> ArbitrationTask:
        def near(regions: Intervals) -> Intervals:
            return regions.clipped(shard.start - HALO, shard.end + LONGEST_LOCUS)

        nearby: list[LeftOut] = [{reason: near(part) for reason, part in parts.items()} for parts in left_out]
        named = [near(regions.on(shard.contig)) for regions in self.exclusions.named.values()]
        return ArbitrationTask(tiles, near(self.scope.on(shard.contig)), nearby, named, continuations, near(overhangs))
