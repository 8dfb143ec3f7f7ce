"""Datasets that are given as a VCF or gVCF: their records, and where they may vote."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from callers.annotations import one_strand_phred
from callers.evidence.depth import DepthProfile
from giab.columns.arrays import Bools, Floats, Ints, Table, group_sums
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.reference import Reference, Stretch
from giab.genome.regions import Regions, read_regions
from giab.genome.variants import Variants
from giab.parallel.shards import Shard
from giab.parallel.workers import Workers
from giab.vcf.lines import Genotypes, VcfLines
from giab.vcf.source import VcfSource
from giab.vcf.spool import ContigSpool, Spool, spool_vcf
from integrate.benchmark.biases import annotations_in
from integrate.benchmark.inputs.datasets import CallSetFiles
from integrate.benchmark.settings import Settings
from integrate.matching.haplotypes import CalledEdits, Status, assess_records
from integrate.matching.ploidy import OppositeDeletions

ASSUMED_QUALITY = 60  # GIAB's, for a record without GQ and for the absence of a record
_MOST_LIKELIHOODS = 6
_MOST_READS = 100_000
_MOST_IMPLIED_QUALITY = 99
_STRAND_COUNTS = 4
_FORGIVEN_DISTANCE = 10
_SURVEY_BASES = 5_000_000
_SURVEYED_DEPTHS = 500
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
    return np.where(np.isnan(stated), implied, stated)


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

    @classmethod
    def of(cls, annotations: tuple[str, ...], lines: VcfLines) -> CallRecords:
        variants = lines.variants()
        genotypes = lines.genotypes()
        end = _stated_ends(lines, variants, genotypes)
        quality = _genotype_quality(lines)
        depth = lines.numbers("FORMAT.DP")
        depth = np.where(np.isnan(depth), lines.numbers("INFO.DP"), depth)
        known = {"GQ": quality, "DP": depth}
        alt = genotypes.called_alt
        values = [known[name] if name in known else lines.numbers(f"INFO.{name}", alt) for name in annotations]
        is_block = (end >= 0) & (genotypes.alleles.max(axis=1) <= 0) & (genotypes.ploidy > 0)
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
        )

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


def _survey(task: tuple[Shard, ContigSpool[CallRecords]]) -> tuple[int, bool, Floats]:
    shard, spool = task
    records = spool.load(shard.start, shard.end)
    depths = records.depth[records.varies & records.is_snp & records.passed & np.isfinite(records.depth)]
    longest = int((records.end - records.variants.position).max(initial=0))
    return longest, bool(records.is_block.any()), depths[:: len(depths) // _SURVEYED_DEPTHS + 1]


@dataclass(frozen=True, eq=False)
class CallSet:
    path: Path
    sample: str | None
    annotations: tuple[str, ...]
    spool: Spool[CallRecords]
    callable: Regions | None
    is_gvcf: bool
    longest_record: int
    depth: DepthProfile  # at its SNPs

    @classmethod
    def open(cls, files: CallSetFiles, reference: Reference, scratch: Path, workers: Workers) -> CallSet:
        source = VcfSource.open(files.vcf, scratch)
        contigs = reference.contigs
        column = source.header.sample_index(files.sample, "a sample column")
        annotations = annotations_in(source.header)
        spool = spool_vcf(source, column, partial(CallRecords.of, annotations), contigs, scratch, workers)
        surveys = list(workers.map(_survey, spool.tasks(Regions.whole(contigs), _SURVEY_BASES), "Surveying"))
        return cls(
            files.vcf,
            None if column is None else source.header.samples[column],
            annotations,
            spool,
            None if files.callable is None else read_regions(files.callable, contigs),
            any(has_blocks for _, has_blocks, _ in surveys),
            max((longest for longest, _, _ in surveys), default=0),
            DepthProfile.of([depths.astype(int) for _, _, depths in surveys], along_reads=False),
        )

    @property
    def can_vote(self) -> bool:
        """Without a callable region, the absence of a record means nothing; such a set only proposes candidates."""
        return self.sample is not None and (self.is_gvcf or self.callable is not None)

    def near(self, contig: str, start: int, end: int) -> CallSet:
        """Small enough to send with a task."""
        pieces = self.spool.slices.get(contig, [])
        slices = {contig: [one for one in pieces if one.first < end and one.last >= start - self.longest_record]}
        regions = self.callable and Regions({contig: self.callable.on(contig).clipped(start, end)})
        return replace(self, spool=replace(self.spool, slices=slices), callable=regions)

    def records(self, contig: str, start: int, end: int) -> CallRecords:
        records = self.spool.on(contig).load(start - self.longest_record, end)
        return records[records.end > start]

    def callable_in(self, records: CallRecords, stretch: Stretch, settings: Settings) -> Intervals:
        """Less the records whose meaning is not known: no-calls, and symbolic, oversized or polyploid ones."""
        region = Intervals.span(stretch.start, stretch.end)
        region &= region if self.callable is None else self.callable.on(stretch.contig)
        status, _, in_part = records.called()
        unknown = in_part | ~np.isin(status, [Status.ASSESSED, Status.REFERENCE_CALL, Status.STAR_ALLELE_ONLY])
        unknown |= (status == Status.ASSESSED) & (records.genotypes.alleles.min(axis=1) < 0)
        doubtful = records[unknown & ~records.is_block].spans
        if self.is_gvcf:
            weak = (records.quality < settings.gvcf_quality) | unknown
            # Callers are unsure of the reference beside an indel that they are sure of.
            indels = records[records.varies & ~records.is_snp & ~weak].spans.padded(_FORGIVEN_DISTANCE)
            region = region & records.spans
            doubtful = doubtful | (records[weak].spans - indels)
        return region - doubtful.padded(settings.uncertain_margin)


def depth_bins(records: CallRecords, first_bin: int, bins: int, size: int) -> Floats:
    """The mean DP of the SNPs in each bin; NaN where there is none."""
    place = records.variants.position // size - first_bin
    rows = records.varies & records.is_snp & np.isfinite(records.depth) & (place >= 0) & (place < bins)
    count = np.bincount(place[rows], minlength=bins)
    return group_sums(place[rows], records.depth[rows], bins) / np.where(count > 0, count, np.nan)
