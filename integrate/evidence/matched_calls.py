"""A call set's genotype at each candidate site, found by haplotype, however it spells the variant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.genotypes import genotype_alleles
from callers.sites import MOST_DISCOVERED_ALTS, Candidates, Sites
from giab.columns.arrays import Floats, Ints, marked, rank_in_run, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.vcf.known import edit_keys
from integrate.evidence.call_records import ASSUMED_QUALITY, CallRecords
from integrate.matching.haplotypes import CalledEdits, Steps, match
from integrate.normalization.primitives import primitives

ALLELES = MOST_DISCOVERED_ALTS + 1  # every site is padded to this many
GENOTYPES = genotype_alleles(ALLELES)


def edits_of(sites: Sites, genotypes: Ints) -> CalledEdits:
    hom = genotypes[:, 0] == genotypes[:, 1]
    site, copy = np.nonzero((genotypes > 0) & np.column_stack([~hom, np.ones(len(hom), bool)]))
    edits = sites.edits[sites.alt_edits[site, genotypes[site, copy] - 1]]
    return CalledEdits(site, edits, np.zeros(len(site), np.int64), hom[site], copy == 1)


def as_primitives(called: CalledEdits, stretch: Stretch) -> CalledEdits:
    """Taken apart and left-aligned, which can change what close records spell together."""
    row, edits = primitives(called.edits, stretch)
    return replace(called[row], edits=edits.left_aligned(stretch), slack=np.zeros(len(row), np.int64))


def genotypes_of(called: CalledEdits, sites: Sites) -> Ints:
    """The reverse of `edits_of`. An edit that is at no site, or is a site's third allele, is dropped."""
    site, alt = np.nonzero(sites.alt_edits >= 0)
    keys = edit_keys(sites.edits)[sites.alt_edits[site, alt]]
    row_of = {key: row for row, key in enumerate(keys.tolist())}
    row_of_edit = np.array([row_of.get(key, -1) for key in edit_keys(called.edits).tolist()], int)
    rows = np.repeat(row_of_edit, 1 + called.hom)
    rows = np.sort(rows[rows >= 0])
    copy = rank_in_run(run_heads(site[rows]))
    genotypes = np.zeros((len(sites), 2), np.int64)
    fits = copy < 2
    genotypes[site[rows[fits]], copy[fits]] = alt[rows[fits]] + 1
    return np.sort(genotypes, axis=1)


def match_sides(one: CalledEdits, records: int, other: CalledEdits, others: int, stretch: Stretch) -> tuple[Ints, Ints]:
    """The block of each record of either side; negative for one that does not match."""
    called = CalledEdits.concat([one, replace(other, record=other.record + records)])
    total = records + others
    steps = Steps.of(called, is_query=np.arange(total) >= records, island=np.zeros(total, np.int64))
    blocks = match(steps, total, stretch).block
    return blocks[:records], blocks[records:]


_EVIDENCE_OF_A_RECORD = 200.0


def proposed_by(records: CallRecords, stretch: Stretch) -> Candidates:
    edits = as_primitives(records.called()[1], stretch).edits
    return Candidates(edits, np.full(len(edits), _EVIDENCE_OF_A_RECORD))


@dataclass(frozen=True, eq=False)
class MatchedCalls:
    """A call set's variant records in a tile, and what they come to at the sites."""

    records: CallRecords
    site_of_record: Ints  # any one of them; -1 if the sites cannot spell the record
    genotypes: Ints  # by site, like the next two
    quality: Floats
    record_of_site: Ints  # any one of them; -1 if there is none
    unspelt: Intervals

    @classmethod
    def of(cls, records: CallRecords, sites: Sites, leaders: Sequence[Ints], stretch: Stretch) -> MatchedCalls:
        """It takes the spelling of the first leader that it matches, and failing all of them its own."""
        genotypes = np.zeros((len(sites), 2), np.int64)
        quality = np.full(len(sites), float(ASSUMED_QUALITY))
        site_of_record = np.full(len(records), -1)
        record_of_site = np.full(len(sites), -1)
        left = records.called()[1]
        for leader in (*leaders, None):
            leader = genotypes_of(as_primitives(left, stretch), sites) if leader is None else leader
            untaken = edits_of(sites, leader * (record_of_site < 0)[:, None])
            site_blocks, record_blocks = match_sides(untaken, len(sites), left, len(records), stretch)
            taken = np.flatnonzero(site_blocks >= 0)
            found = np.flatnonzero(record_blocks >= 0)
            found = found[np.argsort(-records.quality[found], kind="stable")]  # so that a block keeps its weakest
            a_site, weakest = np.empty((2, len(sites) + len(records)), np.int64)
            a_site[site_blocks[taken]] = taken
            weakest[record_blocks[found]] = found
            site_of_record[found] = a_site[record_blocks[found]]
            record_of_site[taken] = weakest[site_blocks[taken]]
            genotypes[taken] = leader[taken]
            quality[taken] = records.quality[record_of_site[taken]]
            left = left[record_blocks[left.record] < 0]
        unspelt = records[marked(left.record, len(records))].spans
        return cls(records, site_of_record, genotypes, quality, record_of_site, unspelt)
