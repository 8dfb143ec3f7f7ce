"""Sorted records that share a position: dropping duplicates, and joining alleles into one record."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from math import comb, inf, isnan

import numpy as np

from giab.columns.arrays import Bools, run_heads
from giab.columns.strings import Strings, join_fields
from giab.vcf.header import Header
from giab.vcf.lines import VcfLines
from giab.vcf.phase import PHASE_KEYS
from integrate.normalization.collisions import PLACEHOLDERS
from integrate.normalization.fields import numbers_of, ploidy_of

_TEXT = "latin-1"  # keeps every byte as it is
_PLACEHOLDERS = {name.decode() for name in PLACEHOLDERS}
_HAPLOTYPE_LABELS = ("PSL", "HP")  # lists that say which haplotype each allele of GT is on
_MOST_JOINED = 100  # records of one position; a list of Number=G grows with the square of that


def _repeats(keys: Strings) -> Bools:
    hashes = keys.hashes()
    _, first, group = np.unique(hashes, return_index=True, return_inverse=True)
    repeated: Bools = (first[group] != np.arange(len(keys))) & keys.equals(keys[first[group]])
    return repeated


def duplicates(lines: VcfLines, samples: int) -> tuple[Bools, Bools]:
    """The records that repeat an earlier one's alleles and genotypes; and those that repeat only its alleles."""
    # Two structural variants may differ in nothing but their extent.
    extent = (lines.info_field(key).only(lines.alt.first_bytes() == ord("<")) for key in ("END", "SVLEN"))
    keys = join_fields(b"\t", lines.pos, lines.ref, lines.alt, *extent)
    same_alleles = _repeats(keys)
    if not samples or not same_alleles.any():
        return same_alleles, np.zeros(len(lines), bool)
    cells = lines.by_sample()
    calls = join_fields(b":", *map(cells.format_field, ("GT", *_HAPLOTYPE_LABELS)))
    genotypes = calls.join_groups(np.arange(len(lines) + 1) * samples, b"\t")
    exact = _repeats(join_fields(b"\t", keys, genotypes))
    return exact, same_alleles & ~exact


@dataclass(frozen=True)
class _Record:
    place: list[str]
    ids: list[str]
    ref: str
    alts: list[str]
    quality: str
    filters: list[str]
    info: dict[str, str | None]
    keys: list[str]
    samples: list[dict[str, str]]

    @classmethod
    def parse(cls, line: str) -> _Record:
        contig, position, ids, ref, alts, quality, filters, info, *calls = line.split("\t")
        items = (item.partition("=") for item in info.split(";") if item not in ("", "."))
        fields = {key: value if equals else None for key, equals, value in items}
        keys = calls[0].split(":") if calls else []
        samples = [dict(zip(keys, call.split(":"), strict=False)) for call in calls[1:]]
        return cls(
            [contig, position], ids.split(";"), ref, alts.split(","), quality, filters.split(";"), fields, keys, samples
        )

    def line(self) -> str:
        info = ";".join(key if value is None else f"{key}={value}" for key, value in self.info.items()) or "."
        calls = [":".join(sample.get(key, ".") for key in self.keys) for sample in self.samples]
        fixed = [";".join(self.ids), self.ref, ",".join(self.alts), self.quality, ";".join(self.filters), info]
        return "\t".join([*self.place, *fixed, *([":".join(self.keys), *calls] if calls else [])])

    @property
    def can_join(self) -> bool:
        """Structural variants and local alleles have fields that mean something only in their own record."""
        plain = all(alt.isalpha() or alt in _PLACEHOLDERS for alt in self.alts)
        return plain and self.alts != ["."] and "LAA" not in self.keys

    def alts_under(self, ref: str) -> list[str]:
        return [alt + ref[len(self.ref) :] if alt.isalpha() else alt for alt in self.alts]


def _union(*lists: Iterable[str], leaving: Sequence[str] = ()) -> list[str]:
    return list(dict.fromkeys(item for items in lists for item in items if item not in leaving))


def _number(text: str) -> float:
    try:
        return -inf if isnan(float(text)) else float(text)
    except ValueError:
        return -inf


@dataclass(frozen=True)
class _Call:
    """A sample's GT and its phase."""

    alleles: list[str]
    marks: list[str]  # before each allele; the first may be empty
    labels: list[str]  # of each allele's haplotype, if the record names them
    phase: dict[str, str]

    @classmethod
    def parse(cls, sample: Mapping[str, str]) -> _Call:
        parts = re.findall(r"([/|]?)([^/|]+)", sample.get("GT", ".")) or [("", ".")]
        lists = (sample.get(key, ".").split(",") for key in _HAPLOTYPE_LABELS)
        labels = next((one for one in lists if len(one) == len(parts) and set(one) != {"."}), [])
        phase = {key: sample.get(key, ".") for key in PHASE_KEYS}
        return cls([allele for _, allele in parts], [mark for mark, _ in parts], labels, phase)

    @property
    def called(self) -> list[int]:
        return [slot for slot, allele in enumerate(self.alleles) if allele not in ("0", ".")]

    @property
    def phase_set(self) -> list[str] | None:
        """None if it is not phased."""
        return self.labels or (None if "/" in self.marks[1:] else [self.phase["PS"]])

    def in_order_of(self, other: _Call) -> _Call:
        is_reversed = self.labels != other.labels and self.labels[::-1] == other.labels
        return replace(self, alleles=self.alleles[::-1], labels=other.labels) if is_reversed else self

    def fields(self) -> dict[str, str]:
        return {"GT": "".join(map(str.__add__, self.marks, self.alleles)), **self.phase}


def _joined_genotype(first: Mapping[str, str], second: Mapping[str, str], places: list[int]) -> dict[str, str] | None:
    """GT and its phase; None if one GT cannot say what the two do. `places` renumbers the second's alleles."""
    ours, theirs = _Call.parse(first), _Call.parse(second)
    if not all(allele == "." or (allele.isdecimal() and int(allele) < len(places)) for allele in theirs.alleles):
        return None
    theirs = replace(theirs, alleles=[one if one == "." else str(places[int(one)]) for one in theirs.alleles])
    if not theirs.called:
        return ours.fields()
    if not ours.called:
        return theirs.fields()
    theirs = theirs.in_order_of(ours)
    if len(ours.alleles) != len(theirs.alleles) or ours.phase_set != theirs.phase_set:
        return None
    alleles = list(ours.alleles)
    for slot in sorted(theirs.called, key=lambda slot: slot in ours.called):
        # Without phase, any copy that still shows REF will do.
        slots = [slot] if ours.phase_set else [slot, *range(len(alleles))]
        free = [one for one in slots if alleles[one] in ("0", ".")]
        if not free or (theirs.alleles[slot] in ours.alleles and not ours.phase_set):
            return None
        alleles[free[0]] = theirs.alleles[slot]
    return replace(ours, alleles=alleles).fields()


def _genotype_index(alleles: Iterable[int]) -> int:
    return sum(comb(allele + copy, copy + 1) for copy, allele in enumerate(sorted(alleles)))


def _value_places(number: str, places: list[int], alleles: int, count: int) -> tuple[list[int], int]:
    """Where each of a record's `count` values goes, and the new length. No places if the count does not fit."""
    if number != "G":
        wanted = places if number == "R" else [place - 1 for place in places[1:]]
        return wanted * (count == len(wanted)), alleles - (number == "A")
    ploidy = ploidy_of(len(places), count)
    genotypes = sorted(combinations_with_replacement(range(len(places)), ploidy), key=_genotype_index)
    wanted = [_genotype_index(places[allele] for allele in genotype) for genotype in genotypes]
    return wanted * (ploidy > 0), comb(alleles + ploidy - 1, ploidy)


def _joined_list(number: str, lists: Sequence[str | None], places: Sequence[list[int]], alleles: int) -> str:
    """The first record that has a value gives it. A genotype of two records' ALTs has none."""
    joined: list[str] = []
    for text, own in zip(lists, places, strict=True):
        if text and text != ".":
            values = text.split(",")
            targets, length = _value_places(number, own, alleles, len(values))
            joined = joined or ["."] * length * bool(targets)
            for target, value in zip(targets if length == len(joined) else [], values, strict=False):
                joined[target] = value if joined[target] == "." else joined[target]
    return ",".join(joined) or "."


def _joined(first: _Record, second: _Record, numbers: Mapping[str, Mapping[str, str]]) -> _Record | None:
    ref = max(first.ref, second.ref, key=len)
    if not (first.can_join and second.can_join and ref.startswith(first.ref) and ref.startswith(second.ref)):
        return None
    ends = [record.info.get("END") for record in (first, second)]
    if ends[0] != ends[1] and not all(alt.isalpha() for alt in first.alts + second.alts):
        return None
    alts = first.alts_under(ref)
    alts += _union(second.alts_under(ref), leaving=alts)
    places = [list(range(len(first.alts) + 1)), [0, *(alts.index(alt) + 1 for alt in second.alts_under(ref))]]

    def lists(section: str, one: Mapping[str, str | None], other: Mapping[str, str | None]) -> dict[str, str]:
        return {
            key: _joined_list(number, [one.get(key), other.get(key)], places, len(alts) + 1)
            for key, number in numbers[section].items()
            if key in one or key in other
        }

    samples = []
    for one, other in zip(first.samples, second.samples, strict=True):
        genotype = _joined_genotype(one, other, places[1])
        if genotype is None:
            return None
        stated = {key: value for key, value in one.items() if value != "."}
        samples.append(other | stated | lists("FORMAT", one, other) | genotype)
    info = first.info | second.info | first.info | lists("INFO", first.info, second.info)
    if ends[0] != ends[1]:
        info["END"] = str(int(first.place[1]) + len(ref) - 1)
    filters = _union(first.filters, second.filters, leaving=(".", "PASS"))
    return _Record(
        first.place,
        _union(first.ids, second.ids, leaving=(".",)) or ["."],
        ref,
        alts,
        max(first.quality, second.quality, key=_number),
        filters or ["PASS" if "PASS" in first.filters + second.filters else "."],
        info,
        sorted(_union(first.keys, second.keys), key=lambda key: key != "GT"),
        samples,
    )


def joined(lines: VcfLines, header: Header) -> tuple[Strings, Bools]:
    """The text of the records, with those of a position joined where they can be; and which rows stayed apart."""
    numbers = {section: numbers_of(header, section) for section in ("INFO", "FORMAT")}
    edges = np.append(np.flatnonzero(run_heads(lines.pos.naturals())), len(lines))
    shared = np.flatnonzero(np.diff(edges) > 1)
    source = np.arange(len(lines))
    apart = np.zeros(len(lines), bool)
    texts: list[bytes] = []
    for site in shared.tolist():
        start, end = edges[site : site + 2].tolist()
        records: dict[int, _Record] = {}
        grown = set()
        for row in range(start, min(end, start + _MOST_JOINED)):
            record = _Record.parse(lines.text[row : row + 1].tobytes().decode(_TEXT))
            for leader, earlier in records.items():
                if both := _joined(earlier, record, numbers):
                    records[leader], source[row] = both, -1
                    grown.add(leader)
                    break
            else:
                records[row], apart[row] = record, row > start
        apart[start + _MOST_JOINED : end] = True
        for leader in sorted(grown):
            source[leader] = len(lines) + len(texts)
            texts.append(records[leader].line().encode(_TEXT))
    return Strings.concat([lines.text, Strings.of(texts)])[source[source >= 0]], apart
