"""What each of a benchmark's datasets shows at the sampled loci."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from giab.genome.reference import Reference
from giab.genome.variant_types import SNP
from giab.parallel.workers import Workers
from giab.reads.alignments import Alignments
from integrate.benchmark.output.explanation import account_of
from integrate.benchmark.output.stored import StoredBenchmark
from reports.agreement.tables import favoured_sides
from reports.diagnosis.drawing.run import draw_places
from reports.diagnosis.reads.run import findings_of
from reports.diagnosis.reads.sample import SampleReads
from reports.matching.settings import ComparisonSettings
from reports.releasing.discordance import DiscordantLocus
from reports.releasing.sheet import BENCHMARK, QUERY, UNSURE
from reports.results.errors.table import ErrorTable

log = logging.getLogger("giab")


@dataclass(frozen=True)
class LocusEvidence:
    locus: DiscordantLocus
    account: str  # as `giab explain` gives it
    favoured: dict[str, str]  # by dataset with reads: one of the sheet's answers
    drawing: dict[str, Any] | None

    @property
    def suggestion(self) -> str:
        """What every dataset that is sure says."""
        sure = set(self.favoured.values()) - {UNSURE}
        return sure.pop() if len(sure) == 1 else UNSURE


def _reads_by_dataset(stored: StoredBenchmark) -> dict[str, list[Path]]:
    """Of those that vote, and whose files still lie where they did."""
    known, found = stored.summary.get("files", {}).get("reads", {}), {}
    for name in (one["name"] for one in stored.summary["datasets"] if one["has_reads"]):
        if (paths := list(map(Path, known.get(name, ())))) and all(map(Path.is_file, paths)):
            found[name] = paths
        else:
            log.warning("the reads of %s are not shown, as they were not found; integrate again to record them", name)
    return found


def _of_one_dataset(locus: DiscordantLocus, by_row: Mapping[int, str]) -> str:
    answers = {UNSURE if one.row is None else by_row[one.row] or UNSURE for one in locus.differences}
    return answers.pop() if len(answers) == 1 else UNSURE


def evidence_at(
    sample: Sequence[DiscordantLocus],
    stored: StoredBenchmark,
    errors: ErrorTable,
    annotated_vcf: Path,
    genome: Reference,
    scratch: Path,
    workers: Workers,
) -> list[LocusEvidence]:
    rows = sorted(one.row for locus in sample for one in locus.differences if one.row is not None)
    favoured: dict[str, dict[int, str]] = {}
    files: list[tuple[str, Alignments]] = []
    for name, paths in _reads_by_dataset(stored).items() if sample else ():
        reads = SampleReads.open(paths, genome, scratch, workers)
        files += [(name, file) for pool in reads.pools for file in pool.reads.files]
        favoured[name] = {}
        if rows:
            found = findings_of(errors[np.array(rows)], reads, annotated_vcf, workers, ComparisonSettings())
            favoured[name] = dict(zip(rows, favoured_sides(found, (BENCHMARK, QUERY)).tolist(), strict=True))

    places = [(one.contig, one.start, one.end, one.end == one.start + 1 and one.group[0] == SNP) for one in sample]
    drawings = draw_places(places, [file for _, file in files], genome, annotated_vcf, workers) if files else []
    for drawing in drawings:
        for (name, _), of_file in zip(files, drawing["files"], strict=True):
            of_file["file"] = f"{name} ({of_file['file']})"
    return [
        LocusEvidence(
            locus,
            account_of(stored, locus.contig, locus.start, locus.end),
            {name: _of_one_dataset(locus, by_row) for name, by_row in favoured.items()},
            drawings[number] if drawings else None,
        )
        for number, locus in enumerate(sample)
    ]
