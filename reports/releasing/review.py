"""`giab review`: where a good call set disagrees with a benchmark, which is wrong?"""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from giab.errors import InputError, PathLike
from giab.files.destinations import output_prefix
from giab.files.documents import Provenance, blaming_edits, plain, write_document
from giab.files.workspace import workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.reference import Reference
from giab.pages.console import cell
from giab.pages.render import percent, render_without_charts
from giab.pages.summary import Rows, Summarized
from giab.parallel.workers import Execution, start_workers
from integrate.benchmark import layout
from integrate.benchmark.output.stored import StoredBenchmark
from reports.comparison.run import compare
from reports.releasing import sheet as sheets
from reports.releasing.discordance import DiscordantLocus, discordant_loci, sample_of
from reports.releasing.estimate import Estimate
from reports.releasing.evidence import evidence_at
from reports.releasing.sheet import ANSWERS, BENCHMARK, NEITHER, QUERY, Verdict
from reports.results.errors.table import error_table

log = logging.getLogger("giab")
FORMAT, FORMAT_VERSION = "giab-review", 1
_HEADINGS = {"benchmark": "Benchmark right", "query": "Query right", "neither": "Neither", "unsure": "Unsure"}


@dataclass(frozen=True, repr=False)
class Review(Summarized):
    """`document` is the content of `PREFIX.json`. `table` is the sheet to fill in, or else the curation table."""

    document: dict[str, Any]
    table: Path

    def _summary(self) -> tuple[list[str], Rows]:
        groups, estimate = self.document["groups"], self.document["estimate"]
        columns = {"loci": "Loci", **(_HEADINGS if self.document["is_judged"] else {"sampled": "Sampled"})}
        rows = [[one["type"], one["stratum"], *(cell(one[key]) for key in columns)] for one in groups]
        lines = [f"The query disagrees with the benchmark at {sum(one['loci'] for one in groups):,} loci."]
        if estimate:
            share, lower, upper = (percent(value, 1) for value in estimate.values())
            lines.append(
                f"By the verdicts, the benchmark is at fault at {share} of them (95% interval: {lower} to {upper})."
            )
        if self.document["is_judged"]:
            lines.append(f"Give {self.table} to `giab integrate --curation`.")
        elif groups:
            lines.append(f"Fill in the column `correct` of {self.table}, and run this again with --sheet.")
        return lines, [["Type", "Stratum", *columns.values()], *rows]


@takes_regions("strata")
def review(
    benchmark: PathLike,
    query: PathLike,
    output: PathLike,
    *,
    reference: PathLike | None = None,
    query_sample: str | None = None,
    sheet: PathLike | None = None,
    per_group: int = 10,
    seed: int = 1,
    stratification: PathLike | None = None,
    strata: Mapping[str, RegionsLike] | None = None,
    execution: Execution | None = None,
) -> Review:
    """Sample the loci where `query` disagrees with the integration folder `benchmark`, and write a page and a sheet.

    With the filled `sheet`, estimate how often the benchmark is at fault, and write a curation table instead.
    """
    stored, prefix = StoredBenchmark.open(benchmark), output_prefix(output)
    blank, table = Path(f"{prefix}.sheet.tsv"), Path(f"{prefix}.curation.tsv")
    if per_group < 1:
        raise InputError(f"--per-group is {per_group}; give 1 or more")
    if sheet is None and sheets.is_filled_in(blank):
        raise InputError(f"{blank} has been filled in, and would be overwritten; give it to --sheet, or move it")
    vcf, bed = stored.folder / layout.BENCHMARK_VCF, stored.folder / layout.BENCHMARK_BED
    inputs = [vcf, bed, query, sheet, stratification]
    with blaming_edits([stored.folder / layout.SUMMARY]), workspace(prefix.parent, inputs) as space:
        reference = stored.reference_or(reference)
        by_strata: dict[str, Any] = {"stratification": stratification, "strata": strata, "builtin_strata": True}
        scores = space.scratch / "scores"
        result = compare(
            vcf,
            query,
            reference,
            scores,
            confident=bed,
            query_sample=query_sample,
            roc=None,
            execution=execution,
            **by_strata,
        )
        loci, annotated = discordant_loci(result, list(stored.summary["contigs"])), scores.with_suffix(".vcf.gz")
        verdicts = [] if sheet is None else sheets.read_verdicts(sheet, loci)
        sample = [one.locus for one in verdicts] or sample_of(loci, per_group, seed)
        document = plain(
            {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "provenance": Provenance.of([vcf, bed, query, sheet], [reference]).as_json(),
                "release": asdict(stored.release),
                "settings": {"per_group": per_group, "seed": seed},
                "is_judged": bool(verdicts),
                **_tally(loci, sample, verdicts),
            }
        )
        made = Review(document, table if verdicts else blank)
        write_document(space.stage(f"{prefix.name}.json"), document)
        genome = Reference.open(reference, space.scratch)
        if verdicts:
            sheets.write_curation(space.stage(table.name), verdicts, annotated, genome)
            return made

        with start_workers(execution) as workers:
            evidence = evidence_at(sample, stored, error_table(result), annotated, genome, space.scratch, workers)
        sheets.write_sheet(space.stage(blank.name), sample, loci, {one.locus.place: one.suggestion for one in evidence})
        title = f"Review of {str(stored.release) or stored.folder} against {Path(query).name}"
        page = render_without_charts(
            "reports", "review.html", title=title, summary=made._summary(), evidence=evidence, document=document
        )
        space.stage(f"{prefix.name}.html").write_bytes(page)
    if table.exists():  # a person may have edited it, so it is not removed
        log.warning("%s is from an earlier review, and not from this one", table)
    return made


def _tally(
    loci: Sequence[DiscordantLocus], sample: Sequence[DiscordantLocus], verdicts: Sequence[Verdict]
) -> dict[str, Any]:
    """Where neither is right, the benchmark is at fault too. An unsure verdict counts as none."""
    sizes, sampled = (Counter(one.group for one in own) for own in (loci, sample))
    answers = Counter((one.locus.group, one.correct) for one in verdicts)
    groups = [
        {"type": group[0], "stratum": group[1], "loci": size, "sampled": sampled[group]}
        | {answer: answers[group, answer] for answer in ANSWERS}
        for group, size in sorted(sizes.items())
    ]
    size, right, wrong, both = (np.array([one[key] for one in groups]) for key in ("loci", BENCHMARK, QUERY, NEITHER))
    estimate = Estimate.of(size, right + wrong + both, wrong + both)
    return {"groups": groups, "estimate": estimate and asdict(estimate)}
