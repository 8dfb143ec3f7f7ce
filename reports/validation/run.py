"""`giab report --validation`: results and their gates' verdicts as a document to print and sign."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from giab import __version__
from giab.errors import PathLike, listing
from giab.files.destinations import output_file
from giab.files.documents import blaming_edits, checksum
from giab.files.pipes import takes_pipes
from giab.files.workspace import Workspace, workspace
from giab.genome.variant_types import HEADINGS
from giab.pages.render import render_without_charts
from reports.diagnosis.ranking import uncalled_type
from reports.gating.waivers import recorded_waivers
from reports.page.given import GivenResults
from reports.results.by_value import detection_of, limit_text
from reports.results.comparison import Comparison, summary_row, types_of
from reports.results.input_files import input_states
from reports.results.suspicions import suspicions
from reports.results.verdict import Verdict, brief, notices, reservation
from reports.validation import materials
from reports.validation.agreement import agreement_of, distinct_coverages
from reports.validation.discordant import discordant_of, printed_counts, write_discordant
from reports.validation.study import Study


@takes_pipes
def validation_report(
    results: Comparison | PathLike | Sequence[Comparison | PathLike],
    output: PathLike,
    *,
    names: Sequence[str] = (),
    gates: Sequence[Verdict | PathLike] = (),
    labels: Mapping[str, str] | None = None,
) -> Path:
    """Write the printable page `output`, and beside it a table of every discordant call.

    `names` label the results, in order. `gates` give the criteria and the waivers, and `labels` describe the pipeline.
    """
    given = GivenResults.of(results, names)
    output = output_file(output)
    by_name, names = given.by_name, list(given.by_name)
    paths = given.paths_with(gates)
    with workspace(output.parent, paths) as space, blaming_edits(paths):
        verdicts = [(name, verdict) for verdict, judged in map(given.judged_by, gates) for name in judged]
        waivers = {
            name: [waiver for own, verdict in verdicts if own == name for waiver in recorded_waivers(verdict)]
            for name in names
        }
        stale = [notice for name, result in by_name.items() for notice in _stale_inputs(name, result)]
        title = names[0] if len(names) == 1 else f"{len(names)} call sets"
        study = Study(title, datetime.now(UTC), by_name, verdicts, waivers, labels or {}, stale)
        write_validation(space, output.name, study)
    return output


def _stale_inputs(name: str, result: Comparison) -> Iterator[str]:
    states = input_states(result.document, result.folder)
    if states.changed:
        yield f"{name}: {listing(states.changed)} changed after the comparison, so its scores may be out of date."
    if absent := states.gone + states.out_of_reach:
        yield f"{name}: not found, so not checked for changes since the comparison: {listing(absent)}."


def list_name(report: str) -> str:
    """Of the file beside the report that has every discordant call."""
    return re.sub(r"\.html?$", "", report, flags=re.IGNORECASE) + ".discordant.tsv"


def _notices(study: Study) -> list[str]:
    of_results = [(name, text) for name, result in study.results.items() for text in suspicions(result)]
    of_gates = [(name, text) for name, verdict in study.verdicts for text in notices(verdict)]
    return [*study.notices, *(f"{name}: {text}." for name, text in dict.fromkeys(of_results + of_gates))]


def write_validation(space: Workspace, name: str, study: Study) -> None:
    discordant = {
        call_set: discordant_of(result, list(dict.fromkeys(study.waivers.get(call_set, ()))))
        for call_set, result in study.results.items()
    }
    full_list = space.stage(list_name(name))
    write_discordant(discordant, full_list)
    counts = printed_counts([len(one.table) for one in discordant.values()])
    page = render_without_charts(
        "reports",
        "validation.html",
        study=study,
        version=__version__,
        types={kind: HEADINGS[kind] for kind in types_of(study.results.values())},
        notices=_notices(study),
        agreements={call_set: agreement_of(result) for call_set, result in study.results.items()},
        detection=[(call_set, row) for call_set, result in study.results.items() for row in detection_of(result)],
        limit_text=limit_text,
        coverages=distinct_coverages(study.results),
        discordant=discordant,
        printed={call_set: one.first(count) for (call_set, one), count in zip(discordant.items(), counts, strict=True)},
        full_list={"name": full_list.name, "checksum": checksum(full_list)},
        truths=materials.truths(study),
        files=materials.input_files(study),
        chosen_settings=materials.chosen_settings,
        not_scored=materials.not_scored,
        summary=summary_row,
        uncalled_type=uncalled_type,
        reservation=reservation,
        brief=brief,
    )
    space.stage(name).write_bytes(page)
