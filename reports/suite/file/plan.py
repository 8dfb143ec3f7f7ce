"""A suite as it was read: its samples, their call sets, the pools of those, and what is required of each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

from integrate.benchmark.inputs.datasets import Dataset
from reports.gating.limits import Limits
from reports.gating.rules import Rule
from reports.gating.waivers import Waiver

OF_SAMPLE, OF_PIPELINE = "sample", "pipeline"  # the levels of pooling


@dataclass(frozen=True)
class SuiteCallSet:
    """One call set to score: made from `reads` by `caller`, given as `vcf`, or else the integration's."""

    name: str
    sample: str
    pipeline: str
    reads: tuple[Path, ...] = ()
    caller: str | None = None
    vcf: Path | None = None
    more_parts: tuple[Path, ...] = ()  # further files of the same calls
    column: str | None = None  # the VCF's sample column
    targets: Path | None = None
    diagnosis_reads: tuple[Path, ...] = ()  # from which its errors get their causes
    missing: str | None = None  # why one of its files cannot be read
    primers: Path | None = None


@dataclass(frozen=True)
class Sample:
    """The dictionaries hold keyword arguments of `call`, `build_benchmark` and `compare`."""

    name: str  # empty in a suite with no [samples]
    reference: Path
    datasets: list[Dataset]
    call_sets: list[SuiteCallSet]
    regions: dict[str, Any]
    call: dict[str, Any]
    integration: dict[str, Any] | None
    truth: Path | None
    compare: dict[str, Any]
    missing: str | None  # why one of its own files cannot be read
    stats: dict[str, Any]  # this and the next are only for a sample with no benchmark
    family: dict[str, Any]  # its `pedigree`, and the `calls` of its parents

    @property
    def has_benchmark(self) -> bool:
        return self.truth is not None or self.integration is not None


@dataclass(frozen=True)
class Pool:
    """A pipeline's call sets whose counts are summed: its replicates on one sample, or all, over several samples."""

    name: str
    level: str
    sample: str  # empty over several samples
    pipeline: str
    call_sets: tuple[SuiteCallSet, ...]

    @property
    def replicate_pairs(self) -> Iterator[tuple[SuiteCallSet, SuiteCallSet]]:
        return combinations(self.call_sets if self.level == OF_SAMPLE else (), 2)


@dataclass
class Requirements:
    """All that the gates ask of one call set, or of one pool."""

    rules: list[Rule] = field(default_factory=list)
    must_find: list[Path] = field(default_factory=list)
    waivers: list[Waiver] = field(default_factory=list)
    limits: Limits = field(default_factory=Limits)
    baseline: bool = True
    min_concordance: dict[str, float] = field(default_factory=dict)  # by type of variant


@dataclass(frozen=True)
class Suite:
    path: Path
    name: str
    output: Path
    history: Path
    labels: dict[str, str]
    caller_options: dict[str, dict[str, Any]]
    samples: dict[str, Sample]
    pools: list[Pool]
    requirements: dict[str, Requirements]  # by the name of the call set or pool

    @property
    def call_sets(self) -> list[SuiteCallSet]:
        return [call_set for sample in self.samples.values() for call_set in sample.call_sets]

    @property
    def missing(self) -> list[str]:
        """A message for each sample and call set that lacks a file."""
        of_samples = [sample.missing for sample in self.samples.values()]
        return list(filter(None, of_samples + [call_set.missing for call_set in self.call_sets]))


def full_name(sample: str, name: str) -> str:
    return f"{sample}/{name}" if sample else name


def pools_of(samples: Iterable[Sample]) -> list[Pool]:
    """Only those that sum something: two replicates or more, or two samples or more."""
    replicates = dict[tuple[str, str], list[SuiteCallSet]]()
    by_pipeline = dict[str, list[SuiteCallSet]]()
    for sample in samples:
        for call_set in sample.call_sets:
            replicates.setdefault((call_set.sample, call_set.pipeline), []).append(call_set)
            if sample.has_benchmark:
                by_pipeline.setdefault(call_set.pipeline, []).append(call_set)
    of_samples = [
        Pool(f"{full_name(sample, pipeline)} (pooled)", OF_SAMPLE, sample, pipeline, tuple(members))
        for (sample, pipeline), members in replicates.items()
        if len(members) > 1
    ]
    of_pipelines = [
        Pool(f"{pipeline} (all samples)", OF_PIPELINE, "", pipeline, tuple(members))
        for pipeline, members in by_pipeline.items()
        if len({member.sample for member in members}) > 1
    ]
    return of_samples + of_pipelines
