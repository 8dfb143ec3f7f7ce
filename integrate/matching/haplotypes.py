"""Haplotype matching: which records of two call sets say the same thing, however they are written.

As with `vcfeval --ref-overlap`, phase is ignored, and a reference or missing allele claims nothing about its bases.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, Table, expand_ranges, marked, rank_in_run, run_heads
from giab.columns.strings import Strings
from giab.genome.reference import Stretch
from giab.genome.variants import Edits, Variants, is_sequence, is_star, trim
from giab.vcf.lines import Genotypes
from integrate.matching._search import Matcher

MOST_PATHS = 16_384
UNMATCHED = -1
_PRECEDENCES = 4  # more than there are at one base
_TICKET_BITS = 64


@dataclass(frozen=True, eq=False)
class CalledEdits(Table):
    """The edits that records call for, sorted by record. `hom` marks one that both haplotypes have."""

    record: Ints
    edits: Edits
    slack: Ints
    hom: Bools
    is_second: Bools  # in its record's GT, which tells its haplotype if that is phased

    def with_more(self, others: CalledEdits) -> CalledEdits:
        """An edit that gives way reads on past its bases, so those that follow them are kept too."""

        def stretched(called: CalledEdits, by: int) -> CalledEdits:
            bases = called.edits.bases
            bases = Strings(bases.data, bases.starts, bases.ends + by * called.slack)
            return replace(called, edits=replace(called.edits, bases=bases))

        if not len(others):
            return self
        both = stretched(CalledEdits.concat([stretched(self, 1), stretched(others, 1)]), -1)
        return both[np.argsort(both.record, kind="stable")]


@dataclass(frozen=True, eq=False)
class Steps(Table):
    """Edits of both sides in the order that the search takes them. Any subset of whole records is valid too."""

    record: Ints
    edits: Edits
    slack: Ints
    hom: Bools
    is_second: Bools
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
        called = called[np.argsort(edits.start * _PRECEDENCES + precedence, kind="stable")]
        record = called.record
        rows = np.arange(len(called))
        first, last = np.empty((2, len(is_query)), np.int64)
        first[record[::-1]] = rows[::-1]
        last[record] = rows
        is_first = first[record] == rows
        is_last = last[record] == rows
        number = np.cumsum(is_first & ~is_last)[first[record]]
        ticket = (np.uint64(1) << (number % _TICKET_BITS).astype(np.uint64)) * ~(is_first & is_last)
        edit_columns = called.edits, called.slack, called.hom, called.is_second
        return cls(record, *edit_columns, is_query[record], island[record], is_first, is_last, ticket)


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
    found = np.flatnonzero(block >= 0)
    matches.block[steps.record.take(found)] = steps.record.take(block.take(found))
    matches.locus[steps.record] = steps.record.take(locus)
    if given_up.any():
        matches.too_complex[steps.record[given_up]] = True
        truth, query = _match_exactly(steps[given_up], stretch, haploid)
        matches.block[truth] = matches.block[query] = truth
    return matches


def match_freely(steps: Steps, records: int, stretch: Stretch, haploid: bool) -> Matches:
    """As `match`, but on as many haplotypes as it takes: those of a tumour's clones, or of a file at odds with itself.

    With `haploid`, two records of one edit match each other first, whatever their neighbours add up to.
    """
    matches = match(steps, records, stretch, haploid)
    if haploid:
        truth, query = _match_exactly(steps[steps.first & steps.last], stretch, haploid)
        matches.block[:] = UNMATCHED
        matches.block[truth] = matches.block[query] = truth
    while len(steps := steps[~matches.matched[steps.record]]):
        more = match(steps, records, stretch, haploid)
        if not more.matched.any():
            break
        matches.block[more.matched] = more.block[more.matched]
    matches.too_complex[matches.matched] = False
    return matches


def _match_exactly(steps: Steps, stretch: Stretch, haploid: bool) -> tuple[Ints, Ints]:
    """Pairs of records that have the same left-aligned edits and genotype, or for `haploid` share an edit."""
    edit = steps.edits.left_aligned(stretch).distinct()[1]
    record = steps.record
    is_query = steps.is_query
    key = edit
    if not haploid:
        order = np.lexsort((edit, record))
        heads = np.flatnonzero(run_heads(record[order]))
        low = edit[order][heads]
        high = np.maximum.reduceat(edit[order], heads)
        record = record[order][heads]
        is_query = is_query[order][heads]
        key = (low * len(steps) + high) * 2 + steps.hom[order][heads]
    order = np.lexsort((is_query, key))
    record = record[order]
    is_query = is_query[order]
    key = key[order]
    copy = rank_in_run(run_heads(key, is_query))
    order = np.lexsort((is_query, copy, key))
    paired = np.flatnonzero(~run_heads(key[order], copy[order]))
    return record[order[paired - 1]], record[order[paired]]


LONGEST_ALLELE = 1000


class Status(IntEnum):
    """Whether a record is assessed. Every other value is a reason under which it is counted."""

    ASSESSED = 0
    REFERENCE_CALL = 1
    NO_CALL = 2
    STAR_ALLELE_ONLY = 3
    SYMBOLIC_ALLELE = 4
    OVERSIZED_ALLELE = 5
    POLYPLOID = 6
    FILTERED = 7
    OUTSIDE_REGIONS = 8
    CONTIG_NOT_IN_REFERENCE = 9
    NO_REFERENCE = 10


def is_oversized(position: Ints, edits: Edits) -> Bools:
    """Of the edits of records at those positions. Bases that pad an allele to a longer one's REF do not count."""
    oversized: Bools = edits.start - position + edits.size > LONGEST_ALLELE
    return oversized


def called_edits(variants: Variants, genotypes: Genotypes, every_alt: Bools) -> tuple[Ints, CalledEdits]:
    """Each record's `Status`, and the edits of those assessed. `every_alt` marks records taken without their GT."""
    status, called, _ = assess_records(variants, genotypes, every_alt)
    return status, called[
        (status[called.record] == Status.ASSESSED) & ~is_oversized(variants.position[called.record], called.edits)
    ]


def assess_records(variants: Variants, genotypes: Genotypes, every_alt: Bools) -> tuple[Ints, CalledEdits, Bools]:
    """Each record's `Status`; the edits of all, oversized ones too; and which records are assessed in part, having
    also a symbolic or oversized allele."""
    alleles, offsets = variants.alt.split(b",")
    first, second = genotypes.alleles.T
    record, allele = expand_ranges(np.ones(len(variants), np.int64), np.diff(offsets) + 1)
    listed = every_alt[record] & ~alleles.equals(b".")
    chosen = listed | (allele == first[record]) | (allele == second[record])
    rows = np.flatnonzero(chosen)
    record, allele, alleles, listed = record[rows], allele[rows], alleles[rows], listed[rows]
    star = is_star(alleles)
    spelt = is_sequence(alleles)
    position = variants.position[record]
    edits, slack = trim(position, variants.ref[record], alleles)
    changes = spelt & ((edits.end > edits.start) | (edits.bases.lengths > 0))
    real = changes & ~is_oversized(position, edits)

    def any_of(rows: Bools) -> Bools:
        return marked(record[rows], len(variants))

    symbolic = any_of(~spelt & ~star)
    oversized = any_of(changes & ~real)
    reasons = {
        Status.POLYPLOID: (genotypes.ploidy > 2) & ~every_alt,
        Status.ASSESSED: any_of(real) & (variants.position >= 0),
        Status.SYMBOLIC_ALLELE: (symbolic & ~(every_alt & oversized)) | any_of(changes & (position < 0)),
        Status.OVERSIZED_ALLELE: oversized,
        Status.STAR_ALLELE_ONLY: any_of(star),
        Status.NO_CALL: (np.minimum(first, second) < 0) & ~every_alt,
    }
    status = np.select(list(reasons.values()), list(map(int, reasons)), Status.REFERENCE_CALL).astype(np.int8)
    assessed = status == Status.ASSESSED
    called = CalledEdits(record, edits, slack, (first == second)[record] & ~listed, allele == second[record])
    return status, called if changes.all() else called[changes], assessed & (oversized | (symbolic & ~every_alt))
