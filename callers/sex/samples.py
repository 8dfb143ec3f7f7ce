"""`call --sex`: the ploidy of each sample of a run."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

from callers.reads.read_set import ReadSet
from callers.sex.from_reads import signs_in_reads
from callers.sex.ploidy import Ploidy, sex_named
from giab.errors import InputError, listing
from giab.genome.ploidy import MALE, NONE
from giab.genome.regions import Regions
from giab.genome.sex_chromosomes import SexChromosomes
from giab.parallel.workers import Workers

log = logging.getLogger("giab")
_THE_REST = ""


def sexes_named(words: str | Sequence[str]) -> dict[str, str]:
    """By sample, from `SAMPLE=SEX`. A bare `SEX` is that of all the others.

    >>> sexes_named(["auto", "BEN=XY"])
    {'': 'auto', 'BEN': 'male'}
    """
    sexes = dict[str, str]()
    for word in [words] if isinstance(words, str) else words:
        sample, _, sex = word.rpartition("=")
        if sexes.setdefault(sample, sex_named(sex)) != sex_named(sex):
            raise InputError(f"--sex gives {sample or 'the samples'} two values; give one, or SAMPLE=SEX for each")
    return sexes


def ploidies_of(reads: ReadSet, sexes: Mapping[str, str], workers: Workers) -> dict[str, Ploidy]:
    """By sample, without those that are diploid throughout. The user is told of each."""
    if unknown := [name for name in sexes if name != _THE_REST and name not in reads.samples]:
        raise InputError(f"--sex {unknown[0]}: no such sample; choose from {listing(reads.samples)}")
    asked = {name: sexes.get(name, sexes.get(_THE_REST, NONE)) for name in reads.samples}
    if set(asked.values()) == {NONE}:
        return {}
    chromosomes = SexChromosomes.of(reads.reference.contigs)
    if not chromosomes.both.size:
        log.warning("--sex has no effect: %s has no contig named X or Y", reads.reference.path)
        return {}
    signs = dict(zip(reads.samples, signs_in_reads(reads, chromosomes, workers), strict=True))
    ploidies = {name: Ploidy.of(sex, {"reads": signs[name]}, chromosomes) for name, sex in asked.items() if sex != NONE}
    warned = dict[str, list[str]]()
    for name, ploidy in ploidies.items():
        log.info("Sex of %s: %s", name, ploidy.statement)
        for warning in ploidy.warnings:
            warned.setdefault(warning, []).append(name)
    for warning, names in warned.items():
        log.warning("%s: %s", listing(names), warning)
    return ploidies


def with_ploidies(reads: ReadSet, ploidies: Mapping[str, Ploidy]) -> ReadSet:
    """`ploidies` is by sample."""
    if not ploidies:
        return reads
    males = tuple(name for name, ploidy in ploidies.items() if ploidy.sex == MALE)
    widest = max((ploidy.not_surely_diploid for ploidy in ploidies.values()), key=lambda regions: regions.size)
    return replace(
        reads,
        haploid_regions=ploidies[males[0]].haploid if males else Regions({}),
        haploid_samples=males,
        not_surely_diploid=widest,
        samples_without_y=tuple(name for name, ploidy in ploidies.items() if ploidy.lacks_y),
    )
