"""The phase of heterozygotes: by the haplotypes of long reads, or else by the fragments that cover two close ones."""

import numpy as np

from callers.calls import NO_PHASE
from callers.evidence.observations import Observations
from callers.phase.haplotagging import Haplotags
from giab.columns.arrays import Bools, Floats, Ints, group_sums

FURTHEST_LINK = 50
_LEAST_LEAD, _LEAST_AGREEMENT = 2, 0.8
_MISREAD = 0.05  # the chance that a read favours the other haplotype's allele
_LEAST_ODDS = 2.5  # natural log, for one order of the alleles over the other


def phase(
    seen: Observations, genotypes: Ints, positions: Ints, linked: Bools, haplotags: Haplotags | None = None
) -> tuple[Ints, Ints]:
    """One sample's genotypes in haplotype order, and for each the position at which its phase set begins.

    Only the sites marked in `linked` take part.
    """
    ordered, phase_set = _by_close_pairs(seen, genotypes, positions, linked)
    if haplotags is None or not len(haplotags.position):
        return ordered, phase_set
    odds, block = _order_by_haplotags(seen, genotypes, positions, haplotags)
    tagged = linked & (genotypes[:, 0] != genotypes[:, 1]) & (np.abs(odds) >= _LEAST_ODDS)
    ordered[tagged] = np.where(odds[:, None] > 0, genotypes, genotypes[:, ::-1])[tagged]
    # A set of close pairs stands only if it has nothing in common with a block.
    undone = np.isin(phase_set, [*phase_set[tagged], *haplotags.block_starts]) & ~tagged
    ordered[undone] = genotypes[undone]
    phase_set[undone] = NO_PHASE
    phase_set[tagged] = haplotags.block_starts[block[tagged]]
    return ordered, phase_set


def _order_by_haplotags(
    seen: Observations, genotypes: Ints, positions: Ints, haplotags: Haplotags
) -> tuple[Floats, Ints]:
    """By site: the log odds that its first allele is on the first haplotype of a block, and that block."""
    rows = np.flatnonzero(seen.used & (seen.allele[:, None] == genotypes[seen.site]).any(axis=1))
    site = seen.site[rows]
    read_odds, block = haplotags.odds(seen.read[rows], site, positions, positions)
    agreement = np.tanh(read_odds / 2) * np.where(seen.allele[rows] == genotypes[site, 0], 1, -1)
    return group_sums(site, 2 * np.arctanh(agreement * (1 - 2 * _MISREAD)), len(genotypes)), block


def _by_close_pairs(seen: Observations, genotypes: Ints, positions: Ints, linked: Bools) -> tuple[Ints, Ints]:
    hets = np.flatnonzero(linked & (genotypes[:, 0] != genotypes[:, 1]))
    phase_set, rank = np.full(len(genotypes), NO_PHASE), np.full(len(genotypes), -1)
    close = np.diff(positions[hets], prepend=-FURTHEST_LINK - 1) <= FURTHEST_LINK
    if not close.any():
        return genotypes.copy(), phase_set
    takes_part = close | np.roll(close, -1)
    rank[hets[takes_part]] = np.flatnonzero(takes_part)
    rows = np.flatnonzero(rank[seen.site] >= 0)
    rows = rows[seen.used[rows] & (seen.allele[rows, None] == genotypes[seen.site[rows]]).any(axis=1)]
    rows = rows[np.lexsort((seen.site[rows], seen.fragment[rows]))]
    het = rank[seen.site[rows]]
    second = seen.allele[rows] == genotypes[seen.site[rows], 1]
    pairs = (np.diff(seen.fragment[rows]) == 0) & (np.diff(het) == 1)
    total = np.bincount(het[1:][pairs], minlength=len(hets))
    across = group_sums(het[1:][pairs], np.diff(second)[pairs], len(hets))
    agreeing = np.maximum(across, total - across)
    joined = close & (2 * agreeing - total >= _LEAST_LEAD) & (agreeing >= _LEAST_AGREEMENT * total)
    head = np.flatnonzero(~joined)[np.cumsum(~joined) - 1]
    flips = np.cumsum(joined & (2 * across > total))
    swapped = hets[(flips - flips[head]) % 2 == 1]
    ordered = genotypes.copy()
    ordered[swapped] = genotypes[swapped, ::-1]
    phase_set[hets] = np.where(joined | np.roll(joined, -1), positions[hets[head]], NO_PHASE)
    return ordered, phase_set
