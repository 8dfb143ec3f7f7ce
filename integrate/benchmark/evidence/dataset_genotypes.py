"""Each dataset's genotype at each site, with what it rests on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from callers.genotypes import PHRED_PER_NAT, genotype_index, margin, relative_to_best
from giab.columns.arrays import Bools, Floats, Ints, Table
from integrate.benchmark.biases import SYSTEMATIC
from integrate.benchmark.inputs.open_datasets import StudyDesign

_MOST_STRAYS = 4  # times their expected share


@dataclass(frozen=True, eq=False)
class DatasetGenotypes(Table):
    """By site, then source or dataset, then genotype, allele, annotation or bias. An absent one has only zeros."""

    present: Bools
    likelihoods: Floats
    allele_depths: Ints
    depth: Ints
    annotations: Floats
    tranches: Floats  # a call set has 0 where it is trusted and 100 where it is filtered
    is_call: Bools  # from a call set
    is_work_limited: Bools  # its cluster was solved with fewer reads or haplotypes

    @classmethod
    def side_by_side(cls, parts: Sequence[DatasetGenotypes]) -> DatasetGenotypes:
        return cls(*(np.concatenate([getattr(part, one.name) for part in parts], axis=1) for one in fields(cls)))

    def only(self, present: Bools) -> DatasetGenotypes:
        """The others abstain."""
        present = self.present & present
        likelihoods = self.likelihoods * present[..., None]
        allele_depths = self.allele_depths * present[..., None]
        return replace(
            self, present=present, likelihoods=likelihoods, allele_depths=allele_depths, depth=self.depth * present
        )

    @cached_property
    def best(self) -> Ints:
        """The number of each one's genotype."""
        return np.asarray(self.likelihoods.argmin(axis=2))

    @cached_property
    def lead(self) -> Floats:
        return margin(self.likelihoods)

    @property
    def filtered(self) -> Bools:
        marked: Bools = self.is_call & (self.tranches[..., SYSTEMATIC] > 0)
        return marked

    def allowing_strays(self, share: float, is_snp: Bools) -> DatasetGenotypes:
        """A few good reads of a second allele would rule out a homozygote. They may be another person's."""
        if not share:
            return self
        first, second = np.moveaxis(np.argsort(-self.allele_depths, axis=2, kind="stable")[..., :2], 2, 0)
        common, stray = (np.take_along_axis(self.allele_depths, one[..., None], 2)[..., 0] for one in (first, second))
        is_few = (stray > 1) & (stray <= _MOST_STRAYS * share * (common + stray))
        cells = np.nonzero(is_few & is_snp[:, None] & ~self.is_call)
        lead = PHRED_PER_NAT * (common * np.log(2 * (1 - share)) + stray * np.log(2 * share))[cells]
        hom = (*cells, genotype_index(first, first)[cells])
        het = (*cells, genotype_index(first, second)[cells])
        likelihoods = self.likelihoods.copy()
        likelihoods[hom] = np.minimum(likelihoods[hom], likelihoods[het] - lead)
        likelihoods[cells] = relative_to_best(likelihoods[cells])
        return replace(self, likelihoods=likelihoods)

    def by_dataset(self, design: StudyDesign, confident_margin: float) -> DatasetGenotypes:
        """One for each dataset: that of its first confident source, weakened by any other that contradicts it."""
        if len(design.names) == len(design.dataset_of_source):
            return self
        rows = np.arange(len(self))[:, None]
        sure = self.lead > confident_margin
        own = np.arange(len(design.names))[:, None] == design.dataset_of_source
        # Being sure counts for more than being unfiltered, and that for more than being present.
        standing = 4 * sure + 2 * (self.present & ~self.filtered) + self.present
        chosen = np.where(own, standing[:, None], -1).argmax(axis=2)
        merged = DatasetGenotypes(*(getattr(self, one.name)[rows, chosen] for one in fields(self)))
        trusted = sure & ~self.filtered
        chosen_best = self.best[rows, chosen]
        for source, dataset in enumerate(design.dataset_of_source):
            against = trusted[:, source] & (self.best[:, source] != chosen_best[:, dataset])
            weakened = np.minimum(merged.likelihoods[against, dataset], self.likelihoods[against, source])
            merged.likelihoods[against, dataset] = weakened
        return merged
