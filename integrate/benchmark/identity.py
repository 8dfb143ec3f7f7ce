"""Whether all the datasets are of one individual, by how often their SNP genotypes agree."""

import numpy as np

from callers.annotations import column_of
from giab.columns.arrays import Bools, Ints, ratio
from giab.errors import InputError, listing
from integrate.benchmark.panel import Panel
from integrate.benchmark.settings import Settings
from integrate.benchmark.votes import GENOTYPES, Roster, Votes, allele_balance

_SURE_LEAD, _MOST_ONE_STRAND, _LEAST_SHARE = 30, 3, 0.25
_FEWEST_DISCORDANT, _SURE_Z = 5, 2.5
_DISCORDANCE_BY_MISCALLS, _MOST_ALLOWANCE = 1.5, 0.08


def pair_counts(votes: Votes, is_snp: Bools, roster: Roster) -> Ints:
    """By two datasets: the SNPs that either has and of which both are sure, and then those where they differ.

    A call that looks like a platform's systematic error is not sure. Nor, against another platform, is a call
    set's heterozygote that no other platform has.
    """
    votes = votes[is_snp]
    alleles = GENOTYPES[votes.best]
    balanced = allele_balance(votes.allele_depths, alleles)[0] >= _LEAST_SHARE
    biased = (votes.best > 0) & (votes.annotations[..., column_of("OneStrand")] > _MOST_ONE_STRAND)
    sure = (votes.lead >= _SURE_LEAD) & balanced & ~biased & ~votes.filtered
    compared = sure[:, :, None] & sure[:, None] & (votes.best[:, :, None] + votes.best[:, None] > 0)
    alone = roster.count_platforms(votes.best > 0)[:, None] == 1
    unproven = (votes.is_call & alone & (alleles[..., 0] != alleles[..., 1]))[..., None] & (votes.best == 0)[:, None]
    compared &= ~((unproven | unproven.swapaxes(1, 2)) & (roster.on_platform @ roster.on_platform.T == 0))
    return np.stack([compared.sum(axis=0), (compared & (votes.best[:, :, None] != votes.best[:, None])).sum(axis=0)])


def check_one_individual(counts: Ints, panel: Panel, source: object, settings: Settings) -> None:
    """Two datasets may differ more, the more bases their reads miscall. A parent differs at about half the SNPs."""
    (compared, differing), names = counts, panel.roster.names
    miscalled = np.array([member.reads.fitted.mismatch_rate if member.reads else 0 for member in panel.members])
    allowance = np.minimum(_DISCORDANCE_BY_MISCALLS * (miscalled[:, None] + miscalled), _MOST_ALLOWANCE)
    most = np.minimum(settings.most_discordance + allowance, 1)
    excess = differing - most * compared - _SURE_Z * np.sqrt(compared * most * (1 - most))
    strangers = (excess > 0) & (differing >= _FEWEST_DISCORDANT)
    if strangers.any():
        worst = np.lexsort((np.nansum(ratio(differing, compared) * strangers, axis=1), strangers.sum(axis=1)))[-1]
        others = np.flatnonzero(strangers[worst]).tolist()
        details = [f"{names[other]} at {differing[worst, other]} of {compared[worst, other]} SNPs" for other in others]
        raise InputError(
            f"{source}: {names[worst]} differs from {listing(details, 3)}, so it seems to be of another individual; "
            "take the wrong dataset out, or raise most_discordance in --settings"
        )
