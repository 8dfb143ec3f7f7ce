"""The Dirichlet caller: SNPs from A/C/G/T counts alone, with each position's errors learnt across the samples."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax, xlogy

from callers.bayes.caller import BayesCaller, genotype_with
from callers.calls import Calls
from callers.dirichlet.fitting import fit_mixture
from callers.dirichlet.mixture import (
    FULL_WEIGHT,
    BaseCounts,
    FdrForm,
    Mixture,
    alternative_counts,
    best_case_log_ratio,
    depth_weights,
)
from callers.error_models.model import ErrorSurvey
from callers.evidence.observations import observe
from callers.genotypes import PHRED_PER_NAT, genotype_alleles
from callers.sample_evidence import SampleEvidence, allele_depths, favouring
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.columns.arrays import Bools, Floats, Ints, group_sums
from giab.columns.strings import Strings
from giab.errors import InputError
from giab.genome.reference import BASE_CODES, BASES, UNKNOWN_BASE
from giab.genome.variants import Edits
from giab.vcf.header import Field

# Genotypes at the called positions, from a binomial mixture fitted to each by EM.
#
# With one ALT this is the paper's model. With more, each allele has its own error rate.


_ROUNDS = 12
_ERROR_RANGE, _HET_RANGE = (1e-4, 0.1), (0.35, 0.65)
_PRIOR_READS = 100
_SHARED_ERROR_NATS, _MOST_SHARED_ERROR, _MOST_REFERENCE_IN_HETS = 5, 0.8, 0.6


@dataclass(frozen=True, eq=False)
class Regenotyped:
    log_likelihoods: Floats  # by site, sample and genotype
    log_priors: Floats  # by site and genotype
    is_shared_error: Bools  # one rate in every sample fits better than any genotypes in equilibrium do
    is_null: Bools  # and that rate is too low for heterozygotes, as replicates of one person would all be


def regenotype(depths: Ints, usual_error: float, hardy_weinberg: bool) -> Regenotyped:
    """`depths` is by site, sample and allele."""
    sites, _, alleles = depths.shape
    first, second = genotype_alleles(alleles).T
    copies = np.eye(alleles)[first] + np.eye(alleles)[second]
    with_reference = (first == 0) & (second > 0)
    error = np.full((sites, alleles), usual_error).clip(*_ERROR_RANGE)
    alt_share = np.full(sites, 0.5)
    priors = np.full((sites, len(first)), 1 / len(first))
    for _ in range(_ROUNDS):
        het_shares = np.where(np.arange(alleles) == 0, 1 - alt_share[:, None], alt_share[:, None])
        shares = copies * np.where(with_reference[:, None], het_shares[:, None], 0.5)
        wrong = (copies == 0) * error[:, None] / max(1, alleles / 4)
        log_likelihoods = depths @ np.log(wrong + shares * (1 - wrong.sum(axis=2, keepdims=True))).swapaxes(1, 2)
        posterior = softmax(log_likelihoods + np.log(priors)[:, None], axis=2)
        reads = posterior.swapaxes(1, 2) @ depths
        exposed = reads.sum(axis=2) @ (copies == 0)
        error = (((reads * (copies == 0)).sum(axis=1) + _PRIOR_READS * usual_error) / (exposed + _PRIOR_READS)).clip(
            *_ERROR_RANGE
        )
        in_hets = (reads * copies)[:, with_reference].sum(axis=1)
        alt_share = ((in_hets[:, 1:].sum(axis=1) + _PRIOR_READS / 2) / (in_hets.sum(axis=1) + _PRIOR_READS)).clip(
            *_HET_RANGE
        )
        priors = posterior.sum(axis=1) + 0.25
        if hardy_weinberg:
            counts = posterior.sum(axis=1) @ copies + 0.25
            priors = counts[:, first] * counts[:, second] * (1 + (first != second))
        priors /= priors.sum(axis=1, keepdims=True)
    pooled = depths.sum(axis=1)
    rates = pooled / np.maximum(pooled.sum(axis=1, keepdims=True), 1)
    as_genotypes = np.logaddexp.reduce(log_likelihoods + np.log(priors)[:, None], axis=2).sum(axis=1)
    shared = (xlogy(pooled, rates).sum(axis=1) > as_genotypes + _SHARED_ERROR_NATS) & hardy_weinberg
    shared &= (rates[:, 0] > 1 - _MOST_SHARED_ERROR) & (depths.shape[1] > 1)
    return Regenotyped(log_likelihoods, np.log(priors), shared, shared & (rates[:, 0] > _MOST_REFERENCE_IN_HETS))


log = logging.getLogger("giab")
SHARED_ERROR = Field("FILTER", "SharedError", "One error rate in all samples fits better than Hardy-Weinberg genotypes")
_CANDIDATE_FDR = 0.5
_LOW_DEPTH, _LOW_DEPTH_DELTA = 4, 0.9


def _base_counts(window: Window, offsets: Ints) -> BaseCounts:
    """No read counts where the reference is N."""
    reference = BASE_CODES[window.stretch.bases[offsets]]
    known = reference != UNKNOWN_BASE
    own_base = 4 * np.arange(len(offsets)) + reference % 4
    by_sample = []
    for pileup in window.pileups:
        counts = pileup.mismatches[offsets]
        counts.ravel()[own_base] = pileup.good_bases[offsets] - counts @ np.ones(4, np.int32)
        counts[~known] = 0
        by_sample.append(counts)
    return BaseCounts.of(reference.astype(int) % 4, by_sample)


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

    def survey(self, window: Window) -> tuple[BaseCounts, ErrorSurvey]:
        return _base_counts(window, np.arange(len(window.stretch.bases))), self._haplotypes.survey(window)

    def fitted(self, surveys: Sequence[tuple[BaseCounts, ErrorSurvey]]) -> DirichletCaller:
        if not surveys:
            return self
        base_counts = BaseCounts.concat([own for own, _ in surveys])
        if base_counts.samples == 1:
            log.warning(
                "dirichlet has one sample, so it cannot learn which positions are noisy; it uses the genome-wide error "
                "rates, and an error that recurs at one position will pass for a SNP"
            )
        return replace(
            self, _mixture=fit_mixture(base_counts), _haplotypes=self._haplotypes.fitted([gaps for _, gaps in surveys])
        )

    def discover(self, window: Window) -> Candidates:
        offsets = np.unique(
            np.concatenate([np.flatnonzero(pileup.mismatches.ravel() > 1) // 4 for pileup in window.pileups])
        )
        base_counts = _base_counts(window, offsets)
        depth = base_counts.counts.sum(axis=1)
        other = depth - base_counts.counts[np.arange(len(depth)), base_counts.reference[base_counts.position]]
        best_case = depth_weights(depth) / FULL_WEIGHT * best_case_log_ratio(depth, other).clip(0)
        hopeful = np.flatnonzero(group_sums(base_counts.position, best_case, len(offsets)) > -np.log(_CANDIDATE_FDR))
        base_counts = base_counts.at(hopeful)
        offsets = offsets[hopeful]
        odds = self._mixture.log_odds(base_counts)
        evidence = -self._mixture.log_fdr(base_counts, odds, self.fdr_form)
        carried = alternative_counts(base_counts, (odds > 0) + 1e-3)
        carried[np.arange(len(offsets)), base_counts.reference] = 0
        # Beside the commonest other base, a second is a candidate if some sample is rich in it.
        rich = np.zeros(carried.shape, bool)
        cell, code = np.nonzero(
            (base_counts.counts >= 3) & (base_counts.counts >= 0.25 * base_counts.counts.sum(axis=1, keepdims=True))
        )
        rich[base_counts.position[cell], code] = True
        chosen = (carried >= 1) & rich | (carried == carried.max(axis=1, keepdims=True))
        row, code = np.nonzero(chosen & (evidence > -np.log(_CANDIDATE_FDR))[:, None])
        start = offsets[row] + window.stretch.start
        return Candidates(Edits(start, start + 1, Strings(BASES, code, code + 1)), PHRED_PER_NAT * evidence[row])

    def genotype(self, window: Window, sites: Sites) -> Calls:
        return genotype_with(self._snp_calls, 1, self._haplotypes, window, sites)

    def _snp_calls(self, window: Window, sites: Sites) -> Calls:
        offsets, site_position = np.unique(sites.focus - window.stretch.start, return_inverse=True)
        base_counts = _base_counts(window, offsets)
        bases = sites.allele_bases(window.stretch)
        odds = self._mixture.log_odds(base_counts)
        seen = [observe(block, sites.focus, bases) for block in window.samples]
        depths = allele_depths(seen, sites)
        usual_error = float(np.einsum("bk,bkb->", self._mixture.null_weights, 1 - self._mixture.means)) / 12
        found = regenotype(depths[..., 1:], usual_error, self.hardy_weinberg)
        evidence = SampleEvidence.of(window, sites, seen, -PHRED_PER_NAT * found.log_likelihoods)
        posteriors = evidence.likelihoods - PHRED_PER_NAT * found.log_priors[:, None]
        is_sure = np.zeros((len(offsets), base_counts.samples), bool)
        is_sure[base_counts.position, base_counts.sample] = odds >= np.log(_LOW_DEPTH_DELTA / (1 - _LOW_DEPTH_DELTA))
        doubted = (depths.sum(axis=2) <= _LOW_DEPTH) & ~is_sure[site_position]
        chosen = np.where(doubted | found.is_null[:, None], 0, posteriors.argmin(axis=2))
        # A position may vary through a base that a given record does not list.
        log_fdr = self._mixture.log_fdr(base_counts, odds, self.fdr_form)
        quality = -PHRED_PER_NAT * log_fdr[site_position] * chosen.any(axis=1)
        return evidence.calls(quality, favouring(posteriors, chosen), found.is_shared_error.astype(np.int64))
