"""The truth's and the query's records in the neighbourhoods, from the annotated VCF."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from callers.evidence.pileup import LONGEST_GAP
from giab.columns.arrays import Ints, expand_ranges, marked
from giab.columns.intervals import Intervals
from giab.files.handles import kept_open
from giab.files.indexed import IndexedLines
from giab.genome.variants import Edits
from giab.vcf.header import Header
from giab.vcf.lines import VcfLines
from integrate.evidence.call_records import SHORTEST_STRUCTURAL, CallRecords
from reports.diagnosis.reads.neighbourhoods import Neighbourhoods
from reports.results.annotated_vcf import SAMPLES


@dataclass(frozen=True, eq=False)
class NearbyCalls:
    """At their places in the joined stretch."""

    truth: CallRecords
    query: CallRecords  # both have those that are scored as passing, unless they are too long to genotype
    structural: Edits  # the truth's long alleles, even those too long to be scored; cut to their neighbourhoods

    @classmethod
    def of(cls, annotated_vcf: Path, near: Neighbourhoods) -> NearbyCalls:
        text, run_of_line = _lines_by_run(annotated_vcf, near)
        header = Header(annotated_vcf, (), SAMPLES)
        of_truth, of_query = (VcfLines.split(text, header, column)[0] for column in range(len(SAMPLES)))
        line, place = _in_neighbourhoods(of_truth, run_of_line, near)

        def laid_out(lines: VcfLines, rows: Ints) -> CallRecords:
            records, shift = CallRecords.of(("DP",), lines[line[rows]]), near.shift[place[rows]]
            variants = replace(records.variants, position=records.variants.position + shift)
            # With its ploidy squashed, a record with no genotype is scored by its ALTs.
            genotypes = replace(
                records.genotypes, ploidy=records.genotypes.ploidy * (records.genotypes.alleles >= 0).any(1)
            )
            return replace(records, variants=variants, genotypes=genotypes, end=variants.end)

        def scored(lines: VcfLines) -> CallRecords:
            decision = lines.format_field("BP")
            rows = np.flatnonzero(~(decision.equals(b".") | decision.equals(b"N"))[line])
            records, own = laid_out(lines, rows), near.spans[place[rows]]
            records = records[(records.variants.position >= own.starts) & (records.end <= own.ends)]
            called = records.called()[1]
            return records[~marked(called.record[called.edits.size > LONGEST_GAP], len(records))]

        is_true = ~of_truth.format_field("BD").equals(b".") & ~of_truth.format_field("BI").equals(b"filtered")
        rows = np.flatnonzero(is_true[line])
        structural = _long_alleles(laid_out(of_truth, rows), near.spans[place[rows]])
        return cls(scored(of_truth), scored(of_query), structural)


def _lines_by_run(vcf: Path, near: Neighbourhoods) -> tuple[bytes, Ints]:
    file = kept_open(IndexedLines, vcf)
    by_run = [file.overlapping(one.contig, one.start, one.end) for one, _ in near.runs]
    text = b"".join(line for lines in by_run for line in lines)
    return text, np.repeat(np.arange(len(by_run)), list(map(len, by_run)))


def _in_neighbourhoods(lines: VcfLines, run_of_line: Ints, near: Neighbourhoods) -> tuple[Ints, Ints]:
    """Pairs of a line and a neighbourhood that it overlaps, in the neighbourhoods' order."""
    start = lines.pos.naturals() - 1
    end = start + lines.ref.lengths
    edges = np.searchsorted(run_of_line, np.arange(len(near.runs) + 1))
    ranges = [
        near.overlapped(rows, start[first:last], end[first:last])
        for (_, rows), first, last in zip(near.runs, edges[:-1], edges[1:], strict=True)
    ]
    line, place = expand_ranges(*np.concatenate(ranges, axis=1))
    order = np.argsort(place, kind="stable")
    return line[order], place[order]


def _long_alleles(records: CallRecords, limits: Intervals) -> Edits:
    called = records.called()[1]
    called = called[called.edits.size >= SHORTEST_STRUCTURAL]
    edits, own = called.edits, limits[called.record]
    return Edits(edits.start.clip(own.starts, own.ends), edits.end.clip(own.starts, own.ends), edits.bases)
