"""Signs that a pedigree is wrong: a parent who is unrelated, of the other sex, or the same person as another member."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from callers.sex.signs import FEWEST_SNPS, HET_SHARE_OF_ONE_COPY, HET_SHARE_OF_TWO
from giab.columns.arrays import Bools, Ints
from giab.genome.ploidy import FEMALE, MALE
from integrate.benchmark.evidence.identity import are_unrelated
from reports.family.inheritance import CHILD, FATHER, MOTHER, TrioSites
from reports.family.pedigree import Trio

_PAIRS = list(combinations(range(3), 2))
_SAME_PERSON = 0.85  # of the SNPs that either has, with the same genotype; at most 57% for parent and child (CEU)
_FEWEST_SHARED = 30


@dataclass(frozen=True, eq=False)
class GenotypeCounts:
    """Of SNPs with one ALT."""

    autosomal: Ints  # by pair of members, then each one's copies of the ALT
    on_x: Ints  # outside the PARs: by member and copies

    @classmethod
    def of(cls, sites: TrioSites, is_autosomal: Bools, is_on_x: Bools) -> GenotypeCounts:
        alleles = sites.genotypes
        has_one_alt = ((alleles == 0) | (alleles == alleles.max(axis=(0, 2), keepdims=True))).all(axis=(0, 2))
        is_known = sites.is_snp & has_one_alt & (sites.records <= 1) & ~sites.is_unknown
        copies = (alleles > 0).sum(axis=2)
        by_pair = [
            np.bincount((3 * copies[one] + copies[other])[is_known[one] & is_known[other] & is_autosomal], minlength=9)
            for one, other in _PAIRS
        ]
        on_x = [np.bincount(own[known & is_on_x], minlength=3) for own, known in zip(copies, is_known, strict=True)]
        return cls(np.reshape(by_pair, (-1, 3, 3)), np.array(on_x))

    def __add__(self, other: GenotypeCounts) -> GenotypeCounts:
        return GenotypeCounts(self.autosomal + other.autosomal, self.on_x + other.on_x)

    def doubts(self, trio: Trio) -> Iterator[str]:
        names = trio.members
        roles = {FATHER: "father", MOTHER: "mother"}
        for (one, other), table in zip(_PAIRS, self.autosomal, strict=True):
            opposite, homozygous = table[0, 2] + table[2, 0], table.sum() - table[:2, :2].sum()
            if one == CHILD and are_unrelated(homozygous, opposite):
                yield (
                    f"{names[other]} does not look like the {roles[other]} of {trio.child}: they share no allele at "
                    f"{opposite:,} of the {homozygous:,} SNPs where either is homozygous for the ALT."
                )
            same, either = table[1, 1] + table[2, 2], table.sum() - table[0, 0]
            if table[1, 1] >= _FEWEST_SHARED and same >= _SAME_PERSON * either:
                yield f"{names[one]} and {names[other]} look like one person: {same:,} of {either:,} SNPs are the same."
        for member, sex in ((CHILD, trio.sex), (FATHER, MALE), (MOTHER, FEMALE)):
            _, hets, homs = self.on_x[member].tolist()
            is_like = {
                MALE: hets >= HET_SHARE_OF_TWO * (hets + homs),
                FEMALE: hets <= HET_SHARE_OF_ONE_COPY * (hets + homs),
            }
            if hets + homs >= FEWEST_SNPS and is_like.get(sex):
                role = f", the {roles[member]} of {trio.child}," if member != CHILD else ""
                sign = f"{hets:,} of {hets + homs:,} SNPs on X are heterozygous"
                yield f"{names[member]}{role} does not look {sex}: {sign}."
