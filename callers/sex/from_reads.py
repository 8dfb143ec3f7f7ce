"""Measuring the signs of sex in reads, on probes that do not depend on the region asked for."""

from __future__ import annotations

from functools import partial

import numpy as np

from callers.evidence.pileup import Pileup
from callers.reads.probes import Probe, plan_probes
from callers.reads.read_set import ReadSet
from callers.sex.signs import PROBE_SIZE, PROBES, Probes, SexSigns
from giab.columns.arrays import Bools
from giab.genome.reference import N
from giab.genome.regions import Regions
from giab.genome.sex_chromosomes import SexChromosomes
from giab.parallel.workers import Workers

_GENOTYPING_DEPTH = 10
_HET_SHARES, _LEAST_HOM_SHARE = (0.3, 0.7), 0.85  # of a base's reads that have the commonest ALT
_MOST_MISCALLS = 0.015  # past this share of the bases, errors pass for heterozygotes
_FILES_THAT_PLACE_PROBES = 12
_PROBES_OF_A_SECOND_TRY = 8 * PROBES  # of an exome whose targets are not given, most windows hold no exon


def _measured(pileup: Pileup, wanted: Bools) -> Probes:
    depth = pileup.well_mapped[wanted].astype(float)
    if not depth.any():
        return Probes.empty()
    # Counting only the other reads over each sequenced base makes this the mean of even reads, however thin they are.
    usual = (depth * (depth - 1)).sum() / depth.sum()
    good = pileup.good_bases[wanted]
    mismatches = pileup.mismatches[wanted]
    is_clean = mismatches.sum() <= _MOST_MISCALLS * good.sum()
    share = (mismatches.max(axis=1) / np.maximum(good, 1))[(good >= _GENOTYPING_DEPTH) & is_clean]
    hets = np.count_nonzero((share >= _HET_SHARES[0]) & (share <= _HET_SHARES[1]))
    homs = np.count_nonzero(share >= _LEAST_HOM_SHARE)
    return Probes(np.array([usual]), np.array([depth.sum()]), np.array([hets]), np.array([homs]))


def _measure_probe(reads: ReadSet, task: tuple[Probe, Regions]) -> list[Probes]:
    """By sample."""
    probe, regions = task
    if (window := reads.window(*probe)) is None:
        return [Probes.empty()] * len(reads.samples)
    stretch = window.stretch
    wanted = regions.on(stretch.contig).contains(np.arange(stretch.start, stretch.end)) & (stretch.bases != N)
    return [_measured(pileup, wanted) for pileup in window.pileups]


def _measure(reads: ReadSet, regions: Regions, count: int, workers: Workers) -> list[Probes]:
    """By sample."""
    probes = plan_probes(reads.files[:_FILES_THAT_PLACE_PROBES], reads.reference, count, PROBE_SIZE, regions)
    tasks = [
        ((contig, start, end), Regions({contig: regions.on(contig).clipped(start, end)}))
        for contig, start, end in probes
    ]
    found = list(workers.map(partial(_measure_probe, reads), tasks, "Measuring X and Y"))
    return [Probes.concat([Probes.empty(), *(row[sample] for row in found)]) for sample in range(len(reads.samples))]


def signs_in_reads(
    reads: ReadSet, chromosomes: SexChromosomes, workers: Workers, targets: Regions | None = None
) -> list[SexSigns]:
    """By sample."""
    compared = [regions & targets if targets else regions for regions in chromosomes.compared]
    for count in (PROBES, _PROBES_OF_A_SECOND_TRY):
        signs = list(map(SexSigns, *(_measure(reads, regions, count, workers) for regions in compared)))
        if all(one.x_copies or not len(one.x) or not len(one.autosomes) for one in signs):
            break
    return signs
