"""Known errors that a lab has accepted, each with its reason. Checks see a result without them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, marked
from giab.errors import InputError, PathLike
from giab.files.config import read_toml, suggestion
from giab.genome.reference import canonical
from reports.gating.waived_scores import without_errors, without_structural_errors
from reports.matching.outcomes import Outcome
from reports.results.comparison import Comparison
from reports.results.error_list import ErrorList, Errors
from reports.results.structural import structural_rows
from reports.scoring.metrics import FILTERS
from reports.structural.rows import StructuralRows

FORMAT_VERSION = 1
_KEYS = ("variant", "region", "reason")
_VARIANT = re.compile(
    r"(?P<contig>\S+?)[:\s-](?P<first>\d[\d,]*)[:\s-]*(?P<ref>[ACGTN]+)\s*[>:\s-]\s*(?P<alt>[ACGTN]+)", re.IGNORECASE
)
_REGION = re.compile(r"(?P<contig>\S+?)(:(?P<first>\d[\d,]*)(-(?P<last>\d[\d,]*))?)?")
_WHOLE_CONTIG = 1 << 40


def _trimmed(position: int, ref: str, alt: str) -> tuple[int, str, str]:
    """Less the bases that both alleles begin or end with."""
    while ref and alt and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    while ref and alt and ref[0] == alt[0]:
        position, ref, alt = position + 1, ref[1:], alt[1:]
    return position, ref, alt


@dataclass(frozen=True)
class _Gap:
    """An insertion or a deletion, which can slide along a repeat of its own bases."""

    position: int  # 1-based: the first base that is deleted, or the base after the insertion
    bases: str
    is_deletion: bool

    @classmethod
    def of(cls, position: int, ref: str, alt: str) -> _Gap | None:
        return cls(position, ref or alt, not alt) if bool(ref) != bool(alt) else None

    def repeat_at(self, position: int) -> str:
        """The base that the reference must have there, for the gap to slide over it."""
        return self.bases[(position - self.position) % len(self.bases)]

    def moved_to(self, position: int) -> _Gap:
        return _Gap(position, "".join(self.repeat_at(position + n) for n in range(len(self.bases))), self.is_deletion)

    def bases_crossed(self, position: int) -> range:
        first, last = sorted((self.position, position))
        return range(first, last + len(self.bases) * self.is_deletion)


def _called_edits(errors: Errors, row: int) -> list[tuple[int, str, str]]:
    """Of every ALT, if the record has no genotype."""
    alts = errors.alt.text(row).split(",")
    called = {int(number) for number in errors.genotype.text(row).split("/") if number.isdecimal()}
    return [
        _trimmed(int(errors.position[row]), errors.ref.text(row), alt)
        for number, alt in enumerate(alts, 1)
        if number in called or not called
    ]


@dataclass(frozen=True)
class Waiver:
    place: str  # as it was written
    reason: str
    contig: str
    first: int  # 1-based
    last: int
    alleles: tuple[str, str] | None  # trimmed; None for a region

    def _is_in(self, errors: Errors, row: int, alleles: tuple[str, str]) -> bool:
        """Whether an allele that the record calls spells the waiver's haplotype."""
        edits = _called_edits(errors, row)
        if (self.first, *alleles) in edits:
            return True
        gaps = [gap for edit in edits if (gap := _Gap.of(*edit))]
        ref = dict(enumerate(errors.ref.text(row), int(errors.position[row])))
        reach = range(int(errors.start[row]) + 1, int(errors.end[row]) + 1)

        def reference_has(base: str, position: int) -> bool:
            """A result holds no reference. But past REF, a record reaches only as far as one of its gaps repeats."""
            if position in ref:
                return ref[position] == base
            return position in reach and all(gap.repeat_at(position) == base for gap in gaps)

        return any(
            gap.moved_to(self.first) == _Gap.of(self.first, *alleles)
            and all(reference_has(gap.repeat_at(position), position) for position in gap.bases_crossed(self.first))
            for gap in gaps
        )

    def rows(self, errors: Errors, on_contig: Bools) -> list[int]:
        if self.alleles is None:
            last_base = errors.position + errors.ref.lengths - 1
            return list(np.flatnonzero(on_contig & (errors.position <= self.last) & (last_base >= self.first)))
        in_reach = on_contig & (errors.start < self.first) & (self.first <= errors.end + 1)
        return [row for row in np.flatnonzero(in_reach).tolist() if self._is_in(errors, row, self.alleles)]

    def structural_rows(self, rows: StructuralRows, errors: Errors) -> Bools:
        """Those that it covers. A long allele's bases are known only where it is among the small `errors` too."""
        names, codes = errors.contig_keys()
        on_contig = rows.contig_keys().equals(self.contig.encode())
        if self.alleles is None:
            return np.asarray(on_contig & (rows.position <= self.last) & (rows.last >= self.first))
        own = errors[np.array(self.rows(errors, np.array([name == self.contig for name in names], bool)[codes]), int)]
        is_same_record = np.isin(2 * rows.position + rows.is_query, 2 * own.position + own.is_false)
        is_same_record &= rows.size == abs(len(self.alleles[0]) - len(self.alleles[1]))
        for row in np.flatnonzero(on_contig & (np.abs(rows.position - self.first) <= rows.ref.lengths)).tolist():
            is_same_record[row] |= _trimmed(int(rows.position[row]), rows.ref.text(row), rows.alt.text(row)) == (
                self.first,
                *self.alleles,
            )
        return np.asarray(on_contig & is_same_record)


def _waiver(entry: Any) -> Waiver:
    if not isinstance(entry, dict) or not all(isinstance(value, str) for value in entry.values()):
        raise InputError("give a table whose values are text in quotes")
    if unknown := [key for key in entry if key not in _KEYS]:
        raise InputError(f"no key is named {unknown[0]}; {suggestion(unknown[0], _KEYS)}")
    if ("variant" in entry) == ("region" in entry):
        raise InputError("give either a variant or a region")
    if not (reason := entry.get("reason", "").strip()):
        raise InputError("it has no reason; say why this error is accepted")
    place = entry["variant" if "variant" in entry else "region"].strip()
    if not (match := (_VARIANT if "variant" in entry else _REGION).fullmatch(place)):
        raise InputError(f"{place!r} cannot be read; write a variant as 'chr1:100 A>G', a region as 'chr1:100-200'")
    contig = canonical(match["contig"])
    first = int((match["first"] or "1").replace(",", ""))
    if "variant" in entry:
        first, ref, alt = _trimmed(first, match["ref"].upper(), match["alt"].upper())
        return Waiver(place, reason, contig, first, first, (ref, alt))
    last = int((match["last"] or match["first"] or str(_WHOLE_CONTIG)).replace(",", ""))
    if last < first:
        raise InputError(f"{place!r} ends before it begins; give the first position, then the last")
    return Waiver(place, reason, contig, first, last, None)


def read_waivers(path: PathLike) -> list[Waiver]:
    document = read_toml(path)
    if (version := document.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} is unknown here; upgrade giab")
    entries = document.pop("waivers", [])
    if document or not isinstance(entries, list):
        raise InputError(f"{path}: {next(iter(document), 'waivers')} is out of place; begin each with [[waivers]]")
    waivers = []
    for number, entry in enumerate(entries, 1):
        try:
            waivers.append(_waiver(entry))
        except InputError as error:
            raise InputError(f"{path}: waivers[{number}]: {error}") from None
    return waivers


def recorded_waivers(verdict: Mapping[str, Any]) -> list[Waiver]:
    """Those that a gate applied. Its verdict keeps each place as it was written, but not under which key.

    >>> verdict = {"waivers": [{"place": place, "reason": "known"} for place in ("chr1:5 CA>C", "chr1:5-9")]}
    >>> [(one.first, one.last, one.alleles) for one in recorded_waivers(verdict)]
    [(6, 6, ('A', '')), (5, 9, None)]
    """
    return [
        _waiver({"variant" if _VARIANT.fullmatch(one["place"]) else "region": one["place"], "reason": one["reason"]})
        for one in verdict.get("waivers", [])
    ]


class Waivers:
    """Those of one verdict. It notes how many errors each has covered."""

    def __init__(self, waivers: Sequence[Waiver] = ()) -> None:
        self._waivers = list(waivers)
        self._errors = [0] * len(waivers)

    def cover(self, errors: Errors, counted: Bools) -> Bools:
        """The rows that are waived. Only the `counted` ones show that a waiver still applies."""
        names, codes = errors.contig_keys()
        is_waived = np.zeros(len(errors), bool)
        for number, waiver in enumerate(self._waivers):
            on_contig = np.array([name == waiver.contig for name in names], bool)[codes]
            own = marked(np.array(waiver.rows(errors, on_contig), int), len(errors))
            self._errors[number] = max(self._errors[number], int((own & counted).sum()))
            is_waived |= own
        return is_waived

    def applied(self, result: Comparison, filter_name: str | None = None) -> Comparison:
        """The result without the errors that are waived. Give `filter_name` for the one that is being judged."""
        if not self._waivers:
            return result
        errors = ErrorList.of(result)
        causes = errors.rows.causes
        counted = causes[:, FILTERS.index(filter_name)] > 0 if filter_name else np.zeros(len(causes), bool)
        result = without_errors(result, errors, self.cover(errors.rows, counted))
        rows, subsets = structural_rows(result)
        is_waived = np.zeros(len(rows), bool)
        for number, waiver in enumerate(self._waivers if len(rows) else ()):
            is_waived |= (own := waiver.structural_rows(rows, errors.rows))
            if filter_name:
                count = int((own & (rows.outcomes(filter_name) == Outcome.UNMATCHED)).sum())
                self._errors[number] = max(self._errors[number], count)
        return without_structural_errors(result, rows, subsets, is_waived) if is_waived.any() else result

    def as_json(self) -> list[dict[str, Any]]:
        return [
            {"place": waiver.place, "reason": waiver.reason, "errors": errors}
            for waiver, errors in zip(self._waivers, self._errors, strict=True)
        ]
