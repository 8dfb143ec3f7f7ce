"""Phasing by the parents. A turn is 1 where a pair of haplotypes has the paternal one first, -1 where it has it second,
and 0 where that is not known."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from callers.calls import NO_PHASE
from callers.phase.blocks import Continuations
from giab.columns.arrays import Ints
from giab.genome.scaffolds import origins_at
from integrate.benchmark.arbitration.by_locus import LocusVerdicts
from integrate.benchmark.loci.locus_evidence import LocusEvidence
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.reasons import Reason

Turns = dict[int, tuple[int, int]]  # by phase set: an earlier one and a later one


def _turns(linked: SitePhase, evidence: LocusEvidence, verdicts: LocusVerdicts) -> tuple[Ints, Ints, Ints]:
    """By locus: its pair, its turn, and that again where it is firm. A parent's genotype is least sure in a repeat."""
    assert evidence.inheritance is not None
    pair = np.where((linked.phase_set != NO_PHASE)[:, None], linked.alleles, verdicts.pair)
    as_it_is, turned = evidence.inheritance.allows(pair, pair[:, ::-1]).T
    turn = (as_it_is.astype(np.int64) - turned) * (verdicts.reason == Reason.PASS)
    return pair, turn, turn * (evidence.loci.repeated == 0)


def turns_at_ends(linked: SitePhase, evidence: LocusEvidence, verdicts: LocusVerdicts) -> Turns:
    """The first and the last firm turn of each of a tile's phase sets."""
    found: Turns = {}
    if evidence.inheritance is not None:
        firm = _turns(linked, evidence, verdicts)[2]
        for name, turn in zip(linked.phase_set[firm != 0].tolist(), firm[firm != 0].tolist(), strict=True):
            found[name] = found.get(name, (turn, 0))[0], turn
    return found


def turns_beyond(at_ends: Sequence[Turns], continuations: Sequence[Continuations]) -> list[Turns]:
    """By tile of a contig: each joined phase set's nearest firm turn in an earlier tile, and in a later one."""
    found: list[Turns] = [{} for _ in at_ends]
    for side, order in enumerate((range(len(found)), reversed(range(len(found))))):
        nearest = dict[int, int]()
        for tile in order:
            for whole in continuations[tile].values():
                if turn := nearest.get(whole.phase_set):
                    found[tile][whole.phase_set] = (
                        (found[tile].get(whole.phase_set, (0, 0))[0], turn) if side else (turn, 0)
                    )
            for name, ends in at_ends[tile].items():
                if joined := continuations[tile].get(name):
                    nearest[joined.phase_set] = -ends[1 - side] if joined.is_turned else ends[1 - side]
    return found


def _nearest_turns(firm: Ints, phase_set: Ints, beyond: Turns) -> tuple[Ints, Ints]:
    """By locus: that of the nearest other locus of its phase set that has one, before it and after it."""
    distinct, names = np.unique(phase_set, return_inverse=True)
    outside = np.array([beyond.get(name, (0, 0)) for name in distinct.tolist()], np.int64).reshape(-1, 2)[names]
    keys = names * len(firm) + np.arange(len(firm))
    anchors = np.flatnonzero((firm != 0) & (phase_set != NO_PHASE))
    anchors = anchors[np.argsort(keys[anchors])]
    turns, sets = np.append(firm[anchors], 0), np.append(names[anchors], -1)
    before, after = np.searchsorted(keys[anchors], keys) - 1, np.searchsorted(keys[anchors], keys, "right")
    return (
        np.where(sets[before] == names, turns[before], outside[:, 0]),
        np.where(sets[after] == names, turns[after], outside[:, 1]),
    )


def by_transmission(linked: SitePhase, evidence: LocusEvidence, verdicts: LocusVerdicts, beyond: Turns) -> SitePhase:
    """One phase set for the whole contig, with the paternal haplotype first.

    A locus with no firm turn of its own follows its neighbours in the phase set that it had.
    """
    if evidence.inheritance is None:
        return linked
    pair, own, firm = _turns(linked, evidence, verdicts)
    # Against both its neighbours, either a parent's genotype or the locus's own link is wrong.
    is_contradicted = (firm != 0) & (np.add(*_nearest_turns(firm, linked.phase_set, beyond)) == -2 * firm)
    before, after = _nearest_turns(firm * ~is_contradicted, linked.phase_set, beyond)
    has_neighbour = (before != 0) | (after != 0)
    turn = np.where((firm == 0) & has_neighbour, np.sign(before + after), own) * ~is_contradicted
    unsettled = np.where(has_neighbour, NO_PHASE, linked.phase_set)
    whole_contig = origins_at(evidence.stretch.contig, evidence.loci.start)
    return SitePhase(np.where(turn[:, None] < 0, pair[:, ::-1], pair), np.where(turn != 0, whole_contig, unsettled))
