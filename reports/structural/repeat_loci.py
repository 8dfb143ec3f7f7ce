"""`--loci`: each locus of a catalogue scored as a whole, by the two alleles that either file's records spell there."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np

from giab.columns.arrays import Array, Bools, Ints, Table, expand_ranges, group_sums, marked, ratio, run_heads
from giab.columns.strings import Strings
from giab.errors import InputError
from giab.genome.reference import Contigs, Stretch
from giab.genome.region_files import BedRows, read_bed
from giab.genome.regions import read_regions
from giab.genome.repeats import unit_length
from integrate.matching.closest import DISTANCE_BETWEEN, PhasedEdits, closest_haplotypes
from integrate.matching.haplotypes import Status, Steps
from integrate.matching.loci import record_spans
from reports.matching.events import Events
from reports.matching.outcomes import PASS
from reports.matching.shard import MatchedShard
from reports.scoring.score_tables import ANY

LABELS = ("Motif", "Length", "Truth")
_MOTIFS = ("unknown", "1", "2", "3", "4", "5", "6", "7_PLUS")  # by the length of the motif
_LENGTHS, _LENGTH_LIMITS = ("UNDER_50", "50_99", "100_299", "300_999", "1000_PLUS"), (50, 100, 300, 1000)
_STATED_MOTIF = re.compile(r"(?:^|;)(?:MOTIFS?|RU)=([ACGTN]+)|^([ACGT]+)$", re.IGNORECASE)


class Grade(IntEnum):
    """Of both alleles together."""

    exact = 0
    right_length = 1
    within_tolerance = 2
    wrong = 3
    no_call = 4


COUNTS = ("LOCI", *(name.upper() for name in Grade.__members__))
SHARES = {
    "Exact": Grade.exact,
    "RightLength": Grade.right_length,
    "WithinTolerance": Grade.within_tolerance,
}  # or better


def read_loci(path: Path, contigs: Contigs) -> dict[str, BedRows]:
    """By the reference's name for their contig, and in order."""
    if not read_regions(path, contigs).size:  # which also checks them against the reference
        raise InputError(f"{path}: no locus in it; give a BED with a row for each")
    rows = BedRows.concat(list(read_bed(path, contigs)))
    names, codes = rows.contig.factorize()
    numbers = {name: number for number, name in enumerate(contigs.lengths)}
    contig = np.array([numbers.get(contigs.find(name) or "", -1) for name in names], np.int64)[codes]
    order = np.lexsort((rows.end, rows.start, contig))
    parts = np.split(order, np.flatnonzero(run_heads(contig[order])))[1:]
    known = list(contigs.lengths)
    return {known[contig[own[0]]]: rows[own] for own in parts if contig[own[0]] >= 0}


def _motif(label: str, bases: Array) -> bytes:
    """From a TRGT catalogue's `MOTIFS=`, or a label that is bases; or else from the reference."""
    if stated := _STATED_MOTIF.search(label):
        return (stated[1] or stated[2]).upper().encode()
    return bases[: unit_length(bases)].tobytes()


@dataclass(frozen=True, eq=False)
class GradedLoci(Table):
    contig: Strings
    start: Ints
    end: Ints
    name: Strings
    motif: Strings
    truth_lengths: Ints  # the shorter allele's and the longer one's
    query_lengths: Ints
    varies: Bools  # in the truth
    distance: Ints  # summed over both alleles
    grade: Ints

    def columns(self) -> dict[str, Array | Strings]:
        is_called = self.grade != Grade.no_call
        lengths = {
            f"{side}_length_{number + 1}": np.where(is_known, own[:, number], np.nan)
            for side, own, is_known in (("truth", self.truth_lengths, True), ("query", self.query_lengths, is_called))
            for number in range(2)
        }
        place: dict[str, Array | Strings] = {
            name: getattr(self, name) for name in ("contig", "start", "end", "name", "motif")
        }
        grade = Strings.of(Grade.__members__)[self.grade]
        return place | lengths | {"edit_distance": np.where(is_called, self.distance, np.nan), "grade": grade}

    def counts(self) -> dict[str, Array]:
        """By the motif's length, the longer true allele's, and whether the truth differs from the reference."""
        motif = np.minimum(self.motif.lengths, len(_MOTIFS) - 1)
        length = np.searchsorted(_LENGTH_LIMITS, self.truth_lengths[:, 1], "right")
        cells = np.zeros((len(_MOTIFS), len(_LENGTHS), 2, len(Grade)), np.int64)
        np.add.at(cells, (motif, length, self.varies.astype(int), self.grade), 1)
        for axis in range(len(LABELS)):
            cells = np.concatenate([cells.sum(axis, keepdims=True), cells], axis)
        filled = np.nonzero(cells.sum(axis=-1))
        names = (np.array([ANY, *own]) for own in (_MOTIFS, _LENGTHS, ("reference", "variant")))
        labels = [own[index] for own, index in zip(names, filled, strict=True)]
        return dict(zip((*LABELS, *COUNTS), [*labels, cells[filled].sum(axis=1), *cells[filled].T], strict=True))


def with_shares(counts: dict[str, Array]) -> dict[str, Array]:
    so_far = np.cumsum([counts[name] for name in COUNTS[1:]], axis=0)
    return counts | {name: ratio(so_far[grade], counts["LOCI"]) for name, grade in SHARES.items()}


def _overlapping(start: Ints, end: Ints, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Pairs of a locus [start, end) and a span [first, last) that overlap, by locus and then span."""
    low = np.searchsorted(np.maximum.accumulate(last), start, "right")
    high = np.searchsorted(np.minimum.accumulate(first[::-1])[::-1], end)
    locus, span = expand_ranges(low, np.maximum(high, low))
    meet = (first[span] < end[locus]) & (last[span] > start[locus])
    return locus[meet], span[meet]


def _steps_of_loci(loci: BedRows, steps: Steps, block: Ints, stretch: Stretch) -> tuple[Ints, Ints]:
    """Pairs of a locus and a step. A record may reach past its locus, and then so do those of the other file."""
    first, last = record_spans(steps, stretch)
    is_insertion = steps.edits.start == steps.edits.end  # one at either edge lengthens the repeat
    locus, step = _overlapping(loci.start, loci.end, first - is_insertion, last + is_insertion)
    first, last = record_spans(steps)
    group = np.where(block[steps.record] >= 0, block[steps.record], steps.record)
    start, end, group_start, group_end = (
        loci.start.copy(),
        loci.end.copy(),
        *np.full((2, len(block)), [[stretch.end], [0]]),
    )
    np.minimum.at(group_start, group, first)
    np.maximum.at(group_end, group, np.maximum(last, first + 1))
    np.minimum.at(start, locus, group_start[group[step]])
    np.maximum.at(end, locus, group_end[group[step]])
    return _overlapping(start, end, group_start[group], group_end[group])


def _are_declined(loci: BedRows, matched: MatchedShard) -> Bools:
    """The query has a record over the locus' middle that is filtered or has no genotype."""
    records = matched.loaded.records
    rows = np.flatnonzero(matched.loaded.is_query & (~records.passed | (matched.status == Status.NO_CALL)))
    middle = (loci.start + loci.end) // 2
    return marked(_overlapping(middle, middle + 1, records.position[rows], records.end[rows])[0], len(loci))


def graded_loci(
    loci: BedRows, matched: MatchedShard | None, events: Events, stretch: Stretch, tolerance: float
) -> GradedLoci:
    """Of the PASS calls. `stretch` holds the loci; `tolerance` is in copies of the motif."""
    count = len(loci)
    spans = stretch.spans(loci.start, loci.end)
    bases = (spans.data[first:last] for first, last in zip(spans.starts, spans.ends, strict=True))
    motif = Strings.of(map(_motif, loci.label.tolist(), bases))
    growth, distance = np.zeros((2, count, 2), np.int64), np.zeros(count, np.int64)
    has_edits, is_declined = np.zeros((2, count), bool), np.zeros(count, bool)
    if matched is not None:
        loaded, matches = matched.loaded, matched.matches[PASS]
        record = events.records_among(loaded.records.event_key, loaded.is_query)
        rows = np.flatnonzero((record >= 0) & (events.dosages.copies > 0))
        steps = matched.steps_with_rough_edits(events[rows], record[rows])
        steps = steps[(loaded.records.passed | ~loaded.is_query)[steps.record]]
        locus, step = _steps_of_loci(
            loci, steps, np.where(matches.is_whole, matches.block, -1), matched.matcher.stretch
        )
        steps, heads = steps[step], run_heads(locus)
        measures, is_on = closest_haplotypes(PhasedEdits.of(steps, matched.phase_units), heads, matched.matcher.stretch)
        np.add.at(growth, (steps.is_query.astype(int), locus), steps.edits.growth[:, None] * is_on)
        distance[locus[heads]] = measures[DISTANCE_BETWEEN]
        is_equal = group_sums(locus, ~matches.is_whole[steps.record], count) == 0
        distance[is_equal], growth[1, is_equal] = 0, growth[0, is_equal]
        has_edits[steps.is_query.astype(int), locus] = True
        is_declined = _are_declined(loci, matched) & ~has_edits[1]
    truth, query = np.sort(growth + (loci.end - loci.start)[:, None]).clip(0)
    error = np.abs(truth - query).max(axis=1)
    grade = np.select(
        [is_declined, distance == 0, error == 0, error <= tolerance * np.maximum(motif.lengths, 1)],
        [Grade.no_call, Grade.exact, Grade.right_length, Grade.within_tolerance],
        Grade.wrong,
    )
    contig = Strings.repeated(stretch.contig.encode(), count)
    return GradedLoci(contig, loci.start, loci.end, loci.label, motif, truth, query, has_edits[0], distance, grade)
