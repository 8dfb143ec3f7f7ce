"""Stutter that is worse at one locus than at others of its kind.

A slip in an early cycle of PCR is copied into many reads, so short reads' slips are not independent.
"""

from __future__ import annotations

import numpy as np

from giab.columns.arrays import Floats, expand_ranges, group_offsets
from giab.genome.variants import trim
from integrate.benchmark.loci.haplotypes import KEPT, Haplotypes

# How many times the usual rate a locus stutters at, and the share of loci that do.
EXCESSES = {1.0: 0.7, 2.5: 0.25, 6.0: 0.05}
_MOST_EXTRA = 0.4  # of a haplotype's reads
_LONGEST_UNIT = 6


def slip_rates(haplotypes: Haplotypes, loci: int, gap_rates: Floats) -> Floats:
    """By locus and pair of haplotypes: the usual share of the first's reads that slip to the second.

    `gap_rates` are as in `GapModel.for_reads`, and the haplotypes are sorted by locus.
    """
    offsets = group_offsets(haplotypes.locus, loci)
    one, other = expand_ranges(offsets[haplotypes.locus], offsets[haplotypes.locus + 1])
    edits, slack = trim(np.zeros(len(one), np.int64), haplotypes.bases[one], haplotypes.bases[other])
    is_deletion = edits.growth < 0
    tract = (slack + edits.size * is_deletion).clip(max=gap_rates.shape[2] - 1)
    is_slip = edits.is_gap & (edits.size > 0) & (edits.size <= _LONGEST_UNIT) & (slack >= edits.size)
    # Two units of a homopolymer are no unit of a tandem repeat.
    changed = np.where(is_deletion, one, other)
    bases, at = haplotypes.bases.data, haplotypes.bases.starts[changed] + edits.start
    in_homopolymer = bases.take(at, mode="clip") == bases.take(at + 1, mode="clip")
    is_slip &= (edits.size != 2) | ~in_homopolymer
    rates = np.zeros((loci, KEPT, KEPT), np.float32)
    own = gap_rates[is_deletion.astype(int), (edits.size > 1).astype(int), tract]
    rates[haplotypes.locus[one], haplotypes.number[one], haplotypes.number[other]] = own * is_slip
    return rates


def with_excess(rates: Floats, excess: float) -> Floats:
    """By locus and pair: the share of the first's reads that look like the second's, beyond the usual errors."""
    extra = rates * (excess - 1)
    extra *= _MOST_EXTRA / np.maximum(extra.sum(axis=2, keepdims=True), _MOST_EXTRA)
    return np.asarray(extra + np.eye(KEPT, dtype=np.float32) * (1 - extra.sum(axis=2, keepdims=True)))
