"""Haplotype matching: which records of two call sets say the same thing, however they are written.

As with `vcfeval --ref-overlap`, phase is ignored, and a reference or missing allele claims nothing about its bases.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.arrays import Array, Bools, Ints, rank_in_run, run_heads
from giab.edits import Edits
from giab.reference import Stretch
from giab.table import Table
from integrate._matching import Matcher

MOST_PATHS = 16_384
UNMATCHED = -1


@dataclass(frozen=True, eq=False)
class CalledEdits(Table):
    """The edits that records call for, sorted by record. `hom` marks one that both haplotypes have."""

    record: Ints
    edits: Edits
    slack: Ints
    hom: Bools


@dataclass(frozen=True, eq=False)
class Steps(Table):
    """Edits of both sides in the order that the search takes them. Any subset of whole records is valid too."""

    record: Ints
    edits: Edits
    slack: Ints
    hom: Bools
    is_query: Bools
    island: Ints  # nothing is matched across islands
    first: Bools  # of its record's steps
    last: Bools
    ticket: Array  # a bit that ties the steps of one record together; 0 if it has just one

    @classmethod
    def of(cls, called: CalledEdits, is_query: Bools, island: Ints) -> Steps:
        """`is_query` and `island` are by record."""
        edits = called.edits
        # At one base: insertions, which lie before it; then edits that cannot move; then those that can give way.
        precedence = np.where(edits.end == edits.start, 0, 1 + (called.slack > 0))
        called = called[np.argsort(edits.start * 4 + precedence, kind="stable")]
        record, rows = called.record, np.arange(len(called))
        first, last = np.empty((2, len(is_query)), np.int64)
        first[record[::-1]], last[record] = rows[::-1], rows
        is_first, is_last = first[record] == rows, last[record] == rows
        number = np.cumsum(is_first & ~is_last)[first[record]]
        ticket = (np.uint64(1) << (number % 64).astype(np.uint64)) * ~(is_first & is_last)
        return cls(
            record, called.edits, called.slack, called.hom, is_query[record], island[record], is_first, is_last, ticket
        )


@dataclass(frozen=True, eq=False)
class Matches(Table):
    """By record. Blocks and loci are named by one of their records."""

    block: Ints  # the records that together match; UNMATCHED for one that does not
    locus: Ints  # the records whose fates may depend on each other; -1 for one that took no part
    too_complex: Bools  # matched only by normalized form, because the search reached its bound

    @property
    def matched(self) -> Bools:
        return self.block >= 0


def match(steps: Steps, records: int, stretch: Stretch, haploid: bool = False, most_paths: int = MOST_PATHS) -> Matches:
    """With `haploid`, genotypes are ignored: a record matches through any one of its alleles."""
    locus, block, given_up = Matcher(steps, stretch.bases, stretch.start, haploid, most_paths).run()
    matches = Matches(np.full(records, UNMATCHED), np.full(records, -1), np.zeros(records, bool))
    matches.block[steps.record[block >= 0]] = steps.record[block[block >= 0]]
    matches.locus[steps.record] = steps.record[locus]
    if given_up.any():
        matches.too_complex[steps.record[given_up]] = True
        truth, query = _match_exactly(steps[given_up], stretch, haploid)
        matches.block[truth] = matches.block[query] = truth
    return matches


def _match_exactly(steps: Steps, stretch: Stretch, haploid: bool) -> tuple[Ints, Ints]:
    """Pairs of records that have the same left-aligned edits and genotype, or for `haploid` share an edit."""
    edit = steps.edits.left_aligned(stretch).distinct()[1]
    record, is_query, key = steps.record, steps.is_query, edit
    if not haploid:
        order = np.lexsort((edit, record))
        heads = np.flatnonzero(run_heads(record[order]))
        low, high = edit[order][heads], np.maximum.reduceat(edit[order], heads)
        record, is_query = record[order][heads], is_query[order][heads]
        key = (low * len(steps) + high) * 2 + steps.hom[order][heads]
    order = np.lexsort((is_query, key))
    record, is_query, key = record[order], is_query[order], key[order]
    copy = rank_in_run(run_heads(key, is_query))
    order = np.lexsort((is_query, copy, key))
    paired = np.flatnonzero(~run_heads(key[order], copy[order]))
    return record[order[paired - 1]], record[order[paired]]
