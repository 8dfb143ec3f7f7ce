"""Telling apart the read groups of one file, sample and platform that err differently.

Each group could have an error model of its own, but most files have lanes that are all alike, and some have hundreds
with too few reads to fit one. So groups share a batch unless their measured errors differ plainly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from callers.evidence import _pileup
from callers.evidence.skipped_reads import MIN_MAPQ
from callers.genotypes import error_rate
from callers.reads.read_set import ReadSet, read_spelt_out
from giab.columns.arrays import Floats, Ints, group_sums
from giab.genome.reference import N, Reference
from giab.reads.alignments import Alignments

_PROBES = 2
_PLAINLY_DIFFERENT = 2.0  # times, between the rates of one group and of the next
_PRIOR_ERRORS = 30  # so that a few errors make no difference
_LEAST_SHARE = 0.03  # of a batch's bases, for a part of it to be fitted alone
_FEWEST_READS = 10  # single long reads of one group can differ twofold
_MOST_BATCHES = 8


def _measures(file: Alignments, reference: Reference, probes: Sequence[tuple[str, int, int]]) -> Floats:
    """Rows by group: reads, aligned bases, substitutions, bases in gaps, and the errors that qualities foretell."""
    totals = np.zeros((5, len(file.groups)))
    for probe in probes:
        block = read_spelt_out(file, stretch := reference.fetch(*probe))
        block = block[(block.reads.mapq >= MIN_MAPQ) & (block.reads.group >= 0)]
        if not len(block) or (stretch.bases == N).all():
            continue
        reads = block.reads
        aligned, substitutions, gaps = _pileup.differences(block, stretch.bases, stretch.start)
        places = np.linspace(reads.base_start, reads.base_end - 1, 16).astype(np.int64)
        foretold = aligned * error_rate(block.qualities[places].astype(int)).mean(axis=0)
        by_read = (np.ones(len(block)), aligned, substitutions, gaps, foretold)
        totals += [group_sums(reads.group, values, len(file.groups)) for values in by_read]
    return totals


def _kinds(measures: Floats) -> Ints:
    """A number for each group; 0 for those like the most."""
    reads, bases, *error_counts = measures
    telling = (reads >= _FEWEST_READS) & (bases >= _LEAST_SHARE * bases.sum())
    labels = []
    for errors in error_counts:
        usual = (errors.sum() + 1) / (bases.sum() + 1)
        rates = (errors + _PRIOR_ERRORS) / (bases + _PRIOR_ERRORS / usual)
        ordered = np.sort(rates[telling])
        steps = np.flatnonzero(ordered[1:] > _PLAINLY_DIFFERENT * ordered[:-1])
        labels.append(np.searchsorted(np.sqrt(ordered[steps] * ordered[steps + 1]), rates))
    kind = np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1]
    shares = group_sums(kind, bases, 0) / max(bases.sum(), 1)
    return np.where((shares[kind] < _LEAST_SHARE) | (kind == shares.argmax()), 0, kind + 1)


def split_by_errors(reads: ReadSet, probes: Sequence[tuple[str, int, int]]) -> ReadSet:
    """The same reads, with a new batch for each kind of read group that errs unlike the rest of its batch."""
    samples = reads.sample_of_batch.tolist()
    platforms = list(reads.platforms)
    by_file = []
    for file, shared in zip(reads.files, reads.batch_of_group, strict=True):
        by_file.append(batch_of_group := shared.copy())
        crowded = np.flatnonzero(np.bincount(shared[:-1]) > 1)
        if not len(crowded) or len(reads.platforms) >= _MOST_BATCHES:
            continue
        measures = _measures(file, reads.reference, probes[:: max(len(probes) // _PROBES, 1)])
        for batch in crowded:
            groups = np.flatnonzero(shared[:-1] == batch)
            kinds = _kinds(measures[:, groups])
            for kind in np.unique(kinds[kinds > 0])[: _MOST_BATCHES - len(platforms)]:
                batch_of_group[groups[kinds == kind]] = len(platforms)
                samples.append(samples[batch])
                platforms.append(platforms[batch])
    return replace(reads, batch_of_group=tuple(by_file), sample_of_batch=np.array(samples), platforms=tuple(platforms))
