"""The share of the reads that shows each of some alleles, and their depth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from callers.evidence.depth import read_depth
from callers.evidence.pileup import LONGEST_GAP
from callers.sites import Candidates, Sites
from giab.columns.arrays import Floats, index_of, offsets_of, ratio, run_heads
from giab.genome.reference import Stretch
from giab.genome.scaffolds import Scaffolds, origins_at
from giab.genome.variants import Edits
from giab.vcf.known import edit_keys
from integrate.evidence.matched_calls import ALLELES, GENOTYPES
from integrate.normalization.primitives import primitives
from reports.diagnosis.reads.neighbourhoods import Neighbourhoods, Places
from reports.diagnosis.reads.sample import SampleReads, genotyper_of
from reports.diagnosis.reads.support import ALLELE, Support

_MOST_DEPTH = 20_000  # at which a fraction of 0.1% has 20 reads
_READ_BASES = 50e6  # that are held at once


def fractions_and_depths(edits: Edits, stretch: Stretch, sample: SampleReads) -> tuple[Floats, Floats]:
    """Of a complex edit, by its longest part. An edit that is too long to genotype has no fraction."""
    measured = np.full((2, len(edits)), np.nan)
    if not len(edits):
        return measured[0], measured[1]
    source, parts = primitives(edits, stretch)
    order = np.lexsort((-parts.size, source))
    order = order[run_heads(source[order])]
    source, parts = source[order], parts[order].left_aligned(stretch)

    places = _places(parts, stretch, sample)
    bases = int(min(sample.tile, _READ_BASES / max(sample.usual_depth, 1)))
    around, place = places.around(sample.flank, bases // 2, sample.reference)
    batch = offsets_of(around.end - around.start)[:-1] // bases
    for number in np.unique(batch):
        own, rows = np.flatnonzero(batch == number), np.flatnonzero(batch[place] == number)
        near = Neighbourhoods(around[own], sample.reference, sample.read_through)
        shift = places.start[rows] - parts.start[rows] + near.shift[place[rows] - own[0]]
        moved = Edits(parts.start[rows] + shift, parts.end[rows] + shift, parts.bases[rows])
        measured[:, source[rows]] = _measured(moved, near, sample)
    return measured[0], measured[1]


def _places(edits: Edits, stretch: Stretch, sample: SampleReads) -> Places:
    contig = stretch.contig
    numbers = {name: number for number, name in enumerate(sample.reference.contigs.lengths)}
    if isinstance(contig, Scaffolds):
        own = np.array([numbers[name] for name in contig.names])[contig.member_at(edits.start)]
    else:
        own = np.full(len(edits), numbers[contig])
    origins = origins_at(contig, edits.start)
    return Places(own, edits.start - origins, edits.rightmost_end(stretch) - origins)


def _measured(edits: Edits, near: Neighbourhoods, sample: SampleReads) -> tuple[Floats, Floats]:
    pools = [(pool, near.window(replace(pool.reads, max_depth=_MOST_DEPTH))) for pool in sample.pools]
    stretch = near.stretch
    depth = np.sum([read_depth(window.samples[0], stretch) for _, window in pools], axis=0)
    usable = edits[edits.are_spelt & (edits.size <= LONGEST_GAP)].distinct()[0]
    sites = Sites.discovered(Candidates(usable, np.ones(len(usable))), stretch).padded(ALLELES)
    weighed = [genotyper_of(pool).weigh_reads(window, sites)[0] for pool, window in pools]
    genotypes = GENOTYPES[np.sum([one.likelihoods[:, 0] for one in weighed], axis=0).argmin(axis=1)]
    site, alt = np.nonzero(sites.alt_edits >= 0)
    reads = Support.of(pools, sites, [one.seen[0] for one in weighed], genotypes).counts(site, alt + 1).strands
    fractions = np.append(ratio(reads[:, ALLELE].sum(axis=1), reads.sum(axis=(1, 2))), np.nan)
    slot = index_of(edit_keys(edits), edit_keys(sites.edits)[sites.alt_edits[site, alt]])
    return fractions[slot], depth.take(edits.start - stretch.start, mode="clip")
