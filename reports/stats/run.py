"""`giab stats`: a call set's counts, and estimates of its error rate that need no benchmark."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from giab.columns.intervals import Intervals
from giab.errors import PathLike
from giab.files.documents import Provenance
from giab.files.workspace import workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.regions import Regions, scope_of
from giab.pages.console import cell, counted
from giab.pages.summary import Rows, Summarized
from giab.parallel.workers import Execution, start_workers
from giab.vcf.known import spool_known
from giab.vcf.rewrite import RawRecords, own_contigs
from giab.vcf.source import VcfSource
from giab.vcf.spool import spool_vcf
from reports.estimates import GENOME_TI_TV
from reports.results.tables import data_frame
from reports.stats.counts import OUTSIDE_REGIONS, CallSetCounts, count_known_snps, count_shard
from reports.stats.summary import Assumptions, summarize

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "giab-stats"
FORMAT_VERSION = 1
_HUMAN_HETEROZYGOSITY = 0.8e-3
_SHARD = 2_000_000


@dataclass(frozen=True, repr=False)
class CallSetStats(Summarized):
    """`document` is what `giab stats --json` prints. A figure that is not available is None there."""

    document: dict[str, Any]

    def _summary(self) -> tuple[list[str], Rows]:
        figures = {"SNPs": "snps", "Insertions": "insertions", "Deletions": "deletions", "Ti/Tv": "ti_tv"}
        title = f"Statistics of {counted(self.document['records']['called'], 'call')}"
        return [title], [list(figures), [cell(self.calls[key]) for key in figures.values()]]

    @property
    def calls(self) -> dict[str, Any]:
        """The figures of the whole call set."""
        return dict(self.document["calls"])

    @property
    def samples(self) -> pd.DataFrame:
        """The same figures, and counts of genotypes, by sample."""
        return data_frame(self.document["samples"] or {"sample": []}).set_index("sample")


@takes_regions("target_regions")
def call_set_stats(
    calls: PathLike,
    *,
    known: PathLike | None = None,
    all_records: bool = False,
    expected_ti_tv: float = GENOME_TI_TV,
    heterozygosity: float = _HUMAN_HETEROZYGOSITY,
    b0: float | None = None,
    recall: float | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    execution: Execution | None = None,
) -> CallSetStats:
    """Describe the VCF `calls`. The arguments are the options of `giab stats`."""
    given = Assumptions(expected_ti_tv, heterozygosity, b0, recall)
    with workspace(None) as space, start_workers(execution) as workers:
        source = VcfSource.open(calls, space.scratch)
        contigs = own_contigs(source, workers)
        header = source.header
        scope = scope_of(contigs, location, target_regions)
        spool = spool_vcf(source, None, RawRecords.of, contigs, space.scratch, workers)
        listed = None if known is None or not spool.records else spool_known(known, contigs, space.scratch, workers)
        size = workers.shard_size(scope.size, _SHARD)
        tasks = [(shard, own, listed and listed.on(shard.contig)) for shard, own in spool.tasks(scope, size)]
        counts = CallSetCounts.zero(len(header.samples))
        spans = defaultdict[str, list[tuple[int, int]]](list)
        results = workers.map(partial(count_shard, header, all_records), tasks, "Counting")
        for (shard, _, _), (found, span) in zip(tasks, results, strict=True):
            counts.add(found)
            spans[shard.contig] += span.pairs()
        counts.records[OUTSIDE_REGIONS] = spool.records - counts.records.sum()
        if target_regions is None:
            scope &= Regions(
                {name: Intervals.span(found[0][0], found[-1][1]) for name, found in spans.items() if found}
            )
        known_snps = sum(workers.map(count_known_snps, listed.tasks(scope, size), "Counting")) if listed else None
    return CallSetStats(
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "provenance": Provenance.of([calls, target_regions], [known]).as_json(),
            "settings": asdict(given) | {"all_records": all_records, "location": location},
            **summarize(counts, header.samples, scope.size, known_snps, given),
        }
    )
