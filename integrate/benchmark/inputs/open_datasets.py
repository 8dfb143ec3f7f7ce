"""The datasets, opened and ready to vote."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from callers.evidence.depth import DepthProfile
from callers.reads.fitting import Fitted, ReadOptions, fit
from callers.registry import load_caller
from giab.columns.arrays import Bools, Ints
from giab.errors import InputError, PathLike, listing
from giab.genome.reference import Reference
from giab.genome.regions import Regions, read_regions
from giab.parallel.workers import Workers
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.benchmark.inputs.datasets import Dataset
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import file_stamps, key_of

FEWEST_DATASETS = 2
_INDEL_CALLER = "bayes"
_READ_SETTINGS = ("callable_depth", "poorly_mapped_share", "spanning_flank", "breakpoint_share", "uncertain_margin")


@dataclass(frozen=True, eq=False)
class ReadSource:
    """Callers past the first `genotypers` only propose indels, which a SNP caller cannot."""

    fitted: Fitted
    genotypers: int
    key: str  # stands for everything that its results depend on


@dataclass(frozen=True, eq=False)
class StudyDesign:
    """The datasets that vote. A source is one caller's view of a dataset's reads, or one of its call sets."""

    names: tuple[str, ...]
    platforms: tuple[str, ...]
    dataset_of_source: Ints
    is_call_set: Bools  # by source

    @cached_property
    def platform_names(self) -> list[str]:
        return sorted(set(self.platforms))

    @cached_property
    def on_platform(self) -> Ints:
        """By dataset and platform: 1 or 0."""
        return np.equal.outer(self.platforms, self.platform_names).astype(np.int64)

    def count_platforms(self, chosen: Bools) -> Ints:
        return np.asarray(np.count_nonzero(chosen @ self.on_platform, axis=1))


@dataclass(frozen=True, eq=False)
class OpenDataset:
    """A dataset. Its sources are its reads' callers, and then its call sets."""

    reads: ReadSource | None
    call_sets: tuple[CallSet, ...]
    targets: Regions | None

    @property
    def is_call_set(self) -> list[bool]:
        """By source."""
        callers = self.reads.genotypers if self.reads else 0
        return [False] * callers + [True] * len(self.call_sets)

    @property
    def usual_depth(self) -> DepthProfile:
        return self.reads.fitted.depth if self.reads else self.call_sets[0].depth


@dataclass(frozen=True, eq=False)
class OpenDatasets:
    reference: Reference
    datasets: tuple[OpenDataset, ...]
    proposers: tuple[CallSet, ...]  # call sets that cannot vote
    haploid: Regions
    design: StudyDesign

    @classmethod
    def open(
        cls,
        table: PathLike,
        listed: Sequence[Dataset],
        callers: Sequence[str],
        options: ReadOptions,
        reference: Reference,
        settings: Settings,
        scratch: Path,
        workers: Workers,
    ) -> OpenDatasets:
        models = [load_caller(name) for name in dict.fromkeys([*callers, _INDEL_CALLER])]
        read_sets = iter(options.open([one.reads for one in listed if one.reads], reference, scratch, workers))
        stamps = file_stamps([reference.path, options.haploid_regions, options.known])
        read_settings = [getattr(settings, name) for name in _READ_SETTINGS]
        shared_key = (stamps, list(callers), options.bqsr, options.max_depth, read_settings)
        voting = dict[Dataset, OpenDataset]()
        proposers = list[CallSet]()
        for dataset in listed:
            source = None
            if dataset.reads:
                reads = next(read_sets)
                if len(reads.samples) > 1:
                    names = listing(reads.samples)
                    raise InputError(f"{dataset.reads[0]}: {dataset.name} has several samples ({names}); give one")
                fitted = fit(models, reads, workers)
                source = ReadSource(fitted, len(callers), key_of(shared_key, file_stamps(dataset.reads)))
            call_sets = [CallSet.open(files, reference, scratch, workers) for files in dataset.call_sets]
            proposers += [one for one in call_sets if not one.can_vote]
            targets = None if dataset.targets is None else read_regions(dataset.targets, reference.contigs)
            if source or any(one.can_vote for one in call_sets):
                voting[dataset] = OpenDataset(source, tuple(one for one in call_sets if one.can_vote), targets)
        if len(voting) < FEWEST_DATASETS:
            raise InputError(
                f"{table}: fewer than two datasets can vote, because {listing([str(one.path) for one in proposers])} "
                "cannot say where the sample is reference; give each VCF genotypes and a callable BED, or use gVCFs"
            )
        kinds = [one.is_call_set for one in voting.values()]
        design = StudyDesign(
            tuple(dataset.name for dataset in voting),
            tuple(dataset.platform for dataset in voting),
            np.repeat(np.arange(len(voting)), list(map(len, kinds))),
            np.concatenate(kinds),
        )
        haploid = options.haploid_regions and read_regions(options.haploid_regions, reference.contigs)
        return cls(reference, tuple(voting.values()), tuple(proposers), haploid or Regions({}), design)

    @property
    def call_sets(self) -> list[CallSet]:
        """Those that vote, in the order of the sources."""
        return [one for dataset in self.datasets for one in dataset.call_sets]

    @property
    def sample(self) -> str:
        """Libraries often name one person differently, so the commonest name is taken."""
        names = [dataset.reads.fitted.reads.samples[0] for dataset in self.datasets if dataset.reads]
        return Counter([*names, *(str(one.sample) for one in self.call_sets)]).most_common(1)[0][0]

    def near(self, contig: str, start: int, end: int) -> OpenDatasets:
        """Small enough to send with a task."""

        def clipped(regions: Regions) -> Regions:
            return Regions({contig: regions.on(contig).clipped(start, end)})

        def nearby(call_sets: Sequence[CallSet]) -> tuple[CallSet, ...]:
            return tuple(one.near(contig, start, end) for one in call_sets)

        datasets = (
            OpenDataset(one.reads, nearby(one.call_sets), one.targets and clipped(one.targets)) for one in self.datasets
        )
        return replace(self, datasets=tuple(datasets), proposers=nearby(self.proposers), haploid=clipped(self.haploid))

    def may_cover(self, contig: str, start: int, end: int) -> bool:
        files = (file for dataset in self.datasets if dataset.reads for file in dataset.reads.fitted.reads.files)
        if any(file.may_have_reads(contig, start, end) for file in files):
            return True
        return any(
            one.spool.on(contig).holds_any(start - one.longest_record, end)
            or (one.callable is not None and len(one.callable.on(contig).clipped(start, end)) > 0)
            for one in self.call_sets
        )
