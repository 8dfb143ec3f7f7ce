"""The two passes of the integration over a shard: genotyping every candidate in every dataset, and arbitrating."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from callers.phase.blocks import Continuations, TileBlocks
from callers.window import HALO, TILE
from giab.columns.arrays import Ints
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.files.inputs import WatchedInputs
from giab.files.workspace import spill, unspill
from giab.genome.regions import bed_lines
from giab.parallel.shards import Shard
from giab.vcf.header import info_safe
from giab.vcf.writer import spill_records
from integrate.benchmark.arbitration.arbiter import Arbiter
from integrate.benchmark.arbitration.bias_models import Examples
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.arbitration.deciding_limits import deciding_limits
from integrate.benchmark.arbitration.haplotype_rules import phase_of
from integrate.benchmark.arbitration.reliability import contexts_of, no_record
from integrate.benchmark.arbitration.site_rules import Arbitration
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.identity import no_pair_counts, pair_counts
from integrate.benchmark.evidence.tile_evidence import TileEvidence, genotype_tile
from integrate.benchmark.haploid_hets import haploid_hets
from integrate.benchmark.inputs.open_datasets import OpenDatasets
from integrate.benchmark.layout import ALL_SITES, BENCHMARK_VCF, CALLABLE, DATASETS_VCF, INDEXED_FILES
from integrate.benchmark.output.folder import ShardOutput
from integrate.benchmark.output.records import SiteRecords
from integrate.benchmark.output.summary import Counts
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.reasons import Reason
from integrate.benchmark.regions.confident import Partition, confident_regions
from integrate.benchmark.regions.copy_number import CopyNumberEvidence
from integrate.benchmark.tile_cache import TileCache

LeftOut = Mapping[Reason, Intervals]
_COPY_NUMBER_REACH = HALO // 6  # past a tile; further out, the windows of depth are cut short


@dataclass(frozen=True, eq=False)
class ShardEvidence:
    """Lists are by arbiter; the first is that of all the datasets."""

    tiles: Path  # each with its `TileEvidence` and `SitePhase`, or with None if no dataset covers it
    examples: list[list[list[Examples]]]  # then by tile, then by source
    copy_number: list[list[CopyNumberEvidence]]  # then by tile
    haploid_hets: list[list[Intervals]]  # then by tile
    records: list[Ints]  # as in `no_record`
    pairs: Ints  # as in `pair_counts`
    blocks: list[TileBlocks]  # by tile that has evidence


def genotype_shard(
    arbiters: Sequence[Arbiter], cache: Path, inputs: WatchedInputs, scratch: Path, task: tuple[Shard, OpenDatasets]
) -> ShardEvidence:
    shard, opened = task
    settings = arbiters[0].settings
    tiles: list[tuple[Shard, tuple[TileEvidence, SitePhase] | None]] = []
    blocks = []
    records = [no_record(len(opened.datasets)) for _ in arbiters]
    examples: list[list[list[Examples]]] = [[] for _ in arbiters]
    copy_number: list[list[CopyNumberEvidence]] = [[] for _ in arbiters]
    hets: list[list[Intervals]] = [[] for _ in arbiters]
    pairs = no_pair_counts(opened.design)
    for tile in shard.split(TILE):
        if not opened.may_cover(tile.contig, tile.start, tile.end):
            tiles.append((tile, None))
            continue
        stored = TileCache.of_tile(cache, tile)
        evidence = genotype_tile(opened, tile, stored, settings)
        inputs.check()  # or another file's evidence would be kept under this one's key
        stored.save(scratch)
        for number, arbiter in enumerate(arbiters):
            genotypes = arbiter.genotypes(evidence)
            consensus = ConsensusGenotypes.of(genotypes, genotypes.present, settings)
            ordinary = tile.targets
            if settings.find_structural_variants:
                unusual = CopyNumberEvidence.of(evidence, arbiter.datasets(evidence), consensus, settings)
                unusual = unusual.clipped(tile.start - _COPY_NUMBER_REACH, tile.end + _COPY_NUMBER_REACH)
                copy_number[number].append(unusual)
                # A duplication's false heterozygotes are concordant, and would teach the models that they are ordinary.
                ordinary = tile.targets - (unusual.deep | unusual.shallow)
            examples[number].append(arbiter.examples(evidence, consensus, genotypes, ordinary))
            records[number] += arbiter.record(evidence, genotypes, ordinary)
            hets[number].append(haploid_hets(evidence, arbiter.design, arbiter.without))
            if arbiter.without is None:
                in_tile = tile.targets.contains(evidence.sites.variants.position)
                # Made to choose one allele of a heterozygote, datasets of one individual would differ by chance.
                is_forced = hets[number][-1].contains(evidence.sites.focus)
                pairs += pair_counts(genotypes, evidence.sites.is_snp & in_tile & ~is_forced, arbiter.design)
                phase, own_blocks = phase_of(tile, evidence, consensus, settings)
                tiles.append((tile, (evidence, phase)))
                blocks.append(own_blocks)
    return ShardEvidence(spill(tiles, scratch), examples, copy_number, hets, records, pairs, blocks)


@dataclass(frozen=True, eq=False)
class ArbitrationTask:
    tiles: Path  # as in `ShardEvidence`
    scope: Intervals  # in and around the shard
    left_out: list[LeftOut]  # by arbiter
    continuations: list[Continuations]  # by tile that has evidence


@dataclass(frozen=True, eq=False)
class _ArbitratedTile:
    arbiter: Arbiter
    tile: Shard
    evidence: TileEvidence
    every_genotype: DatasetGenotypes
    genotypes: DatasetGenotypes  # without those that abstain
    arbitration: Arbitration  # with each site's final reason
    parts: dict[Reason, Intervals]  # of the tile's targets

    @classmethod
    def of(
        cls, arbiter: Arbiter, tile: Shard, evidence: TileEvidence, scope: Intervals, left_out: LeftOut
    ) -> _ArbitratedTile:
        every_genotype = arbiter.genotypes(evidence)
        genotypes = arbiter.reliable(evidence, every_genotype)
        arbitration = arbiter.arbitrate(evidence, genotypes)
        # The edge of a target is an edge like any other, which may not cut a variant.
        outside = Intervals.span(evidence.stretch.start, evidence.stretch.end) - scope
        left_out = {**left_out, Reason.Excluded: left_out[Reason.Excluded] | outside}
        parts, reasons = confident_regions(evidence, arbiter, arbitration, left_out)
        parts = {reason: part & tile.targets for reason, part in parts.items()}
        return cls(arbiter, tile, evidence, every_genotype, genotypes, replace(arbitration, reason=reasons), parts)

    def records(self, phase: SitePhase) -> SiteRecords:
        """Of the tile's own sites, without those of its halo."""
        evidence = self.evidence
        own = self.tile.targets.contains(evidence.sites.variants.position)
        sites = evidence.sites[own]
        haploid = evidence.haploid.contains(sites.focus)
        is_callable = np.column_stack([one.callable.contains(sites.focus) for one in evidence.datasets])
        return SiteRecords(
            self.arbiter,
            evidence.stretch,
            sites,
            self.genotypes[own],
            self.arbitration[own],
            haploid,
            is_callable,
            self.every_genotype[own],
            contexts_of(evidence, self.every_genotype)[own],
            phase[own],
            deciding_limits(self.arbiter, evidence, self.every_genotype, self.genotypes, self.arbitration)[own],
        )

    def callable_lines(self) -> bytes:
        regions = {number: one.callable & self.tile.targets for number, one in enumerate(self.evidence.datasets)}
        rows = Partition.of(regions)  # with a dataset's number in place of a reason
        names = Strings.of(map(info_safe, self.arbiter.design.names))
        return bed_lines(self.tile.contig, rows.start, rows.end, names[rows.reason])

    def score_absent_dataset(self, of_all: DatasetGenotypes, counts: Counts) -> None:
        """Only where it is callable: an exome has not missed what lies off its targets."""
        assert self.arbiter.without is not None
        sites = self.evidence.sites
        region = self.parts[Reason.PASS] & self.evidence.datasets[self.arbiter.without].callable
        scored = (self.arbitration.reason == Reason.PASS) & region.contains(sites.variants.position)
        margin = self.arbiter.settings.confident_margin
        counts.add_left_out(self.arbiter.without, of_all, sites.is_snp, self.arbitration, scored, region, margin)


def arbitrate_shard(arbiters: Sequence[Arbiter], scratch: Path, task: ArbitrationTask) -> ShardOutput:
    counts = Counts.zero(len(arbiters[0].design.names))
    texts: dict[str, list[bytes]] = {name: [] for name in INDEXED_FILES}
    partitions = []
    continuations = iter(task.continuations)
    for tile, found in unspill(task.tiles):
        if found is None:
            partitions.append(Partition.without_data(tile.targets, [task.left_out[0][Reason.Excluded]]))
            continue
        evidence, phase = found
        arbitrated = _ArbitratedTile.of(arbiters[0], tile, evidence, task.scope, task.left_out[0])
        partitions.append(Partition.of(arbitrated.parts))

        records = arbitrated.records(phase.joined(next(continuations)))
        net, by_dataset = records.lines()
        texts[BENCHMARK_VCF].append(net[records.arbitration.accepted].tobytes())
        texts[ALL_SITES].append(net.tobytes())
        texts[DATASETS_VCF].append(by_dataset.tobytes())
        texts[CALLABLE].append(arbitrated.callable_lines())

        counts.add_sites(records)
        counts.add_coverage(evidence.datasets, tile.targets)
        for arbiter, left_out in zip(arbiters[1:], task.left_out[1:], strict=True):
            without_one = _ArbitratedTile.of(arbiter, tile, evidence, task.scope, left_out)
            without_one.score_absent_dataset(arbitrated.every_genotype, counts)
    pieces = {name: spill_records(b"".join(parts), scratch) for name, parts in texts.items()}
    return ShardOutput(pieces, Partition.concat(partitions), counts)
