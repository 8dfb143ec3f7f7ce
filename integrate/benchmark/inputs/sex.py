"""The sex of an integration's sample, from all its datasets, and what follows from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from callers.reads.fitting import depth_of_two_copies
from callers.reads.read_set import ReadSet
from callers.sex.from_reads import signs_in_reads
from callers.sex.ploidy import Ploidy
from callers.sex.signs import PROBE_SIZE, PROBES, Probes, SexSigns
from giab.columns.arrays import Bools, Ints, group_sums
from giab.errors import InputError, PathLike, listing
from giab.genome.ploidy import FEMALE, MALE, NONE
from giab.genome.reference import Contigs
from giab.genome.regions import Regions
from giab.genome.sex_chromosomes import SexChromosomes
from giab.parallel.shards import Shard
from giab.parallel.workers import Workers
from giab.vcf.spool import ContigSpool
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.evidence.call_records import CallRecords

Source = tuple[ReadSet | CallSet, Regions | None]  # with its dataset's targets
_Task = tuple[Shard, ContigSpool[CallRecords]]
_SURVEY_BASES = 1 << 20
_MOST_SURVEYS = 200


def _good_snps(records: CallRecords) -> Bools:
    return np.asarray((records.genotypes.alleles.max(axis=1) > 0) & records.is_snp & records.passed)


def _probes_of_records(task: _Task) -> Probes:
    """Depth is the DP of the SNPs, and of a gVCF's reference blocks."""
    shard, spool = task
    records = spool.load(shard.start, shard.end)
    records = records[(_good_snps(records) | records.is_block) & shard.targets.contains(records.variants.position)]
    windows, probe = np.unique(records.variants.position // PROBE_SIZE, return_inverse=True)
    depth = np.nan_to_num(records.depth).clip(0)
    sequenced = depth * (records.end - records.variants.position)
    bases = group_sums(probe, sequenced, len(windows))
    first, second = records.genotypes.alleles.T
    is_snp = ~records.is_block & (first >= 0) & (second >= 0)
    return Probes(
        group_sums(probe, depth * sequenced, len(windows)) / np.maximum(bases, 1),
        bases,
        np.bincount(probe[is_snp & (first != second)], minlength=len(windows)),
        np.bincount(probe[is_snp & (first == second)], minlength=len(windows)),
    )


def _signs(source: Source, chromosomes: SexChromosomes, workers: Workers) -> SexSigns:
    data, targets = source
    if isinstance(data, ReadSet):
        return signs_in_reads(data, chromosomes, workers, targets)[0]
    measured = []
    for regions in chromosomes.compared:
        tasks = data.spool.tasks(regions & targets if targets else regions, _SURVEY_BASES)
        found = workers.map(_probes_of_records, tasks[:: len(tasks) // PROBES + 1], "Measuring X and Y")
        measured.append(Probes.concat([Probes.empty(), *found]))
    return SexSigns(*measured)


def _has_data(data: ReadSet | CallSet, regions: Regions) -> bool:
    """Anywhere on the regions' contigs."""
    for contig, part in regions.by_contig.items():
        if isinstance(data, ReadSet):
            if data.may_have_reads(contig, 0, int(part.ends.max(initial=0))):
                return True
        elif data.spool.on(contig).slices or (data.callable and len(data.callable.on(contig))):
            return True
    return False


def sample_ploidy(
    table: PathLike, asked: str, sources: Mapping[str, Source], contigs: Contigs, workers: Workers, has_assembly: bool
) -> Ploidy | None:
    """None if the question does not arise, because no dataset has anything on X or Y.

    An assembly is read only once the sex is known, so it follows one that is given and suggests none.
    """
    chromosomes = SexChromosomes.of(contigs)
    telling = {name: source for name, source in sources.items() if _has_data(source[0], chromosomes.both)}
    if not telling and not (has_assembly and asked in (MALE, FEMALE) and chromosomes.both.size):
        return None
    signs = {name: _signs(source, chromosomes, workers) for name, source in telling.items() if asked != NONE}
    ploidy = Ploidy.of(asked, signs, chromosomes)
    male, female = ploidy.sources_that_look(MALE), ploidy.sources_that_look(FEMALE)
    if ploidy.is_inferred and male and female:
        raise InputError(
            f"{table}: the datasets disagree on the sex, so they may be of two individuals. Male: {listing(male, 3)}. "
            f"Female: {listing(female, 3)}. Take the wrong dataset out, or give --sex"
        )
    return ploidy


def _snp_depths(task: _Task) -> tuple[Ints, Ints]:
    """Positions and depths."""
    shard, spool = task
    records = spool.load(shard.start, shard.end)
    rows = np.flatnonzero(_good_snps(records) & np.isfinite(records.depth))
    return records.variants.position[rows], records.depth[rows].astype(np.int64)


def with_usual_depth(
    call_set: CallSet, haploid: Regions, doubtful: Regions, contigs: Contigs, workers: Workers
) -> CallSet:
    """Its usual depth becomes that of two copies, however much of it lies where there may be one."""
    if not _has_data(call_set, doubtful):
        return call_set
    tasks = call_set.spool.tasks(Regions.whole(contigs), _SURVEY_BASES)
    tasks = tasks[:: len(tasks) // _MOST_SURVEYS + 1]
    depths = []
    is_diploid = []
    for (shard, _), (positions, found) in zip(tasks, workers.map(_snp_depths, tasks, "Surveying"), strict=True):
        depths.append(found * (1 + haploid.on(shard.contig).contains(positions)))
        is_diploid.append(~doubtful.on(shard.contig).contains(positions))
    return replace(call_set, depth=depth_of_two_copies(depths, is_diploid, along_reads=False))
