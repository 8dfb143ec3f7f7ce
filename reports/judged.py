"""A shard's records, from loading to their verdicts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Ints, group_sums, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import Reference, Stretch, canonical
from giab.genome.variants import as_variants
from giab.vcf.lines import Genotypes
from integrate.matching.haplotypes import CalledEdits, Status, Steps, called_edits
from integrate.normalization.primitives import primitives
from reports.kinds import Kinds
from reports.records import ShardRecords
from reports.settings import Settings
from reports.verdicts import Extents, Judge, Verdicts

_FLANK = 200


@dataclass(frozen=True, eq=False)
class Inputs:
    reference: Reference
    truth: Path
    query: Path
    settings: Settings


@dataclass(frozen=True, eq=False)
class Judged:
    """By record, except for `tallies`. `verdicts` and `near` are for the ALL rows, then for the PASS rows."""

    loaded: ShardRecords
    status: Ints
    kinds: Kinds
    judge: Judge
    verdicts: tuple[Verdicts, Verdicts]
    near: tuple[Bools, Bools]
    tallies: Ints  # of the records as the files have them, by side and `Status`


def _statuses(loaded: ShardRecords, scope: Intervals, settings: Settings) -> tuple[Ints, CalledEdits, Extents]:
    records = loaded.records
    every_alt = (records.genotypes.ploidy == 0) & settings.squash_ploidy
    status, called = called_edits(records.variants, records.genotypes, every_alt)
    extents = Extents.of(records.variants)
    must_pass = np.where(loaded.is_query, settings.pass_only, not settings.use_filtered_truth)
    status[must_pass & ~records.passed & (status == Status.ASSESSED)] = Status.FILTERED
    status[~extents.within(scope)] = Status.OUTSIDE_REGIONS
    return status, called[status[called.record] == Status.ASSESSED], extents


def _decomposed(loaded: ShardRecords, called: CalledEdits, stretch: Stretch) -> ShardRecords:
    """Each assessed record replaced by one for each of its SNPs and simple indels."""
    source, edits = primitives(called.edits, stretch)
    record, number = called.record[source], edits.distinct()[1]
    order = np.lexsort((number, record))
    heads = run_heads(record[order], number[order])
    copies = group_sums(np.cumsum(heads) - 1, 1 + called.hom[source][order], 0)
    pieces = loaded[record[order][heads]]
    old = pieces.records.genotypes
    other = np.where(copies > 1, 1, np.minimum(old.alleles.min(axis=1), 0))
    alleles = np.column_stack([other, np.where(old.ploidy > 0, 1, -1)]).astype(old.alleles.dtype)
    alleles[old.ploidy == 0] = -1
    variants = as_variants(edits[order][heads], np.arange(len(pieces) + 1), stretch)
    genotypes = Genotypes(alleles, old.ploidy, np.zeros(len(pieces), bool))
    pieces = replace(pieces, records=replace(pieces.records, variants=variants, genotypes=genotypes))
    return ShardRecords.concat([pieces, loaded[~np.isin(np.arange(len(loaded)), called.record)]])


def judge_records(
    inputs: Inputs, contig: str, loaded: ShardRecords, scope: Intervals, confident: Intervals | None
) -> Judged:
    variants, settings = loaded.records.variants, inputs.settings
    stretch = inputs.reference.fetch(contig, variants.position.min() - _FLANK, variants.end.max() + _FLANK)
    variants[~loaded.is_query].check_reference(stretch, inputs.truth, inputs.reference.path)
    variants[loaded.is_query].check_reference(stretch, inputs.query, inputs.reference.path)
    status, called, extents = _statuses(loaded, scope, settings)
    tallies = np.bincount(loaded.is_query * len(Status) + status, minlength=2 * len(Status)).reshape(2, -1)
    if settings.decompose:
        loaded = _decomposed(loaded, called, stretch)
        status, called, extents = _statuses(loaded, scope, settings)

    records, is_query = loaded.records, loaded.is_query
    inside = np.ones(len(loaded), bool) if confident is None else extents.within(confident)
    steps = Steps.of(called, is_query, loaded.island)
    judge = Judge(steps, stretch, is_query, extents, inside, settings.squash_ploidy, settings.near_distance)
    assessed = status == Status.ASSESSED
    passing = assessed & (records.passed | ~is_query)
    near = near_passing = judge.near_other_side(assessed)
    verdicts = of_passing = judge.verdicts(assessed, near)
    if (passing != assessed).any():
        near_passing = judge.near_other_side(passing)
        of_passing = judge.verdicts(passing, near_passing)

    doubled = settings.gender in ("auto", "male") and canonical(contig) in ("X", "Y")
    kinds = Kinds.of(called, records.genotypes, (records.genotypes.ploidy == 1) & (not doubled), stretch)
    return Judged(loaded, status, kinds, judge, (verdicts, of_passing), (near, near_passing), tallies)
