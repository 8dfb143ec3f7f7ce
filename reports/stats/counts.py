"""What `giab stats` counts in a shard."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from giab.columns.arrays import Bools, Ints, marked
from giab.columns.intervals import Intervals
from giab.genome.variants import Variants, is_placeholder, is_transition, is_transversion
from giab.parallel.shards import Shard
from giab.vcf.header import Header
from giab.vcf.known import Alleles, are_known, known_edits
from giab.vcf.lines import Genotypes, VcfLines, split_genotypes
from giab.vcf.rewrite import RawRecords, records_of
from giab.vcf.spool import ContigSpool
from integrate.matching.haplotypes import LONGEST_ALLELE, called_edits
from integrate.matching.ploidy import OppositeDeletions
from reports.estimates import BALANCES, alt_is_higher

REASONS = ("called", "filtered", "not_variant", "symbolic_allele", "outside_regions")
ALLELE_KINDS = ("transition", "transversion", "snp_with_n", "mnp", "insertion", "deletion", "complex")
GENOTYPES = ("no_call", "reference", "het", "homalt")
CALLED, FILTERED, NOT_VARIANT, SYMBOLIC_ALLELE, OUTSIDE_REGIONS = range(len(REASONS))
TRANSITION, TRANSVERSION, SNP_WITH_N, MNP, INSERTION, DELETION, COMPLEX = range(len(ALLELE_KINDS))
NO_CALL, REFERENCE, HET, HOMALT = range(len(GENOTYPES))
NOVEL, KNOWN = 0, 1
_ALLELE_BITS = 24  # of a key that packs a record and the number of one of its alleles
_GENOTYPES_AT_ONCE = 500_000


@dataclass(eq=False)
class CallSetCounts:
    """Along a `known` axis, novel comes first. The first row of a `group` axis is the sites, the rest the samples."""

    records: Ints  # by REASONS
    multi_allelic: Ints  # one number
    snp_sites: Ints  # one number
    alleles: Ints  # by group, known and KINDS
    balance: Ints  # SNP calls by group, known and BALANCES
    genotypes: Ints  # by sample and GENOTYPES

    @classmethod
    def zero(cls, samples: int) -> CallSetCounts:
        def zeros(*shape: int) -> Ints:
            return np.zeros(shape, np.int64)

        by_group_and_known = (samples + 1, KNOWN + 1)
        return cls(
            records=zeros(len(REASONS)),
            multi_allelic=zeros(),
            snp_sites=zeros(),
            alleles=zeros(*by_group_and_known, len(ALLELE_KINDS)),
            balance=zeros(*by_group_and_known, BALANCES),
            genotypes=zeros(samples, len(GENOTYPES)),
        )

    def add(self, other: CallSetCounts) -> None:
        for field in fields(self):
            getattr(self, field.name)[...] += getattr(other, field.name)


@dataclass(frozen=True, eq=False)
class ShardCalls:
    header: Header
    spool: ContigSpool[RawRecords]
    all_records: bool

    def are_opposite_deletions(self, haploid: VcfLines, sample: Ints) -> Bools:
        """Of haploid genotypes. The deletions are loaded anew, since they may begin in another shard."""
        own = haploid.variants()
        near = self.spool.load(int(own.position.min()) - LONGEST_ALLELE, int(own.end.max())).lines(self.header)
        others = near[(near.ref.lengths > 1) & ~near.alt.equals(b".")].by_sample()
        variants = Variants.concat([own, others.variants()])
        genotypes = Genotypes.concat([haploid.genotypes(), others.genotypes()])
        called = called_edits(variants, genotypes, np.zeros(len(variants), bool))[1]
        is_own = np.arange(len(variants)) < len(own)
        sample = np.append(sample, np.arange(len(others)) % len(self.header.samples))
        standing = np.append(np.ones(len(own), bool), others.call_passed() | self.all_records)
        return OppositeDeletions.of(called, variants.position, is_own, sample).single_copies(standing)[is_own]


def _kinds(alleles: Alleles, variants: Variants) -> Ints:
    edits = alleles.edits
    change = alleles.replaced_bases(variants), edits.bases.first_bytes()
    cases = {
        TRANSITION: edits.is_snp & is_transition(*change),
        TRANSVERSION: edits.is_snp & is_transversion(*change),
        SNP_WITH_N: edits.is_snp,
        MNP: edits.growth == 0,
        INSERTION: edits.is_gap & (edits.growth > 0),
        DELETION: edits.is_gap,
    }
    return np.select(list(cases.values()), list(cases), COMPLEX)


def _genotypes(by_sample: VcfLines, alleles: Alleles, calls: ShardCalls) -> tuple[Bools, Ints]:
    """Who carries each allele, by allele and sample; and each genotype's class among GENOTYPES. Any ploidy will do."""
    by_sample[
        ~by_sample.alt.equals(b".")
    ].genotypes()  # refuses bad ones; the specification's examples have 0|1 with no ALT
    pieces, offsets = split_genotypes(by_sample.format_field("GT"))
    samples = len(calls.header.samples)
    genotype = np.repeat(np.arange(len(by_sample)), np.diff(offsets))
    number = np.where((by_sample.sample_passed() | calls.all_records)[genotype], pieces.naturals(), -1)
    highest = np.maximum.reduceat(number, offsets[:-1])
    lowest = np.minimum.reduceat(np.where(pieces.lengths > 0, number, highest[genotype]), offsets[:-1])
    keys = np.append(alleles.record << _ALLELE_BITS | alleles.number, -1)
    wanted = genotype // samples << _ALLELE_BITS | number.clip(0)
    row = np.searchsorted(keys[:-1], wanted)
    carries = np.zeros((len(alleles), samples), bool)
    found = keys[row] == wanted
    carries[row[found], genotype[found] % samples] = True
    classes = np.select(
        [(highest > 0) & (lowest == highest), highest > 0, lowest == 0], [HOMALT, HET, REFERENCE], NO_CALL
    )
    ploidy = np.add.reduceat(pieces.lengths > 0, offsets[:-1], dtype=int)  # a leading mark gives an empty piece
    if len(haploid := np.flatnonzero((ploidy == 1) & (highest > 0))):
        classes[haploid[calls.are_opposite_deletions(by_sample[haploid], haploid % samples)]] = HET
    return carries, classes.reshape(-1, samples)


def _count_lines(
    lines: VcfLines, calls: ShardCalls, known: ContigSpool[Variants] | None, counts: CallSetCounts
) -> Ints:
    """Returns the positions of the records that are calls."""
    samples = len(calls.header.samples)
    variants = lines.variants()
    alleles = Alleles.of(variants)
    carries = np.zeros((len(alleles), 0), bool)
    ungenotyped = np.ones(len(lines), bool)
    higher = alt_is_higher(lines.info_field("AD"))[:, None]
    if samples:
        by_sample = lines.by_sample()
        carries, classes = _genotypes(by_sample, alleles, calls)
        ungenotyped = (by_sample.format_field("GT").lengths == 0).reshape(-1, samples).all(axis=1)
        higher = np.column_stack([higher, alt_is_higher(by_sample.format_field("AD")).reshape(-1, samples)])
        np.add.at(counts.genotypes, (np.arange(samples), classes), 1)
    carries = np.column_stack([carries.any(axis=1) | ungenotyped[alleles.record], carries])
    alleles = alleles[carries[:, 0]]
    carries = carries[carries[:, 0]]
    listed = np.zeros(len(alleles), int) if known is None else are_known(alleles.edits, known).astype(int)
    allele, group = np.nonzero(carries)
    np.add.at(counts.alleles, (group, listed[allele], _kinds(alleles, variants)[allele]), 1)

    snp_call = np.zeros((len(lines), samples + 1), int)  # 1 if novel, 2 if known
    snp = alleles.edits.is_snp[allele]
    np.maximum.at(snp_call, (alleles.record[allele[snp]], group[snp]), 1 + listed[allele[snp]])
    record, group = np.nonzero(snp_call)
    np.add.at(counts.balance, (group, snp_call[record, group] - 1, higher[record, group] + 1), 1)
    called = marked(alleles.record, len(lines))
    structural = np.isin(variants.alt.first_bytes(), list(b"<[]")) & ~is_placeholder(variants.alt)
    carried = ungenotyped | (classes.max(axis=1) > REFERENCE if samples else True)
    reasons = np.select([called, structural & carried], [CALLED, SYMBOLIC_ALLELE], NOT_VARIANT)
    counts.records += np.bincount(reasons, minlength=len(REASONS))
    counts.multi_allelic += (np.bincount(alleles.record) > 1).sum()
    counts.snp_sites += (snp_call[:, 0] > 0).sum()
    return variants.position[called]


def count_shard(
    header: Header, all_records: bool, task: tuple[Shard, ContigSpool[RawRecords], ContigSpool[Variants] | None]
) -> tuple[CallSetCounts, Intervals]:
    """Also gives the span from the shard's first call to its last."""
    shard, spool, known = task
    samples = len(header.samples)
    counts = CallSetCounts.zero(samples)
    records = spool.load(shard.start, shard.end)
    positions = []
    step = max(1, _GENOTYPES_AT_ONCE // (samples + 1))
    with records_of(header.path):
        for first in range(0, len(records), step):
            lines = records[first : first + step].lines(header)
            lines = lines[shard.targets.contains((lines.pos.naturals() - 1).clip(0))]
            used = lines.site_passed() | all_records
            counts.records[FILTERED] += (~used).sum()
            if used.any():
                positions.append(_count_lines(lines[used], ShardCalls(header, spool, all_records), known, counts))
    called = np.concatenate([np.zeros(0, int), *positions]).clip(0)
    return counts, Intervals.span(called.min(), called.max() + 1) if len(called) else Intervals.merged()


def count_known_snps(task: tuple[Shard, ContigSpool[Variants]]) -> int:
    shard, known = task
    edits = known_edits(known, shard.start, shard.end)
    return int((edits.is_snp & shard.targets.contains(edits.start)).sum())
