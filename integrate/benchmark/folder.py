"""The files of an integration folder."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.files.documents import Provenance, write_document
from giab.files.workspace import Workspace
from giab.genome.regions import Regions, bed_lines
from giab.parallel.shards import Shard
from giab.vcf.header import header_text
from giab.vcf.writer import write_vcf
from integrate.benchmark.confident import Partition
from integrate.benchmark.counts import Counts
from integrate.benchmark.layout import (
    ALL_SITES,
    BENCHMARK_BED,
    BENCHMARK_VCF,
    CALLABLE,
    DATASETS_VCF,
    FORMAT_VERSION,
    SUMMARY,
    UNCERTAIN_BED,
)
from integrate.benchmark.panel import Panel
from integrate.benchmark.reasons import Reason
from integrate.benchmark.report import report_html
from integrate.benchmark.site_records import DATASET_FIELDS, FIELDS
from integrate.benchmark.stages import Decided


def write_regions(
    space: Workspace,
    scope: Regions,
    excluded: Sequence[Regions],
    decided: Iterable[tuple[Shard, Decided]],
    datasets: int,
) -> tuple[list[list[Path]], Counts]:
    """Writes both BEDs, a contig at a time, and passes on the shards' other pieces and summed counts.

    What no shard holds of the scope has no data.
    """
    pieces, counts, names = [], Counts.zero(datasets), Strings.of(reason.name for reason in Reason)
    by_contig = groupby(decided, key=lambda pair: pair[0].contig)
    upcoming = next(by_contig, None)
    with space.stage(BENCHMARK_BED).open("wb") as confident, space.stage(UNCERTAIN_BED).open("wb") as uncertain:
        for contig, no_data in scope.by_contig.items():
            parts = []
            if upcoming and upcoming[0] == contig:
                pairs, upcoming = list(upcoming[1]), next(by_contig, None)
                no_data -= Intervals.union([shard.targets for shard, _ in pairs])
                parts = [result.partition for _, result in pairs]
                pieces += [result.pieces for _, result in pairs]
                counts = sum((result.counts for _, result in pairs), counts)
            parts.append(Partition.without_data(no_data, [regions.on(contig) for regions in excluded]))
            rows = Partition.concat(parts)
            rows = rows[np.argsort(rows.start, kind="stable")].coalesced()
            np.add.at(counts.bases, rows.reason, rows.end - rows.start)
            inside, outside = rows[rows.reason == Reason.PASS], rows[rows.reason != Reason.PASS]
            if len(inside):
                confident.write(bed_lines(contig, inside.start, inside.end))
            uncertain.write(bed_lines(contig, outside.start, outside.end, names[outside.reason]))
    return pieces, counts


def write_sites(
    space: Workspace, panel: Panel, pieces: Sequence[list[Path]], provenance: Provenance, notices: Sequence[str]
) -> None:
    contigs = panel.reference.contigs
    notes = [f"giab_integration_format={FORMAT_VERSION}", *(f"giab_notice={notice}" for notice in notices)]
    net = header_text(contigs, FIELDS, [panel.sample], provenance, notes)
    by_dataset = header_text(contigs, DATASET_FIELDS, panel.roster.names, provenance, notes)
    for number, (name, header) in enumerate({BENCHMARK_VCF: net, ALL_SITES: net, DATASETS_VCF: by_dataset}.items()):
        write_vcf(space, name, header, (own[number] for own in pieces), contigs)
    write_vcf(space, CALLABLE, b"", (own[-1] for own in pieces), contigs, preset="bed")


def write_summary(space: Workspace, summary: dict[str, Any]) -> None:
    write_document(space.stage(SUMMARY), summary)
    space.stage("report.html").write_bytes(report_html(summary))
