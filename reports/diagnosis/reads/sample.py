"""The sample's reads: checked, divided into short and long, and with their errors and usual depth measured."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from callers.bayes.caller import BayesCaller
from callers.reads.fitting import Fitted, fit
from callers.reads.probes import PROBE_SIZE, plan_probes
from callers.reads.read_set import ReadSet
from callers.sex.from_reads import signs_in_reads
from callers.sex.ploidy import Ploidy
from giab.errors import InputError, PathLike, listing
from giab.genome.ploidy import AUTO, FEMALE, MALE, PloidyMap
from giab.genome.reference import Reference
from giab.genome.regions import Regions
from giab.genome.sex_chromosomes import SexChromosomes
from giab.parallel.workers import Workers
from giab.reads.alignments import Alignments

_BY_CHANCE = 1.25  # times the spread of a Poisson depth


@dataclass(frozen=True, eq=False)
class SampleReads:
    """Short and long reads show one event differently, so each kind is a pool of its own."""

    pools: tuple[Fitted, ...]

    @classmethod
    def open(cls, paths: Sequence[PathLike], reference: Reference, scratch: Path, workers: Workers) -> SampleReads:
        every = ReadSet.open(paths, reference, scratch, one_sample=True)
        if len(every.samples) > 1:
            raise InputError(
                f"{listing([str(path) for path in paths], 3)}: the reads are of several samples "
                f"({listing(every.samples)}); give only those of the sample that is compared"
            )
        long = [file for file in every.files if _has_long_reads(file, reference)]
        kinds = [file for file in every.files if file not in long], long
        sets = [_read_set(kind, reference, scratch) for kind in kinds] if all(kinds) else [every]
        pools = tuple(_allowing_for_chance(fit([BayesCaller()], reads, workers)) for reads in sets)
        return cls(pools)

    @property
    def reference(self) -> Reference:
        return self.pools[0].reads.reference

    @property
    def has_long_reads(self) -> bool:
        return any(pool.has_long_reads for pool in self.pools)

    @property
    def flank(self) -> int:
        """The bases that are read around a place: a pair's insert, or enough for a cropped read to count as long."""
        return 1000 if self.has_long_reads else 500

    @property
    def read_through(self) -> int:
        """The index leads no closer than this to a place's first read."""
        return 35_000 if self.has_long_reads else 12_000

    @property
    def usual_depth(self) -> float:
        return sum(pool.depth.median for pool in self.pools)

    def haploid_regions(self, sex: str, workers: Workers) -> Regions:
        """Where half the usual depth is to be expected. Unless the sex is given, the deepest reads tell it."""
        chromosomes = SexChromosomes.of(self.reference.contigs)
        if sex not in (MALE, FEMALE):
            deepest = max(self.pools, key=lambda pool: pool.depth.median)
            sex = Ploidy.of(AUTO, {"reads": signs_in_reads(deepest.reads, chromosomes, workers)[0]}, chromosomes).sex
        return PloidyMap(chromosomes, sex).never_diploid

    @property
    def tile(self) -> int:
        """The bases whose reads one task may hold."""
        return min(pool.tile for pool in self.pools)


def _read_set(files: Sequence[Alignments], reference: Reference, scratch: Path) -> ReadSet:
    """From their indexed forms, so that no temporary index is made twice."""
    return replace(ReadSet.open([one.file for one in files], reference, scratch, one_sample=True), files=tuple(files))


def _allowing_for_chance(pool: Fitted) -> Fitted:
    """A shallow genome's depth varies widely by chance alone, and still tells of copy number."""
    depth = pool.depth
    is_even = depth.is_even or 0 < depth.spread <= _BY_CHANCE * math.sqrt(depth.median)
    is_even &= not pool.reads.has_amplicons
    return replace(pool, depth=replace(depth, is_even=is_even))


def genotyper_of(pool: Fitted) -> BayesCaller:
    return next(caller for caller in pool.callers if isinstance(caller, BayesCaller))


def _has_long_reads(file: Alignments, reference: Reference) -> bool:
    probes = plan_probes([file], reference, 1, PROBE_SIZE)
    if not probes:
        raise InputError(f"{file.path}: no read is aligned to {reference.path}; give the sample's aligned reads")
    return file.read(*probes[0]).is_long
