"""The prior that a site is misread far more often than the error model predicts.

Five bases do not capture all that makes a read err, and the errors that are left recur at the same sites. The share
of a site's reads that mimic an allele is taken as logit-normal about the rate measured for such alleles. So much
noise is all but ruled out for a SNP in accurate reads, and likely in a nanopore homopolymer.
"""

import numpy as np

from giab.arrays import Bools, Floats

SHARES = np.array([0.06, 0.15, 0.3, 0.5, 0.75])
_ODDS_AT_THE_USUAL_RATE = 0.3
_LEAST_RATE = 0.002  # misplaced reads mimic an allele on any platform
_SNP_SPREAD = 0.7
_FLOW_GAP_SPREAD = 0.7  # in short reads with many false gaps: 454, Ion Torrent and Ultima
# The more false gaps a platform makes outside repeats, the more its sites differ.
_GAP_RATES, _GAP_SPREADS = (0, 0.07), (0.25, 1.4)


def noise_weights(misread_rates: Floats, is_snp: Bools, basic_gap_rate: float, are_long: bool) -> Floats:
    """By edit and entry of SHARES: the prior odds of that much noise against none."""
    usual = np.clip(misread_rates, _LEAST_RATE, 0.5)[:, None]
    gap_spread = np.interp(basic_gap_rate, _GAP_RATES, _GAP_SPREADS) if are_long else _FLOW_GAP_SPREAD
    spread = np.where(is_snp, _SNP_SPREAD, gap_spread)[:, None]
    excess = np.log1p(SHARES / (1 - SHARES) / usual)  # in log odds, once that share joins the usual
    weights: Floats = _ODDS_AT_THE_USUAL_RATE * np.exp(-((excess / spread) ** 2) / 2)
    # Short reads' miscalls are as their qualities say, and there is no phase to tell noise from a heterozygote.
    return weights if are_long else weights * ~is_snp[:, None]
