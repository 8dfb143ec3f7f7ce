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
from giab.genome.reference import Reference
from giab.genome.regions import Regions, read_regions, scope_of
from giab.parallel.workers import Workers
from giab.vcf.source import VcfSource
from reports.matching.outcomes import ComparisonInputs
from reports.matching.settings import CONFIDENT_PREFIX, ComparisonSettings, score_fields
from reports.scoring.strata import (
    BOUNDARY,
    CONTAINED,
    WHOLE,
    StrataStore,
    Stratum,
    Subset,
    prepare_strata,
)

log = logging.getLogger("giab")


@dataclass(frozen=True, eq=False)
class _Side:
    """The truth or the query."""

    source: VcfSource
    column: int | None  # of its sample

    @property
    def sample(self) -> str | None:
        return None if self.column is None else self.source.header.samples[self.column]


@dataclass(frozen=True, eq=False)
class OpenInputs:
    for_matching: ComparisonInputs
    truth: _Side
    query: _Side
    location: str | None
    scope: Regions
    confident: Regions | None

    @property
    def reference(self) -> Reference:
        return self.for_matching.reference

    @property
    def settings(self) -> ComparisonSettings:
        return self.for_matching.settings

    @property
    def score_fields(self) -> dict[str, str]:
        return score_fields(self.settings.roc, self.query.source.header)


@dataclass(frozen=True, eq=False)
class Stratification:
    strata: list[Stratum]
    subsets: list[Subset]  # the whole; with confident regions, their boundary and their inside; then the strata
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
) -> OpenInputs:
    reference = Reference.open(files["reference"], space.scratch)
    scope = scope_of(reference.contigs, location, files["target_regions"], files["restrict_regions"])
    confident = None if files["confident"] is None else read_regions(files["confident"], reference.contigs)
    truth = _open_side(files["truth"], truth_sample, "--truth-sample", settings, space)
    query = _open_side(files["query"], query_sample, "--query-sample", settings, space)
    for_matching = ComparisonInputs(reference, Path(files["truth"]), Path(files["query"]), settings)
    return OpenInputs(for_matching, truth, query, location, scope, confident)


def _open_side(
    path: PathLike, sample: str | None, option: str, settings: ComparisonSettings, space: Workspace
) -> _Side:
    source = VcfSource.open(path, space.scratch)
    if sample is None and settings.set_gt and len(source.header.samples) > 1:
        return _Side(source, None if settings.forces_genotypes else 0)
    column = source.header.sample_index(sample, option)
    if column is None and not settings.squash_ploidy and not settings.forces_genotypes:
        raise InputError(
            f"{path}: no sample column, so no genotypes to compare; use --squash-ploidy to score alleles only"
        )
    return _Side(source, column)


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
    roc_subsets = [] if inputs.settings.roc is None else _subset_numbers([WHOLE, *roc_regions], subsets)
    return Stratification(strata, subsets, roc_subsets)


def _subset_numbers(wanted: Sequence[str], subsets: Sequence[Subset]) -> list[int]:
    names = [subset.name for subset in subsets]
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"--roc-regions {unknown[0]}: no such stratum; choose from {listing(names)}")
    return [names.index(name) for name in dict.fromkeys(wanted)]
