"""Pairs of a truth allele and a call that lie near each other, measured against the tolerances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, expand_ranges, ratio
from giab.columns.strings import Strings
from giab.vcf.structural import LEFT, RIGHT, UNKNOWN, Breakends, Kind, StructuralAlleles
from reports.matching.settings import Tolerances
from reports.structural.decisions import Measurements, Test

LONGEST_ALIGNED = 50_000  # truvari's `--sizemax`; longer sequences are not compared


@dataclass(frozen=True, eq=False)
class Pairs(Table):
    truth: Ints  # rows of the alleles
    query: Ints
    measured: Measurements
    # Which of an event's breakends meets the other's, counted from 1; 0 for a pair of whole events.
    truth_end: Ints
    query_end: Ints


def _near(start: Ints, end: Ints, truth: Ints, query: Ints, distance: int) -> tuple[Ints, Ints]:
    """The pairs of these rows whose spans are no further apart. In each, one begins within the other's reach."""

    def beginning_within(rows: Ints, low: Ints, high: Ints) -> tuple[Ints, Ints]:
        rows = rows[np.argsort(start[rows], kind="stable")]
        owner, place = expand_ranges(np.searchsorted(start[rows], low), np.searchsorted(start[rows], high, "right"))
        return owner, rows[place]

    of_truth, calls = beginning_within(query, start[truth], end[truth] + distance)
    of_query, truths = beginning_within(truth, start[query] + 1, end[query] + distance)
    return np.append(truth[of_truth], truths), np.append(calls, query[of_query])


@cache
def _levenshtein() -> Any:
    """Imported on first use, since most comparisons need none."""
    from rapidfuzz.distance import Levenshtein

    return Levenshtein.distance


def edit_distance(one: bytes, other: bytes, most: int | None = None) -> int:
    """Past `most`, it is one more."""
    distance: int = _levenshtein()(one, other, score_cutoff=most, score_hint=abs(len(one) - len(other)) + 1)
    return distance


def similarity(truth: bytes, call: bytes, shift: int, enough: float) -> float:
    """Truvari's: 1 less the edit distance over both lengths. An allele that lies `shift` further along a repeat has
    its bases rotated by as much.

    >>> similarity(b"AACCGG", b"AACCGT", 0, 0.7), similarity(b"AACCGG", b"CCGGAA", 2, 0.7)
    (0.9166666666666666, 1.0)
    """

    def rotated(bases: bytes, by: int) -> bytes:
        return bases[by % len(bases) :] + bases[: by % len(bases)]

    both = len(truth) + len(call)
    least = edit_distance(rotated(truth, shift), call)
    if shift and least:
        least = min(least, edit_distance(truth, call, least))
    if shift and 1 - least / both < enough:
        least = min(least, edit_distance(truth, rotated(call, -shift), least))
    return 1 - least / both


def _types_agree(one: StructuralAlleles, other: StructuralAlleles, limits: Tolerances) -> Bools:
    kinds = [np.where((own.kind == Kind.DUP) & limits.dup_to_ins, Kind.INS, own.kind) for own in (one, other)]
    change_copies = np.all([np.isin(own.kind, (Kind.DEL, Kind.DUP, Kind.CNV)) for own in (one, other)], axis=0)
    agree = np.where(one.by_depth | other.by_depth, change_copies & (one.gain * other.gain >= 0), kinds[0] == kinds[1])
    return np.asarray(agree | limits.ignore_type)


def _occupied(alleles: StructuralAlleles) -> tuple[Ints, Ints]:
    """As in truvari, an insertion takes up half its size to either side."""
    half = alleles.size // 2 * (alleles.kind == Kind.INS)
    return alleles.start - half, alleles.end + half


def measure(alleles: StructuralAlleles, truth: Ints, query: Ints, limits: Tolerances) -> Measurements:
    """Of whole events, by all but their sequences."""
    one, other = alleles[truth], alleles[query]
    (start, end), (other_start, other_end) = _occupied(one), _occupied(other)
    shared = np.minimum(end, other_end) - np.maximum(start, other_start)
    overlap = ratio(shared.clip(0), np.maximum(end - start, other_end - other_start))
    size_ratio = ratio(np.minimum(one.size, other.size), np.maximum(one.size, other.size))
    by_depth = one.by_depth | other.by_depth
    failures = {
        Test.distance: np.maximum(one.start, other.start) - np.minimum(one.end, other.end) > limits.distance,
        Test.type: ~_types_agree(one, other, limits) | ((one.kind == Kind.BND) != (other.kind == Kind.BND)),
        Test.orientation: one.kind == Kind.BND,  # those that agree are found apart
        Test.size: (size_ratio < limits.size_ratio) & ~by_depth,
        Test.overlap: np.nan_to_num(overlap) < np.where(by_depth, limits.copy_number_overlap, limits.overlap),
    }
    test = np.select(list(failures.values()), list(map(int, failures)), Test.by_record)
    return Measurements(
        test, np.abs(one.start - other.start).astype(float), size_ratio, np.full(len(one), np.nan), overlap
    )


def event_pairs(
    alleles: StructuralAlleles, truth: Ints, query: Ints, limits: Tolerances, sequence_of: Callable[[int], bytes]
) -> Pairs:
    """Also those that fail a test. `sequence_of` a row is empty if it is not known."""
    truth, query = _near(alleles.start, alleles.end, truth, query, limits.distance)
    measured = measure(alleles, truth, query, limits)
    is_aligned = (alleles.size <= LONGEST_ALIGNED) & ~alleles.by_depth & (limits.similarity > 0)
    rows = np.flatnonzero((measured.test == Test.by_record) & is_aligned[truth] & is_aligned[query])
    shifts = (alleles.start[query] - alleles.start[truth])[rows].tolist()
    for row, one, other, shift in zip(rows.tolist(), truth[rows].tolist(), query[rows].tolist(), shifts, strict=True):
        if (own := sequence_of(one)) and (others := sequence_of(other)):
            measured.similarity[row] = similarity(own, others, shift, limits.similarity)
    measured.test[measured.similarity < limits.similarity] = Test.sequence
    return Pairs(truth, query, measured, *np.zeros((2, len(truth)), np.int64))


def _breakends_of(alleles: StructuralAlleles, rows: Ints, contig: str) -> tuple[Ints, Ints, Breakends]:
    """The row, the number within it, and each breakend that these alleles state or spell."""
    stated = rows[alleles.kind[rows] == Kind.BND]
    parts = [(stated, np.zeros(len(stated), np.int64), alleles.breakend[stated])]
    # The junctions of each kind. A side of a base is named by which edge of the span it is at, and LEFT of an edge is
    # the base before it.
    junctions = {Kind.DEL: [(LEFT, RIGHT)], Kind.DUP: [(RIGHT, LEFT)], Kind.INV: [(LEFT, LEFT), (RIGHT, RIGHT)]}
    for kind, sides in junctions.items():
        own = rows[(alleles.kind[rows] == kind) & ~alleles.by_depth[rows] & ~alleles.is_in_repeat[rows]]
        same_contig = Strings.repeated(contig.encode(), len(own))
        for junction, (at_start, at_end) in enumerate(sides):
            ends = [(alleles.start[own] - (at_start == LEFT), at_start), (alleles.end[own] - (at_end == LEFT), at_end)]
            for number, ((position, side), (mate, mate_side)) in enumerate([ends, ends[::-1]], 2 * junction + 1):
                found = Breakends(position, np.full(len(own), side), same_contig, mate, np.full(len(own), mate_side))
                parts.append((own, np.full(len(own), number), found))
    owners, numbers, breakends = zip(*parts, strict=True)
    return np.concatenate(owners), np.concatenate(numbers), Breakends.concat(breakends)


def breakend_pairs(alleles: StructuralAlleles, truth: Ints, query: Ints, limits: Tolerances, contig: str) -> Pairs:
    """Those that agree, of which at least one is written as a breakend. `contig` is a canonical name."""
    rows = np.append(truth, query)
    row, number, ends = _breakends_of(alleles, rows if (alleles.kind[rows] == Kind.BND).any() else rows[:0], contig)
    is_truth, slack = np.isin(row, truth), alleles.uncertainty[row]
    sides = np.flatnonzero(is_truth), np.flatnonzero(~is_truth)
    first, second = _near(ends.position - slack, ends.position + slack, *sides, limits.breakend_distance)
    one, other = ends[first], ends[second]
    distance = np.maximum(np.abs(one.position - other.position), np.abs(one.mate_position - other.mate_position))
    agree = one.mate_contig.equals(other.mate_contig) & ((number[first] == 0) | (number[second] == 0))
    agree &= distance <= limits.breakend_distance + slack[first] + slack[second]
    for own, others in ((one.side, other.side), (one.mate_side, other.mate_side)):
        agree &= (own == others) | (own == UNKNOWN) | (others == UNKNOWN)
    measured = replace(Measurements.blank(len(first), Test.by_record), distance=distance.astype(float))
    return Pairs(row[first], row[second], measured, number[first], number[second])[agree]
