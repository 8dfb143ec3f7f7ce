"""What arbitration makes of a tile, by either method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.sites import Sites
from giab.columns.arrays import Bools, Floats, Ints, Table
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.reasons import Reason


@dataclass(frozen=True, eq=False)
class Arbitration(Table):
    """By site."""

    consensus: ConsensusGenotypes
    reason: Ints
    agreed: Strings  # the step at which the datasets agreed; empty if they did not
    decided_by: Strings  # the measure and the limit that rejected it
    start: Ints  # of what stands or falls with it: its locus, or the bases that it could touch
    end: Ints
    risk: Floats  # of its locus; NaN if the method gives none
    context: Strings
    phase: SitePhase
    is_violation: Bools  # it cannot have come from the parents

    @property
    def accepted(self) -> Bools:
        """The variants that pass."""
        passing: Bools = (self.reason == Reason.PASS) & self.consensus.is_variant
        return passing

    @property
    def is_de_novo(self) -> Bools:
        return np.asarray(self.accepted & self.is_violation)

    @property
    def is_settled(self) -> Bools:
        return np.asarray(self.agreed.lengths > 0)

    @property
    def is_lone(self) -> Bools:
        """One dataset carries it."""
        return np.asarray(self.is_settled & (self.consensus.supporters.sum(axis=1) == 1))

    @property
    def needed_setting_aside(self) -> Bools:
        return np.asarray(self.is_settled & ~self.agreed.equals(b"all"))


@dataclass(frozen=True, eq=False)
class Risks(Table):
    """By locus."""

    start: Ints
    risk: Floats


@dataclass(frozen=True, eq=False)
class Verdicts:
    sites: Sites
    genotypes: DatasetGenotypes  # by dataset
    arbitration: Arbitration
    doubts: dict[Reason, Intervals]  # what it leaves out
    wholes: Intervals  # what no edge of the benchmark may cut
    resolved: Intervals  # accepted loci, other than lone SNPs
    risks: Risks


def spans_by_reason(start: Ints, end: Ints, reasons: Ints) -> dict[Reason, Intervals]:
    """Of those that do not pass."""
    rejected = map(Reason, np.unique(reasons[reasons != Reason.PASS]))
    return {reason: Intervals.merged(start[reasons == reason], end[reasons == reason]) for reason in rejected}
