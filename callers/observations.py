"""What each fragment shows at each site: the rows from which likelihoods, depths and annotations are all made."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.pileup import ALIGNED, MIN_BASE_QUALITY, MIN_MAPQ, SKIPPED, locate
from giab.arrays import Bools, Bytes, Floats, Ints, expand_ranges, offsets_of
from giab.reads.block import ReadBlock
from giab.reference import N, Stretch
from giab.table import Table

NO_ALLELE = -1
_NEIGHBOURS = np.arange(-5, 6)


@dataclass(frozen=True, eq=False)
class Observations(Table):
    site: Ints
    read: Ints
    base: Bytes  # N where the read has a deletion
    quality: Ints
    nearby_quality: Floats
    mapq: Ints
    reverse: Bools
    end_distance: Ints
    used: Bools  # good enough to count towards the likelihoods
    allele: Ints  # the one that the read favours, or NO_ALLELE


def observe(block: ReadBlock, positions: Ints, stretch: Stretch) -> Observations:
    """A row for each position and fragment, with no allele assigned yet."""
    reads, order = block.reads, np.argsort(positions, kind="stable")
    first, last = np.searchsorted(positions[order], [reads.start, reads.end])
    read, rank = expand_ranges(first, last)
    site = order[rank]
    position = positions[site]
    offset, kind = locate(block, read, position)
    lowest, highest = reads.base_start[read], reads.base_end[read] - 1
    offset = np.minimum(offset, highest)
    base = np.where(kind == ALIGNED, block.bases[offset], N).astype(np.uint8)
    base = np.where(base == ord("="), stretch.at(position), base)
    quality, mapq = block.qualities[offset].astype(np.int32), reads.mapq[read]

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

    nearby = block.qualities[np.clip(offset[:, None] + _NEIGHBOURS, lowest[:, None], highest[:, None])]
    return Observations(
        site=site,
        read=read,
        base=base,
        quality=quality,
        nearby_quality=nearby.mean(axis=1, dtype=np.float32),
        mapq=mapq,
        reverse=reads.reverse[read],
        end_distance=np.minimum(position - reads.start[read], reads.end[read] - 1 - position),
        used=(mapq >= MIN_MAPQ) & (quality >= MIN_BASE_QUALITY) & (base != N),
        allele=np.full(len(site), NO_ALLELE, np.int8),
    )[kept]
