"""`giab diff`: what changed between two versions of a benchmark."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike
from giab.files.destinations import output_prefix
from giab.files.documents import Provenance, blaming_edits, plain, write_document
from giab.files.pipes import takes_pipes
from giab.files.workspace import workspace
from giab.genome.reference import Reference
from giab.genome.regions import bed_lines
from giab.pages.console import cell, variant_text
from giab.pages.summary import Rows, Summarized
from giab.parallel.workers import Execution, start_workers
from integrate.benchmark.curation.effects import APPLIED
from integrate.benchmark.layout import SUMMARY
from integrate.benchmark.output.stored import PASS, Parts, StoredBenchmark
from integrate.benchmark.reasons import Reason
from integrate.benchmark.regions.confident import Partition
from integrate.benchmark.release import Release
from reports.comparison.run import compare
from reports.releasing.discordance import Difference, differences
from reports.releasing.versions import Version, only_in
from reports.results.spreadsheet import write_text_rows
from reports.results.verdict import markdown_table, markdown_text

FORMAT, FORMAT_VERSION = "giab-diff", 1
ADDED, REMOVED, CHANGED = "added", "removed", "changed"
_EXACTLY = {"min_call_size": 50, "size_ratio": 1.0, "similarity": 1.0, "breakend_distance": 0}
_VARIANT_TITLES = ("contig", "position", "ref", "alt", "type", "change", "reason", "old_genotype", "new_genotype")
_COUNT_TITLES = ("what", "change", "reason", "count")
_IN_BOTH = "Confident"  # the reason of a change where both versions are confident, and no decision made it
_MOST_IN_NOTES = 50


@dataclass(frozen=True, repr=False)
class BenchmarkDiff(Summarized):
    """`document` is the content of `PREFIX.json`, and `variants` is the path of the list of changed variants."""

    document: dict[str, Any]
    variants: Path

    def _summary(self) -> tuple[list[str], Rows]:
        lines = [f"From {self.document['old']['label']} to {self.document['new']['label']}"]
        lines += ["{}, {}: {} -> {}".format(*row) for row in _recipe_rows(self.document)]
        return lines, _count_rows(self.document)


def _count_rows(document: dict[str, Any]) -> list[list[str]]:
    rows = [[one["what"], one["change"], one["reason"], cell(one["count"])] for one in document["counts"]]
    return [["What", "Change", "Reason", "Count"], *rows]


def _recipe_rows(document: dict[str, Any]) -> list[list[str]]:
    def shown(value: Any) -> str:
        return "none" if value is None else str(value)[:24]

    return [[one["kind"], one["name"], shown(one["old"]), shown(one["new"])] for one in document["recipe"] or ()]


@takes_pipes
def diff(
    old: PathLike,
    new: PathLike,
    output: PathLike,
    *,
    reference: PathLike | None = None,
    old_bed: PathLike | None = None,
    new_bed: PathLike | None = None,
    execution: Execution | None = None,
) -> BenchmarkDiff:
    """Find what changed from `old` to `new`, each an integration folder or a VCF with its BED."""
    versions = before, after = Version.of(old, old_bed, "--old-bed"), Version.of(new, new_bed, "--new-bed")
    prefix, files = output_prefix(output), [file for one in versions for file in (one.vcf, one.bed)]
    summaries = [one.stored.folder / SUMMARY for one in versions if one.stored]
    with blaming_edits(summaries), workspace(prefix.parent, files) as space:
        reference = _reference(reference, after.stored or before.stored)
        contigs = Reference.open(reference, space.scratch).contigs
        parts = [one.parts(contigs) for one in versions]
        with start_workers(execution) as workers:
            first, second = (
                one.confident_vcf(own, contigs, space.scratch / f"{side}.vcf", workers)
                for side, one, own in zip(("old", "new"), versions, parts, strict=True)
            )
        result = compare(
            first, second, reference, space.scratch / "scores", roc=None, structural=_EXACTLY, execution=execution
        )
        order = {name: number for number, name in enumerate(contigs.lengths)}
        found = [one for one in differences(result) if _is_in_either(one, versions, parts)]
        found.sort(key=lambda one: (order[one.contig], one.position))
        variants = list(_variant_rows(found, versions, parts))

        moved = [("gained", *row) for row in only_in(parts[1], parts[0], before.elsewhere)]
        moved += [("lost", *row) for row in only_in(parts[0], parts[1], after.elsewhere)]
        counts = _counts(moved, variants)
        document = plain(
            {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "provenance": Provenance.of(files, [reference]).as_json(),
                "old": _about(before, before.release(space.scratch), parts[0]),
                "new": _about(after, after.release(space.scratch), parts[1]),
                "counts": [dict(zip(_COUNT_TITLES, row, strict=True)) for row in counts],
                "recipe": list(_recipe_changes(before, after)) if before.stored and after.stored else None,
            }
        )
        write_document(space.stage(f"{prefix.name}.json"), document)
        write_text_rows(space.stage(f"{prefix.name}.variants.tsv"), _VARIANT_TITLES, variants)
        write_text_rows(space.stage(f"{prefix.name}.summary.tsv"), _COUNT_TITLES, counts)
        space.stage(f"{prefix.name}.bases.bed").write_bytes(b"".join(_bed_of(moved, order)))
        space.stage(f"{prefix.name}.md").write_text(_release_notes(document, variants), "utf-8")
    return BenchmarkDiff(document, Path(f"{prefix}.variants.tsv"))


def _reference(given: PathLike | None, stored: StoredBenchmark | None) -> PathLike:
    if stored is not None:
        return stored.reference_or(given)
    if given is None:
        raise InputError("variants are matched by haplotype, which needs the reference; give it with -r")
    return given


def _about(version: Version, release: Release, parts: Parts) -> dict[str, Any]:
    bases = sum(own[PASS].size for own in parts.values() if PASS in own)
    return {"label": str(release) or str(version.given), **asdict(release), "bases": bases}


def _is_in_either(one: Difference, versions: Sequence[Version], parts: Sequence[Parts]) -> bool:
    """Where both BEDs cut a variant or its repeat, the way that it is written decides which file seems to have it."""
    if any(
        version.stored and stated for version, stated in zip(versions, (one.in_benchmark, one.in_query), strict=True)
    ):
        return True  # a folder has no variant outside its BED
    confident = (own.get(one.contig, {}).get(PASS, Intervals.merged()) for own in parts)
    return any(regions.covers_span(one.start, one.end) for regions in confident)


def _reason_at(one: Difference, version: Version, parts: Parts) -> str | None:
    """Why the version leaves the place out, if it does."""
    own, start = parts.get(one.contig, {}), one.position - 1
    end = max(start + len(one.ref), one.end if one.row is None else 0)  # a symbolic allele reaches past its REF
    overlaps = {label: part.clipped(start, end).size for label, part in own.items()}
    if overlaps.get(PASS) == end - start:
        return None
    return next((label for label, size in overlaps.items() if size and label != PASS), version.elsewhere)


def _curated_regions(versions: Sequence[Version]) -> dict[str, Intervals]:
    """A decision that was withdrawn makes a change too."""
    spans = dict[str, list[tuple[int, int]]]()
    for row in (row for one in versions if one.stored for row in one.stored.summary.get("curation", ())):
        if row["status"] == APPLIED:
            spans.setdefault(row["contig"], []).append((row["start"], row["end"]))
    return {contig: Intervals.merged(*np.transpose(own)) for contig, own in spans.items()}


def _variant_rows(
    found: Sequence[Difference], versions: Sequence[Version], parts: Sequence[Parts]
) -> Iterator[list[Any]]:
    curated = _curated_regions(versions)
    for one in found:
        change = CHANGED if one.in_benchmark and one.in_query else ADDED if one.in_query else REMOVED
        left_out = (_reason_at(one, version, own) for version, own in zip(versions, parts, strict=True))
        is_curated = one.contig in curated and curated[one.contig].overlaps_span(one.start, one.end)
        reason = Reason.Curated.name if is_curated else next(filter(None, left_out), _IN_BOTH)
        yield [one.contig, one.position, one.ref, one.alt, one.type, change, reason, one.in_benchmark, one.in_query]


def _counts(moved: Sequence[tuple[str, str, str, Intervals]], variants: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """Rows under `_COUNT_TITLES`."""
    bases = Counter[tuple[str, ...]]()
    for change, _, reason, part in moved:
        bases["bases", change, reason] += part.size
    by_kind = Counter(tuple(row[4:7]) for row in variants)
    return [[*key, count] for counts in (+bases, by_kind) for key, count in sorted(counts.items())]


def _recipe_changes(before: Version, after: Version) -> Iterator[dict[str, Any]]:
    """A file that was only moved or renamed is no change. Nor is a setting that one release of giab lacks."""
    old, new = before.recipe(), after.recipe()
    of_old, of_new = ({value for (kind, _), value in own.items() if kind == "input"} for own in (old, new))
    for kind, name in sorted(old.keys() | new.keys()):
        values = old.get((kind, name)), new.get((kind, name))
        is_moved = kind == "input" and set(values) - {None} <= of_old & of_new
        is_of_one_release = kind == "setting" and ((kind, name) in old) != ((kind, name) in new)
        if values[0] != values[1] and not is_moved and not is_of_one_release:
            yield {"kind": kind, "name": name, "old": values[0], "new": values[1]}


def _bed_of(moved: Sequence[tuple[str, str, str, Intervals]], order: dict[str, int]) -> Iterator[bytes]:
    by_contig = dict[str, list[tuple[str, str, Intervals]]]()
    for change, contig, reason, bases in moved:
        by_contig.setdefault(contig, []).append((change, reason, bases))
    for contig in sorted(by_contig, key=lambda name: order.get(name, len(order))):
        changes, reasons, parts = zip(*by_contig[contig], strict=True)
        rows = Partition.of(dict(enumerate(parts)))
        yield bed_lines(
            contig, rows.start, rows.end, Strings.of(changes)[rows.reason], Strings.of(reasons)[rows.reason]
        )


def _release_notes(document: dict[str, Any], variants: Sequence[Sequence[Any]]) -> str:
    old, new = document["old"], document["new"]
    totals = Counter(row[5] for row in variants)
    parts = [
        f"# {markdown_text(new['label'])}",
        f"It has {new['bases']:,} confident bases, against {old['bases']:,} in {markdown_text(old['label'])}. Of the "
        f"variants, {totals[ADDED]:,} were added, {totals[REMOVED]:,} removed and {totals[CHANGED]:,} changed.",
    ]
    if document["counts"]:
        meaning = "The reason is why one of the versions leaves the place out. `Confident` means that neither does."
        parts += ["## Bases and variants", meaning, markdown_table(_count_rows(document))]
    if document["recipe"] is not None:
        table = markdown_table([["Kind", "Name", "Before", "Now"], *_recipe_rows(document)])
        parts += ["## Inputs and settings", table if document["recipe"] else "They are the same."]
    if corrected := [row for row in variants if row[6] in (_IN_BOTH, Reason.Curated.name)]:
        rows = [[f"{row[0]}:{variant_text(*row[1:4])}", *row[5:]] for row in corrected[:_MOST_IN_NOTES]]
        table = markdown_table([["Variant", "Change", "Reason", "Before", "Now"], *rows])
        parts += ["## Corrected variants", f"{len(rows):,} of {len(corrected):,} are shown.", table]
    return "\n\n".join(parts) + "\n"
