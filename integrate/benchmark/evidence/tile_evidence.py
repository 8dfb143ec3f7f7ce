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
from giab.genome.repeats import perfect_repeats
from giab.parallel.shards import Shard
from giab.vcf.known import edit_keys
from integrate.benchmark.evidence.candidate_votes import as_votes
from integrate.benchmark.evidence.contexts import RepeatContexts
from integrate.benchmark.evidence.coverage import BIN, Coverage, DepthTrack, bin_range
from integrate.benchmark.evidence.dataset_genotypes import ALLELES, GENOTYPES, DatasetGenotypes
from integrate.benchmark.evidence.from_call_sets import MatchedCalls, proposed_by
from integrate.benchmark.evidence.from_reads import TileReads, no_genotypes, site_keys
from integrate.benchmark.evidence.long_alleles.loci import LongAlleles
from integrate.benchmark.evidence.long_alleles.resolved import ResolvedAlleles
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.evidence.repeat_lengths import RepeatLengths
from integrate.benchmark.inputs.call_sets import CallRecords, CallSet, depth_bins
from integrate.benchmark.inputs.open_datasets import OpenDataset, OpenDatasets
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import TileCache

_MOST_HELD_BASES = 150_000_000  # of reads in memory; datasets past this are read twice instead
_BLINDED_BASES = 100  # on either side of a long allele, in which short reads and call sets are misled by it


@dataclass(frozen=True, eq=False)
class DatasetEvidence:
    callable: Intervals
    coverage: Coverage | None  # of its reads
    track: DepthTrack | None
    proposed: Bools  # by site
    repeat_lengths: RepeatLengths | None
    observed: ReadAlleles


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
    contexts: RepeatContexts
    resolved: Intervals  # the windows in which the consensus of long reads has given the sites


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

    def __init__(
        self, opened: OpenDatasets, dataset: OpenDataset, tile: Shard, stretch: Stretch, cache: TileCache
    ) -> None:
        self.dataset = dataset
        self.stretch = stretch
        self.on_target = _on_target(dataset, stretch)
        self.reads = TileReads(dataset.reads, tile, cache) if dataset.reads else None
        self.observed = ReadAlleles.none()
        self.records = [one.records(stretch.contig, stretch.start, stretch.end) for one in dataset.call_sets]
        self.variants = [
            _variant_records(records, one, opened, stretch)
            for records, one in zip(self.records, dataset.call_sets, strict=True)
        ]

    def propose(self, repeats: Intervals, settings: Settings) -> Candidates:
        self.survey = self.reads.survey(repeats, settings) if self.reads else None
        self.long_alleles = LongAlleles.none()
        if self.reads and settings.resolve_long_alleles:
            self.long_alleles = self.reads.long_alleles(repeats)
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
) -> tuple[Sites, ResolvedAlleles]:
    found = []
    for part in parts:
        own = part.propose(repeats, settings)
        lengths = part.survey.repeat_lengths if part.survey else None
        found.append(as_votes(own, repeats, lengths) if settings.learn_reliability else own)
        if part.reads and sum(one.reads.held_bases for one in parts if one.reads) > _MOST_HELD_BASES:
            part.reads.release()
    for outside in opened.proposers:
        records = outside.records(stretch.contig, stretch.start, stretch.end)
        own = proposed_by(_variant_records(records, outside, opened, stretch), stretch)
        found.append(as_votes(own, repeats, None) if settings.learn_reliability else own)
    resolved = ResolvedAlleles.of([part.long_alleles for part in parts], opened.haploid.on(stretch.contig))
    candidates = resolved.in_place_of(Candidates.pooled(found))
    return Sites.discovered(candidates, stretch).padded(ALLELES), resolved


def _genotype_reads(
    parts: Sequence[_DatasetInTile], sites: Sites, resolved: ResolvedAlleles, stretch: Stretch
) -> dict[_DatasetInTile, DatasetGenotypes]:
    """It also gives each part its `observed`."""
    is_ordinary = ~resolved.holds(sites)
    ordinary = sites.alone(is_ordinary)
    keys = site_keys(ordinary, stretch)
    is_blinded = resolved.windows.padded(_BLINDED_BASES).contains(sites.focus)
    genotypes = {}
    for number, part in enumerate(parts):
        if part.reads and (source := part.dataset.reads):
            of_ordinary, observed = part.reads.genotypes(ordinary, keys)
            part.reads.release()
            blank = no_genotypes(len(sites), source.genotypers).with_rows(is_ordinary, of_ordinary)
            whole, of_resolved = resolved.genotypes(number, sites, blank)
            takes_part = part.on_target.contains(sites.focus) & (source.fitted.has_long_reads | ~is_blinded)
            genotypes[part] = whole.only(takes_part[:, None])
            observed = ReadAlleles.concat([observed.at_sites(np.flatnonzero(is_ordinary)[observed.site]), of_resolved])
            # Two datasets may give their reads the same names.
            part.observed = replace(observed, fragment=observed.fragment ^ number)[takes_part[observed.site]]
    return genotypes


def genotype_tile(opened: OpenDatasets, tile: Shard, cache: TileCache, settings: Settings) -> TileEvidence:
    """The union of the datasets' candidates, each genotyped in all of them."""
    stretch = opened.reference.fetch(tile.contig, tile.start - HALO, tile.end + HALO)
    repeats = perfect_repeats(stretch)
    parts = [_DatasetInTile(opened, dataset, tile, stretch, cache) for dataset in opened.datasets]
    sites, resolved = _candidate_sites(opened, parts, stretch, repeats, settings)
    of_reads = _genotype_reads(parts, sites, resolved, stretch)

    leaders = [_read_genotypes(list(of_reads.values()))] if of_reads else []
    spans = sites.spans(stretch)
    blinded = resolved.windows.padded(_BLINDED_BASES)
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
            region = call_set.callable_in(records, stretch, settings) - calls.unspelt.padded(settings.uncertain_margin)
            by_source.append(calls.dataset_genotypes(((region & part.on_target) - blinded).covers(*spans)))
            regions.append(region)
        own_loci = Intervals.merged(part.long_alleles.loci.start, part.long_alleles.loci.end)
        proposed = _names_any(part.candidates, sites) | own_loci.contains(sites.focus)
        lengths = part.survey.repeat_lengths if part.survey else None
        is_callable = Intervals.union(regions) & part.on_target
        datasets.append(DatasetEvidence(is_callable, coverage, part.track(), proposed, lengths, part.observed))

    haploid = opened.haploid.on(tile.contig)
    genotypes = _without_haploid_hets(DatasetGenotypes.side_by_side(by_source), haploid.contains(sites.focus))
    contexts = RepeatContexts.of(repeats, sites, stretch)
    return TileEvidence(stretch, sites, haploid, repeats, genotypes, matched, datasets, contexts, resolved.windows)


def _without_haploid_hets(genotypes: DatasetGenotypes, haploid: Bools) -> DatasetGenotypes:
    """A diploid caller's heterozygote in a haploid region rules out both homozygotes, and so blocks the site."""
    impossible = haploid[:, None, None] & genotypes.is_call[..., None] & (GENOTYPES[:, 0] != GENOTYPES[:, 1])
    return replace(
        genotypes,
        likelihoods=np.where(impossible, genotypes.likelihoods.max(axis=2, keepdims=True), genotypes.likelihoods),
    )
