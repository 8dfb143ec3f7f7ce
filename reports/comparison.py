"""`giab compare`: a call set scored against a benchmark."""

from __future__ import annotations

import json
import logging
from functools import partial
from pathlib import Path

import numpy as np

from giab.errors import InputError, PathLike, listing
from giab.execution import Execution, start_workers
from giab.provenance import Provenance
from giab.reference import Reference
from giab.regions import Regions, read_regions, scope_of
from giab.shards import plan_shards
from giab.vcf.source import VcfSource
from giab.vcf.spool import spool_vcf
from giab.workspace import workspace
from integrate.called import Status
from reports.metrics import FILTERS, TYPES, scores
from reports.records import Records
from reports.result import FORMAT, FORMAT_VERSION, Comparison
from reports.shard import Job, Task, Totals, compare_shard
from reports.tables import csv_text, json_rows

log = logging.getLogger("giab")
SUMMARY_COLUMNS = (
    *(
        "Type",
        "Filter",
        "TRUTH.TOTAL",
        "TRUTH.TP",
        "TRUTH.FN",
        "QUERY.TOTAL",
        "QUERY.FP",
        "QUERY.UNK",
        "FP.gt",
        "FP.al",
    ),
    *("METRIC.Recall", "METRIC.Precision", "METRIC.Frac_NA", "METRIC.F1_Score"),
    *("TRUTH.TOTAL.TiTv_ratio", "QUERY.TOTAL.TiTv_ratio", "TRUTH.TOTAL.het_hom_ratio", "QUERY.TOTAL.het_hom_ratio"),
)


def compare(
    truth: PathLike,
    query: PathLike,
    reference: PathLike,
    output: PathLike,
    *,
    confident: PathLike | None = None,
    truth_sample: str | None = None,
    query_sample: str | None = None,
    location: str | None = None,
    target_regions: PathLike | None = None,
    execution: Execution | None = None,
) -> Comparison:
    """Score `query` against `truth` by the haplotypes that they spell, and write the files that begin with `output`."""
    prefix = Path(output)
    with workspace(prefix.parent, inputs=[truth, query]) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        scope = scope_of(genome.contigs, location, target_regions)
        regions = None if confident is None else read_regions(confident, genome.contigs)
        spools = []
        for path, name, option in ((truth, truth_sample, "--truth-sample"), (query, query_sample, "--query-sample")):
            source = VcfSource.open(path, space.scratch)
            if (sample := source.header.sample_index(name, option)) is None:
                raise InputError(f"{path}: no sample column, so no genotypes to compare; give a VCF with genotypes")
            spools.append(spool_vcf(source, sample, Records.extract, genome.contigs, space.scratch, workers))
            if unplaced := spools[-1].unplaced:
                log.warning("%s: contigs that the reference lacks are not assessed: %s", path, listing(list(unplaced)))
        whole = Regions({name: Regions.whole(genome.contigs).on(name) for name in scope.by_contig})
        tasks = [
            Task(
                shard,
                spools[0].on(shard.contig),
                spools[1].on(shard.contig),
                scope.on(shard.contig),
                None if regions is None else regions.on(shard.contig),
            )
            for shard in plan_shards(whole, workers.shard_size(whole.size, 8_000_000))
        ]
        job = Job(genome, Path(truth), Path(query))
        totals = sum(workers.map(partial(compare_shard, job), tasks, "Comparing"), Totals.zero())
        for side, spool in enumerate(spools):
            totals.statuses[side, Status.CONTIG_NOT_IN_REFERENCE] = spool.unplaced.total()
            totals.statuses[side, Status.OUTSIDE_REGIONS] += spool.records - totals.statuses[side].sum()

        rows = [(name, number) for name in TYPES for number in range(len(FILTERS))]
        columns = scores(np.stack([totals.cells[number, TYPES[name]].sum(axis=0) for name, number in rows]))
        columns |= {
            "Type": np.array([name for name, _ in rows]),
            "Filter": np.array([FILTERS[number] for _, number in rows]),
        }
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "provenance": Provenance.of([truth, query, confident, target_regions], [reference]).as_json(),
            "summary": json_rows(columns, list(columns)),
            "records": {
                name: {status.name.lower(): int(totals.statuses[side, status]) for status in Status}
                | {"matched_by_fallback": int(totals.too_complex[side])}
                for side, name in enumerate(("truth", "query"))
            },
        }
        space.stage(f"{prefix.name}.summary.csv").write_bytes(csv_text(columns, SUMMARY_COLUMNS))
        space.stage(f"{prefix.name}.json").write_text(json.dumps(document, indent=1) + "\n")
    return Comparison(document)
