"""One member's calls over a stretch: what they spell, and where they say nothing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, rank_in_run, ratio, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.evidence.call_records import CallRecords
from integrate.matching.haplotypes import CalledEdits, Status

# What a de novo variant needs, where the file states it: as in Samocha's caller and Hail's `de_novo`.
_LEAST_QUALITY, _MOST_SHARE_IN_A_PARENT, _LEAST_SHARE_IN_A_CHILD = 20, 0.05, 0.2
_RANK_BITS = 12


def in_half_bases(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """So that an insertion takes up the gap between two bases, and neighbouring SNPs do not touch."""
    first = 2 * start - (start == end)
    return first, np.maximum(2 * end - 1, first + 1)


@dataclass(frozen=True, eq=False)
class MemberCalls:
    """Intervals are in half bases."""

    records: CallRecords
    called: CalledEdits  # of the records that pass and whose genotypes are whole
    missing: Intervals
    has_variant_missing: Bools  # by record: it is not among `called`, though it has an ALT

    @classmethod
    def of(cls, calls: CallSet, stretch: Stretch, fasta: Path, start: int, end: int) -> MemberCalls:
        """The stretch must reach past [start, end) by the longest allele."""
        records = calls.records(stretch.contig, start, end)
        is_spelt = (records.variants.position >= stretch.start) & (records.variants.end <= stretch.end)
        records.variants[is_spelt].check_reference(stretch, calls.path, fasta)
        status, called, in_part = records.called()
        alleles = records.genotypes.alleles
        is_whole = (alleles.min(axis=1) >= 0) & ~in_part
        is_called = (status == Status.ASSESSED) & is_whole & records.passed & is_spelt
        # GATK writes 0/0 where it has no reads. A filter on a reference call, such as RefCall, only says what it is.
        is_reference = np.isin(status, [Status.REFERENCE_CALL, Status.STAR_ALLELE_ONLY]) & is_whole
        is_reference &= (records.depth != 0) & (records.quality > 0) & (records.passed | ~records.is_block)

        unsaid = records[~is_called & ~is_reference]
        is_anchored = ~unsaid.is_block & (unsaid.variants.ref.lengths > 1) & ~unsaid.is_snp
        missing = Intervals.merged(2 * unsaid.variants.position + 2 * is_anchored - unsaid.is_block, 2 * unsaid.end - 1)
        doubted = called[~is_called[called.record] & is_spelt[called.record]].edits
        missing |= Intervals.merged(*in_half_bases(doubted.leftmost_start(stretch), doubted.rightmost_end(stretch)))
        covered = Intervals.span(stretch.start, stretch.end)
        covered &= covered if calls.callable is None else calls.callable.on(stretch.contig)
        covered &= records.spans if calls.is_gvcf else covered
        uncovered = Intervals.span(stretch.start, stretch.end) - covered
        missing |= Intervals(2 * uncovered.starts, 2 * uncovered.ends - 1)
        return cls(records, called[is_called[called.record]], missing, ~is_called & (alleles.max(axis=1) > 0))

    @cached_property
    def keys(self) -> Ints:
        """By record: equal for the members' parts of one line of a joint VCF."""
        position = self.records.variants.position
        return np.asarray(position << _RANK_BITS | rank_in_run(run_heads(position)).clip(max=(1 << _RANK_BITS) - 1))

    @cached_property
    def spans(self) -> tuple[Ints, Ints]:
        """By called edit: those of all its record's, with the room that they have to give way."""
        edits, record = self.called.edits, self.called.record
        start, end = in_half_bases(edits.start, edits.end)
        end = np.where(self.called.slack > 0, 2 * (edits.end + self.called.slack), end)
        heads = np.flatnonzero(run_heads(record))
        number = np.cumsum(run_heads(record)) - 1
        return np.minimum.reduceat(start, heads)[number], np.maximum.reduceat(end, heads)[number]

    @cached_property
    def _alt_shares(self) -> Floats:
        return ratio(self.records.allele_depths[:, 1], self.records.allele_depths.sum(axis=1))

    @cached_property
    def doubtful_reference(self) -> Intervals:
        """Where a parent may have an allele that was not called."""
        doubtful = self.records[(self.records.quality < _LEAST_QUALITY) | (self._alt_shares > _MOST_SHARE_IN_A_PARENT)]
        return Intervals.merged(2 * doubtful.variants.position, 2 * doubtful.end)

    @cached_property
    def is_firm(self) -> Bools:
        """By record: called well enough to be a child's new allele."""
        is_rare = (self._alt_shares < _LEAST_SHARE_IN_A_CHILD) & (self.records.genotypes.called_alt == 1)
        return np.asarray((self.records.quality >= _LEAST_QUALITY) & ~is_rare)
