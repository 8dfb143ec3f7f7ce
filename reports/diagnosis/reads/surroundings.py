"""The reads and the sequence around each error, whatever the alleles: depth, mapping, breakpoints and repeats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.evidence.depth import DEPTH_WINDOW
from callers.evidence.observations import observe
from callers.evidence.skipped_reads import empty_census
from callers.reads.fitting import Fitted
from callers.window import Window
from giab.columns.arrays import Bools, Floats, Ints, Table, offsets_of, ratio
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.repeats import perfect_repeats
from giab.genome.variants import Edits
from integrate.evidence.call_records import SHORTEST_STRUCTURAL
from integrate.evidence.coverage import Coverage
from integrate.evidence.limits import ReadLimits
from integrate.evidence.pooled_reads import PooledReads
from reports.diagnosis.reads.alleles import GenotypedSites
from reports.diagnosis.reads.disputes import ErrorRecords
from reports.diagnosis.reads.neighbourhoods import Neighbourhoods

WELL_MAPPED = 20  # mapping quality
BREAKPOINT_REACH = 150  # bases, within which reads that cross a breakpoint are misaligned
_LONG_INDEL = 16
_REPEAT_MARGIN = 5
EXPANDABLE = 18  # bases; a breakpoint in a repeat of this length is taken as a change of its length
_EXPANSION_MARGIN, _EXPANSION_REACH = 10, 20
_SHORTEST_SLIDE, _IN_REPEAT = 6, 0.7  # of an indel that is part of a repeat: in bases, and the share that lies in it


@dataclass(frozen=True, eq=False)
class Surroundings(Table):
    """By error."""

    depth: Ints  # fragments over its first base
    well_mapped: Ints
    relative_depth: Floats  # of the bases around it, against the sample's usual; NaN if that is not known
    is_near_junction: Bools  # reads join two places there, or the truth has a structural variant
    is_near_clips: Bools  # reads only break off there
    repeat_length: Ints  # of the repeat that it lies in or beside; 0 if there is none
    lacks_an_indel: Bools  # the query does, in that repeat: one that the truth or the reads have
    is_in_expansion: Bools  # the repeat is much longer or shorter than the reference's; the breakpoints are its own

    @classmethod
    def of(
        cls,
        errors: ErrorRecords,
        near: Neighbourhoods,
        pools: Sequence[tuple[Fitted, Window]],
        found: GenotypedSites,
        structural: Edits,
    ) -> Surroundings:
        start, end = errors.start - 1, errors.end + 1
        repeats = perfect_repeats(near.stretch)
        indels = found.indels_of(found.by_reads)
        junctions, clips = _breakpoints(pools, near, repeats, indels[indels.size < SHORTEST_STRUCTURAL])
        expandable = repeats[repeats.ends - repeats.starts >= EXPANDABLE]
        known = Edits.concat([indels, found.indels_of(found.by_truth), structural])
        known = known[known.size >= _LONG_INDEL]
        is_slip = _are_slips(known, expandable, near.stretch)
        slips = _extents(known[is_slip], near.stretch)
        true_breaks = _extents(known[~is_slip & (known.size >= SHORTEST_STRUCTURAL)], near.stretch)

        inside = expandable.padded(_EXPANSION_MARGIN) - true_breaks.padded(_EXPANSION_REACH)
        in_repeats = Intervals.union([one[inside.covers(one.starts, one.ends)] for one in (junctions, clips)])
        expansions = (inside.touching(in_repeats | slips) | slips).padded(_EXPANSION_REACH)
        is_in_expansion = expansions.overlaps(start, end)

        def is_near(breaks: Intervals) -> Bools:
            """Those of a repeat do not count within it."""
            others = _within_reach(breaks - expansions.padded(_EXPANSION_REACH), near, start, end)
            return np.where(is_in_expansion, others, _within_reach(breaks, near, start, end))

        most = np.maximum(found.copies(found.by_truth), found.copies(found.by_reads))
        is_lacking = (most > found.copies(found.by_query)) & found.sites.per_alt(found.sites.edits.growth != 0, False)
        lacking = repeats.padded(_REPEAT_MARGIN).touching(found.where(np.asarray(is_lacking.any(axis=1))))
        return cls(
            *_depths(pools, errors.variants.position.clip(start)),
            _relative_depth(pools, near, errors.start),
            is_near(junctions) | _within_reach(true_breaks, near, start, end),
            is_near(clips),
            _longest_touching(repeats, start, end),
            lacking.overlaps(start, end),
            is_in_expansion,
        )


def _are_slips(indels: Edits, repeats: Intervals, stretch: Stretch) -> Bools:
    """Whether each adds or drops units of one of the repeats."""
    start, end = indels.leftmost_start(stretch), indels.rightmost_end(stretch)
    slide = (end - start) - (indels.end - indels.start)
    return np.asarray((slide >= _SHORTEST_SLIDE) & (repeats.overlap_sizes(start, end) >= _IN_REPEAT * (end - start)))


def _extents(edits: Edits, stretch: Stretch) -> Intervals:
    return Intervals.merged(edits.leftmost_start(stretch) - 1, edits.rightmost_end(stretch) + 1)


def _longest_touching(repeats: Intervals, start: Ints, end: Ints) -> Ints:
    """Of the first and the last that each span touches."""
    first, last = np.searchsorted(repeats.ends, start, "right"), np.searchsorted(repeats.starts, end) - 1
    lengths = np.append(repeats.ends - repeats.starts, 0)
    return np.where(first <= last, np.maximum(lengths[first], lengths[last]), 0)


def _within_reach(breaks: Intervals, near: Neighbourhoods, start: Ints, end: Ints) -> Bools:
    own = near.spans[near.holding(start)]
    return breaks.overlaps(
        np.maximum(start - BREAKPOINT_REACH, own.starts), np.minimum(end + BREAKPOINT_REACH, own.ends)
    )


def _depths(pools: Sequence[tuple[Fitted, Window]], positions: Ints) -> tuple[Ints, Ints]:
    seen = [observe(window.samples[0], positions, np.zeros((len(positions), 0), np.uint8)) for _, window in pools]
    site = np.concatenate([one.site for one in seen])
    is_well_mapped = np.concatenate([one.mapq for one in seen]) >= WELL_MAPPED
    return np.bincount(site, minlength=len(positions)), np.bincount(site[is_well_mapped], minlength=len(positions))


def _relative_depth(pools: Sequence[tuple[Fitted, Window]], near: Neighbourhoods, positions: Ints) -> Floats:
    own = near.spans[near.holding(positions)]
    start = np.maximum(positions - DEPTH_WINDOW // 2, own.starts) - near.stretch.start
    end = np.minimum(positions + DEPTH_WINDOW // 2, own.ends) - near.stretch.start
    summed = offsets_of(np.sum([window.pileups[0].fragments for _, window in pools], axis=0))
    return ratio(summed[end] - summed[start], (end - start) * sum(pool.depth.median for pool, _ in pools))


def coverage_of(window: Window, repeats: Intervals, spans: Intervals) -> Coverage:
    """Of reads that are cropped to the `spans`, without the clips that the cropping made."""
    coverage = Coverage.of(window, empty_census(1)[0], repeats, ReadLimits())
    is_uncut = spans.covers(coverage.clips.position - 1, coverage.clips.position + 1)
    return replace(coverage, clips=coverage.clips[is_uncut])


def _breakpoints(
    pools: Sequence[tuple[Fitted, Window]], near: Neighbourhoods, repeats: Intervals, indels: Edits
) -> tuple[Intervals, Intervals]:
    """The events that junctions span, and the places where reads are clipped or lose their mates."""
    junctions, clips = [], []
    for _, window in pools:
        pool = PooledReads([coverage_of(window, repeats, near.spans)], near.stretch, ReadLimits())
        joined = pool.unexplained_junctions(indels)
        joined = joined[joined.size >= SHORTEST_STRUCTURAL]
        own = near.spans[near.holding(joined.seen_at)]
        junctions.append(Intervals.merged(np.maximum(joined.start, own.starts), np.minimum(joined.end + 1, own.ends)))
        piled = pool.unexplained_clips(indels).position
        clips += [Intervals.merged(piled, piled + 1), pool.between_lost_mates()]
    return Intervals.union(junctions), Intervals.union(clips)
