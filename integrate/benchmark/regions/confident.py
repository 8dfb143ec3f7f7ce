"""Which bases of a tile belong to the benchmark, and why each of the others does not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Ints, Table, run_heads
from giab.columns.intervals import Intervals
from integrate.benchmark.arbitration.verdicts import Verdicts
from integrate.benchmark.evidence.tile_evidence import DatasetEvidence, TileEvidence
from integrate.benchmark.loci.bounds import LONG_GAP
from integrate.benchmark.loci.locus_evidence import LocusEvidence
from integrate.benchmark.reasons import LAST_OF_A_REGION, Reason
from integrate.benchmark.regions.structure import breakpoints, unspanned_repeats
from integrate.benchmark.settings import Settings
from integrate.evidence.call_records import SHORTEST_STRUCTURAL

# Of a long allele: the doubts that it is itself the cause of, and how far from it they may reach.
_CAUSED_BY_A_LONG_ALLELE = (Reason.NotCallable, Reason.Duplication, Reason.Deletion, Reason.Breakpoint)
_REACH_OF_A_LONG_ALLELE = 1000
AROUND_STRUCTURE = 50  # bases that GIAB leaves out of a small-variant benchmark (Wagner et al. 2022)


@dataclass(frozen=True, eq=False)
class Partition(Table):
    """Sorted, disjoint intervals of a contig, each with its `Reason`."""

    start: Ints
    end: Ints
    reason: Ints

    @classmethod
    def of(cls, parts: Mapping[int, Intervals] | Mapping[Reason, Intervals]) -> Partition:
        rows = cls.concat([cls(part.starts, part.ends, np.full(len(part), reason)) for reason, part in parts.items()])
        return rows[np.argsort(rows.start)]

    @classmethod
    def without_data(cls, bases: Intervals, excluded: Sequence[Intervals]) -> Partition:
        if not any(map(len, excluded)):
            return cls.of({Reason.NotCallable: bases})
        listed = bases & Intervals.union(excluded)
        return cls.of({Reason.Excluded: listed, Reason.NotCallable: bases - listed})

    def naming_exclusions(self, named: Sequence[Intervals]) -> Partition:
        """With the numbers of `Exclusions.labels`."""
        is_excluded = self.reason == Reason.Excluded
        rest = Intervals.merged(self.start[is_excluded], self.end[is_excluded])
        parts = {}
        for number, regions in enumerate(named, len(Reason)):
            parts[number], rest = rest & regions, rest - regions
        return Partition.concat([self[~is_excluded], Partition.of(parts | {int(Reason.Excluded): rest})])

    def coalesced(self) -> Partition:
        heads = run_heads(self.reason) | (self.start != np.roll(self.end, 1))
        return Partition(self.start[heads], self.end[np.roll(heads, -1)], self.reason[heads])


def _accepted_with(verdicts: Verdicts, shortest: int) -> Intervals:
    """What stands or falls with the accepted alleles of at least that size."""
    sites, arbitration = verdicts.sites, verdicts.arbitration
    sizes = np.column_stack([np.zeros(len(sites), np.int64), sites.per_alt(sites.edits.size, 0)])
    size = np.take_along_axis(sizes, arbitration.consensus.alleles, 1).max(axis=1)
    rows = arbitration.accepted & (size >= shortest)
    return Intervals.merged(arbitration.start[rows], arbitration.end[rows])


def _unexplained(doubts: Intervals, long_alleles: Intervals, reach: int) -> Intervals:
    touches = long_alleles.overlaps(doubts.starts, doubts.ends)
    return doubts[~(touches & long_alleles.padded(reach).covers(doubts.starts, doubts.ends))]


def structural_variants(verdicts: Verdicts) -> Intervals:
    """The accepted ones, with their repeats and a margin that cuts no other locus."""
    around = _accepted_with(verdicts, SHORTEST_STRUCTURAL).padded(AROUND_STRUCTURE)
    return around | verdicts.wholes.touching(around)


def doubted_regions(
    evidence: TileEvidence,
    loci: LocusEvidence | None,
    datasets: Sequence[DatasetEvidence],
    verdicts: Verdicts,
    left_out: Mapping[Reason, Intervals],
    in_view: Intervals,
    settings: Settings,
) -> dict[Reason, Intervals]:
    """What is in doubt whatever the genotypes are."""
    enough = Intervals.covered_by([one.callable for one in datasets], settings.callable_datasets)
    doubts = {**left_out, Reason.NotCallable: in_view - enough, Reason.Breakpoint: Intervals.merged()}
    if settings.find_structural_variants:
        doubts[Reason.Breakpoint] = breakpoints(evidence, datasets, verdicts, settings)
    if loci is None:
        return doubts | {Reason.UnspannedRepeat: unspanned_repeats(evidence, datasets, settings)}
    # An accepted locus was read whole, and a long allele accounts for the odd depth and clipped reads around it.
    doubts[Reason.NotCallable] = _unexplained(doubts[Reason.NotCallable], verdicts.resolved, 0)
    long_alleles = _accepted_with(verdicts, LONG_GAP)
    for reason in doubts.keys() & _CAUSED_BY_A_LONG_ALLELE:
        doubts[reason] = _unexplained(doubts[reason], long_alleles, _REACH_OF_A_LONG_ALLELE)
    # A structural variant that a call set states is never confident reference, however many others lack it.
    stated = _unexplained(loci.stated_structure, long_alleles, settings.uncertain_margin)
    doubts[Reason.Breakpoint] |= stated.padded(settings.uncertain_margin)
    return doubts


def confident_regions(
    in_view: Intervals, verdicts: Verdicts, doubted: Sequence[Mapping[Reason, Intervals]], shortest: int
) -> tuple[dict[Reason, Intervals], Ints]:
    """Disjoint parts that make up what is in view, and each site's final `Reason`. Between two doubts, a confident part
    needs the `shortest` length."""
    arbitration = verdicts.arbitration
    doubts = (verdicts.doubts, *doubted, {Reason.NearUncertain: Intervals.merged()})
    confident = in_view
    parts = {}
    for reason in sorted({reason for own in doubts for reason in own}):
        parts[reason] = confident & Intervals.union([own[reason] for own in doubts if reason in own])
        confident -= parts[reason]
    uncertain = in_view - confident - parts[Reason.Excluded]
    is_between = uncertain.contains(confident.starts - 1) & uncertain.contains(confident.ends)
    slivers = confident[is_between & (confident.ends - confident.starts < shortest)]
    wholes = verdicts.wholes.clipped(0, in_view.ends.max(initial=0))
    near = slivers | (confident & wholes[~confident.covers(wholes.starts, wholes.ends)])
    parts[Reason.NearUncertain] |= near

    overlaps = [part.overlaps(arbitration.start, arbitration.end) for part in parts.values()]
    of_region = np.select(overlaps, list(parts), Reason.PASS)
    of_region[(of_region > LAST_OF_A_REGION) & (arbitration.reason == Reason.PASS)] = Reason.NearUncertain
    is_own = (arbitration.reason != Reason.PASS) & (of_region > LAST_OF_A_REGION)
    return parts | {Reason.PASS: confident - near}, np.where(is_own, arbitration.reason, of_region)
