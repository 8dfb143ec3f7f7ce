"""A comparison's files, opened and checked, and the subsets that it is scored in."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from giab.columns.intervals import Intervals
from giab.errors import InputError, PathLike, listing
from giab.files.workspace import Workspace
from giab.genome.reference import Contigs, Reference
from giab.genome.regions import Regions, read_regions, scope_of
from giab.parallel.workers import Workers
from giab.vcf.rewrite import own_contigs
from giab.vcf.somatic import looks_somatic, tumour_column
from giab.vcf.source import VcfSource
from reports.matching.settings import CONFIDENT_PREFIX, ComparisonSettings
from reports.matching.shard import ComparisonInputs
from reports.scoring.strata import (
    BOUNDARY,
    CONTAINED,
    WHOLE,
    StrataStore,
    Stratum,
    Subset,
    check_distinct,
    prepare_strata,
)

log = logging.getLogger("giab")


@dataclass(frozen=True, eq=False)
class OpenVcf:
    """The truth, or one of the query's files."""

    name: str
    source: VcfSource
    column: int | None  # of its sample

    @property
    def sample(self) -> str | None:
        return None if self.column is None else self.source.header.samples[self.column]


@dataclass(frozen=True, eq=False)
class OpenInputs:
    for_matching: ComparisonInputs
    truth: list[OpenVcf]
    query: list[OpenVcf]
    location: str | None
    scope: Regions
    confident: Regions | None

    @property
    def reference(self) -> Reference:
        return self.for_matching.reference

    @property
    def settings(self) -> ComparisonSettings:
        return self.for_matching.settings

    def confident_on(self, contig: str) -> Intervals | None:
        return None if self.confident is None else self.confident.on(contig)


@dataclass(frozen=True, eq=False)
class Stratification:
    strata: list[Stratum]
    subsets: list[
        Subset
    ]  # the whole; with confident regions, their boundary and their inside; then the strata; then bins
    roc_subsets: list[int]  # those that get curves

    @property
    def names(self) -> list[str]:
        return [subset.name for subset in self.subsets]


def open_inputs(
    files: Mapping[str, Any],
    location: str | None,
    truth_sample: str | None,
    query_sample: str | None,
    settings: ComparisonSettings,
    space: Workspace,
    workers: Workers,
    options: Sequence[str] = ("--truth-sample", "--query-sample"),
) -> OpenInputs:
    """The truth and the query of `files` are lists. `options` are the flags that name their samples."""
    reference = None if files["reference"] is None else Reference.open(files["reference"], space.scratch)
    truth, query = (
        [_open_vcf(path, sample, option, settings, space, len(files[side]) == 1) for path in files[side]]
        for side, sample, option in zip(("truth", "query"), (truth_sample, query_sample), options, strict=True)
    )
    if reference is None:
        reference = Reference.blank(_contigs_of(truth + query, workers))
    scope = scope_of(reference.contigs, location, files["target_regions"], files["restrict_regions"])
    confident = None if files["confident"] is None else read_regions(files["confident"], reference.contigs)
    for_matching = ComparisonInputs(reference, joined_names(files["truth"]), joined_names(files["query"]), settings)
    return OpenInputs(for_matching, truth, query, location, scope, confident)


def joined_names(paths: Sequence[PathLike]) -> str:
    return " + ".join(map(str, paths))


def _contigs_of(files: Sequence[OpenVcf], workers: Workers) -> Contigs:
    """Under the names of the first file that has each."""
    contigs = own_contigs(files[0].source, workers)
    for file in files[1:]:
        contigs = contigs.with_those_of(own_contigs(file.source, workers))
    return contigs


def _open_vcf(
    path: PathLike,
    sample: str | None,
    option: str,
    settings: ComparisonSettings,
    space: Workspace,
    is_alone: bool = True,
) -> OpenVcf:
    """Of a call set's several files, one with a single sample is read whatever that is named."""
    source = VcfSource.open(path, space.scratch)
    header = source.header
    if sample is None and len(header.samples) > 1:
        if settings.somatic:
            return OpenVcf(str(path), source, _tumour_in(source, option))
        if settings.set_gt:
            return OpenVcf(str(path), source, None if settings.forces_genotypes else 0)
        if (keys := header.declared("FORMAT")) and "GT" not in keys:  # as a somatic caller's
            return OpenVcf(str(path), source, None)
    option += ", or add --somatic if it is of a tumour" * (not settings.somatic and looks_somatic(header))
    return OpenVcf(
        str(path), source, header.sample_index(sample if is_alone or len(header.samples) > 1 else None, option)
    )


def _tumour_in(source: VcfSource, option: str) -> int | None:
    samples = source.header.samples
    if (found := tumour_column(source)) is None:
        unread = "so no sample's fractions are read; name it with"
        log.warning("%s: the tumour may be any of %s, %s %s", source.path, listing(samples), unread, option)
        return None
    log.info("%s: the tumour is %s, as %s; %s names another", source.path, samples[found[0]], found[1], option)
    return found[0]


def with_confident_strata(inputs: OpenInputs, files: Sequence[tuple[str, Path]]) -> OpenInputs:
    for name, path in files:
        if name.startswith(CONFIDENT_PREFIX):
            log.info("stratum %s is added to the confident regions, and gets no rows of its own", name)
            contigs = inputs.reference.contigs
            parts = [read_regions(path, contigs), inputs.confident or Regions({})]
            held = [contig for contig in contigs.lengths if any(contig in part.by_contig for part in parts)]
            union = {contig: Intervals.union([part.on(contig) for part in parts]) for contig in held}
            inputs = replace(inputs, confident=Regions(union, parts[0].off_reference | parts[1].off_reference))
    return inputs


def stratify(
    inputs: OpenInputs,
    files: Sequence[tuple[str, Path]],
    built_in: bool,
    roc_regions: Sequence[str],
    space: Workspace,
    workers: Workers,
) -> Stratification:
    confident = None if inputs.confident is None else inputs.confident & inputs.scope
    files = [(name, path) for name, path in files if not name.startswith(CONFIDENT_PREFIX)]
    strata = prepare_strata(
        StrataStore(inputs.reference, inputs.scope, confident, space.scratch), files, built_in, workers
    )
    confident_size = None if confident is None else confident.size
    subsets = [Subset(WHOLE, 0, inputs.scope.size, confident_size)]
    if confident is not None:
        subsets += [Subset(BOUNDARY, 0, None, None), Subset(CONTAINED, 0, confident_size, confident_size)]
    subsets += [stratum.subset for stratum in strata]
    roc_subsets = (
        []
        if inputs.settings.roc is None or inputs.reference.is_blank
        else _subset_numbers([WHOLE, *roc_regions], subsets)
    )
    subsets += [Subset(name, 0, None, None) for bins in inputs.settings.bins for name in bins.names]
    check_distinct(subset.name for subset in subsets)
    return Stratification(strata, subsets, roc_subsets)


def _subset_numbers(wanted: Sequence[str], subsets: Sequence[Subset]) -> list[int]:
    names = [subset.name for subset in subsets]
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"--roc-regions {unknown[0]}: no such stratum; choose from {listing(names)}")
    return [names.index(name) for name in dict.fromkeys(wanted)]
