"""The haplotype that each fragment is of, by the lone heterozygous SNPs that it covers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from callers.calls import NO_PHASE
from giab.columns.arrays import Floats, Ints, Table, group_sums, run_heads
from integrate.benchmark.evidence.read_alleles import ReadAlleles
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.phase.links import on_two_alleles

_WRONG_TAG = 0.03  # the least chance that a tag is wrong; it allows for switches in the phase


@dataclass(frozen=True, eq=False)
class FragmentTags(Table):
    """Sorted by fragment."""

    fragment: Ints
    phase_set: Ints  # in which it covers most
    lead: Ints  # SNPs for the first haplotype, less those for the second

    @classmethod
    def of(cls, observed: ReadAlleles, phase: SitePhase) -> FragmentTags:
        seen = on_two_alleles(observed, phase.alleles, phase.phase_set != NO_PHASE)
        phase_set = phase.phase_set[seen.site]
        order = np.lexsort((phase_set, seen.fragment))
        heads = run_heads(seen.fragment[order], phase_set[order])
        lead = group_sums(np.cumsum(heads) - 1, 1 - 2 * seen.allele[order], 0).astype(np.int64)
        tags = cls(seen.fragment[order[heads]], phase_set[order[heads]], lead)
        tags = tags[np.lexsort((-np.abs(tags.lead), tags.fragment))]
        return tags[run_heads(tags.fragment)]

    def on_first(self, fragment: Ints, locus: Ints) -> Floats:
        """The chance that each is of the first haplotype of the phase set that most of its locus's fragments have."""
        chances = np.full(len(fragment), 0.5, np.float32)
        tagged = np.flatnonzero(np.isin(fragment, self.fragment))
        own = self[np.searchsorted(self.fragment, fragment[tagged])]
        order = np.lexsort((own.phase_set, locus[tagged]))
        heads = run_heads(locus[tagged[order]], own.phase_set[order])
        group = np.empty(len(order), np.int64)
        group[order] = np.cumsum(heads) - 1
        of_group = locus[tagged[order[heads]]]
        by_size = np.lexsort((-np.bincount(group), of_group))
        is_chosen = np.isin(group, by_size[run_heads(of_group[by_size])])
        chances[tagged[is_chosen]] = 0.5 + (0.5 - _WRONG_TAG) * np.sign(own.lead[is_chosen])
        return chances
