"""One dataset's long alleles: where its reads have long gaps, and what each haplotype spells there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from callers.evidence.pileup import locate
from callers.window import HALO, Window
from giab.columns.arrays import Floats, Ints, Table, as_int64, offsets_of
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.reference import N, Stretch
from giab.genome.repeats import Tracts
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock
from giab.reads.cigar import Operations
from integrate.benchmark.evidence.long_alleles.consensus import (
    FEWEST_READS,
    Haplotype,
    applied,
    differences,
    haplotypes_of,
)
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.matching.haplotypes import LONGEST_ALLELE

SHORTEST_ALLELE = 30
_WIDEST_WINDOW = HALO - 50  # so that the tiles on both sides of an edge see all of it
_LEAST_MAPQ = 20
_SIMILAR_SIZE = 0.2
_FLANK, _LEAST_FLANK, _REPEAT_MARGIN = 24, 10, 14
_ANCHOR = 150  # bases, besides an insertion's own length; a read that ends sooner may be aligned as the reference
_MOST_WIDENINGS = 3
_MOST_EDITS = 12  # of a haplotype; an inversion would take hundreds
# False gaps a read, in all and one way more than the other. Past these, a homopolymer's commonest length may be wrong.
_MOST_SLIPS, _MOST_NET_SLIPS = 1.2, 0.25
_LONGEST_FROM_NOISY_READS, _ACCURATE_GAP_RATE = 500, 0.003  # each base is a chance for a platform's own error
_ALLELE_COSTS = 12, 24, 1, 1  # of a mismatch, a gap, and each deleted and inserted base: one long gap is preferred


@dataclass(frozen=True, eq=False)
class Loci(Table):
    start: Ints
    end: Ints
    reads: Ints  # by haplotype; a homozygote's are all on the first
    is_sure: Ints
    needs_a_second: Ints  # dataset, to come to the same sequence


@dataclass(frozen=True, eq=False)
class HaplotypeEdits(Table):
    locus: Ints
    haplotype: Ints  # 0 or 1; a homozygote's edits are listed for both
    edits: Edits


@dataclass(frozen=True, eq=False)
class LongAlleles:
    loci: Loci
    spelling: HaplotypeEdits
    members: ReadAlleles  # whose site is a locus, and whose allele is a haplotype

    @classmethod
    def none(cls) -> LongAlleles:
        nothing = np.zeros(0, np.int64)
        loci = Loci(nothing, nothing, np.zeros((0, 2), np.int64), nothing, nothing)
        return cls(loci, HaplotypeEdits(nothing, nothing, Edits.empty()), ReadAlleles.none())

    @classmethod
    def concat(cls, parts: list[LongAlleles]) -> LongAlleles:
        origins = offsets_of(as_int64([len(part.loci) for part in parts]))
        spellings, members = [cls.none().spelling], [cls.none().members]
        for part, origin in zip(parts, origins.tolist(), strict=False):
            spellings.append(HaplotypeEdits(part.spelling.locus + origin, part.spelling.haplotype, part.spelling.edits))
            members.append(part.members.at_sites(part.members.site + origin))
        loci = Loci.concat([cls.none().loci, *(part.loci for part in parts)])
        return cls(loci, HaplotypeEdits.concat(spellings), ReadAlleles.concat(members))

    def edits_of(self, locus: int, haplotype: int) -> Edits:
        return self.spelling.edits[(self.spelling.locus == locus) & (self.spelling.haplotype == haplotype)]


def _gap_piles(block: ReadBlock) -> Iterator[tuple[int, int, int]]:
    """The span and the longest insertion of each place where several reads have a gap of about one size.

    An aligner may put a duplication anywhere along the bases that it copies.
    """
    gaps = Operations.long_gaps(block, SHORTEST_ALLELE)
    start, end, growth = gaps.start, gaps.end, gaps.growth
    reach = _FLANK + growth.clip(0, LONGEST_ALLELE) // 2
    chains = Intervals.merged(start - reach, end + reach)
    chain = np.searchsorted(chains.starts, start, "right") - 1
    for number in np.flatnonzero(np.bincount(chain) >= FEWEST_READS).tolist():
        rows = np.flatnonzero(chain == number)
        sizes, leeway = np.sort(growth[rows]), _SIMILAR_SIZE * np.abs(growth[rows])
        similar = np.searchsorted(sizes, growth[rows] + leeway, "right") - np.searchsorted(sizes, growth[rows] - leeway)
        rows = rows[similar >= FEWEST_READS]
        if len(rows) and np.abs(growth[rows]).max() <= (1 + _SIMILAR_SIZE) * LONGEST_ALLELE:
            yield int(start[rows].min()), int(end[rows].max()), int(growth[rows].max(initial=0))


def _spelling(haplotype: Haplotype, reference: Stretch) -> Edits:
    """Left-aligned, unless that would move one edit past another."""
    bases = reference.bases.tobytes()
    edits = differences(bases, Strings.of([haplotype.sequence]), _ALLELE_COSTS, band=len(bases))[2]
    moved = edits.left_aligned(Stretch(reference.contig, 0, reference.bases))
    edits = moved if applied(bases, moved) == haplotype.sequence else edits
    return Edits(edits.start + reference.start, edits.end + reference.start, edits.bases)


@dataclass(frozen=True, eq=False)
class _Resolver:
    block: ReadBlock  # well mapped, in the order of their names' hashes
    stretch: Stretch
    repeats: Intervals  # with margins, which join those that an aligner may move a gap between
    homopolymer_slips: Floats  # by insertion or deletion, and length

    def _window(self, start: int, end: int) -> tuple[int, int]:
        """With flanks that end in no repeat."""
        around = Intervals.span(start - _FLANK, end + _FLANK)
        touched = self.repeats[around.overlaps(self.repeats.starts, self.repeats.ends)]
        whole = around | touched
        return int(whole.starts[0]), int(whole.ends[-1])

    def _is_readable(self, sequence: bytes) -> bool:
        tracts = Tracts.of(np.frombuffer(sequence, np.uint8))
        longest = tracts.length[tracts.period == 1].max(initial=0)
        insertions, deletions = self.homopolymer_slips.take(longest, axis=1, mode="clip")
        return bool(insertions + deletions <= _MOST_SLIPS and abs(insertions - deletions) <= _MOST_NET_SLIPS)

    def resolved(self, start: int, end: int, inserted: int) -> LongAlleles:
        """The window is widened until it holds every place where its edits could be written."""
        stretch, block = self.stretch, self.block
        for _ in range(_MOST_WIDENINGS):
            start, end = self._window(start, end)
            if end - start > _WIDEST_WINDOW or start < stretch.start or end > stretch.end:
                break
            reference = Stretch(stretch.contig, start, stretch.bases[start - stretch.start : end - stretch.start])
            anchor = _ANCHOR + inserted
            rows = np.flatnonzero((block.reads.start <= start - anchor) & (block.reads.end >= end + anchor))
            if len(rows) < 2 * FEWEST_READS or (reference.bases == N).any():
                break
            first, last = (locate(block, rows, np.full(len(rows), edge))[0] for edge in (start, end))
            reads = Strings(block.bases, first, last)
            if np.median(reads.lengths) > 2 * _WIDEST_WINDOW:
                break
            haplotypes = haplotypes_of(reference.bases.tobytes(), reads, block.reads.reverse[rows])
            spellings = [_spelling(one, reference) for one in haplotypes]
            every = Edits.concat([Edits.empty(), *spellings])
            if not len(every) or max(map(len, spellings)) > _MOST_EDITS or not every.are_spelt.all():
                break
            leftmost, rightmost = every.left_aligned(stretch).start.min(), every.rightmost_end(stretch).max()
            if start + _LEAST_FLANK <= leftmost and rightmost <= end - _LEAST_FLANK:
                return self._locus(start, end, block[rows], haplotypes, spellings)
            start, end = min(start + _FLANK, int(leftmost)), max(end - _FLANK, int(rightmost))
        return LongAlleles.none()

    def _locus(
        self, start: int, end: int, block: ReadBlock, haplotypes: list[Haplotype], spellings: list[Edits]
    ) -> LongAlleles:
        both = [spellings[0], spellings[-1]]
        edits = Edits.concat(both)
        longest = np.maximum(edits.end - edits.start, edits.bases.lengths).max()
        if not SHORTEST_ALLELE // 2 <= longest < LONGEST_ALLELE:
            return LongAlleles.none()
        is_sure = all(one.is_sure and self._is_readable(one.sequence) for one in haplotypes)
        needs_a_second = longest > _LONGEST_FROM_NOISY_READS and self.homopolymer_slips[:, 1].sum() > _ACCURATE_GAP_RATE
        counts = [len(one.members) for one in haplotypes]
        members = block[np.concatenate([one.members for one in haplotypes])]
        haplotype_of_read = np.repeat(range(len(counts)), counts)
        return LongAlleles(
            Loci(
                as_int64([start]),
                as_int64([end]),
                as_int64([[*counts, 0][:2]]),
                *as_int64([[is_sure], [needs_a_second]]),
            ),
            HaplotypeEdits(np.zeros(len(edits), np.int64), np.repeat([0, 1], list(map(len, both))), edits),
            ReadAlleles.of(members.reads, np.zeros(len(members), np.int64), haplotype_of_read),
        )


def long_alleles_in(window: Window, repeats: Intervals, homopolymer_slips: Floats) -> LongAlleles:
    """The loci may overlap, where a window was widened."""
    block = window.samples[0]
    if not block.is_long:
        return LongAlleles.none()
    rows = np.flatnonzero(block.reads.mapq >= _LEAST_MAPQ)
    block = block[rows[np.lexsort((block.reads.start[rows], block.reads.fragment[rows]))]]
    resolver = _Resolver(block, window.stretch, repeats.padded(_REPEAT_MARGIN), homopolymer_slips)
    return LongAlleles.concat([resolver.resolved(*pile) for pile in _gap_piles(block)])
