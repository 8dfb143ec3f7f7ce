"""The clips and junctions that enough reads share, with the datasets of short reads pooled, and those of long reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.evidence.pileup import LONGEST_GAP
from callers.sites import NO_EDIT, Sites
from giab.columns.arrays import Bools, Floats, Ints
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from integrate.evidence.clips import Clips
from integrate.evidence.coverage import BIN, Coverage, bin_range
from integrate.evidence.junctions import Junctions, Kind
from integrate.evidence.limits import ReadLimits

_FEWEST_READS = 4
_DEEP_ENOUGH = 15  # that all are of one haplotype then has a chance below 1 in 10,000
_ENDS = 2  # of a long event, between which its reads are divided
_CLUMPING = 2  # artefacts gather in some sequence, where they are about this many times as common
_CHANCE_Z = 4
_REACH = 10  # bases within which reads break at one place
_SHORT_READ_REACH = 4
_SIZE_STEP = 1.25  # sizes are alike if they are in the same or neighbouring steps
_SIZE_STEPS = 1000  # more than there can be
_GROUP_SPACING = 1 << 34  # more than any position


def called_indels(sites: Sites, alleles: Ints, called: Bools) -> Edits:
    """The edits other than SNPs in the genotypes of the `called` sites, sorted."""
    by_allele = np.column_stack([np.full(len(sites), NO_EDIT), sites.alt_edits])
    rows = np.unique(np.take_along_axis(by_allele, alleles, 1)[called])
    edits = sites.edits[rows[rows != NO_EDIT]]
    return edits[~edits.is_snp]


def _count_touching(group: Ints, starts: Ints, ends: Ints, wanted_group: Ints, reach: int = _REACH) -> Ints:
    """For each row, the rows of its `wanted_group` that come within reach of it."""
    own, wanted = group * _GROUP_SPACING, wanted_group * _GROUP_SPACING
    begun = np.searchsorted(np.sort(own + starts), wanted + ends + reach, "right")
    ended = np.searchsorted(np.sort(own + ends), wanted + starts - reach)
    return begun - ended


@dataclass(frozen=True, eq=False)
class PooledReads:
    """Short and long reads show one event differently, so neither may dilute the other."""

    datasets: list[Coverage]
    stretch: Stretch
    limits: ReadLimits

    @classmethod
    def by_length(cls, datasets: Sequence[Coverage | None], stretch: Stretch, limits: ReadLimits) -> list[PooledReads]:
        """The short reads and then the long, where there are any."""
        covered = [one for one in datasets if one and len(one.depth)]
        pools = ([one for one in covered if one.has_long_reads == is_long] for is_long in (False, True))
        return [cls(pool, stretch, limits) for pool in pools if pool]

    @cached_property
    def _depth(self) -> Floats:
        return np.asarray(np.sum([one.depth for one in self.datasets], axis=0, dtype=np.float64))

    def well_covered(self) -> Intervals:
        """With reads enough to have both haplotypes."""
        starts = (bin_range(self.stretch)[0] + np.flatnonzero(self._depth >= _DEEP_ENOUGH)) * BIN
        return Intervals.union([one.callable for one in self.datasets]) & Intervals.merged(starts, starts + BIN)

    def _enough(self, positions: Ints, elsewhere: Ints, width: Ints | int, ends: Ints | int = _ENDS) -> Floats:
        """How many reads must agree within `width` bases at each position, if `elsewhere` in the tile so many look
        alike. Some libraries have clips and odd pairs everywhere, so chance sets part of the number."""
        depth = self._depth.take(positions // BIN - bin_range(self.stretch)[0], mode="clip")
        by_chance = elsewhere * width * depth / max(self._depth.sum() * BIN, 1)
        of_event = np.maximum(_FEWEST_READS, self.limits.breakpoint_share / ends * depth)
        return np.asarray(np.floor(of_event + _CLUMPING * by_chance + _CHANCE_Z * np.sqrt(by_chance)))

    def unexplained_clips(self, indels: Edits) -> Clips:
        """Those that pile up at one place, with bases that none of the indels accounts for."""
        reach = _REACH if self.datasets[0].has_long_reads else _SHORT_READ_REACH

        def count_near(clips: Clips, counted: Bools) -> Ints:
            side = clips.is_at_end.astype(np.int64)
            return _count_touching(np.where(counted, side, -1), clips.position, clips.position, side, reach)

        clips = Clips.concat([one.clips for one in self.datasets])
        near = count_near(clips, np.ones(len(clips), bool))
        enough = self._enough(clips.position, (len(clips) - near) // _ENDS, 2 * _REACH)
        clips, enough = clips[near >= enough], enough[near >= enough]
        explained = clips.are_explained(indels, self.stretch)
        return clips[~explained & (count_near(clips, ~explained) >= enough)]

    def unexplained_junctions(self, indels: Edits) -> Junctions:
        """Those that none of the indels accounts for, and that enough others of their kind and size agree with. Pairs
        place an event only roughly, so they give way to reads that cross it."""
        every = Junctions.concat([one.junctions for one in self.datasets])
        every = every[(every.kind < Kind.MATE_LOST_AFTER) & ~every.are_explained(indels, self.stretch)]
        crossing = self._shared(every[~every.is_from_pair])
        pairs = self._shared(every[every.is_from_pair])
        placed = Intervals.merged(crossing.start, crossing.end)
        is_placed = 2 * placed.overlap_sizes(pairs.start, pairs.end) >= np.minimum(pairs.size, pairs.end - pairs.start)
        return Junctions.concat([crossing, pairs[~is_placed]])

    def _shared(self, junctions: Junctions) -> Junctions:
        # Some of a duplication's reads may be too noisy to show that their insertion is a copy.
        kind = np.where(junctions.kind == Kind.DUPLICATION, Kind.INSERTION, junctions.kind)
        size_step = (np.log(junctions.size + junctions.slack) / np.log(_SIZE_STEP)).astype(np.int64)
        group = kind * _SIZE_STEPS + size_step
        last = np.where(junctions.is_from_pair, junctions.start + junctions.slack // 2, junctions.end)
        alike = sum(_count_touching(group, junctions.start, last, group + step) for step in (-1, 0, 1))
        ordered = np.sort(group)
        in_tile = np.searchsorted(ordered, group + 1, "right") - np.searchsorted(ordered, group - 1)
        width = 2 * (last - junctions.start + _REACH)
        ends = np.where(junctions.size > LONGEST_GAP, _ENDS, 1)
        return junctions[alike >= self._enough(junctions.seen_at, in_tile - alike, width, ends)]

    def between_lost_mates(self) -> Intervals:
        """Where reads from both sides point to mates that are unmapped or elsewhere, as they do at an insertion."""
        every = Junctions.concat([one.junctions for one in self.datasets])
        first, bins = bin_range(self.stretch)
        starts = (first + np.arange(bins)) * BIN
        is_between = np.ones(bins, bool)
        for kind in (Kind.MATE_LOST_AFTER, Kind.MATE_LOST_BEFORE):
            lost = every[every.kind == kind]
            over = np.searchsorted(np.sort(lost.start), starts + BIN) - np.searchsorted(np.sort(lost.end), starts)
            width = int((lost.end - lost.start).max(initial=0)) + BIN
            is_between &= over >= _ENDS * self._enough(starts, len(lost) - over, width)
        return Intervals.merged(starts[is_between], starts[is_between] + BIN)
