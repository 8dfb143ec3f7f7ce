"""The Atlas caller: a logistic model of each variant read, then a Bayesian step for each sample and site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from callers.atlas.model import (
    BUILT_IN,
    PASSING_POSTERIOR,
    PRIOR_SETS,
    AtlasModel,
    for_platform,
    observe_clean_reads,
    read_features,
)
from callers.bayes.caller import BayesCaller, genotype_with
from callers.bayes.likelihoods import snp_likelihoods
from callers.calls import Calls
from callers.error_models.model import ErrorSurvey
from callers.evidence.observations import Observations
from callers.genotypes import PHRED_PER_NAT, genotype_index
from callers.sample_evidence import SampleEvidence, favouring
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.columns.arrays import Bools, Floats, Ints, group_sums, ratio
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike
from giab.genome.reference import BASES, N
from giab.genome.variants import Edits
from giab.reads.block import ReadBlock
from giab.vcf.header import Field

FILTERS = (
    Field("FILTER", "low_snpqual", "The posterior is below 0.95"),
    Field("FILTER", "low_VariantReads", "Fewer than 3 variant reads"),
    Field("FILTER", "low_coverage", "Fewer than 6 reads"),
    Field("FILTER", "high_coverage", "More than 1024 reads"),
    Field("FILTER", "single_strand", "At 16 reads or more, under 1% of the variant reads are on one strand"),
)
_HIGHEST_REFERENCE_SHARE, _LOWEST_HOMOZYGOUS_SHARE = 0.1, 0.9


@dataclass(frozen=True, eq=False)
class _SampleCalls:
    """Of one sample, by site."""

    posterior: Floats
    genotype: Ints
    filters: Ints


@dataclass(frozen=True, eq=False)
class AtlasCaller:
    model: PathLike | AtlasModel | None = None  # a built-in name or a file; by default, each platform's own
    priors: int | None = None
    _haplotypes: BayesCaller = field(default_factory=BayesCaller)

    def __post_init__(self) -> None:
        if self.priors is not None and self.priors not in PRIOR_SETS:
            raise InputError(f"priors is {self.priors!r}; choose set 1, 2 or 3")
        if self.model is not None and not isinstance(self.model, AtlasModel):
            object.__setattr__(self, "model", BUILT_IN.get(str(self.model)) or AtlasModel.load(self.model))

    @property
    def filters(self) -> Sequence[Field]:
        return (*FILTERS, *self._haplotypes.filters)

    def survey(self, window: Window) -> ErrorSurvey:
        return self._haplotypes.survey(window)

    def fitted(self, surveys: Sequence[ErrorSurvey]) -> AtlasCaller:
        return replace(self, _haplotypes=self._haplotypes.fitted(surveys))

    def discover(self, window: Window) -> Candidates:
        found = []
        for pileup in window.pileups:
            offset, code = np.divmod(np.flatnonzero(pileup.mismatches.ravel() > 1), 4)
            shown = pileup.mismatches[offset, code]
            start = offset + window.stretch.start
            likely = (shown > 0.8 * _HIGHEST_REFERENCE_SHARE * pileup.good_bases[offset]) & (
                window.stretch.bases[offset] != N
            )
            edits = Edits(start, start + 1, Strings(BASES, code, code + 1))
            found.append(Candidates(edits, pileup.mismatch_quality[offset, code].astype(float))[likely])
        return Candidates.pooled(found)

    def genotype(self, window: Window, sites: Sites) -> Calls:
        return genotype_with(self._snp_calls, len(FILTERS), self._haplotypes, window, sites)

    def _model_of(self, platform: str) -> AtlasModel:
        model = self.model if isinstance(self.model, AtlasModel) else for_platform(platform)
        return model if self.priors is None else model.with_prior_set(self.priors)

    def _snp_calls(self, window: Window, sites: Sites) -> Calls:
        bases = sites.allele_bases(window.stretch)
        likelihoods = []
        seen = [observe_clean_reads(block, sites.focus, bases, window.stretch) for block in window.samples]
        for own in seen:
            quality = np.minimum(own.quality, own.mapq).clip(2)
            likelihoods.append(snp_likelihoods(own.site[own.used], own.base[own.used], quality[own.used], bases))
        evidence = SampleEvidence.of(window, sites, seen, np.stack(likelihoods, axis=1))
        by_sample = [
            self._call_sample(window, sites, block, own, depths, haploid)
            for block, own, depths, haploid in zip(
                window.samples, seen, evidence.depths.swapaxes(0, 1), evidence.haploid.T, strict=True
            )
        ]
        posterior, chosen, filters = (
            np.column_stack([getattr(one, name) for one in by_sample]) for name in ("posterior", "genotype", "filters")
        )
        # A site is as good as its best carrier.
        best = np.arange(len(sites)), ((chosen > 0) * (1 + posterior + (filters == 0))).argmax(axis=1)
        quality = np.maximum(-PHRED_PER_NAT * np.log(1 - posterior[best] + 1e-6), 0).round()
        return evidence.calls(quality, favouring(evidence.likelihoods, chosen), filters[best])

    def _call_sample(
        self, window: Window, sites: Sites, block: ReadBlock, seen: Observations, depths: Ints, haploid: Bools
    ) -> _SampleCalls:
        """On the commonest ALT alone. Where platforms are mixed, the tables are those of the one with most reads."""
        count = len(sites)
        alt = depths[:, 2:].argmax(axis=1) + 1
        variant = seen[seen.used & (seen.allele == alt[seen.site])]
        features = read_features(block, variant, sites.focus[variant.site], window.stretch)
        batch = block.reads.group[variant.read]
        log_error = np.zeros(len(variant))
        for number in np.unique(batch):
            log_error[batch == number] = self._model_of(window.platforms[number]).log_error(features[batch == number])
        shown = np.bincount(variant.site, minlength=count)
        signal = -np.expm1(group_sums(variant.site, log_error, count))
        commonest = window.platforms[np.bincount(block.reads.group, minlength=1).argmax()]
        posterior = self._model_of(commonest).posterior(signal, shown)
        depth = depths.sum(axis=1)
        share = np.nan_to_num(ratio(shown, shown + depths[:, 1]))
        backwards = group_sums(variant.site, variant.reverse, count)
        copies = np.where(
            haploid, 2 * (share > 0.5), (share > _HIGHEST_REFERENCE_SHARE) * 1 + (share >= _LOWEST_HOMOZYGOUS_SHARE)
        )
        copies *= posterior > 0.5
        one_strand = (depth >= 16) & (np.minimum(backwards, shown - backwards) < 0.01 * shown)
        failed = np.column_stack([posterior < PASSING_POSTERIOR, shown < 3, depth < 6, depth > 1024, one_strand])
        return _SampleCalls(
            posterior, genotype_index(alt * (copies > 1), alt * (copies > 0)), failed @ (1 << np.arange(len(FILTERS)))
        )
