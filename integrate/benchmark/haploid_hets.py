"""Heterozygotes where the sex allows one copy. Genotyped as haploid, they would get one of their alleles."""

from collections.abc import Sequence

import numpy as np

from callers.sex.ploidy import Ploidy
from giab.columns.intervals import Intervals
from integrate.benchmark.evidence.tile_evidence import TileEvidence
from integrate.benchmark.inputs.open_datasets import StudyDesign
from integrate.benchmark.settings import Settings

_FEWEST_READS, _LEAST_SHARE = 3, 0.25  # of the rarer allele
_FEWEST_DATASETS = 2  # one alone may show its platform's error
_LONGEST_GAP_IN_A_PAR = 20_000  # between heterozygotes
_PAR_MARGIN = 2_000


def haploid_hets(evidence: TileEvidence, design: StudyDesign, without: int | None) -> Intervals:
    """The haploid SNPs at which two datasets, other than `without`, show two alleles."""
    if not len(evidence.haploid):
        return Intervals.merged()
    depths = evidence.genotypes.allele_depths
    second = np.sort(depths, axis=2)[..., -2]
    shows_two = (second >= _FEWEST_READS) & (second >= _LEAST_SHARE * depths.sum(axis=2))
    for source, calls in zip(np.flatnonzero(design.is_call_set), evidence.matched, strict=True):
        shows_two[:, source] |= calls.genotypes[:, 0] != calls.genotypes[:, 1]
    others = [number for number in range(len(design.names)) if number != without]
    datasets = (shows_two @ np.equal.outer(design.dataset_of_source, others)).sum(axis=1)
    sites = evidence.sites
    positions = sites.focus[(datasets >= _FEWEST_DATASETS) & sites.is_snp & evidence.haploid.contains(sites.focus)]
    return Intervals.merged(positions, positions + 1)


def two_copy_regions(tiles: Sequence[Intervals], ploidy: Ploidy, settings: Settings) -> Intervals:
    """From the `haploid_hets` of a contig. Where the PARs are not known, each run of them may be one."""
    hets = Intervals.union(tiles)
    if ploidy.chromosomes.build:
        return hets.padded(settings.uncertain_margin)
    return hets.bridged(_LONGEST_GAP_IN_A_PAR).padded(_PAR_MARGIN)
