"""The phase of the loci."""

from __future__ import annotations

import numpy as np

from callers.calls import NO_PHASE
from callers.phase.blocks import TileBlocks
from giab.columns.arrays import Bools
from giab.parallel.shards import Shard
from integrate.benchmark.arbitration.by_locus import LocusVerdicts
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.loci.locus_evidence import LocusEvidence
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.phase.links import on_two_alleles


def phase_by_reads(
    tile: Shard, evidence: LocusEvidence, observed: ReadAlleles, likely: LocusVerdicts
) -> tuple[SitePhase, TileBlocks]:
    """It comes before anything is learnt, so that tiles can be joined in time."""
    loci, spelling, pair = evidence.loci, evidence.spelling, likely.pair
    called = spelling[(spelling.number[:, None] == pair[spelling.locus]).any(axis=1)]
    position = loci.end.copy()
    np.minimum.at(position, called.locus, called.edits.start - called.edits.is_gap)
    observed = on_two_alleles(observed, pair, (pair[:, 0] != pair[:, 1]) & (2 * likely.risk < 1))
    phase = SitePhase.of(observed, pair, position, loci.repeated == 0)
    return phase, phase.blocks(observed, pair, tile)


def with_stated(by_reads: SitePhase, evidence: LocusEvidence, verdicts: LocusVerdicts, is_assembly: Bools) -> SitePhase:
    """An assembly's phase comes first, then the reads', and then any other call set's. `is_assembly` is by source."""
    sources = evidence.sources
    stated = [
        SitePhase(sources.stated_pair[:, one], sources.stated_phase_set[:, one]) for one in range(len(is_assembly))
    ]
    found = SitePhase.none(len(verdicts))
    for phase in reversed([*(stated[one] for one in np.flatnonzero(is_assembly)), by_reads, *stated]):
        applies = (phase.phase_set != NO_PHASE) & (np.sort(phase.alleles, axis=1) == verdicts.pair).all(axis=1)
        found.put(applies, phase[applies])
    return found
