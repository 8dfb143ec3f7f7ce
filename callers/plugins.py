"""For callers from other packages: the reads at their sites, and blame for their mistakes."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.bayes.caller import BayesCaller
from callers.bayes.likelihoods import variant_quality
from callers.calls import Calls
from callers.error_models.gaps import edit_priors
from callers.genotypes import genotype_alleles, genotype_count
from callers.protocol import Caller
from callers.sample_evidence import SampleEvidence
from callers.sites import Candidates, Sites
from callers.window import Window
from giab.columns.arrays import Floats, Ints
from giab.errors import CallerError, InputError
from giab.vcf.header import Field

_MOST_MARKS = 62  # the bits of `Calls.filters`


class AlleleCounts:
    """The fragments that favour each allele of some sites, and the way from a caller's likelihoods to its `Calls`.

    A read is counted for an indel, or for a SNP beside one, by the local haplotype that it fits best.
    """

    def __init__(self, window: Window, sites: Sites) -> None:
        self._window, self._sites = window, sites

    @cached_property
    def _evidence(self) -> SampleEvidence:
        aligner: BayesCaller = self._window.memo.get(AlleleCounts) or BayesCaller()
        return aligner.weigh_reads(self._window, self._sites)[0]

    @property
    def depths(self) -> Ints:
        """By site, sample and allele, REF first. Sites with fewer alleles than others are padded with zeros."""
        return self._evidence.depths[..., 1:]

    @property
    def genotypes(self) -> Ints:
        """The two alleles of each genotype, in the VCF's order: 0/0, 0/1, 1/1, 0/2 ..."""
        return genotype_alleles(self._sites.width)

    def calls(self, likelihoods: Floats, quality: Floats | None = None, filters: Ints | None = None) -> Calls:
        """From Phred-scaled likelihoods by site, sample and entry of `genotypes`. Those of genotypes that a site or a
        haploid sample cannot have are ignored. By default, QUAL is that of `bayes`, and no site is filtered."""
        window, sites, seen = self._window, self._sites, self._evidence.seen
        if np.shape(likelihoods) != (shape := (len(sites), len(seen), len(self.genotypes))):
            raise ValueError(f"the likelihoods have the shape {np.shape(likelihoods)}, not {shape}")
        evidence = SampleEvidence.of(window, sites, seen, np.asarray(likelihoods, float), self._evidence.haplotags)
        if quality is None:
            priors = sites.per_alt(edit_priors(sites.edits, window), 1e-9).max(axis=1)
            quality = variant_quality(evidence.by_alt_copies(), evidence.haploid, priors)
        filters = np.zeros(len(sites), np.int64) if filters is None else np.asarray(filters, np.int64)
        return evidence.calls(np.asarray(quality, float), evidence.likelihoods, filters)


@contextmanager
def blaming(origin: str, step: str) -> Iterator[None]:
    """Bad input and a failing machine are no more a plug-in's fault than ours."""
    try:
        yield
    except (InputError, CallerError, MemoryError):
        raise
    except Exception as error:
        raise CallerError(f"{origin} failed in {step} ({error!r}); please report it to its authors") from error


def _require(holds: object, mistake: str) -> None:
    if not holds:
        raise ValueError(mistake)


def _check_candidates(found: Candidates, window: Window) -> None:
    _require(isinstance(found, Candidates), f"it returned {type(found).__name__}, not Candidates")
    edits, stretch = found.edits, window.stretch
    _require(np.shape(found.evidence) == (len(edits),), "its evidence is not one number for each candidate")
    inside = (stretch.start <= edits.start) & (edits.start <= edits.end) & (edits.end <= stretch.end)
    _require(inside.all(), "a candidate lies outside the window")


def _check_calls(calls: Calls, window: Window, sites: Sites) -> None:
    _require(isinstance(calls, Calls), f"it returned {type(calls).__name__}, not Calls")
    by_sample = len(sites), len(window.samples)
    shapes = {
        "likelihoods": (*by_sample, int(genotype_count(np.array(sites.width)))),
        "genotypes": (*by_sample, 2),
        "allele_depths": (*by_sample, sites.width),
        "quality": (len(sites),),
        "annotations": (len(sites), len(ANNOTATIONS)),
        "filters": (len(sites),),
    }
    for column in fields(Calls):
        shape = np.shape(getattr(calls, column.name))
        wanted = shapes.get(column.name, by_sample)
        _require(shape == wanted, f"its Calls.{column.name} has the shape {shape}, not {wanted}")
    _require((calls.genotypes < sites.alleles[:, None, None]).all(), "a genotype has an allele that its site lacks")
    _require(not np.isnan(calls.quality).any() and not np.isnan(calls.likelihoods).any(), "its Calls hold NaN")


@dataclass(frozen=True, eq=False)
class CheckedCaller:
    """Stands in for a plug-in, and checks what it returns before that can go wrong somewhere else."""

    plugin: Caller
    origin: str  # names it and its package
    aligner: BayesCaller = field(default_factory=BayesCaller)  # fitted beside it, for its `AlleleCounts`

    def __post_init__(self) -> None:
        with blaming(self.origin, "being made"):
            for member in ("filters", "survey", "fitted", "discover", "genotype"):
                _require(hasattr(self.plugin, member), f"{type(self.plugin).__name__} has no {member}")
            are_fields = all(isinstance(one, Field) for one in self.plugin.filters)
            _require(are_fields and len(self.plugin.filters) <= _MOST_MARKS, "its filters are not a few Fields")
            pickle.dumps(self.plugin)

    @property
    def filters(self) -> Sequence[Field]:
        return self.plugin.filters

    def survey(self, window: Window) -> Any:
        with blaming(self.origin, "survey"):
            pickle.dumps(found := self.plugin.survey(window))
        return found, self.aligner.survey(window)

    def fitted(self, surveys: Sequence[Any]) -> Self:
        aligner = self.aligner.fitted([errors for _, errors in surveys])
        with blaming(self.origin, "fitted"):
            return replace(self, plugin=self.plugin.fitted([own for own, _ in surveys]), aligner=aligner)

    def discover(self, window: Window) -> Candidates:
        with blaming(self.origin, "discover"):
            _check_candidates(found := self.plugin.discover(window), window)
        return Candidates.pooled([found])

    def genotype(self, window: Window, sites: Sites) -> Calls:
        window.memo[AlleleCounts] = self.aligner
        with blaming(self.origin, "genotype"):
            _check_calls(calls := self.plugin.genotype(window, sites), window, sites)
        return calls
