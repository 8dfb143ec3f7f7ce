"""`giab explain`: why a position is, or is not, in a benchmark."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from giab.errors import InputError, PathLike
from giab.files.documents import blaming_edits
from giab.files.indexed import IndexedLines
from giab.files.inputs import existing_file, watching_inputs
from giab.genome.reference import Contigs
from giab.genome.regions import parse_locations
from giab.pages.console import counted, short_allele, text_table
from giab.vcf.header import info_safe
from integrate.benchmark import layout
from integrate.benchmark.output.stored import PASS, StoredBenchmark, meanings_of
from integrate.benchmark.reasons import Reason

_REACH = 300
_MOST_SITES = 4  # near a position
_MOST_IN_A_REGION = 50  # parts, and sites
_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT, _FIRST_SAMPLE = range(10)
_BED_NAME = 3
_SHOWN = ("GT", "GQ", "AD", "DP", "FS", "MQ")
_BIASES = ("Systematic", "Alignment", "Mapping", "Balance")


@watching_inputs()
def explain(folder: PathLike, position: str | Sequence[str]) -> str:
    """An account of each `CONTIG:POS` or `CONTIG:FIRST-LAST` (1-based) in an integration folder. It is for people; its
    wording may change."""
    stored = StoredBenchmark.open(folder)
    with blaming_edits([stored.folder / layout.SUMMARY]):
        contigs = Contigs(stored.summary["contigs"], stored.folder)
        located = [parse_locations(one, contigs) for one in ([position] if isinstance(position, str) else position)]
        spans = [(contig, *span) for one in located for contig, own in one.by_contig.items() for span in own.pairs()]
        accounts = [account_of(stored, *span) for span in spans]
        return "\n\n".join([*filter(None, [str(stored.release)]), *accounts])


def account_of(stored: StoredBenchmark, contig: str, start: int, end: int) -> str:
    summary, is_position = stored.summary, end == start + 1
    place = f"{contig}:{end}" if is_position else f"{contig}:{start + 1}-{end}"
    if not (parts := _parts_over(stored, contig, start, end)):
        return f"{place} was not assessed: it lies outside the location or targets of the integration."
    lines = _of_a_position(place, *parts[0], summary) if is_position else _of_a_region(place, parts, summary)
    decisions = [one for one in summary.get("curation", ()) if one["contig"] == contig]
    decisions = [one for one in decisions if one["start"] < end and start < one["end"]]
    lines += map(_of_a_decision, decisions)
    lines += _callable(stored, contig, start, end)

    sites = _rows(stored.folder / layout.DATASETS_VCF, contig, max(start - _REACH, 0), end + _REACH)
    here = [row for row in sites if int(row[_POS]) <= end and start < int(row[_POS]) - 1 + len(row[_REF])]
    labels = {label for *_, label in parts}
    if not here:
        is_reference = labels == {PASS} and not decisions
        lines.append("No dataset proposes a variant here" + (", so it is reference." if is_reference else "."))
    elif decisions:
        lines.append("What follows is from before the curation.")
    if len(here) > _MOST_IN_A_REGION:
        lines.append(f"The first {_MOST_IN_A_REGION} of its {len(here):,} sites are shown.")
    causes = [row for row in sites if is_position and row not in here and _may_cause(row[_FILTER], parts[0][2])]
    causes = sorted(causes, key=lambda row: abs(int(row[_POS]) - start))[:_MOST_SITES]
    for title, rows in (("Site", here[:_MOST_IN_A_REGION]), ("Uncertain site nearby", causes)):
        lines += [f"\n{title}: {_account(row, summary)}" for row in rows]
    return "\n".join(lines)


def _parts_over(stored: StoredBenchmark, contig: str, start: int, end: int) -> list[tuple[int, int, str]]:
    parts = stored.parts.get(contig, {}).items()
    return sorted(
        (*span, label) for label, own in parts for span in own[(own.starts < end) & (own.ends > start)].pairs()
    )


def _of_a_position(place: str, start: int, end: int, label: str, summary: dict[str, Any]) -> list[str]:
    if label == PASS:
        return [f"{place} is in the benchmark, within {start + 1}-{end}."]
    return [f"{place} is left out, with all of {start + 1}-{end}.", _meaning(label, summary)]


def _of_a_region(place: str, parts: Sequence[tuple[int, int, str]], summary: dict[str, Any]) -> list[str]:
    lines = [f"{place} overlaps:"]
    for start, end, label in parts[:_MOST_IN_A_REGION]:
        lines.append(
            f"  {start + 1}-{end}, {'in the benchmark.' if label == PASS else f'left out. {_meaning(label, summary)}'}"
        )
    return lines + [f"  and {len(parts) - _MOST_IN_A_REGION:,} more parts."] * (len(parts) > _MOST_IN_A_REGION)


def _of_a_decision(row: dict[str, Any]) -> str:
    what = " ".join(filter(None, (row["place"], row["variant"], row["decision"])))
    why = ", ".join(filter(None, (row["reason"], row["who"], row["when"])))
    return f"Curation, line {row['line']}: {what} ({why}). It was {row['effect']}."


def _callable(stored: StoredBenchmark, contig: str, start: int, end: int) -> list[str]:
    """A dataset counts if it is callable anywhere in the span."""
    able = {row[_BED_NAME] for row in _rows(stored.folder / layout.CALLABLE, contig, start, end)}
    names = [dataset["name"] for dataset in stored.summary["datasets"]]
    return [
        f"{label}: {', '.join(name for name in names if (info_safe(name) in able) == wanted) or 'none'}"
        for label, wanted in (("Callable", True), ("Not callable", False))
    ]


def _meaning(label: str, summary: dict[str, Any]) -> str:
    return f"{label}: {meanings_of(summary)[label]}."


def _may_cause(of_site: str, of_base: str) -> bool:
    near = Reason.NearUncertain.name
    return of_site not in (PASS, near) and of_base in (of_site, near)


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
        return f"{locus}\nThis genotype is called by {_supporters(info)}.{against}"
    if not bias:
        return "No step of the arbitration brought the datasets to agree."
    if "lone" in info:
        carried = f"{unquote(info['lone'])} alone supports it, and it is known to be right in such a place"
        return carried + (f"; set aside: {aside}." if "filt" in info else ".")
    if bias == "all":
        return f"{_supporters(info)} agree, with none set aside."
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
    outcome = "Accepted." if reason == PASS else f"Not accepted. {_meaning(reason, summary)}"
    alts = ",".join(map(short_allele, row[_ALT].split(",")))
    heading = f"{row[_CHROM]}:{row[_POS]} {short_allele(row[_REF])} > {alts}, net genotype {info['netGT']}"
    note = "The last four columns are tranches: the higher, the more biased."
    lines = [heading, _rule(info), outcome]
    if "denovo" in info:
        lines.append("It cannot have come from the parents, so it is marked as de novo.")
    if "decidedby" in info:
        lines.append(f"What decided: {unquote(info['decidedby'])}.")
    if "abstaining" in info:
        names = unquote(info["abstaining"].replace(",", ", "))
        lines.append(f"Abstaining, as unreliable there ({unquote(info['context'])}): {names}.")
    return "\n".join([*lines, "", text_table(table, labels=3), note])


def _supporters(info: dict[str, str]) -> str:
    return f"{counted(int(info['datasets']), 'dataset')} of {counted(int(info['platforms']), 'platform')}"
