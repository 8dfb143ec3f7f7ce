"""The settings that replace an assessed record by several before matching."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from giab.columns.arrays import Ints, expand_ranges, group_sums, marked, run_heads
from giab.genome.reference import Stretch
from giab.genome.variants import Variants, as_variants, is_sequence
from giab.vcf.lines import Genotypes
from integrate.matching.haplotypes import CalledEdits
from integrate.normalization.primitives import primitives
from reports.matching.islands import ShardRecords


def _replaced(loaded: ShardRecords, source: Ints, variants: Variants, genotypes: Genotypes) -> ShardRecords:
    """Each piece keeps all else of its `source` record."""
    pieces = loaded[source]
    pieces = replace(pieces, records=replace(pieces.records, variants=variants, genotypes=genotypes))
    return ShardRecords.concat([pieces, loaded[~marked(source, len(loaded))]])


def decomposed(loaded: ShardRecords, called: CalledEdits, stretch: Stretch) -> ShardRecords:
    """A record for each SNP and simple indel."""
    source, edits = primitives(called.edits, stretch)
    record = called.record[source]
    number = edits.distinct()[1]
    order = np.lexsort((number, record))
    heads = run_heads(record[order], number[order])
    copies = group_sums(np.cumsum(heads) - 1, 1 + called.hom[source][order], 0)
    record = record[order][heads]
    old = loaded.records.genotypes[record]
    other = np.where(copies > 1, 1, np.minimum(old.alleles.min(axis=1), 0))
    alleles = np.column_stack([other, np.where(old.ploidy > 0, 1, -1)]).astype(old.alleles.dtype)
    alleles[old.ploidy == 0] = -1
    is_first = old.phased & ~called.is_second[source][order][heads]
    alleles[is_first] = alleles[is_first, ::-1]
    variants = as_variants(edits[order][heads], np.arange(len(record) + 1), stretch)
    return _replaced(loaded, record, variants, Genotypes(alleles, old.ploidy, old.phased))


def with_forced_genotypes(loaded: ShardRecords, called: CalledEdits, genotype: tuple[int, int, int]) -> ShardRecords:
    """A record for each ALT, with an entry of FORCED_GENOTYPES."""
    variants, values = loaded.records.variants, loaded.records.values
    alts, offsets = variants.alt.split(b",")
    record, place = expand_ranges(np.zeros(len(loaded), np.int64), np.diff(offsets))
    chosen = marked(called.record, len(loaded))[record] & is_sequence(alts)
    record, place = record[chosen], place[chosen]
    *alleles, ploidy = genotype
    count = len(record)
    genotypes = Genotypes(
        np.full((count, 2), alleles, np.int32), np.full(count, ploidy, np.int8), np.zeros(count, bool)
    )
    pieces = _replaced(loaded, record, replace(variants[record], alt=alts[chosen]), genotypes)
    own = values[record, :, place.clip(max=values.shape[2] - 1)]
    pieces.records.values[:count, :, 0] = np.where(place[:, None] < values.shape[2], own, np.nan)
    return pieces


def split_by_size(loaded: ShardRecords, called: CalledEdits, max_size: int) -> ShardRecords:
    """A record for each allele of a genotype that has one on either side of `max_size`, so that the smaller counts."""
    is_large = called.edits.size > max_size
    mixed = marked(called.record[is_large], len(loaded)) & marked(called.record[~is_large], len(loaded))
    rows = np.flatnonzero(mixed & (loaded.records.genotypes.ploidy == 2))
    record = np.repeat(rows, 2)
    old = loaded.records.genotypes[record]
    genotypes = replace(old, alleles=old.alleles * np.tile(np.eye(2, dtype=old.alleles.dtype), (len(rows), 1)))
    return _replaced(loaded, record, loaded.records.variants[record], genotypes)
