"""Comparing one shard, for its counts, ROC moves and piece of each file; and merging the shards' results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from giab.columns.arrays import Array, Bools, Floats, Ints, marked
from giab.columns.intervals import Intervals
from giab.files.workspace import spill_bytes, unspill
from giab.genome.regions import bed_lines
from giab.genome.scaffolds import Scaffolds, place_name
from giab.parallel.shards import Shard
from giab.vcf.spool import ContigSpool
from giab.vcf.tabix import IndexedPiece
from integrate.matching.closest import MEASURES
from integrate.matching.haplotypes import Status
from reports.base_pairs.distances import edit_distances
from reports.comparison.reads import GivenReads
from reports.diagnosis.call_sample import Candidates, Sampler
from reports.diagnosis.file_causes import FileEvidence
from reports.matching.half_calls import HaploidRegions
from reports.matching.islands import load_islands
from reports.matching.outcomes import ALL, Outcome
from reports.matching.records import Records
from reports.matching.shard import ComparisonInputs, MatchedShard, match_shard
from reports.matching.values import Bins
from reports.phasing.heterozygotes import ShardPhase, shard_phase
from reports.phasing.switches import PhaseCounts
from reports.results.annotated_vcf import annotated_piece, pair_records
from reports.results.error_list import ErrorRecords, error_lines
from reports.results.fingerprint import truth_hashes
from reports.results.structural_notes import StructuralNotes
from reports.results.truth_layout import LayoutBuilder, ShardLayout
from reports.scoring import roc_points
from reports.scoring.counts import ComparisonCounts, count_outcomes
from reports.scoring.metrics import CURVE_FILTERS, FILTERS
from reports.scoring.strata import BOUNDARY, CONTAINED, ContigStratum, members_of
from reports.structural.contigs import ContigEvents, ShardDecisions
from reports.tumour.alleles import TumourAlleles

_MOST_PLACES = 20
_PARTS_BEFORE_SUMMING = 16


@dataclass(frozen=True, eq=False)
class ComparisonJob:
    inputs: ComparisonInputs
    subsets: list[str]  # the whole; with confident regions, their boundary and their inside; then the strata; then bins
    roc_subsets: list[int]
    haploid_regions: HaploidRegions
    block_bases: int  # of the parts of the genome that choose a filter, or test it
    scratch: Path
    reads: GivenReads  # if they are to give the truth its fractions and depths

    @property
    def first_bin(self) -> int:
        """Among the subsets."""
        return len(self.subsets) - sum(len(bins.names) for bins in self.inputs.settings.bins)

    @property
    def haplotype_subsets(self) -> Ints:
        """Those that get base-pair and phasing scores. That needs genotypes and a reference."""
        settings = self.inputs.settings
        has_haplotypes = not (settings.squash_ploidy or settings.somatic or self.inputs.reference.is_blank)
        wanted = [name not in (BOUNDARY, CONTAINED) and has_haplotypes for name in self.subsets[: self.first_bin]]
        return np.flatnonzero(wanted)


@dataclass(frozen=True, eq=False)
class ShardTask:
    """A shard, with the records and regions of its contig."""

    shard: Shard
    truth: ContigSpool[Records]
    query: ContigSpool[Records]
    scope: Intervals
    confident: Intervals | None
    strata: list[ContigStratum]
    events: Path  # in scratch

    def contig_events(self) -> ContigEvents:
        events: ContigEvents = unspill(self.events)
        return events


@dataclass(frozen=True, eq=False)
class ShardResult:
    contig: str
    subsets: Ints  # those with a record here: of a panel's genes, few
    counts: ComparisonCounts
    strata: Ints  # those of `subsets` that get base-pair and phasing scores: the whole, and the strata
    distances: Ints  # by those, filter and measure
    phase: ShardPhase
    moves: roc_points.Moves
    annotated: IndexedPiece
    errors: Path
    evidence: FileEvidence | None  # with no errors
    candidates: Candidates
    truth_hashes: Array
    layout: ShardLayout
    too_complex: Intervals
    self_conflicting: Ints  # positions
    structural: ShardDecisions
    alleles: TumourAlleles | None


def _members(matched: MatchedShard, task: ShardTask, bins: Sequence[Bins], values: Floats) -> Bools:
    """By subset and record."""
    matcher = matched.matcher
    assessed = matched.status == Status.ASSESSED
    rows = [np.ones(len(assessed), bool)]
    if task.confident is not None:
        locus = matched.matches[ALL].locus
        inside = marked(locus[assessed & matched.confident], len(locus))[locus]
        outside = marked(locus[assessed & ~matched.confident], len(locus))[locus]
        rows += [assessed & inside & outside, assessed & inside & ~outside]
    rows += members_of(task.strata, matcher.stretch, matcher.extents, matched.status != Status.OUTSIDE_REGIONS)
    for own, column in zip(bins, values.T, strict=True):
        rows += own.members(column)
    return np.stack(rows)


def _moves(matched: MatchedShard, members: Bools) -> roc_points.Moves:
    """A curve is numbered by its subset among `members`, then by its filter."""
    matcher = matched.matcher
    level = roc_points.score_levels(matched.loaded.records.score)
    group = roc_points.independent_groups(matcher, matched.status == Status.ASSESSED, matched.matches[ALL])
    parts = []
    comparisons = [*zip(matched.matches, matched.near, strict=True), *filter(None, [matched.selected])]
    for number, (matches, near) in enumerate(comparisons):
        if number == ALL or matches is not comparisons[number - 1][0]:
            record_moves = roc_points.RecordMoves.concat(
                list(roc_points.record_moves(matcher, matched.kinds, level, group, matches, near))
            )
            subset, row = np.nonzero(members.take(record_moves.follows, axis=1))
            record_moves = record_moves[row]
        parts.append(roc_points.Moves.of(subset * len(CURVE_FILTERS) + number, record_moves))
    return roc_points.Moves.concat(parts)


def _self_conflicting(matched: MatchedShard, pairs: tuple[Ints, Ints]) -> Ints:
    """Where a record fails against its very copy: no two haplotypes can hold it and its neighbours."""
    truth, query = pairs
    in_both = (truth >= 0) & (query >= 0)
    match_kind = matched.matches[ALL].match_kind
    alleles = matched.loaded.records.genotypes.alleles
    failed = (match_kind != Outcome.MATCH) & (match_kind != Outcome.ABSENT)
    both_fail = in_both & failed[truth] & failed[query]
    truth = truth[both_fail]
    query = query[both_fail]
    same_genotype = np.flatnonzero((np.sort(alleles[truth]) == np.sort(alleles[query])).all(axis=1))
    positions: Ints = matched.loaded.records.position[truth[same_genotype]]
    return positions


def _too_complex_regions(matched: MatchedShard) -> Intervals:
    variants = matched.loaded.records.variants[matched.too_complex]
    regions = Intervals.merged(variants.position, variants.end).padded(matched.matcher.near_distance)
    stretch = matched.matcher.stretch
    if isinstance(stretch.contig, Scaffolds):
        regions &= Intervals(stretch.contig.starts, stretch.contig.ends)
    return regions.clipped(0, stretch.end)


def compare_shard(job: ComparisonJob, task: ShardTask) -> ShardResult | None:
    loaded = load_islands(task.truth, task.query, task.shard)
    if not len(loaded):
        return None
    contig = task.contig_events()
    matched = match_shard(
        job.inputs, task.shard.contig, loaded, task.scope, task.confident, job.haploid_regions, contig.events
    )
    settings = job.inputs.settings
    values = job.reads.values_of(matched, settings.bins)
    members = _members(matched, task, settings.bins, values)
    is_stratum = np.arange(len(members)) >= job.first_bin - len(task.strata)
    structural, record = contig.refined_in(matched, members & is_stratum[:, None], job.inputs)
    notes = StructuralNotes.of(contig, structural.rows, record, len(matched.loaded))
    pairs = pair_records(matched, notes)
    tags = members.copy()
    tags[0] = matched.confident & (task.confident is not None)
    stretch = matched.matcher.stretch
    confident = (
        task.scope if task.confident is None else task.confident.clipped(stretch.start, stretch.end) & task.scope
    )
    subsets = np.flatnonzero(members.any(axis=1))
    strata = subsets[marked(job.haplotype_subsets, len(members))[subsets]]
    errors = ErrorRecords.of(matched)
    return ShardResult(
        task.shard.contig,
        subsets,
        count_outcomes(matched, members[subsets], subsets >= job.first_bin, members[job.roc_subsets], confident),
        strata,
        edit_distances(matched, members[strata]),
        shard_phase(matched, members[strata]),
        _moves(matched, members[job.roc_subsets]) if job.roc_subsets else roc_points.Moves.summed([]),
        annotated_piece(matched, pairs, ["CONF", *job.subsets[1:]], tags, notes, job.scratch),
        spill_bytes(error_lines(matched, errors, members, job.first_bin), job.scratch),
        FileEvidence.of(matched, errors, task.query, task.shard, settings.pass_only, job.scratch)
        if len(errors)
        else None,
        Candidates.of(matched, job.block_bases),
        truth_hashes(matched, task.confident),
        ShardLayout.of(matched),
        _too_complex_regions(matched),
        _self_conflicting(matched, pairs),
        structural,
        TumourAlleles.of(matched, values, errors, task.confident) if settings.somatic else None,
    )


@dataclass(eq=False)
class MergedShards:
    counts: ComparisonCounts
    haplotype_subsets: Ints
    distances: Ints  # by subset, filter and measure
    phase: PhaseCounts
    annotated: list[IndexedPiece] = field(default_factory=list)
    errors: list[Path] = field(default_factory=list)
    evidence: list[FileEvidence] = field(default_factory=list)
    calls: Sampler = field(default_factory=Sampler)
    truth_hashes: Array = field(default_factory=lambda: np.zeros(2, np.uint64))
    layout: LayoutBuilder = field(default_factory=LayoutBuilder)
    too_complex_bed: bytes = b""
    self_conflicting: int = 0
    self_conflicting_places: list[str] = field(default_factory=list)  # the first few
    structural: dict[str, list[ShardDecisions]] = field(default_factory=dict)  # by contig
    alleles: list[TumourAlleles] = field(default_factory=list)
    _moves: list[roc_points.Moves] = field(default_factory=list)

    @classmethod
    def empty(cls, job: ComparisonJob) -> MergedShards:
        subsets = len(job.subsets)
        counts = ComparisonCounts.zero(subsets, len(job.roc_subsets) if job.inputs.settings.lifted_filters else 0)
        distances = np.zeros((subsets, len(FILTERS), len(MEASURES)), np.int64)
        return cls(counts, job.haplotype_subsets, distances, PhaseCounts(subsets))

    def add(self, shard: ShardResult) -> None:
        self.counts.add(shard.counts, shard.subsets)
        self.distances[shard.strata] += shard.distances
        self.phase.add(shard.contig, shard.strata, shard.phase)
        self.annotated.append(shard.annotated)
        self.errors.append(shard.errors)
        self.structural.setdefault(shard.contig, []).append(shard.structural)
        if shard.evidence is not None:
            self.evidence.append(shard.evidence)
        if shard.alleles is not None:
            self.alleles.append(shard.alleles)
        self.calls.add(shard.candidates)
        self.truth_hashes += shard.truth_hashes
        self.layout.add(shard.contig, shard.layout)
        if len(shard.too_complex):
            self.too_complex_bed += bed_lines(shard.contig, shard.too_complex.starts, shard.too_complex.ends)
        self.self_conflicting += len(shard.self_conflicting)
        room = _MOST_PLACES - len(self.self_conflicting_places)
        self.self_conflicting_places += [
            place_name(shard.contig, position) for position in shard.self_conflicting[:room]
        ]
        self._moves.append(shard.moves)
        if len(self._moves) > _PARTS_BEFORE_SUMMING:
            self._moves = [self.moves()]

    def moves(self) -> roc_points.Moves:
        return roc_points.Moves.summed(self._moves)
