"""How a long read's miscalls and deletions depend on its strand and on the five bases around them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.evidence.pileup import Pileup
from giab.columns.arrays import Bools, Floats, Ints, group_sums
from giab.genome.reference import BASE_CODES, UNKNOWN_BASE, Stretch
from giab.genome.repeats import Tracts
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

REACH = 2
MOTIFS = 4 ** (2 * REACH + 1)
STRANDS = 2
DELETED = 4  # the outcome after A, C, G and T
_LOOKS_VARIANT = 0.3  # of the reads of each strand
_PRIOR_ERRORS = 10  # the weight of a shorter motif's rate, in errors
_LONGEST_RUN = 7  # in longer homopolymers, real deletions are too common for a motif to be blamed
_OWN_BASE = np.arange(MOTIFS)[:, None] // 4**REACH % 4 == np.arange(4)


def motifs_at(stretch: Stretch, positions: Ints) -> Ints:
    """The number of the bases around each position, in base 4; or -1 if any is unknown."""
    motif = np.zeros(len(positions), np.int64)
    known = np.ones(len(positions), bool)
    for step in range(-REACH, REACH + 1):
        code = BASE_CODES[stretch.at(positions + step)]
        motif, known = 4 * motif + code, known & (code != UNKNOWN_BASE)
    return np.where(known, motif, -1)


def _is_short_run(tracts: Tracts) -> Bools:
    short: Bools = (tracts.period == 1) & (tracts.length <= _LONGEST_RUN)
    return short


@dataclass(frozen=True, eq=False)
class MotifCounts:
    """By strand and motif."""

    errors: Floats  # also by outcome
    bases: Floats
    usual_deletions: Floats  # those expected from the length of the homopolymer alone

    @classmethod
    def none(cls) -> MotifCounts:
        return cls(np.zeros((STRANDS, MOTIFS, DELETED + 1)), *np.zeros((2, STRANDS, MOTIFS)))

    @classmethod
    def of(cls, block: ReadBlock, pileup: Pileup, stretch: Stretch, tracts: Tracts) -> MotifCounts:
        size = len(stretch.bases)
        backwards = Pileup.of(block[block.reads.reverse], stretch, longest_gap=0)
        depths = np.stack([pileup.good_bases - backwards.good_bases, backwards.good_bases])
        errors = np.zeros((STRANDS, size, DELETED + 1))
        errors[..., :DELETED] = pileup.mismatches - backwards.mismatches, backwards.mismatches
        deletion = pileup.gaps.growth < 0
        for strand, reads in enumerate([pileup.gap_reads - pileup.gap_reverse_reads, pileup.gap_reverse_reads]):
            errors[strand, :, DELETED] = group_sums(pileup.gaps.start[deletion] - stretch.start, reads[deletion], size)

        motif = motifs_at(stretch, np.arange(stretch.start, stretch.end))
        on_forward, on_reverse = errors[..., :DELETED] > _LOOKS_VARIANT * depths[..., None]
        varies = (on_forward & on_reverse).any(axis=1)
        used = np.flatnonzero((motif >= 0) & ~varies)
        starts_run = _is_short_run(tracts) & (stretch.bases != np.roll(stretch.bases, 1))
        errors[..., DELETED] *= starts_run
        run = np.minimum(tracts.length, _LONGEST_RUN)
        reads = pileup.well_mapped * starts_run
        by_run = group_sums(run, errors[..., DELETED].sum(axis=0), 0) / np.maximum(group_sums(run, reads, 0), 1)
        usual = by_run[run] * reads * (depths + 0.5) / (pileup.good_bases + 1)

        def by_motif(values: Floats | Ints) -> Floats:
            return np.stack([group_sums(motif[used], own[used], MOTIFS) for own in values])

        by_outcome = [by_motif(errors[..., outcome]) for outcome in range(DELETED + 1)]
        return cls(np.stack(by_outcome, axis=2), by_motif(depths), by_motif(usual))

    @classmethod
    def total(cls, parts: Sequence[MotifCounts]) -> MotifCounts:
        return cls(
            np.sum([part.errors for part in parts], axis=0),
            np.sum([part.bases for part in parts], axis=0),
            np.sum([part.usual_deletions for part in parts], axis=0),
        )


def _shrunk_factors(errors: Floats, expected: Floats) -> Floats:
    """Observed over expected, by strand, motif and outcome: by the middle base, then three, then all five."""
    shape = (STRANDS, *[4] * (2 * REACH + 1), -1)
    errors, expected = errors.reshape(shape), expected.reshape(shape)
    factors = np.ones_like(expected)
    for summed in ((1, 2, 4, 5), (1, 5), ()):
        seen, foreseen = errors.sum(summed, keepdims=True), (expected * factors).sum(summed, keepdims=True)
        factors = factors * (seen + _PRIOR_ERRORS) / (foreseen + _PRIOR_ERRORS)
    return factors.reshape(STRANDS, MOTIFS, -1)


@dataclass(frozen=True, eq=False)
class MotifModel:
    miscall_rate: float  # of any one wrong base
    factors: Floats  # by strand, motif and outcome: how many times as often as usual it happens

    @classmethod
    def fit(cls, counts: MotifCounts) -> MotifModel:
        rate = counts.errors[..., :DELETED].sum() / max(3 * counts.bases.sum(), 1)
        expected = np.concatenate([rate * counts.bases[..., None] * ~_OWN_BASE, counts.usual_deletions[..., None]], 2)
        factors = _shrunk_factors(counts.errors, expected)
        right = 1 - rate * (factors[..., :DELETED] * ~_OWN_BASE).sum(axis=2, keepdims=True)
        factors[..., :DELETED] = np.where(_OWN_BASE, right.clip(0.1) / (1 - 3 * rate), factors[..., :DELETED])
        return cls(float(rate), factors.astype(np.float32))

    def mean_factors(self, edits: Edits, stretch: Stretch, tracts: Tracts) -> Floats:
        """How many times as often as usual the reads mimic each SNP or deletion. 1 for any other edit."""
        motif = motifs_at(stretch, edits.start)
        base = BASE_CODES[edits.bases.first_bytes()]
        outcome = np.where(edits.is_snp, base, DELETED)
        in_short_run = _is_short_run(tracts[np.minimum(edits.start - stretch.start, len(tracts) - 1)])
        known = (motif >= 0) & np.where(edits.is_snp, base != UNKNOWN_BASE, (edits.growth < 0) & in_short_run)
        return np.where(known, self.factors[:, motif, outcome].mean(axis=0), 1)
