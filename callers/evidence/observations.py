"""What each fragment shows at each site: the rows from which likelihoods, depths and annotations are all made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.evidence import _neighbourhood
from callers.evidence.pileup import ALIGNED, SKIPPED, locate
from callers.evidence.skipped_reads import MIN_BASE_QUALITY, MIN_MAPQ, counts_towards_genotypes
from giab.columns.arrays import Bools, Bytes, Floats, Ints, Table, count_below, expand_ranges, group_offsets, offsets_of
from giab.genome.reference import N
from giab.reads.block import ReadBlock

NO_ALLELE = -1


@dataclass(frozen=True, eq=False)
class Observations(Table):
    site: Ints
    read: Ints
    fragment: Ints
    offset: Ints  # of the base in the block
    base: Bytes  # N where the read has a deletion
    quality: Ints
    nearby_quality: Floats
    misfit: Floats  # its part of HaplotypeScore
    mapq: Ints
    reverse: Bools
    end_distance: Ints
    used: Bools  # good enough to count towards the likelihoods
    allele: Ints  # the one that the read favours, or NO_ALLELE

    @classmethod
    def beside(cls, block: ReadBlock, site: Ints, read: Ints, allele: Ints) -> Observations:
        """Reads that favour an allele though they are not aligned over its site, as when they are clipped there."""
        reads, none = block.reads[read], np.zeros(len(read), np.int32)
        return cls(
            site=site,
            read=read,
            fragment=reads.fragment,
            offset=reads.base_start,
            base=np.full(len(read), N, np.uint8),
            quality=none,
            nearby_quality=none.astype(np.float32),
            misfit=none.astype(np.float32),
            mapq=reads.mapq,
            reverse=reads.reverse,
            end_distance=none - 1,
            used=np.ones(len(read), bool),
            allele=allele,
        )

    def aligned(self) -> Observations:
        """Without those that lie beside their site."""
        return self[self.end_distance >= 0]


def observe(block: ReadBlock, positions: Ints, allele_bases: Bytes) -> Observations:
    """A row for each position and fragment. `allele_bases` has the letter of each allele, by position."""
    reads = block.reads
    order = np.argsort(positions, kind="stable")
    first, last = count_below(positions[order], np.array([reads.start, reads.end]))
    read, rank = expand_ranges(first, last)
    site = order[rank]
    position = positions[site]
    offset, kind = locate(block, read, position)
    offset = np.minimum(offset, reads.base_end[read] - 1)
    base = np.where(kind == ALIGNED, block.bases[offset], N).astype(np.uint8)
    quality = block.qualities[offset].astype(np.int32)
    mapq = reads.mapq[read]

    # Where mates overlap they show one molecule: the better base stands, less what the other holds against it.
    mate = block.earlier_mate[read]
    later = np.flatnonzero((mate >= 0) & (rank < last[mate]))
    earlier = offsets_of(last - first)[mate[later]] + rank[later] - first[mate[later]]
    weight = np.where(mapq >= MIN_MAPQ, quality * (base != N), -1)
    swap = weight[later] > weight[earlier]
    better, worse = np.where(swap, later, earlier), np.where(swap, earlier, later)
    quality[better] -= np.maximum(weight[worse], 0) * (base[better] != base[worse])
    kept = kind != SKIPPED
    kept[worse] = False

    site, read, offset, base, quality, mapq = (column[kept] for column in (site, read, offset, base, quality, mapq))
    windows, weights, nearby_quality = _neighbourhood.windows(block, read, offset)
    heaviest_first = np.argsort(site << 16 | 0xFFFF - weights, kind="stable")
    allele = np.full(len(site), NO_ALLELE, np.int8)
    for number in reversed(range(allele_bases.shape[1])):
        allele[base == allele_bases[site, number]] = number
    return Observations(
        site=site,
        read=read,
        fragment=reads.fragment[read],
        offset=offset,
        base=base,
        quality=quality,
        nearby_quality=nearby_quality,
        misfit=_neighbourhood.misfits(windows, weights, heaviest_first, group_offsets(site, len(positions))),
        mapq=mapq,
        reverse=reads.reverse[read],
        end_distance=np.minimum(positions[site] - reads.start[read], reads.end[read] - 1 - positions[site]),
        used=counts_towards_genotypes(block)[read] & (quality >= MIN_BASE_QUALITY) & (base != N),
        allele=allele,
    )
