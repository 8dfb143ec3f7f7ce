"""The rows of BED, GFF and GTF files and of Picard interval lists, all 0-based and half-open."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from giab.columns import _fields
from giab.columns.arrays import Bools, Bytes, Ints, Table, as_int64
from giab.columns.strings import Strings, decode
from giab.errors import InputError
from giab.files.text import line_chunks
from giab.genome.reference import Contigs, canonical

_SAM_HEADER = re.compile(rb"\s*(?:#.*\n\s*)*@(?:HD|SQ|RG|PG|CO)[\t ]")
_INTERVAL_ROW = re.compile(rb"^[^#\t\n]+\t\d+\t\d+\t[-+]\t", re.MULTILINE)
_QUOTED_LABEL = re.compile(rb'"(?<=[^ ,;][ ,;]")[^"\n ,;]+[ ,;][^"\n]*"')
_WITHOUT_SEPARATORS = bytes.maketrans(b" ,;", b"___")
# A start or an end in groups of three digits, set off by another character than that which follows the contig; or both
# in three groups, so that the strand's column would hold digits.
_GROUPED_DIGITS = re.compile(
    rb"""[\t ,;]*[^\t ,;]+ (?: (?:\t[\t ]*)(?P<tab>) | [ ]+(?P<space>) | ,[ ]*(?P<comma>) | ;[ ]* )
    (?: \d{1,3} (?(space),|(?(comma)[ ]|[ ,])) \d{3} [\t ,;]+ \d
      | \d+ [\t ,;]+ \d{1,3} (?(space),|(?(comma)[ ]|[ ,])) \d{3} (?![^\t ,;])
      | \d{1,3} (?:[ ,]\d{3}){2} [ ,] \d{1,3} (?:[ ,]\d{3}){2} (?![^\t ,;])
      | \d{1,3} [ ,] 0\d\d [ ,] \d )""",
    re.VERBOSE,
)
_CHROMOSOME = re.compile(r"\d+|[XY]|MT")
_SPACE = ord(" ")
_GROUP_DIGITS = 3
_GFF_ROW = re.compile(rb"^[^#\t\n][^\t\n]*\t(?!\d+\t)[^\t\n]*\t[^\t\n]*\t\d+\t\d+\t[^\t\n]*\t[-+.?]\t", re.MULTILINE)
_GFF_FEATURE = re.compile(rb"(?P<contig>[^\t]+)\t[^\t]*\t(?P<type>[^\t]*)\t(?P<start>\d{1,18})\t(?P<end>\d{1,18})\t")


@dataclass(frozen=True, eq=False)
class BedRows(Table):
    contig: Strings
    start: Ints
    end: Ints
    label: Strings  # a BED's fourth column, an interval list's fifth, or a GFF's feature type
    line: Ints


def read_bed(path: Path, contigs: Contigs | None = None, label_column: int = 3) -> Iterator[BedRows]:
    """Comments, track lines and rows of titles above the data are passed over.

    `contigs` tell a damaged first row from a title, and an interval list of another reference build.
    """
    chunks = line_chunks(path)
    first = next(chunks, b"")
    chunks, head = chain([first], chunks), first[: 1 << 16]
    if _SAM_HEADER.match(head) or (".interval_list" in path.suffixes and _INTERVAL_ROW.search(head)):
        return _bed_rows(chunks, path, contigs, 4, is_interval_list=True)
    return _gff_rows(chunks, path) if _GFF_ROW.search(head) else _bed_rows(chunks, path, contigs, label_column)


def _split(text: bytes, label_column: int) -> tuple[Strings, Ints, int, list[Strings]]:
    """The lines, their numbers and count; and of each the contig, start, end and label."""
    has_tabs = b"\t" in text
    data = masked = np.frombuffer(text.replace(b'"', b""), np.uint8)
    if not has_tabs and len(data) < len(text):
        whole_labels = _QUOTED_LABEL.sub(lambda match: match[0].translate(_WITHOUT_SEPARATORS), text)
        masked = np.frombuffer(whole_labels.replace(b'"', b""), np.uint8)
    line_starts, line_ends, numbers, count = _fields.split_lines(data)
    starts, ends = _fields.split_words(masked, line_starts, line_ends, b"\t " if has_tabs else b" ,;", label_column + 1)
    if not has_tabs or b" " in text or (starts[-1] - ends[-2] > 1).any():  # or else each word is a cell
        ends[-1] = _label_ends(masked, starts, ends, line_ends, b"\t" if has_tabs else b",;")
    columns = [Strings(data, starts[column], ends[column]) for column in (0, 1, 2, -1)]
    return Strings(data, line_starts, line_ends), numbers, count, columns


def _label_ends(data: Bytes, starts: Ints, ends: Ints, line_ends: Ints, separators: bytes) -> Ints:
    """Where spaces do not separate a row's cells, its label is the whole cell, even an empty one."""
    label_ends: Ints = ends[-1].copy()
    before, after = (data.take(ends[-2] + step, mode="clip") for step in (0, 1))
    for separator in separators:
        is_cell = (before == separator) | (data.take(starts[-1] - 1, mode="clip") == separator)
        rows = np.flatnonzero(is_cell & (label_ends < line_ends) & (data.take(label_ends, mode="clip") != separator))
        label_ends[rows] = _fields.split_words(data, starts[-1][rows], line_ends[rows], bytes([separator]), 1)[1][0]
        while len(rows := rows[data[label_ends[rows] - 1] == _SPACE]):
            label_ends[rows] -= 1
        # Columns that are lined up with runs of tabs have no empty cells.
        is_empty = (before == separator) & (after == separator) & (starts[1:-1] - ends[:-2] == 1).all(axis=0)
        label_ends[is_empty] = starts[-1][is_empty]
    return label_ends


def _are_titles(contig: Strings, start: Strings, of_data: Strings, contigs: Contigs | None) -> Bools:
    """A row that names a contig, or has a number for its start, was meant as data."""
    used = set(map(canonical, of_data.factorize()[0]))

    def is_contig(name: str) -> bool:
        return bool(
            canonical(name) in used or _CHROMOSOME.fullmatch(canonical(name)) or (contigs and contigs.find(name))
        )

    names, codes = contig.factorize()
    # The first word may be a whole location, or a whole row with other separators.
    are_contigs = np.array([is_contig(name) or is_contig(re.split("[:,;]", name)[0]) for name in names], bool)
    return np.asarray(~are_contigs[codes] & ~np.isin(start.first_bytes(), list(b"-0123456789")))


def _stated_lengths(header: Strings) -> Iterator[tuple[str, int]]:
    for line in header.tolist():
        tags = {word[:2]: word[3:] for word in line.split()[1:]}
        if line.startswith("@SQ") and "SN" in tags and tags.get("LN", "").isdecimal():
            yield tags["SN"], int(tags["LN"])


def _bed_rows(
    chunks: Iterator[bytes], path: Path, contigs: Contigs | None, label_column: int, is_interval_list: bool = False
) -> Iterator[BedRows]:
    """An interval list is like a BED, but has a SAM header, counts from 1 and puts a strand before the name."""
    lines_before, in_data = 0, False
    lengths: dict[str, int] = {}
    for text in chunks:
        lines, numbers, count, (contig, start, end, label) = _split(text, label_column)
        rows = BedRows(contig, start.naturals() - is_interval_list, end.naturals(), label, numbers + lines_before)
        is_row = ~np.isin(contig.first_bytes(), [0, ord("#")]) & ~contig.equals(b"track") & ~contig.equals(b"browser")
        if is_interval_list:
            is_header = contig.first_bytes() == ord("@")
            lengths.update(_stated_lengths(lines[is_header]))
            is_row &= ~is_header
        valid = (rows.start >= 0) & (rows.end >= rows.start)
        if not in_data and (is_row & valid).any():
            above = np.flatnonzero(is_row[: np.argmax(is_row & valid)])
            in_data = True
            if len(above):
                is_row[above] = ~_are_titles(contig[above], start[above], contig[is_row & valid], contigs)
        for row in np.flatnonzero(is_row & (end.lengths <= _GROUP_DIGITS)).tolist():
            if _GROUPED_DIGITS.match(lines[row : row + 1].tobytes()):
                raise InputError(
                    f"{path}, line {rows.line[row]}: {lines.text(row)[:60]!r} seems to have thousands separators; "
                    "write each position as digits alone, with tabs between the columns"
                )
        if (is_row & ~valid).any():
            row = int(np.argmax(is_row & ~valid))
            found = " ".join(column.text(row)[:40] for column in (contig, start, end))
            kind, least = ("an interval list", 1) if is_interval_list else ("BED", 0)
            raise InputError(
                f"{path}, line {rows.line[row]}: {found!r} is not a contig, a start and an end; "
                f"{kind} needs whole numbers with {least} <= start <= end"
            )
        if contigs and lengths:  # of the contigs in use only: flavours of one build differ in others, such as chrM
            for name in filter(lengths.__contains__, contig[is_row].factorize()[0]):
                contigs.check_length(name, lengths[name], path)
        yield rows[is_row]
        lines_before += count


def _gff_features(chunks: Iterator[bytes], path: Path) -> Iterator[tuple[str, int, int, str, int]]:
    for number, line in enumerate((line for chunk in chunks for line in chunk.splitlines()), 1):
        if line.startswith(b"##FASTA"):
            return
        if not line.strip() or line.startswith((b"#", b"track", b"browser")):
            continue
        feature = _GFF_FEATURE.match(line)
        if feature is None or not 1 <= int(feature["start"]) <= int(feature["end"]):
            raise InputError(f"{path}, line {number}: not a GFF feature with 1 <= start <= end; correct the line")
        yield decode(feature["contig"]), int(feature["start"]) - 1, int(feature["end"]), decode(feature["type"]), number


def _gff_rows(chunks: Iterator[bytes], path: Path) -> Iterator[BedRows]:
    features = _gff_features(chunks, path)
    while batch := list(islice(features, 100_000)):
        contig, start, end, kind, line = zip(*batch, strict=True)
        yield BedRows(Strings.of(contig), as_int64(start), as_int64(end), Strings.of(kind), as_int64(line))
