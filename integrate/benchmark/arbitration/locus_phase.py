"""The phase of the loci."""

from __future__ import annotations

import numpy as np

from callers.calls import NO_PHASE
from callers.phase.blocks import TileBlocks
from giab.columns.arrays import Bools, Ints
from giab.genome.scaffolds import origins_at
from giab.parallel.shards import Shard
from integrate.benchmark.arbitration.by_locus import LocusVerdicts
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.loci.locus_evidence import LocusEvidence
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.phase.links import on_two_alleles
from integrate.benchmark.reasons import Reason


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


def _nearest_turns(turn: Ints, phase_set: Ints) -> tuple[Ints, Ints]:
    """By locus: the `turn` of the nearest other locus of its phase set that has one, before it and after it; or 0."""
    names = np.unique(phase_set, return_inverse=True)[1]
    keys = names * len(turn) + np.arange(len(turn))
    anchors = np.flatnonzero((turn != 0) & (phase_set != NO_PHASE))
    anchors = anchors[np.argsort(keys[anchors])]
    turns, sets = np.append(turn[anchors], 0), np.append(names[anchors], -1)
    before, after = np.searchsorted(keys[anchors], keys) - 1, np.searchsorted(keys[anchors], keys, "right")
    return turns[before] * (sets[before] == names), turns[after] * (sets[after] == names)


def by_transmission(linked: SitePhase, evidence: LocusEvidence, verdicts: LocusVerdicts) -> SitePhase:
    """One phase set for the whole contig, with the paternal haplotype first.

    Where the parents could have given either sequence, a locus follows its neighbours in the phase set that it had.
    """
    if evidence.inheritance is None:
        return linked
    is_linked = linked.phase_set != NO_PHASE
    pair = np.where(is_linked[:, None], linked.alleles, verdicts.pair)
    as_it_is, turned = evidence.inheritance.allows(pair, pair[:, ::-1]).T
    by_parents = (as_it_is.astype(np.int64) - turned) * (verdicts.reason == Reason.PASS)  # -1 turns the pair
    # A parent's genotype is least sure in a repeat. There it phases no neighbour, and gives way to the neighbours'.
    firm = by_parents * (evidence.loci.repeated == 0)
    before, after = _nearest_turns(firm, linked.phase_set)
    turn = np.where((firm == 0) & ((before != 0) | (after != 0)), np.sign(before + after), by_parents)
    turn[(firm != 0) & (before + after == -2 * firm)] = 0  # either a parent or the reads are wrong
    unsettled = np.where((before == 0) & (after == 0), linked.phase_set, NO_PHASE)
    whole_contig = origins_at(evidence.stretch.contig, evidence.loci.start)
    return SitePhase(np.where(turn[:, None] < 0, pair[:, ::-1], pair), np.where(turn != 0, whole_contig, unsettled))
