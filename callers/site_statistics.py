"""Tests that compare the reference reads of each site with its other reads, over all sites at once."""

import numpy as np

from callers.genotypes import PHRED_PER_NAT
from giab.arrays import Array, Bools, Floats, Ints, expand_ranges, group_sums, ratio, run_heads

_LARGEST_TABLE = 400


def rank_sum_z(site: Ints, values: Array, is_alt: Bools, sites: int) -> Floats:
    """Mann-Whitney z of the ALT reads' whole-number values against the rest; negative when they are lower."""
    keys = np.sort((site.astype(np.int64) << 33) + (values.astype(np.int64) << 1) + is_alt)
    site, is_alt, heads = keys >> 33, keys & 1, run_heads(keys >> 1)
    tie, first = np.cumsum(heads) - 1, np.flatnonzero(heads)
    tied = np.bincount(tie)
    total, alt = np.bincount(site, minlength=sites), group_sums(site, is_alt, sites)
    rank = (first + (tied + 1) / 2)[tie] - (np.cumsum(total) - total)[site]
    excess = group_sums(site, rank * is_alt, sites) - alt * (total + 1) / 2
    ties = ratio(group_sums(site[first], tied**3.0 - tied, sites), total * (total - 1.0))
    spread = np.sqrt(np.maximum(alt * (total - alt) * (total + 1 - ties) / 12, 0))
    return np.where((alt > 0) & (alt < total), np.nan_to_num(ratio(excess, spread)), np.nan)


def fisher_phred(tables: Ints) -> Floats:
    """Phred-scaled two-sided p of Fisher's exact test for rows of (a, b, c, d). Large tables are scaled down."""
    total = tables.sum(axis=1, keepdims=True)
    a, b, c, d = np.where(total > _LARGEST_TABLE, tables * (_LARGEST_TABLE // 2) // np.maximum(total, 1), tables).T
    log_factorial = np.append(0, np.cumsum(np.log(np.arange(1, _LARGEST_TABLE + 1))))
    row, shift = expand_ranges(-np.minimum(a, d), np.minimum(b, c) + 1)

    def log_weight(*cells: Ints) -> Floats:
        weight: Floats = -np.sum([log_factorial[cell] for cell in cells], axis=0)
        return weight

    odds = np.exp(
        log_weight(a[row] + shift, b[row] - shift, c[row] - shift, d[row] + shift) - log_weight(a, b, c, d)[row]
    )
    as_extreme = group_sums(row, odds * (odds <= 1 + 1e-7), len(tables))
    return PHRED_PER_NAT * np.log(group_sums(row, odds, len(tables)) / as_extreme)
