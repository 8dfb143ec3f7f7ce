"""Strata by a value of the records, such as their allele fraction or depth; and reading those values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints
from giab.errors import InputError
from giab.vcf.header import Header
from giab.vcf.lines import VcfLines
from giab.vcf.somatic import allele_fractions, depths

FRACTION, DEPTH = "VAF", "DP"
UNKNOWN = "unknown"
FROM_READS = "reads"
_WORDS = {"vaf": FRACTION, "fraction": FRACTION, "dp": DEPTH, "depth": DEPTH, "qual": "QUAL"}
_SECTIONS = {"INFO": "INFO", "I": "INFO", "FORMAT": "FORMAT", "FMT": "FORMAT"}
_MOST_ALTS = 6  # of a somatic record; any further one has no values


def fields_named(name: str, header: Header) -> dict[str, str]:
    """Where to look for a number, with each field's `Number`.

    A bare key is the FORMAT field if the header has one, or else the INFO field.
    """
    if name.upper() == "QUAL":
        return {"QUAL": "1"}
    section, _, key = name.replace("/", ".", 1).partition(".")
    if key and section.upper() in _SECTIONS:
        sections = [_SECTIONS[section.upper()]]
    else:
        key = "DP" if name.lower() == "depth" else name
        sections = [one for one in ("FORMAT", "INFO") if key in header.declared(one)][:1] or ["FORMAT", "INFO"]
    return {f"{section}.{key}": header.numbers(section).get(key, ".") for section in sections}


def first_number(lines: VcfLines, fields: dict[str, str], alt: Ints) -> Floats:
    """From the first of `fields_named` that each record has."""
    found = np.full(len(lines), np.nan)
    for field, number in fields.items():
        found = np.where(np.isnan(found), lines.numbers(field, alt, number), found)
    return found


@dataclass(frozen=True)
class Bins:
    """Each runs from one edge up to, but not including, the next."""

    field: str
    edges: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> Bins:
        """
        >>> Bins.parse("fraction:0.05,0.2").names
        ['VAF_0-5', 'VAF_5-20', 'VAF_20-100', 'VAF_unknown']
        >>> Bins.parse("FORMAT/GQ:20").names
        ['GQ_under_20', 'GQ_20+', 'GQ_unknown']
        """
        field, _, numbers = text.rpartition(":")
        field = _WORDS.get(field.lower(), field)
        try:
            edges = tuple(map(float, numbers.split(",")))
        except ValueError:
            edges = ()
        if not (field and edges and np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
            raise InputError(f"--stratify-by {text}: give a field and rising edges, such as depth:10,20,50")
        if field == FRACTION and not 0 < edges[0] <= edges[-1] < 1:
            raise InputError(f"--stratify-by {text}: give fractions between 0 and 1, such as fraction:0.05,0.2")
        return cls(field, edges)

    @property
    def names(self) -> list[str]:
        key = re.sub(r"^(INFO|FORMAT|FMT|I)[./]", "", self.field, flags=re.IGNORECASE)
        if self.field == FRACTION:
            labels = [f"{100 * low:g}-{100 * high:g}" for low, high in pairwise([0, *self.edges, 1])]
        else:
            inner = (f"{low:g}-{high:g}" for low, high in pairwise(self.edges))
            labels = [f"under_{self.edges[0]:g}", *inner, f"{self.edges[-1]:g}+"]
        return [f"{key}_{label}" for label in (*labels, UNKNOWN)]

    def members(self, values: Floats) -> Iterator[Bools]:
        """For each of `names`."""
        number = np.where(np.isnan(values), len(self.edges) + 1, np.searchsorted(self.edges, values, "right"))
        return (number == one for one in range(len(self.edges) + 2))


SOMATIC_BINS = Bins(FRACTION, (0.02, 0.05, 0.1, 0.2, 0.4)), Bins(DEPTH, (30, 60, 100, 250, 1000))


@dataclass(frozen=True)
class ValueReader:
    """For one file."""

    fields: Sequence[str | dict[str, str]]  # FRACTION, DEPTH, or as from `fields_named`
    fraction_field: str | None
    of_every_alt: bool

    @classmethod
    def of(cls, bins: Sequence[Bins], header: Header, fraction: str | None, of_every_alt: bool) -> ValueReader:
        fields = [one.field if one.field in (FRACTION, DEPTH) else fields_named(one.field, header) for one in bins]
        if fraction not in (None, FROM_READS):
            fraction = list(fields_named(fraction or "", header))[-1]
        return cls(fields, fraction, of_every_alt)

    def read(self, lines: VcfLines, called_alt: Ints) -> tuple[Floats, set[str]]:
        """By record, field and ALT: the called one, or each. And where the fractions were found."""
        values = np.full((len(lines), len(self.fields), _MOST_ALTS if self.of_every_alt else 1), np.nan)
        sources = set[str]()
        alts = np.diff(lines.alt.split(b",")[1])
        for place in range(min(values.shape[2], alts.max(initial=0))):
            rows = np.flatnonzero(alts > place)
            own, alt = lines[rows], np.full(len(rows), place + 1) if self.of_every_alt else called_alt
            for column, field in enumerate(self.fields):
                if isinstance(field, dict):
                    values[rows, column, place] = first_number(own, field, alt)
                elif field == DEPTH:
                    values[rows, column, place] = depths(own)
                elif self.fraction_field != FROM_READS:
                    values[rows, column, place], used = allele_fractions(own, alt, self.fraction_field)
                    sources.update(used)
        return values, sources
