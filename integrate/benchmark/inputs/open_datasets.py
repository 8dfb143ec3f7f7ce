"""The datasets, opened and ready to vote."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from callers.evidence.depth import DepthProfile
from callers.reads.amplicons import Primers
from callers.reads.fitting import Fitted, ReadOptions, fit
from callers.reads.read_set import ReadSet
from callers.registry import load_caller
from callers.sex.ploidy import Ploidy
from callers.sex.samples import with_ploidies
from giab.columns.arrays import Bools, Ints
from giab.errors import InputError, PathLike, listing
from giab.genome.ploidy import NONE
from giab.genome.reference import Reference
from giab.genome.regions import Regions, read_regions
from giab.parallel.workers import Workers
from integrate.benchmark.inputs.assembly import as_call_set
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.benchmark.inputs.datasets import Dataset
from integrate.benchmark.inputs.sex import Source, sample_ploidy, with_usual_depth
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
    is_assembly: Bools  # by source

    @property
    def is_draft(self) -> bool:
        """One dataset that nothing checks: an assembly, or a parent's."""
        return len(self.names) < FEWEST_DATASETS

    @cached_property
    def platform_names(self) -> list[str]:
        return sorted(set(self.platforms))

    @cached_property
    def on_platform(self) -> Ints:
        """By dataset and platform: 1 or 0."""
        return np.equal.outer(self.platforms, self.platform_names).astype(np.int64)

    @cached_property
    def in_dataset(self) -> Bools:
        """By source and dataset."""
        return np.equal.outer(self.dataset_of_source, np.arange(len(self.names)))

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
    def is_assembly(self) -> list[bool]:
        """By source."""
        return [False] * (self.reads.genotypers if self.reads else 0) + [one.is_assembly for one in self.call_sets]

    @property
    def usual_depth(self) -> DepthProfile:
        return self.reads.fitted.depth if self.reads else self.call_sets[0].depth


@dataclass(frozen=True, eq=False)
class _DatasetFiles:
    """A dataset before any model is fitted to it, for which the sex must be known."""

    dataset: Dataset
    reads: ReadSet | None
    call_sets: list[CallSet]
    targets: Regions | None

    @classmethod
    def open(
        cls, dataset: Dataset, reads: ReadSet | None, reference: Reference, scratch: Path, workers: Workers
    ) -> _DatasetFiles:
        if reads and len(reads.samples) > 1:
            names = listing(reads.samples)
            raise InputError(f"{dataset.reads[0]}: {dataset.name} has several samples ({names}); give one")
        if reads and dataset.primers:
            reads = replace(reads, primers=Primers.read(dataset.primers, reference.contigs))
        call_sets = [CallSet.open(files, reference, scratch, workers) for files in dataset.call_sets]
        if "ASSEMBL" in dataset.platform:
            call_sets = [replace(one, is_assembly=True) for one in call_sets]
        targets = None if dataset.targets is None else read_regions(dataset.targets, reference.contigs)
        return cls(dataset, reads, call_sets, targets)

    def assemblies(
        self, reference: Reference, haploid: Regions, settings: Settings, scratch: Path, workers: Workers
    ) -> Iterator[CallSet]:
        for haplotypes in self.dataset.assemblies:
            if len(haplotypes) == 1 and not haploid.size:
                raise InputError(f"{haplotypes[0]}: hap1 has no hap2; give it, or --ploidy 1 for a haploid genome")
            files = as_call_set(haplotypes, reference, haploid, settings.assembly_flank, scratch)
            calls = CallSet.open(files, reference, scratch, workers)
            yield replace(calls, path=haplotypes[0], sample=self.dataset.name, is_assembly=True)

    @property
    def voting_call_sets(self) -> list[CallSet]:
        return [one for one in self.call_sets if one.can_vote]

    @property
    def source_of_sex(self) -> Source | None:
        """Its reads, or else its first call set that votes."""
        data = self.reads or next(iter(self.voting_call_sets), None)
        return None if data is None else (data, self.targets)


def _too_few_vote(table: PathLike, proposers: Sequence[CallSet]) -> InputError:
    if not proposers:
        return InputError(
            f"{table}: one dataset; a benchmark needs at least two that can check each other, or an assembly"
        )
    return InputError(
        f"{table}: fewer than two datasets can vote, because {listing([str(one.path) for one in proposers])} "
        "cannot say where the sample is reference; give each VCF genotypes and a callable BED, or use gVCFs"
    )


@dataclass(frozen=True, eq=False)
class OpenDatasets:
    reference: Reference
    datasets: tuple[OpenDataset, ...]
    proposers: tuple[CallSet, ...]  # call sets that cannot vote
    haploid: Regions
    design: StudyDesign
    ploidy: Ploidy | None = None  # None if no dataset has anything on X or Y
    parents: Mapping[str, CallSet] = field(default_factory=dict)  # by role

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
        sex: str = NONE,
    ) -> OpenDatasets:
        models = [load_caller(name) for name in dict.fromkeys([*callers, _INDEL_CALLER])]
        read_sets = iter(options.open([one.reads for one in listed if one.reads], reference, scratch, workers))
        opened = [
            _DatasetFiles.open(one, next(read_sets) if one.reads else None, reference, scratch, workers)
            for one in listed
        ]
        sources = {one.dataset.name: source for one in opened if (source := one.source_of_sex)}
        ploidy = sample_ploidy(table, sex, sources, reference.contigs, workers, any(one.assemblies for one in listed))
        assumed = ploidy if ploidy and ploidy.sex != NONE else None

        stamps = file_stamps([reference.path, options.haploid_regions, options.known])
        read_settings = [getattr(settings, name) for name in _READ_SETTINGS]
        copies = assumed and (assumed.sex, assumed.lacks_y)
        shared_key = (stamps, list(callers), options.bqsr, options.max_depth, read_settings, copies)
        haploid = options.haploid_regions and read_regions(options.haploid_regions, reference.contigs)
        haploid = (assumed.haploid if assumed else haploid) or Regions({})
        voting = dict[Dataset, OpenDataset]()
        for files in opened:
            reads = files.reads
            doubtful = assumed.not_surely_diploid if assumed else haploid
            call_sets = [
                with_usual_depth(one, haploid, doubtful, reference.contigs, workers) for one in files.voting_call_sets
            ]
            if assumed:
                reads = reads and with_ploidies(reads, {reads.samples[0]: assumed})
            call_sets += files.assemblies(reference, haploid, settings, scratch, workers)
            key = key_of(shared_key, file_stamps([*files.dataset.reads, files.dataset.primers]))
            called = ReadSource(fit(models, reads, workers), len(callers), key) if reads else None
            if called or call_sets:
                voting[files.dataset] = OpenDataset(called, tuple(call_sets), files.targets)
        proposers = [one for files in opened for one in files.call_sets if not one.can_vote]
        if not voting:
            raise _too_few_vote(table, proposers)
        kinds = [one.is_call_set for one in voting.values()]
        design = StudyDesign(
            tuple(dataset.name for dataset in voting),
            tuple(dataset.platform for dataset in voting),
            np.repeat(np.arange(len(voting)), list(map(len, kinds))),
            np.concatenate(kinds),
            np.concatenate([one.is_assembly for one in voting.values()]),
        )
        return cls(reference, tuple(voting.values()), tuple(proposers), haploid, design, ploidy)

    def check_enough_vote(self, table: PathLike, settings: Settings) -> None:
        if self.design.is_draft and not self.design.is_assembly.any():
            raise _too_few_vote(table, self.proposers)
        if self.design.is_draft and not settings.by_locus:
            raise InputError(f"{table}: one assembly cannot win a vote; add datasets, or use the default preset")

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
        """Small enough to send with a task, which needs no more of the ploidy than `haploid`."""

        def clipped(regions: Regions) -> Regions:
            return Regions({contig: regions.on(contig).clipped(start, end)})

        def nearby(call_sets: Sequence[CallSet]) -> tuple[CallSet, ...]:
            return tuple(one.near(contig, start, end) for one in call_sets)

        datasets = (
            OpenDataset(one.reads, nearby(one.call_sets), one.targets and clipped(one.targets)) for one in self.datasets
        )
        haploid, proposers = clipped(self.haploid), nearby(self.proposers)
        parents = {role: one.near(contig, start, end) for role, one in self.parents.items()}
        return OpenDatasets(self.reference, tuple(datasets), proposers, haploid, self.design, None, parents)

    def may_cover(self, contig: str, start: int, end: int) -> bool:
        files = (file for dataset in self.datasets if dataset.reads for file in dataset.reads.fitted.reads.files)
        if any(file.may_have_reads(contig, start, end) for file in files):
            return True
        return any(one.may_cover(contig, start, end) for one in self.call_sets)
