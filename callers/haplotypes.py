"""Genotype likelihoods of indels, and of the SNPs beside them, from reads scored against local haplotypes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers._haplotypes import Search
from callers._pair_hmm import PairHmm
from callers.clusters import Clusters
from callers.genotypes import PHRED_PER_NAT, error_rate
from callers.observations import NO_ALLELE, Observations
from callers.pileup import MIN_MAPQ, locate
from giab.arrays import Floats, Ints, expand_ranges, group_offsets, offsets_of, run_heads
from giab.reads.block import ReadBlock
from giab.reference import Stretch
from giab.table import Table

_MOST_EVIDENCE = 45  # Phred; no single read is trusted further, whatever its mapping quality
_MOST_NOISY_EVIDENCE = 20  # such platforms repeat an unlikely gap in several reads of one site
_SHORTEST_SEGMENT = 10
_SPARE_BASES = 4
_NOISIER_ODDS = 0.5


@dataclass(frozen=True, eq=False)
class _Segments(Table):
    """The part of a read that lies over a cluster, as a span of the block's bases. One for each fragment."""

    cluster: Ints
    read: Ints
    fragment: Ints  # the row of the fragment's first read
    start: Ints
    end: Ints


def _fragments(block: ReadBlock, read: Ints) -> Ints:
    mate = block.earlier_mate[read]
    return np.where(mate >= 0, mate, read)


def _cut_segments(block: ReadBlock, clusters: Clusters) -> _Segments:
    reads = block.reads
    first = np.searchsorted(np.maximum.accumulate(clusters.end), reads.start, "right")
    last = np.searchsorted(clusters.start, reads.end)
    read, cluster = expand_ranges(first, np.where(reads.mapq >= MIN_MAPQ, last, 0))
    left, right, inserted = clusters.start[cluster], clusters.end[cluster], clusters.longest_insertion[cluster]
    # Where the alignment stops inside the cluster, its clipped bases may be an insertion and what follows it.
    start = locate(block, read, left)[0] - inserted * (reads.start[read] > left)
    end = locate(block, read, right - 1)[0] + 1 + inserted * (reads.end[read] < right)
    start, end = np.maximum(start, reads.base_start[read]), np.minimum(end, reads.base_end[read])
    segments = _Segments(cluster, read, _fragments(block, read), start, end)
    segments = segments[(end - start >= _SHORTEST_SEGMENT) & (end - start <= 2 * (right - left + inserted) + 50)]
    segments = segments[np.lexsort((segments.start - segments.end, segments.fragment, segments.cluster))]
    segments = segments[run_heads(segments.cluster, segments.fragment)]
    return segments[np.lexsort((segments.start - segments.end, reads.group[segments.read], segments.cluster))]


@dataclass(frozen=True, eq=False)
class HaplotypeGenotyper:
    clusters: Clusters
    stretch: Stretch
    edit_priors: Floats  # for each of the clusters' edits
    gap_rates: Floats
    uneven_noise: (
        bool  # allow that a site has more false gaps than its context does: they would pass for a heterozygote
    )

    def genotype(self, block: ReadBlock, seen: Observations) -> tuple[Floats, Observations]:
        """Phred-scaled likelihoods for `clusters.sites`, and `seen` with the alleles at those sites assigned."""
        clusters, segments = self.clusters, _cut_segments(block, self.clusters)
        read_offsets = group_offsets(segments.cluster, len(clusters))
        cluster_of = np.repeat(np.arange(len(clusters)), np.diff(clusters.site_offsets))
        log_likelihoods, favoured = self._search(block, segments, read_offsets, self.gap_rates)
        if self.uneven_noise:
            rates = self.gap_rates.copy()
            rates[:, :2] += rates[:, :2].mean(axis=1, keepdims=True)  # twice the variance, about the same mean
            at_gaps, gapped = segments[clusters.has_gap[segments.cluster]], clusters.has_gap[cluster_of]
            noisier = self._search(block, at_gaps, group_offsets(at_gaps.cluster, len(clusters)), rates)[0]
            log_likelihoods[gapped] = np.logaddexp(log_likelihoods[gapped], noisier[gapped] + np.log(_NOISIER_ODDS))

        slot = np.full(max(seen.site.max(initial=0), clusters.sites.max(initial=0)) + 1, -1)
        slot[clusters.sites] = np.arange(len(clusters.sites))
        rows = np.flatnonzero(slot[seen.site] >= 0)
        slot = slot[seen.site[rows]]
        keys = np.append(segments.cluster * len(block) + segments.fragment, -1)
        wanted = cluster_of[slot] * len(block) + _fragments(block, seen.read[rows])
        order = np.argsort(keys)
        segment = order[np.searchsorted(keys[order], wanted) % len(keys)]
        found = keys[segment] == wanted
        place = offsets_of(np.diff(read_offsets)[cluster_of])[slot] + segment - read_offsets[cluster_of[slot]]
        used, allele = seen.used.copy(), seen.allele.copy()
        used[rows], allele[rows] = found, np.where(found, favoured[place * found], NO_ALLELE)
        return -PHRED_PER_NAT * log_likelihoods, replace(seen, used=used, allele=allele)

    def _search(self, block: ReadBlock, segments: _Segments, read_offsets: Ints, rates: Floats) -> tuple[Floats, Ints]:
        clusters, origin, edits = self.clusters, self.stretch.start, self.clusters.edits
        # A read that starts inside the cluster reaches further out on a haplotype than its alignment said.
        padding = clusters.longest_deletion + clusters.longest_insertion + _SPARE_BASES
        start = np.maximum(clusters.start - padding, origin) - origin
        end = np.minimum(clusters.end + padding, self.stretch.end) - origin
        added = np.diff(offsets_of(edits.bases.lengths)[clusters.edit_offsets])
        most_reads, longest = int(np.diff(read_offsets).max(initial=0)), int((end - start + added).max(initial=0))
        batches, mapq = block.reads.group[segments.read], block.reads.mapq[segments.read]
        doubted = self.uneven_noise & clusters.has_gap
        hmm = PairHmm(block.bases, block.qualities, segments.start, segments.end, batches, rates, most_reads, longest)
        search = Search(
            hmm,
            self.stretch.bases,
            replace(edits, start=edits.start - origin, end=edits.end - origin),
            -np.log(self.edit_priors),
            clusters.reported,
            error_rate(np.minimum(mapq, np.where(doubted[segments.cluster], _MOST_NOISY_EVIDENCE, _MOST_EVIDENCE))),
            most_reads,
            longest,
        )
        return search.run(start, end, clusters.edit_offsets, read_offsets, clusters.site_offsets, clusters.alts)
