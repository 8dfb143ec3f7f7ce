"""One trio in one shard: its records counted by verdict, and its violations listed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, index_of, marked, run_heads
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose, join_rows
from giab.genome.ploidy import FEMALE, MALE, PloidyMap
from giab.genome.reference import Reference, canonical
from giab.genome.scaffolds import names_at, origins_at
from giab.genome.sex_chromosomes import SexChromosomes
from giab.genome.variant_types import small_type_names
from giab.genome.variants import Variants
from giab.parallel.shards import Shard
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.matching.haplotypes import LONGEST_ALLELE
from reports.family.inheritance import Descent, TrioSites, Verdict
from reports.family.members import MemberCalls
from reports.family.pedigree import Trio
from reports.family.relatedness import GenotypeCounts
from reports.matching.extents import Extents
from reports.results.error_list import unphased_genotypes
from reports.results.errors.table import Calls
from reports.results.errors.tsv import spelt_genotypes
from reports.scoring.strata import ContigStratum, members_of

HALO = 10 * LONGEST_ALLELE  # so that a shard sees the whole of every locus that it has a part of


@dataclass(frozen=True, eq=False)
class Violations(Table):
    child: Strings
    contig: Strings
    position: Ints  # 1-based
    ref: Strings
    alt: Strings
    type: Strings
    child_genotype: Strings
    father_genotype: Strings
    mother_genotype: Strings
    is_de_novo: Bools


@dataclass(frozen=True, eq=False)
class TrioTask:
    trio: Trio
    shard: Shard
    calls: Sequence[CallSet | None]  # by member
    strata: Sequence[ContigStratum]


@dataclass(frozen=True, eq=False)
class TrioCounts:
    records: Ints  # by subset, SNP or indel, and `Verdict`
    violations: Violations
    genotypes: GenotypeCounts


def _descent(trio: Trio, contig: str, chromosomes: SexChromosomes, whole: Intervals) -> tuple[Descent, Intervals]:
    """And where the child cannot be assessed."""
    x, y = chromosomes.x.outside_par.on(contig), chromosomes.y.outside_par.on(contig)
    nowhere = Intervals.merged()
    mitochondrion = whole if canonical(contig) == "MT" else nowhere  # where heteroplasmy is no fault
    unassessed = PloidyMap(chromosomes, trio.sex).absent.on(contig) | (nowhere if trio.sex in (MALE, FEMALE) else x)
    if trio.sex == MALE:
        return Descent(x | mitochondrion, y, x | y), unassessed
    return Descent(mitochondrion, nowhere, nowhere), unassessed


@dataclass(frozen=True, eq=False)
class _Records(Table):
    """Those at which any member has an ALT. A line of a joint VCF is one."""

    key: Ints
    verdict: Ints
    is_indel: Bools
    variants: Variants

    @classmethod
    def of(cls, sites: TrioSites) -> _Records:
        parts = []
        for number, verdicts in (sites.verdicts_of_edits() if len(sites.spans) else {}).items():
            member = sites.members[number]
            assert member is not None
            rows = member.called.record
            parts.append(
                cls(member.keys[rows], verdicts, member.called.edits.growth != 0, member.records.variants[rows])
            )
        for member in filter(None, sites.members):
            rows = np.flatnonzero(member.has_variant_missing)
            own = member.records[rows]
            parts.append(cls(member.keys[rows], np.full(len(rows), Verdict.MISSING), ~own.is_snp, own.variants))
        every = cls.concat(parts)
        every = every[np.lexsort((-every.verdict, every.key))]
        heads = run_heads(every.key)
        is_indel = marked((np.cumsum(heads) - 1)[every.is_indel], int(heads.sum()))
        return cls(every.key[heads], every.verdict[heads], is_indel, every.variants[heads])


def _genotypes_at(records: _Records, member: MemberCalls | None) -> Strings:
    """In bases. With no record there, `ref`, or `.` if nothing is known."""
    if member is None:
        return Strings.repeated(b".", len(records))
    row = index_of(records.key, member.keys)
    own = member.records[row[row >= 0]]
    spelt = spelt_genotypes(
        Calls(own.variants.position, own.variants.ref, own.variants.alt, unphased_genotypes(own.genotypes))
    )
    absent = choose(member.missing.contains(2 * records.variants.position), b".", b"ref")
    source = np.where(row >= 0, len(absent) + np.cumsum(row >= 0) - 1, np.arange(len(records)))
    return Strings.concat([absent, spelt])[source]


def count_trio(reference: Reference, chromosomes: SexChromosomes, task: TrioTask) -> TrioCounts:
    shard, contig = task.shard, task.shard.contig
    stretch = reference.fetch(contig, shard.start - 2 * HALO, shard.end + 2 * HALO)
    members = [
        MemberCalls.of(calls, stretch, reference.path, shard.start - HALO, shard.end + HALO) if calls else None
        for calls in task.calls
    ]
    descent, unassessed = _descent(task.trio, contig, chromosomes, Intervals.span(stretch.start, stretch.end))
    sites = TrioSites(members, stretch, descent)
    records = _Records.of(sites)
    records = records[(shard.targets - unassessed).contains(records.variants.position)]

    variants = records.variants
    extents, every = Extents(variants.position, variants.end), np.ones(len(records), bool)
    cell = records.is_indel * len(Verdict) + records.verdict
    subsets = [every, *members_of(task.strata, stretch, extents, every)]
    counts = np.array([np.bincount(cell[own], minlength=2 * len(Verdict)) for own in subsets])

    own = records[records.verdict >= Verdict.VIOLATION]
    position = own.variants.position
    child, father, mother = (_genotypes_at(own, member) for member in members)
    violations = Violations(
        Strings.repeated(task.trio.child.encode(errors="replace"), len(own)),
        join_rows(names_at(contig, position), Strings.repeated(b"", len(own))),
        position + 1 - origins_at(contig, position),
        own.variants.ref,
        own.variants.alt,
        small_type_names(~own.is_indel),
        child,
        father,
        mother,
        own.verdict == Verdict.DE_NOVO,
    )
    is_autosomal, is_on_x = (
        (shard.targets & regions.on(contig)).contains(sites.start)
        for regions in (chromosomes.autosomes, chromosomes.x.outside_par)
    )
    return TrioCounts(counts.reshape(-1, 2, len(Verdict)), violations, GenotypeCounts.of(sites, is_autosomal, is_on_x))
