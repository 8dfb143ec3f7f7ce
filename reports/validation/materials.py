"""The files and settings behind a study's results, and the records that were not scored."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from giab.genome.variant_types import SMALL_TYPES, SV
from reports.matching.settings import ComparisonSettings
from reports.results.comparison import Comparison, scored_types, summary_row
from reports.results.text import by_reason
from reports.validation.study import Study

_ROLES = {
    "query": "Calls",
    "truth": "Truth",
    "confident": "Confident regions",
    "target_regions": "Targets",
    "restrict_regions": "Targets",
    "reference": "Reference",
}
_READS, _OTHER_INPUT, _OF_A_GATE = "Reads", "Other input", "Criteria"
_SIDES = {"truth": "In the truth", "query": "In the calls"}


def truths(study: Study) -> list[str]:
    """Each truth set's file, with its sample, name and version."""
    found = dict[tuple[str, str], None]()
    for document in (result.document for result in study.results.values()):
        notes = filter(None, [document["settings"]["truth_sample"], *document.get("truth_release", {}).values()])
        found[Path(document["files"]["truth"]).name, ", ".join(notes)] = None
    return [f"{name} ({notes})" if notes else name for name, notes in found]


def input_files(study: Study) -> dict[tuple[str, str, str], list[str]]:
    """Each file's role, name and checksum, with the call sets that it was used for."""
    users = dict[tuple[str, str, str], list[str]]()
    for name, result in study.results.items():
        for path, checksum in result.document["provenance"]["inputs"].items():
            roles = [
                label
                for role, label in _ROLES.items()
                if path in (result.document["files"].get(role) or "").split(" + ")
            ]
            otherwise = _READS if path.lower().endswith((".bam", ".cram")) else _OTHER_INPUT
            for role in dict.fromkeys(roles or [otherwise]):
                users.setdefault((role, path, checksum), []).append(name)
    for _, verdict in study.verdicts:
        for path, checksum in verdict["provenance"]["inputs"].items():
            users.setdefault((_OF_A_GATE, path, checksum), [])
    order = [*_ROLES.values(), _READS, _OTHER_INPUT, _OF_A_GATE]
    return dict(sorted(users.items(), key=lambda item: order.index(item[0][0])))


def chosen_settings(result: Comparison) -> dict[str, Any]:
    """Those that are not the defaults. The samples and the location have none."""
    settings = result.document["settings"]
    return {
        name: value for name, value in settings.items() if value not in (getattr(ComparisonSettings, name, None), {})
    }


def not_scored(result: Comparison) -> list[str]:
    """Sentences on the records that are in no figure, or were matched by a simpler rule."""
    document = result.document
    sentences = []
    if outside := sum(summary_row(result, kind)["QUERY.UNK"] for kind in SMALL_TYPES):
        or_large = " or over the size limit" * bool(document["settings"].get("max_size"))
        sentences.append(f"Calls outside the confident regions{or_large}: {outside:,}.")
    for side, where in _SIDES.items():
        counts = {reason: count for reason, count in document["records"][side].items() if reason != "assessed"}
        if side == "truth":
            counts["over the size limit"] = document.get("over_max_size", {}).get(side, 0)
        if reasons := by_reason(counts):
            sentences.append(f"{where}, not assessed{' as SNPs or indels' * (SV in scored_types(result))}: {reasons}.")
        if too_complex := document["too_complex"][side]:
            sentences.append(f"{where}, in clusters too complex to match by haplotype: {too_complex:,}.")
    return sentences
