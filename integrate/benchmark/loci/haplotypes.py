"""The candidate sequences of the loci."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.genotypes import genotype_alleles
from giab.columns.arrays import Array, Bools, Floats, Ints, Table, rank_in_run, run_heads
from giab.columns.strings import Strings
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from giab.vcf.known import edit_keys
from integrate.benchmark.evidence.from_reads import scrambled
from integrate.benchmark.loci.bounds import Loci
from integrate.benchmark.sequences import shifted, spelling, spelt

KEPT = 6  # haplotypes of a locus, of which the first is the reference
UNKNOWN = KEPT  # stands for any sequence that is none of them
PAIRS = genotype_alleles(KEPT + 1)
UNEVEN = len(PAIRS)  # one more hypothesis: not two sequences in equal shares, as in a mosaic or a duplication
MINOR_SHARE = 0.25  # between a mosaic that is plain to see and one copy in three
HYPOTHESES = UNEVEN + 1
MOST_TRIED = 40
_MOST_CELLS = 400_000_000  # of a sequence's alignment to the reference; each may take a byte
_IS_FOREIGN = np.array([letter not in b"ACGT" for letter in range(256)], np.uint8)


def best_pairs(table: Floats) -> Ints:
    """From likelihoods by locus and the number of each side's haplotype."""
    width = table.shape[1]
    return np.column_stack(np.divmod(table.reshape(len(table), width * width).argmax(axis=1), width))


@dataclass(frozen=True, eq=False)
class Proposals(Table):
    """Sequences for whole loci, the most promising first."""

    locus: Ints
    bases: Strings

    @property
    def keys(self) -> Array:
        return np.asarray(self.bases.hashes() + scrambled(self.locus.astype(np.uint64) + np.uint64(1)))


@dataclass(frozen=True, eq=False)
class Haplotypes(Proposals):
    """Distinct. Each has a number within its locus."""

    number: Ints

    @classmethod
    def of_reference(cls, loci: Loci, stretch: Stretch) -> Haplotypes:
        return cls(np.arange(len(loci)), stretch.spans(loci.start, loci.end), np.zeros(len(loci), np.int64))

    def counts(self, loci: int) -> Ints:
        return np.bincount(self.locus, minlength=loci)

    def new_among(self, proposed: Proposals, loci: Loci, room: int) -> Haplotypes:
        """Those that are not here yet and for which there is room, sorted by locus."""
        lengths = proposed.bases.lengths
        is_usable = (lengths > 0) & (lengths * (loci.end - loci.start)[proposed.locus] <= _MOST_CELLS)
        proposed = proposed[is_usable & (proposed.bases.classify(_IS_FOREIGN) == 0)]
        first = np.sort(np.unique(np.append(self.keys, proposed.keys), return_index=True)[1]) - len(self)
        new = proposed[first[first >= 0]]
        new = new[np.argsort(new.locus, kind="stable")]
        number = self.counts(len(loci))[new.locus] + rank_in_run(run_heads(new.locus))
        return Haplotypes(new.locus, new.bases, number)[number < room]

    def numbers_of(self, proposed: Proposals) -> Ints:
        """-1 for one that is not here."""
        if not len(self):
            return np.full(len(proposed), -1)
        own, wanted = self.keys, proposed.keys
        order = np.argsort(own)
        rows = order[np.searchsorted(own[order], wanted) % len(own)]
        return np.where(own[rows] == wanted, self.number[rows], -1)

    def at(self, locus: Ints, number: Ints) -> Strings:
        order = np.lexsort((self.number, self.locus))
        return self.bases[order[np.searchsorted(self.locus[order], locus) + number]]

    def spelling(self, loci: Loci, stretch: Stretch) -> Spelling:
        owner, edits = spelling(stretch, loci.start[self.locus], loci.end[self.locus], self.bases)
        return Spelling(self.locus[owner], self.number[owner], edits)


@dataclass(frozen=True, eq=False)
class Spelling(Table):
    """The edits of each haplotype."""

    locus: Ints
    number: Ints
    edits: Edits

    def haplotypes(self, loci: Loci, stretch: Stretch) -> Haplotypes:
        """The reverse of `Haplotypes.spelling`."""
        locus, number = np.nonzero((self.sizes(len(loci)) > 0) | (np.arange(KEPT + 1) == 0))
        owner = np.searchsorted(locus * KEPT + number, self.locus * KEPT + self.number)
        templates = stretch.spans(loci.start[locus], loci.end[locus])
        return Haplotypes(locus, spelt(templates, owner, shifted(self.edits, -loci.start[self.locus]))[0], number)

    def _totals(self, values: Array, loci: int) -> Array:
        totals = np.zeros((loci, KEPT + 1), values.dtype)
        np.add.at(totals, (self.locus, self.number), values)
        return totals

    def sizes(self, loci: int) -> Ints:
        """By locus and haplotype: its edits."""
        return self._totals(np.ones(len(self), np.int64), loci)

    def genotype_keys(self, loci: int) -> Array:
        """By locus and pair. Pairs that differ only in phase have the same key."""
        keys = self._totals(scrambled(edit_keys(self.edits)), loci)
        keys[:, UNKNOWN] = 1
        return np.asarray(keys[:, PAIRS].sum(axis=2))

    def exists(self, loci: int) -> Bools:
        """By locus and hypothesis."""
        is_known = self.sizes(loci) > 0
        is_known[:, [0, UNKNOWN]] = True
        return np.column_stack([is_known[:, PAIRS].all(axis=2), is_known.sum(axis=1) > 2])
