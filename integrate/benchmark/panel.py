"""The datasets, opened and ready to vote."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from callers.reads.fitting import ReadOptions, fit
from callers.registry import load_caller
from giab.errors import InputError, PathLike, listing
from giab.genome.reference import Reference
from giab.genome.regions import Regions, read_regions
from giab.parallel.workers import Workers
from integrate.benchmark.call_sets import CallSet
from integrate.benchmark.datasets import Dataset
from integrate.benchmark.read_votes import ReadSource
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import file_stamps, key_of
from integrate.benchmark.votes import Roster

_INDEL_CALLER = "bayes"
_READ_SETTINGS = ("callable_depth", "poorly_mapped_share", "spanning_flank", "breakpoint_share", "uncertain_margin")


@dataclass(frozen=True, eq=False)
class Member:
    """A dataset. Its sources are its reads' callers, and then its call sets."""

    reads: ReadSource | None
    call_sets: tuple[CallSet, ...]
    targets: Regions | None


@dataclass(frozen=True, eq=False)
class Panel:
    reference: Reference
    members: tuple[Member, ...]
    proposers: tuple[CallSet, ...]  # call sets that cannot vote
    haploid: Regions
    roster: Roster

    @classmethod
    def open(
        cls,
        table: PathLike,
        datasets: Sequence[Dataset],
        callers: Sequence[str],
        options: ReadOptions,
        reference: Reference,
        settings: Settings,
        scratch: Path,
        workers: Workers,
    ) -> Panel:
        models = [load_caller(name) for name in dict.fromkeys([*callers, _INDEL_CALLER])]
        read_sets = iter(options.open([one.reads for one in datasets if one.reads], reference, scratch, workers))
        stamps = file_stamps([reference.path, options.haploid_regions, options.known])
        shared = (
            stamps,
            list(callers),
            options.bqsr,
            options.max_depth,
            [getattr(settings, one) for one in _READ_SETTINGS],
        )
        voting, proposers = dict[Dataset, Member](), list[CallSet]()
        for dataset in datasets:
            source = None
            if dataset.reads:
                if len((reads := next(read_sets)).samples) > 1:
                    names = listing(reads.samples)
                    raise InputError(f"{dataset.reads[0]}: {dataset.name} has several samples ({names}); give one")
                source = ReadSource(
                    fit(models, reads, workers), len(callers), key_of(shared, file_stamps(dataset.reads))
                )
            call_sets = [CallSet.open(files, reference, scratch, workers) for files in dataset.call_sets]
            proposers += [one for one in call_sets if not one.votes]
            targets = None if dataset.targets is None else read_regions(dataset.targets, reference.contigs)
            if source or any(one.votes for one in call_sets):
                voting[dataset] = Member(source, tuple(one for one in call_sets if one.votes), targets)
        if len(voting) < 2:
            raise InputError(
                f"{table}: fewer than two datasets can vote, because {listing([str(one.path) for one in proposers])} "
                "cannot say where the sample is reference; give each VCF genotypes and a callable BED, or use gVCFs"
            )
        kinds = [[False] * len(callers) * bool(one.reads) + [True] * len(one.call_sets) for one in voting.values()]
        roster = Roster(
            tuple(dataset.name for dataset in voting),
            tuple(dataset.platform for dataset in voting),
            np.repeat(np.arange(len(voting)), list(map(len, kinds))),
            np.concatenate(kinds),
        )
        haploid = options.haploid_regions and read_regions(options.haploid_regions, reference.contigs)
        return cls(reference, tuple(voting.values()), tuple(proposers), haploid or Regions({}), roster)

    @property
    def call_sets(self) -> list[CallSet]:
        """Those that vote, in the order of the sources."""
        return [one for member in self.members for one in member.call_sets]

    @property
    def sample(self) -> str:
        """Libraries often name one person differently, so the commonest name is taken."""
        names = [member.reads.fitted.reads.samples[0] for member in self.members if member.reads]
        return Counter([*names, *(str(one.sample) for one in self.call_sets)]).most_common(1)[0][0]

    def near(self, contig: str, start: int, end: int) -> Panel:
        """Small enough to send with a task."""

        def clipped(regions: Regions) -> Regions:
            return Regions({contig: regions.on(contig).clipped(start, end)})

        def nearby(call_sets: Sequence[CallSet]) -> tuple[CallSet, ...]:
            return tuple(one.near(contig, start, end) for one in call_sets)

        members = (
            Member(one.reads, nearby(one.call_sets), one.targets and clipped(one.targets)) for one in self.members
        )
        return replace(self, members=tuple(members), proposers=nearby(self.proposers), haploid=clipped(self.haploid))

    def may_cover(self, contig: str, start: int, end: int) -> bool:
        files = (file for member in self.members if member.reads for file in member.reads.fitted.reads.files)
        return any(file.may_have_reads(contig, start, end) for file in files) or any(
            one.spool.on(contig).holds_any(start - one.longest_record, end)
            or (one.callable is not None and len(one.callable.on(contig).clipped(start, end)) > 0)
            for one in self.call_sets
        )
