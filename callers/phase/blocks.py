"""Phase blocks that run on from one tile into the next.

Each tile phases its own sites. The long reads that leave it then tell which of its blocks continue an earlier
tile's, and which way round. The tiles are a fixed grid, so the result is the same for any shards.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.calls import NO_PHASE, Calls
from callers.evidence.observations import observe
from callers.sites import Sites
from callers.window import Window
from giab.columns.arrays import Array, Bools, Ints, Table, group_sums
from giab.parallel.shards import Shard

_MOST_VOTES = 2  # of one read, however many SNPs it shows
_LEAST_LEAD, _LEAST_LEAD_SHARE = 2, 0.5  # of the votes for one way round over the other


@dataclass(frozen=True, eq=False)
class ReadVotes(Table):
    """A read's SNPs in a block that show the first haplotype, less those that show the second."""

    read: Ints  # a hash that is the same in every tile
    read_end: Ints
    block: Ints  # its phase set
    votes: Ints


@dataclass(frozen=True, eq=False)
class TileBlocks:
    """Of one sample in one tile."""

    contig: str
    start: int
    sizes: dict[int, int]  # heterozygotes by phase set
    leaving: ReadVotes

    @classmethod
    def of(cls, window: Window, sample: int, tile: Shard, sites: Sites, calls: Calls) -> TileBlocks:
        """The calls are the tile's own, with their sets `named_by_first_site`."""
        block, phase_set = window.samples[sample], calls.phase_set[:, sample]
        block = block[(block.reads.start < tile.start) | (block.reads.end > tile.end)]
        rows = np.flatnonzero((phase_set != NO_PHASE) & sites.is_snp)
        snps, genotypes = sites[rows], calls.genotypes[rows, sample]
        seen = observe(block, snps.focus, snps.allele_bases(window.stretch))
        seen = seen[seen.used]
        shows = seen.allele[:, None] == genotypes[seen.site]
        pairs, pair = np.unique(seen.read << 32 | phase_set[rows][seen.site], return_inverse=True)
        votes = group_sums(pair, shows[:, 0].astype(int) - shows[:, 1], len(pairs)).astype(np.int64)
        reads = block.reads[pairs >> 32]
        leaving = ReadVotes(reads.fragment ^ reads.start, reads.end, pairs & 0xFFFFFFFF, votes)
        return cls(tile.contig, tile.start, Counter(phase_set[phase_set != NO_PHASE].tolist()), leaving)


@dataclass(frozen=True)
class Continuation:
    """What a tile's block is part of."""

    phase_set: int
    is_turned: bool


Continuations = dict[int, Continuation]  # by the tile's own phase set


def named_by_first_site(calls: Calls, positions: Ints) -> Calls:
    """A set may have been named for a site that is not written, or that is another tile's."""
    phase_set = calls.phase_set.copy()
    for own in phase_set.T:
        rows = np.flatnonzero(own != NO_PHASE)
        _, first, number = np.unique(own[rows], return_index=True, return_inverse=True)
        names = positions[rows[first]]
        # Two sets may begin at one position, with a SNP and an indel.
        is_distinct = np.isin(np.arange(len(names)), np.unique(names, return_index=True)[1])
        own[rows] = np.where(is_distinct, names, names + 1)[number]
    return replace(calls, phase_set=phase_set)


def _continued(name: int, own: ReadVotes, earlier: ReadVotes) -> Continuation:
    """The earlier block that a block's reads tie it to most firmly; or else itself."""
    mine, theirs = np.nonzero(own.read[:, None] == earlier.read)
    weight = np.minimum(np.abs([own.votes[mine], earlier.votes[theirs]]).min(axis=0), _MOST_VOTES)
    agreement = weight * np.sign(own.votes[mine] * earlier.votes[theirs])
    blocks, number = np.unique(earlier.block[theirs], return_inverse=True)
    lead, total = group_sums(number, agreement, 1), group_sums(number, weight, 1)
    best = np.abs(lead).argmax()
    if abs(lead[best]) < max(_LEAST_LEAD, _LEAST_LEAD_SHARE * total[best]):
        return Continuation(name, False)
    return Continuation(int(blocks[best]), bool(lead[best] < 0))


def join_tiles(tiles: Sequence[TileBlocks]) -> list[Continuations]:
    """For one sample's tiles, in the reference's order. A heterozygote that stays alone is not phased."""
    joined: list[Continuations] = []
    sizes = Counter[tuple[str, int]]()
    contig = None
    earlier = list[ReadVotes]()
    for tile in tiles:
        reaching = ReadVotes.concat([tile.leaving[:0], *(earlier if tile.contig == contig else ())])
        reaching = reaching[reaching.read_end > tile.start]
        contig = tile.contig
        earlier = [reaching]
        found = {name: Continuation(name, False) for name in tile.sizes}
        for name in np.unique(tile.leaving.block).tolist():
            own = tile.leaving[tile.leaving.block == name]
            found[name] = whole = _continued(name, own, reaching)
            votes = -own.votes if whole.is_turned else own.votes
            earlier.append(replace(own, block=np.full(len(own), whole.phase_set), votes=votes))
        for name, size in tile.sizes.items():
            sizes[contig, found[name].phase_set] += size
        joined.append(found)
    return [
        {name: whole for name, whole in found.items() if sizes[tile.contig, whole.phase_set] > 1}
        for tile, found in zip(tiles, joined, strict=True)
    ]


def with_joined_blocks(calls: Calls, by_sample: Sequence[Continuations]) -> Calls:
    genotypes = np.sort(calls.genotypes, axis=2)
    phase_set = np.full_like(calls.phase_set, NO_PHASE)
    for sample, continuations in enumerate(by_sample):
        for name, whole in continuations.items():
            rows: Bools = calls.phase_set[:, sample] == name
            ordered: Array = calls.genotypes[rows, sample]
            genotypes[rows, sample] = ordered[:, ::-1] if whole.is_turned else ordered
            phase_set[rows, sample] = whole.phase_set
    return replace(calls, genotypes=genotypes, phase_set=phase_set)
