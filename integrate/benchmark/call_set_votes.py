"""A call set's vote at each candidate site, by haplotype: however it spells a variant, it votes for that variant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.annotations import ANNOTATIONS, column_of
from callers.genotypes import genotype_index
from callers.sites import Candidates, Sites
from giab.columns.arrays import Array, Bools, Floats, Ints, marked
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from integrate.benchmark.biases import BIASES
from integrate.benchmark.call_sets import ASSUMED_QUALITY, CallRecords
from integrate.benchmark.one_class import Cutoffs
from integrate.benchmark.settings import Settings
from integrate.benchmark.site_matching import as_primitives, edits_of, genotypes_of, match_sides
from integrate.benchmark.votes import ALLELES, GENOTYPES, Votes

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
        genotypes, quality = np.zeros((len(sites), 2), np.int64), np.full(len(sites), float(ASSUMED_QUALITY))
        site_of_record, record_of_site, left = np.full(len(records), -1), np.full(len(sites), -1), records.called()[1]
        for leader in (*leaders, None):
            leader = genotypes_of(as_primitives(left, stretch), sites) if leader is None else leader
            untaken = edits_of(sites, leader * (record_of_site < 0)[:, None])
            site_blocks, record_blocks = match_sides(untaken, len(sites), left, len(records), stretch)
            taken, found = np.flatnonzero(site_blocks >= 0), np.flatnonzero(record_blocks >= 0)
            found = found[np.argsort(-records.quality[found], kind="stable")]  # so that a block keeps its weakest
            a_site, weakest = np.empty((2, len(sites) + len(records)), np.int64)
            a_site[site_blocks[taken]], weakest[record_blocks[found]] = taken, found
            site_of_record[found], record_of_site[taken] = a_site[record_blocks[found]], weakest[site_blocks[taken]]
            genotypes[taken], quality[taken] = leader[taken], records.quality[record_of_site[taken]]
            left = left[record_blocks[left.record] < 0]
        unspelt = records[marked(left.record, len(records))].spans
        return cls(records, site_of_record, genotypes, quality, record_of_site, unspelt)

    def votes(self, present: Bools) -> Votes:
        """GQ is all that a record says against each other genotype."""
        count, rows = len(present), np.flatnonzero(self.record_of_site >= 0)
        called = genotype_index(*self.genotypes.T)[:, None] == np.arange(len(GENOTYPES))
        # A vote needs a lead above the confident margin, where GIAB takes a GQ that reaches it.
        likelihoods = np.where(called, 0, self.quality[:, None] + 0.01).astype(np.float32)
        depth, allele_depths = np.zeros(count, np.int32), np.zeros((count, ALLELES), np.int32)
        records = self.records[self.record_of_site[rows]]
        depth[rows] = np.nan_to_num(records.depth).clip(0, 1e9)
        alone = np.bincount(self.record_of_site[rows], minlength=1)[self.record_of_site[rows]] == 1
        plain = alone & (records.genotypes.alleles.max(axis=1) == 1)
        allele_depths[rows[plain], 0] = records.allele_depths[plain, 0]
        allele_depths[rows[plain], self.genotypes[rows[plain], 1]] = records.allele_depths[plain, 1]
        annotations, tranches = np.full((count, len(ANNOTATIONS)), np.nan, np.float32), np.zeros((count, len(BIASES)))
        annotations[rows, column_of("OneStrand")] = records.one_strand
        everywhere = np.ones(count, bool)
        columns: list[Array] = [everywhere, likelihoods, allele_depths, depth, annotations, tranches, everywhere]
        return Votes(*(column[:, None] for column in columns)).only(present[:, None])

    def filtered(self, cutoffs: Cutoffs | None, settings: Settings) -> Intervals:
        records = self.records
        doubted = ~records.passed | (records.quality < settings.confident_margin)
        doubted |= False if cutoffs is None else cutoffs.exceeded(records.values, records.is_snp)
        return records[doubted].spans.padded(settings.uncertain_margin)
