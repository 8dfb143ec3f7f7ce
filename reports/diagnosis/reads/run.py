"""The errors of a comparison, each with a cause and the evidence of the reads."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from giab.columns import _fields
from giab.columns.arrays import Array, Bools, Ints, offsets_of, run_heads
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.reference import canonical
from giab.genome.variants import Variants
from giab.parallel.workers import Workers
from giab.vcf.lines import Genotypes
from giab.vcf.writer import genotype_text
from reports.diagnosis.reads import extra_copies
from reports.diagnosis.reads.alleles import GenotypedSites
from reports.diagnosis.reads.disputes import Disputes, ErrorRecords
from reports.diagnosis.reads.nearby_calls import NearbyCalls
from reports.diagnosis.reads.neighbourhoods import Neighbourhoods, Places
from reports.diagnosis.reads.rules import Findings
from reports.diagnosis.reads.sample import SampleReads
from reports.diagnosis.reads.support import ALLELE, OTHER, REF
from reports.diagnosis.reads.surroundings import Surroundings
from reports.matching.settings import ComparisonSettings
from reports.results.errors.causes import Cause
from reports.results.errors.table import ErrorTable
from reports.results.errors.tsv import spelt_genotypes

log = logging.getLogger("giab")
EVIDENCE = (
    *("read_depth", "well_mapped_depth", "relative_depth"),
    *("ref_forward", "ref_reverse", "alt_forward", "alt_reverse", "other_allele_reads"),
    *("reads_genotype", "reads_gq"),
)
_GENOTYPED_FLANK = 40
_LONGEST_SPAN = 2000  # of one error's repeat
_HIGHEST_QUALITY = 99
_FEWEST_CHECKED, _MOST_CONTRADICTED = 10, 0.25


@dataclass(frozen=True, eq=False)
class _Batch:
    neighbourhoods: Places
    errors: ErrorRecords
    place_of_error: Ints


def diagnosed(
    table: ErrorTable, sample: SampleReads, annotated_vcf: Path, workers: Workers, settings: ComparisonSettings
) -> ErrorTable:
    if not len(table):
        return table.with_evidence(table.cause, dict.fromkeys(EVIDENCE, np.zeros(0)))
    findings = findings_of(table, sample, annotated_vcf, workers, settings)
    causes = np.where(table.cause == Cause.filtered, Cause.filtered, findings.causes())
    return table.with_evidence(causes, evidence_columns(table, findings.disputes, findings.around))


def findings_of(
    table: ErrorTable, sample: SampleReads, annotated_vcf: Path, workers: Workers, settings: ComparisonSettings
) -> Findings:
    alleles_only = settings.scores_alleles  # the reads then need only show the alleles of a genotype
    names, codes = table.contig.factorize()
    numbers = {name: number for number, name in enumerate(sample.reference.contigs.lengths)}
    errors = _records(table)
    contig = np.array([numbers[name] for name in names], np.int64)[codes]
    places = Places(
        contig, np.minimum(errors.start, errors.variants.position), np.maximum(errors.end, errors.variants.end)
    )
    rows, batches = _batches(places, errors, sample)
    examine = partial(_examine, sample, annotated_vcf, alleles_only)
    of_disputes, of_surroundings, checks = zip(*workers.map(examine, batches, "Reading at the errors"), strict=True)
    in_order = np.argsort(rows)
    disputes, around = Disputes.concat(of_disputes)[in_order], Surroundings.concat(of_surroundings)[in_order]
    # A subclonal SNP has too few reads for a heterozygote, and contradicts nothing.
    _warn_of_other_reads(around, *np.sum(checks, axis=0) * (not settings.somatic))

    def is_on(*contigs: str) -> Bools:
        return np.array([canonical(name) in contigs for name in names], bool)[codes]

    is_suspect = extra_copies.may_be_copied(sample, around, disputes) & ~is_on("MT")
    is_copied, is_in_tandem = _in_extra_copies(places, is_suspect, sample, workers)
    is_haploid = np.zeros(len(table), bool)
    if is_on("X", "Y").any():
        for name, regions in sample.haploid_regions(settings.gender, workers).by_contig.items():
            is_haploid |= is_on(canonical(name)) & regions.contains(places.start)
    return Findings(
        disputes, around, is_copied, is_in_tandem, is_haploid, sample.usual_depth, alleles_only, settings.somatic
    )


def _records(table: ErrorTable) -> ErrorRecords:
    text = table.own.genotype
    alleles, _, ploidy, phased = _fields.parse_genotypes(text.data, text.starts, text.ends)
    position = table.position - 1
    start = np.maximum(table.start, position - _LONGEST_SPAN)
    end = table.end.clip(start, position + _LONGEST_SPAN)
    genotypes = Genotypes(np.ascontiguousarray(alleles), ploidy, phased)
    return ErrorRecords(Variants(position, table.ref, table.alt), genotypes, table.is_false, start, end)


def _batches(places: Places, errors: ErrorRecords, sample: SampleReads) -> tuple[Ints, list[_Batch]]:
    """And the errors' rows, batch after batch. They do not depend on the workers, and so neither does any result."""
    neighbourhoods, place = places.around(sample.flank, sample.tile // 2, sample.reference)
    first = np.flatnonzero(run_heads(offsets_of(neighbourhoods.end - neighbourhoods.start)[:-1] // sample.tile))
    edges = np.append(first, len(neighbourhoods))
    rows = np.argsort(place, kind="stable")
    by_batch = np.split(rows, np.searchsorted(place[rows], first[1:]))
    return rows, [
        _Batch(neighbourhoods[begin:stop], errors[own], place[own] - begin)
        for begin, stop, own in zip(edges[:-1], edges[1:], by_batch, strict=True)
    ]


def _examine(
    sample: SampleReads, annotated_vcf: Path, alleles_only: bool, batch: _Batch
) -> tuple[Disputes, Surroundings, Ints]:
    near = Neighbourhoods(batch.neighbourhoods, sample.reference, sample.read_through)
    errors, shift = batch.errors, near.shift[batch.place_of_error]
    variants = replace(errors.variants, position=errors.variants.position + shift)
    errors = replace(errors, variants=variants, start=errors.start + shift, end=errors.end + shift)
    pools = [(pool, near.window(pool.reads)) for pool in sample.pools]
    calls = NearbyCalls.of(annotated_vcf, near)
    genotyped = Intervals.merged(errors.start - _GENOTYPED_FLANK, errors.end + _GENOTYPED_FLANK)
    found = GenotypedSites.of(pools, calls, genotyped, alleles_only)
    around = Surroundings.of(errors, near, pools, found, calls.structural)
    return Disputes.of(errors, found), around, found.check_of_identity()


def _in_extra_copies(places: Places, is_suspect: Bools, sample: SampleReads, workers: Workers) -> tuple[Bools, Bools]:
    """By error: whether it lies in a duplication, and in a tandem one."""
    is_inside = np.zeros((2, len(places)), bool)
    if is_suspect.any():
        wide, _ = places[is_suspect].around(extra_copies.FLANK, sample.tile // 2, sample.reference)
        names = list(sample.reference.contigs.lengths)
        tasks = list(zip([names[one] for one in wide.contig], wide.start.tolist(), wide.end.tolist(), strict=True))
        found = list(workers.map(partial(extra_copies.copied_regions, sample), tasks, "Looking for extra copies"))
        origins = (wide.contig << 40).tolist()
        for kind, regions in enumerate(zip(*found, strict=True)):
            apart = [Intervals(one.starts + at, one.ends + at) for one, at in zip(regions, origins, strict=True)]
            is_inside[kind] = Intervals.union(apart).contains((places.contig << 40) + places.start)
    return is_inside[0], is_inside[1]


def _warn_of_other_reads(around: Surroundings, checked: int, contradicted: int) -> None:
    if not around.depth.any():
        log.warning("no read lies over any error; are the reads of another region?")
    if checked >= _FEWEST_CHECKED and contradicted > _MOST_CONTRADICTED * checked:
        log.warning(
            "the reads contradict %d of %d SNPs on which truth and query agree; are they of another individual?",
            contradicted,
            checked,
        )


def evidence_columns(table: ErrorTable, disputes: Disputes, around: Surroundings) -> dict[str, Array | Strings]:
    strands = np.where(disputes.is_genotyped[:, None, None], disputes.strands, np.nan)
    has_genotype = disputes.strands.sum(axis=(1, 2)) > 0
    columns = (
        around.depth,
        around.well_mapped,
        around.relative_depth.round(2),
        *strands[:, REF].T,
        *strands[:, ALLELE].T,
        strands[:, OTHER].sum(axis=1),
        spelt_genotypes(replace(table.own, genotype=genotype_text(disputes.genotype))).only(has_genotype),
        np.where(has_genotype, disputes.quality.clip(max=_HIGHEST_QUALITY).round(), np.nan),
    )
    return dict(zip(EVIDENCE, columns, strict=True))
