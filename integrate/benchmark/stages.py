"""The two passes of the integration over a shard: gathering the evidence, and deciding on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from callers.window import HALO, TILE
from giab.columns.arrays import Ints
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.files.workspace import spill, unspill
from giab.genome.regions import bed_lines
from giab.parallel.shards import Shard
from giab.vcf.header import info_safe
from giab.vcf.writer import spill_records
from integrate.benchmark.arbitration import Decisions, arbitrate
from integrate.benchmark.confident import Partition, confident_regions
from integrate.benchmark.copy_number import Signs
from integrate.benchmark.counts import Counts
from integrate.benchmark.evidence import Evidence, gather
from integrate.benchmark.identity import pair_counts
from integrate.benchmark.jury import Jury
from integrate.benchmark.neighbours import with_neighbours
from integrate.benchmark.panel import Panel
from integrate.benchmark.reasons import Reason
from integrate.benchmark.site_records import DecidedSites
from integrate.benchmark.tally import Tally
from integrate.benchmark.tile_cache import TileCache, key_of
from integrate.benchmark.tranches import Examples
from integrate.benchmark.votes import Votes

LeftOut = Mapping[Reason, Intervals]


@dataclass(frozen=True, eq=False)
class Gathered:
    """Lists are by jury; the first is that of all the datasets."""

    evidence: Path
    examples: list[list[list[Examples]]]  # then by tile, then by source
    signs: list[list[Signs]]  # then by tile
    pairs: Ints


def gather_shard(juries: Sequence[Jury], cache: Path, scratch: Path, task: tuple[Shard, Panel]) -> Gathered:
    (shard, panel), settings, count = task, juries[0].settings, len(juries[0].roster.names)
    found = Gathered(Path(), [[] for _ in juries], [[] for _ in juries], np.zeros((2, count, count), np.int64))
    tiles: list[tuple[Shard, Evidence | None]] = []
    for tile in shard.split(TILE):
        if not panel.may_cover(tile.contig, tile.start, tile.end):
            tiles.append((tile, None))
            continue
        stored = TileCache(cache / f"{key_of(tile.contig)[:8]}-{tile.start // TILE}.npz")
        tiles.append((tile, evidence := gather(panel, tile, stored, settings)))
        stored.save(scratch)
        for jury, examples, signs in zip(juries, found.examples, found.signs, strict=True):
            votes = jury.votes(evidence)
            tally, reach = Tally.of(votes, votes.present, settings), HALO // 6
            own_signs = jury.signs(evidence, tally).clipped(tile.start - reach, tile.end + reach)
            signs += [own_signs] * settings.find_structural_variants
            # A duplication's false heterozygotes are concordant, and would teach the models that they are ordinary.
            ordinary = tile.targets - (own_signs.deep | own_signs.shallow) if signs else tile.targets
            examples.append(jury.examples(evidence, tally, votes, ordinary))
            if jury.without is None:
                own = tile.targets.contains(evidence.sites.variants.position)
                found.pairs[:] += pair_counts(votes, evidence.sites.is_snp & own, jury.roster)
    return replace(found, evidence=spill(tiles, scratch))


@dataclass(frozen=True, eq=False)
class DecisionTask:
    evidence: Path
    scope: Intervals  # in and around the shard
    left_out: list[LeftOut]  # by jury


@dataclass(frozen=True, eq=False)
class Decided:
    pieces: list[Path]  # of the benchmark, all sites, the datasets' VCF and the callable BED
    partition: Partition
    counts: Counts


def decide_shard(juries: Sequence[Jury], scratch: Path, task: DecisionTask) -> Decided:
    counts, texts, partitions = Counts.zero(len(juries[0].roster.names)), list[list[bytes]](), []
    for tile, evidence in unspill(task.evidence):
        if evidence is None:
            partitions.append(Partition.without_data(tile.targets, [task.left_out[0][Reason.Excluded]]))
            continue
        votes, decisions, parts = _decide(juries[0], evidence, task.scope, task.left_out[0])
        partitions.append(Partition.of({reason: part & tile.targets for reason, part in parts.items()}))
        texts.append(_tile_texts(juries[0], tile, evidence, votes, decisions, counts))
        for jury, left_out in zip(juries[1:], task.left_out[1:], strict=True):
            _score_left_out(jury, tile, evidence, votes, _decide(jury, evidence, task.scope, left_out), counts)
    partition = Partition.concat(partitions)
    return Decided([spill_records(b"".join(own[n] for own in texts), scratch) for n in range(4)], partition, counts)


def _decide(jury: Jury, evidence: Evidence, scope: Intervals, left_out: LeftOut) -> tuple[Votes, Decisions, LeftOut]:
    votes, sites, stretch, settings = jury.votes(evidence), evidence.sites, evidence.stretch, jury.settings
    decisions = with_neighbours(arbitrate(votes, sites.is_snp, jury.roster, settings), sites, votes, stretch, settings)
    unheard = ~jury.heard(evidence) & ~decisions.tally.is_variant
    decisions = replace(decisions, reason=np.where(unheard, Reason.PASS, decisions.reason))
    # The edge of a target is an edge like any other, which may not cut a variant.
    outside = left_out[Reason.Excluded] | (Intervals.span(stretch.start, stretch.end) - scope)
    left_out = {**left_out, Reason.Excluded: outside}
    parts, reason = confident_regions(evidence, jury.datasets(evidence), decisions, left_out, settings)
    return votes, replace(decisions, reason=reason), parts


def _tile_texts(
    jury: Jury, tile: Shard, evidence: Evidence, votes: Votes, decisions: Decisions, counts: Counts
) -> list[bytes]:
    own = tile.targets.contains(evidence.sites.variants.position)
    sites, regions = evidence.sites[own], [one.callable for one in evidence.datasets]
    is_callable = np.column_stack([region.contains(sites.focus) for region in regions])
    haploid = evidence.haploid.contains(sites.focus)
    decided = DecidedSites(jury, evidence.stretch, sites, votes[own], decisions[own], haploid, is_callable)
    counts.add_sites(decided)
    regions = [region & tile.targets for region in regions]
    counts.callable_bases[:] += [region.size for region in regions]
    for number, dataset in enumerate(evidence.datasets):
        counts.reads[number] += dataset.coverage.census if dataset.coverage else 0
    rows = Partition.of(dict(enumerate(regions)))
    callable_lines = bed_lines(
        tile.contig, rows.start, rows.end, Strings.of(map(info_safe, jury.roster.names))[rows.reason]
    )
    net, by_dataset = decided.lines()
    return [net[decided.decisions.accepted].tobytes(), net.tobytes(), by_dataset.tobytes(), callable_lines]


def _score_left_out(
    jury: Jury,
    tile: Shard,
    evidence: Evidence,
    all_votes: Votes,
    verdict: tuple[Votes, Decisions, LeftOut],
    counts: Counts,
) -> None:
    assert jury.without is not None
    (_, decisions, parts), sites = verdict, evidence.sites
    region = parts[Reason.PASS] & tile.targets
    judged = (decisions.reason == Reason.PASS) & region.contains(sites.variants.position)
    counts.add_left_out(
        jury.without, all_votes, sites.is_snp, decisions, judged, region, jury.settings.confident_margin
    )
