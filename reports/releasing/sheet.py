"""The sheet that a reviewer fills in, and the curation table that follows from it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from giab.errors import InputError, PathLike
from giab.files.config import suggestion
from giab.files.indexed import IndexedLines
from giab.files.inputs import existing_file
from giab.genome.reference import Reference
from integrate.benchmark.curation import decisions
from integrate.benchmark.curation.calls import Call
from integrate.benchmark.curation.decisions import EXCLUDE, HET, HOM, REFERENCE, sheet_rows, surroundings
from reports.releasing.discordance import DiscordantLocus, digest
from reports.results.spreadsheet import write_text_rows

FORMAT_VERSION = 1
BENCHMARK, QUERY, NEITHER, UNSURE = ANSWERS = "benchmark", "query", "neither", "unsure"
_OF_A_PERSON = ("correct", "reason", "who", "when")
_NEEDED = ("locus", "correct", "sheet")
_REASONS = {QUERY: "the query is right", NEITHER: "neither is right", UNSURE: "the reviewer is unsure"}
_QUERY_COLUMN = 10  # of the annotated VCF


@dataclass(frozen=True)
class Verdict:
    locus: DiscordantLocus
    correct: str  # one of ANSWERS
    reason: str
    who: str
    when: str


def _stamp(loci: Sequence[DiscordantLocus]) -> str:
    """In every row, so that it survives sorting. It tells the version, and which disagreements were sampled."""
    sampled = digest(
        *((one.place, one.group, one.stated_by("in_benchmark"), one.stated_by("in_query")) for one in loci)
    )
    return f"giab-review {FORMAT_VERSION} {sampled[:12]}"


def write_sheet(
    path: Path, sample: Sequence[DiscordantLocus], loci: Sequence[DiscordantLocus], suggestions: Mapping[str, str]
) -> None:
    """`suggestions` are by place."""
    titles = (
        "number",
        "locus",
        "type",
        "stratum",
        "in_benchmark",
        "in_query",
        "software_suggests",
        *_OF_A_PERSON,
        "sheet",
    )
    stamp, blanks = _stamp(loci), [""] * len(_OF_A_PERSON)
    rows = [
        [number, one.place, *one.group, *map(one.stated_by, titles[4:6]), suggestions[one.place], *blanks, stamp]
        for number, one in enumerate(sample, 1)
    ]
    write_text_rows(path, titles, rows)


def is_filled_in(path: Path) -> bool:
    return path.is_file() and any(row.get(title) for _, row in _rows(path) for title in _OF_A_PERSON)


def _rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    return sheet_rows(path, _NEEDED, "the sheet that `giab review` wrote")


def read_verdicts(path: PathLike, loci: Sequence[DiscordantLocus]) -> list[Verdict]:
    """Only the column `correct` counts. A row where it is empty has no verdict."""
    stamp, by_place, seen, verdicts = _stamp(loci), {one.place: one for one in loci}, set(), []
    for line, row in _rows(existing_file(path)):
        place, correct = f"{path}, line {line}", row.get("correct", "").lower()
        if (stated := re.match(r"giab-review (\d+)", row.get("sheet", ""))) and int(stated[1]) > FORMAT_VERSION:
            raise InputError(f"{place}: it is of format version {stated[1]}, which a newer giab wrote; upgrade giab")
        if row.get("sheet") != stamp or row.get("locus") not in by_place:
            raise InputError(
                f"{place}: this row was not drawn from these disagreements; give the benchmark, query and strata "
                "that the sheet was made with, and leave its columns locus and sheet as they were"
            )
        if row["locus"] in seen:
            raise InputError(f"{place}: {row['locus']} has a row above too; keep one")
        seen.add(row["locus"])
        if correct and correct not in ANSWERS:
            raise InputError(f"{place}: {correct!r} does not say which is correct; {suggestion(correct, ANSWERS)}")
        if correct:
            verdicts.append(Verdict(by_place[row["locus"]], correct, *(row.get(key, "") for key in _OF_A_PERSON[1:])))
    if not verdicts:
        raise InputError(f"{path}: no row has a verdict; fill in the column correct with {', '.join(ANSWERS)}")
    return verdicts


def _whole_records(
    locus: DiscordantLocus, annotated: IndexedLines, genome: Reference
) -> tuple[int, int, list[list[str]]]:
    """The locus, widened by each record that could be written in it; and those records."""
    stretch = surroundings(genome, locus.contig, locus.start, locus.end)
    lines = annotated.overlapping(locus.contig, stretch.start, stretch.end)
    records = [line.decode().rstrip("\n").split("\t") for line in lines]
    spans = [Call.of(int(row[1]) - 1, row[3], row[4].split(","), (), stretch).span for row in records]
    start, end = locus.start, locus.end
    while True:
        inside = [number for number, (first, last) in enumerate(spans) if first < end and start < last]
        edges = [start, end, *(edge for number in inside for edge in spans[number])]
        if (min(edges), max(edges)) == (start, end):
            return start, end, [records[number] for number in inside]
        start, end = min(edges), max(edges)


def _query_calls(locus: DiscordantLocus, records: Sequence[Sequence[str]]) -> list[list[object]] | None:
    """None if a curation table cannot state them."""
    calls: list[list[object]] = []
    for row in records:
        fields = dict(zip(row[8].split(":"), row[_QUERY_COLUMN].split(":"), strict=False))
        if fields.get("BP", ".") in ("N", "."):
            continue
        numbers = re.split("[/|]", fields["GT"])
        alts = [row[4].split(",")[int(one) - 1] for one in dict.fromkeys(numbers) if one not in ("0", ".")]
        if "." in numbers or not all(re.fullmatch("[ACGT]+", allele) for allele in (row[3], *alts)):
            return None
        calls += [[row[1], "", row[3], ",".join(alts), HET if len(set(numbers)) > 1 else HOM]] * bool(alts)
    is_whole = len(calls) >= sum(bool(one.in_query) and one.row is None for one in locus.differences)
    return calls if is_whole else None


def _decisions(verdict: Verdict, annotated: IndexedLines, genome: Reference) -> Iterator[list[object]]:
    """Where the query is right, the locus becomes reference but for the query's calls. Other doubts leave it out."""
    start, end, records = _whole_records(verdict.locus, annotated, genome)
    calls = _query_calls(verdict.locus, records)
    is_corrected = verdict.correct == QUERY and calls is not None
    region: list[object] = [start + 1, end, "", "", REFERENCE if is_corrected else EXCLUDE]
    for row in [region, *(calls or () if is_corrected else ())]:
        yield [
            verdict.locus.contig,
            *row,
            verdict.reason or f"review: {_REASONS[verdict.correct]}",
            verdict.who,
            verdict.when,
        ]


def write_curation(path: Path, verdicts: Sequence[Verdict], annotated_vcf: Path, genome: Reference) -> None:
    annotated = IndexedLines(annotated_vcf)
    rows = (row for one in verdicts if one.correct != BENCHMARK for row in _decisions(one, annotated, genome))
    distinct = list({tuple(row[:5]): row for row in rows}.values())
    write_text_rows(path, decisions.COLUMNS, distinct)
    path.write_bytes(f"# {decisions.FORMAT} {decisions.FORMAT_VERSION}\n".encode() + path.read_bytes())
