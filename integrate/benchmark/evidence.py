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
from integrate.benchmark.call_set_votes import MatchedCalls, proposed_by
from integrate.benchmark.call_sets import CallRecords, CallSet, depth_bins
from integrate.benchmark.copy_number import DepthTrack
from integrate.benchmark.coverage import BIN, Coverage, bin_range, tandem_repeats
from integrate.benchmark.panel import Member, Panel
from integrate.benchmark.read_votes import TileReads, site_keys
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import TileCache
from integrate.benchmark.votes import ALLELES, GENOTYPES, Votes

_MOST_HELD_BASES = 150_000_000  # of reads in memory; datasets past this are read twice instead


@dataclass(frozen=True, eq=False)
class DatasetEvidence:
    callable: Intervals
    coverage: Coverage | None  # of its reads
    track: DepthTrack | None
    proposed: Bools  # by site


@dataclass(frozen=True, eq=False)
class Evidence:
    """Covers the tile and its halo, so that a tile can be decided without its neighbours."""

    stretch: Stretch
    sites: Sites
    haploid: Intervals
    repeats: Intervals
    votes: Votes  # by source
    matched: list[MatchedCalls]  # by call set
    datasets: list[DatasetEvidence]


def _variant_records(records: CallRecords, call_set: CallSet, panel: Panel, stretch: Stretch) -> CallRecords:
    records = records[
        records.varies & (records.variants.position >= stretch.start) & (records.variants.end <= stretch.end)
    ]
    records.variants.check_reference(stretch, call_set.path, panel.reference.path)
    return records


def _on_target(member: Member, stretch: Stretch) -> Intervals:
    known = Intervals.where(stretch.bases != N, stretch.start)
    return known if member.targets is None else known & member.targets.on(stretch.contig)


def _names_any(candidates: Candidates, sites: Sites) -> Bools:
    return np.asarray(sites.per_alt(np.isin(edit_keys(sites.edits), edit_keys(candidates.edits)), False).any(axis=1))


def _read_genotypes(votes: Sequence[Votes]) -> Ints:
    return GENOTYPES[Votes.side_by_side(votes).likelihoods.sum(axis=1).argmin(axis=1), :]


class _Gathering:
    """The two steps in which each dataset is consulted: it proposes candidates, and then votes on everyone's."""

    def __init__(self, panel: Panel, member: Member, tile: Shard, stretch: Stretch, cache: TileCache) -> None:
        self.member, self.stretch, self.on_target = member, stretch, _on_target(member, stretch)
        self.reads = TileReads(member.reads, tile, cache) if member.reads else None
        self.records = [one.records(stretch.contig, stretch.start, stretch.end) for one in member.call_sets]
        self.variants = [
            _variant_records(records, one, panel, stretch)
            for records, one in zip(self.records, member.call_sets, strict=True)
        ]

    def propose(self, repeats: Intervals, settings: Settings) -> Candidates:
        self.survey = self.reads.survey(repeats, settings) if self.reads else None
        found = [proposed_by(records, self.stretch) for records in self.variants]
        candidates = Candidates.pooled([*found, *([self.survey.candidates] if self.survey else [])])
        self.candidates = candidates[self.on_target.contains(candidates.edits.start)]
        return self.candidates

    def track(self) -> DepthTrack | None:
        """Depth on an exome's targets says nothing about copy number."""
        if self.member.targets is not None:
            return None
        if self.member.reads and self.survey:
            return DepthTrack(self.survey.coverage.depth, self.member.reads.fitted.depth)
        return DepthTrack(depth_bins(self.records[0], *bin_range(self.stretch), BIN), self.member.call_sets[0].depth)


def gather(panel: Panel, tile: Shard, cache: TileCache, settings: Settings) -> Evidence:
    """The union of the datasets' candidates, each genotyped in all of them."""
    stretch = panel.reference.fetch(tile.contig, tile.start - HALO, tile.end + HALO)
    repeats, found = tandem_repeats(stretch), list[Candidates]()
    parts = [_Gathering(panel, member, tile, stretch, cache) for member in panel.members]
    for part in parts:
        found.append(part.propose(repeats, settings))
        if part.reads and sum(one.reads.held_bases for one in parts if one.reads) > _MOST_HELD_BASES:
            part.reads.release()
    for outside in panel.proposers:
        records = outside.records(tile.contig, stretch.start, stretch.end)
        found.append(proposed_by(_variant_records(records, outside, panel, stretch), stretch))
    sites = Sites.discovered(Candidates.pooled(found), stretch).padded(ALLELES)

    keys, of_reads = site_keys(sites, stretch), dict[_Gathering, Votes]()
    for part in parts:
        if part.reads:
            of_reads[part] = part.reads.votes(sites, keys).only(part.on_target.contains(sites.focus)[:, None])
            part.reads.release()

    leaders = [_read_genotypes(list(of_reads.values()))] if of_reads else []
    votes, matched, datasets, spans = list[Votes](), list[MatchedCalls](), [], sites.spans(stretch)
    for part in parts:
        votes += [of_reads[part]] if part.reads else []
        regions = [part.survey.coverage.callable] if part.survey else []
        for call_set, records, variants in zip(part.member.call_sets, part.records, part.variants, strict=True):
            matched.append(calls := MatchedCalls.of(variants, sites, leaders, stretch))
            leaders.append(calls.genotypes)
            region = call_set.callable_in(records, stretch, settings) - calls.unspelt.padded(settings.uncertain_margin)
            votes.append(calls.votes((region & part.on_target).covers(*spans)))
            regions.append(region)
        coverage, proposed = part.survey.coverage if part.survey else None, _names_any(part.candidates, sites)
        datasets.append(DatasetEvidence(Intervals.union(regions) & part.on_target, coverage, part.track(), proposed))
    haploid, every = panel.haploid.on(tile.contig), Votes.side_by_side(votes)
    return Evidence(
        stretch, sites, haploid, repeats, _without_haploid_hets(every, haploid.contains(sites.focus)), matched, datasets
    )


def _without_haploid_hets(votes: Votes, haploid: Bools) -> Votes:
    """A diploid caller's heterozygote in a haploid region rules out both homozygotes, and so blocks the site."""
    impossible = haploid[:, None, None] & votes.is_call[..., None] & (GENOTYPES[:, 0] != GENOTYPES[:, 1])
    return replace(
        votes, likelihoods=np.where(impossible, votes.likelihoods.max(axis=2, keepdims=True), votes.likelihoods)
    )
