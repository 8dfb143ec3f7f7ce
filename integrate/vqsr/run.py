"""`giab recalibrate`: calls scored and filtered by how much they look like known variants."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from giab.errors import InputError, PathLike, listing, path_list
from giab.files.documents import Provenance
from giab.files.workspace import Workspace, workspace
from giab.genome.regions import Regions
from giab.parallel.workers import Execution, Workers, start_workers
from giab.vcf.header import Field
from giab.vcf.known import spool_known
from giab.vcf.lines import VcfLines
from giab.vcf.rewrite import RawRecords, edited_header, own_contigs, with_filter, with_filter_column
from giab.vcf.source import VcfSource
from giab.vcf.spool import spool_vcf
from giab.vcf.writer import check_vcf_name, vcf_stem, write_vcf
from integrate.vqsr import stages
from integrate.vqsr.features import DEFAULT_ANNOTATIONS, KINDS, Features
from integrate.vqsr.model import FEWEST_TRAINING, Model
from integrate.vqsr.stages import Job, Task
from integrate.vqsr.tranches import (
    BINS,
    NOVEL_OTHERS,
    NOVEL_TRANSITIONS,
    Tranche,
    cut_tranches,
    threshold,
    write_tranches,
)

log = logging.getLogger("giab")
_LARGEST_SHARD = 4_000_000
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
        if not self.expected_ti_tv > 0.5:
            raise InputError(f"--expected-ti-tv is {self.expected_ti_tv}; give more than 0.5, that of random errors")
        if len(self.annotations) > 32:
            raise InputError(f"{len(self.annotations)} annotations are too many for a mixture model; give at most 32")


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
    output, recipe = Path(output), Recipe(tuple(dict.fromkeys(annotations)), sensitivity, fdr, expected_ti_tv)
    trusted, catalogues = path_list(training), path_list(known)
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
    spools = [
        [spool_known(path, contigs, space.scratch, workers) for path in paths if spool.records]
        for paths in (training, others)
    ]
    size = workers.shard_size(_LARGEST_SHARD * 1000, _LARGEST_SHARD // (1 + len(source.header.samples) // 20))
    tasks = [
        Task(shard, records, *([one.on(shard.contig) for one in group] for group in spools))
        for shard, records in spool.tasks(Regions.whole(contigs), size)
    ]
    job = Job(source.header, recipe.annotations or DEFAULT_ANNOTATIONS, recipe.is_consensus, space.scratch)
    sampled: list[Features] = []
    for found in workers.map(partial(stages.sample, job), tasks, "Sampling"):
        sampled = [stages.thinned(Features.concat([*sampled, found]))]
    notices: list[str] = []
    models = [_fit(sampled[0], number, job, recipe, notices) if sampled else None for number in range(len(KINDS))]
    counts = sum(
        workers.map(partial(stages.histograms, job, models), tasks, "Scoring"), np.zeros((len(KINDS), 4, BINS), int)
    )
    tranches = [
        _cut(counts[number], kind, recipe, notices) if models[number] else [] for number, kind in enumerate(KINDS)
    ]
    fields = [
        stages.VQSLOD,
        stages.CULPRIT,
        stages.TRAINED_ON,
        *[stages.CALL_SETS, stages.NOT_RECALLED] * job.is_consensus,
    ]
    fields += [
        Field("FILTER", one.name, f"In the tranche that reaches down to VQSLOD {threshold(one)}")
        for own in tranches
        for one in own
        if not one.passes
    ]
    header = edited_header(source.header, provenance, fields, notes=(f"giab_notice={notice}" for notice in notices))
    write_vcf(space, name, header, workers.map(partial(stages.write, job, models, tranches), tasks, "Writing"), contigs)
    write_tranches(space, vcf_stem(name), dict(zip(KINDS, tranches, strict=True)), notices, provenance)
    for notice in notices:
        log.warning("%s", notice)


def _fit(sampled: Features, number: int, job: Job, recipe: Recipe, notices: list[str]) -> Model | None:
    features, kind = sampled[sampled.kind == number], KINDS[number]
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
    used, given = [job.annotations[column] for column in model.columns], np.isfinite(features.values).sum(axis=0)
    wanted = [name for name, present in zip(job.annotations, given, strict=True) if present or recipe.annotations]
    if unused := [name for name in wanted if name not in used]:
        notices.append(f"{kind}: not using {listing(unused)}: constant, or missing from most training sites")
    log.info("%s: trained on %s sites and %s", kind, f"{len(training):,}", ", ".join(used))
    return model


def _cut(histogram: np.ndarray, kind: str, recipe: Recipe, notices: list[str]) -> list[Tranche]:
    if recipe.fdr is not None and kind == "SNP":
        if (novel := histogram[[NOVEL_TRANSITIONS, NOVEL_OTHERS]].sum()) < _FEWEST_NOVEL_FOR_TI_TV:
            notices.append(f"SNP: {novel} novel calls are too few for their Ti/Tv to mean much; cut by sensitivity")
        elif (tranches := cut_tranches(histogram, kind, recipe.fdr, recipe.expected_ti_tv)) and any(
            one.passes and one.novel for one in tranches
        ):
            return tranches
        else:
            notices.append("SNP: no cut gives the novel calls the Ti/Tv that --fdr asks for; cut by sensitivity")
    return cut_tranches(histogram, kind, recipe.sensitivity, None)
