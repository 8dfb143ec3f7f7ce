"""The table of `--curation`. Every row is checked before any is applied."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from giab.columns.intervals import Intervals
from giab.errors import InputError, PathLike, listing
from giab.files.config import read_table, suggestion
from giab.files.inputs import existing_file
from giab.genome.reference import Reference, Stretch
from giab.genome.regions import Regions
from giab.genome.repeats import perfect_repeats
from integrate.benchmark.curation.calls import Call, spelt_pairs

log = logging.getLogger("giab")
FORMAT, FORMAT_VERSION = "giab-curation", 1
COLUMNS = ("contig", "position", "end", "ref", "alt", "decision", "reason", "who", "when")
REFERENCE, EXCLUDE, HET, HOM = "reference", "exclude", "het", "hom"
_OTHER_TITLES = {
    "chrom": "contig",
    "chr": "contig",
    "pos": "position",
    "stop": "end",
    "genotype": "decision",
    "gt": "decision",
}
_NEEDED = ("contig", "position", "decision", "reason")
_FLANK = 2000  # bases in which a gap may move


@dataclass(frozen=True)
class Decision:
    line: int
    contig: str
    start: int  # of a region; or of what a variant could touch, with the repeats there
    end: int
    call: Call | None  # None for a region
    word: str  # REFERENCE, EXCLUDE, or a genotype as a VCF has it
    reason: str
    who: str
    when: str

    @property
    def place(self) -> str:
        return f"{self.contig}:{self.call.position + 1 if self.call else f'{self.start + 1}-{self.end}'}"


def surroundings(genome: Reference, contig: str, start: int, end: int) -> Stretch:
    return genome.fetch(contig, start - _FLANK, end + _FLANK)


def whole_repeats(span: Intervals, stretch: Stretch) -> Intervals:
    """No edge of a benchmark may cut a repeat."""
    repeats = perfect_repeats(stretch)
    return span | repeats[span.overlaps(repeats.starts, repeats.ends)]


def sheet_rows(path: Path, needed: Sequence[str], kind: str) -> list[tuple[int, dict[str, str]]]:
    """The line and the cells of each row under the header, without the marks that kept them text in a spreadsheet."""
    rows = read_table(path)
    titles = [[_OTHER_TITLES.get(own := cell.lower().lstrip("# "), own) for cell in cells] for _, cells in rows]
    top = next((number for number, row in enumerate(titles) if set(needed) <= set(row)), None)
    if top is None:
        raise InputError(f"{path}: no header row with the columns {listing(list(needed))}; give {kind}")
    if twice := [title for title in needed if titles[top].count(title) > 1]:
        raise InputError(f"{path}, line {rows[top][0]}: two columns are named {twice[0]}; keep one")
    found = []
    for line, cells in rows[top + 1 :]:
        if any(cells[len(titles[top]) :]) and not cells[0].startswith("#"):
            raise InputError(f"{path}, line {line}: more cells than the header has; separate the columns with tabs")
        texts = (" ".join(cell.removeprefix("'").split()) for cell in cells)
        found += [(line, dict(zip(titles[top], texts, strict=False)))] * (not cells[0].startswith("#"))
    return found


def _check_version(path: Path) -> None:
    for _, cells in read_table(path):
        if (stated := re.match(rf"#\s*{FORMAT}\s+(\d+)", " ".join(cells))) and int(stated[1]) > FORMAT_VERSION:
            raise InputError(f"{path}: it is of format version {stated[1]}, which a newer giab wrote; upgrade giab")


def _position(text: str, title: str, length: int) -> int:
    if not re.fullmatch(r"\d+|\d{1,3}([, ]\d{3})+", text, re.ASCII):
        raise InputError(f"the {title} is {text!r}; give a whole number, counting from 1")
    if not 1 <= (number := int(re.sub(r"\D", "", text))) <= length:
        raise InputError(f"the {title} {number} is not on the contig, of {length} bases; use the reference's positions")
    return number


def _genotype(word: str, alts: int, is_haploid: bool) -> tuple[int, ...]:
    written = {HET: "0/1" if alts == 1 else "1/2", HOM: "1/1", REFERENCE: "0/0", EXCLUDE: "0/0"}.get(word, word)
    if not re.fullmatch(r"\d([/|]\d)?", written, re.ASCII):
        cure = suggestion(word, (HET, HOM, REFERENCE, EXCLUDE))
        cure = "a spreadsheet may have made a date of it, so write het or hom" if re.search(r"\d", word) else cure
        raise InputError(f"{word!r} is no decision; {cure}")
    alleles = sorted(map(int, written[::2]))
    if any(alleles) and set(alleles) - {0} != set(range(1, alts + 1)):
        raise InputError(f"the genotype {word} does not fit {alts} ALT(s); list just the ALTs that the sample has")
    if is_haploid and alleles[0] != alleles[-1]:
        raise InputError("the sample has one copy here, so it cannot be heterozygous; write hom, reference or exclude")
    if not is_haploid and len(alleles) == 1:
        raise InputError(f"the sample has two copies here, and {word} gives one; write het or hom")
    return tuple(alleles[:1] if is_haploid else alleles)


def _call(row: dict[str, str], contig: str, position: int, genome: Reference, haploid: Regions) -> tuple[Call, Stretch]:
    ref, alts = row.get("ref", "").upper(), row.get("alt", "").upper().replace(" ", "").split(",")
    if not all(re.fullmatch("[ACGT]+", allele) for allele in (ref, *alts)) or len({ref, *alts}) <= len(alts):
        raise InputError("ref and alt must differ, and be of A, C, G and T; write them as a VCF does")
    stretch = surroundings(genome, contig, position, position + len(ref))
    if (actual := stretch.at(np.arange(position, position + len(ref))).tobytes().decode()) != ref:
        raise InputError(f"ref is {ref[:20]}, but {genome.path} has {actual[:20]} there; check the position and build")
    is_haploid = bool(haploid.on(contig).contains(np.array([position]))[0])
    return Call.of(position, ref, alts, _genotype(row["decision"].lower(), len(alts), is_haploid), stretch), stretch


def _decision(line: int, row: dict[str, str], genome: Reference, haploid: Regions) -> Decision:
    if missing := [title for title in _NEEDED if not row.get(title)]:
        raise InputError(f"no {missing[0]}; fill it in")
    if not all(row.get(title, "").isprintable() for title in COLUMNS):
        raise InputError("a cell has a control character; type it again")
    if (contig := genome.contigs.find(row["contig"])) is None:
        raise InputError(f"{genome.path} has no contig {row['contig']}; use its names")
    length, word = genome.contigs.lengths[contig], row["decision"].lower()
    start = _position(row["position"], "position", length) - 1
    texts = row["reason"], row.get("who", ""), row.get("when", "")
    if not row.get("ref") and not row.get("alt"):
        if word not in (REFERENCE, EXCLUDE):
            raise InputError(f"a region cannot be {word}; give ref and alt, or write {REFERENCE} or {EXCLUDE}")
        if (end := _position(row.get("end") or row["position"], "end", length)) <= start:
            raise InputError("the end lies before the position; exchange them")
        return Decision(line, contig, start, end, None, word, *texts)
    call, stretch = _call(row, contig, start, genome, haploid)
    if row.get("end") and _position(row["end"], "end", length) != start + len(call.ref):
        raise InputError("the end is not that of ref; give either ref and alt, or the end of a region")
    ((start, end),) = whole_repeats(Intervals.span(*call.span), stretch).pairs()
    word = "/".join(map(str, call.genotype)) if call.is_variant else EXCLUDE if word == EXCLUDE else REFERENCE
    return Decision(line, contig, start, end, call, word, *texts)


def _overlapping(decisions: Sequence[Decision]) -> list[list[Decision]]:
    groups: list[list[Decision]] = []
    end = 0
    for one in sorted(decisions, key=lambda one: (one.contig, one.start)):
        if not groups or groups[-1][0].contig != one.contig or one.start >= end:
            groups.append([])
            end = one.end
        groups[-1].append(one)
        end = max(end, one.end)
    return groups


def _check_together(group: Sequence[Decision], path: PathLike, genome: Reference) -> None:
    lines = listing([str(line) for line in sorted(one.line for one in group)])
    if len({one.word == EXCLUDE for one in group}) > 1:
        raise InputError(f"{path}, lines {lines}: one excludes what another decides; keep one of them")
    calls = [one.call for one in group if one.call and one.word != EXCLUDE]
    stretch = surroundings(genome, group[0].contig, group[0].start, max(one.end for one in group))
    alleles = [spelt_pairs([Call(0, "", (), (1,), (edit,))], stretch) for call in calls for edit in call.edits]
    if any(one == other for one, other in combinations(alleles, 2)):
        raise InputError(f"{path}, lines {lines}: one variant is decided twice; keep one of them")
    if not spelt_pairs([call for call in calls if call.is_variant], stretch):
        raise InputError(f"{path}, lines {lines}: these variants do not fit on two haplotypes; correct their genotypes")


def read_decisions(path: PathLike, genome: Reference, haploid: Regions) -> list[list[Decision]]:
    """In groups that overlap, and so are applied together."""
    _check_version(path := existing_file(path))
    decisions, rows = [], sheet_rows(path, _NEEDED, "a table of decisions")
    if unread := sorted({title for _, row in rows for title, text in row.items() if text} - set(COLUMNS)):
        log.warning(
            "%s: these columns are not read: %s", path, listing([title or "one with no title" for title in unread])
        )
    for line, row in rows:
        try:
            decisions.append(_decision(line, row, genome, haploid))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    groups = _overlapping(decisions)
    for group in groups:
        if len(group) > 1:
            _check_together(group, path, genome)
    return groups
