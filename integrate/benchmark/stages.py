"""The two passes of the integration over a shard: genotyping every candidate in every dataset, and arbitrating."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from callers.phase.blocks import Continuations, TileBlocks
from callers.window import HALO, TILE
from giab.columns.arrays import Ints
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.files.inputs import WatchedInputs
from giab.files.workspace import spill, unspill
from giab.genome.reference import Stretch
from giab.genome.regions import bed_lines
from giab.parallel.shards import Shard
from giab.vcf.header import info_safe
from giab.vcf.writer import spill_records
from integrate.benchmark.arbitration.arbiter import Arbiter
from integrate.benchmark.arbitration.bias_models import Examples
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.arbitration.locus_phase import phase_by_reads
from integrate.benchmark.arbitration.reliability import Ballots
from integrate.benchmark.arbitration.transmission import Turns, turns_at_ends
from integrate.benchmark.arbitration.verdicts import Verdicts
from integrate.benchmark.evidence.identity import no_pair_counts, pair_counts
from integrate.benchmark.evidence.tile_evidence import TileEvidence, genotype_tile
from integrate.benchmark.haploid_hets import haploid_hets
from integrate.benchmark.inputs.datasets import PARENTS
from integrate.benchmark.inputs.open_datasets import OpenDatasets
from integrate.benchmark.layout import ALL_SITES, BENCHMARK_VCF, CALLABLE, DATASETS_VCF, INDEXED_FILES
from integrate.benchmark.loci.locus_evidence import LocusEvidence, locus_evidence
from integrate.benchmark.output.folder import ShardOutput
from integrate.benchmark.output.records import SiteRecords
from integrate.benchmark.output.summary import Counts
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.reasons import Reason
from integrate.benchmark.regions.confident import Partition, confident_regions, doubted_regions, structural_variants
from integrate.benchmark.regions.structure import copy_number_evidence
from integrate.benchmark.tile_cache import TileCache
from integrate.evidence.copy_number import CopyNumberEvidence

LeftOut = Mapping[Reason, Intervals]
_COPY_NUMBER_REACH = HALO // 6  # past a tile; further out, the windows of depth are cut short


@dataclass(frozen=True, eq=False)
class _Gathered:
    """What the first pass keeps of a tile. Voting by record needs no loci."""

    evidence: TileEvidence
    loci: LocusEvidence | None = None
    phase: SitePhase | None = None
    beyond: Turns = field(default_factory=dict)  # as in `turns_beyond`

    def verdicts(self, arbiter: Arbiter) -> Verdicts:
        if self.loci is None or self.phase is None:
            return arbiter.by_site(self.evidence)
        return arbiter.by_locus(self.evidence, self.loci, self.phase, self.beyond)


@dataclass(frozen=True, eq=False)
class ShardEvidence:
    """Lists are by arbiter; the first is that of all the datasets."""

    tiles: Path  # each with what was `_Gathered`, or with None if no dataset covers it
    examples: list[list[list[Examples]]]  # then by tile, then by source
    copy_number: list[list[CopyNumberEvidence]]  # then by tile
    haploid_hets: list[list[Intervals]]  # then by tile
    pairs: Ints  # as in `pair_counts`
    homozygotes: Ints  # as in `homozygote_counts`
    blocks: list[TileBlocks]  # by tile that has loci
    turns: list[Turns]  # likewise, as in `turns_at_ends`
    reaches: list[tuple[int, int]]  # from the end of a tile to that of its last locus, where that is further


def genotype_shard(
    arbiters: Sequence[Arbiter], cache: Path, inputs: WatchedInputs, scratch: Path, task: tuple[Shard, OpenDatasets]
) -> ShardEvidence:
    shard, opened = task
    settings = arbiters[0].settings
    tiles: list[tuple[Shard, _Gathered | None]] = []
    blocks = []
    turns = []
    reaches = []
    examples: list[list[list[Examples]]] = [[] for _ in arbiters]
    copy_number: list[list[CopyNumberEvidence]] = [[] for _ in arbiters]
    hets: list[list[Intervals]] = [[] for _ in arbiters]
    pairs, homozygotes = no_pair_counts(opened.design), np.zeros((len(PARENTS), 2), np.int64)
    for tile in shard.split(TILE):
        if not opened.may_cover(tile.contig, tile.start, tile.end):
            tiles.append((tile, None))
            continue
        stored = TileCache.of_tile(cache, tile)
        evidence, readers = genotype_tile(opened, tile, stored, settings)
        gathered = _Gathered(evidence)
        if settings.by_locus:
            loci, observed = locus_evidence(opened, tile, evidence, readers, stored, settings)
            hearing = arbiters[0].hearing(evidence, loci)
            phase, own_blocks = phase_by_reads(tile, loci, observed, likely := hearing.verdicts())
            if loci.inheritance:
                is_sure = (likely.reason == Reason.PASS) | hearing.is_doubted_by_parents
                homozygotes += loci.inheritance.homozygote_counts(likely.pair, is_sure & loci.loci.is_lone_snp)
            gathered = _Gathered(replace(evidence, observed=observed[:0]), loci, phase)
            blocks.append(own_blocks)
            turns.append(turns_at_ends(phase, loci, likely))
            reaches.append((tile.end, int(loci.loci.end.max(initial=tile.end))))
        tiles.append((tile, gathered))
        del readers
        inputs.check()  # or another file's evidence would be kept under this one's key
        stored.save(scratch)
        for number, arbiter in enumerate(arbiters):
            genotypes = arbiter.genotypes(evidence)
            consensus = ConsensusGenotypes.of(genotypes, genotypes.present, settings)
            ordinary = tile.targets
            if settings.find_structural_variants:
                unusual = copy_number_evidence(evidence, arbiter.datasets(evidence), consensus, settings)
                unusual = unusual.clipped(tile.start - _COPY_NUMBER_REACH, tile.end + _COPY_NUMBER_REACH)
                copy_number[number].append(unusual)
                # A duplication's false heterozygotes are concordant, and would teach the models that they are ordinary.
                ordinary = tile.targets - (unusual.deep | unusual.shallow)
            examples[number].append(arbiter.examples(evidence, consensus, genotypes, ordinary))
            hets[number].append(haploid_hets(evidence, arbiter.design, arbiter.without))
            if arbiter.without is None:
                in_tile = tile.targets.contains(evidence.sites.variants.position)
                # Made to choose one allele of a heterozygote, datasets of one individual would differ by chance.
                is_forced = hets[number][-1].contains(evidence.sites.focus)
                pairs += pair_counts(genotypes, evidence.sites.is_snp & in_tile & ~is_forced, arbiter.design)
    return ShardEvidence(spill(tiles, scratch), examples, copy_number, hets, pairs, homozygotes, blocks, turns, reaches)


@dataclass(frozen=True, eq=False)
class ArbitrationTask:
    tiles: Path  # as in `ShardEvidence`
    scope: Intervals  # in and around the shard
    left_out: list[LeftOut]  # by arbiter
    named: list[Intervals]  # as in `Exclusions`
    continuations: list[tuple[Continuations, Turns]]  # by tile that has loci
    overhangs: Intervals  # the parts of loci that lie past the end of their tile

    def owned_by(self, tile: Shard, loci: LocusEvidence | None) -> Intervals:
        """A locus belongs wholly to the tile in which it begins."""
        is_earlier = self.overhangs.starts <= tile.start
        overhang = Intervals.span(tile.end, tile.end if loci is None else int(loci.loci.end.max(initial=tile.end)))
        return (tile.targets | (overhang & self.scope)) - self.overhangs[is_earlier]


def sample_ballots(arbiters: Sequence[Arbiter], task: ArbitrationTask) -> list[list[Ballots]]:
    """By arbiter and tile: what reliability is learnt from. An extra copy would teach it that all agree when wrong."""
    found: list[list[Ballots]] = [[] for _ in arbiters]
    for _, gathered in unspill(task.tiles):
        if gathered and gathered.loci:
            for own, arbiter, left_out in zip(found, arbiters, task.left_out, strict=True):
                loci = gathered.loci.loci
                is_left_out = Intervals.union(list(left_out.values())).overlaps(loci.start, loci.end)
                own.append(arbiter.hearing(gathered.evidence, gathered.loci).ballots[~is_left_out])
    return found


@dataclass(frozen=True, eq=False)
class _ArbitratedTile:
    arbiter: Arbiter
    owned: Intervals
    evidence: TileEvidence
    stretch: Stretch
    verdicts: Verdicts  # with each site's final reason
    parts: dict[Reason, Intervals]  # of what it owns

    @classmethod
    def of(
        cls, arbiter: Arbiter, gathered: _Gathered, owned: Intervals, scope: Intervals, left_out: LeftOut
    ) -> _ArbitratedTile:
        evidence, loci, verdicts = gathered.evidence, gathered.loci, gathered.verdicts(arbiter)
        settings = arbiter.settings
        in_view = Intervals.span(evidence.stretch.start, owned.ends.max(initial=evidence.stretch.end))
        doubts = [doubted_regions(evidence, loci, arbiter.datasets(evidence), verdicts, left_out, in_view, settings)]
        # The edge of a target is an edge like any other, which may not cut a variant.
        doubts.append({Reason.Excluded: in_view - scope})
        if loci:
            # Two tiles may draw a locus's bounds differently. What only one of them takes for its own is in doubt.
            doubts.append({Reason.NearUncertain: (loci.others & owned) | ((loci.loci.spans - owned) & scope)})
        parts, reasons = confident_regions(in_view, verdicts, doubts, settings.uncertain_margin if loci else 0)
        verdicts = replace(verdicts, arbitration=replace(verdicts.arbitration, reason=reasons))
        stretch = (loci or evidence).stretch
        return cls(
            arbiter, owned, evidence, stretch, verdicts, {reason: part & owned for reason, part in parts.items()}
        )

    def records(self) -> SiteRecords:
        """Of the tile's own sites, without those of its halo."""
        verdicts = self.verdicts
        own = self.owned.contains(verdicts.sites.variants.position)
        sites = verdicts.sites[own]
        haploid = self.evidence.haploid.contains(sites.focus)
        is_callable = np.column_stack([one.callable.contains(sites.focus) for one in self.evidence.datasets])
        genotypes, arbitration = verdicts.genotypes[own], verdicts.arbitration[own]
        return SiteRecords(self.arbiter, self.stretch, sites, genotypes, arbitration, haploid, is_callable)

    def score_absent_dataset(self, of_all: Verdicts, counts: Counts) -> None:
        """Only where it is callable: an exome has not missed what lies off its targets."""
        absent, settings = self.arbiter.without, self.arbiter.settings
        assert absent is not None
        sites, arbitration = self.verdicts.sites, self.verdicts.arbitration
        region = self.parts[Reason.PASS] & self.evidence.datasets[absent].callable
        scored = (arbitration.reason == Reason.PASS) & region.contains(sites.variants.position)
        genotypes = (self.verdicts if settings.by_locus else of_all).genotypes
        counts.add_left_out(absent, genotypes, sites.is_snp, arbitration, scored, region, settings.confident_margin)


def _callable_lines(tile: Shard, evidence: TileEvidence, names: Sequence[str]) -> bytes:
    regions = {number: one.callable & tile.targets for number, one in enumerate(evidence.datasets)}
    rows = Partition.of(regions)  # with a dataset's number in place of a reason
    return bed_lines(tile.contig, rows.start, rows.end, Strings.of(map(info_safe, names))[rows.reason])


def arbitrate_shard(arbiters: Sequence[Arbiter], scratch: Path, task: ArbitrationTask) -> ShardOutput:
    names = arbiters[0].design.names
    counts = Counts.zero(len(names), len(task.named))
    texts: dict[str, list[bytes]] = {name: [] for name in INDEXED_FILES}
    partitions = []
    structural = [Intervals.merged()]
    continuations = iter(task.continuations)
    for tile, gathered in unspill(task.tiles):
        owned = task.owned_by(tile, gathered and gathered.loci)
        if gathered is None:
            partitions.append(Partition.without_data(owned, [task.left_out[0][Reason.Excluded]]))
            continue
        if gathered.phase is not None:  # a tile with no locus has its turn too
            joins, beyond = next(continuations)
            gathered = replace(gathered, phase=gathered.phase.joined(joins), beyond=beyond)
        arbitrated = _ArbitratedTile.of(arbiters[0], gathered, owned, task.scope, task.left_out[0])
        partitions.append(Partition.of(arbitrated.parts))

        structural.append(structural_variants(arbitrated.verdicts))
        records = arbitrated.records()
        net, by_dataset = records.lines()
        texts[BENCHMARK_VCF].append(net[records.arbitration.accepted].tobytes())
        texts[ALL_SITES].append(net.tobytes())
        texts[DATASETS_VCF].append(by_dataset.tobytes())
        texts[CALLABLE].append(_callable_lines(tile, gathered.evidence, names))

        risks = arbitrated.verdicts.risks
        counts.add_sites(records, task.named)
        counts.add_loci(risks.risk[arbitrated.parts[Reason.PASS].contains(risks.start)])
        counts.add_coverage(gathered.evidence.datasets, tile.targets)
        for arbiter, left_out in zip(arbiters[1:], task.left_out[1:], strict=True):
            without_one = _ArbitratedTile.of(arbiter, gathered, owned, task.scope, left_out)
            without_one.score_absent_dataset(arbitrated.verdicts, counts)
    pieces = {name: spill_records(b"".join(parts), scratch) for name, parts in texts.items()}
    return ShardOutput(pieces, Partition.concat(partitions), Intervals.union(structural), counts)
