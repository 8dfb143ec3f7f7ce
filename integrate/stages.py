"""The two passes of the integration over a shard: gathering the evidence, and deciding on it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from callers.protocol import Caller
from callers.window import TILE, ReadSet
from giab.intervals import Intervals
from giab.shards import Shard
from giab.vcf.writer import spill_records
from giab.workspace import spill, unspill
from integrate.arbitration import arbitrate
from integrate.confident import Partition, confident_regions
from integrate.datasets import Dataset
from integrate.evidence import Evidence, gather
from integrate.reasons import Reason
from integrate.report import Counts
from integrate.settings import Settings
from integrate.site_records import site_records
from integrate.tranches import TrainingSites, TrancheModels


@dataclass(frozen=True, eq=False)
class Job:
    datasets: list[Dataset]
    settings: Settings
    scratch: Path


@dataclass(frozen=True, eq=False)
class DecidedShard:
    benchmark: Path
    all_sites: Path
    partition: Partition
    counts: Counts


def gather_shard(
    job: Job, inputs: list[tuple[ReadSet, Caller]], task: tuple[Shard, Intervals]
) -> tuple[Path, list[TrainingSites]]:
    """The task is a shard, and the targets in and around it."""
    shard, targets = task
    gathered = [(tile, gather(inputs, tile, targets, job.settings)) for tile in shard.split(TILE)]
    training = [
        TrainingSites.of(evidence, tile.targets.contains(evidence.sites.variants.position), job.settings)
        for tile, evidence in gathered
        if evidence
    ]
    return spill(gathered, job.scratch), training


def decide_shard(job: Job, models: TrancheModels, gathered: Path) -> DecidedShard:
    decided = (_decide_tile(job, models, tile, evidence) for tile, evidence in unspill(gathered))
    benchmark, all_sites, partitions, counts = zip(*decided, strict=True)
    gathered.unlink()
    partition, total = Partition.concat(partitions), sum(counts, Counts.zero(len(job.datasets)))
    np.add.at(total.bases, partition.reason, partition.end - partition.start)
    pieces = (spill_records(b"".join(texts), job.scratch) for texts in (benchmark, all_sites))
    return DecidedShard(next(pieces), next(pieces), partition, total)


def _decide_tile(
    job: Job, models: TrancheModels, tile: Shard, evidence: Evidence | None
) -> tuple[bytes, bytes, Partition, Counts]:
    if evidence is None:
        return b"", b"", Partition.of({Reason.NotCallable: tile.targets}), Counts.zero(len(job.datasets))
    decisions = arbitrate(evidence.votes, models.tranches(evidence.votes), job.settings)
    partition, reason = confident_regions(evidence, decisions, tile.targets, job.settings)
    sites = evidence.sites
    own = tile.targets.contains(sites.variants.position)
    votes, decisions, reason = evidence.votes[own], decisions[own], reason[own]
    lines = site_records(sites[own], votes, decisions, reason, job.datasets, evidence.stretch)
    tally = decisions.tally
    accepted = tally.is_variant & (reason == Reason.PASS)
    counts = Counts(
        np.zeros(len(Reason), np.int64),
        np.bincount(reason[tally.is_variant], minlength=len(Reason)),
        np.array([(intervals & tile.targets).size for intervals in evidence.callable]),
        tally.yes[accepted].sum(axis=0),
        ((votes.depth > 0) & ~tally.retained).sum(axis=0),
    )
    return lines[accepted].tobytes(), lines.tobytes(), partition, counts
