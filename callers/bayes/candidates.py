"""Alleles worth genotyping: by a quick bound from the pileup, and for long reads by scoring each one alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.error_models.gaps import edit_priors, further_units, gap_contexts, reads_at_gaps
from callers.evidence.depth import read_depth
from callers.evidence.pileup import Pileup
from callers.genotypes import PHRED_PER_NAT
from callers.local_haplotypes.genotyper import HaplotypeGenotyper
from callers.local_haplotypes.missed_gaps import missed_gaps, respelt_gaps
from callers.phase.haplotagging import Haplotags, Support
from callers.sites import Candidates
from callers.window import Window
from giab.columns.arrays import Bools, Floats, Ints
from giab.columns.strings import Strings, join_rows
from giab.genome.reference import BASES, N, Stretch
from giab.genome.repeats import Tracts
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock
from giab.vcf.known import edit_keys

MIN_EVIDENCE, _MIN_COHORT_EVIDENCE = 15.0, 28.0
_HALF = 3.01  # Phred: what each read costs a heterozygote
_ONE_OF_THREE = 4.77  # Phred: a miscall gives this base rather than the other two
_MOST_PER_READ = 40.0
_HIGHEST_RATE = 0.15  # past it, a gap's share of the reads no longer tells whether it is worth a look
_HIGHEST_TANDEM_RATE = 0.01  # long tracts are too few to fit well, and many reads do not cross them
# Aligners leave many reads of a true gap clipped or mismatched, so a read without it counts for less.
_WITHOUT_GAP = 1.5
_GAP_LEEWAY = 15.0  # that leniency adds up over a cohort, so a gap must beat its prior by this much
_EACH_FURTHER_UNIT = 0.3
_ONE_STRAND_CHANCE = 0.01
_PER_REALIGNED_READ = 20.0


def snp_candidates(pileup: Pileup, stretch: Stretch) -> Candidates:
    offset, code = np.divmod(np.flatnonzero(pileup.mismatches.ravel() != 0), 4)
    evidence = pileup.mismatch_quality[offset, code] + _ONE_OF_THREE * pileup.mismatches[offset, code]
    evidence -= _HALF * pileup.good_bases[offset]
    keep = (evidence > 0) & (stretch.bases[offset] != N)
    start = offset[keep] + stretch.start
    code = code[keep]
    return Candidates(Edits(start, start + 1, Strings(BASES, code, code + 1)), evidence[keep])


def one_stranded_gaps(block: ReadBlock, pileup: Pileup, stretch: Stretch) -> Bools:
    """Gaps that only one strand shows, when chance would hardly have it so."""
    places = pileup.gaps.start - stretch.start
    reverse = block.reads.reverse
    forwards, backwards = (read_depth(block[rows], stretch).take(places, mode="clip") for rows in (~reverse, reverse))
    all_forward, all_reverse = pileup.gap_reverse_reads == 0, pileup.gap_reverse_reads == pileup.gap_reads
    share = np.where(all_forward, forwards, backwards) / np.maximum(forwards + backwards, 1)
    with np.errstate(under="ignore"):
        unlikely: Bools = (all_forward | all_reverse) & (share**pileup.gap_reads < _ONE_STRAND_CHANCE)
    return unlikely


def gap_candidates(
    pileup: Pileup, stretch: Stretch, tracts: Tracts, rates: Floats, artefacts: Bools | bool
) -> Candidates:
    """`rates` are the sample's by context."""
    gaps, shown = pileup.gaps, pileup.gap_reads
    period = tracts.period.take(gaps.start - stretch.start, mode="clip")
    context_rate = rates.ravel()[gap_contexts(gaps, stretch, tracts)]
    depth = reads_at_gaps(pileup, stretch)
    rate = np.minimum(context_rate, np.where(period > 1, _HIGHEST_TANDEM_RATE, _HIGHEST_RATE))
    rate *= _EACH_FURTHER_UNIT ** further_units(gaps, stretch, tracts)
    evidence = shown * (np.minimum(-PHRED_PER_NAT * np.log(rate), _MOST_PER_READ) - _HALF)
    evidence -= _WITHOUT_GAP * (depth - shown) * np.where(context_rate > _HIGHEST_RATE, 0.5, 1)
    keep = (evidence > 0) & ((shown > 1) | (depth < 8)) & (stretch.at(gaps.start) != N)
    return Candidates(gaps, evidence)[keep & np.logical_not(artefacts)]


def missed_gap_candidates(block: ReadBlock, pileup: Pileup, stretch: Stretch) -> Candidates:
    def fewest_reads(places: Ints) -> Floats:
        return np.maximum(pileup.depth[places] * _WITHOUT_GAP / _PER_REALIGNED_READ, 2)

    return _from_realigned_reads(*missed_gaps(block, stretch, fewest_reads), pileup, stretch)


def respelt_gap_candidates(block: ReadBlock, pileup: Pileup, stretch: Stretch) -> Candidates:
    return _from_realigned_reads(*respelt_gaps(block, pileup, stretch), pileup, stretch)


def _from_realigned_reads(edits: Edits, shown: Ints, pileup: Pileup, stretch: Stretch) -> Candidates:
    depth = pileup.depth.take(edits.start - stretch.start, mode="clip")
    evidence = shown * _PER_REALIGNED_READ - _WITHOUT_GAP * depth
    return Candidates(edits, evidence)[evidence > 0]


def worth_genotyping(by_sample: Sequence[Candidates], window: Window) -> Candidates:
    """Among many samples, most bases have a stray read. So the evidence is that of the whole cohort, averaged over
    allele frequencies, and each sample that lacks the allele counts against it."""
    pooled = Candidates.pooled(by_sample)
    if len(by_sample) == 1:
        return pooled[pooled.evidence >= MIN_EVIDENCE]
    pooled = pooled[pooled.evidence >= _MIN_COHORT_EVIDENCE]
    keys = edit_keys(pooled.edits)
    place = pooled.edits.start - window.stretch.start
    against = np.where(pooled.edits.is_snp, _HALF, _WITHOUT_GAP)
    carriers = np.geomspace(1 / len(by_sample), 0.95, 8)
    total = np.zeros((len(pooled), len(carriers)))
    for own, pileup in zip(by_sample, window.pileups, strict=True):
        evidence = -against * pileup.good_bases.take(place, mode="clip")
        _, rows, own_rows = np.intersect1d(keys, edit_keys(own.edits), assume_unique=True, return_indices=True)
        evidence[rows] = own.evidence[own_rows]
        log_ratio = evidence[:, None] / PHRED_PER_NAT
        scale = np.maximum(log_ratio, 0)  # so that neither power overflows
        total += scale + np.log((1 - carriers) * np.exp(-scale) + carriers * np.exp(log_ratio - scale))
    joint = Candidates(pooled.edits, PHRED_PER_NAT * np.logaddexp.reduce(total, axis=1))
    needed = _GAP_LEEWAY - PHRED_PER_NAT * np.log(edit_priors(joint.edits, window))
    return joint[joint.evidence >= np.maximum(needed * ~joint.edits.is_snp, _MIN_COHORT_EVIDENCE)]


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
        window = genotyper.window
        strong = proposed[proposed.evidence >= _BEYOND_DOUBT]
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
