"""Edits taken apart into SNPs, insertions and deletions."""

import numpy as np

from giab.columns.arrays import Ints, expand_ranges
from giab.columns.strings import Strings
from giab.genome import _align
from giab.genome.reference import Stretch
from giab.genome.variants import Edits

LONGEST_ALIGNED = 1000
_COSTS = 3, 4, 1, 1  # of a mismatch, a gap, and each deleted and inserted base


def _substitutions(edits: Edits, stretch: Stretch) -> tuple[Ints, Edits]:
    row, position = expand_ranges(edits.start, edits.end)
    offset = edits.bases.starts[row] + position - edits.start[row]
    differs = edits.bases.data[offset] != stretch.at(position)
    return row[differs], Edits(position, position + 1, Strings(edits.bases.data, offset, offset + 1))[differs]


def _aligned(edits: Edits, stretch: Stretch) -> tuple[Ints, Edits]:
    replaced = stretch.spans(edits.start, edits.end)
    row, start, end, first, last = _align.align(replaced, edits.bases, *_COSTS, False)[1].T
    origin = edits.start[row]
    offset = edits.bases.starts[row]
    return row, Edits(origin + start, origin + end, Strings(edits.bases.data, offset + first, offset + last))


def primitives(edits: Edits, stretch: Stretch) -> tuple[Ints, Edits]:
    """The pieces in order, and the row that each came from. A complex edit over LONGEST_ALIGNED bases stays whole."""
    is_swap = (edits.growth == 0) & ~edits.is_snp
    short = np.maximum(edits.end - edits.start, edits.bases.lengths) <= LONGEST_ALIGNED
    is_complex = (edits.growth != 0) & ~edits.is_gap & short
    whole = np.flatnonzero(~is_swap & ~is_complex)
    sources = [whole]
    pieces = [edits[whole]]
    for chosen, take_apart in ((is_swap, _substitutions), (is_complex, _aligned)):
        row, parts = take_apart(edits[chosen], stretch)
        sources.append(np.flatnonzero(chosen)[row])
        pieces.append(parts)
    source = np.concatenate(sources)
    every = Edits.concat(pieces)
    order = np.lexsort((every.end, every.start, source))
    return source[order], every[order]
