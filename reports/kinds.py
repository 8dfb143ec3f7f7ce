"""What kind of variant each record calls, by hap.py's conventions."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, expand_ranges, marked
from giab.genome.reference import Stretch
from giab.genome.variants import is_transition
from giab.vcf.lines import Genotypes
from integrate.matching.haplotypes import CalledEdits

# An MNP is a SNP. An indel is an insertion, a deletion, or complex: both at once.
SHAPES = ("SNP", *(f"{kind}{size}" for kind in "IDC" for size in ("1_5", "6_15", "16_PLUS")))
TRANSITION, TRANSVERSION = 1, 2


class Zygosity(IntEnum):
    het = 0
    homalt = 1
    hetalt = 2
    other = 3  # a half call, a hemizygous call, or a site with no genotype


@dataclass(frozen=True, eq=False)
class Kinds(Table):
    shape: Ints  # an index into SHAPES: that of the allele with the largest change of length
    substitutions: Ints  # of a SNP: the bits TRANSITION and TRANSVERSION; an MNP can have both
    zygosity: Ints

    @classmethod
    def of(cls, called: CalledEdits, genotypes: Genotypes, hemizygous: Bools, stretch: Stretch) -> Kinds:
        count, edits = len(genotypes), called.edits
        size = np.abs(edits.growth)
        gaps = np.flatnonzero(size)
        gaps = gaps[np.argsort(2 * size[gaps] + (edits.growth[gaps] < 0), kind="stable")]
        shape = np.zeros(count, np.int64)
        kind = np.where(edits.is_gap, edits.growth < 0, 2)[gaps]
        shape[called.record[gaps]] = 1 + 3 * kind + np.searchsorted([5, 15], size[gaps])

        swaps = called[shape[called.record] == 0]
        row, position = expand_ranges(swaps.edits.start, swaps.edits.end)
        before, after, record = stretch.at(position), swaps.edits.bases.packed_data(), swaps.record[row]
        transition = is_transition(before, after)
        transversion = ~transition & (before != after)
        substitutions = TRANSITION * marked(record[transition], count) + TRANSVERSION * marked(
            record[transversion], count
        )

        first, second = genotypes.alleles.T
        zygosity = np.select(
            [(first < 0) | (second < 0) | hemizygous, first == second, np.bincount(called.record, minlength=count) > 1],
            [Zygosity.other, Zygosity.homalt, Zygosity.hetalt],
            Zygosity.het,
        )
        return cls(shape, substitutions, zygosity)
