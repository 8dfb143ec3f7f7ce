"""From a comparison's merged counts to its result, and every file that goes with it."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from giab.files.documents import Provenance, checksum, sealed
from giab.files.workspace import Workspace
from giab.pages.render import use_compiled
from giab.parallel.workers import Workers
from giab.vcf.header import Field, header_text
from giab.vcf.writer import write_indexed_vcf, write_vcf
from integrate.benchmark.release import Release
from integrate.matching.closest import BOUNDED
from reports.base_pairs.table import base_pair_table
from reports.comparison.counting import Counted
from reports.comparison.inputs import OpenInputs, Stratification
from reports.comparison.reads import GivenReads
from reports.comparison.shards import MergedShards
from reports.diagnosis.document import diagnosis_of, features_and_filters
from reports.diagnosis.drawn_reads import stage_drawn_reads
from reports.diagnosis.file_causes import FileEvidence
from reports.matching.outcomes import ALL
from reports.matching.settings import ComparisonSettings
from reports.matching.values import FRACTION, fields_named
from reports.page.entry import entries_of
from reports.page.run import compiled_page, write_report
from reports.results import annotated_vcf, haplotype_scores
from reports.results.comparison import DEFAULT_ALPHA, FORMAT, FORMAT_VERSION, Comparison, held_tables
from reports.results.document import findings
from reports.results.error_list import ErrorList, packed_errors
from reports.results.errors.table import ErrorTable, outline
from reports.results.errors.tsv import write_errors
from reports.results.fingerprint import fingerprint
from reports.results.happy_files import happy_files
from reports.results.preserved_info import preserved_fields
from reports.results.structural import structural_part, write_loci, write_structural
from reports.results.suspicions import suspicions
from reports.results.tables import Columns
from reports.scoring.metrics import SIDES, confidence_intervals
from reports.scoring.score_tables import ScoreTables, roc_table, score_table
from reports.tumour.alleles import TumourAlleles
from reports.tumour.document import detection_rows, fraction_ratio, with_fractions
from reports.tumour.sompy import SompyOptions, sompy_files

log = logging.getLogger("giab")


def write_outputs(
    space: Workspace,
    prefix: Path,
    inputs: OpenInputs,
    stratified: Stratification,
    counted: Counted,
    about: dict[str, Any],
    provenance: Provenance,
    reads: GivenReads,
    sompy: SompyOptions,
    workers: Workers,
) -> Comparison:
    """`about` names the files that were compared. What can be done apart is left to the idle workers."""
    name, settings, merged = prefix.name, inputs.settings, counted.merged
    templates = workers.start(compiled_page)
    tables = scores_of(merged, stratified, settings)
    vcf = write_annotated_vcf(space, prefix, inputs, merged, provenance)
    document = _document(about, inputs, stratified, merged, tables, vcf, provenance)
    of_calls = _start_on_calls(document["scores"], inputs, merged, space, workers)
    of_happy = workers.start(
        partial(happy_files, tables.scores, tables.roc, _roc_field(inputs), document["settings"], provenance)
    )
    of_haplotypes = _haplotype_tables(merged, stratified)
    haplotype_scores.write_haplotype_scores(space, name, of_haplotypes)
    document |= haplotype_scores.as_json(of_haplotypes)
    document["structural"] = structural_part(counted.structural, stratified.names, settings.ci_alpha)
    document["structural"]["unsized"] = dict(zip(SIDES, counted.unsized, strict=True))
    write_structural(space, name, counted.structural, document["structural"])
    if counted.loci:
        document["loci"] = write_loci(space, name, *counted.loci)

    document["errors"], listed = listed_errors(merged, stratified)
    errors = reads.explain(errors_with_causes(listed, merged), vcf, settings, workers)
    if settings.bins:
        document["bins"] = _bins(settings, counted, reads)
    if settings.somatic:
        alleles = TumourAlleles.concat(merged.alleles or [TumourAlleles.none()])
        document["detection"] = detection_rows(alleles)
        document["bins"]["fraction_ratio"] = fraction_ratio(alleles)
        errors = with_fractions(errors, alleles, document["detection"])
        _write_sompy_files(space, name, alleles, sompy, inputs, provenance)
    errors_written = workers.start(
        partial(write_errors, errors, counted.structural, stratified.names, space.stage(f"{name}.errors.tsv"))
    )
    scores = Comparison(document, prefix.parent)
    diagnosis = diagnosis_of(scores, errors, inputs.reference.contigs.lengths, used_reads=bool(reads.files))
    document["diagnosis"] = diagnosis | of_calls()
    document |= stage_drawn_reads(space, name, scores, errors, reads.drawn, inputs.reference, vcf, workers)

    result = Comparison(sealed(document), prefix.parent.absolute())
    held_tables(result).update({ErrorList: listed, ErrorTable: errors})
    staged = space.stage(f"{name}.json")
    staged.write_text(json.dumps(result.document, allow_nan=False) + "\n")
    for suspicion in suspicions(result):
        log.warning("%s: %s", inputs.for_matching.query, suspicion)
    use_compiled(templates())
    write_report(space, f"{name}.html", entries_of({name: result}, space.scratch, staged.parent))
    held_tables(result).clear()

    for suffix, content in (of_happy() | {"too-complex.bed": merged.too_complex_bed}).items():
        space.stage(f"{name}.{suffix}").write_bytes(content)
    errors_written()
    return result


def _bins(settings: ComparisonSettings, counted: Counted, reads: GivenReads) -> dict[str, Any]:
    truth, query = counted.fraction_sources
    sources = dict(zip(SIDES, [[*truth, *["the reads"] * bool(reads.files)], query], strict=True))
    has_fractions = any(bins.field == FRACTION for bins in settings.bins)
    return {
        "strata": [name for bins in settings.bins for name in bins.names],
        "fractions": sources if has_fractions else {},
    }


def _write_sompy_files(
    space: Workspace, name: str, alleles: TumourAlleles, options: SompyOptions, inputs: OpenInputs, made: Provenance
) -> None:
    count_unk = inputs.settings.count_unk
    if inputs.confident is not None and not count_unk:
        log.info("%s.stats.csv ignores -f, as som.py does without --count-unk; the other scores use it", name)
    bases = (inputs.confident & inputs.scope if count_unk and inputs.confident is not None else inputs.scope).size
    for suffix, content in sompy_files(
        alleles, options, count_unk, bases, inputs.reference.contigs, made.command
    ).items():
        space.stage(f"{name}.{suffix}").write_bytes(content)


def _roc_field(inputs: OpenInputs) -> str:
    fields = list(fields_named(inputs.settings.roc, inputs.query[0].source.header)) if inputs.settings.roc else []
    return fields[0] if len(fields) == 1 else inputs.settings.roc or ""


def _start_on_calls(
    scores: dict[str, Any], inputs: OpenInputs, merged: MergedShards, space: Workspace, workers: Workers
) -> Callable[[], dict[str, Any]]:
    query = inputs.query[0]
    return workers.start(
        partial(features_and_filters, scores, merged.calls, query.source.header, query.column, space.scratch)
    )


def write_annotated_vcf(
    space: Workspace, prefix: Path, inputs: OpenInputs, merged: MergedShards, provenance: Provenance
) -> Path:
    contigs = inputs.reference.contigs
    filters = [Field("FILTER", name, "As in the input") for name in sorted(merged.counts.by_filter)]
    headers = [file.source.header for file in inputs.query + inputs.truth] if inputs.settings.preserve_info else []
    fields = [*filters, *annotated_vcf.FIELDS, *preserved_fields(headers, annotated_vcf.INFO_KEYS)]
    header = header_text(contigs, fields, annotated_vcf.SAMPLES, provenance)
    name = f"{prefix.name}.vcf.gz"
    if inputs.settings.preserve_info:  # INFO may then give a record another end, which htslib knows how to read
        return write_vcf(space, name, header, [piece.file for piece in merged.annotated], contigs)
    return write_indexed_vcf(space, name, header, merged.annotated, contigs)


def scores_of(merged: MergedShards, stratified: Stratification, settings: ComparisonSettings) -> ScoreTables:
    scores = score_table(merged.counts, stratified.subsets)
    scores |= confidence_intervals(scores, settings.ci_alpha or DEFAULT_ALPHA)
    points = roc_table(merged.counts, merged.moves(), stratified.subsets, stratified.roc_subsets, settings.roc_delta)
    if settings.ci_alpha:
        points |= confidence_intervals(points, settings.ci_alpha)
    return ScoreTables(scores, points)


def _haplotype_tables(merged: MergedShards, stratified: Stratification) -> dict[str, Columns]:
    subsets, names = merged.haplotype_subsets, stratified.names
    return {
        "base_pair": base_pair_table([names[one] for one in subsets], merged.distances[subsets]),
        "phasing": merged.phase.table(names, subsets),
    }


def _document(
    about: dict[str, Any],
    inputs: OpenInputs,
    stratified: Stratification,
    merged: MergedShards,
    tables: ScoreTables,
    vcf: Path,
    provenance: Provenance,
) -> dict[str, Any]:
    compared = {
        "truth_sample": inputs.truth[0].sample,
        "query_sample": inputs.query[0].sample,
        "location": inputs.location,
    }
    release = Release.in_header(inputs.truth[0].source.header)
    self_conflicting = {"records": merged.self_conflicting, "first_places": merged.self_conflicting_places}
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "provenance": provenance.as_json(),
        **about,
        "settings": asdict(inputs.settings) | {"structural": inputs.settings.structural.chosen()} | compared,
        **({"truth_release": asdict(release)} if str(release) else {}),
        "benchmark": fingerprint(merged.truth_hashes, inputs.scope, inputs.confident),
        "decisions": {"file": vcf.name, "checksum": checksum(vcf)},
        **findings(merged.counts, self_conflicting, tables.scores, tables.roc, stratified.subsets[0].confident_size),
        "base_pair_bounded_clusters": int(merged.distances[0, ALL, BOUNDED]),
        "truth_layout": merged.layout.as_json(),
    }


def listed_errors(merged: MergedShards, stratified: Stratification) -> tuple[dict[str, Any], ErrorList]:
    """As the result stores them, and as columns."""
    text = b"".join(piece.read_bytes() for piece in merged.errors)
    return packed_errors(text, stratified.names), ErrorList.parse(text, stratified.names)


def errors_with_causes(listed: ErrorList, merged: MergedShards) -> ErrorTable:
    if not merged.evidence:
        return outline(listed)
    evidence = FileEvidence.concat(merged.evidence)
    merged.evidence.clear()  # with a million errors, the parts take much memory
    return evidence.added_to(outline(listed))
