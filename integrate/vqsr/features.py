"""What VQSR knows about each record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.annotations import one_strand_phred, strand_odds_ratio
from giab.columns.arrays import Array, Bools, Floats, Ints, Table, expand_ranges, group_sums, marked, ratio
from giab.genome.variant_types import SMALL_TYPES
from giab.genome.variants import Variants, is_transition, is_transversion
from giab.vcf.header import Header
from giab.vcf.known import Alleles, are_known
from giab.vcf.lines import VcfLines, split_genotypes
from giab.vcf.spool import ContigSpool

# Ours and GATK's; then those of bcftools; then those of freebayes. A file is scored on the ones that it has.
DEFAULT_ANNOTATIONS = (
    *("QD", "DP", "FS", "SOR", "OneStrand", "MQ", "MQRankSum", "ReadPosRankSum", "HaplotypeScore"),
    *("MQBZ", "RPBZ", "SCBZ"),
    *("SAP", "ABP", "RPP", "MQM"),
)
_LONG_TAILED = {"FS", "OneStrand", "HaplotypeScore", "SAP", "ABP", "RPP"}
_STRAND_COUNTS = 4
_MOST_READS = 1e6
KINDS = SMALL_TYPES
NO_KIND = -1


@dataclass(frozen=True, eq=False)
class Features(Table):
    kind: Ints  # an index into KINDS, or NO_KIND for a record that calls no small variant
    values: Floats  # by annotation
    is_training: Bools
    listed_in: Ints  # how many of the other VCFs have it
    allele_count: Floats
    transition: Bools
    transversion: Bools
    passed: Bools
    priority: Array  # a hash: keeping the lowest gives one sample however the work was split


def _strand_tables(lines: VcfLines, alt: Ints) -> Floats:
    """From bcftools' DP4 or freebayes' counts; NaN with neither."""
    tables = np.column_stack([lines.numbers(f"INFO.{key}", alt) for key in ("SRF", "SRR", "SAF", "SAR")])
    counts, offsets = lines.info_field("DP4").split(b",")
    rows = np.flatnonzero(np.diff(offsets) == _STRAND_COUNTS)
    tables[rows] = counts.floats()[offsets[rows, None] + np.arange(_STRAND_COUNTS)]
    return tables.clip(0, _MOST_READS)


def _annotation(lines: VcfLines, name: str, number: str, alt: Ints, alt_copies: Floats | None) -> Floats:
    """Some are worked out for tools that give only their ingredients. `alt_copies` are those of a lone sample."""
    values = lines.numbers("QUAL" if name == "QUAL" else f"INFO.{name}", alt, number)
    if name == "QD":
        values = np.where(np.isnan(values), ratio(lines.numbers("QUAL"), lines.numbers("INFO.DP")), values)
    if name in ("SOR", "OneStrand"):
        rows = np.flatnonzero(np.isnan(values))
        tables = _strand_tables(lines[rows], alt[rows])
        given = ~np.isnan(tables).any(axis=1)
        rows = rows[given]
        counts = tables[given].astype(int)
        if name == "SOR":
            values[rows] = strand_odds_ratio(counts)
        elif alt_copies is not None:
            values[rows] = one_strand_phred(counts[:, None], alt_copies[rows, None].astype(int))
    values = np.where(np.isfinite(values), values, np.nan)
    return np.arcsinh(values) if name in _LONG_TAILED else values


def _copies_by_alt(lines: VcfLines, samples: int) -> tuple[Floats, Ints]:
    """And the offsets of each record's ALTs. From the genotypes that pass their FT, or else from all; or else from
    INFO/AC; or else the first ALT has one."""
    offsets = lines.alt.split(b",")[1]
    record, number = expand_ranges(np.ones(len(lines), int), np.diff(offsets) + 1)
    stated = lines[record].numbers("INFO.AC", number, "A")
    copies = np.where(np.isnan(stated), number == 1, stated)
    if not samples:
        return copies, offsets
    cells = lines.by_sample()
    alleles, by_cell = split_genotypes(cells.format_field("GT"))
    owner = np.repeat(np.arange(len(cells)) // samples, np.diff(by_cell))
    called = alleles.naturals()
    alt = offsets[owner] + (called - 1).clip(0, np.diff(offsets)[owner] - 1)
    passing = group_sums(alt, (called > 0) & np.repeat(cells.sample_passed(), np.diff(by_cell)), len(record))
    any_passes = group_sums(record, passing, len(lines)) > 0
    has_genotype = group_sums(owner, alleles.lengths, len(lines)) > 0
    every = group_sums(alt, called > 0, len(record))
    return np.select([any_passes[record], has_genotype[record]], [passing, every], copies), offsets


def _called_alts(lines: VcfLines, samples: int) -> tuple[Ints, Floats]:
    """The ALT with the most copies, whose annotations stand for its record; and the copies of all ALTs."""
    copies, offsets = _copies_by_alt(lines, samples)
    record = np.repeat(np.arange(len(lines)), np.diff(offsets))
    commonest = np.lexsort((-copies, record))[offsets[:-1]]
    return commonest - offsets[:-1] + 1, group_sums(record, copies, len(lines)).astype(float)


def features_of(
    lines: VcfLines,
    header: Header,
    names: Sequence[str],
    training: Sequence[ContigSpool[Variants]],
    others: Sequence[ContigSpool[Variants]],
) -> Features:
    variants = lines.variants()
    count = len(lines)
    alleles = Alleles.of(variants)

    def listed(spools: Sequence[ContigSpool[Variants]]) -> Ints:
        counts = np.zeros(count, int)
        for spool in spools:
            counts += marked(alleles.record[are_known(alleles.edits, spool)], count)
        return counts

    alt, allele_count = _called_alts(lines, len(header.samples))
    varies = marked(alleles.record, count) & (allele_count > 0)
    kind = np.where(varies, marked(alleles.record[alleles.edits.growth != 0], count), NO_KIND)
    snps = alleles[(alleles.number == alt[alleles.record]) & alleles.edits.is_snp]
    change = snps.replaced_bases(variants), snps.edits.bases.first_bytes()
    numbers = header.numbers("INFO")
    alt_copies = allele_count if len(header.samples) == 1 else None
    return Features(
        kind,
        np.column_stack([_annotation(lines, name, numbers.get(name, "."), alt, alt_copies) for name in names]),
        listed(training) > 0,
        listed(others),
        allele_count,
        marked(snps.record[is_transition(*change)], count),
        marked(snps.record[is_transversion(*change)], count),
        lines.site_passed(),
        lines.text.hashes(),
    )
