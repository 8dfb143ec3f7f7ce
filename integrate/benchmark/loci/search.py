"""Finding the haplotypes of the loci that are more than a lone SNP, with all the datasets' reads together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, marked, rank_in_run, run_heads
from giab.genome.reference import Stretch
from integrate.benchmark.loci.bounds import LONG_GAP, Loci
from integrate.benchmark.loci.haplotypes import (
    KEPT,
    MOST_TRIED,
    Haplotypes,
    Proposals,
    best_pairs,
)
from integrate.benchmark.loci.polish import polished, slipped
from integrate.benchmark.loci.read_segments import LocusReads
from integrate.benchmark.loci.stated import StatedPairs

_MOST_ROUNDS = 3
_EXACT_SEQUENCES = 3  # that each dataset's reads propose
_PLAINLY_SPELT = 8  # reads
_FEWEST_TO_POLISH, _MOST_TO_POLISH = 3, 20  # reads of a haplotype
_NEW_SEQUENCE_COST = 2.0  # nats; it only ranks the candidates


class _Search:
    def __init__(self, loci: Loci, datasets: Sequence[LocusReads], stretch: Stretch) -> None:
        self.loci, self.datasets, self.stretch = loci, datasets, stretch
        self.haplotypes = Haplotypes.of_reference(loci, stretch)
        for reads in datasets:
            reads.score(self.haplotypes, stretch)

    def add(self, proposed: Proposals, room: int) -> Bools:
        """By locus: whether any is new."""
        new = self.haplotypes.new_among(proposed, self.loci, room)
        self.haplotypes = Haplotypes.concat([self.haplotypes, new])
        for reads in self.datasets:
            reads.score(new, self.stretch)
        return marked(new.locus, len(self.loci))

    def tables(self, wanted: Bools) -> list[Floats]:
        """By dataset: the likelihood of each ordered pair at the wanted loci, less the cost of its sequences."""
        counts = self.haplotypes.counts(len(self.loci)) * wanted
        numbers = np.arange(counts.max(initial=KEPT + 1))
        sequences = (numbers > 0)[:, None] + ((numbers > 0) & (numbers != numbers[:, None])).astype(np.float32)
        tables = []
        for reads in self.datasets:
            fits = reads.fits()
            tables.append(reads.pair_likelihoods(fits, fits, counts)[wanted] - _NEW_SEQUENCE_COST * sequences)
        return tables

    def improved(self, wanted: Bools) -> Proposals:
        """Each side of a locus is polished by the most accurate dataset that has reads enough on it."""
        is_open = np.repeat(wanted, 2)
        row_of = np.cumsum(wanted) - 1
        found = []
        by_accuracy = sorted(zip(self.datasets, self.tables(wanted), strict=True), key=lambda one: one[0].error_rate)
        for reads, table in by_accuracy:
            own = reads.segments
            rows = np.flatnonzero(own.crosses & wanted[own.locus])
            pair = best_pairs(table)[row_of[own.locus[rows]]]
            scores = np.take_along_axis(reads.scores[rows], pair, 1)
            on_second = scores[:, 1] - scores[:, 0] > np.log(reads.on_first[rows] / (1 - reads.on_first[rows]))
            side = 2 * own.locus[rows] + on_second
            is_taken = is_open & (np.bincount(side, minlength=len(is_open)) >= _FEWEST_TO_POLISH)
            # A dataset that sees one side only may be blind to the other.
            is_open &= ~(is_taken & np.repeat(is_taken.reshape(-1, 2).all(axis=1) | reads.block.is_long, 2))
            order = np.lexsort((reads.block.reads.fragment[own.read[rows]], side))
            order = order[is_taken[side[order]] & (rank_in_run(run_heads(side[order])) < _MOST_TO_POLISH)]
            heads = run_heads(side[order])
            first = order[heads]
            locus = own.locus[rows[first]]
            drafts = self.haplotypes.at(locus, pair[first, on_second[first].astype(int)])
            draft, sequences = polished(drafts, np.cumsum(heads) - 1, reads.bases[rows[order]])
            found.append(Proposals(locus[draft], sequences))
        return Proposals.concat(found)

    def slips(self, wanted: Bools) -> Proposals:
        """Of the reads' likeliest haplotypes, unless many reads spell one exactly."""
        pairs = best_pairs(np.sum(self.tables(wanted), axis=0))
        locus = np.repeat(np.flatnonzero(wanted), 2)
        likeliest = Proposals(locus, self.haplotypes.at(locus, pairs.ravel()))[pairs.ravel() > 0]
        accurate = [reads.commonest(_EXACT_SEQUENCES, _PLAINLY_SPELT).keys for reads in self.datasets]
        unsure = likeliest[~np.isin(likeliest.keys, np.concatenate(accurate))]
        draft, sequences = slipped(unsure.bases)
        return Proposals(unsure.locus[draft], sequences)

    def ranked(self, stated: Sequence[StatedPairs]) -> Ints:
        """By locus: the numbers of the haplotypes to keep, or -1. After the reference come the pair that the reads
        favour together, each source's own favourites, and the closest rivals."""
        count = len(self.loci)
        counts = self.haplotypes.counts(count)
        width = int(counts.max(initial=KEPT + 1))
        merit = np.zeros((count, width))
        every = np.arange(count)[:, None]
        tables = [np.maximum(table, table.transpose(0, 2, 1)) for table in self.tables(np.ones(count, bool))]
        if tables:
            pooled = np.sum([table - table.max(axis=(1, 2), keepdims=True) for table in tables], axis=0)
            merit[:, :width] = 1 / (2 - pooled.max(axis=2))
            for table in tables:
                merit[every, best_pairs(table)] += 1
            merit[every, best_pairs(pooled)] += 2 * len(tables) + 2 * len(stated)
        for pairs in stated:
            locus, numbers = pairs.first.locus, pairs.numbers(self.haplotypes)
            best = np.lexsort((-merit[locus[:, None], numbers].sum(axis=1), (numbers < 0).any(axis=1), locus))
            best = best[run_heads(locus[best])]
            merit[locus[best, None], numbers[best].clip(0)] += 2
        merit[:, 0] = np.inf
        merit[np.arange(merit.shape[1]) >= counts[:, None]] = -np.inf
        numbers = np.argsort(-merit, axis=1, kind="stable")[:, :KEPT]
        return np.where(numbers < counts[:, None], numbers, -1)


def _first_drafts(loci: Loci, datasets: Sequence[LocusReads]) -> Iterator[Proposals]:
    """For each long allele, from the most accurate long reads that cross it."""
    is_wanted = loci.longest_gap >= LONG_GAP
    for reads in sorted(datasets, key=lambda one: one.error_rate):
        if reads.block.is_long:
            found = reads.short_and_long()
            yield found[is_wanted[found.locus]]
            is_wanted[found.locus] = False


def likeliest_haplotypes(
    loci: Loci, datasets: Sequence[LocusReads], stated: Sequence[StatedPairs], called: Proposals, stretch: Stretch
) -> tuple[Haplotypes, Ints]:
    """Also, by locus and haplotype, the number under which the datasets scored it; or -1.

    `stated` are of the call sets that vote, and `called` is what other callers make of the loci.
    """
    search = _Search(loci, datasets, stretch)
    first = [
        *(pairs.leading().sequences() for pairs in stated),
        *_first_drafts(loci, datasets),
        *(reads.commonest(_EXACT_SEQUENCES, fewest_reads=2) for reads in datasets),
        called,
        *(pairs.sequences() for pairs in stated),
    ]
    # Each step leaves room for those that follow.
    search.add(Proposals.concat(first), MOST_TRIED // 3 if datasets else MOST_TRIED)
    for propose, room in ((search.improved, 3 * MOST_TRIED // 5), (search.slips, MOST_TRIED)) if datasets else ():
        wanted = np.ones(len(loci), bool)
        for _ in range(_MOST_ROUNDS):
            if wanted.any():
                wanted = search.add(propose(wanted), room)
    numbers = search.ranked(stated)
    locus, number = np.nonzero(numbers >= 0)
    return Haplotypes(locus, search.haplotypes.at(locus, numbers[locus, number]), number), numbers
