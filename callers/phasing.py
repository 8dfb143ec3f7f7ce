"""Phase between close heterozygotes, from the fragments that cover both."""

import numpy as np

from callers.observations import Observations
from giab.arrays import Bools, Ints, group_sums

NO_PHASE = -1
FURTHEST_LINK = 50
_LEAST_LEAD, _LEAST_AGREEMENT = 2, 0.8


def phase(seen: Observations, genotypes: Ints, positions: Ints, linked: Bools) -> tuple[Ints, Ints]:
    """One sample's genotypes in haplotype order, and for each the position of the first site of its phase set.

    Only the sites marked in `linked` take part.
    """
    hets = np.flatnonzero(linked & (genotypes[:, 0] != genotypes[:, 1]))
    phase_set, rank = np.full(len(genotypes), NO_PHASE), np.full(len(genotypes), -1)
    close = np.diff(positions[hets], prepend=-FURTHEST_LINK - 1) <= FURTHEST_LINK
    if not close.any():
        return genotypes, phase_set
    takes_part = close | np.roll(close, -1)
    rank[hets[takes_part]] = np.flatnonzero(takes_part)
    rows = np.flatnonzero(rank[seen.site] >= 0)
    rows = rows[seen.used[rows] & (seen.allele[rows, None] == genotypes[seen.site[rows]]).any(axis=1)]
    rows = rows[np.lexsort((seen.site[rows], seen.fragment[rows]))]
    het, second = rank[seen.site[rows]], seen.allele[rows] == genotypes[seen.site[rows], 1]
    pairs = (np.diff(seen.fragment[rows]) == 0) & (np.diff(het) == 1)
    total = np.bincount(het[1:][pairs], minlength=len(hets))
    across = group_sums(het[1:][pairs], np.diff(second)[pairs], len(hets))
    agreeing = np.maximum(across, total - across)
    joined = close & (2 * agreeing - total >= _LEAST_LEAD) & (agreeing >= _LEAST_AGREEMENT * total)
    head = np.flatnonzero(~joined)[np.cumsum(~joined) - 1]
    flips = np.cumsum(joined & (2 * across > total))
    swapped, ordered = hets[(flips - flips[head]) % 2 == 1], genotypes.copy()
    ordered[swapped] = genotypes[swapped, ::-1]
    phase_set[hets] = np.where(joined | np.roll(joined, -1), positions[hets[head]], NO_PHASE)
    return ordered, phase_set
