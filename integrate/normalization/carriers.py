"""Which haplotypes of which samples carry an allele, as far as the genotypes tell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, Table, offsets_of
from giab.vcf.lines import VcfLines, split_genotypes
from giab.vcf.phase import Phase

_LAST_BIT = 62


@dataclass(frozen=True, eq=False)
class Carriers(Table):
    """By allele and sample."""

    copies: Ints  # a bit for each haplotype that has the allele
    ploidy: Ints
    phased: Bools
    phase_set: Ints

    @classmethod
    def of(cls, lines: VcfLines, alts: Ints, samples: int) -> Carriers:
        """For one ALT of each line, numbered from 1."""
        cells = lines.by_sample() if samples else lines[:0]
        genotypes = cells.format_field("GT")
        alleles, offsets = split_genotypes(genotypes)
        written = offsets_of(alleles.lengths > 0)  # VCF 4.4 allows a separator before the first allele
        cell = np.repeat(np.arange(len(cells)), np.diff(offsets))
        phase = Phase.of(cells, np.diff(genotypes.split(b"/")[1]) == 1 + (genotypes.first_bytes() == ord("/")))
        place = np.minimum(written[:-1] - written[offsets[cell]], _LAST_BIT) ^ phase.is_reversed[cell]
        named = alleles.naturals() == np.repeat(alts, samples)[cell]
        copies = np.zeros(len(cells), np.int64)
        np.bitwise_or.at(copies, cell[named], 1 << place[named])
        ploidy = np.minimum(np.diff(written[offsets]), _LAST_BIT)
        columns: tuple[Array, ...] = copies, ploidy, phase.is_phased, phase.phase_set
        return cls(*(column.reshape(len(lines), samples) for column in columns))

    def together(self, one: int, others: Ints) -> tuple[Bools, Bools]:
        """For each of the others: whether some sample may have it on a haplotype with `one`, and whether it must."""
        samples = np.flatnonzero(self.copies[one])
        own, other = (one, samples), np.ix_(others, samples)
        carried = self.copies[other] > 0
        in_phase = self.phased[own] & self.phased[other] & (self.phase_set[own] == self.phase_set[other])
        in_phase &= self.ploidy[own] == self.ploidy[other]
        same_place = (self.copies[own] & self.copies[other]) > 0
        everywhere = (self.copies[own] + 1 == 1 << self.ploidy[own]) | (
            self.copies[other] + 1 == 1 << self.ploidy[other]
        )
        may = carried & (same_place | ~in_phase)
        must = carried & (everywhere | (same_place & in_phase))
        return may.any(axis=1), must.any(axis=1)
