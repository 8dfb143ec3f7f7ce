"""Genotype likelihoods of indels, and of the SNPs beside them, from reads scored against local haplotypes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers.error_models.gaps import edit_priors
from callers.error_models.model import SHARES, ErrorModel, noise_weights
from callers.error_models.motifs import STRANDS
from callers.evidence.observations import NO_ALLELE, Observations
from callers.evidence.pileup import fragment_rows
from callers.genotypes import PHRED_PER_NAT, error_rate, genotype_alleles
from callers.local_haplotypes._pair_hmm import PairHmm
from callers.local_haplotypes._site_genotypes import SiteGenotypes
from callers.local_haplotypes.clusters import Clusters
from callers.local_haplotypes.segments import Segments
from callers.phase.haplotagging import Haplotags, Support
from callers.window import Window
from giab.columns.arrays import (
    Bools,
    Floats,
    Ints,
    expand_ranges,
    group_offsets,
    group_sums,
    index_of,
    marked,
    offsets_of,
)
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

# The work that one sample may take in one cluster, in cells of the pair-HMM: to score each edit alone, and in all.
MOST_FIRST_WORK, MOST_WORK = 50_000_000, 200_000_000
_MOST_EVIDENCE = 45  # Phred; no single read is trusted further, whatever its mapping quality
_MOST_NOISY_EVIDENCE = 20  # such platforms repeat an unlikely gap in several reads of one site
_CHIMERIC_ODDS = 1e-3  # that clipped bases are an adapter or from elsewhere, against any one haplotype
_SPARE_BASES = 4
_LONG_COPY = 75  # bases: half of a short read, so that most do not cross it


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
        log_likelihoods -= self._dilution(clusters, segments)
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

    def _dilution(self, clusters: Clusters, segments: Segments) -> Floats:
        """By site and genotype, in nats. A read that does not cross a tandem duplication fits it at least as well as
        the reference, so a heterozygote would pass for a homozygote. But each copy spreads them over more bases."""
        edits, cluster, reads = clusters.edits, clusters.cluster_of_site, self.block.reads[segments.read]
        is_copy = (edits.growth >= _LONG_COPY) & (
            edits.rightmost_end(self.window.stretch) - edits.start >= edits.growth
        )
        growth = np.pad(clusters.per_alt(edits.growth * is_copy), ((0, 0), (1, 0)))
        is_partial = (reads.start > clusters.start[segments.cluster]) | (reads.end < clusters.end[segments.cluster])
        partial = group_sums(segments.cluster, is_partial, len(clusters))[cluster]
        lengths = group_sums(segments.cluster, (reads.base_end - reads.base_start) * is_partial, len(clusters))[cluster]
        places = (clusters.end - clusters.start)[cluster] + lengths / partial.clip(1)  # at which such a read may start
        added = growth[:, genotype_alleles(growth.shape[1])].mean(axis=2)
        return np.asarray(partial[:, None] * np.log1p(added / places[:, None]))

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
        segments, is_thinned = Segments.cut(self.block, clusters, self.window.stretch).thinned(
            self.block, MOST_FIRST_WORK // cells_a_base
        )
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
        """`favoured` has an allele for each segment of each site in turn. At those sites, the reads that were weighed
        stand for their fragments, whether or not they are aligned over the site itself."""
        cluster_of, offsets = clusters.cluster_of_site, group_offsets(segments.cluster, len(clusters))
        slot, segment = expand_ranges(offsets[cluster_of], offsets[cluster_of + 1])
        site, favoured = clusters.sites[slot], favoured[: len(slot)]
        rows = np.flatnonzero(np.isin(seen.site, clusters.sites))
        own = seen.site[rows] * len(self.block) + fragment_rows(self.block, seen.read[rows])
        weighed = index_of(own, site * len(self.block) + segments.fragment[segment])
        used, allele = seen.used.copy(), seen.allele.copy()
        used[rows], allele[rows] = weighed >= 0, np.append(favoured, NO_ALLELE)[weighed]
        beside = np.flatnonzero(~marked(weighed, len(site) + 1)[:-1] & (favoured != NO_ALLELE))
        more = Observations.beside(self.block, site[beside], segments.read[segment[beside]], favoured[beside])
        return Observations.concat([replace(seen, used=used, allele=allele), more])
