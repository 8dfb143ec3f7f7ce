"""Tests that compare the reference reads of each site with its other reads, over all sites at once."""

import numpy as np

from callers.genotypes import PHRED_PER_NAT
from giab.arrays import Array, Bools, Floats, Ints, expand_ranges, group_sums, ratio, run_heads

_LARGEST_TABLE = 400
_HOM_SHARE, _STRAY_SHARE = 0.95, 0.005  # of ALT reads: in a homozygote, and on a strand that does not misread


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


def strand_odds_ratio(tables: Ints) -> Floats:
    """GATK's SOR, for rows of REF forward, REF reverse, ALT forward and ALT reverse.

    >>> strand_odds_ratio(np.array([[9, 9, 9, 9], [9, 9, 9, 0]])).round(2).tolist()
    [0.69, 4.62]
    """
    a, b, c, d = (tables + 1.0).T
    odds = a * d / (b * c)
    score: Floats = np.log((odds + 1 / odds) * np.minimum(a / b, b / a) / np.minimum(c / d, d / c))
    return score


def one_strand_phred(tables: Ints, alt_copies: Ints) -> Floats:
    """How much likelier the reads of the samples with an ALT are if one strand misreads the site, at any rate, than
    under their genotypes. Unlike Fisher's test, it asks whether the other strand shows the ALT at all."""
    carriers = tables * (alt_copies > 0)[..., None]
    # In a long repeat, many of a homozygote's reads favour the reference on both strands.
    shown = (tables[..., 2:].sum(axis=2) / np.maximum(tables.sum(axis=2), 1)).clip(0.5, _HOM_SHARE)
    share = np.where(alt_copies > 1, shown, 0.5)
    as_called = (carriers[..., :2].sum(axis=2) * np.log1p(-share) + carriers[..., 2:].sum(axis=2) * np.log(share)).sum(
        1
    )
    refs, alts = carriers.sum(axis=1).reshape(-1, 2, 2).transpose(1, 2, 0)
    log_factorial = np.append(0, np.cumsum(np.log(np.arange(1, (refs + alts).max(initial=0) + 2))))
    misread = log_factorial[refs] + log_factorial[alts] - log_factorial[refs + alts + 1]
    clean = refs * np.log1p(-_STRAY_SHARE) + alts * np.log(_STRAY_SHARE)
    as_error = np.logaddexp(misread[0] + clean[1], misread[1] + clean[0]) - np.log(2)
    odds: Floats = np.maximum(PHRED_PER_NAT * (as_error - as_called), 0)
    return odds
