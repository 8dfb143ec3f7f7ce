"""What every source says about every locus of a tile: a likelihood for each pair of its sequences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.annotations import column_of
from callers.calls import NO_PHASE
from callers.genotypes import PHRED_PER_NAT, genotype_index
from callers.window import HALO
from giab.columns.arrays import Bools, Floats, Ints, Table, marked, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.repeats import imperfect_repeats
from giab.parallel.shards import Shard
from giab.vcf.phase import UNPHASED, Phase
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.from_reads import TileReads
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.evidence.tile_evidence import TileEvidence
from integrate.benchmark.inputs.open_datasets import OpenDatasets, StudyDesign
from integrate.benchmark.loci.bounds import LONGEST_LOCUS, NO_SITE, SNP_FLANK, Changes, Loci, varying_repeats
from integrate.benchmark.loci.contexts import contexts_of
from integrate.benchmark.loci.haplotags import FragmentTags
from integrate.benchmark.loci.haplotypes import HYPOTHESES, KEPT, MINOR_SHARE, UNEVEN, Proposals, Spelling
from integrate.benchmark.loci.inheritance import Inheritance
from integrate.benchmark.loci.read_segments import LocusReads
from integrate.benchmark.loci.read_signs import ReadSigns
from integrate.benchmark.loci.read_verdicts import ReadVerdicts
from integrate.benchmark.loci.search import likeliest_haplotypes
from integrate.benchmark.loci.stated import StatedCalls, StatedPairs
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import TileCache, digest_of, key_of
from integrate.evidence.limits import MOST_ONE_STRAND
from integrate.evidence.matched_calls import ALLELES, GENOTYPES, edits_of

_PLAINLY_REFERENCE = 10  # reads; that all of them miss a second haplotype has a chance of 1 in 1,000
_LONGEST_TANDEM = 10_000  # GIAB's stratifications set longer arrays apart
_MISREAD = 0.05  # the share of noisy reads that show a wrong base
_LEAST_LIKELY = -1000.0  # nats


@dataclass(frozen=True, eq=False)
class SourceLikelihoods(Table):
    """By locus and source."""

    likelihoods: Floats  # then by hypothesis; natural logs, of which the best is 0; all 0 if it has no say
    reads: Floats  # then by haplotype
    one_strand: Floats  # the annotation OneStrand, of the likeliest error
    is_filtered: Bools  # by its own FILTER, which leaves it no say
    stated_pair: Ints  # its two haplotypes in order, where it states their phase
    stated_phase_set: Ints  # or NO_PHASE

    @classmethod
    def silent(cls, loci: int, sources: int) -> SourceLikelihoods:
        def zeros(kind: type, *rest: int) -> np.ndarray:
            return np.zeros((loci, sources, *rest), kind)

        no_phase = np.full((loci, sources), NO_PHASE)
        of_reads = zeros(np.float32, HYPOTHESES), zeros(np.float32, KEPT), zeros(np.float32)
        return cls(*of_reads, zeros(bool), zeros(np.int8, 2), no_phase)

    def relative_to_best(self, exists: Bools) -> SourceLikelihoods:
        """`exists` is by locus and hypothesis."""
        best = np.where(exists[:, None], self.likelihoods, -np.inf).max(axis=2, keepdims=True)
        behind = (self.likelihoods - best).clip(_LEAST_LIKELY, 0)
        speaks = ((behind < 0) & exists[:, None]).any(axis=2) & ~self.is_filtered
        return replace(
            self, likelihoods=np.where(exists[:, None], behind, np.float32(_LEAST_LIKELY)) * speaks[..., None]
        )


@dataclass(frozen=True, eq=False)
class LocusEvidence:
    """Of the loci that begin in a tile. The last may reach far past it."""

    stretch: Stretch
    loci: Loci
    contexts: Ints
    is_haploid: Bools
    spelling: Spelling
    sources: SourceLikelihoods
    site: Ints  # by locus and source: the site whose annotations stand for the locus; or NO_SITE
    others: Intervals  # loci that are not this tile's, or that it does not see whole
    stated_structure: Intervals  # where any call set has a structural variant
    inheritance: Inheritance | None  # if there are parents


def _called(evidence: TileEvidence, alleles: Ints, phase: SitePhase, loci: Loci, stretch: Stretch) -> Proposals:
    """What those genotypes of the sites spell."""
    is_phased = (phase.phase_set != NO_PHASE) & (np.sort(phase.alleles, axis=1) == alleles).all(axis=1)
    is_reversed = is_phased & (phase.alleles[:, 0] != alleles[:, 0])
    of_sites = Phase(np.where(is_phased, phase.phase_set + 1, UNPHASED), is_reversed)
    return StatedPairs.of(edits_of(evidence.sites, alleles), of_sites, loci, stretch).leading().sequences()


def _of_lone_snps(genotypes: DatasetGenotypes, is_haploid: Bools) -> Floats:
    """The callers' own likelihoods. The uneven hypothesis is of the pooled reads' two commonest alleles."""
    likelihoods = np.full((*genotypes.present.shape, HYPOTHESES), _LEAST_LIKELY, np.float32)
    likelihoods[..., : len(GENOTYPES)] = -genotypes.likelihoods / PHRED_PER_NAT
    common, rare = np.argsort(-genotypes.allele_depths.sum(axis=1), axis=1, kind="stable")[:, :2].T
    every, depths = np.arange(len(genotypes)), genotypes.allele_depths
    shift = depths[every, :, common] * np.log(2 - 2 * MINOR_SHARE) + depths[every, :, rare] * np.log(2 * MINOR_SHARE)
    het = genotype_index(np.minimum(common, rare), np.maximum(common, rare))
    # Where there is one copy, the callers weigh no heterozygote. Two alleles there must still cast doubt.
    lead = depths[every, :, common] * np.log(2 - 2 * _MISREAD) + depths[every, :, rare] * np.log(2 * _MISREAD)
    by_counts = likelihoods[every, :, genotype_index(common, common)] - lead
    likelihoods[every, :, het] = np.where(
        is_haploid[:, None] & ~genotypes.is_call, by_counts, likelihoods[every, :, het]
    )
    likelihoods[..., UNEVEN] = likelihoods[every, :, het] + np.where(genotypes.is_call, 0, shift)
    return np.asarray(likelihoods * (genotypes.likelihoods.max(axis=2) > 0)[..., None])


def _representative_sites(evidence: TileEvidence, loci: Loci) -> Ints:
    """Each source's surest variant, so that a locus counts once however many records it takes."""
    genotypes = evidence.genotypes
    locus = loci.holding(evidence.sites.focus)
    chosen = np.full((len(loci), genotypes.present.shape[1]), NO_SITE)
    for source, against_reference in enumerate(genotypes.likelihoods[..., 0].T):
        rows = np.flatnonzero((locus >= 0) & genotypes.present[:, source])
        rows = rows[np.lexsort((-against_reference[rows], locus[rows]))]
        rows = rows[run_heads(locus[rows])]
        chosen[locus[rows], source] = rows
    return chosen


def _one_strand(genotypes: DatasetGenotypes) -> Floats:
    """By site and source."""
    return np.nan_to_num(genotypes.annotations[..., column_of("OneStrand")])


def _most_one_strand(evidence: TileEvidence, loci: Loci) -> Floats:
    """By locus and source. A locus is wrong if any of its variants is, however sure the others are."""
    locus = loci.holding(evidence.sites.focus)
    most = np.zeros((len(loci), evidence.genotypes.present.shape[1]), np.float32)
    np.maximum.at(most, locus[locus >= 0], _one_strand(evidence.genotypes)[locus >= 0])
    return most


@dataclass(frozen=True, eq=False)
class _Tile:
    design: StudyDesign
    evidence: TileEvidence
    readers: Sequence[TileReads]
    voters: Sequence[StatedCalls]
    proposers: Sequence[StatedCalls]
    cache: TileCache
    stretch: Stretch

    def every_locus(self) -> tuple[Loci, Intervals]:
        """And the repeats that they are made of."""
        evidence, sites = self.evidence, self.evidence.sites
        repeats = evidence.repeats | imperfect_repeats(evidence.stretch)
        signs = [self._signs(reads, repeats) for reads in self.readers]
        of_sites = Changes.of(sites.edits[~sites.edits.is_snp], self.stretch)
        stated = (one.changes for one in (*self.voters, *self.proposers))
        changes = Changes.concat([of_sites, *(one.gaps for one in signs), *stated])

        for_reference = sum((one.for_reference.clip(0) for one in signs), np.zeros(len(repeats)))
        is_open = for_reference < _PLAINLY_REFERENCE
        is_open &= Intervals.union([one.callable for one in evidence.datasets]).overlaps(repeats.starts, repeats.ends)
        for calls in self.voters:
            is_open &= ~calls.callable.covers(repeats.starts, repeats.ends)
        varying = varying_repeats(repeats, changes)
        if self.design.is_draft:  # with no other spelling to match, one break need not cost all of a satellite
            varying = varying[varying.ends - varying.starts <= _LONGEST_TANDEM]
        joined = evidence.repeats | varying
        is_open = repeats[is_open].overlaps(joined.starts, joined.ends)
        return Loci.of(sites, changes, joined, is_open, self.stretch), joined

    def _signs(self, reads: TileReads, repeats: Intervals) -> ReadSigns:
        stretch = self.evidence.stretch
        return self.cache.kept(f"{reads.key}-signs", ReadSigns, lambda: ReadSigns.of(reads.block, repeats, stretch))

    def searched(self, loci: Loci, repeats: Intervals, lone_snps: Ints, stated: Sequence[StatedPairs]) -> ReadVerdicts:
        evidence, stretch = self.evidence, self.stretch
        sites, seen = evidence.sites, evidence.observed
        pooled = GENOTYPES[evidence.genotypes.likelihoods.sum(axis=1).argmin(axis=1), :]
        # A base that one strand misreads would divide the reads by strand, and not by haplotype.
        seen = seen[(_one_strand(evidence.genotypes).sum(axis=1) <= MOST_ONE_STRAND)[seen.site]]
        phase = SitePhase.of_reads(seen, pooled, sites.variants.position, sites.is_snp)
        tags = FragmentTags.of(seen[marked(lone_snps, len(sites))[seen.site]], phase)
        by_source = [GENOTYPES[best] for best in evidence.genotypes.best.T[~self.design.is_call_set]]
        called = [_called(evidence, alleles, phase, loci, stretch) for alleles in (pooled, *by_source)]
        proposed = Proposals.concat([*called, *(one.pairs(loci, stretch).sequences() for one in self.proposers)])

        def anew() -> ReadVerdicts:
            reads = [LocusReads(one, loci, repeats, tags) for one in self.readers]
            return ReadVerdicts.of(loci, reads, *likeliest_haplotypes(loci, reads, stated, proposed, stretch))

        inputs = digest_of(loci, repeats, tags, proposed, *stated)
        key = key_of([(reads.key, reads.salt) for reads in self.readers], inputs)
        return self.cache.kept(f"{key}-loci", ReadVerdicts, anew)

    def of_wider_loci(
        self, loci: Loci, repeats: Intervals, lone_snps: Ints
    ) -> tuple[SourceLikelihoods, Spelling, ReadAlleles]:
        design = self.design
        pairs = [one.pairs(loci, self.stretch) for one in self.voters]
        found = self.searched(loci, repeats, lone_snps, pairs)
        spelling = found.haplotypes.spelling(loci, self.stretch)
        sources = SourceLikelihoods.silent(len(loci), len(design.is_call_set))
        sources.one_strand[:] = _most_one_strand(self.evidence, loci)
        for column, reads in enumerate(self.readers):
            own = (design.dataset_of_source == reads.salt) & ~design.is_call_set
            on_target = reads.on_target.overlaps(loci.start, loci.end)[:, None, None]
            sources.likelihoods[:, own] = found.likelihoods[:, column, None] * on_target
            sources.reads[:, own] = found.reads[:, column, None] * on_target
            sources.one_strand[:, own] = found.one_strand[:, column, None] * on_target[..., 0]
        keys = spelling.genotype_keys(len(loci))
        for source, calls, own_pairs in zip(np.flatnonzero(design.is_call_set), self.voters, pairs, strict=True):
            locus, numbers = own_pairs.first.locus, own_pairs.numbers(found.haplotypes)
            sources.likelihoods[:, source] = calls.likelihoods(loci, locus, numbers, keys)
            sources.stated_pair[locus, source] = numbers
        return sources, spelling, found.observed

    def of_lone_snps(self, snps: Ints, stray_share: float) -> tuple[SourceLikelihoods, Spelling, ReadAlleles]:
        """These stay with the callers' vectorized kernels."""
        evidence, sites = self.evidence, self.evidence.sites[snps]
        genotypes = evidence.genotypes[snps].allowing_strays(stray_share, np.ones(len(snps), bool))
        sources = SourceLikelihoods.silent(*genotypes.present.shape)
        sources.likelihoods[:] = _of_lone_snps(genotypes, evidence.haploid.contains(sites.focus))
        sources.reads[..., :ALLELES] = genotypes.allele_depths
        sources.one_strand[:] = _one_strand(genotypes)
        for source, calls in zip(np.flatnonzero(self.design.is_call_set), self.voters, strict=True):
            sources.stated_pair[:, source] = calls.snp_alleles(sites.focus, sites.allele_bases(evidence.stretch))
        snp, alt = np.nonzero(sites.alt_edits >= 0)
        seen = evidence.observed[np.isin(evidence.observed.site, snps)]
        spelling = Spelling(snp, alt + 1, sites.edits[sites.alt_edits[snp, alt]])
        return sources, spelling, seen.at_sites(np.searchsorted(snps, seen.site))


def _are_own(loci: Loci, tile: Shard, repeats: Intervals, seen_to: int, stretch: Stretch) -> Bools:
    """A repeat that runs to the end of what was looked at may go on past it, unless the contig ends there."""
    edges = np.array([seen_to - 1, stretch.end - 1])
    is_cut = np.array([repeats.contains(edges)[0], True]) & (edges + 1 >= tile.end + HALO)
    is_whole = ~np.isin(np.arange(len(loci)), loci.holding(edges[is_cut]))
    begins_here = (loci.start >= tile.start) & (loci.start < tile.end)
    return np.asarray(begins_here & is_whole & tile.targets.overlaps(loci.start, loci.end))


def locus_evidence(
    opened: OpenDatasets,
    tile: Shard,
    evidence: TileEvidence,
    readers: Sequence[TileReads],
    cache: TileCache,
    settings: Settings,
) -> tuple[LocusEvidence, ReadAlleles]:
    """Also the haplotype that each read favours, by locus."""
    stretch = opened.reference.fetch(tile.contig, evidence.stretch.start, tile.end + LONGEST_LOCUS)
    call_sets = [(one, dataset.targets) for dataset in opened.datasets for one in dataset.call_sets]
    voters = [StatedCalls.of(one, targets, stretch, settings) for one, targets in call_sets]
    proposers = [StatedCalls.of(one, None, stretch, settings) for one in opened.proposers]
    steps = _Tile(opened.design, evidence, readers, voters, proposers, cache, stretch)
    every, repeats = steps.every_locus()
    is_own = _are_own(every, tile, repeats, evidence.stretch.end, stretch)
    loci = every[is_own]

    lone, wider = np.flatnonzero(loci.is_lone_snp), np.flatnonzero(~loci.is_lone_snp)
    of_lone = steps.of_lone_snps(loci.lone_snp[lone], settings.stray_share)
    of_wider = steps.of_wider_loci(loci[wider], repeats, every.lone_snp[every.is_lone_snp])
    sources = SourceLikelihoods.silent(len(loci), len(opened.design.is_call_set))
    spellings, observed = [], []
    for rows, (own, spelling, seen) in ((lone, of_lone), (wider, of_wider)):
        sources.put(rows, own)
        spellings.append(replace(spelling, locus=rows[spelling.locus]))
        observed.append(seen.at_sites(rows[seen.site]))
    for source, calls in zip(np.flatnonzero(opened.design.is_call_set), voters, strict=True):
        sources.is_filtered[:, source] = calls.are_filtered(loci)
        sources.stated_phase_set[:, source] = calls.phase_sets(loci)
    spelling = Spelling.concat(spellings)
    is_haploid, parents = evidence.haploid.contains(loci.start + SNP_FLANK), opened.parents
    found = LocusEvidence(
        stretch,
        loci,
        contexts_of(loci, stretch),
        is_haploid,
        spelling,
        sources.relative_to_best(spelling.exists(len(loci))),
        _representative_sites(evidence, loci),
        every[~is_own].spans,
        Intervals.union([Intervals.merged(), *(one.structure for one in (*voters, *proposers))]),
        Inheritance.of(parents, loci, spelling, is_haploid, stretch, settings) if parents else None,
    )
    return found, ReadAlleles.concat(observed)
