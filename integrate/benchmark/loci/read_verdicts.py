"""How likely each dataset's reads are under each hypothesis of a locus, once its haplotypes are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.annotations import fisher_phred, one_strand_phred
from giab.columns.arrays import Bools, Floats, Ints
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.loci.bounds import LONG_GAP, Loci
from integrate.benchmark.loci.haplotypes import HYPOTHESES, KEPT, PAIRS, UNEVEN, UNKNOWN, Haplotypes, best_pairs
from integrate.benchmark.loci.read_segments import LocusReads
from integrate.benchmark.loci.read_signs import lost_reads
from integrate.benchmark.loci.stutter import EXCESSES, slip_rates, with_excess
from integrate.evidence.call_records import SHORTEST_STRUCTURAL

_CLEAR_FIT = 10  # times as likely, for a read to count for a haplotype in phasing


@dataclass(frozen=True, eq=False)
class ReadVerdicts:
    """Arrays are by locus and then by dataset with reads."""

    haplotypes: Haplotypes
    likelihoods: Floats  # then by hypothesis; natural logs
    reads: Floats  # that cross the locus; then by haplotype
    one_strand: Floats  # as the annotation OneStrand, for either of the dataset's own two haplotypes
    observed: ReadAlleles  # whose site is a locus and whose allele is a haplotype

    @classmethod
    def of(cls, loci: Loci, datasets: Sequence[LocusReads], haplotypes: Haplotypes, scored_as: Ints) -> ReadVerdicts:
        """`scored_as` is by locus and haplotype: its number in the datasets' scores, or -1."""
        likelihoods = np.zeros((len(loci), len(datasets), HYPOTHESES), np.float32)
        support = np.zeros((len(loci), len(datasets), KEPT), np.float32)
        one_strand = np.zeros((len(loci), len(datasets)), np.float32)
        counts = haplotypes.counts(len(loci))
        every_fit = []
        for column, reads in enumerate(datasets):
            fits = reads.fits(scored_as)
            own_best = best_pairs(reads.pair_likelihoods(fits, fits, counts))
            every_fit.append(fits := reads.fits(scored_as, own_best))
            likelihoods[:, column, :UNEVEN] = _over_stutter(reads, fits, haplotypes, len(loci))
            likelihoods[:, column, :UNEVEN] += _if_reads_are_lost(reads, loci, haplotypes, own_best)
            one_strand[:, column] = _one_strand(reads, fits, own_best)
            known = fits[:, :KEPT] * (scored_as >= 0)[reads.segments.locus]
            is_best = (known == known.max(axis=1, keepdims=True)) & reads.segments.crosses[:, None]
            np.add.at(support[:, column], reads.segments.locus, is_best / is_best.sum(axis=1, keepdims=True).clip(1))

        is_het = (PAIRS[:, 0] != PAIRS[:, 1]) & (PAIRS[:, 1] < counts[:, None])
        pair = PAIRS[np.where(is_het, likelihoods[..., :UNEVEN].sum(axis=1), -np.inf).argmax(axis=1), :]
        observed = [ReadAlleles.none()]
        three = np.argsort(-support.sum(axis=1), axis=1, kind="stable")[:, :3]
        uneven = np.zeros((len(loci), len(datasets), 3))
        for column, (reads, fits) in enumerate(zip(datasets, every_fit, strict=True)):
            uneven[:, column, :2] = reads.uneven_likelihoods(fits, pair)
            uneven[:, column, 2] = reads.three_way_likelihoods(fits, three)
            observed.append(_favoured(reads, fits, pair))
        likelihoods[..., UNEVEN] = uneven[np.arange(len(loci)), :, uneven.sum(axis=1).argmax(axis=1)]
        return cls(haplotypes, likelihoods, support, one_strand, ReadAlleles.concat(observed))


def _over_stutter(reads: LocusReads, fits: Floats, haplotypes: Haplotypes, loci: int) -> Floats:
    """By locus and entry of PAIRS. Either haplotype may be the one that the haplotags call the first."""

    def given(fits: Floats, wanted: Bools) -> Floats:
        table = reads.pair_likelihoods(fits[:, :-1], np.delete(fits, KEPT, axis=1), wanted * (KEPT + 1))[wanted]
        first, second = PAIRS.T
        return np.asarray(np.logaddexp(table[:, first, second], table[:, second, first]) - np.log(2))

    found = given(fits, np.ones(loci, bool))
    if reads.block.is_long:
        return found
    rates = slip_rates(haplotypes, loci, reads.gap_rates)
    slips = np.asarray(rates.any(axis=(1, 2)))
    by_excess = []
    for excess, share in EXCESSES.items():
        stuttering = fits.copy()
        stuttering[:, :KEPT] = np.einsum("rab,rb->ra", with_excess(rates, excess)[reads.segments.locus], fits[:, :KEPT])
        by_excess.append(np.log(share) + given(stuttering, slips))
    found[slips] = np.logaddexp.reduce(by_excess)
    return found


def _if_reads_are_lost(reads: LocusReads, loci: Loci, haplotypes: Haplotypes, pair: Ints) -> Floats:
    """By locus and entry of PAIRS. Half the time, a haplotype that is unknown, or much the longer, is taken to leave no
    reads there. By Poisson's law, the other's reads are then likelier by as many nats as it would have left."""
    lengths = np.full((len(loci), KEPT + 1), np.iinfo(np.int32).max)
    lengths[haplotypes.locus, haplotypes.number] = haplotypes.bases.lengths
    shorter = np.take_along_axis(lengths, pair, 1).min(axis=1)
    # Reads of a haplotype with a long deletion are split, so none was expected to cross.
    lost = lost_reads(reads.block, loci.start, loci.end, np.maximum(shorter, loci.end - loci.start - LONG_GAP))
    may_be_lost = (np.ptp(lengths[:, PAIRS], axis=2) >= SHORTEST_STRUCTURAL) | (PAIRS[:, 1] == UNKNOWN)
    return np.asarray(((np.logaddexp(0, lost) - np.log(2)) * (loci.repeated > 0))[:, None] * may_be_lost)


def _telling(reads: LocusReads, fits: Floats, pair: Ints) -> tuple[Ints, Ints]:
    """The segments that tell their locus's pair apart, and which of the two each fits."""
    both = np.take_along_axis(fits, pair[reads.segments.locus], 1)
    rows = np.flatnonzero(both.max(axis=1) > _CLEAR_FIT * both.min(axis=1))
    return rows, both[rows].argmax(axis=1)


def _one_strand(reads: LocusReads, fits: Floats, pair: Ints) -> Floats:
    rows, side = _telling(reads, fits, pair)
    own = reads.segments[rows]
    cells = 4 * own.locus + 2 * side + reads.block.reads.reverse[own.read]
    tables = np.bincount(cells, minlength=4 * len(pair)).reshape(-1, 1, 4)
    is_alt = (pair > 0).astype(np.int64)
    as_second, as_first = (
        one_strand_phred(tables, is_alt[:, 1:]),
        one_strand_phred(np.roll(tables, 2, 2), is_alt[:, :1]),
    )
    # Where reads slip, those of one haplotype are the easier to tell. That they are the more is no bias of strand.
    return np.minimum(np.maximum(as_first, as_second), fisher_phred(tables[:, 0]))


def _favoured(reads: LocusReads, fits: Floats, pair: Ints) -> ReadAlleles:
    rows, side = _telling(reads, fits, pair)
    own = reads.segments[rows]
    return ReadAlleles.of(reads.block.reads[own.read], own.locus, pair[own.locus, side]).salted(reads.salt)
