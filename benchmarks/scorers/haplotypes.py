"""Check a benchmark against the true haplotypes of a `real_genome` sample, by sequence alone.

Each interval of the BED is walked with the benchmark's alleles, every heterozygote free to go on either haplotype.
A wrong locus is a place where no choice spells the two true haplotypes. So it does not matter how either side writes
a variant, or how long it is. Phase is not scored.
"""

import gzip
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.simulators.genome import Edit

RESTART = 500  # bases after a wrong locus at which the walk starts again
SLACK = 300  # how far from where the truth's records put it a walk may begin
ANCHOR = 20  # bases that must match where it begins
STRIDE = 50  # bases between two checks where there is no variant

EditPair = tuple[Edit | None, Edit | None]


class HaplotypeScore(NamedTuple):
    wrong_loci: list[int]
    shares: dict[str, float]  # inside the BED: of the `bases`, and of the truth's `snps`, `indels` and `longer` records


class Record(NamedTuple):
    offset: int
    end: int
    edits: EditPair


class Cursor(NamedTuple):
    """How far a walk has come."""

    in_reference: int
    in_haplotype: int


def read_bases(fasta: Path) -> str:
    return "".join(fasta.read_text().splitlines()[1:])


def read_intervals(bed: Path) -> list[tuple[int, int]]:
    rows = map(str.split, bed.read_text().splitlines())
    return [(int(row[1]), int(row[2])) for row in rows]


def trimmed_edit(offset: int, ref: str, allele: str) -> Edit | None:
    if allele in (ref, "*"):
        return None
    while ref and allele and ref[-1] == allele[-1]:
        ref, allele = ref[:-1], allele[:-1]
    while ref and allele and ref[0] == allele[0]:
        offset, ref, allele = offset + 1, ref[1:], allele[1:]
    return Edit(offset, len(ref), allele)


def read_records(vcf: Path) -> list[Record]:
    """A haploid call counts for both haplotypes."""
    with gzip.open(vcf, "rt") as lines:
        rows = [line.rstrip("\n").split("\t") for line in lines if not line.startswith("#")]
    records = []
    for row in rows:
        offset, ref = int(row[1]) - 1, row[3]
        alleles, genotype = [ref, *row[4].split(",")], re.split("[/|]", row[9].split(":")[0])
        edits = [None if index == "." else trimmed_edit(offset, ref, alleles[int(index)]) for index in genotype]
        records.append(Record(offset, offset + len(ref), (edits[0], edits[-1])))
    return records


class Haplotype:
    """A true haplotype, along which a benchmark is spelt."""

    def __init__(self, bases: str, reference: str, truth: Iterable[Record], copy: int) -> None:
        self.bases, self.reference = bases, reference
        self.ends, self.shifts = [0], [0]  # after each true record, how far the haplotype is ahead of the reference
        for record in truth:
            if edit := record.edits[copy]:
                self.ends.append(record.end)
                self.shifts.append(self.shifts[-1] + len(edit.bases) - edit.removed)

    def beginnings(self, start: int, until: int) -> list[Cursor]:
        """The walks that spell the reference from `start` to `until`, near where the truth's records put `start`."""
        expected = start + self.shifts[bisect_right(self.ends, start) - 1]
        places = range(max(0, expected - SLACK), min(len(self.bases), expected + SLACK))
        cursors = (self.advance(Cursor(start, place), until) for place in places)
        return [cursor for cursor in cursors if cursor]

    def advance(self, cursor: Cursor, until: int, edit: Edit | None = None) -> Cursor | None:
        """Spell the reference up to `until`, or up to an edit and then its bases. None if the haplotype differs."""
        if edit is None:
            spelt, reached = self.reference[cursor.in_reference : until], max(cursor.in_reference, until)
        elif edit.offset >= cursor.in_reference:
            spelt, reached = self.reference[cursor.in_reference : edit.offset] + edit.bases, edit.offset + edit.removed
        else:
            return None
        if not self.bases.startswith(spelt, cursor.in_haplotype):
            return None
        return Cursor(reached, cursor.in_haplotype + len(spelt))


def first_fault(first: Haplotype, second: Haplotype, calls: Sequence[Record], start: int, end: int) -> int | None:
    """The first place in a confident interval where the calls cannot be the truth."""
    low, high = (bisect_left(calls, edge, key=lambda call: call.offset) for edge in (start, end))
    inside = calls[low:high]
    anchored = min(start + ANCHOR, inside[0].offset if inside else end)
    walks = {(one, other) for one in first.beginnings(start, anchored) for other in second.beginnings(start, anchored)}
    checks = [Record(place, place, (None, None)) for place in (*range(start, end, STRIDE), end)]
    for step in sorted([*checks, *inside], key=lambda step: step.offset):
        survivors = set()
        for on_first, on_second in walks:
            for first_edit, second_edit in (step.edits, step.edits[::-1]):
                one = first.advance(on_first, step.offset, first_edit)
                other = second.advance(on_second, step.offset, second_edit)
                if one and other:
                    survivors.add((one, other))
        if not survivors:
            return step.offset
        walks = survivors
    return None


def clear_of(records: Sequence[Record], start: int) -> int:
    """The first place from `start` on where a walk can be anchored without meeting a record."""
    while blocking := [record.end for record in records if record.offset - ANCHOR <= start < record.end]:
        start = max(blocking)
    return start


def wrong_loci(sample: Path, truth: list[Record], calls: list[Record], bed: Iterable[tuple[int, int]]) -> list[int]:
    reference = read_bases(sample / "reference.fa")
    first = Haplotype(read_bases(sample / "hap1.fa"), reference, truth, copy=0)
    second = Haplotype(read_bases(sample / "hap2.fa"), reference, truth, copy=1)
    wrong: list[int] = []
    for start, end in bed:
        if wrong:
            start = max(start, wrong[-1] + RESTART)
        while start < end and (fault := first_fault(first, second, calls, start, end)) is not None:
            wrong.append(fault)
            start = clear_of(calls + truth, fault + RESTART)
    return wrong


def kind_of(record: Record) -> str:
    edits = [edit for edit in record.edits if edit]
    if all(edit.removed == len(edit.bases) for edit in edits):
        return "snps"
    return "indels" if max(max(edit.removed, len(edit.bases)) for edit in edits) < 50 else "longer"


def shares_inside(bed: Sequence[tuple[int, int]], truth: Iterable[Record]) -> dict[str, float]:
    total: Counter[str] = Counter()
    inside: Counter[str] = Counter()
    for record in truth:
        kind, row = kind_of(record), bisect_right(bed, record.offset, key=lambda interval: interval[0]) - 1
        total[kind] += 1
        inside[kind] += row >= 0 and record.end <= bed[row][1]
    return {kind: inside[kind] / count for kind, count in total.items()}


def score_haplotypes(sample: Path, benchmark: Path) -> HaplotypeScore:
    """Score the folder that `giab integrate` wrote."""
    truth, calls = read_records(sample / "truth.vcf.gz"), read_records(benchmark / "benchmark.vcf.gz")
    low, high = read_intervals(sample / "truth.bed")[0]
    clipped = [(max(start, low), min(end, high)) for start, end in read_intervals(benchmark / "benchmark.bed")]
    bed = [(start, end) for start, end in clipped if start < end]
    shares = {"bases": sum(end - start for start, end in bed) / (high - low), **shares_inside(bed, truth)}
    return HaplotypeScore(wrong_loci(sample, truth, calls, bed), shares)
