"""Genotypes at the candidate sites, to and from the edits that haplotype matching works on."""

from dataclasses import replace

import numpy as np

from callers.sites import Sites
from giab.columns.arrays import Ints, rank_in_run, run_heads
from giab.genome.reference import Stretch
from giab.vcf.known import edit_keys
from integrate.matching.haplotypes import CalledEdits, Steps, match
from integrate.normalization.primitives import primitives


def edits_of(sites: Sites, genotypes: Ints) -> CalledEdits:
    hom = genotypes[:, 0] == genotypes[:, 1]
    site, copy = np.nonzero((genotypes > 0) & np.column_stack([~hom, np.ones(len(hom), bool)]))
    edits = sites.edits[sites.alt_edits[site, genotypes[site, copy] - 1]]
    return CalledEdits(site, edits, np.zeros(len(site), np.int64), hom[site])


def as_primitives(called: CalledEdits, stretch: Stretch) -> CalledEdits:
    """Taken apart and left-aligned, which can change what close records spell together."""
    row, edits = primitives(called.edits, stretch)
    return CalledEdits(called.record[row], edits.left_aligned(stretch), np.zeros(len(row), np.int64), called.hom[row])


def genotypes_of(called: CalledEdits, sites: Sites) -> Ints:
    """The reverse of `edits_of`. An edit that is at no site, or is a site's third allele, is dropped."""
    site, alt = np.nonzero(sites.alt_edits >= 0)
    row_of = {key: row for row, key in enumerate(edit_keys(sites.edits)[sites.alt_edits[site, alt]].tolist())}
    rows = np.repeat(np.array([row_of.get(key, -1) for key in edit_keys(called.edits).tolist()], int), 1 + called.hom)
    rows = np.sort(rows[rows >= 0])
    copy, genotypes = rank_in_run(run_heads(site[rows])), np.zeros((len(sites), 2), np.int64)
    genotypes[site[rows[copy < 2]], copy[copy < 2]] = alt[rows[copy < 2]] + 1
    return np.sort(genotypes, axis=1)


def match_sides(one: CalledEdits, records: int, other: CalledEdits, others: int, stretch: Stretch) -> tuple[Ints, Ints]:
    """The block of each record of either side; negative for one that does not match."""
    called, total = CalledEdits.concat([one, replace(other, record=other.record + records)]), records + others
    blocks = match(Steps.of(called, np.arange(total) >= records, np.zeros(total, np.int64)), total, stretch).block
    return blocks[:records], blocks[records:]
