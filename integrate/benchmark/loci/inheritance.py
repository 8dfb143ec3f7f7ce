"""Which of a locus's sequences each parent could have passed on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, marked
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch, canonical
from giab.vcf.known import edit_keys
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.benchmark.inputs.datasets import FATHER, MOTHER, PARENTS
from integrate.benchmark.loci.bounds import Loci
from integrate.benchmark.loci.haplotypes import KEPT, Haplotypes, Spelling
from integrate.benchmark.loci.stated import MOST_PHASINGS, StatedCalls
from integrate.benchmark.settings import Settings


@dataclass(frozen=True, eq=False)
class Inheritance:
    """By locus and parent, the father first. One who is absent, or not known there, could have given anything."""

    is_known: Bools
    could_give: Bools  # then by haplotype
    edits: Array  # the keys of all that the parents have

    @classmethod
    def of(
        cls,
        parents: Mapping[str, CallSet],
        loci: Loci,
        spelling: Spelling,
        is_haploid: Bools,
        stretch: Stretch,
        settings: Settings,
    ) -> Inheritance:
        is_known = np.zeros((len(loci), len(PARENTS)), bool)
        has = np.zeros((len(loci), len(PARENTS), KEPT), bool)
        haplotypes, edits = spelling.haplotypes(loci, stretch), []
        for role, call_set in parents.items():
            column, calls = PARENTS.index(role), StatedCalls.of(call_set, None, stretch, settings)
            is_known[:, column], has[:, column] = _sequences_of(calls, loci, haplotypes, stretch)
            edits.append(edit_keys(calls.called.edits))
        # One copy comes from one parent: Y from the father, and X and the mitochondrion from the mother.
        contig = canonical(stretch.contig)
        is_known[is_haploid | (contig == "MT"), PARENTS.index(MOTHER if contig == "Y" else FATHER)] = False
        return cls(is_known, has | ~is_known[..., None], np.concatenate(edits))

    def allows(self, paternal: Ints, maternal: Ints) -> Bools:
        """By locus and column of those haplotypes."""
        of_father, of_mother = self.could_give.swapaxes(0, 1)
        return np.asarray(np.take_along_axis(of_father, paternal, 1) & np.take_along_axis(of_mother, maternal, 1))

    def homozygote_counts(self, pair: Ints, counted: Bools) -> Ints:
        """By parent: the loci where it or the child lacks the reference allele, and those where they share none."""
        either = (pair[:, :1] > 0) | ~self.could_give[..., 0]
        shares = np.take_along_axis(self.could_give, pair[:, None], 2).any(axis=2)
        return np.stack([(one & self.is_known)[counted].sum(axis=0) for one in (either, ~shares)], axis=1)


def _sequences_of(calls: StatedCalls, loci: Loci, haplotypes: Haplotypes, stretch: Stretch) -> tuple[Bools, Bools]:
    """Whether each locus is known in a parent, and which of its haplotypes the parent has."""
    pairs = calls.pairs(loci, stretch)
    locus, numbers = pairs.first.locus, pairs.numbers(haplotypes)
    has = np.zeros((len(loci), KEPT), bool)
    row, side = np.nonzero(numbers >= 0)
    has[locus[row], numbers[row, side]] = True
    holder = loci.holding(calls.called.edits.start)
    has[:, 0] |= (is_reference := ~marked(holder[holder >= 0], len(loci)))

    phasings = np.bincount(locus, minlength=len(loci))
    is_spelt = is_reference | ((phasings > 0) & (phasings < MOST_PHASINGS))
    changes = calls.changes
    crossing = changes[~loci.spans.covers(changes.start, changes.end)]
    is_cut = Intervals.merged(crossing.start, crossing.end).overlaps(loci.start, loci.end)
    return is_spelt & ~is_cut & calls.callable.covers(loci.start, loci.end), has
