"""A call set's genotypes as likelihoods."""

from __future__ import annotations

import numpy as np

from callers.annotations import ANNOTATIONS, column_of
from callers.genotypes import genotype_index
from giab.columns.arrays import Array, Bools
from integrate.benchmark.biases import BIASES
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.evidence.matched_calls import ALLELES, GENOTYPES, MatchedCalls

_JUST_ABOVE = 0.01  # a vote needs a lead above the confident margin, where GIAB takes a GQ that reaches it
_MOST_DEPTH = 1e9  # to fit 32 bits


def stated_genotypes(calls: MatchedCalls, present: Bools) -> DatasetGenotypes:
    """GQ is all that a record says against each other genotype."""
    count = len(present)
    rows = np.flatnonzero(calls.record_of_site >= 0)
    called = genotype_index(*calls.genotypes.T)[:, None] == np.arange(len(GENOTYPES))
    likelihoods = np.where(called, 0, calls.quality[:, None] + _JUST_ABOVE).astype(np.float32)
    depth = np.zeros(count, np.int32)
    allele_depths = np.zeros((count, ALLELES), np.int32)
    records = calls.records[calls.record_of_site[rows]]
    depth[rows] = np.nan_to_num(records.depth).clip(0, _MOST_DEPTH)
    alone = np.bincount(calls.record_of_site[rows], minlength=1)[calls.record_of_site[rows]] == 1
    plain = alone & (records.genotypes.alleles.max(axis=1) == 1)
    allele_depths[rows[plain], 0] = records.allele_depths[plain, 0]
    allele_depths[rows[plain], calls.genotypes[rows[plain], 1]] = records.allele_depths[plain, 1]
    annotations = np.full((count, len(ANNOTATIONS)), np.nan, np.float32)
    tranches = np.zeros((count, len(BIASES)))
    annotations[rows, column_of("OneStrand")] = records.one_strand
    everywhere = np.ones(count, bool)
    columns: list[Array] = [everywhere, likelihoods, allele_depths, depth, annotations, tranches, everywhere]
    columns.append(np.zeros(count, bool))
    return DatasetGenotypes(*(column[:, None] for column in columns)).only(present[:, None])
