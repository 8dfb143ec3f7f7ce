"""The first look at a sample's long reads: every candidate alone, which phases the reads and weeds out the noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers.gap_model import edit_priors
from callers.genotypes import PHRED_PER_NAT
from callers.haplotagging import Haplotags, Support
from callers.haplotypes import HaplotypeGenotyper
from callers.sites import Candidates
from giab.edits import Edits
from giab.reference import N, Stretch
from giab.strings import Strings, join_rows
from giab.vcf.known import edit_keys

# Phred: the evidence for a gap whose length is varied, and for a rival; and the posterior odds of a candidate.
_WORTH_VARYING, _LEAST_RIVAL, _LEAST_GAP_ODDS = 10, 15, 5
_BEYOND_DOUBT, _RARELY_MISREAD = 200, 0.002


@dataclass(frozen=True, eq=False)
class Screening:
    candidates: Candidates  # those that may well be variants
    rivals: Edits  # gaps that are probably errors of many reads; left out of the search, they would pass for SNPs
    haplotags: Haplotags

    @classmethod
    def of(cls, proposed: Candidates, genotyper: HaplotypeGenotyper, sample: int) -> Screening:
        support = genotyper.support(proposed.edits)
        haplotags = Haplotags.learn(support, ~genotyper.window.is_haploid(support.edits.start)[:, sample])
        found = [_better_than_noise(support, haplotags)]
        if genotyper.is_noisy:
            gaps = found[0].edits[(found[0].evidence > _WORTH_VARYING) & found[0].edits.is_gap]
            others = _a_base_longer_or_shorter(gaps, genotyper.window.stretch)
            others = others[~np.isin(edit_keys(others), edit_keys(proposed.edits))]
            found.append(_better_than_noise(genotyper.support(others), haplotags))
        # A part of a complex allele may fit poorly alone. It stays if the alignments show it far beyond any error.
        window, strong = genotyper.window, proposed[proposed.evidence >= _BEYOND_DOUBT]
        found.append(strong[genotyper.errors.misread_rates(strong.edits, genotyper.block, window) < _RARELY_MISREAD])
        fitting = Candidates.pooled(found)
        odds = fitting.evidence + PHRED_PER_NAT * np.log(edit_priors(fitting.edits, window))
        is_blind = genotyper.errors.is_blind_to(fitting.edits, genotyper.block, window)
        is_rival = fitting.edits.is_gap & (is_blind | (odds < _LEAST_GAP_ODDS))
        # Other lengths of a likely gap are its site's other alleles.
        is_rival &= is_blind | ~np.isin(fitting.edits.start, fitting.edits.start[fitting.edits.is_gap & ~is_rival])
        return cls(fitting[~is_rival], fitting.edits[is_rival & (fitting.evidence > _LEAST_RIVAL)], haplotags)


def _better_than_noise(support: Support, haplotags: Haplotags) -> Candidates:
    fits = support.fits.genotypes(haplotags.on_first(support.read, support.edit, support.start, support.end))
    as_variant = np.logaddexp.reduce(fits[:, 1:], axis=1) - np.log(3)
    evidence = PHRED_PER_NAT * (as_variant - fits[:, 0])
    return Candidates(support.edits, evidence)[evidence > 0]


def _a_base_longer_or_shorter(gaps: Edits, stretch: Stretch) -> Edits:
    """Noisy reads scatter about the true length of a gap, and the commonest that they show may not be it."""
    deletions, insertions = gaps[gaps.growth < 0], gaps[gaps.growth > 0]
    bases = insertions.bases
    first, last = Strings(bases.data, bases.starts, bases.starts + 1), Strings(bases.data, bases.ends - 1, bases.ends)
    spellings = (join_rows(first, bases), join_rows(bases, last), Strings(bases.data, bases.starts, bases.ends - 1))
    varied = Edits.concat(
        [
            *(replace(deletions, end=deletions.end + step) for step in (-1, 1)),
            replace(deletions, start=deletions.start - 1),
            *(replace(insertions, bases=spelling) for spelling in spellings),
        ]
    )
    inside = (stretch.at(varied.start - 1) != N) & (stretch.at(varied.end) != N)
    return varied[inside & varied.is_gap].left_aligned(stretch).distinct()[0]
