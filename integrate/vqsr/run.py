"""`giab recalibrate`: calls scored and filtered by how much they look like known variants."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from giab.columns.arrays import Ints
from giab.errors import InputError, PathLike, listing, path_list
from giab.files.destinations import output_file
from giab.files.documents import Provenance
from giab.files.pipes import takes_pipes
from giab.files.workspace import Workspace, workspace
from giab.genome.regions import Regions
from giab.genome.variant_types import SNP
from giab.genome.variants import Variants
from giab.parallel.workers import Execution, Workers, start_workers
from giab.vcf.header import Field, Header
from giab.vcf.known import spool_known
from giab.vcf.lines import VcfLines
from giab.vcf.rewrite import RawRecords, edited_header, own_contigs, with_filter, with_filter_column
from giab.vcf.source import VcfSource
from giab.vcf.spool import Spool, spool_vcf
from giab.vcf.writer import check_vcf_name, vcf_stem, write_vcf
from integrate.vqsr import stages
from integrate.vqsr.features import DEFAULT_ANNOTATIONS, KINDS, Features
from integrate.vqsr.model import FEWEST_TRAINING, Model
from integrate.vqsr.stages import Job, Task
from integrate.vqsr.tranches import (
    BINS,
    HISTOGRAM_ROWS,
    NOVEL_TRANSITIONS,
    NOVEL_TRANSVERSIONS,
    RANDOM_TI_TV,
    Tranche,
    cut_tranches,
    threshold,
    write_tranches,
)

log = logging.getLogger("giab")
_LARGEST_SHARD = 4_000_000
_ASSUMED_GENOME = 1000 * _LARGEST_SHARD
_SAMPLES_THAT_HALVE_A_SHARD = 20
_MOST_ANNOTATIONS = 32
_FEWEST_NOVEL_FOR_TI_TV = 200


@dataclass(frozen=True)
class Recipe:
    annotations: tuple[str, ...] = ()
    sensitivity: float = 98.5
    fdr: float | None = None
    expected_ti_tv: float = 2.07
    is_consensus: bool = False

    def __post_init__(self) -> None:
        for name in ("sensitivity", "fdr"):
            if (value := getattr(self, name)) is not None and not 0 < value <= 100:
                raise InputError(f"--{name} is {value}; give a percentage above 0 and at most 100")
        if not self.expected_ti_tv > RANDOM_TI_TV:
            raise InputError(
                f"--expected-ti-tv is {self.expected_ti_tv}; give more than {RANDOM_TI_TV}, that of random errors"
            )
        if len(self.annotations) > _MOST_ANNOTATIONS:
            raise InputError(
                f"{len(self.annotations)} annotations are too many for a mixture model; "
                f"give at most {_MOST_ANNOTATIONS}"
            )


@takes_pipes
def recalibrate(
    calls: PathLike,
    output: PathLike,
    *,
    training: PathLike | Sequence[PathLike],
    known: PathLike | Sequence[PathLike] = (),
    annotations: Sequence[str] = (),
    sensitivity: float = Recipe.sensitivity,
    fdr: float | None = None,
    expected_ti_tv: float = Recipe.expected_ti_tv,
    execution: Execution | None = None,
) -> Path:
    """Give each call a VQSLOD, filter those past the tranche, write the VCF `output` and return its path.

    The cut keeps `sensitivity` percent of the `training` sites that were called. With `fdr`, SNPs are instead cut
    where the Ti/Tv of the novel ones implies that percentage of false calls.
    """
    output = output_file(output)
    recipe = Recipe(tuple(dict.fromkeys(annotations)), sensitivity, fdr, expected_ti_tv)
    trusted = path_list(training)
    catalogues = path_list(known)
    check_vcf_name(output)
    with workspace(output.parent, [calls, *trusted, *catalogues]) as space, start_workers(execution) as workers:
        provenance = Provenance.of([calls], [*trusted, *catalogues])
        recalibrate_into(space, output.name, calls, trusted, catalogues, recipe, provenance, workers)
    return output


def _unrecalibrated(old: Sequence[str], lines: VcfLines) -> RawRecords:
    """Without the tranches of an earlier run."""
    RawRecords.of(lines)
    return RawRecords(with_filter_column(lines, with_filter(lines.filter, old)) if old else lines.text)


def recalibrate_into(
    space: Workspace,
    name: str,
    calls: PathLike,
    training: Sequence[PathLike],
    others: Sequence[PathLike],
    recipe: Recipe,
    provenance: Provenance,
    workers: Workers,
) -> None:
    if not training:
        raise InputError("no training sites were given; name a VCF of trusted variants with --training")
    source = VcfSource.open(calls, space.scratch)
    contigs = own_contigs(source, workers)
    old = [one for one in source.header.declared("FILTER") if one.startswith(("VQSRTranche", "FDRTranche"))]
    spool = spool_vcf(source, None, partial(_unrecalibrated, old), contigs, space.scratch, workers)

    def spooled(paths: Sequence[PathLike]) -> list[Spool[Variants]]:
        return [spool_known(path, contigs, space.scratch, workers) for path in paths if spool.records]

    tasks = _tasks(spool, spooled(training), spooled(others), Regions.whole(contigs), source.header, workers)
    job = Job(source.header, recipe.annotations or DEFAULT_ANNOTATIONS, recipe.is_consensus, space.scratch)
    notices: list[str] = []
    models = _fit_models(job, tasks, recipe, notices, workers)
    histograms = workers.map(partial(stages.histograms, job, models), tasks, "Scoring")
    counts = sum(histograms, np.zeros((len(KINDS), HISTOGRAM_ROWS, BINS), int))
    tranches = [
        _cut(counts[number], kind, recipe, notices) if models[number] else [] for number, kind in enumerate(KINDS)
    ]
    fields = _header_fields(tranches, job.is_consensus)
    header = edited_header(source.header, provenance, fields, notes=(f"giab_notice={notice}" for notice in notices))
    pieces = workers.map(partial(stages.write, job, models, tranches), tasks, "Writing")
    write_vcf(space, name, header, pieces, contigs)
    by_kind = dict(zip(KINDS, tranches, strict=True))
    write_tranches(space, vcf_stem(name), by_kind, recipe.expected_ti_tv, notices, provenance)
    for notice in notices:
        log.warning("%s", notice)


def _tasks(
    calls: Spool[RawRecords],
    training: Sequence[Spool[Variants]],
    others: Sequence[Spool[Variants]],
    scope: Regions,
    header: Header,
    workers: Workers,
) -> list[Task]:
    largest = _LARGEST_SHARD // (1 + len(header.samples) // _SAMPLES_THAT_HALVE_A_SHARD)
    return [
        Task(shard, records, [one.on(shard.contig) for one in training], [one.on(shard.contig) for one in others])
        for shard, records in calls.tasks(scope, workers.shard_size(_ASSUMED_GENOME, largest))
    ]


def _header_fields(tranches: Sequence[list[Tranche]], is_consensus: bool) -> list[Field]:
    fields = [stages.VQSLOD, stages.CULPRIT, stages.TRAINED_ON]
    if is_consensus:
        fields += [stages.CALL_SETS, stages.NOT_RECALLED]
    for tranche in chain.from_iterable(tranches):
        if not tranche.passes:
            fields.append(
                Field("FILTER", tranche.name, f"In the tranche that reaches down to VQSLOD {threshold(tranche)}")
            )
    return fields


def _fit_models(
    job: Job, tasks: Sequence[Task], recipe: Recipe, notices: list[str], workers: Workers
) -> list[Model | None]:
    """By kind."""
    sampled: list[Features] = []
    for found in workers.map(partial(stages.sample, job), tasks, "Sampling"):
        sampled = [stages.thinned(Features.concat([*sampled, found]))]
    return [_fit(sampled[0], number, job, recipe, notices) if sampled else None for number in range(len(KINDS))]


def _fit(sampled: Features, number: int, job: Job, recipe: Recipe, notices: list[str]) -> Model | None:
    features = sampled[sampled.kind == number]
    kind = KINDS[number]
    if not len(features):
        return None
    training = features.values[features.is_training & features.passed]
    if len(training) < FEWEST_TRAINING:
        notices.append(
            f"{kind}: {len(training)} calls are training sites, and {FEWEST_TRAINING} are needed; left as they were"
        )
        return None
    if (model := Model.fit(training, features.values[~features.is_training])) is None:
        notices.append(f"{kind}: none of {listing(job.annotations)} varies among the training sites; left as they were")
        return None
    used = [job.annotations[column] for column in model.columns]
    given = np.isfinite(features.values).sum(axis=0)
    wanted = [name for name, present in zip(job.annotations, given, strict=True) if present or recipe.annotations]
    if unused := [name for name in wanted if name not in used]:
        notices.append(f"{kind}: not using {listing(unused)}: constant, or missing from most training sites")
    log.info("%s: trained on %s sites and %s", kind, f"{len(training):,}", ", ".join(used))
    return model


def _cut(histogram: Ints, kind: str, recipe: Recipe, notices: list[str]) -> list[Tranche]:
    if recipe.fdr is not None and kind == SNP:
        novel = histogram[[NOVEL_TRANSITIONS, NOVEL_TRANSVERSIONS]].sum()
        if novel < _FEWEST_NOVEL_FOR_TI_TV:
            notices.append(f"SNP: {novel} novel calls are too few for their Ti/Tv to mean much; cut by sensitivity")
        else:
            tranches = cut_tranches(histogram, kind, recipe.fdr, recipe.expected_ti_tv)
            if any(one.passes and one.novel for one in tranches):
                return tranches
            notices.append("SNP: no cut gives the novel calls the Ti/Tv that --fdr asks for; cut by sensitivity")
    return cut_tranches(histogram, kind, recipe.sensitivity, None)
