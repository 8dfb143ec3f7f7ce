"""The columns of truth and query records that a comparison needs, and loading them by shard."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.arrays import Bools, Ints
from giab.shards import Shard
from giab.table import Table
from giab.variants import Variants
from giab.vcf.lines import Genotypes, VcfLines
from giab.vcf.spool import ContigSpool
from integrate.called import LONGEST_ALLELE

# Records this far apart are never matched together, which lets a shard own whole islands of records.
ISLAND_GAP = 3 * LONGEST_ALLELE


@dataclass(frozen=True, eq=False)
class Records(Table):
    variants: Variants
    genotypes: Genotypes
    passed: Bools

    @classmethod
    def extract(cls, lines: VcfLines) -> Records:
        return cls(lines.variants(), lines.genotypes(), lines.passed())

    @property
    def position(self) -> Ints:
        return np.maximum(self.variants.position, 0)

    @property
    def may_vary(self) -> Bools:
        """False for the reference blocks of a gVCF, which would otherwise chain a whole contig into one island."""
        varies: Bools = (self.genotypes.alleles.max(axis=1) > 0) | ~np.isin(self.genotypes.ploidy, (1, 2))
        return varies


@dataclass(frozen=True, eq=False)
class ShardRecords(Table):
    """The truth's records, then the query's."""

    records: Records
    is_query: Bools
    island: Ints  # the position at which the record's island begins


def load_islands(truth: ContigSpool[Records], query: ContigSpool[Records], shard: Shard) -> ShardRecords:
    """The islands that begin in the shard, however far they reach; and the shard's records that are in none."""
    reach = 16 * ISLAND_GAP
    while True:
        sides = [spool.load(shard.start - ISLAND_GAP, shard.end + reach) for spool in (truth, query)]
        varying = np.sort(np.concatenate([side.position[side.may_vary] for side in sides]), kind="stable")
        heads = varying[np.diff(varying, prepend=-2 * ISLAND_GAP) >= ISLAND_GAP]
        open_ended = (
            len(heads) and shard.start <= heads[-1] < shard.end and varying[-1] + ISLAND_GAP > shard.end + reach
        )
        if not open_ended:
            break
        reach *= 8
    records = Records.concat(sides)
    position = records.position
    island = np.where(records.may_vary, np.append(heads, -1)[np.searchsorted(heads, position, "right") - 1], position)
    loaded = ShardRecords(records, np.arange(len(records)) >= len(sides[0]), island)
    return loaded[(island >= shard.start) & (island < shard.end)]
