"""A second, wider look where the depth hints at an extra copy, by the integration's rules for copy number."""

from __future__ import annotations

import math

import numpy as np

from giab.columns.arrays import Bools
from giab.columns.intervals import Intervals
from giab.genome.variants import Edits
from integrate.evidence.copy_number import CopyNumberEvidence, structural_regions
from integrate.evidence.coverage import DepthTrack
from integrate.evidence.limits import ReadLimits
from integrate.evidence.pooled_reads import PooledReads
from reports.diagnosis.reads.cropping import cropped_to
from reports.diagnosis.reads.disputes import Disputes
from reports.diagnosis.reads.sample import SampleReads
from reports.diagnosis.reads.support import ALLELE
from reports.diagnosis.reads.surroundings import Surroundings, coverage_of

FLANK = 12_000  # enough for the ends of most events, and for depth to be fitted to GC content
# Times the usual depth. GC bias, or chance among a few long reads, may hide most of an extra copy's.
_LEAST_DEPTH = 1.1
_ALWAYS_LOOKED_AT = 1.3  # three copies come to this where two would be sparse
_RATHER_DEEP_SPREADS = 2.5
_SKEWED_SHARES = (0.15, 0.42)  # of the reads, for the rarer allele; one copy in three has 0.33


def may_be_copied(sample: SampleReads, around: Surroundings, disputes: Disputes) -> Bools:
    reads = disputes.strands.sum(axis=2)
    share = reads[:, ALLELE] / np.maximum(reads.sum(axis=1), 1)
    rarer = np.minimum(share, 1 - share)
    is_skewed = (rarer >= _SKEWED_SHARES[0]) & (rarer < _SKEWED_SHARES[1]) & (around.relative_depth >= _LEAST_DEPTH)
    spread = _spread(sample)
    is_rather_deep = around.relative_depth >= min(1 + _RATHER_DEEP_SPREADS * spread, _ALWAYS_LOOKED_AT)
    return np.asarray((share > 0) & (is_rather_deep | is_skewed) & math.isfinite(spread))


def _spread(sample: SampleReads) -> float:
    """Depth says nothing of copy number unless it is even, which an exome's is not."""
    return min((pool.depth.window_spread for pool in sample.pools if pool.depth.is_even), default=math.inf)


def copied_regions(sample: SampleReads, place: tuple[str, int, int]) -> tuple[Intervals, Intervals]:
    """All that is duplicated there, and the part of it that junctions show to be duplicated in tandem."""
    stretch = sample.reference.fetch(*place)
    windows = [
        (pool, pool.reads.window_of(stretch, blocks))
        for pool in sample.pools
        if (blocks := cropped_to(pool.reads, stretch))
    ]
    if not windows:
        return Intervals.merged(), Intervals.merged()
    span = Intervals.merged(np.array([stretch.start]), np.array([stretch.end]))
    coverages = [coverage_of(window, Intervals.merged(), span) for _, window in windows]
    tracks = [(DepthTrack(one.depth, pool.depth), one) for (pool, _), one in zip(windows, coverages, strict=True)]
    limits = ReadLimits()
    pools = [PooledReads([one], stretch, limits) for one in coverages]
    no_hets = np.zeros(0, np.int64)  # they speak only against deletions
    evidence = CopyNumberEvidence.of(tracks, pools, stretch, Intervals.merged(), no_hets, Edits.empty(), limits)
    return structural_regions([evidence], limits)[0], evidence.duplicated
