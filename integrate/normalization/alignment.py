"""Records made left-aligned and parsimonious, as Tan et al. 2015 define them."""

import numpy as np

from giab.columns.arrays import Bools, Ints
from giab.columns.strings import Strings, join_rows
from giab.genome import _edits
from giab.genome.reference import Stretch
from giab.genome.variants import Edits, Variants, is_sequence


def _shared_ends(one: Strings, other: Strings) -> tuple[Ints, Ints]:
    return _edits.shared_ends(one.data, one.starts, one.ends, other.data, other.starts, other.ends)


def movable(variants: Variants) -> Bools:
    """Records whose ALTs are all bases that differ from REF. Moving any other would change what it says."""
    alts, offsets = variants.alt.split(b",")
    plain = is_sequence(alts) & ~alts.equals(variants.ref[np.repeat(np.arange(len(variants)), np.diff(offsets))])
    every: Bools = np.logical_and.reduceat(plain, offsets[:-1]) & (variants.position >= 0)
    return every


def realigned(variants: Variants, stretch: Stretch) -> Variants:
    """The ALTs of a record move together, and no further than the stretch reaches."""
    alts, offsets = variants.alt.split(b",")
    record, heads, free = np.repeat(np.arange(len(variants)), np.diff(offsets)), offsets[:-1], movable(variants)
    position, refs = variants.position, variants.ref[record]
    suffix = _shared_ends(refs, alts)[1]
    edits = Edits(position[record], variants.end[record] - suffix, Strings(alts.data, alts.starts, alts.ends - suffix))
    cut = variants.end - np.maximum.reduceat(edits.left_aligned(stretch).end, heads)
    shortest = np.minimum(np.minimum.reduceat(alts.lengths, heads), variants.ref.lengths)
    cut = np.minimum(cut, position - stretch.start + shortest - 1) * free
    start = position - np.maximum(cut + 1 - shortest, 0)

    def shifted(alleles: Strings, rows: Ints) -> Strings:
        longer = join_rows(stretch.spans(start[rows], position[rows]), alleles)
        return Strings(longer.data, longer.starts, longer.ends - cut[rows])

    ref, alts = shifted(variants.ref, np.arange(len(variants))), shifted(alts, record)
    spare = np.minimum(ref.lengths[record], alts.lengths) - 1
    prefix = np.minimum.reduceat(np.minimum(_shared_ends(ref[record], alts)[0], spare), heads) * free
    alts = Strings(alts.data, alts.starts + prefix[record], alts.ends)
    return Variants(start + prefix, Strings(ref.data, ref.starts + prefix, ref.ends), alts.join_groups(offsets, b","))
