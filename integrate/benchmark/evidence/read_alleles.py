"""Which allele each fragment shows at the sites that may be heterozygous: what phase is worked out from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from giab.columns.arrays import Ints, Table
from giab.reads.block import Reads


@dataclass(frozen=True, eq=False)
class ReadAlleles(Table):
    site: Ints
    allele: Ints
    fragment: Ints  # a hash of its name
    start: Ints  # of the read's alignment
    end: Ints

    @classmethod
    def of(cls, reads: Reads, site: Ints, allele: Ints) -> ReadAlleles:
        return cls(site, allele.astype(np.int8), reads.fragment, reads.start, reads.end)

    @classmethod
    def none(cls) -> ReadAlleles:
        nothing = np.zeros(0, np.int64)
        return cls(nothing, nothing.astype(np.int8), nothing, nothing, nothing)

    def at_sites(self, site: Ints, allele: Ints | None = None) -> ReadAlleles:
        return replace(self, site=site, allele=self.allele if allele is None else allele.astype(np.int8))

    def salted(self, salt: int) -> ReadAlleles:
        """Two datasets may give their reads the same names."""
        return replace(self, fragment=self.fragment ^ salt)
