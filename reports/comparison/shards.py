"""Comparing one shard, for its counts, ROC moves and piece of each file; and merging the shards' results."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Ints, marked
from giab.columns.intervals import Intervals
from giab.files.workspace import spill_bytes
from giab.genome.regions import bed_lines
from giab.parallel.shards import Shard
from giab.vcf.spool import ContigSpool
from giab.vcf.writer import spill_records
from integrate.matching.haplotypes import Status
from reports.matching.outcomes import Inputs, Judged, Outcome, judge_records
from reports.matching.records import Records, load_islands
from reports.results.annotated_vcf import annotated_text, pair_records
from reports.results.error_list import error_lines
from reports.results.fingerprint import truth_hash
from reports.scoring import roc
from reports.scoring.counts import Totals, count
from reports.scoring.metrics import FILTERS
from reports.scoring.strata import ContigStratum

_MOST_PLACES = 20
_PARTS_BEFORE_SUMMING = 16


@dataclass(frozen=True, eq=False)
class Job:
    inputs: Inputs
    subsets: list[str]  # the whole; with confident regions, their boundary and their inside; then the strata
    roc_subsets: list[int]
    scratch: Path


@dataclass(frozen=True, eq=False)
class Task:
    """A shard, with the records and regions of its contig."""

    shard: Shard
    truth: ContigSpool[Records]
    query: ContigSpool[Records]
    scope: Intervals
    confident: Intervals | None
    strata: list[ContigStratum]


@dataclass(frozen=True, eq=False)
class ShardResult:
    contig: str
    totals: Totals
    moves: roc.Moves
    annotated: Path
    errors: Path
    truth_hash: int
    too_complex: Intervals
    self_conflicting: Ints  # positions


def _members(judged: Judged, task: Task) -> Bools:
    """By subset and record."""
    judge, assessed = judged.judge, judged.status == Status.ASSESSED
    rows = [np.ones(len(assessed), bool)]
    if task.confident is not None:
        locus = judged.verdicts[0].locus
        inside, outside = (
            marked(locus[assessed & side], len(locus))[locus] for side in (judge.confident, ~judge.confident)
        )
        rows += [assessed & inside & outside, assessed & inside & ~outside]
    rows += [judge.extents.within(stratum.load(judge.stretch.start, judge.stretch.end)) for stratum in task.strata]
    return np.stack(rows)


def _moves(judged: Judged, members: Bools) -> roc.Moves:
    """A curve is numbered by its subset among `members`, then by its filter."""
    judge, level = judged.judge, roc.score_levels(judged.loaded.records.score)
    group = roc.independent_groups(judge, judged.status == Status.ASSESSED, judged.verdicts[0])
    parts = []
    for number, (verdicts, near) in enumerate(zip(judged.verdicts, judged.near, strict=True)):
        if number == 0 or verdicts is not judged.verdicts[0]:
            changes = roc.Change.concat(list(roc.changes(judge, judged.kinds, level, group, verdicts, near)))
            subset, row = np.nonzero(members[:, changes.follows])
            changes = changes[row]
        parts.append(roc.Moves.of(subset * len(FILTERS) + number, changes))
    return roc.Moves.concat(parts)


def _self_conflicting(judged: Judged, pairs: tuple[Ints, Ints]) -> Ints:
    """Where a record fails against its very copy: no two haplotypes can hold it and its neighbours."""
    truth, query = (side[(pairs[0] >= 0) & (pairs[1] >= 0)] for side in pairs)
    kinship, alleles = judged.verdicts[0].kinship, judged.loaded.records.genotypes.alleles
    failed = (kinship != Outcome.MATCH) & (kinship != Outcome.ABSENT)
    truth, query = truth[failed[truth] & failed[query]], query[failed[truth] & failed[query]]
    same_genotype = np.flatnonzero((np.sort(alleles[truth]) == np.sort(alleles[query])).all(axis=1))
    positions: Ints = judged.loaded.records.position[truth[same_genotype]]
    return positions


def compare_shard(job: Job, task: Task) -> ShardResult | None:
    loaded = load_islands(task.truth, task.query, task.shard)
    if not len(loaded):
        return None
    judged = judge_records(job.inputs, task.shard.contig, loaded, task.scope, task.confident)
    members, pairs = _members(judged, task), pair_records(judged)
    tags = members.copy()
    tags[0] = judged.judge.confident & (task.confident is not None)
    hard = judged.loaded.records.variants[judged.verdicts[0].too_complex | judged.verdicts[1].too_complex]
    return ShardResult(
        task.shard.contig,
        count(judged, members, task.scope if task.confident is None else task.confident & task.scope),
        _moves(judged, members[job.roc_subsets]) if job.roc_subsets else roc.Moves.summed([]),
        spill_records(annotated_text(judged, pairs, ["CONF", *job.subsets[1:]], tags), job.scratch),
        spill_bytes(error_lines(judged, members), job.scratch),
        truth_hash(judged),
        Intervals.merged(hard.position, hard.end)
        .padded(job.inputs.settings.near_distance)
        .clipped(0, judged.judge.stretch.end),
        _self_conflicting(judged, pairs),
    )


@dataclass(eq=False)
class Gathered:
    totals: Totals
    annotated: list[Path] = field(default_factory=list)
    errors: list[Path] = field(default_factory=list)
    truth_hash: int = 0
    too_complex_bed: bytes = b""
    self_conflicting: int = 0
    self_conflicting_places: list[str] = field(default_factory=list)  # the first few
    _moves: list[roc.Moves] = field(default_factory=list)

    def add(self, shard: ShardResult) -> None:
        self.totals.add(shard.totals)
        self.annotated.append(shard.annotated)
        self.errors.append(shard.errors)
        self.truth_hash = (self.truth_hash + shard.truth_hash) % 2**64
        if len(shard.too_complex):
            self.too_complex_bed += bed_lines(shard.contig, shard.too_complex.starts, shard.too_complex.ends)
        self.self_conflicting += len(shard.self_conflicting)
        room = _MOST_PLACES - len(self.self_conflicting_places)
        self.self_conflicting_places += [f"{shard.contig}:{position + 1}" for position in shard.self_conflicting[:room]]
        self._moves.append(shard.moves)
        if len(self._moves) > _PARTS_BEFORE_SUMMING:
            self._moves = [self.moves()]

    def moves(self) -> roc.Moves:
        return roc.Moves.summed(self._moves)
