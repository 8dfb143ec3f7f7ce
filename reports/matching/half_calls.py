"""Half calls on a male's X and Y. An assembly writes `.|1` there, where the missing haplotype does not exist."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from giab.columns.arrays import Bools, Ints, marked
from giab.genome.ploidy import AUTO, MALE, UNKNOWN, PloidyMap
from giab.genome.reference import Contigs
from giab.genome.regions import Regions
from giab.genome.sex_chromosomes import SexChromosomes
from giab.vcf.spool import Spool
from integrate.matching.haplotypes import CalledEdits
from integrate.matching.ploidy import GROUP_SHIFT, OppositeDeletions
from reports.matching.islands import ShardRecords
from reports.matching.records import Records
from reports.matching.settings import ComparisonSettings

# Of the truth's calls on X. A female's assembly has half calls too, at its gaps.
_FEWEST_TO_TELL_SEX = 10
_SINGLE_SHARE_OF_A_MALE = 0.9


@dataclass(frozen=True, eq=False)
class HaploidRegions:
    """Both lie on X and Y, outside their PARs."""

    possible: Regions
    certain: Regions

    @classmethod
    def of(cls, settings: ComparisonSettings, contigs: Contigs, truth: Spool[Records]) -> HaploidRegions:
        if settings.gender not in (AUTO, MALE) or settings.forces_genotypes:
            return cls(Regions({}), Regions({}))
        chromosomes = SexChromosomes.of(contigs)
        is_male = settings.gender == MALE or _is_male(truth, chromosomes.x.outside_par)
        return cls(
            PloidyMap(chromosomes, MALE).haploid, PloidyMap(chromosomes, MALE if is_male else UNKNOWN).never_diploid
        )


def _is_male(truth: Spool[Records], x: Regions) -> bool:
    calls = single = 0
    for contig, regions in x.by_contig.items():
        records = truth.on(contig).load(0, int(regions.ends[-1]))
        alleles = records.genotypes.alleles
        varies = records.passed & (alleles.max(axis=1) > 0) & regions.contains(records.position)
        calls += int(varies.sum())
        single += int((varies & ((records.genotypes.ploidy == 1) | (alleles.min(axis=1) < 0))).sum())
    return calls >= _FEWEST_TO_TELL_SEX and single >= _SINGLE_SHARE_OF_A_MALE * calls


def _overlap_each_other(called: CalledEdits, is_query: Bools) -> Bools:
    """By record. Such half calls are the two halves of one genotype, as in `1/.` beside `./1`."""
    edits = called.edits
    offset = is_query[called.record].astype(np.int64) << GROUP_SHIFT
    # In half bases, so that an insertion takes up the gap between two.
    start = 2 * (edits.start + offset) - (edits.start == edits.end)
    end = np.maximum(2 * (edits.end + offset) - 1, start + 1)
    overlapping = np.searchsorted(np.sort(start), end) - np.searchsorted(np.sort(end), start, "right")
    return marked(called.record[overlapping > 1], len(is_query))


def _nearest_of_the_other_file(loaded: ShardRecords, rows: Ints, is_call: Bools) -> Ints:
    """Within the island; the row itself if there is none."""
    place = loaded.records.position + (loaded.is_query.astype(np.int64) << GROUP_SHIFT)
    calls = np.flatnonzero(is_call)
    calls = calls[np.argsort(place[calls], kind="stable")]
    wanted = place[rows] ^ (1 << GROUP_SHIFT)
    after = np.searchsorted(place[calls], wanted)
    before, after = calls.take(after - 1, mode="clip"), calls.take(after, mode="clip")
    nearest = np.where(np.abs(place[before] - wanted) < np.abs(place[after] - wanted), before, after)
    is_found = (loaded.is_query[nearest] != loaded.is_query[rows]) & (loaded.island[nearest] == loaded.island[rows])
    return np.where(is_found, nearest, rows)


def resolve_ploidy(
    loaded: ShardRecords, called: CalledEdits, contig: str, regions: HaploidRegions
) -> tuple[CalledEdits, OppositeDeletions]:
    """The edits, with those of haploid half calls on both haplotypes; and the haploid calls that may be on just one.

    Where the sex is not certain, a half call is haploid if the other file's nearest call is.
    """
    genotypes = loaded.records.genotypes
    position = loaded.records.position
    haploid = genotypes.ploidy == 1
    opposite = OppositeDeletions.of(called, position, haploid, loaded.is_query)
    if not len(possible := regions.possible.on(contig)):
        return called, opposite
    is_call = marked(called.record, len(loaded))
    half = is_call & (genotypes.ploidy == 2) & (genotypes.alleles.min(axis=1) < 0)
    if not half.any():
        return called, opposite
    alone = ~_overlap_each_other(called[half[called.record]], loaded.is_query)
    rows = np.flatnonzero(half & alone & possible.contains(position))
    truly_haploid = haploid & ~marked(opposite.call, len(loaded))
    faces_haploid = truly_haploid[_nearest_of_the_other_file(loaded, rows, is_call)]
    haploid[rows] = faces_haploid | regions.certain.on(contig).contains(position[rows])
    called = replace(called, hom=called.hom | haploid[called.record])
    return called, OppositeDeletions.of(called, position, haploid, loaded.is_query)
