"""All that is measured of how each batch of reads errs, and the prior that one site errs far more."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.error_models.gaps import HOPELESS_RATE, GapModel, GapSurvey, gap_error_rates, tract_contexts
from callers.error_models.motifs import MotifCounts, MotifModel
from callers.evidence.pileup import Pileup
from callers.window import Window
from giab.columns.arrays import Bools, Floats
from giab.columns.intervals import Intervals
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock

_SLIP_LEEWAY = 5  # bases


@dataclass(frozen=True, eq=False)
class ErrorSurvey:
    gaps: GapSurvey
    motifs: list[tuple[int, MotifCounts]]  # of long reads, each with the number of its model

    @classmethod
    def of(cls, window: Window) -> ErrorSurvey:
        gaps = GapSurvey.of(window)
        motifs = []
        for block, whole in zip(window.samples, window.pileups, strict=True):
            model_of_read = gaps.model_of_batch[block.reads.group]
            for model in np.unique(model_of_read).tolist() if block.is_long else ():
                own = block[model_of_read == model]
                pileup = whole if len(own) == len(block) else Pileup.of(own, window.stretch)
                motifs.append((model, MotifCounts.of(own, pileup, window.stretch, window.tracts)))
        return cls(gaps, motifs)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    gaps: GapModel
    motifs: tuple[MotifModel, ...]  # by batch; none unless some reads are long

    @classmethod
    def fit(cls, surveys: Sequence[ErrorSurvey]) -> ErrorModel:
        gaps = GapModel.fit([survey.gaps for survey in surveys])
        counted = [entry for survey in surveys for entry in survey.motifs]
        if not counted:
            return cls(gaps, ())
        model_of_batch = surveys[0].gaps.model_of_batch.tolist()
        models = {}
        for model in set(model_of_batch):
            own = [counts for number, counts in counted if number == model]
            models[model] = MotifModel.fit(MotifCounts.total([MotifCounts.none(), *own]))
        return cls(gaps, tuple(models[model] for model in model_of_batch))

    def misread_rates(self, edits: Edits, block: ReadBlock, window: Window) -> Floats:
        """The share of a sample's reads that would show each edit if the sample did not have it."""
        as_gap = gap_error_rates(edits, window.stretch, window.tracts, self.gaps.for_reads(block, window.batches))
        if not self.motifs:
            return np.where(edits.is_snp, 0, as_gap)
        rates = np.zeros(len(edits))
        reads = np.bincount(block.reads.group)
        for batch in np.flatnonzero(reads):
            model = self.motifs[batch]
            usual = np.where(edits.is_snp, model.miscall_rate, as_gap)
            rates += reads[batch] / len(block) * usual * model.mean_factors(edits, window.stretch, window.tracts)
        return rates

    def is_blind_to(self, edits: Edits, block: ReadBlock, window: Window) -> Bools:
        """Marks the gaps in or beside a repeat whose length a sample's reads nearly always get wrong. Early nanopore
        reads, for one, show no homopolymer as longer than five."""
        is_hopeless = self.gaps.for_reads(block, window.batches)[:2].sum(axis=0).ravel() >= HOPELESS_RATE
        if not is_hopeless.any():
            return np.zeros(len(edits), bool)
        repeats = Intervals.where(is_hopeless[tract_contexts(window.tracts)], window.stretch.start)
        start, end = edits.start - 1, edits.rightmost_end(window.stretch) + 1
        could_be_slip = np.abs(edits.growth) <= repeats.overlap_sizes(start, end) + _SLIP_LEEWAY
        blind: Bools = (edits.growth != 0) & repeats.overlaps(start, end) & could_be_slip
        return blind


# The prior that a site is misread far more often than the error model predicts.
#
# Five bases do not capture all that makes a read err, and the errors that are left recur at the same sites. The share
# of a site's reads that mimic an allele is taken as logit-normal about the rate measured for such alleles. So much
# noise is all but ruled out for a SNP in accurate reads, and likely in a nanopore homopolymer.


SHARES = np.array([0.06, 0.15, 0.3, 0.5, 0.75])
_ODDS_AT_THE_USUAL_RATE = 0.3
_LEAST_RATE = 0.002  # misplaced reads mimic an allele on any platform
_SNP_SPREAD = 0.7
_FLOW_GAP_SPREAD = 0.7  # in short reads with many false gaps: 454, Ion Torrent and Ultima
# The more false gaps a platform makes outside repeats, the more its sites differ.
_GAP_RATES, _GAP_SPREADS = (0, 0.07), (0.25, 1.4)


def noise_weights(misread_rates: Floats, is_snp: Bools, basic_gap_rate: float, are_long: bool) -> Floats:
    """By edit and entry of SHARES: the prior odds of that much noise against none."""
    usual = np.clip(misread_rates, _LEAST_RATE, 0.5)[:, None]
    gap_spread = np.interp(basic_gap_rate, _GAP_RATES, _GAP_SPREADS) if are_long else _FLOW_GAP_SPREAD
    spread = np.where(is_snp, _SNP_SPREAD, gap_spread)[:, None]
    excess = np.log1p(SHARES / (1 - SHARES) / usual)  # in log odds, once that share joins the usual
    weights: Floats = _ODDS_AT_THE_USUAL_RATE * np.exp(-((excess / spread) ** 2) / 2)
    # Short reads' miscalls are as their qualities say, and there is no phase to tell noise from a heterozygote.
    return weights if are_long else weights * ~is_snp[:, None]
