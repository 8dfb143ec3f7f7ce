"""`giab report`: comparison results as one HTML page, and their errors as a BED for a genome browser."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.strings import Strings, choose, join_fields, tab_lines
from giab.errors import PathLike
from giab.files.destinations import output_file
from giab.files.documents import blaming_edits
from giab.files.pipes import takes_pipes
from giab.files.workspace import Workspace, workspace
from giab.genome.variant_types import HEADINGS, NOUNS, SMALL_HEADINGS, SMALL_TYPES
from giab.pages.render import compile_templates, render
from reports.diagnosis.ranking import uncalled_type
from reports.page import embedded, figures, findings, places
from reports.page.diagnosis import Diagnosis
from reports.page.differences import Rivals
from reports.page.entry import Entry, by_sample, entries_of
from reports.page.given import GivenResults
from reports.page.structural import StructuralTables
from reports.page.trends import TrendPoint, trends
from reports.results.by_value import detection_of, is_somatic, limit_text
from reports.results.comparison import DEFAULT_ALPHA, Comparison, has_reference, summary_row, types_of
from reports.results.errors.causes import MEANINGS, Cause
from reports.results.fingerprint import difference
from reports.results.suspicions import suspicions
from reports.results.tables import rows_of
from reports.results.unjudged import unjudged_sentence
from reports.results.verdict import Verdict, brief, details, reservation
from reports.results.verdict import notices as notices_of

# Rows of the page's tables.
_MOST_STRATUM_ROWS = 3000
_MOST_HAPLOTYPE_ROWS = 1000
_OF_ONE_RESULT = ("page.html", "parts.html", "report.html", "opening.html", "diagnosis.html", "scores.html")


@takes_pipes
def report(
    results: Comparison | PathLike | Sequence[Comparison | PathLike],
    output: PathLike,
    *,
    names: Sequence[str] = (),
    gates: Sequence[Verdict | PathLike] = (),
    embed_reads: bool = True,
) -> Path:
    """Write the page `output`, and beside it a BED of every error. `names` label the results, in order.

    Reads that `compare` kept beside a result are drawn, unless `embed_reads` is false: they are personal data.
    """
    given = GivenResults.of(results, names)
    output = output_file(output)
    judged = list(map(given.judged_by, gates))
    unjudged = unjudged_sentence([(name, verdict) for verdict, own in judged for name in own], given.by_name)
    paths = given.paths_with(gates)
    with workspace(output.parent, paths) as space, blaming_edits(paths):
        entries = entries_of(given.by_name, space.scratch)
        verdicts = [verdict for verdict, _ in judged]
        write_report(space, output.name, entries, verdicts, unjudged=unjudged, embed_reads=embed_reads)
    return output


def _bed_text(entry: Entry) -> bytes:
    rows = entry.errors.rows
    name = re.sub(r"\s", "_", entry.name).encode(errors="replace")
    label = join_fields(b":", name, choose(rows.is_false, b"false", b"missed"), rows.shape, rows.genotype)
    start = np.maximum(rows.position - 1, 0)
    return tab_lines(rows.contig, *map(Strings.of_numbers, (start, start + rows.ref.lengths)), label).tobytes()


def _table_rows(entries: Sequence[Entry], key: str) -> list[tuple[Entry, dict[str, Any]]]:
    """Every call set's rows of the whole, and then as many of the strata's as fit."""
    rows = [(entry, row) for entry in entries for row in rows_of(entry.result.document.get(key, {}))]
    return sorted(rows, key=lambda pair: pair[1]["Subset"] != "*")[:_MOST_HAPLOTYPE_ROWS]


def compiled_page() -> dict[str, bytes]:
    """The templates that `write_report` needs for one result."""
    return compile_templates("reports", _OF_ONE_RESULT)


def _shown_scores(result: Comparison, kind: str) -> dict[str, Any]:
    """A type of variant that is not called has no rates."""
    row = summary_row(result, kind)
    return row | {name: None for name in row if name.startswith("METRIC.")} if uncalled_type(result) == kind else row


def _first_shown(entries: Sequence[Entry], verdicts: Sequence[dict[str, Any]]) -> int:
    """The call set that most needs a diagnosis: of those that failed, or else of all, the one with most errors."""
    failed = {verdict["name"] for verdict in verdicts if not verdict["passed"]}
    needs = [(bool({one.name, one.result.document["files"]["query"]} & failed), len(one.table)) for one in entries]
    return needs.index(max(needs)) if entries else 0


def _script_data(diagnoses: Sequence[Diagnosis], rivals: Sequence[Rivals], first_shown: int) -> dict[str, Any]:
    numbers = {one.entry: number for number, one in enumerate(diagnoses)}
    leaders = dict[Entry, dict[str, int]]()
    for group in rivals:
        by_type = {kind: numbers[best[0]] for kind in SMALL_TYPES if (best := group.best(kind))}
        leaders |= dict.fromkeys(group.entries, by_type)
    return {
        "first": first_shown,
        "crowded": len(diagnoses) > figures.MOST_IN_COLOUR,
        "causes": [[cause.name, MEANINGS[cause]] for cause in Cause],
        "callSets": [
            {"name": one.entry.name, "best": leaders.get(one.entry, {}), "errors": one.packed_errors()}
            for one in diagnoses
        ],
    }


def write_report(
    space: Workspace,
    name: str,
    entries: Sequence[Entry],
    verdicts: Sequence[dict[str, Any]] = (),
    *,
    unjudged: str = "",
    title: str | None = None,
    history: Sequence[TrendPoint] = (),
    notices: Sequence[str] = (),
    steps: Sequence[dict[str, Any]] = (),
    labels: Mapping[str, str] | None = None,
    samples: Mapping[str, str] | None = None,
    pooled: Mapping[str, Comparison] | None = None,
    concordance: Sequence[dict[str, Any]] = (),
    figure_table: Sequence[Sequence[str]] = (),
    embed_reads: bool = True,
) -> None:
    """`samples` gives each entry's sample. Only the entries of one sample are set against each other."""
    every_entry, entries = entries, [entry for entry in entries if has_reference(entry.result)]
    groups = by_sample(entries, samples or {})
    bed = re.sub(r"\.html?$", "", name, flags=re.IGNORECASE) + ".errors.bed"
    with space.stage(bed).open("wb") as file:
        file.writelines(map(_bed_text, entries))
    unlike = [
        f"{one.name} and {first.name} are not comparable: one was scored with {what}."
        for first, *others in groups.values()
        for one in others
        if (what := difference(first.result, one.result)) and difference(one.result, first.result)  # one may lack loci
    ]
    of_results = [f"{entry.name}: {text}." for entry in every_entry for text in suspicions(entry.result)]
    told = {text for entry in every_entry for text in suspicions(entry.result)}
    of_gates = [f"{one['name']}: {text}." for one in verdicts for text in notices_of(one) if text not in told]
    strata = [
        (entry.name, row) for kind in SMALL_TYPES for entry in entries for row in figures.stratum_rows(entry, kind)
    ]
    rivals = [Rivals(sample, group) for sample, group in groups.items() if len(group) > 1 and not unlike]
    is_own = {entry: rows for group in rivals for entry, rows in group.is_own.items()}
    diagnoses = [Diagnosis(one, len(entries), is_own.get(one), embed_reads) for one in entries]
    first_shown = _first_shown(entries, verdicts)
    has_reads = any(one.drawings for one in diagnoses)
    page = render(
        "reports",
        "report.html",
        title=title or _title(every_entry),
        entries=entries,
        every_entry=every_entry,
        structural=StructuralTables.of({entry.name: entry.result for entry in every_entry}),
        pooled_types={kind: HEADINGS[kind] for kind in types_of((pooled or {}).values())},
        types=SMALL_HEADINGS,
        nouns=NOUNS,
        diagnoses=diagnoses,
        first_shown=first_shown,
        has_reads=has_reads,
        script_data=_script_data(diagnoses, rivals, first_shown),
        rivals=rivals,
        best={(entry, kind) for group in rivals for kind in SMALL_TYPES for entry in group.best(kind)},
        words=findings,
        places=places,
        meanings=MEANINGS,
        summary=_shown_scores,
        default_alpha=DEFAULT_ALPHA,
        verdicts=verdicts,
        unjudged=unjudged,
        gate_details=details,
        brief=brief,
        reservation=reservation,
        notices=[*notices, *unlike, *of_results, *of_gates],
        curves=figures.curves(entries),
        detection=[(entry.name, row) for entry in entries for row in detection_of(entry.result)],
        detection_curves=figures.detection_curves(entries),
        limit_text=limit_text,
        germline=[entry for entry in entries if not is_somatic(entry.result)],
        by_length=figures.by_length(entries),
        by_stratum=figures.by_stratum(entries),
        strata=strata[:_MOST_STRATUM_ROWS],
        stratum_count=len(strata),
        base_pairs=[(entry.name, row) for entry, row in _table_rows(entries, "base_pair") if row["Filter"] == "PASS"],
        phasing=[(entry.name, row) for entry, row in _table_rows(entries, "phasing")],
        bed=bed,
        trends=trends(history, [*(entry.name for entry in every_entry), *(row[0] for row in figure_table[1:])]),
        figure_table=figure_table,
        steps=steps,
        labels=labels or {},
        pooled=pooled or {},
        concordance=concordance,
    )
    if has_reads:
        page = embedded.with_drawings(page, [one.drawings for one in diagnoses])
    space.stage(name).write_bytes(page)


def _title(entries: Sequence[Entry]) -> str:
    if len(entries) != 1:
        return f"{len(entries)} call sets compared"
    queries = entries[0].result.document["files"]["query"].split(" + ")
    return f"{entries[0].name}: {' + '.join(Path(query).name for query in queries)}"
