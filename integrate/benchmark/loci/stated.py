"""The pairs of sequences that genotyped records state for the loci."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.calls import NO_PHASE
from callers.genotypes import PHRED_PER_NAT, genotype_index
from giab.columns.arrays import (
    Array,
    Bools,
    Bytes,
    Floats,
    Ints,
    expand_ranges,
    group_offsets,
    marked,
    rank_in_run,
    run_heads,
)
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.regions import Regions
from giab.vcf.phase import UNPHASED, Phase
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.benchmark.loci.bounds import Changes, Loci
from integrate.benchmark.loci.haplotypes import HYPOTHESES, UNEVEN, Haplotypes, Proposals
from integrate.benchmark.sequences import shifted, spelt
from integrate.benchmark.settings import Settings
from integrate.evidence.call_records import ASSUMED_QUALITY, CallRecords
from integrate.matching.haplotypes import CalledEdits

_MOST_FREE = 3  # heterozygotes of a locus, besides the first, that are tried both ways round
MOST_PHASINGS = 1 << _MOST_FREE


@dataclass(frozen=True, eq=False)
class StatedPairs:
    """A row for each way in which a locus's records may be phased. Records that overlap on a haplotype give none."""

    first: Proposals
    second: Proposals

    @classmethod
    def of(cls, called: CalledEdits, phase: Phase, loci: Loci, stretch: Stretch) -> StatedPairs:
        """`phase` is by record."""
        locus = loci.holding(called.edits.start)
        rows = np.flatnonzero(locus >= 0)
        rows = rows[np.argsort(locus[rows], kind="stable")]
        called, locus = called[rows], locus[rows]
        unit = _phasing_units(called, locus, phase.phase_set[called.record])
        free = np.full(len(loci), -1)
        np.maximum.at(free, locus, unit)
        owner, phasing = expand_ranges(
            np.zeros(len(loci), np.int64), np.where(free < 0, 0, 1 << free.clip(0, _MOST_FREE))
        )

        offsets = group_offsets(locus, len(loci))
        pair, row = expand_ranges(offsets[owner], offsets[owner + 1])
        is_turned = (2 * phasing[pair]) >> unit[row].clip(max=_MOST_FREE + 1) & 1 == 1
        on_second = called.is_second[row] ^ phase.is_reversed[called.record[row]] ^ is_turned
        templates = stretch.spans(loci.start[owner], loci.end[owner])
        edits = shifted(called.edits[row], -loci.start[owner[pair]])
        sides = [called.hom[row] | ~on_second, called.hom[row] | on_second]
        (first, first_fits), (second, second_fits) = (spelt(templates, pair[own], edits[own]) for own in sides)
        fits = first_fits & second_fits
        return cls(Proposals(owner, first)[fits], Proposals(owner, second)[fits])

    def leading(self) -> StatedPairs:
        """One way for each locus."""
        heads = run_heads(self.first.locus)
        return StatedPairs(self.first[heads], self.second[heads])

    def sequences(self) -> Proposals:
        """Each pair's two in turn."""
        return Proposals.concat([self.first, self.second])[np.arange(2 * len(self.first)).reshape(2, -1).T.ravel()]

    def numbers(self, haplotypes: Haplotypes) -> Ints:
        """By row and side; -1 for a sequence that is not among the haplotypes."""
        return np.column_stack([haplotypes.numbers_of(self.first), haplotypes.numbers_of(self.second)])


def _phasing_units(called: CalledEdits, locus: Ints, phase_set: Ints) -> Ints:
    """The heterozygotes of one phase set turn together. Units are numbered within each locus; a homozygote has 0."""
    hets = np.flatnonzero(~called.hom)
    loner = np.where(phase_set == UNPHASED, called.record, -1)[hets]
    order = np.lexsort((phase_set[hets], loner, locus[hets]))
    hets = hets[order]
    heads = run_heads(locus[hets], loner[order], phase_set[hets])
    unit = np.zeros(len(called), np.int64)
    unit[hets] = rank_in_run(run_heads(locus[hets[heads]]))[np.cumsum(heads) - 1]
    return unit


@dataclass(frozen=True, eq=False)
class StatedCalls:
    """A call set's variant records around a tile."""

    records: CallRecords
    called: CalledEdits
    changes: Changes  # all but the SNPs
    callable: Intervals
    structure: Intervals  # its structural variants, whether or not it spells them

    @classmethod
    def of(cls, call_set: CallSet, targets: Regions | None, stretch: Stretch, settings: Settings) -> StatedCalls:
        records = call_set.records(stretch.contig, stretch.start, stretch.end)
        region = call_set.callable_in(records, stretch, settings) if call_set.can_vote else Intervals.merged()
        records = records[records.varies]
        structure = records[records.is_structural].spans
        is_inside = (records.variants.position >= stretch.start) & (records.variants.end <= stretch.end)
        region -= records[~is_inside].spans
        records = records[is_inside]
        called = records.called()[1]
        changes = Changes.of(called.edits[~called.edits.is_snp], stretch)
        return cls(
            records, called, changes, region if targets is None else region & targets.on(stretch.contig), structure
        )

    def pairs(self, loci: Loci, stretch: Stretch) -> StatedPairs:
        return StatedPairs.of(self.called, self.records.phase, loci, stretch)

    def likelihoods(self, loci: Loci, locus: Ints, numbers: Ints, keys: Array) -> Floats:
        """By locus and hypothesis: its weakest record's GQ is all that it says against any other genotype, and half
        that against another phase. `numbers` are the haplotypes of its pairs, and `keys` are as in `genotype_keys`."""
        of_edit = loci.holding(self.called.edits.start)
        records, of_edit = self.records[self.called.record[of_edit >= 0]], of_edit[of_edit >= 0]
        has_records = marked(of_edit, len(loci))
        quality = np.where(has_records, np.inf, ASSUMED_QUALITY)
        np.minimum.at(quality, of_edit, records.quality)
        is_stated, in_any_phase = np.zeros((2, len(loci), HYPOTHESES), bool)
        is_stated[~has_records, 0] = True
        is_unphased = np.bincount(locus, minlength=len(loci)) > 1
        is_kept = (numbers >= 0).all(axis=1)
        locus, pair = locus[is_kept], genotype_index(*np.sort(numbers[is_kept], axis=1).T)
        is_stated[locus, pair] = True
        np.logical_or.at(in_any_phase[:, :UNEVEN], locus, keys[locus] == keys[locus, pair, None])
        is_stated |= in_any_phase & is_unphased[:, None]
        speaks = is_stated.any(axis=1) & self.callable.covers(loci.start, loci.end)
        return np.where(is_stated, 0, -(quality * speaks)[:, None] / PHRED_PER_NAT) / np.where(in_any_phase, 2, 1)

    def are_filtered(self, loci: Loci) -> Bools:
        locus = loci.holding(self.called.edits.start)
        return marked(locus[(locus >= 0) & ~self.records.passed[self.called.record]], len(loci))

    def phase_sets(self, loci: Loci) -> Ints:
        """By locus: the one set that all its heterozygotes are in, or NO_PHASE."""
        hets = self.called[~self.called.hom]
        locus = loci.holding(hets.edits.start)
        names = self.records.phase_set[hets.record[locus >= 0]]
        locus = locus[locus >= 0]
        found = np.full(len(loci), NO_PHASE)
        found[locus] = names
        found[locus[found[locus] != names]] = NO_PHASE
        return found

    def snp_alleles(self, positions: Ints, bases: Bytes) -> Ints:
        """By SNP and haplotype: which of its `bases` the records give it."""
        snps = self.called[self.called.edits.is_snp & np.isin(self.called.edits.start, positions)]
        row = np.searchsorted(positions, snps.edits.start)
        allele = (bases[row] == snps.edits.bases.first_bytes()[:, None]).argmax(axis=1)
        alleles = np.zeros((len(positions), 2), np.int64)
        alleles[row, (snps.is_second ^ self.records.phase.is_reversed[snps.record]).astype(int)] = allele
        alleles[row[snps.hom]] = allele[snps.hom, None]
        return alleles
