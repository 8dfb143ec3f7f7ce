"""The per-allele fields of INFO and the samples: checking their lengths, and cutting them down to one ALT."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from math import comb

import numpy as np

from giab.columns.arrays import Bools, Ints, expand_ranges, group_offsets, group_sums, marked, offsets_of
from giab.columns.strings import Strings, choose, join_rows
from giab.vcf.header import RESERVED_NUMBERS, Header
from giab.vcf.lines import VcfLines, split_genotypes

_ADDITIVE = ("AC", "AF", "AO", "DS", "EC", "AD", "ADF", "ADR")
_HIGHEST_PLOIDY = 64
_ALLELE_BITS = 32  # of a key that is a row and an allele
_SUM_DECIMALS = 6
_Change = Callable[[Ints, Strings, Strings, Header, str], Strings]  # new values, from their rows, keys and old values


@dataclass(frozen=True, eq=False)
class Selection:
    """A row for each record to write. Its ALT stands for one of the source's, or for several that share a piece."""

    lines: VcfLines
    alts: Ints  # numbered from 1, row after row
    offsets: Ints

    @property
    def alleles(self) -> Ints:
        return np.diff(self.lines.alt.split(b",")[1]) + 1


def numbers_of(header: Header, section: str) -> dict[str, str]:
    """A, R or G, for each per-allele field."""
    return {key: number for key, number in header.numbers(section).items() if number in ("A", "R", "G")}


def ploidy_of(alleles: int, count: int) -> int:
    """The ploidy at which there are `count` genotypes; 0 if there is none."""
    return next((ploidy for ploidy in range(1, _HIGHEST_PLOIDY + 1) if comb(alleles + ploidy - 1, ploidy) == count), 0)


def _genotype_indexes(alleles: int, alt: int, count: int) -> list[int]:
    """Where the genotypes of REF and one ALT lie among `count` values, for the ploidy which that count implies."""
    ploidy = ploidy_of(alleles, count)
    # The VCF specification's order: each further copy of the ALT adds a term.
    terms = (comb(alt + place - 1, place) for place in range(ploidy, 0, -1))
    return list(accumulate(terms, initial=0)) if ploidy else []


def _picks(number: str, alleles: Ints, alt: Ints, count: Ints) -> tuple[Ints, Ints]:
    """The values to keep of each list, as (list, index). A list of the wrong length has none."""
    if number != "G":
        kept = np.where(count == alleles - (number == "A"), 1 + (number == "R"), 0)
        item, place = expand_ranges(np.zeros_like(kept), kept)
        return item, alt[item] - 1 if number == "A" else alt[item] * place
    cases, case = np.unique(np.column_stack([alleles, alt, count]), axis=0, return_inverse=True)
    tables = [_genotype_indexes(*row) for row in cases.tolist()]
    offsets = offsets_of(np.array(list(map(len, tables)), int))
    case = case.ravel()
    item, place = expand_ranges(offsets[case], offsets[case + 1])
    return item, np.array([index for table in tables for index in table], int)[place]


def _refuse_misfits(lines: VcfLines, wrong: Bools, key: str, count: Ints, number: str) -> None:
    cure = "correct it or the header, or give --check-fields warn or skip"
    lines.refuse(wrong, lambda row: f"{key} has {count[row]} values, which does not fit Number={number}; {cure}")


def _narrowed_lists(chosen: Selection, row: Ints, lists: Strings, key: str, number: str, strict: bool) -> Strings:
    values, offsets = lists.split(b",")
    count = np.diff(offsets)
    first = chosen.offsets[row]
    last = chosen.offsets[row + 1]
    item, index = _picks(number, chosen.alleles[row], chosen.alts[first], count)
    fits = marked(item, len(row))
    missing = lists.equals(b".") | (lists.lengths == 0)
    _refuse_misfits(chosen.lines[row], ~fits & ~missing & strict, key, count, number)
    kept = values[offsets[item] + index]
    merged = fits & (last - first > 1)
    if merged.any():
        total = np.full(len(row), np.nan)
        if key in _ADDITIVE and number != "G":
            owner, place = expand_ranges(first * merged, last * merged)
            terms = values[offsets[owner] + chosen.alts[place] - (number == "A")].floats()
            total = group_sums(owner, terms, len(row))
        kept = choose(
            merged[item] & ((index > 0) | (number == "A")), Strings.of_numbers(total[item], _SUM_DECIMALS), kept
        )
    narrowed = choose(fits, kept.join_groups(group_offsets(item, len(row)), b","), lists)
    return choose(merged & (number == "G"), b".", narrowed)


def _narrowed_genotypes(chosen: Selection, row: Ints, genotypes: Strings) -> Strings:
    """Any other ALT becomes REF. Phase and ploidy stay."""
    data = np.append(genotypes.packed_data(), np.uint8(0))
    alleles, offsets = split_genotypes(genotypes)
    owner = np.repeat(row, np.diff(offsets))
    number = alleles.naturals()
    wanted = np.repeat(np.arange(len(chosen.lines)), np.diff(chosen.offsets)) << _ALLELE_BITS | chosen.alts
    digits = choose(np.isin(owner << _ALLELE_BITS | np.maximum(number, 0), wanted), b"1", b"0")
    separators = Strings(data, alleles.ends, alleles.ends + 1).only(~marked(offsets[1:] - 1, len(alleles)))
    return join_rows(choose(number >= 0, digits, alleles), separators).join_groups(offsets, b"")


def _narrowed(chosen: Selection, row: Ints, keys: Strings, values: Strings, header: Header, section: str) -> Strings:
    names, codes = keys.factorize()
    declared = header.declared(section)
    parts = [values]
    source = np.arange(len(values))
    for code, key in enumerate(names):
        items = np.flatnonzero(codes == code)
        written = declared.get(key, {}).get("Number", ".")
        number = RESERVED_NUMBERS.get(key, ".") if written == "." else written
        if key == "LAA":
            chosen.lines[row].refuse(codes == code, lambda _: "local alleles (LAA) cannot be split; use --no-split")
        if (section, key) == ("FORMAT", "GT"):
            part = _narrowed_genotypes(chosen, row[items], values[items])
        elif number in ("A", "R", "G"):
            part = _narrowed_lists(chosen, row[items], values[items], key, number, number == written)
        else:
            continue
        source[items] = sum(map(len, parts)) + np.arange(len(items))
        parts.append(part)
    return Strings.concat(parts)[source]


def _key_values(items: Strings) -> tuple[Strings, Strings, Bools]:
    pieces, offsets = items.split(b"=")
    keys = pieces[offsets[:-1]]
    return keys, Strings(items.data, np.minimum(keys.ends + 1, items.ends), items.ends), keys.ends < items.ends


def _changed_info(lines: VcfLines, header: Header, change: _Change) -> Strings:
    items, offsets = lines.info.split(b";")
    keys, values, has_value = _key_values(items)
    row = np.repeat(np.arange(len(lines)), np.diff(offsets))
    values = change(row, keys, values, header, "INFO")
    return join_rows(keys, join_rows(b"=", values).only(has_value)).join_groups(offsets, b";")


def _changed_samples(lines: VcfLines, header: Header, change: _Change) -> Strings:
    """All sample columns of each record, with tabs between."""
    samples = len(header.samples)
    if not samples:
        return lines.all_samples()
    keys, key_offsets = lines.format.split(b":")
    values, offsets = lines.all_samples().split(b"\t")[0].split(b":")
    cell, place = expand_ranges(np.zeros(len(offsets) - 1, int), np.diff(offsets))
    row = cell // samples
    if (surplus := place >= np.diff(key_offsets)[row]).any():
        lines[row].refuse(surplus, lambda _: "a sample has more values than FORMAT has keys; correct it")
    values = change(row, keys[key_offsets[row] + place], values, header, "FORMAT")
    return values.join_groups(offsets, b":").join_groups(np.arange(len(lines) + 1) * samples, b"\t")


def narrowed_info(chosen: Selection, header: Header) -> Strings:
    return _changed_info(chosen.lines, header, partial(_narrowed, chosen))


def narrowed_samples(chosen: Selection, header: Header) -> Strings:
    return _changed_samples(chosen.lines, header, partial(_narrowed, chosen))


def _blanked(
    lines: VcfLines, refuse: bool, row: Ints, keys: Strings, values: Strings, header: Header, section: str
) -> Strings:
    alleles = np.diff(lines.alt.split(b",")[1]) + 1
    stated = ~values.equals(b".") & (values.lengths > 0) & ~lines.alt.equals(b".")[row]
    misfit = np.zeros(len(values), bool)
    names, codes = keys.factorize()
    declared = header.declared(section)
    for code, key in enumerate(names):
        number = declared.get(key, {}).get("Number", ".")
        if number in ("A", "R", "G"):
            items = np.flatnonzero((codes == code) & stated)
            count = np.diff(values[items].split(b",")[1])
            fits = marked(_picks(number, alleles[row[items]], np.ones_like(count), count)[0], len(items))
            misfit[items] = ~fits
            if refuse and not fits.all():
                _refuse_misfits(lines[row[items]], ~fits, key, count, number)
    return choose(misfit, b".", values)


def misfits_blanked(lines: VcfLines, header: Header, refuse: bool = False) -> tuple[Strings, Strings]:
    """INFO and the sample columns, with `.` for each list whose length contradicts its declaration."""
    change = partial(_blanked, lines, refuse)
    return _changed_info(lines, header, change), _changed_samples(lines, header, change)
