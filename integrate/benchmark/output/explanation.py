"""`giab explain`: why a position is, or is not, in a benchmark."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from giab.errors import InputError, PathLike, refuse_url
from giab.files.documents import blaming_edits, read_document
from giab.files.indexed import IndexedLines
from giab.files.inputs import existing_file, watching_inputs
from giab.genome.reference import Contigs
from giab.genome.region_files import read_bed
from giab.genome.regions import parse_locations
from giab.pages.console import text_table
from giab.vcf.header import info_safe
from integrate.benchmark import layout
from integrate.benchmark.reasons import DESCRIPTIONS, FORMER_DESCRIPTIONS, Reason

_PASS = Reason.PASS.name
_MEANINGS = {reason.name: text for reason, text in DESCRIPTIONS.items()} | FORMER_DESCRIPTIONS
_REACH = 300
_MOST_SITES = 4
_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT, _FIRST_SAMPLE = range(10)
_BED_NAME = 3
_SHOWN = ("GT", "GQ", "AD", "DP", "FS", "MQ")
_BIASES = ("Systematic", "Alignment", "Mapping", "Balance")


@watching_inputs()
def explain(folder: PathLike, position: str) -> str:
    """An account of `CONTIG:POS` (1-based) in an integration folder. It is for people; its wording may change."""
    refuse_url(folder)
    folder = Path(folder)
    if not (folder / layout.SUMMARY).is_file():
        raise InputError(f"{folder}: no {layout.SUMMARY} there; give the folder that `giab integrate` wrote")
    summary = read_document(
        folder / layout.SUMMARY, layout.FORMAT, layout.FORMAT_VERSION, "a folder of `giab integrate`", oldest=1
    )
    with blaming_edits([folder / layout.SUMMARY]):
        return _explained(folder, summary, position)


def _explained(folder: Path, summary: dict[str, Any], position: str) -> str:
    located = parse_locations(position, Contigs(summary["contigs"], folder))
    if located.size != 1:
        raise InputError(f"{position!r} is not one position; write CONTIG:POS")
    ((contig, span),) = located.by_contig.items()
    place = int(span.starts[0])
    names = [dataset["name"] for dataset in summary["datasets"]]
    if (region := _region(folder, contig, place)) is None:
        return f"{contig}:{place + 1} was not assessed: it lies outside the location or targets of the integration."
    reason, start, end = region
    if reason == _PASS:
        lines = [f"{contig}:{place + 1} is in the benchmark, within {start + 1}-{end}."]
    else:
        lines = [f"{contig}:{place + 1} is left out, with all of {start + 1}-{end}.", _meaning(reason)]
    able = {row[_BED_NAME] for row in _rows(folder / layout.CALLABLE, contig, place, place + 1)}
    for label, wanted in (("Callable", True), ("Not callable", False)):
        chosen = [name for name in names if (info_safe(name) in able) == wanted]
        lines.append(f"{label}: {', '.join(chosen) or 'none'}")

    sites = _rows(folder / layout.DATASETS_VCF, contig, max(place - _REACH, 0), place + _REACH)
    here = [row for row in sites if 0 <= place + 1 - int(row[_POS]) < len(row[_REF])]
    if not here:
        lines.append("No dataset proposes a variant here" + (", so it is reference." if reason == _PASS else "."))
    causes = [row for row in sites if row not in here and _may_cause(row[_FILTER], reason)]
    causes = sorted(causes, key=lambda row: abs(int(row[_POS]) - place))[:_MOST_SITES]
    for title, rows in (("Site", here), ("Uncertain site nearby", causes)):
        lines += [f"\n{title}: {_account(row, summary)}" for row in rows]
    return "\n".join(lines)


def _meaning(reason: str) -> str:
    return f"{reason}: {_MEANINGS[reason]}."


def _may_cause(of_site: str, of_base: str) -> bool:
    near = Reason.NearUncertain.name
    return of_site not in (_PASS, near) and of_base in (of_site, near)


def _region(folder: Path, contig: str, place: int) -> tuple[str, int, int] | None:
    for name in (layout.BENCHMARK_BED, layout.UNCERTAIN_BED):
        for rows in read_bed(existing_file(folder / name)):
            holds = (rows.start <= place) & (place < rows.end) & rows.contig.equals(contig.encode())
            for row in np.flatnonzero(holds):
                return rows.label.text(row) or _PASS, int(rows.start[row]), int(rows.end[row])
    return None


def _rows(path: Path, contig: str, start: int, end: int) -> list[list[str]]:
    existing_file(path)
    try:
        return [line.decode().rstrip("\n").split("\t") for line in IndexedLines(path).overlapping(contig, start, end)]
    except (OSError, ValueError):
        raise InputError(f"{path}: it or its index is missing or damaged; run the integration again") from None


def _rule(info: dict[str, str]) -> str:
    bias, _, cut = info.get("agreed", "").partition("_")
    aside = unquote(info.get("filt", "none")).replace(",", ", ")
    if "risk" in info:
        first, last = info["locus"].split(",")
        against = (
            f" It is ruled out by {unquote(info['datasetsagainst'].replace(',', ', '))}."
            if "datasetsagainst" in info
            else ""
        )
        locus = f"Its locus is {first}-{last} ({unquote(info['context'])}), with a risk of {info['risk']}."
        return f"{locus} {info['datasets']} dataset(s) of {info['platforms']} platform(s) call this genotype.{against}"
    if not bias:
        return "No step of the arbitration brought the datasets to agree."
    if "lone" in info:
        carried = f"{unquote(info['lone'])} carries it alone, as it is known to be right in such a place"
        return carried + (f"; set aside: {aside}." if "filt" in info else ".")
    if bias == "all":
        return f"{info['datasets']} datasets of {info['platforms']} platform(s) agree, with none set aside."
    if bias == "unfiltered":
        return f"The datasets agree once the filtered call sets are set aside: {aside}."
    suspected = "systematic error" if bias == "systematic" else "systematic error or misalignment"
    return f"The datasets agree once those with signs of {suspected} beyond tranche {cut} are set aside: {aside}."


def _account(row: list[str], summary: dict[str, Any]) -> str:
    info = dict(item.split("=", 1) for item in row[_INFO].split(";"))
    reason = row[_FILTER]
    table = [["Dataset", "Platform", "Vote", *_SHOWN, *_BIASES]]
    for dataset, column in zip(summary["datasets"], row[_FIRST_SAMPLE:], strict=True):
        own = dict(zip(row[_FORMAT].split(":"), column.split(":"), strict=True))
        values = [*(own[key] for key in _SHOWN), *own["TRANCHES"].split(",")]
        table.append([dataset["name"], dataset["platform"], own["VOTE"], *values])
    outcome = "Accepted." if reason == _PASS else f"Not accepted. {_meaning(reason)}"
    heading = f"{row[_CHROM]}:{row[_POS]} {row[_REF]} > {row[_ALT]}, net genotype {info['netGT']}"
    note = "The last four columns are tranches: the higher, the more biased."
    lines = [heading, _rule(info), outcome]
    if "decidedby" in info:
        lines.append(f"What decided: {unquote(info['decidedby'])}.")
    if "abstaining" in info:
        names = unquote(info["abstaining"].replace(",", ", "))
        lines.append(f"Abstaining, as unreliable there ({unquote(info['context'])}): {names}.")
    return "\n".join([*lines, "", text_table(table, labels=3), note])
