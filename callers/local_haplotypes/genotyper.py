"""Genotype likelihoods of indels, and of the SNPs beside them, from reads scored against local haplotypes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers.error_models.gaps import edit_priors
from callers.error_models.model import SHARES, ErrorModel, noise_weights
from callers.error_models.motifs import STRANDS
from callers.evidence.observations import NO_ALLELE, Observations
from callers.evidence.pileup import locate
from callers.evidence.skipped_reads import counts_towards_genotypes
from callers.genotypes import PHRED_PER_NAT, error_rate
from callers.local_haplotypes._pair_hmm import PairHmm
from callers.local_haplotypes._site_genotypes import SiteGenotypes
from callers.local_haplotypes.clusters import Clusters
from callers.phase.haplotagging import Haplotags, Support
from callers.window import Window
from giab.columns.arrays import (
    Bools,
    Floats,
    Ints,
    Table,
    count_below,
    expand_ranges,
    group_offsets,
    group_sums,
    marked,
    offsets_of,
    rank_in_run,
    run_heads,
)
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

_SHORTEST_SEGMENT = 10
_MOST_UNEXPLAINED_BASES = 50  # beyond twice its cluster's length; a longer segment holds a structural variant
_FEWEST_READS = 24  # that thinning leaves


@dataclass(frozen=True, eq=False)
class Segments(Table):
    """The part of a read that lies over a cluster, as a span of the block's bases. One for each fragment."""

    cluster: Ints
    read: Ints
    fragment: Ints  # the row of the fragment's first read
    start: Ints
    end: Ints
    clipped: Ints  # how many of its bases the aligner left out

    @classmethod
    def cut(cls, block: ReadBlock, clusters: Clusters) -> Segments:
        """In no promised order. The clusters are sorted by their starts, and may overlap."""
        reads = block.reads
        first = count_below(np.maximum.accumulate(clusters.end), reads.start + 1)
        last = count_below(clusters.start, reads.end)
        read, cluster = expand_ranges(first, np.where(counts_towards_genotypes(block), last, 0))
        left, right, inserted = clusters.start[cluster], clusters.end[cluster], clusters.longest_insertion[cluster]
        starts_inside, ends_inside = reads.start[read] > left, reads.end[read] < right
        # Where the alignment stops inside the cluster, its clipped bases may be an insertion and what follows it.
        start = locate(block, read, left)[0] - inserted * starts_inside
        end = locate(block, read, right - 1)[0] + 1 + inserted * ends_inside
        start = np.maximum(start, reads.base_start[read])
        end = np.minimum(end, reads.base_end[read])

        clipped = np.zeros(len(read), np.int64)
        rows = np.flatnonzero(starts_inside | ends_inside)
        partial = block[read[rows]]
        left_clip, right_clip = partial.soft_clips()
        clipped[rows] = (partial.reads.base_start + left_clip - start[rows]).clip(0)
        clipped[rows] += (end[rows] - partial.reads.base_end + right_clip).clip(0)

        longest = 2 * (right - left + inserted) + _MOST_UNEXPLAINED_BASES
        usable = (end - start >= _SHORTEST_SEGMENT) & (end - start <= longest) & (reads.end[read] > left)
        segments = cls(cluster, read, fragment_rows(block, read), start, end, clipped)[usable]
        return segments._one_a_fragment() if (block.earlier_mate >= 0).any() else segments

    @property
    def lengths(self) -> Ints:
        return self.end - self.start

    def _one_a_fragment(self) -> Segments:
        """Of two mates, the longer."""
        ordered = self[np.lexsort((-self.lengths, self.fragment, self.cluster))]
        return ordered[run_heads(ordered.cluster, ordered.fragment)]

    def thinned(self, block: ReadBlock, affordable_bases: Ints) -> tuple[Segments, Bools]:
        """With about so many bases in each cluster, chosen by read name; and by cluster, whether any were dropped."""
        count = len(affordable_bases)
        bases = group_sums(self.cluster, self.lengths, count)
        reads = np.bincount(self.cluster, minlength=count)
        kept = np.maximum(reads * affordable_bases / np.maximum(bases, 1), _FEWEST_READS)
        is_thinned = reads > kept
        rows = np.flatnonzero(is_thinned[self.cluster])
        rows = rows[np.lexsort((block.reads.fragment[self.read[rows]], self.cluster[rows]))]
        dropped = rows[rank_in_run(run_heads(self.cluster[rows])) >= kept[self.cluster[rows]]]
        return self[~marked(dropped, len(self))] if len(dropped) else self, is_thinned


def fragment_rows(block: ReadBlock, read: Ints) -> Ints:
    mate = block.earlier_mate[read]
    return np.where(mate >= 0, mate, read)


# The work that one sample may take in one cluster, in cells of the pair-HMM: to score each edit alone, and in all.
MOST_FIRST_WORK, MOST_WORK = 50_000_000, 200_000_000
_MOST_EVIDENCE = 45  # Phred; no single read is trusted further, whatever its mapping quality
_MOST_NOISY_EVIDENCE = 20  # such platforms repeat an unlikely gap in several reads of one site
_CHIMERIC_ODDS = 1e-3  # that clipped bases are an adapter or from elsewhere, against any one haplotype
_SPARE_BASES = 4


@dataclass(frozen=True, eq=False)
class SegmentPriors:
    """What is known of each segment before it is aligned."""

    mismapped: Floats
    if_chimeric: Floats  # its log likelihood if its clipped bases are foreign
    on_first: Floats  # the chance that it is of the first haplotype
    reverse: Bools


@dataclass(frozen=True, eq=False)
class ClusterGenotypes:
    likelihoods: Floats  # Phred-scaled, by entry of `Clusters.sites` and genotype
    rival_costs: Floats  # by the same entries: the prior against the other variants that 0/0 would need
    limited: Bools  # by the same entries: the work was cut short
    seen: Observations  # with the alleles at those sites assigned


@dataclass(frozen=True, eq=False)
class HaplotypeGenotyper:
    """For one sample's reads."""

    window: Window
    block: ReadBlock
    errors: ErrorModel

    @property
    def is_noisy(self) -> bool:
        return self.errors.gaps.is_noisy(self.block, self.window.batches)

    def genotype(self, clusters: Clusters, seen: Observations, haplotags: Haplotags | None) -> ClusterGenotypes:
        segments, is_thinned = self._segments(clusters)
        read_offsets = group_offsets(segments.cluster, len(clusters))
        on_first = np.full(len(segments), 0.5)
        if haplotags is not None:
            on_first = haplotags.on_first(segments.read, segments.cluster, clusters.start, clusters.end)
        log_likelihoods, rival_costs, favoured, cut_short = self._search(clusters, segments, on_first).run(
            *self._haplotype_spans(clusters),
            clusters.edit_offsets,
            read_offsets,
            clusters.site_offsets,
            clusters.alts,
            clusters.focus - self.window.stretch.start,
            clusters.deleted_allele,
            MOST_WORK,
            SHARES,
            self._site_noise(clusters) if self.block.is_long or self.is_noisy else None,
        )
        # Reads that cannot tell a site's alleles apart say nothing, rather than something wrong.
        blind = clusters.per_alt(self.errors.is_blind_to(clusters.edits, self.block, self.window)).any(axis=1)
        log_likelihoods[blind] = rival_costs[blind] = 0
        seen = self._assigned(seen, clusters, segments, favoured)
        return ClusterGenotypes(
            -PHRED_PER_NAT * log_likelihoods,
            PHRED_PER_NAT * rival_costs,
            (is_thinned | cut_short)[clusters.cluster_of_site],
            replace(seen, used=seen.used & ~np.isin(seen.site, clusters.sites[blind])) if blind.any() else seen,
        )

    def support(self, edits: Edits) -> Support:
        """How each read fits each edit alone, which costs far less than a search. They come back in a new order."""
        clusters = Clusters.alone(edits, self.window.stretch, self.window.tracts)
        segments = self._segments(clusters)[0]
        offsets = group_offsets(segments.cluster, len(clusters))
        search = self._search(clusters, segments, np.full(len(segments), 0.5))
        ref, alt = search.without_and_with(*self._haplotype_spans(clusters), clusters.edit_offsets, offsets)
        weights = self._edit_noise(clusters.edits)
        reverse = self.block.reads.reverse[segments.read]
        return Support(
            clusters.edits, clusters.start, clusters.end, weights, segments.cluster, segments.read, reverse, ref, alt
        )

    @property
    def _by_motif(self) -> bool:
        return self.block.is_long and bool(self.errors.motifs)

    def models(self, read: Ints) -> Ints:
        """The number of each read's model in the pair-HMM."""
        reads = self.block.reads
        models = STRANDS * reads.group + reads.reverse if self._by_motif else reads.group
        return models[read].astype(np.int32)

    def pair_hmm(self, read: Ints, start: Ints, end: Ints, most_reads: int, longest_haplotype: int) -> PairHmm:
        """For spans of the block's bases."""
        rates = self.errors.gaps.for_batches(self.window.batches)
        motifs = None
        if self._by_motif:
            rates = rates.repeat(STRANDS, axis=0)
            motifs = np.concatenate([model.factors for model in self.errors.motifs])
        bases, qualities = self.block.bases, self.block.qualities
        return PairHmm(bases, qualities, start, end, self.models(read), rates, most_reads, longest_haplotype, motifs)

    def _haplotype_spans(self, clusters: Clusters) -> tuple[Ints, Ints]:
        """Within the stretch. A read that starts inside a cluster reaches further out than its alignment said."""
        stretch = self.window.stretch
        padding = clusters.longest_deletion + clusters.longest_insertion + _SPARE_BASES
        start = np.maximum(clusters.start - padding, stretch.start)
        return start - stretch.start, np.minimum(clusters.end + padding, stretch.end) - stretch.start

    def _segments(self, clusters: Clusters) -> tuple[Segments, Bools]:
        """Sorted by cluster and model, and so that those which advance together align to about the same bases."""
        start, end = self._haplotype_spans(clusters)
        cells_a_base = (end - start) * (np.diff(clusters.edit_offsets) + 1)
        segments, is_thinned = Segments.cut(self.block, clusters).thinned(self.block, MOST_FIRST_WORK // cells_a_base)
        starts_inside = self.block.reads.start[segments.read] > clusters.start[segments.cluster]
        # From the shortest that starts inside, through those that span the cluster, to the shortest that ends inside.
        place = np.where(starts_inside, segments.lengths - (1 << 12), (1 << 12) - segments.lengths) + (1 << 15)
        keys = segments.cluster << 36 | self.models(segments.read).astype(np.int64) << 16 | place
        return segments[np.argsort(keys, kind="stable")], is_thinned

    def _search(self, clusters: Clusters, segments: Segments, on_first: Floats) -> SiteGenotypes:
        block, stretch, edits = self.block, self.window.stretch, clusters.edits
        start, end = self._haplotype_spans(clusters)
        added = np.diff(offsets_of(edits.bases.lengths)[clusters.edit_offsets])
        longest = int((end - start + added).max(initial=0))
        most_reads = int(np.bincount(segments.cluster).max(initial=0))

        hmm = self.pair_hmm(segments.read, segments.start, segments.end, most_reads, longest)
        doubted = (self.is_noisy & clusters.has_gap)[segments.cluster]
        trust = np.minimum(block.reads.mapq[segments.read], np.where(doubted, _MOST_NOISY_EVIDENCE, _MOST_EVIDENCE))
        if_chimeric = np.where(segments.clipped > 0, np.log(_CHIMERIC_ODDS) + segments.clipped * np.log(0.25), -np.inf)
        return SiteGenotypes(
            hmm,
            stretch.bases,
            replace(edits, start=edits.start - stretch.start, end=edits.end - stretch.start),
            -np.log(edit_priors(edits, self.window)),
            clusters.reported,
            SegmentPriors(error_rate(trust), if_chimeric, on_first, block.reads.reverse[segments.read]),
            most_reads,
            longest,
        )

    def _edit_noise(self, edits: Edits) -> Floats:
        rates = self.errors.misread_rates(edits, self.block, self.window)
        basic_gap_rate = self.errors.gaps.basic_rate(self.block, self.window.batches)
        return noise_weights(rates, edits.is_snp, basic_gap_rate, self.block.is_long)

    def _site_noise(self, clusters: Clusters) -> Floats:
        """By site, the allele that is mimicked, and share. REF is mimicked as often as the commonest error goes."""
        by_alt = clusters.per_alt(self._edit_noise(clusters.edits))
        return np.concatenate([by_alt.max(axis=1, keepdims=True), by_alt], axis=1)

    def _assigned(self, seen: Observations, clusters: Clusters, segments: Segments, favoured: Ints) -> Observations:
        """`favoured` has an allele for each segment of each site in turn."""
        cluster_of = clusters.cluster_of_site
        read_offsets = group_offsets(segments.cluster, len(clusters))
        slot = np.full(max(seen.site.max(initial=0), clusters.sites.max(initial=0)) + 1, -1)
        slot[clusters.sites] = np.arange(len(clusters.sites))
        rows = np.flatnonzero(slot[seen.site] >= 0)
        slot = slot[seen.site[rows]]
        keys = np.append(segments.cluster * len(self.block) + segments.fragment, -1)
        wanted = cluster_of[slot] * len(self.block) + fragment_rows(self.block, seen.read[rows])
        order = np.argsort(keys)
        segment = order[np.searchsorted(keys[order], wanted) % len(keys)]
        found = keys[segment] == wanted
        place = offsets_of(np.diff(read_offsets)[cluster_of])[slot] + segment - read_offsets[cluster_of[slot]]
        used, allele = seen.used.copy(), seen.allele.copy()
        used[rows] = found
        allele[rows] = np.where(found, favoured[place * found], NO_ALLELE)
        return replace(seen, used=used, allele=allele)
