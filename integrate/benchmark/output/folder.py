"""Writing the files of an integration folder: the BEDs, the VCFs, the summary and the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.files.documents import Provenance, plain, write_document
from giab.files.workspace import Workspace
from giab.genome.regions import Regions, bed_lines
from giab.pages.render import Chart, bars, chart, render
from giab.parallel.shards import Shard
from giab.vcf.header import header_text
from giab.vcf.writer import write_vcf
from integrate.benchmark.exclusions import Exclusions
from integrate.benchmark.inputs.open_datasets import OpenDatasets
from integrate.benchmark.layout import (
    ALL_SITES,
    BENCHMARK_BED,
    BENCHMARK_VCF,
    CALLABLE,
    DATASETS_VCF,
    FORMAT_VERSION,
    REPORT,
    SMALL_BED,
    SUMMARY,
    UNCERTAIN_BED,
)
from integrate.benchmark.output.records import DATASET_FIELDS, FIELDS
from integrate.benchmark.output.stored import meanings_of
from integrate.benchmark.output.summary import UNUSUAL_TRANCHE, Counts
from integrate.benchmark.reasons import Reason
from integrate.benchmark.regions.confident import Partition
from integrate.benchmark.release import Release

_ONE_STRUCTURE = 1000  # structural variants this close are left out together, as in GIAB's v4.2.1


@dataclass(frozen=True, eq=False)
class ShardOutput:
    pieces: dict[str, Path]  # of each of INDEXED_FILES
    partition: Partition
    structural: Intervals  # what the BED of small variants leaves out
    counts: Counts


def write_regions(
    space: Workspace,
    scope: Regions,
    exclusions: Exclusions,
    outputs: Iterable[tuple[Shard, ShardOutput]],
    datasets: int,
    release: Release,
) -> tuple[list[dict[str, Path]], Counts]:
    """Writes the BEDs, a contig at a time, and passes on the shards' other pieces and summed counts.

    What no shard holds of the scope has no data.
    """
    pieces = []
    counts = Counts.zero(datasets, len(exclusions.named))
    names = Strings.of(exclusions.labels)
    by_contig = groupby(outputs, key=lambda pair: pair[0].contig)
    upcoming = next(by_contig, None)
    with (
        space.stage(BENCHMARK_BED).open("wb") as confident,
        space.stage(UNCERTAIN_BED).open("wb") as uncertain,
        space.stage(SMALL_BED).open("wb") as small,
    ):
        for bed in (confident, uncertain, small):
            bed.write(release.bed_header)
        for contig, no_data in scope.by_contig.items():
            parts = []
            structural = Intervals.merged()
            if upcoming and upcoming[0] == contig:
                pairs = list(upcoming[1])
                upcoming = next(by_contig, None)
                parts = [result.partition for _, result in pairs]
                no_data -= Intervals.union([Intervals.merged(part.start, part.end) for part in parts])
                structural = Intervals.union([result.structural for _, result in pairs])
                pieces += [result.pieces for _, result in pairs]
                counts = sum((result.counts for _, result in pairs), counts)
            parts.append(Partition.without_data(no_data, [regions.on(contig) for regions in exclusions.every]))
            rows = Partition.concat(parts)
            if exclusions.named:
                rows = rows.naming_exclusions([regions.on(contig) for regions in exclusions.named.values()])
            rows = rows[np.argsort(rows.start, kind="stable")].coalesced()
            np.add.at(counts.bases, rows.reason, rows.end - rows.start)
            inside = rows[rows.reason == Reason.PASS]
            outside = rows[rows.reason != Reason.PASS]
            if len(inside):
                confident.write(bed_lines(contig, inside.start, inside.end))
            rest = Intervals.merged(inside.start, inside.end) - structural.bridged(_ONE_STRUCTURE)
            if len(rest):
                small.write(bed_lines(contig, rest.starts, rest.ends))
            uncertain.write(bed_lines(contig, outside.start, outside.end, names[outside.reason]))
    return pieces, counts


def write_sites(
    space: Workspace,
    opened: OpenDatasets,
    pieces: Sequence[dict[str, Path]],
    provenance: Provenance,
    notices: Sequence[str],
    release: Release,
) -> None:
    contigs = opened.reference.contigs
    notes = [f"giab_integration_format={FORMAT_VERSION}", *(f"giab_notice={notice}" for notice in notices)]
    notes += release.notes
    if opened.ploidy:
        notes.append(f"giab_sex={opened.ploidy.statement}")
    net = header_text(contigs, FIELDS, [opened.sample], provenance, notes)
    by_dataset = header_text(contigs, DATASET_FIELDS, opened.design.names, provenance, notes)
    for name, header in {BENCHMARK_VCF: net, ALL_SITES: net, DATASETS_VCF: by_dataset}.items():
        write_vcf(space, name, header, (own[name] for own in pieces), contigs)
    write_vcf(space, CALLABLE, release.bed_header, (own[CALLABLE] for own in pieces), contigs, preset="bed")


def write_summary(space: Workspace, summary: dict[str, Any]) -> None:
    write_document(space.stage(SUMMARY), summary)
    space.stage(REPORT).write_bytes(report_html(summary))


def _left_out_charts(left_out: dict[str, dict[str, Any]]) -> list[Chart]:
    """None where it would have one bar: the table says as much."""
    rows = {name: row for name, row in left_out.items() if row["snps"] or row["indels"]}
    if len(rows) <= 1:
        return []
    variants = [
        bars(label, [row[key] for row in rows.values()], list(rows), number, orientation="h")
        for number, (label, key) in enumerate({"SNPs": "snps", "Indels": "indels"}.items())
    ]
    return [chart("Likely variants left out", variants, "Variants", "", rows=len(rows), barmode="stack")]


def report_html(summary: dict[str, Any]) -> bytes:
    summary = plain(summary)
    left_out = {
        name: row
        for name, row in summary["reasons"].items()
        if name != "PASS" and (row["bases"] > row["ns"] or row["snps"] or row["indels"])
    }
    return render(
        "integrate",
        "report.html",
        **summary,
        left_out=left_out,
        charts=_left_out_charts(left_out),
        meanings=meanings_of(summary),
        title=Release(**summary.get("release", {})),
        unusual=UNUSUAL_TRANCHE,
    )
