"""Datasets that are given as a VCF or gVCF: their records, and where they may vote."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from callers.evidence.depth import DepthProfile
from giab.columns.arrays import Floats, group_sums
from giab.columns.intervals import Intervals
from giab.genome.reference import Reference, Stretch
from giab.genome.regions import Regions, read_regions
from giab.parallel.shards import Shard
from giab.parallel.workers import Workers
from giab.vcf.source import VcfSource
from giab.vcf.spool import ContigSpool, Spool, spool_vcf
from integrate.benchmark.biases import annotations_in
from integrate.benchmark.inputs.datasets import CallSetFiles
from integrate.benchmark.settings import Settings
from integrate.evidence.call_records import CallRecords
from integrate.matching.haplotypes import Status

_FORGIVEN_DISTANCE = 10
_SURVEY_BASES = 5_000_000
_SURVEYED_DEPTHS = 500
_DIPCALL_FILTERS = {"HET1", "HET2", "GAP1", "GAP2"}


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
    is_assembly: bool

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
            set(source.header.declared("FILTER")) >= _DIPCALL_FILTERS,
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
        """Less the records whose meaning is not known: no-calls, and symbolic or polyploid ones. Voting by
        record cannot take oversized ones either."""
        region = Intervals.span(stretch.start, stretch.end)
        region &= region if self.callable is None else self.callable.on(stretch.contig)
        status, called, in_part = records.called()
        if settings.by_locus:
            alleles = records.genotypes.alleles
            distinct = (alleles[:, 0] > 0).astype(int) + ((alleles[:, 1] > 0) & (alleles[:, 1] != alleles[:, 0]))
            is_spelt = np.bincount(called.record, minlength=len(records)) == distinct
            status = np.where(status == Status.OVERSIZED_ALLELE, Status.ASSESSED, status)
            in_part = in_part & ~is_spelt
        unknown = in_part | ~np.isin(status, [Status.ASSESSED, Status.REFERENCE_CALL, Status.STAR_ALLELE_ONLY])
        unknown |= (status == Status.ASSESSED) & (records.genotypes.alleles.min(axis=1) < 0)
        doubtful = records[unknown & ~records.is_block].spans
        if self.is_gvcf:
            is_thin = records.is_block & (~records.passed | (records.depth < settings.callable_depth))
            weak = (records.quality < settings.gvcf_quality) | unknown | is_thin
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
