"""The Dirichlet caller: SNPs from A/C/G/T counts alone, with each position's errors learnt across the samples."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from callers.bayes.caller import BayesCaller
from callers.calls import Calls
from callers.dirichlet.fitting import fit_mixture
from callers.dirichlet.mixture import FdrForm, Mixture, alternative_counts
from callers.dirichlet.regenotyping import regenotype
from callers.dirichlet.tallies import FULL_WEIGHT, Tallies, best_case_log_ratio, depth_weights
from callers.error_model import ErrorSurvey
from callers.genotypes import PHRED_PER_NAT
from callers.observations import observe
from callers.sample_evidence import SampleEvidence, allele_depths, favouring
from callers.sites import Candidates, Sites
from callers.snp_caller import genotype_with
from callers.window import Window
from giab.arrays import Ints, group_sums
from giab.edits import Edits
from giab.errors import InputError
from giab.reference import BASE_CODES, BASES, UNKNOWN_BASE
from giab.strings import Strings
from giab.vcf.header import Field

log = logging.getLogger("giab")
SHARED_ERROR = Field("FILTER", "SharedError", "One error rate in all samples fits better than Hardy-Weinberg genotypes")
_CANDIDATE_FDR = 0.5
_LOW_DEPTH, _LOW_DEPTH_DELTA = 4, 0.9


def _tallies(window: Window, offsets: Ints) -> Tallies:
    """No read counts where the reference is N."""
    reference = BASE_CODES[window.stretch.bases[offsets]]
    known, own_base = reference != UNKNOWN_BASE, 4 * np.arange(len(offsets)) + reference % 4
    by_sample = []
    for pileup in window.pileups:
        counts = pileup.mismatches[offsets]
        counts.ravel()[own_base] = pileup.good_bases[offsets] - counts @ np.ones(4, np.int32)
        counts[~known] = 0
        by_sample.append(counts)
    return Tallies.of(reference.astype(int) % 4, by_sample)


@dataclass(frozen=True, eq=False)
class DirichletCaller:
    hardy_weinberg: bool = True
    fdr_form: FdrForm = "product"
    _mixture: Mixture = field(default_factory=Mixture.usual)
    _haplotypes: BayesCaller = field(default_factory=BayesCaller)

    def __post_init__(self) -> None:
        if self.fdr_form not in ("product", "printed"):
            raise InputError(f"fdr_form is {self.fdr_form!r}; choose product or printed")

    @property
    def filters(self) -> Sequence[Field]:
        return (SHARED_ERROR, *self._haplotypes.filters)

    def survey(self, window: Window) -> tuple[Tallies, ErrorSurvey]:
        return _tallies(window, np.arange(len(window.stretch.bases))), self._haplotypes.survey(window)

    def fitted(self, surveys: Sequence[tuple[Tallies, ErrorSurvey]]) -> DirichletCaller:
        if not surveys:
            return self
        tallies = Tallies.concat([own for own, _ in surveys])
        if tallies.samples == 1:
            log.warning(
                "dirichlet has one sample, so it cannot learn which positions are noisy; it uses the genome-wide error "
                "rates, and an error that recurs at one position will pass for a SNP"
            )
        return replace(
            self, _mixture=fit_mixture(tallies), _haplotypes=self._haplotypes.fitted([gaps for _, gaps in surveys])
        )

    def discover(self, window: Window) -> Candidates:
        offsets = np.unique(
            np.concatenate([np.flatnonzero(pileup.mismatches.ravel() > 1) // 4 for pileup in window.pileups])
        )
        tallies = _tallies(window, offsets)
        depth = tallies.counts.sum(axis=1)
        other = depth - tallies.counts[np.arange(len(depth)), tallies.reference[tallies.position]]
        best_case = depth_weights(depth) / FULL_WEIGHT * best_case_log_ratio(depth, other).clip(0)
        hopeful = np.flatnonzero(group_sums(tallies.position, best_case, len(offsets)) > -np.log(_CANDIDATE_FDR))
        tallies, offsets = tallies.at(hopeful), offsets[hopeful]
        odds = self._mixture.log_odds(tallies)
        evidence = -self._mixture.log_fdr(tallies, odds, self.fdr_form)
        carried = alternative_counts(tallies, (odds > 0) + 1e-3)
        carried[np.arange(len(offsets)), tallies.reference] = 0
        # Beside the commonest other base, a second is a candidate if some sample is rich in it.
        rich = np.zeros(carried.shape, bool)
        cell, code = np.nonzero(
            (tallies.counts >= 3) & (tallies.counts >= 0.25 * tallies.counts.sum(axis=1, keepdims=True))
        )
        rich[tallies.position[cell], code] = True
        chosen = (carried >= 1) & rich | (carried == carried.max(axis=1, keepdims=True))
        row, code = np.nonzero(chosen & (evidence > -np.log(_CANDIDATE_FDR))[:, None])
        start = offsets[row] + window.stretch.start
        return Candidates(Edits(start, start + 1, Strings(BASES, code, code + 1)), PHRED_PER_NAT * evidence[row])

    def genotype(self, window: Window, sites: Sites) -> Calls:
        return genotype_with(self._snp_calls, 1, self._haplotypes, window, sites)

    def _snp_calls(self, window: Window, sites: Sites) -> Calls:
        offsets, site_position = np.unique(sites.focus - window.stretch.start, return_inverse=True)
        tallies, bases = _tallies(window, offsets), sites.allele_bases(window.stretch)
        odds = self._mixture.log_odds(tallies)
        seen = [observe(block, sites.focus, bases) for block in window.samples]
        depths = allele_depths(seen, sites)
        usual_error = float(np.einsum("bk,bkb->", self._mixture.null_weights, 1 - self._mixture.means)) / 12
        found = regenotype(depths[..., 1:], usual_error, self.hardy_weinberg)
        evidence = SampleEvidence.of(window, sites, seen, -PHRED_PER_NAT * found.log_likelihoods)
        posteriors = evidence.likelihoods - PHRED_PER_NAT * found.log_priors[:, None]
        is_sure = np.zeros((len(offsets), tallies.samples), bool)
        is_sure[tallies.position, tallies.sample] = odds >= np.log(_LOW_DEPTH_DELTA / (1 - _LOW_DEPTH_DELTA))
        doubted = (depths.sum(axis=2) <= _LOW_DEPTH) & ~is_sure[site_position]
        chosen = np.where(doubted | found.is_null[:, None], 0, posteriors.argmin(axis=2))
        # A position may vary through a base that a given record does not list.
        log_fdr = self._mixture.log_fdr(tallies, odds, self.fdr_form)
        quality = -PHRED_PER_NAT * log_fdr[site_position] * chosen.any(axis=1)
        return evidence.calls(quality, favouring(posteriors, chosen), found.is_shared_error.astype(np.int64))
