"""What every dataset says about every candidate of a tile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.sites import Candidates, Sites
from callers.window import HALO
from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from giab.genome.reference import N, Stretch
from giab.parallel.shards import Shard
from giab.vcf.known import edit_keys
from integrate.benchmark.evidence.coverage import BIN, Coverage, DepthTrack, bin_range, tandem_repeats
from integrate.benchmark.evidence.dataset_genotypes import ALLELES, GENOTYPES, DatasetGenotypes
from integrate.benchmark.evidence.from_call_sets import MatchedCalls, proposed_by
from integrate.benchmark.evidence.from_reads import TileReads, site_keys
from integrate.benchmark.inputs.call_sets import CallRecords, CallSet, depth_bins
from integrate.benchmark.inputs.open_datasets import OpenDataset, OpenDatasets
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import TileCache

_MOST_HELD_BASES = 150_000_000  # of reads in memory; datasets past this are read twice instead


@dataclass(frozen=True, eq=False)
class DatasetEvidence:
    callable: Intervals
    coverage: Coverage | None  # of its reads
    track: DepthTrack | None
    proposed: Bools  # by site


@dataclass(frozen=True, eq=False)
class TileEvidence:
    """Covers the tile and its halo, so that a tile can be decided without its neighbours."""

    stretch: Stretch
    sites: Sites
    haploid: Intervals
    repeats: Intervals
    genotypes: DatasetGenotypes  # by source
    matched: list[MatchedCalls]  # by call set
    datasets: list[DatasetEvidence]


def _variant_records(records: CallRecords, call_set: CallSet, opened: OpenDatasets, stretch: Stretch) -> CallRecords:
    records = records[
        records.varies & (records.variants.position >= stretch.start) & (records.variants.end <= stretch.end)
    ]
    records.variants.check_reference(stretch, call_set.path, opened.reference.path)
    return records


def _on_target(dataset: OpenDataset, stretch: Stretch) -> Intervals:
    known = Intervals.where(stretch.bases != N, stretch.start)
    return known if dataset.targets is None else known & dataset.targets.on(stretch.contig)


def _names_any(candidates: Candidates, sites: Sites) -> Bools:
    return np.asarray(sites.per_alt(np.isin(edit_keys(sites.edits), edit_keys(candidates.edits)), False).any(axis=1))


def _read_genotypes(genotypes: Sequence[DatasetGenotypes]) -> Ints:
    return GENOTYPES[DatasetGenotypes.side_by_side(genotypes).likelihoods.sum(axis=1).argmin(axis=1), :]


class _DatasetInTile:
    """The two steps in which each dataset is consulted: it proposes candidates, and then votes on everyone's."""

    def __init__(
        self, opened: OpenDatasets, dataset: OpenDataset, tile: Shard, stretch: Stretch, cache: TileCache
    ) -> None:
        self.dataset, self.stretch, self.on_target = dataset, stretch, _on_target(dataset, stretch)
        self.reads = TileReads(dataset.reads, tile, cache) if dataset.reads else None
        self.records = [one.records(stretch.contig, stretch.start, stretch.end) for one in dataset.call_sets]
        self.variants = [
            _variant_records(records, one, opened, stretch)
            for records, one in zip(self.records, dataset.call_sets, strict=True)
        ]

    def propose(self, repeats: Intervals, settings: Settings) -> Candidates:
        self.survey = self.reads.survey(repeats, settings) if self.reads else None
        found = [proposed_by(records, self.stretch) for records in self.variants]
        candidates = Candidates.pooled([*found, *([self.survey.candidates] if self.survey else [])])
        self.candidates = candidates[self.on_target.contains(candidates.edits.start)]
        return self.candidates

    def track(self) -> DepthTrack | None:
        """Depth on an exome's targets says nothing about copy number."""
        if self.dataset.targets is not None:
            return None
        if self.dataset.reads and self.survey:
            return DepthTrack(self.survey.coverage.depth, self.dataset.reads.fitted.depth)
        return DepthTrack(depth_bins(self.records[0], *bin_range(self.stretch), BIN), self.dataset.call_sets[0].depth)


def genotype_tile(opened: OpenDatasets, tile: Shard, cache: TileCache, settings: Settings) -> TileEvidence:
    """The union of the datasets' candidates, each genotyped in all of them."""
    stretch = opened.reference.fetch(tile.contig, tile.start - HALO, tile.end + HALO)
    repeats, found = tandem_repeats(stretch), list[Candidates]()
    parts = [_DatasetInTile(opened, dataset, tile, stretch, cache) for dataset in opened.datasets]
    for part in parts:
        found.append(part.propose(repeats, settings))
        if part.reads and sum(one.reads.held_bases for one in parts if one.reads) > _MOST_HELD_BASES:
            part.reads.release()
    for outside in opened.proposers:
        records = outside.records(tile.contig, stretch.start, stretch.end)
        found.append(proposed_by(_variant_records(records, outside, opened, stretch), stretch))
    sites = Sites.discovered(Candidates.pooled(found), stretch).padded(ALLELES)

    keys, of_reads = site_keys(sites, stretch), dict[_DatasetInTile, DatasetGenotypes]()
    for part in parts:
        if part.reads:
            of_reads[part] = part.reads.genotypes(sites, keys).only(part.on_target.contains(sites.focus)[:, None])
            part.reads.release()

    leaders = [_read_genotypes(list(of_reads.values()))] if of_reads else []
    genotypes, matched, datasets, spans = list[DatasetGenotypes](), list[MatchedCalls](), [], sites.spans(stretch)
    for part in parts:
        genotypes += [of_reads[part]] if part.reads else []
        regions = [part.survey.coverage.callable] if part.survey else []
        for call_set, records, variants in zip(part.dataset.call_sets, part.records, part.variants, strict=True):
            matched.append(calls := MatchedCalls.of(variants, sites, leaders, stretch))
            leaders.append(calls.genotypes)
            region = call_set.callable_in(records, stretch, settings) - calls.unspelt.padded(settings.uncertain_margin)
            genotypes.append(calls.dataset_genotypes((region & part.on_target).covers(*spans)))
            regions.append(region)
        coverage, proposed = part.survey.coverage if part.survey else None, _names_any(part.candidates, sites)
        datasets.append(DatasetEvidence(Intervals.union(regions) & part.on_target, coverage, part.track(), proposed))
    haploid, every = opened.haploid.on(tile.contig), DatasetGenotypes.side_by_side(genotypes)
    return TileEvidence(
        stretch, sites, haploid, repeats, _without_haploid_hets(every, haploid.contains(sites.focus)), matched, datasets
    )


def _without_haploid_hets(genotypes: DatasetGenotypes, haploid: Bools) -> DatasetGenotypes:
    """A diploid caller's heterozygote in a haploid region rules out both homozygotes, and so blocks the site."""
    impossible = haploid[:, None, None] & genotypes.is_call[..., None] & (GENOTYPES[:, 0] != GENOTYPES[:, 1])
    return replace(
        genotypes,
        likelihoods=np.where(impossible, genotypes.likelihoods.max(axis=2, keepdims=True), genotypes.likelihoods),
    )
