"""Which records of a shard are matched, in what form, and which of them may count."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, marked
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from integrate.matching.haplotypes import CalledEdits, Status, assess_records, is_oversized
from reports.matching.events import Events
from reports.matching.extents import Extents, widened
from reports.matching.islands import ShardRecords
from reports.matching.settings import ComparisonSettings
from reports.matching.splitting import decomposed, split_by_size, with_forced_genotypes

_NOT_ASSESSABLE = (Status.SYMBOLIC_ALLELE, Status.OVERSIZED_ALLELE, Status.POLYPLOID)


def _chosen(called: CalledEdits, wanted: Bools) -> CalledEdits:
    return called if wanted.all() else called[wanted]


@dataclass(frozen=True, eq=False)
class Assessment:
    loaded: ShardRecords
    status: Ints
    called: CalledEdits
    with_long_alleles: CalledEdits  # also those that are too long for the search
    may_witness: Bools  # by record: its long or symbolic alleles may show that other records match
    extents: Extents
    in_part: Bools

    @classmethod
    def of(cls, loaded: ShardRecords, scope: Intervals, settings: ComparisonSettings) -> Assessment:
        records = loaded.records
        every_alt = (records.genotypes.ploidy == 0) & settings.scores_alleles
        status, every, in_part = assess_records(records.variants, records.genotypes, every_alt)
        is_long = is_oversized(records.variants.position[every.record], every.edits)
        must_pass = np.where(loaded.is_query, settings.pass_only, not settings.use_filtered_truth)
        is_filtered = must_pass & ~records.passed
        extents = Extents.of(records.variants, _chosen(every, ~is_long))
        is_symbolic = (status == Status.SYMBOLIC_ALLELE) & (records.symbolic_end > 0)
        extents.end[is_symbolic] = records.end[is_symbolic]
        status[is_filtered & (status == Status.ASSESSED)] = Status.FILTERED
        status[~extents.within(scope)] = Status.OUTSIDE_REGIONS
        assessed = status == Status.ASSESSED
        is_matched = assessed[every.record] & ~is_long
        called = with_long_alleles = _chosen(every, is_matched)
        may_witness = ~np.isin(status, (Status.OUTSIDE_REGIONS, Status.POLYPLOID)) & ~is_filtered
        may_witness &= records.variants.position >= 0
        if is_long.any():
            with_long_alleles = every[is_matched | (is_long & may_witness[every.record])]
        return cls(loaded, status, called, with_long_alleles, may_witness, extents, in_part & assessed)

    def without_reference(self) -> Assessment:
        """No record is matched by haplotype."""
        status = np.where(self.status == Status.ASSESSED, Status.NO_REFERENCE, self.status).astype(self.status.dtype)
        nothing, nowhere = self.called[:0], np.zeros(len(status), bool)
        return Assessment(self.loaded, status, nothing, nothing, nowhere, self.extents, nowhere)

    def with_symbolic_alleles(self, events: Events, stretch: Stretch, settings: ComparisonSettings) -> CalledEdits:
        """Every edit whose bases are known."""
        if not len(events := events[events.alleles.is_symbolic & events.can_be_spelt]):
            return self.with_long_alleles
        record = events.records_among(self.loaded.records.event_key, self.loaded.is_query)
        is_called = (events.dosages.copies > 0) | (settings.squash_ploidy and not settings.forces_genotypes)
        rows = np.flatnonzero((record >= 0) & self.may_witness[record] & is_called)
        return self.with_long_alleles.with_more(events[rows].called_edits(record[rows], stretch))

    def counts_by_status(self, confident: Intervals | None) -> Ints:
        """By side. Outside the confident regions a record would not count anyway, so that is its reason."""
        status = self.status.copy()
        if confident is not None and len(rows := np.flatnonzero(np.isin(status, _NOT_ASSESSABLE))):
            status[rows[~self.extents[rows].within(confident)]] = Status.OUTSIDE_REGIONS
        is_query = self.loaded.is_query
        return np.stack([np.bincount(status[side], minlength=len(Status)) for side in (~is_query, is_query)])

    def split(self, scope: Intervals, settings: ComparisonSettings, stretch: Stretch) -> Assessment:
        own = self
        if genotype := settings.forced_genotype:
            own = self.of(with_forced_genotypes(own.loaded, own.called, genotype), scope, settings)
        if settings.decompose:
            own = self.of(decomposed(own.loaded, own.called, stretch), scope, settings)
        if settings.max_size is not None:
            own = self.of(split_by_size(own.loaded, own.called, settings.max_size), scope, settings)
        return own

    def within(self, confident: Intervals | None, settings: ComparisonSettings) -> Bools:
        if confident is None:
            return np.ones(len(self.loaded), bool)
        if settings.count_unk:  # as in som.py, the regions say only where a call that matches nothing is false
            variants = self.loaded.records.variants
            return ~self.loaded.is_query | confident.overlaps(variants.position, variants.end)
        inside = self.extents.within(confident)
        if settings.adjust_conf_regions:
            truth = self.called[~self.loaded.is_query[self.called.record]]
            inside |= self.extents.within(widened(confident, self.loaded.records.position, truth))
        return inside

    def larger_than(self, size: int | None) -> Bools:
        count = len(self.loaded)
        if size is None:
            return np.zeros(count, bool)
        record = self.called.record
        return marked(record, count) & ~marked(record[self.called.edits.size <= size], count)
