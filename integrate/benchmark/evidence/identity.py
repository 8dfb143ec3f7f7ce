"""Whether all the datasets are of one individual, and the parents are that one's, by their SNP genotypes."""

import numpy as np

from callers.annotations import column_of
from giab.columns.arrays import Bools, Ints, ratio
from giab.errors import InputError, listing
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.inputs.datasets import PARENTS
from integrate.benchmark.inputs.open_datasets import OpenDatasets, StudyDesign
from integrate.benchmark.settings import Settings
from integrate.evidence.matched_calls import GENOTYPES

COMPARED, DIFFERING = range(2)  # the rows of `pair_counts`
_SURE_LEAD = 30
_MOST_ONE_STRAND = 3
_LEAST_SHARE = 0.25
_FEWEST_DISCORDANT = 5
_SURE_Z = 2.5
_DISCORDANCE_BY_MISCALLS = 1.5
_MOST_ALLOWANCE = 0.08
# Of the SNPs at which one of two people is homozygous ALT, the share at which the other has no ALT. In the real CEU
# trio it is 1.5% and 2.7% for a parent and the child, and 15% for the two parents.
_UNRELATED = 0.08


def no_pair_counts(design: StudyDesign) -> Ints:
    return np.zeros((2, len(design.names), len(design.names)), np.int64)


def pair_counts(genotypes: DatasetGenotypes, is_snp: Bools, design: StudyDesign) -> Ints:
    """By two datasets: the SNPs that either has and of which both are sure, and then those where they differ.

    A call that looks like a platform's systematic error is not sure. Nor, against another platform, is a call
    set's heterozygote that no other platform has.
    """
    genotypes = genotypes[is_snp]
    alleles = GENOTYPES[genotypes.best]
    reads = np.take_along_axis(genotypes.allele_depths, alleles, 2)
    balanced = reads.min(axis=2) >= _LEAST_SHARE * reads.sum(axis=2)
    biased = (genotypes.best > 0) & (genotypes.annotations[..., column_of("OneStrand")] > _MOST_ONE_STRAND)
    sure = (genotypes.lead >= _SURE_LEAD) & balanced & ~biased & ~genotypes.filtered
    first = genotypes.best[:, :, None]
    second = genotypes.best[:, None]
    compared = sure[:, :, None] & sure[:, None] & (first + second > 0)

    alone = design.count_platforms(genotypes.best > 0)[:, None] == 1
    lone_het = genotypes.is_call & alone & (alleles[..., 0] != alleles[..., 1])
    unproven = lone_het[..., None] & (second == 0)
    other_platform = design.on_platform @ design.on_platform.T == 0
    compared &= ~((unproven | unproven.swapaxes(1, 2)) & other_platform)
    return np.stack([compared.sum(axis=0), (compared & (first != second)).sum(axis=0)])


def check_one_individual(counts: Ints, opened: OpenDatasets, source: object, settings: Settings) -> None:
    """Two datasets may differ more, the more bases their reads miscall. A parent differs at about half the SNPs."""
    compared, differing = counts
    names = opened.design.names
    miscalled = np.array([dataset.reads.fitted.mismatch_rate if dataset.reads else 0 for dataset in opened.datasets])
    allowance = np.minimum(_DISCORDANCE_BY_MISCALLS * (miscalled[:, None] + miscalled), _MOST_ALLOWANCE)
    most = np.minimum(settings.most_discordance + allowance, 1)
    excess = differing - most * compared - _SURE_Z * np.sqrt(compared * most * (1 - most))
    strangers = (excess > 0) & (differing >= _FEWEST_DISCORDANT)
    if strangers.any():
        discordance = np.nansum(ratio(differing, compared) * strangers, axis=1)
        worst = np.lexsort((discordance, strangers.sum(axis=1)))[-1]
        others = np.flatnonzero(strangers[worst]).tolist()
        details = [f"{names[other]} at {differing[worst, other]} of {compared[worst, other]} SNPs" for other in others]
        raise InputError(
            f"{source}: {names[worst]} differs from {listing(details, 3)}, so it seems to be of another individual; "
            "take the wrong dataset out, or raise most_discordance in --settings"
        )


def are_unrelated(homozygous: int, opposite: int) -> bool:
    """Whether two people share no allele at too many SNPs for a parent and a child."""
    return opposite >= max(_FEWEST_DISCORDANT, _UNRELATED * homozygous)


def check_parents(counts: Ints, source: object) -> None:
    """`counts` are as in `homozygote_counts`."""
    for role, (homozygous, opposite) in zip(PARENTS, counts.tolist(), strict=True):
        if are_unrelated(homozygous, opposite):
            raise InputError(
                f"{source}: the {role} shares no allele with the child at {opposite:,} of the {homozygous:,} SNPs "
                "where either is homozygous, so seems to be someone else; take the wrong dataset out"
            )
