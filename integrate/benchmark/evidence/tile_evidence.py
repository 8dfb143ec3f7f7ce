"""What every dataset says about every candidate of a tile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.evidence.pileup import LONGEST_GAP
from callers.sites import Candidates, Sites
from callers.window import HALO
from giab.columns.arrays import Bools, Ints
from giab.columns.intervals import Intervals
from giab.genome.reference import N, Stretch
from giab.genome.repeats import perfect_repeats
from giab.parallel.shards import Shard
from giab.vcf.known import edit_keys
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.from_call_sets import stated_genotypes
from integrate.benchmark.evidence.from_reads import TileReads, site_keys
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.inputs.call_sets import CallSet, depth_bins
from integrate.benchmark.inputs.open_datasets import OpenDataset, OpenDatasets
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import TileCache
from integrate.evidence.call_records import CallRecords
from integrate.evidence.coverage import BIN, Coverage, DepthTrack, bin_range
from integrate.evidence.matched_calls import ALLELES, GENOTYPES, MatchedCalls, proposed_by

_MOST_HELD_BASES = 150_000_000  # of reads in memory; datasets past this are read twice instead


@dataclass(frozen=True, eq=False)
class DatasetEvidence:
    callable: Intervals
    coverage: Coverage | None  # of its reads
    track: DepthTrack | None
    proposed: Bools  # by site


@dataclass(frozen=True, eq=False)
class TileEvidence:
    """Covers the tile and its halo, so that a tile can be arbitrated without its neighbours."""

    stretch: Stretch
    sites: Sites
    haploid: Intervals
    repeats: Intervals
    genotypes: DatasetGenotypes  # by source
    matched: list[MatchedCalls]  # by call set
    datasets: list[DatasetEvidence]
    observed: ReadAlleles  # of all the datasets


def _variant_records(records: CallRecords, call_set: CallSet, opened: OpenDatasets, stretch: Stretch) -> CallRecords:
    inside = (records.variants.position >= stretch.start) & (records.variants.end <= stretch.end)
    records = records[records.varies & inside]
    records.variants.check_reference(stretch, call_set.path, opened.reference.path)
    return records


def _on_target(dataset: OpenDataset, stretch: Stretch) -> Intervals:
    known = Intervals.where(stretch.bases != N, stretch.start)
    return known if dataset.targets is None else known & dataset.targets.on(stretch.contig)


def _names_any(candidates: Candidates, sites: Sites) -> Bools:
    is_named = np.isin(edit_keys(sites.edits), edit_keys(candidates.edits))
    return np.asarray(sites.per_alt(is_named, False).any(axis=1))


def _read_genotypes(genotypes: Sequence[DatasetGenotypes]) -> Ints:
    summed = DatasetGenotypes.side_by_side(genotypes).likelihoods.sum(axis=1)
    return GENOTYPES[summed.argmin(axis=1), :]


class _DatasetInTile:
    """The two steps in which each dataset is consulted: it proposes candidates, and is then genotyped at everyone's."""

    def __init__(self, opened: OpenDatasets, number: int, tile: Shard, stretch: Stretch, cache: TileCache) -> None:
        self.dataset = dataset = opened.datasets[number]
        self.stretch = stretch
        self.on_target = _on_target(dataset, stretch)
        self.reads = TileReads(dataset.reads, number, self.on_target, tile, cache) if dataset.reads else None
        self.records = [one.records(stretch.contig, stretch.start, stretch.end) for one in dataset.call_sets]
        self.variants = [
            _variant_records(records, one, opened, stretch)
            for records, one in zip(self.records, dataset.call_sets, strict=True)
        ]

    def propose(self, repeats: Intervals, settings: Settings) -> Candidates:
        self.survey = self.reads.survey(repeats, settings) if self.reads else None
        found = [proposed_by(records, self.stretch) for records in self.variants]
        if self.survey:
            found.append(self.survey.candidates)
        candidates = Candidates.pooled(found)
        self.candidates = candidates[self.on_target.contains(candidates.edits.start)]
        return self.candidates

    def track(self) -> DepthTrack | None:
        """Depth on an exome's targets says nothing about copy number."""
        if self.dataset.targets is not None:
            return None
        if self.dataset.reads and self.survey:
            return DepthTrack(self.survey.coverage.depth, self.dataset.usual_depth)
        return DepthTrack(depth_bins(self.records[0], *bin_range(self.stretch), BIN), self.dataset.usual_depth)


def _candidate_sites(
    opened: OpenDatasets, parts: Sequence[_DatasetInTile], stretch: Stretch, repeats: Intervals, settings: Settings
) -> Sites:
    found = []
    for part in parts:
        found.append(part.propose(repeats, settings))
        _release_if_too_many(part, parts)
    for outside in opened.proposers:
        records = outside.records(stretch.contig, stretch.start, stretch.end)
        found.append(proposed_by(_variant_records(records, outside, opened, stretch), stretch))
    candidates = Candidates.pooled(found)
    if settings.by_locus:  # a locus takes its long alleles whole
        candidates = candidates[candidates.edits.size <= LONGEST_GAP]
    return Sites.discovered(candidates, stretch).padded(ALLELES)


def _release_if_too_many(part: _DatasetInTile, parts: Sequence[_DatasetInTile]) -> None:
    if part.reads and sum(one.reads.held_bases for one in parts if one.reads) > _MOST_HELD_BASES:
        part.reads.release()


def genotype_tile(
    opened: OpenDatasets, tile: Shard, cache: TileCache, settings: Settings
) -> tuple[TileEvidence, list[TileReads]]:
    """The union of the datasets' candidates, each genotyped in all of them; and the reads, for a further look."""
    stretch = opened.reference.fetch(tile.contig, tile.start - HALO, tile.end + HALO)
    repeats = perfect_repeats(stretch)
    parts = [_DatasetInTile(opened, number, tile, stretch, cache) for number in range(len(opened.datasets))]
    sites = _candidate_sites(opened, parts, stretch, repeats, settings)
    keys = site_keys(sites, stretch)
    of_reads = {}
    observed = [ReadAlleles.none()]
    for part in parts:
        if part.reads:
            own, seen = part.reads.genotypes(sites, keys)
            _release_if_too_many(part, parts)
            takes_part = part.on_target.contains(sites.focus)
            of_reads[part] = own.only(takes_part[:, None])
            observed.append(seen[takes_part[seen.site]])

    leaders = [_read_genotypes(list(of_reads.values()))] if of_reads else []
    spans = sites.spans(stretch)
    by_source = []
    matched = []
    datasets = []
    for part in parts:
        if part.reads:
            by_source.append(of_reads[part])
        coverage = part.survey.coverage if part.survey else None
        regions = [coverage.callable] if coverage else []
        for call_set, records, variants in zip(part.dataset.call_sets, part.records, part.variants, strict=True):
            calls = MatchedCalls.of(variants, sites, leaders, stretch)
            matched.append(calls)
            leaders.append(calls.genotypes)
            region = call_set.callable_in(records, stretch, settings)
            if not settings.by_locus:  # or the loci spell what the sites cannot
                region -= calls.unspelt.padded(settings.uncertain_margin)
            by_source.append(stated_genotypes(calls, (region & part.on_target).covers(*spans)))
            regions.append(region)
        is_callable = Intervals.union(regions) & part.on_target
        datasets.append(DatasetEvidence(is_callable, coverage, part.track(), _names_any(part.candidates, sites)))

    haploid = opened.haploid.on(tile.contig)
    genotypes = DatasetGenotypes.side_by_side(by_source)
    if not settings.by_locus:
        genotypes = _without_haploid_hets(genotypes, haploid.contains(sites.focus))
    evidence = TileEvidence(
        stretch, sites, haploid, repeats, genotypes, matched, datasets, ReadAlleles.concat(observed)
    )
    return evidence, [part.reads for part in parts if part.reads]


def _without_haploid_hets(genotypes: DatasetGenotypes, haploid: Bools) -> DatasetGenotypes:
    """A diploid caller's heterozygote in a haploid region rules out both homozygotes, and so blocks the site."""
    impossible = haploid[:, None, None] & genotypes.is_call[..., None] & (GENOTYPES[:, 0] != GENOTYPES[:, 1])
    return replace(
        genotypes,
        likelihoods=np.where(impossible, genotypes.likelihoods.max(axis=2, keepdims=True), genotypes.likelihoods),
    )
