"""Which reads Atlas-SNP2 uses, and what it looks at in each."""

from dataclasses import replace

import numpy as np

from callers import _pileup
from callers.observations import Observations, observe
from callers.pileup import ALIGNED, locate
from giab.arrays import Bytes, Floats, Ints
from giab.reads.block import ReadBlock
from giab.reference import N, Stretch

_MOST_DIFFERENT = 0.05
_NQS_CENTRE, _NQS_FLANK, _NQS_REACH = 20, 15, 5


def observe_clean_reads(block: ReadBlock, positions: Ints, allele_bases: Bytes, stretch: Stretch) -> Observations:
    """A read is used if it is placed and has at most 5% of substitutions and of gaps, whatever its base quality."""
    seen = observe(block, positions, allele_bases)
    present = np.zeros(len(block), bool)
    present[seen.read] = True
    aligned, substitutions, gaps = _pileup.differences(block[present], stretch.bases, stretch.start)
    clean = np.maximum(substitutions, gaps) <= _MOST_DIFFERENT * aligned
    return replace(seen, used=clean[(np.cumsum(present) - 1)[seen.read]] & (seen.mapq > 0) & (seen.base != N))


def _swaps(block: ReadBlock, seen: Observations, position: Ints, stretch: Stretch) -> Floats:
    """1 if the base has changed places with one at most two away, 0.5 if a next base is also wrong, else 0."""
    steps = np.array([-2, -1, 1, 2])
    around = position[:, None] + steps
    offset, kind = (found.reshape(-1, 4) for found in locate(block, np.repeat(seen.read, 4), around.ravel()))
    bases, expected = block.bases.take(offset, mode="clip"), stretch.at(around)
    wrong = (kind == ALIGNED) & (bases != expected) & (bases != N)
    exchanged = wrong & (bases == stretch.at(position)[:, None]) & (expected == seen.base[:, None])
    return np.where(exchanged.any(axis=1), 1, 0.5 * wrong[:, 1:3].any(axis=1))


def read_features(block: ReadBlock, seen: Observations, position: Ints, stretch: Stretch) -> Floats:
    """By observation and entry of FEATURES. `position` is by observation too."""
    first, last = block.reads.base_start[seen.read], block.reads.base_end[seen.read] - 1
    from_start, to_end = np.where(
        seen.reverse, [last - seen.offset, seen.offset - first], [seen.offset - first, last - seen.offset]
    )
    flanks = block.qualities.take(seen.offset[:, None] + np.arange(-_NQS_REACH, _NQS_REACH + 1), mode="clip")
    good = (flanks[:, _NQS_REACH] >= _NQS_CENTRE) & (flanks.min(axis=1, initial=255) >= _NQS_FLANK)
    passes = (from_start < _NQS_REACH) | (good & (to_end >= _NQS_REACH))
    return np.column_stack([seen.quality, _swaps(block, seen, position, stretch), passes, to_end / (last + 1 - first)])
