"""A chunk of VCF records split into columns. A field is parsed, and checked, only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from giab.columns import _fields
from giab.columns.arrays import Bools, Floats, Ints, Table
from giab.columns.strings import Strings, choose
from giab.genome.variants import CHARACTERS, FOREIGN, SYMBOL, Variants
from giab.vcf.header import Header

_SLASH_FOR_BAR = np.frombuffer(bytes.maketrans(b"|", b"/"), np.uint8)
_SEMICOLON_FOR_COMMA = np.frombuffer(bytes.maketrans(b",", b";"), np.uint8)
_NAMES_AN_ALT = np.isin(np.arange(256), list(b"123456789")).astype(np.uint8)


def split_genotypes(text: Strings) -> tuple[Strings, Ints]:
    """The alleles of GT values of any ploidy, as spans of `text.packed_data()`, and the offsets of each value's."""
    return text.translate(_SLASH_FOR_BAR).split(b"/")


def is_pass(filters: Strings) -> Bools:
    return filters.equals(b"PASS") | filters.equals(b".")


class RecordError(Exception):
    """A bad record, by its line within the chunk. Whoever knows the lines before it makes the `InputError`."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(line, message)
        self.line, self.message = line, message


@dataclass(frozen=True, eq=False)
class Genotypes(Table):
    """`alleles` holds two for each record: a haploid call's is doubled. Ploidy 0 means that there is no GT."""

    alleles: Ints
    ploidy: Ints
    phased: Bools

    @property
    def called_alt(self) -> Ints:
        """Of two, the one that ALT lists first. With none, 1."""
        first, second = self.alleles.T
        lower = np.minimum(first, second)
        alt: Ints = np.where(lower > 0, lower, np.maximum(first, second).clip(1))
        return alt


@dataclass(frozen=True, eq=False)
class VcfLines(Table):
    text: Strings
    line: Ints
    contig: Strings
    pos: Strings
    id: Strings
    ref: Strings
    alt: Strings
    qual: Strings
    filter: Strings
    info: Strings
    format: Strings
    sample: Strings

    @classmethod
    def split(cls, chunk: memoryview | bytes, header: Header, sample: int | None) -> tuple[VcfLines, int]:
        """The records, and the number of lines of any kind in the chunk."""
        data = np.frombuffer(chunk, np.uint8)
        starts, ends, numbers, count = _fields.split_lines(data)
        text = Strings(data, starts, ends)
        is_record = text.first_bytes() != ord("#")
        _check_repeated_headers(text[~is_record], numbers[~is_record], header)
        lines, widths = cls.of_records(text[is_record], numbers[is_record], sample or 0)
        expected = 9 + len(header.samples) if header.samples else 8
        lines.refuse(
            widths != expected if header.samples else (widths < 8) | (widths > 9),
            lambda row: (
                f"{widths[row]} tab-separated columns where the header has {expected}; "
                "the file is cut short or its tabs were lost"
            ),
        )
        return lines, count

    @classmethod
    def of_records(cls, text: Strings, numbers: Ints, sample: int) -> tuple[VcfLines, Ints]:
        """The records, unchecked, and how many columns each has."""
        starts, ends, widths = _fields.split_records(text.data, text.starts, text.ends, sample)
        return cls(text, numbers, *(Strings(text.data, *span) for span in zip(starts, ends, strict=True))), widths

    def refuse(self, wrong: Bools, explain: Callable[[int], str]) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            place = f"{self.contig.text(row)[:40]}:{self.pos.text(row)[:20]}"
            raise RecordError(int(self.line[row]), f"({place}): {explain(row)}")

    @cached_property
    def stated_positions(self) -> Ints:
        """POS; -1 where it is not a whole number."""
        return self.pos.naturals()

    @cached_property
    def _alts(self) -> tuple[Strings, Ints]:
        return self.alt.split(b",")

    def variants(self) -> Variants:
        position = self.stated_positions
        self.refuse(position < 0, lambda row: "POS is not a whole number; correct the record")
        kinds = self.ref.classify(CHARACTERS)
        self.refuse(
            (kinds == 0) | (kinds >= SYMBOL), lambda row: f"REF {self.ref.text(row)[:20]!r} is not bases; correct it"
        )
        alleles, offsets = self._alts
        kinds = alleles.classify(CHARACTERS)
        wrong = (kinds == 0) | (kinds & (FOREIGN | SYMBOL) == FOREIGN)
        if wrong.any():
            self.refuse(
                np.logical_or.reduceat(wrong, offsets[:-1]),
                lambda row: f"ALT {self.alt.text(row)[:20]!r} is neither bases nor a symbolic allele; correct it",
            )
        alt = self.alt.upper()
        if (symbolic := kinds & (FOREIGN | SYMBOL) == FOREIGN | SYMBOL).any():  # a name's letter case matters
            alt = choose(symbolic, alleles, alleles.upper()).join_groups(offsets, b",")
        return Variants(position - 1, self.ref.upper(), alt)

    def genotypes(self) -> Genotypes:
        text = self.format_field("GT")
        alleles, highest, ploidy, phased = _fields.parse_genotypes(text.data, text.starts, text.ends)
        self.refuse(ploidy < 0, lambda row: f"GT {text.text(row)[:20]!r} is not a genotype; correct the record")
        alts = np.diff(self._alts[1]) - self.alt.equals(b".")
        self.refuse(
            highest > alts,
            lambda row: (
                f"GT {text.text(row)} names allele {highest[row]}, but ALT lists {alts[row]}; correct the record"
            ),
        )
        return Genotypes(np.ascontiguousarray(alleles), np.minimum(ploidy, 127).astype(np.int8), phased)

    def all_samples(self) -> Strings:
        """The sample columns of each record, tabs and all."""
        return Strings(self.text.data, np.minimum(self.format.ends + 1, self.text.ends), self.text.ends)

    def by_sample(self) -> VcfLines:
        """A row for each record and sample."""
        cells, offsets = self.all_samples().split(b"\t")
        return replace(self[np.repeat(np.arange(len(self)), np.diff(offsets))], sample=cells)

    def passed(self) -> Bools:
        """By FILTER alone. It may hold a grade beside PASS, as SEQC2's `PASS;HighConf` does."""
        passed = is_pass(self.filter)
        if len(others := np.flatnonzero(~passed)):
            names, offsets = self.filter[others].translate(_SEMICOLON_FOR_COMMA).split(b";")
            passed[others] = np.logical_or.reduceat(names.equals(b"PASS"), offsets[:-1])
        return passed

    def sample_passed(self) -> Bools:
        """By the sample's FORMAT/FT alone."""
        text = self.format_field("FT")
        passed: Bools = text.lengths == 0
        if not passed.all():
            names, offsets = text.translate(_SEMICOLON_FOR_COMMA).split(b";")
            passed |= np.logical_and.reduceat(is_pass(names) | (names.lengths == 0), offsets[:-1])
        return passed

    def call_passed(self) -> Bools:
        """For the one sample that is read."""
        return self.passed() & self.sample_passed()

    def site_passed(self) -> Bools:
        """For all samples: FILTER passes, and so does FT in one that has an ALT, or in any if none has."""
        passed = self.passed()
        rows = np.flatnonzero(passed & (replace(self, sample=self.format).format_field("FT").lengths > 0))
        if len(rows):
            cells = self[rows].by_sample()
            sound = cells.sample_passed().reshape(len(rows), -1)
            carries = cells.format_field("GT").classify(_NAMES_AN_ALT).reshape(len(rows), -1) > 0
            passed[rows] = (sound & (carries | ~carries.any(axis=1, keepdims=True))).any(axis=1)
        return passed

    def format_field(self, key: str) -> Strings:
        data, keys, values = self.text.data, self.format, self.sample
        return Strings(
            data, *_fields.format_field(data, keys.starts, keys.ends, values.starts, values.ends, key.encode())
        )

    def info_field(self, key: str) -> Strings:
        return Strings(
            self.text.data, *_fields.info_field(self.text.data, self.info.starts, self.info.ends, key.encode())
        )

    def natural_lists(self, key: str, width: int) -> Ints:
        """The first `width` whole numbers of a FORMAT list; -1 where there is none."""
        values, offsets = self.format_field(key).split(b",")
        places = offsets[:-1, None] + np.arange(width)
        return np.where(places < offsets[1:, None], values.naturals().take(places, mode="clip"), -1)

    def numbers(self, field: str, alt: Ints | int = 1, number: str = ".") -> Floats:
        """`QUAL`, `INFO.key` or `FORMAT.key`; NaN where it is missing.

        Of a list with a value for each allele, that of `alt`; of any other, the first. `number` is the field's
        `Number`. Where that is not known, a list as long as ALT is taken to be by ALT.
        """
        section, _, key = field.partition(".")
        text = self.qual if section == "QUAL" else self.info_field(key) if section == "INFO" else self.format_field(key)
        values, offsets = text.split(b",")
        first, count = offsets[:-1], np.diff(offsets)
        if len(values) == len(self) or number not in ("A", "R", "."):
            return values[first].floats()
        has_ref = number == "R"
        is_by_allele = count == np.diff(self._alts[1]) + has_ref
        return values[first + is_by_allele * (alt - 1 + has_ref)].floats()


def _check_repeated_headers(comments: Strings, numbers: Ints, header: Header) -> None:
    """Joined files repeat their header; reading on is safe only if the samples stay the same."""
    beginning = Strings(comments.data, comments.starts, np.minimum(comments.ends, comments.starts + 6))
    for row in np.flatnonzero(beginning.equals(b"#CHROM")):
        if tuple(comments.text(row).split("\t")[9:]) != header.samples:
            raise RecordError(int(numbers[row]), "(#CHROM): a second header with other samples; split the file")
