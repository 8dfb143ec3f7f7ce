"""Datasets that are given as a VCF or gVCF: their records, and where they may vote."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from callers.evidence.depth import DepthProfile
from callers.window import TILE
from giab.columns.arrays import Floats, Ints, group_sums
from giab.columns.intervals import Intervals
from giab.errors import listing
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


@dataclass(frozen=True, eq=False)
class _Survey:
    longest: int  # of the records that are shorter than a tile
    long: Ints  # the start and end of each other
    has_blocks: bool
    depths: Floats

    @classmethod
    def of(cls, task: tuple[Shard, ContigSpool[CallRecords]]) -> _Survey:
        shard, spool = task
        records = spool.load(shard.start, shard.end)
        depths = records.depth[records.varies & records.is_snp & records.passed & np.isfinite(records.depth)]
        lengths = records.end - records.variants.position
        return cls(
            int(lengths[lengths < TILE].max(initial=0)),
            np.column_stack([spool.filed_at(records.variants.position), records.end])[lengths >= TILE],
            bool(records.is_block.any()),
            depths[:: len(depths) // _SURVEYED_DEPTHS + 1],
        )


@dataclass(frozen=True, eq=False)
class CallSet:
    path: Path
    sample: str | None
    annotations: tuple[str, ...]
    spool: Spool[CallRecords]
    callable: Regions | None
    is_gvcf: bool
    longest_record: int  # but for the few long ones, such as a gVCF's block over a run of Ns
    long_records: dict[str, list[tuple[int, int]]]  # their starts and ends, by contig
    depth: DepthProfile  # at its SNPs
    is_assembly: bool
    only_homozygous: bool = False

    @classmethod
    def open(cls, files: CallSetFiles, reference: Reference, scratch: Path, workers: Workers) -> CallSet:
        source = VcfSource.open(files.vcf, scratch)
        contigs = reference.contigs
        column = source.header.sample_index(files.sample, "a sample column")
        annotations = annotations_in(source.header)
        spool = spool_vcf(source, column, partial(CallRecords.of, annotations), contigs, scratch, workers)
        tasks = spool.tasks(Regions.whole(contigs), _SURVEY_BASES, join=True)
        surveys = list(workers.map(_Survey.of, tasks, "Surveying"))
        long_records = dict[str, list[tuple[int, int]]]()
        for (shard, _), survey in zip(tasks, surveys, strict=True):
            long_records.setdefault(shard.contig, []).extend(survey.long.tolist())
        return cls(
            files.vcf,
            None if column is None else source.header.samples[column],
            annotations,
            spool,
            None if files.callable is None else read_regions(files.callable, contigs),
            any(one.has_blocks for one in surveys),
            max((one.longest for one in surveys), default=0),
            long_records,
            DepthProfile.of([one.depths.astype(int) for one in surveys], along_reads=False),
            set(source.header.declared("FILTER")) >= _DIPCALL_FILTERS,
        )

    @property
    def can_vote(self) -> bool:
        """Without a callable region, the absence of a record means nothing; such a set only proposes candidates."""
        return self.sample is not None and (self.is_gvcf or self.callable is not None)

    def near(self, contig: str, start: int, end: int) -> CallSet:
        """Small enough to send with a task."""
        held = self.spool.on(contig)
        pieces = {piece for span in self._starts_reaching(contig, start, end) for piece in held.near(*span).slices}
        spool = replace(self.spool, slices={contig: [piece for piece in held.slices if piece in pieces]})
        regions = self.callable and Regions({contig: self.callable.on(contig).clipped(start, end)})
        return replace(self, spool=spool, callable=regions, long_records={contig: self.long_records.get(contig, [])})

    def _starts_reaching(self, contig: str, start: int, end: int) -> list[tuple[int, int]]:
        """The spans in which a record that overlaps [start, end) may begin."""
        first = start - self.longest_record
        earlier = {
            position for position, stop in self.long_records.get(contig, ()) if position < first and stop > start
        }
        return [*((position, position + 1) for position in sorted(earlier)), (first, end)]

    def may_cover(self, contig: str, start: int, end: int) -> bool:
        held = self.spool.on(contig)
        if any(held.holds_any(*span) for span in self._starts_reaching(contig, start, end)):
            return True
        return self.callable is not None and len(self.callable.on(contig).clipped(start, end)) > 0

    def records(self, contig: str, start: int, end: int) -> CallRecords:
        held = self.spool.on(contig)
        records = CallRecords.concat([held.load(*span) for span in self._starts_reaching(contig, start, end)])
        is_wanted = (records.genotypes.alleles.min(axis=1) > 0) | (not self.only_homozygous)
        return records[(records.end > start) & is_wanted]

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


def unplaced_notices(call_sets: Iterable[CallSet]) -> list[str]:
    """One for each file, however many of its samples are read."""
    unplaced = {one.path: list(one.spool.unplaced) for one in call_sets if one.spool.unplaced}
    return [
        f"{path}: contigs that the reference lacks are not used: {listing(names)}" for path, names in unplaced.items()
    ]
