"""Where the loci are: stretches that may differ from the reference, with plain sequence on both sides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.sites import Sites
from giab.columns.arrays import Bools, Ints, Table
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.variants import Edits

LONGEST_LOCUS = 50_000  # past the end of its tile
SNP_FLANK = 5
FLANK = 10  # of a gap or a repeat: enough plain bases to anchor a read
LONG_GAP = 20  # from here, noisy reads seldom show one falsely
_SHORTEST_COPY = 3  # bases
ANCHOR = SNP_FLANK - 1  # bases past a locus, which stop short of the next one's variants
LONGEST_ANCHOR = 2 * ANCHOR  # a longer homopolymer is a repeat, and lies inside a locus
NO_SITE = -1


@dataclass(frozen=True, eq=False)
class Changes(Table):
    """Places where something differs from the reference, or may."""

    start: Ints
    end: Ints
    gap: Ints  # bases gained or lost

    @classmethod
    def of(cls, edits: Edits, stretch: Stretch) -> Changes:
        """Wherever in their repeats the edits could be placed."""
        return cls(edits.leftmost_start(stretch), edits.rightmost_end(stretch), np.abs(edits.growth))


@dataclass(frozen=True, eq=False)
class Loci(Table):
    """Sorted and apart. Their flanks are included."""

    start: Ints
    end: Ints
    longest_gap: Ints
    repeated: Ints  # bases
    lone_snp: Ints  # its site, if that is all that it has; else NO_SITE
    anchors: Ints  # before and after it: the bases that reads are compared over too

    @classmethod
    def of(cls, sites: Sites, changes: Changes, repeats: Intervals, is_open: Bools, stretch: Stretch) -> Loci:
        """`changes` are all but the SNPs. A repeat that `is_open` is a locus even if nothing is known to change it."""
        snps = sites.focus[sites.is_snp]
        wider = Intervals.merged(changes.start, np.maximum(changes.end, changes.start + 1)) | repeats[is_open]
        seeds = wider.padded(FLANK) | Intervals.merged(snps, snps + 1).padded(SNP_FLANK)
        is_touched = seeds.overlaps(repeats.starts, repeats.ends)
        chains = repeats.padded(FLANK)
        whole = seeds | chains[repeats[is_touched].overlaps(chains.starts, chains.ends)]
        whole = whole.clipped(stretch.start, stretch.end)

        longest_gap = np.zeros(len(whole), np.int64)
        np.maximum.at(longest_gap, (np.searchsorted(whole.starts, changes.start, "right") - 1).clip(0), changes.gap)
        repeated = repeats.overlap_sizes(whole.starts, whole.ends)
        first, last = np.searchsorted(snps, [whole.starts, whole.ends])
        is_lone = (last - first == 1) & (repeated == 0) & ~wider.overlaps(whole.starts, whole.ends)
        site = np.append(np.flatnonzero(sites.is_snp), NO_SITE)[np.where(is_lone, first, -1)]
        anchors = np.column_stack([_anchor(whole.starts, -1, stretch), _anchor(whole.ends - 1, 1, stretch)])
        return cls(whole.starts, whole.ends, longest_gap, repeated, site, anchors)

    @property
    def spans(self) -> Intervals:
        return Intervals(self.start, self.end)

    @property
    def is_lone_snp(self) -> Bools:
        return np.asarray(self.lone_snp != NO_SITE)

    def holding(self, positions: Ints) -> Ints:
        """The locus of each position; -1 outside all."""
        return np.where(self.spans.contains(positions), np.searchsorted(self.start, positions, "right") - 1, -1)


def _anchor(edges: Ints, step: int, stretch: Stretch) -> Ints:
    """It reaches past a homopolymer that goes on from the edge. Else no read could deny an insertion there."""
    outward = stretch.at(edges[:, None] + step * np.arange(LONGEST_ANCHOR))
    in_run = np.logical_and.accumulate(outward[:, 1:] == outward[:, 1:2], axis=1).sum(axis=1)
    return np.asarray(np.maximum(in_run + 1, ANCHOR))


def varying_repeats(repeats: Intervals, changes: Changes) -> Intervals:
    """Those that may have gained or lost copies. An imperfect repeat that has no gap is read as plain sequence."""
    gaps = changes[changes.gap >= _SHORTEST_COPY]
    return repeats.touching(Intervals.merged(gaps.start - 1, gaps.end + 1))
