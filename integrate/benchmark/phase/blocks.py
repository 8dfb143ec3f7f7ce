"""A tile's phase blocks: a spanning forest of its firmest links."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from callers.calls import NO_PHASE
from callers.phase.blocks import Continuations, ReadVotes, TileBlocks
from giab.columns.arrays import Bools, Ints, Table, group_sums
from giab.parallel.shards import Shard
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.phase.links import Links, on_two_alleles

_LEAST_LEAD, _LEAST_INDEL_LEAD = 3, 4  # fragments, for one way round over the other
_LEAST_LEAD_SHARE = 0.6
_LONGEST_FRAGMENT = 1000  # a read this near a tile's edge may have a mate beyond it


def _forest(links: Links, is_snp: Bools) -> tuple[Ints, Bools]:
    """By site: the first site of its tree, and whether its alleles are the other way round from that one's."""
    count = len(is_snp)
    cis = links.fragments[:, 0, 0] + links.fragments[:, 1, 1]
    trans = links.fragments[:, 0, 1] + links.fragments[:, 1, 0]
    least = np.where(is_snp[links.site] & is_snp[links.partner], _LEAST_LEAD, _LEAST_INDEL_LEAD)
    lead = np.abs(cis - trans)
    firm = (links.site < links.partner) & (lead >= np.maximum(least, _LEAST_LEAD_SHARE * (cis + trans)))
    edges = links.site[firm], links.partner[firm]
    tree = minimum_spanning_tree(sparse.csr_matrix((-lead[firm].astype(float), edges), (count, count))).tocoo()
    pairs = edges[0] * count + edges[1]
    low, high = np.minimum(tree.row, tree.col).astype(np.int64), np.maximum(tree.row, tree.col).astype(np.int64)
    is_trans = (trans > cis)[firm][np.searchsorted(pairs, low * count + high)]
    # A node for each allele of each site; those of one haplotype end up connected.
    joined = np.append(2 * low, 2 * low + 1), np.append(2 * high + is_trans, 2 * high + ~is_trans)
    graph = sparse.csr_matrix((np.ones(2 * len(low)), joined), (2 * count, 2 * count))
    haplotype = connected_components(graph, directed=False)[1]
    first_node = np.unique(haplotype, return_index=True)[1][haplotype[::2]]
    return first_node // 2, first_node % 2 == 1


@dataclass(frozen=True, eq=False)
class SitePhase(Table):
    alleles: Ints  # in the order of the haplotypes
    phase_set: Ints  # a 0-based position, or NO_PHASE

    @classmethod
    def none(cls, sites: int) -> SitePhase:
        return cls(np.zeros((sites, 2), np.int64), np.full(sites, NO_PHASE))

    @classmethod
    def of(cls, observed: ReadAlleles, alleles: Ints, position: Ints, is_snp: Bools) -> SitePhase:
        """`observed` are `on_two_alleles`. Each of their sites gets a set, if only one of its own."""
        phase = cls.none(len(alleles))
        if not len(observed):
            return phase
        root, is_turned = _forest(Links.of(observed), is_snp)
        # Two sets may begin at one position, with a SNP and an indel.
        names = position + (np.diff(position, prepend=-1) == 0)
        phase.phase_set[observed.site] = names[root[observed.site]]
        return cls(np.where(is_turned[:, None], alleles[:, ::-1], alleles), phase.phase_set)

    @classmethod
    def of_reads(cls, observed: ReadAlleles, alleles: Ints, position: Ints, is_snp: Bools) -> SitePhase:
        """Of the heterozygotes among the genotypes."""
        return cls.of(on_two_alleles(observed, alleles, alleles[:, 0] != alleles[:, 1]), alleles, position, is_snp)

    def blocks(self, observed: ReadAlleles, alleles: Ints, tile: Shard) -> TileBlocks:
        """What it takes to join them to those of the neighbouring tiles."""
        start, end = observed.start - _LONGEST_FRAGMENT, observed.end + _LONGEST_FRAGMENT
        leaving = observed[(start < tile.start) | (end > tile.end)]
        is_on_first = alleles[leaving.site, leaving.allele] == self.alleles[leaving.site, 0]
        block = self.phase_set[leaving.site]
        _, first, pair = np.unique(np.column_stack([leaving.fragment, block]), True, True, axis=0)
        votes = group_sums(pair.ravel(), np.where(is_on_first, 1, -1), len(first)).astype(np.int64)
        read_votes = ReadVotes(leaving.fragment[first], leaving.end[first] + _LONGEST_FRAGMENT, block[first], votes)
        sizes = Counter(self.phase_set[self.phase_set != NO_PHASE].tolist())
        return TileBlocks(tile.contig, tile.start, sizes, read_votes)

    def joined(self, continuations: Continuations) -> SitePhase:
        alleles, phase_set = self.alleles.copy(), np.full(len(self), NO_PHASE)
        for name, whole in continuations.items():
            rows = self.phase_set == name
            phase_set[rows] = whole.phase_set
            alleles[rows] = alleles[rows, ::-1] if whole.is_turned else alleles[rows]
        return SitePhase(alleles, phase_set)
