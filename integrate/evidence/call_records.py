"""The records of a VCF or gVCF, with what they say of genotypes, depth and phase."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers.annotations import one_strand_phred
from callers.calls import NO_PHASE
from giab.columns.arrays import Bools, Floats, Ints, Table, expand_ranges, marked
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.variants import Variants, is_placeholder, is_sequence, is_star
from giab.vcf.lines import Genotypes, VcfLines
from giab.vcf.phase import Phase
from integrate.matching.haplotypes import CalledEdits, assess_records
from integrate.matching.ploidy import OppositeDeletions

ASSUMED_QUALITY = 60  # GIAB's, for a record without GQ and for the absence of a record
SHORTEST_STRUCTURAL = 50  # bases, as GIAB and truvari count
_MOST_LIKELIHOODS = 6
_MOST_READS = 100_000
_MOST_IMPLIED_QUALITY = 99
_STRAND_COUNTS = 4
_SPANNING_KINDS = (b"<DEL", b"<DUP", b"<INV", b"<CNV")  # whose SVLEN counts bases of the reference
_LONGEST_CONTIG = 1 << 31


def _strand_counts(lines: VcfLines) -> Ints:
    """Forward and reverse reads of REF and then of ALT, as bcftools, FreeBayes or GATK write them; else zeros."""
    values, offsets = lines.info_field("DP4").split(b",")
    is_whole = np.diff(offsets) == _STRAND_COUNTS
    of_bcftools = (
        values.naturals().take(offsets[:-1, None] + np.arange(_STRAND_COUNTS), mode="clip") * is_whole[:, None]
    )
    of_freebayes = np.column_stack([lines.info_field(key).naturals() for key in ("SRF", "SRR", "SAF", "SAR")])
    of_gatk = lines.natural_lists("SB", _STRAND_COUNTS)
    counts = np.zeros((len(lines), _STRAND_COUNTS), np.int64)
    for found in (of_bcftools, of_freebayes, of_gatk):
        is_given = (found >= 0).all(axis=1) & found.any(axis=1)
        counts[is_given] = found[is_given]
    return counts.clip(max=_MOST_READS)


def _stated_ends(lines: VcfLines, variants: Variants, genotypes: Genotypes) -> Ints:
    """-1 where there is none. Since VCF 4.5, END may be left out, and is only the furthest of the samples' ends."""
    ends = lines.info_field("END").naturals()
    block = lines.format_field("LEN").naturals()
    ends = np.where((block > 0) & (genotypes.alleles.max(axis=1) <= 0), variants.position + block, ends)
    rows = np.flatnonzero((ends < 0) & (variants.alt.first_bytes() == ord("<")))
    if len(rows):
        alts = variants.alt[rows]
        kinds = Strings(alts.data, alts.starts, np.minimum(alts.starts + len(_SPANNING_KINDS[0]), alts.ends))
        sizes = np.abs(lines[rows].numbers("INFO.SVLEN"))
        spans = np.any([kinds.equals(kind) for kind in _SPANNING_KINDS], axis=0) & (sizes < _LONGEST_CONTIG)
        ends[rows[spans]] = variants.position[rows[spans]] + 1 + sizes[spans].astype(np.int64)
    return ends


def _genotype_quality(lines: VcfLines) -> Floats:
    likelihoods = lines.natural_lists("PL", _MOST_LIKELIHOODS)
    second = np.sort(np.where(likelihoods < 0, np.inf, likelihoods), axis=1)[:, 1]
    implied = np.where(np.isinf(second), ASSUMED_QUALITY, second.clip(max=_MOST_IMPLIED_QUALITY))
    stated = lines.numbers("FORMAT.GQ")
    stated = np.where(np.isnan(stated), lines.numbers("FORMAT.GQX"), stated)  # Strelka's blocks have only that
    return np.where(np.isnan(stated), implied, stated)


def _phase_set_names(lines: VcfLines, phase: Phase) -> Ints:
    """PS as a 0-based position. A set without one takes a number from its name."""
    stated = lines.format_field("PS").naturals()
    return np.where((stated > 0) & (stated < _LONGEST_CONTIG), stated - 1, phase.phase_set % (_LONGEST_CONTIG - 1))


def _is_structural(variants: Variants, genotypes: Genotypes) -> Bools:
    """Whether a called allele is symbolic, a breakend, or much longer or shorter than REF."""
    alleles, offsets = variants.alt.split(b",")
    record, number = expand_ranges(np.ones(len(variants), np.int64), np.diff(offsets) + 1)
    is_called = (genotypes.alleles[record] == number[:, None]).any(axis=1) | (genotypes.ploidy[record] == 0)
    is_long = np.abs(alleles.lengths - variants.ref.lengths[record]) >= SHORTEST_STRUCTURAL
    is_symbolic = ~(is_star(alleles) | is_placeholder(alleles) | alleles.equals(b"."))
    return marked(record[is_called & np.where(is_sequence(alleles), is_long, is_symbolic)], len(variants))


@dataclass(frozen=True, eq=False)
class CallRecords(Table):
    variants: Variants
    genotypes: Genotypes
    passed: Bools
    end: Ints  # by END, LEN or SVLEN if there is one
    is_block: Bools  # of a gVCF
    quality: Floats  # GQ, or else what PL implies
    depth: Floats
    allele_depths: Ints  # of REF and the first ALT
    one_strand: Floats  # the annotation, or what the strand counts give for it; NaN without either
    values: Floats  # by the call set's annotations
    phase: Phase
    phase_set: Ints  # a 0-based position that names it, or NO_PHASE
    is_structural: Bools

    @classmethod
    def of(cls, annotations: tuple[str, ...], lines: VcfLines) -> CallRecords:
        variants = lines.variants()
        genotypes = lines.genotypes()
        end = _stated_ends(lines, variants, genotypes)
        # FreeBayes writes its blocks without a genotype.
        is_bare_block = (end >= 0) & (genotypes.ploidy == 0) & is_placeholder(variants.alt)
        genotypes.alleles[is_bare_block], genotypes.ploidy[is_bare_block] = 0, 2
        is_block = (end >= 0) & (genotypes.alleles.max(axis=1) <= 0) & (genotypes.ploidy > 0)
        quality = _genotype_quality(lines)
        depth = lines.numbers("FORMAT.DP")
        depth = np.where(np.isnan(depth), lines.numbers("INFO.DP"), depth)
        least_depth = lines.numbers("FORMAT.MIN_DP")
        least_depth = np.where(np.isnan(least_depth), lines.numbers("INFO.MIN_DP"), least_depth)
        depth = np.where(is_block & ~np.isnan(least_depth), least_depth, depth)
        known = {"GQ": quality, "DP": depth}
        alt = genotypes.called_alt
        values = [known[name] if name in known else lines.numbers(f"INFO.{name}", alt) for name in annotations]
        phase = Phase.of(lines, genotypes.phased)
        strands = _strand_counts(lines)
        allele_depths = lines.natural_lists("AD", 2)
        from_strands = one_strand_phred(strands[:, None], (genotypes.alleles > 0).sum(axis=1)[:, None])
        allele_depths = np.where(allele_depths[:, :1] < 0, strands.reshape(-1, 2, 2).sum(axis=2), allele_depths.clip(0))
        one_strand = np.fmax(lines.numbers("INFO.OneStrand"), np.where(strands.any(axis=1), from_strands, np.nan))
        return cls(
            variants,
            genotypes,
            lines.call_passed(),
            np.maximum(end, variants.end),
            is_block,
            quality,
            depth,
            allele_depths,
            one_strand,
            np.column_stack(values).astype(np.float32),
            phase,
            np.where(phase.is_phased, _phase_set_names(lines, phase), NO_PHASE),
            _is_structural(variants, genotypes) & ~is_block,
        )

    def moved(self, by: Ints) -> CallRecords:
        phase_set = np.where(self.phase_set == NO_PHASE, NO_PHASE, self.phase_set + by)
        return replace(self, variants=self.variants.moved(by), end=self.end + by, phase_set=phase_set)

    @property
    def varies(self) -> Bools:
        return np.asarray((self.genotypes.alleles.max(axis=1) > 0) | (self.genotypes.ploidy == 0))

    @property
    def is_snp(self) -> Bools:
        """Good enough to choose a filter by: a gVCF's last ALT is symbolic."""
        alts, offsets = self.variants.alt.split(b",")
        first = offsets[:-1] + self.genotypes.alleles.max(axis=1).clip(1) - 1
        return np.asarray(alts.lengths[first] == self.variants.ref.lengths)

    @property
    def spans(self) -> Intervals:
        return Intervals.merged(self.variants.position, self.end)

    def called(self) -> tuple[Ints, CalledEdits, Bools]:
        """As `assess_records`."""
        ploidy = self.genotypes.ploidy
        status, called, in_part = assess_records(self.variants, self.genotypes, ploidy == 0)
        opposite = OppositeDeletions.of(called, self.variants.position, ploidy == 1, np.zeros(len(self), int))
        single = opposite.single_copies(self.passed)
        return status, replace(called, hom=called.hom & ~single[called.record]), in_part
