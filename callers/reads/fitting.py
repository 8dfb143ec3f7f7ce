"""Opening a run's reads and fitting models to them, on probes that do not depend on the region asked for."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from callers.evidence.depth import DEPTH_SPACING, DepthProfile
from callers.protocol import Caller
from callers.reads.amplicons import LONGEST_PRIMER, Primers, are_piled
from callers.reads.probes import PROBE_SIZE, PROBES, Probe, are_ordinary, ordinary_probes, plan_probes
from callers.reads.qualities import QUALITIES, changes_the_usable_bases, count_qualities, quality_tables
from callers.reads.read_groups import split_by_errors
from callers.reads.read_set import ReadSet, read_spelt_out
from callers.reads.recalibration import Recalibration, count_errors, no_counts, without_variants
from callers.window import MAX_DEPTH, TILE, TILE_SIZES, Window
from giab.columns.arrays import Bools, Ints
from giab.errors import InputError, PathLike, listing
from giab.genome.reference import N, Reference
from giab.genome.regions import Regions, read_regions
from giab.genome.variants import Edits, Variants
from giab.parallel.workers import Workers
from giab.reads.alignments import Alignments
from giab.vcf.known import known_edits, spool_known
from giab.vcf.spool import Spool

log = logging.getLogger("giab")
QUALITY_PROBES = 50
_ENOUGH_TO_TELL = 2000  # bases
_LEAST_DIPLOID_SHARE = 0.1  # of the depth on the probes, for the usual depth to rest on that part alone
_TILE_BYTES, _BYTES_OF_A_READ_BASE, _BYTES_OF_A_PILEUP = 500e6, 5, 50


@dataclass(frozen=True, eq=False)
class Fitted:
    """Reads, and the models of them."""

    reads: ReadSet
    callers: tuple[Caller, ...]
    depth: DepthProfile
    has_long_reads: bool
    mismatch_rate: float  # the share of good bases that differ from the reference

    @property
    def tile(self) -> int:
        """The largest in which the reads and their pileups take about half a gigabyte.

        A tile has a fixed cost. Long reads are not given the largest, since all of one is read for any part of it.
        """
        sizes = TILE_SIZES if self.has_long_reads else (2 * TILE, *TILE_SIZES)
        for_each_base = _BYTES_OF_A_READ_BASE * self.depth.median + _BYTES_OF_A_PILEUP * len(self.reads.samples)
        return next((size for size in sizes if size * for_each_base <= _TILE_BYTES), TILE_SIZES[-1])


def error_counts(
    file: Alignments,
    reference: Reference,
    known: Spool[Variants] | None,
    probes: Sequence[Probe],
    recalibration: Recalibration | None = None,
) -> Ints:
    counts = no_counts(len(file.groups))
    for contig, start, end in probes:
        stretch = reference.fetch(contig, start, end)
        if len(block := read_spelt_out(file, stretch)):
            listed = Edits.empty() if known is None else known_edits(known.on(contig), stretch.start, stretch.end)
            masked = without_variants(block, stretch, listed)
            count_errors(block if recalibration is None else recalibration.applied(block), masked, counts)
    return counts


def _fit_qualities(reference: Reference, known: Spool[Variants] | None, file: Alignments) -> Recalibration:
    return Recalibration.fit(
        error_counts(file, reference, known, ordinary_probes(file, reference, QUALITY_PROBES, PROBE_SIZE))
    )


def with_recalibration(reads: ReadSet, known: Spool[Variants] | None, workers: Workers) -> ReadSet:
    """The same reads, with their qualities recalibrated whenever they are read."""
    fitted = workers.map(partial(_fit_qualities, reads.reference, known), reads.files, "Recalibrating")
    return replace(reads, recalibrations=tuple(fitted))


@dataclass(frozen=True, eq=False)
class _Survey:
    by_caller: list[Any]
    depths: Ints  # doubled where the sex allows one copy
    is_diploid: Bools  # by depth
    agreement: Ints
    quality_counts: Ints  # by batch, quality, then match or mismatch
    is_long: Bools  # by batch
    piled: Ints  # by batch: the reads that begin in a pile, less the others


def _survey(callers: Sequence[Caller], reads: ReadSet, probe: Probe) -> _Survey | None:
    if (window := reads.window(*probe)) is None:
        return None
    positions = np.arange(window.start, window.stretch.end, DEPTH_SPACING)
    is_haploid = window.is_haploid(positions)
    is_diploid = ~reads.not_surely_diploid.on(window.contig).contains(positions) & ~is_haploid.all(axis=1)
    is_halved = is_haploid & ~is_diploid[:, None]
    by_sample = np.column_stack([pileup.fragments[::DEPTH_SPACING] for pileup in window.pileups])
    depths = (by_sample * (1 + is_halved)).sum(axis=1)
    counts, is_long = np.zeros((window.batches, QUALITIES, 2), np.int64), np.zeros(window.batches, bool)
    piled = np.zeros(window.batches, np.int64)
    for block, pileup in zip(window.samples, window.pileups, strict=True):
        np.add.at(piled, block.reads.group, np.where(are_piled(block, window.stretch), 1, -1))
        count_qualities(block, pileup, window.stretch, counts)
        for batch in np.unique(block.reads.group) if block.is_long else ():
            is_long[batch] = block[block.reads.group == batch].is_long
    by_caller = [caller.survey(window) for caller in callers]
    return _Survey(by_caller, depths, is_diploid, _agreement(window), counts, is_long, piled)


def _agreement(window: Window) -> Ints:
    """By sample: the good bases that lie over a known base of the reference, and those that differ from it."""
    known = (window.stretch.bases != N).astype(np.int32)
    return np.array([[one.good_bases @ known, (known @ one.mismatches).sum()] for one in window.pileups])


def _check_reference(reads: ReadSet, surveys: Sequence[_Survey]) -> None:
    """Unrelated sequence differs at three bases in four; no platform comes near half."""
    for number, (bases, differing) in enumerate(np.sum([one.agreement for one in surveys], axis=0) if surveys else ()):
        if bases >= _ENOUGH_TO_TELL and 2 * differing > bases:
            owns = (number in reads.sample_of_batch[batches[:-1]] for batches in reads.batch_of_group)
            raise InputError(
                f"{next(compress(reads.files, owns)).path}: {differing / bases:.0%} of its bases differ from "
                f"{reads.reference.path}; give the reference that the reads were aligned to"
            )


def depth_of_two_copies(depths: Sequence[Ints], is_diploid: Sequence[Bools], along_reads: bool = True) -> DepthProfile:
    """By probe. Haploid depths come doubled, which doubles their noise too, so they serve only for want of others."""
    diploid = [own * wanted for own, wanted in zip(depths, is_diploid, strict=True)]
    profile = DepthProfile.of(diploid, along_reads)
    is_enough = profile.median > 0 and sum(map(np.sum, diploid)) >= _LEAST_DIPLOID_SHARE * sum(map(np.sum, depths))
    return profile if is_enough else DepthProfile.of(depths, along_reads)


def _as_amplicons(reads: ReadSet, batches: Ints) -> ReadSet:
    files = [
        str(file.path)
        for file, own in zip(reads.files, reads.batch_of_group, strict=True)
        if np.isin(own, batches).any()
    ]
    log.info(
        "%s: the reads look like amplicons. Unless they are clipped, up to %d bases at each end are taken as a "
        "primer; give the primers to use every other base",
        listing(files, 3),
        LONGEST_PRIMER,
    )
    return replace(reads, amplicon_batches=tuple(batches.tolist()))


def fit(callers: Sequence[Caller], reads: ReadSet, workers: Workers) -> Fitted:
    # Many samples give as many reads from fewer bases.
    count = PROBES // min(4, 1 + len(reads.samples) // 8)
    probes = plan_probes(reads.files[:3], reads.reference, count, min(PROBE_SIZE, reads.safe_tile))
    reads = split_by_errors(reads, probes)

    def surveyed(reads: ReadSet) -> list[_Survey]:
        found = list(filter(None, workers.map(partial(_survey, callers, reads), probes, "Sampling the reads")))
        totals = np.reshape([one.agreement.sum(axis=0) for one in found], (-1, 2))
        return list(compress(found, are_ordinary(*totals.T)))

    surveys = surveyed(replace(reads, marks_missing_qualities=True))
    _check_reference(reads, surveys)
    if not reads.primers and len(piled := np.flatnonzero(sum(one.piled for one in surveys) > 0)):
        reads = _as_amplicons(reads, piled)
        surveys = surveyed(replace(reads, marks_missing_qualities=True))
    is_long = np.any([one.is_long for one in surveys], axis=0)
    if surveys:
        counts = np.sum([one.quality_counts for one in surveys], axis=0)
        reads = replace(reads, quality_tables=quality_tables(counts, is_long))
        if changes_the_usable_bases(reads.quality_tables, counts):
            surveys = surveyed(reads)
    fitted = (caller.fitted([one.by_caller[number] for one in surveys]) for number, caller in enumerate(callers))
    bases, differing = sum((one.agreement.sum(axis=0) for one in surveys), np.zeros(2))
    depth = depth_of_two_copies([one.depths for one in surveys], [one.is_diploid for one in surveys])
    depth = replace(depth, is_even=depth.is_even and not reads.has_amplicons)
    return Fitted(reads, tuple(fitted), depth, bool(is_long.any()), differing / max(bases, 1))


@dataclass(frozen=True)
class ReadOptions:
    haploid_regions: PathLike | None = None
    haploid_samples: tuple[str, ...] = ()
    max_depth: int = MAX_DEPTH
    bqsr: bool = False
    known: PathLike | None = None
    one_sample: bool = False  # each group of files is known to be of one
    primers: PathLike | None = None

    def __post_init__(self) -> None:
        if self.max_depth < 1:
            raise InputError(f"--max-depth is {self.max_depth}; give 1 or more")
        if self.known is not None and not self.bqsr:
            raise InputError("--known is used only to recalibrate qualities; add --bqsr, or leave it out")
        if self.haploid_samples and self.haploid_regions is None:
            raise InputError("--haploid-sample needs to know where; add --haploid-regions")

    def open(
        self, groups: Sequence[Sequence[PathLike]], reference: Reference, scratch: Path, workers: Workers
    ) -> list[ReadSet]:
        """A `ReadSet` for each group of files."""
        contigs = reference.contigs
        opened = []
        haploid = Regions({}) if self.haploid_regions is None else read_regions(self.haploid_regions, contigs)
        known = None if self.known is None else spool_known(self.known, contigs, scratch, workers)
        primers = None if self.primers is None else Primers.read(self.primers, contigs)
        for paths in groups:
            reads = ReadSet.open(paths, reference, scratch, self.one_sample)
            if unknown := [name for name in self.haploid_samples if name not in reads.samples]:
                raise InputError(f"--haploid-sample {unknown[0]}: no such sample; choose from {listing(reads.samples)}")
            reads = replace(
                reads,
                max_depth=self.max_depth,
                haploid_regions=haploid,
                haploid_samples=self.haploid_samples,
                primers=primers,
            )
            opened.append(with_recalibration(reads, known, workers) if self.bqsr else reads)
        return opened
