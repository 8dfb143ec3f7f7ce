"""The records of `--sites`, and which of them can be genotyped."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.arrays import Bools
from giab.strings import Strings
from giab.table import Table
from giab.variants import Variants, is_sequence
from giab.vcf.lines import VcfLines

MOST_GIVEN_ALTS = 16
LONGEST_GIVEN_ALLELE = 400
_ANY_OTHER_ALLELE = (b"<NON_REF>", b"<*>")


@dataclass(frozen=True, eq=False)
class GivenSites(Table):
    variants: Variants
    end: Strings  # INFO/END, without which a symbolic allele has no extent

    @classmethod
    def of(cls, lines: VcfLines) -> GivenSites:
        return cls(lines.variants(), lines.info_field("END"))

    @property
    def genotypable(self) -> Bools:
        """Reads cannot be scored against a symbolic allele or a breakend, so they cannot rule one out either.
        A gVCF's stand-in for any other allele does no harm beside a real one."""
        variants = self.variants
        alleles, offsets = variants.alt.split(b",")
        is_real = is_sequence(alleles) | alleles.equals(b"*") | alleles.equals(b".")
        stands_in = np.any([alleles.equals(name) for name in _ANY_OTHER_ALLELE], axis=0)
        spelt = np.logical_and.reduceat(is_real | stands_in, offsets[:-1]) & np.logical_or.reduceat(
            is_real, offsets[:-1]
        )
        longest = np.maximum(np.maximum.reduceat(alleles.lengths, offsets[:-1]), variants.ref.lengths)
        small = (longest <= LONGEST_GIVEN_ALLELE) & (np.diff(offsets) <= MOST_GIVEN_ALTS)
        possible: Bools = spelt & small & (variants.position >= 0)
        return possible
