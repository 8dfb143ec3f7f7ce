"""`giab concordance`: how far two call sets agree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from giab.columns.strings import Strings
from giab.errors import InputError, PathLike, path_list
from giab.files.destinations import output_prefix
from giab.files.documents import Provenance, checksum, write_document
from giab.files.inputs import existing_file
from giab.files.workspace import Workspace, workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.parallel.workers import Execution, Workers, start_workers
from reports.agreement.result import FORMAT, FORMAT_VERSION, Concordance, count_rows
from reports.agreement.tables import count_table, discordant_small, discordant_structural, favoured_sides
from reports.comparison.counting import Counted, match_and_count
from reports.comparison.inputs import OpenInputs, joined_names, open_inputs, stratify, with_confident_strata
from reports.comparison.outputs import errors_with_causes, listed_errors, scores_of, write_annotated_vcf
from reports.comparison.reads import GivenReads
from reports.matching.settings import ComparisonSettings
from reports.page.tables import PageTable, tables_page
from reports.results.comparison import Comparison
from reports.results.document import by_status, findings
from reports.results.errors.table import ErrorTable
from reports.results.spreadsheet import Columns, write_tsv
from reports.results.tables import csv_text, json_columns
from reports.scoring.strata import strata_files


@dataclass(frozen=True)
class Side:
    name: str  # A or B
    files: Sequence[PathLike]
    sample: str | None


@takes_regions("regions", "target_regions", "strata")
def concordance(
    a: PathLike,
    b: PathLike,
    reference: PathLike | None,
    output: PathLike,
    *,
    a_sample: str | None = None,
    b_sample: str | None = None,
    regions: RegionsLike | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    stratification: PathLike | None = None,
    strata: Mapping[str, RegionsLike] | None = None,
    builtin_strata: bool = False,
    all_records: bool = False,
    squash_ploidy: bool = False,
    somatic: bool = False,
    reads: PathLike | Sequence[PathLike] = (),
    execution: Execution | None = None,
) -> Concordance:
    """Compare two call sets by the haplotypes that they spell, and write the files that begin with `output`.

    The arguments are the options of `giab concordance`. Exchanging `a` and `b` changes only their labels.
    """
    settings = ComparisonSettings(squash_ploidy=squash_ploidy, somatic=somatic, use_filtered_truth=all_records)
    files = {"confident": regions, "target_regions": target_regions, "reference": reference}
    sides = in_order_of_content(Side("A", [a], a_sample), Side("B", [b], b_sample))
    named = dict(strata_files(stratification, strata or {}))
    return agreement(sides, files, output, settings, location, named, builtin_strata, reads, execution)[0]


def in_order_of_content(*sides: Side) -> list[Side]:
    """The matcher settles ties in favour of its first file, so which that is must not depend on the user's order."""
    return sorted(sides, key=lambda side: ([checksum(existing_file(one)) for one in side.files], side.sample or ""))


def agreement(
    sides: Sequence[Side],
    files: Mapping[str, Any],
    output: PathLike,
    settings: ComparisonSettings,
    location: str | None = None,
    strata: Mapping[str, Path] | None = None,
    builtin_strata: bool = False,
    reads: PathLike | Sequence[PathLike] = (),
    execution: Execution | None = None,
) -> tuple[Concordance, Comparison]:
    """And the scores and errors of the second side, with the first as its truth."""
    prefix, read_files, named = output_prefix(output), path_list(reads or ()), list((strata or {}).items())
    if files["reference"] is None and (read_files or builtin_strata):
        raise InputError("--reads and --builtin-strata need the reference; give it with -r")
    limits = replace(settings.structural, min_call_size=settings.structural.min_size)
    settings = replace(settings, pass_only=True, roc=None, structural=limits)
    first, second = sides
    files = {"restrict_regions": None, **files, "truth": first.files, "query": second.files}
    given = [*first.files, *second.files, *(files[key] for key in ("confident", "target_regions", "restrict_regions"))]
    with workspace(prefix.parent, [*given, *read_files]) as space, start_workers(execution) as workers:
        provenance = Provenance.of([*given, *(path for _, path in named)], [files["reference"], *read_files])
        options = [f"--{side.name.lower()}-sample" for side in sides]
        inputs = open_inputs(files, location, first.sample, second.sample, settings, space, workers, options)
        inputs = with_confident_strata(
            replace(inputs, for_matching=replace(inputs.for_matching, has_no_truth=True)), named
        )
        given_reads = GivenReads.open(read_files, False, inputs.reference, space.scratch, workers)
        stratified = stratify(inputs, named, builtin_strata, (), space, workers)
        counted = match_and_count(inputs, stratified, None, GivenReads(None), space, workers)

        merged, order = counted.merged, first.name + second.name
        packed, listed = listed_errors(merged, stratified)
        table = _with_reads(errors_with_causes(listed, merged), given_reads, inputs, counted, order, space, workers)
        counts = count_table(merged.counts.cells, counted.structural, stratified.names, order, bool(files["reference"]))
        small = discordant_small(table, order)
        lists = small, discordant_structural(counted.structural, stratified.names, order, small)
        favoured = table.evidence.get("reads_favour", Strings.of([])).tolist()
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "provenance": provenance.as_json(),
            "files": dict(sorted((side.name, joined_names(side.files)) for side in sides)),
            "settings": {"all_records": settings.use_filtered_truth, "location": location}
            | {name: getattr(settings, name) for name in ("squash_ploidy", "somatic")},
            "records": dict(sorted(zip(order, map(by_status, merged.counts.statuses), strict=True))),
            "counts": json_columns(counts),
            "reads_favour": dict(sorted(Counter(filter(None, favoured)).items())),
            "notices": [],
        }
        _write(space, prefix.name, document, counts, lists)
    tables = scores_of(merged, stratified, settings)
    as_scores = findings(merged.counts, {}, tables.scores, tables.roc, None)
    as_scores |= {"settings": asdict(settings), "errors": packed, "truth_layout": merged.layout.as_json()}
    return Concordance.load(f"{prefix}.json"), Comparison(as_scores, prefix.parent)


def _with_reads(
    table: ErrorTable,
    reads: GivenReads,
    inputs: OpenInputs,
    counted: Counted,
    order: str,
    space: Workspace,
    workers: Workers,
) -> ErrorTable:
    if reads.sample is None or not len(table):
        return table
    from reports.diagnosis.reads.run import evidence_columns, findings_of

    with workspace(space.scratch) as inner:
        write_annotated_vcf(inner, Path("calls"), inputs, counted.merged, Provenance.of())
    found = findings_of(table, reads.sample, space.scratch / "calls.vcf.gz", workers, inputs.settings)
    columns = evidence_columns(table, found.disputes, found.around)
    return table.with_evidence(table.cause, {"reads_favour": favoured_sides(found, order), **columns})


def _write(space: Workspace, name: str, document: dict[str, Any], counts: Any, lists: Sequence[Columns]) -> None:
    write_document(space.stage(f"{name}.json"), document)
    space.stage(f"{name}.concordance.csv").write_bytes(csv_text(counts))
    write_tsv(lists, listed := space.stage(f"{name}.discordant.tsv"))
    meaning = (
        "A is {A}, and B is {B}. Each file's records are counted, as one may write as two records what the other "
        "writes as one. Concordance is the share of all their records that are shared, with the same genotype."
    ).format(**document["files"])
    tables = [PageTable("Concordance", meaning, count_rows(document, of_strata=False), 1)]
    if len(by_stratum := count_rows(document, of_strata=True)) > 1:
        tables.append(PageTable("By stratum", "The same within each stratum.", by_stratum, 2))
    for heading, columns in zip(("SNPs and indels", "Structural variants"), lists, strict=True):
        if len(columns["position"]):
            tables.append(
                PageTable.listing(f"{heading} that differ", "In the reference's order.", columns, listed.name)
            )
    space.stage(f"{name}.html").write_bytes(tables_page("Concordance of two call sets", tables, document))
