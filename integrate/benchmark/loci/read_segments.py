"""One dataset's reads over the loci, and how likely they are given each pair of haplotypes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.evidence.pileup import locate
from callers.evidence.skipped_reads import counts_towards_genotypes
from callers.genotypes import error_rate
from giab.columns.arrays import (
    Bools,
    Floats,
    Ints,
    Table,
    expand_ranges,
    group_offsets,
    group_sums,
    offsets_of,
    rank_in_run,
    run_heads,
)
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, join_rows
from giab.genome.reference import Stretch
from giab.reads.block import ReadBlock
from integrate.benchmark.evidence.from_reads import TileReads
from integrate.benchmark.loci.bounds import ANCHOR, FLANK, Loci
from integrate.benchmark.loci.haplotags import FragmentTags
from integrate.benchmark.loci.haplotypes import KEPT, MINOR_SHARE, MOST_TRIED, Haplotypes, Proposals

_MOST_READS = 100  # of a dataset at a locus; more tell nothing new, as their errors are not independent
_MOST_CLIPPED = 100
_STRAY = 0.01  # the share of reads that are of neither haplotype: misplaced, chimeric or another person's
_MISFIT_Z = 3


@dataclass(frozen=True, eq=False)
class Segments(Table):
    """The part of a read that lies over a locus, as a span of the block's bases. One for each fragment."""

    locus: Ints
    read: Ints
    start: Ints
    end: Ints
    crosses: Bools
    is_clipped: Bools

    @classmethod
    def cut(cls, block: ReadBlock, loci: Loci, repeats: Intervals) -> Segments:
        reads = block.reads
        first = np.searchsorted(loci.end, reads.start, "right")
        last = np.searchsorted(loci.start, reads.end)
        read, locus = expand_ranges(first, np.where(counts_towards_genotypes(block), np.maximum(last, first), first))
        left, right = loci.start[locus], loci.end[locus]
        from_left, to_right = reads.start[read] <= left, reads.end[read] >= right
        # Where the alignment stops inside the locus, its clipped bases may be an insertion and what follows it.
        clipped = _clipped_bases(loci)[locus]
        start = locate(block, read, left)[0] - clipped * ~from_left
        end = locate(block, read, right - 1)[0] + 1 + clipped * ~to_right
        first_base, last_base = block.past_primers()[:, read]
        start, end = np.maximum(start, first_base), np.minimum(end, last_base)
        left_clip, right_clip = (block.soft_clips() * ~reads.has_primer)[:, read]
        is_clipped = (start - ANCHOR < reads.base_start[read] + left_clip) & (left_clip > 0)
        is_clipped |= (end + ANCHOR > reads.base_end[read] - right_clip) & (right_clip > 0)
        # A read that lies inside a repeat may belong anywhere along it; inside a gap, only one haplotype has reads.
        outside = reads.end[read] - reads.start[read] - repeats.overlap_sizes(reads.start[read], reads.end[read])
        is_placed = from_left | to_right | ((outside >= FLANK) & (loci.longest_gap[locus] < FLANK))
        found = cls(locus, read, start, end, from_left & to_right, is_clipped)[is_placed & (end - start >= FLANK)]

        fragment = reads.fragment[found.read]
        order = np.lexsort((found.start - found.end, found.is_clipped, ~found.crosses, fragment, found.locus))
        found = found[order[run_heads(found.locus[order], fragment[order])]]
        return found[rank_in_run(run_heads(found.locus)) < _MOST_READS]

    def anchored(self, block: ReadBlock, loci: Loci) -> tuple[Ints, Ints]:
        """Without some bases past the locus, a gap at its very edge would cost nothing."""
        first_base, last_base = block.past_primers()[:, self.read]
        before, after = loci.anchors[self.locus].T
        return np.maximum(self.start - before, first_base), np.minimum(self.end + after, last_base)


def _clipped_bases(loci: Loci) -> Ints:
    """By locus: how far past its alignment a read is compared with the haplotypes. Any repeat may have grown."""
    return np.asarray(np.maximum(loci.longest_gap, loci.repeated // 2).clip(max=_MOST_CLIPPED))


class LocusReads:
    """Haplotypes are scored as they are found."""

    def __init__(self, reads: TileReads, loci: Loci, repeats: Intervals, tags: FragmentTags) -> None:
        self._genotyper = genotyper = reads.genotyper
        self._loci = loci
        self.block, self.salt, self.error_rate = reads.block, reads.salt, reads.error_rate
        self.gap_rates = genotyper.errors.gaps.for_reads(self.block, genotyper.window.batches)
        found = Segments.cut(self.block, loci, repeats)
        # Those that advance together in the pair-HMM should align to about the same bases.
        starts_inside = self.block.reads.start[found.read] > loci.start[found.locus]
        place = np.where(starts_inside, found.end - found.start - (1 << 30), found.start - found.end)
        self.segments = own = found[np.lexsort((place, genotyper.models(found.read), found.locus))]
        self.bases = Strings(self.block.bases, own.start, own.end)
        self.on_first = tags.on_first(self.block.reads.fragment[own.read] ^ self.salt, own.locus)
        self.scores = np.full((len(own), MOST_TRIED), -np.inf)  # natural logs, by segment and haplotype

    def score(self, new: Haplotypes, stretch: Stretch) -> None:
        """They are sorted by locus."""
        own, loci = self.segments, self._loci[new.locus]
        if not len(new) or not len(own):
            return
        reach = _clipped_bases(loci) + loci.anchors.max(axis=1) + ANCHOR
        before, after = stretch.spans(loci.start - reach, loci.start), stretch.spans(loci.end, loci.end + reach)
        padded = join_rows(before, new.bases, after)
        offsets = group_offsets(own.locus, len(self._loci))
        sizes = int(np.diff(offsets).max()), int(padded.lengths.max())
        hmm = self._genotyper.pair_hmm(own.read, *own.anchored(self.block, self._loci), *sizes)
        hmm.score_by_locus(offsets, new.locus, new.number, padded, self.scores)

    def commonest(self, most: int, fewest_reads: int) -> Proposals:
        """The sequences that several reads spell exactly."""
        whole = Proposals(self.segments.locus, self.bases)[self.segments.crosses]
        _, first, reads = np.unique(whole.keys, return_index=True, return_counts=True)
        first, reads = first[reads >= fewest_reads], reads[reads >= fewest_reads]
        first = first[np.lexsort((-reads, whole.locus[first]))]
        return whole[first[rank_in_run(run_heads(whole.locus[first])) < most]]

    def short_and_long(self) -> Proposals:
        """A read from near each end of the range of lengths: a first draft of each haplotype."""
        whole = Proposals(self.segments.locus, self.bases)[self.segments.crosses]
        order = np.lexsort((whole.bases.lengths, whole.locus))
        first = np.flatnonzero(run_heads(whole.locus[order]))
        count = np.diff(np.append(first, len(order)))
        return whole[order[np.append(first + count // 5, first + 4 * count // 5)]]

    @cached_property
    def _misfit(self) -> Floats:
        """By segment: a log likelihood so low that its errors do not explain it."""
        qualities = Strings(self.block.qualities, *self.segments.anchored(self.block, self._loci))
        stated = np.diff(np.append(0, np.cumsum(error_rate(qualities.packed_data())))[offsets_of(qualities.lengths)])
        errors = np.maximum(stated, self.error_rate * qualities.lengths)
        error_cost = 1 - np.log(max(self.error_rate, _STRAY**2) / 3)
        return np.asarray(np.log(_STRAY) - error_cost * (errors + _MISFIT_Z * np.sqrt(errors)))

    @cached_property
    def _strays(self) -> Floats:
        """By segment. In some libraries, many reads run into an adapter."""
        clipped_share = ((self.block.soft_clips() * ~self.block.reads.has_primer).max(axis=0) >= FLANK).sum() / max(
            len(self.block), 1
        )
        return np.where(self.segments.is_clipped, np.clip(2 * clipped_share, _STRAY, 0.5), _STRAY)

    def fits(self, numbers: Ints | None = None, like: Ints | None = None) -> Floats:
        """By segment and haplotype, relative to its best. `numbers` picks each locus's haplotypes, with -1 for none.
        For each haplotype of the pair `like`, a further column has an unknown sequence that takes its place."""
        locus = self.segments.locus
        scores = self.scores
        if numbers is not None:
            scores = np.where(numbers[locus] >= 0, np.take_along_axis(scores, numbers[locus], 1), -np.inf)
        if like is not None:
            # A read that does not cross a repeat says nothing of its length.
            tells = self.segments.crosses | (self._loci.repeated[locus] == 0)
            known = np.where(tells[:, None], -np.inf, np.take_along_axis(scores, like[locus], 1))
            scores = np.column_stack([scores, np.maximum(known, self._misfit[:, None])])
        fits = np.exp(scores - scores.max(axis=1, keepdims=True))
        return np.asarray(np.maximum(fits, self._strays[:, None]), np.float32)

    def pair_likelihoods(self, first: Floats, second: Floats, counts: Ints) -> Floats:
        """By locus and the number of each side's haplotype, for the first `counts` of each locus."""
        width = int(counts.max(initial=KEPT + 1))
        table = np.full((len(counts), width, width), -np.inf, np.float32)
        for count in np.unique(counts[counts > 0]).tolist():
            table[counts == count, :count, :count] = 0
            rows = np.flatnonzero(counts[self.segments.locus] == count)
            if len(rows):
                share = self.on_first[rows, None]
                mixed = (share * first[rows, :count])[:, :, None] + ((1 - share) * second[rows, :count])[:, None, :]
                heads = np.flatnonzero(run_heads(self.segments.locus[rows]))
                table[self.segments.locus[rows[heads]], :count, :count] = np.add.reduceat(np.log(mixed), heads)
        return table

    def uneven_likelihoods(self, fits: Floats, pair: Ints) -> Floats:
        """By locus, and which of the pair is the rarer."""
        locus = self.segments.locus
        both = np.take_along_axis(fits, pair[locus], 1)
        mixed = np.log(MINOR_SHARE * both + (1 - MINOR_SHARE) * both[:, ::-1])
        return np.column_stack([group_sums(locus, column, len(pair)) for column in mixed.T])

    def three_way_likelihoods(self, fits: Floats, three: Ints) -> Floats:
        """By locus: with a third of the reads from each of those haplotypes."""
        locus = self.segments.locus
        return group_sums(locus, np.log(np.take_along_axis(fits, three[locus], 1).mean(axis=1)), len(three))
