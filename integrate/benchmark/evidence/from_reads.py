"""A dataset's reads in a tile: their candidates and genotypes, worked out only where they are not cached."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.bayes.caller import WORK_LIMIT
from callers.evidence.skipped_reads import empty_census
from callers.local_haplotypes.clusters import independent_groups
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.columns.arrays import Array, Table
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.parallel.shards import Shard
from giab.vcf.known import edit_keys
from integrate.benchmark.biases import BIASES
from integrate.benchmark.evidence.coverage import Coverage
from integrate.benchmark.evidence.dataset_genotypes import ALLELES, GENOTYPES, DatasetGenotypes
from integrate.benchmark.inputs.open_datasets import ReadSource
from integrate.benchmark.settings import Settings
from integrate.benchmark.tile_cache import TileCache, key_of


@dataclass(frozen=True, eq=False)
class Survey:
    candidates: Candidates
    coverage: Coverage


@dataclass(frozen=True, eq=False)
class _CachedGenotypes(Table):
    site_key: Array
    votes: DatasetGenotypes  # the name is part of the cache's format


def _mixed(keys: Array) -> Array:
    """Scrambled as in SplitMix64, so that sums of different keys seldom collide."""
    mixed: Array = (keys ^ keys >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray(mixed ^ mixed >> np.uint64(32))


def site_keys(sites: Sites, stretch: Stretch) -> Array:
    """Equal only if a site's alleles, and those of every site that could bear on its genotype, are the same."""
    own = sites.per_alt(_mixed(edit_keys(sites.edits)), np.zeros(1, np.uint64)).sum(axis=1)
    group = independent_groups(sites, stretch)
    totals = np.zeros(len(sites), np.uint64)
    np.add.at(totals, group, _mixed(own))
    return np.asarray(own + _mixed(totals)[group])


def _no_genotypes(sites: int, genotypers: int) -> DatasetGenotypes:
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
    def __init__(self, source: ReadSource, tile: Shard, cache: TileCache) -> None:
        self._source = source
        self._tile = tile
        self._cache = cache
        self._key = key_of(source.key, tile.contig, tile.start, tile.end)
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

    def survey(self, repeats: Intervals, settings: Settings) -> Survey:
        if (survey := self._cache.get(f"{self._key}-survey", Survey)) is None:
            found = [caller.discover(self.window) for caller in self._source.fitted.callers]
            genotypers = self._source.genotypers
            indels = [one[~one.edits.is_snp] for one in found[genotypers:]]
            candidates = Candidates.pooled([*found[:genotypers], *indels])
            coverage = Coverage.of(self.window, self._census.sum(axis=0), repeats, settings)
            survey = Survey(candidates, coverage)
            self._cache.put(f"{self._key}-survey", survey)
        return survey

    def genotypes(self, sites: Sites, keys: Array) -> DatasetGenotypes:
        """By site and caller."""
        cache_key = f"{self._key}-votes"
        nothing = _CachedGenotypes(keys[:0], _no_genotypes(0, self._source.genotypers))
        known = self._cache.get(cache_key, _CachedGenotypes) or nothing
        is_new = ~np.isin(keys, known.site_key)
        if is_new.any():
            new = _CachedGenotypes(keys[is_new], self._genotype(sites.alone(is_new)))
            known = _CachedGenotypes.concat([known, new])
        order = np.argsort(known.site_key)
        known = known[order[np.searchsorted(known.site_key[order], keys)]]
        if is_new.any():
            self._cache.put(cache_key, known)
        return known.votes

    def _genotype(self, sites: Sites) -> DatasetGenotypes:
        genotypes = _no_genotypes(len(sites), self._source.genotypers)
        for number, caller in enumerate(self._source.fitted.callers[: self._source.genotypers]):
            calls = caller.genotype(self.window, sites)
            genotypes.likelihoods[:, number] = calls.likelihoods[:, 0]
            genotypes.annotations[:, number] = calls.annotations
            genotypes.allele_depths[:, number] = calls.allele_depths[:, 0]
            genotypes.depth[:, number] = calls.depth[:, 0]
            if WORK_LIMIT in caller.filters:
                genotypes.is_work_limited[:, number] = calls.filters & (1 << caller.filters.index(WORK_LIMIT)) > 0
        genotypes.present[:] = True
        return genotypes.only(genotypes.depth > 0)
