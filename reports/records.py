"""The columns of truth and query records that a comparison needs, and loading them by shard."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table
from giab.columns.strings import Strings
from giab.genome.variants import Variants
from giab.parallel.shards import Shard
from giab.vcf.lines import Genotypes, VcfLines
from giab.vcf.spool import ContigSpool
from integrate.matching.haplotypes import LONGEST_ALLELE
from reports.estimates import alt_is_higher

# Records this far apart are never matched together, which lets a shard own whole islands of records.
ISLAND_GAP = 3 * LONGEST_ALLELE
# Some tools join FILTER names with commas; the other characters could not be declared in a header.
_FILTER_CHARACTERS = np.frombuffer(bytes.maketrans(b',<>=" ', b";_____"), np.uint8)


@dataclass(frozen=True, eq=False)
class Records(Table):
    variants: Variants
    genotypes: Genotypes
    passed: Bools
    filters: Strings  # empty for a record that passed
    quality: Floats
    score: Floats  # of the ROC field
    alt_is_higher: Ints  # 1 if AD has more reads of some ALT than of REF, 0 if not, -1 with no AD

    @classmethod
    def of_truth(cls, lines: VcfLines) -> Records:
        passed, unknown, no_depths = lines.passed(), np.full(len(lines), np.nan), np.full(len(lines), -1, np.int8)
        filters = lines.filter.only(~passed).translate(_FILTER_CHARACTERS)
        return cls(lines.variants(), lines.genotypes(), passed, filters, unknown, unknown, no_depths)

    @classmethod
    def of_query(cls, score_fields: tuple[str, ...], lines: VcfLines) -> Records:
        """A record's score is that of the first field that it has."""
        quality, score = lines.qual.floats(), np.full(len(lines), np.nan)
        for field in score_fields:
            score = np.where(np.isnan(score), quality if field == "QUAL" else lines.numbers(field), score)
        higher = alt_is_higher(lines.format_field("AD"))
        return replace(cls.of_truth(lines), quality=quality, score=score, alt_is_higher=higher)

    @property
    def position(self) -> Ints:
        return np.maximum(self.variants.position, 0)

    @property
    def may_vary(self) -> Bools:
        """False for the reference blocks of a gVCF, which would otherwise chain a whole contig into one island."""
        (first, second), ploidy = self.genotypes.alleles.T, self.genotypes.ploidy
        varies: Bools = (first > 0) | (second > 0) | (ploidy < 1) | (ploidy > 2)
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
