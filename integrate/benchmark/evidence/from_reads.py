"""A dataset's reads in a tile: their candidates and genotypes, worked out only where they are not cached."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.bayes.caller import WORK_LIMIT, BayesCaller
from callers.calls import Calls
from callers.evidence.observations import Observations, observe
from callers.evidence.skipped_reads import empty_census
from callers.local_haplotypes.clusters import independent_groups
from callers.local_haplotypes.genotyper import HaplotypeGenotyper
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.columns.arrays import Array, Table
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.parallel.shards import Shard
from giab.reads.block import ReadBlock
from giab.vcf.known import edit_keys
from integrate.benchmark.biases import BIASES
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.inputs.open_datasets import ReadSource
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import TileCache, key_of
from integrate.evidence.coverage import Coverage
from integrate.evidence.matched_calls import ALLELES, GENOTYPES

_NEARLY_HETEROZYGOUS = 20  # Phred; the other datasets may make it one


@dataclass(frozen=True, eq=False)
class Survey:
    candidates: Candidates
    coverage: Coverage


@dataclass(frozen=True, eq=False)
class _CachedSites(Table):
    site_key: Array
    genotypes: DatasetGenotypes


@dataclass(frozen=True, eq=False)
class _CachedGenotypes:
    sites: _CachedSites
    observed: ReadAlleles


def scrambled(keys: Array) -> Array:
    """As in SplitMix64, so that sums of different keys seldom collide."""
    mixed: Array = (keys ^ keys >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray(mixed ^ mixed >> np.uint64(32))


def site_keys(sites: Sites, stretch: Stretch) -> Array:
    """Equal only if a site's alleles, and those of every site that could bear on its genotype, are the same."""
    own = sites.per_alt(scrambled(edit_keys(sites.edits)), np.zeros(1, np.uint64)).sum(axis=1)
    group = independent_groups(sites, stretch)
    totals = np.zeros(len(sites), np.uint64)
    np.add.at(totals, group, scrambled(own))
    return np.asarray(own + scrambled(totals)[group])


def no_genotypes(sites: int, genotypers: int) -> DatasetGenotypes:
    def zeros(kind: type, *rest: int) -> Array:
        return np.zeros((sites, genotypers, *rest), kind)

    return DatasetGenotypes(
        zeros(bool),
        zeros(np.float32, len(GENOTYPES)),
        zeros(np.int32, ALLELES),
        zeros(np.int32),
        zeros(np.float32, len(ANNOTATIONS)),
        zeros(np.float64, len(BIASES)),
        zeros(bool),
        zeros(bool),
    )


class TileReads:
    """`salt` is the number of their dataset."""

    def __init__(self, source: ReadSource, salt: int, on_target: Intervals, tile: Shard, cache: TileCache) -> None:
        self._source = source
        self._tile = tile
        self._cache = cache
        self.salt = salt
        self.on_target = on_target
        self.key = key_of(source.key, tile.contig, tile.start, tile.end)
        self._window: Window | None = None

    @property
    def window(self) -> Window:
        reads = self._source.fitted.reads
        if self._window is None:
            self._census = empty_census(len(reads.files))
            self._window = reads.around(self._tile, self._census) or reads.empty_window(self._tile)
        return self._window

    @property
    def held_bases(self) -> int:
        return len(self._window.samples[0].bases) if self._window else 0

    def release(self) -> None:
        self._window = None

    @property
    def block(self) -> ReadBlock:
        return self.window.samples[0]

    @property
    def genotyper(self) -> HaplotypeGenotyper:
        return next(one for one in self._source.fitted.callers if isinstance(one, BayesCaller)).genotyper(
            self.window, 0
        )

    @property
    def error_rate(self) -> float:
        """Miscalls and false gaps, for each base."""
        gap_rate = self.genotyper.errors.gaps.basic_rate(self.block, self.window.batches)
        return self._source.fitted.mismatch_rate + gap_rate

    def survey(self, repeats: Intervals, settings: Settings) -> Survey:
        def anew() -> Survey:
            found = [caller.discover(self.window) for caller in self._source.fitted.callers]
            genotypers = self._source.genotypers
            indels = [one[~one.edits.is_snp] for one in found[genotypers:]]
            coverage = Coverage.of(self.window, self._census.sum(axis=0), repeats, settings.read_limits)
            return Survey(Candidates.pooled([*found[:genotypers], *indels]), coverage)

        return self._cache.kept(f"{self.key}-survey", Survey, anew)

    def genotypes(self, sites: Sites, keys: Array) -> tuple[DatasetGenotypes, ReadAlleles]:
        """By site and caller; and the reads' alleles by the first caller."""
        cache_key = f"{self.key}-genotypes"
        nothing = _CachedSites(keys[:0], no_genotypes(0, self._source.genotypers))
        cached = self._cache.get(cache_key, _CachedGenotypes) or _CachedGenotypes(nothing, ReadAlleles.none())
        known, observed = cached.sites, cached.observed
        is_new = ~np.isin(keys, known.site_key)
        if is_new.any():
            genotypes, seen = self._genotype(sites.alone(is_new))
            observed = ReadAlleles.concat([observed, seen.at_sites(seen.site + len(known))])
            known = _CachedSites.concat([known, _CachedSites(keys[is_new], genotypes)])
        order = np.argsort(known.site_key)
        rows = order[np.searchsorted(known.site_key[order], keys)]
        site_of_row = np.full(len(known), -1)
        site_of_row[rows] = np.arange(len(rows))
        observed = observed.at_sites(site_of_row[observed.site])
        wanted = _CachedGenotypes(known[rows], observed[observed.site >= 0])
        if is_new.any():
            self._cache.put(cache_key, wanted)
        return wanted.sites.genotypes, wanted.observed.salted(self.salt)

    def _genotype(self, sites: Sites) -> tuple[DatasetGenotypes, ReadAlleles]:
        genotypes = no_genotypes(len(sites), self._source.genotypers)
        first, *others = self._source.fitted.callers[: self._source.genotypers]
        if isinstance(first, BayesCaller):
            leading, (seen,) = first.genotype_with_reads(self.window, sites)
        else:
            leading = first.genotype(self.window, sites)
            seen = observe(self.window.samples[0], sites.focus, sites.allele_bases(self.window.stretch))
            seen = seen[sites.is_snp[seen.site]]
        by_caller = [(first, leading), *((caller, caller.genotype(self.window, sites)) for caller in others)]
        for number, (caller, calls) in enumerate(by_caller):
            genotypes.likelihoods[:, number] = calls.likelihoods[:, 0]
            genotypes.annotations[:, number] = calls.annotations
            genotypes.allele_depths[:, number] = calls.allele_depths[:, 0]
            genotypes.depth[:, number] = calls.depth[:, 0]
            if WORK_LIMIT in caller.filters:
                genotypes.is_work_limited[:, number] = calls.filters & (1 << caller.filters.index(WORK_LIMIT)) > 0
        genotypes.present[:] = True
        return genotypes.only(genotypes.depth > 0), self._at_heterozygotes(seen, leading)

    def _at_heterozygotes(self, seen: Observations, calls: Calls) -> ReadAlleles:
        as_het = calls.likelihoods[:, 0, GENOTYPES[:, 0] != GENOTYPES[:, 1]].min(axis=1)
        rows = np.flatnonzero(seen.used & (seen.allele >= 0) & (as_het < _NEARLY_HETEROZYGOUS)[seen.site])
        return ReadAlleles.of(self.window.samples[0].reads[seen.read[rows]], seen.site[rows], seen.allele[rows])
