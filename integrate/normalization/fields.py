"""INFO and sample columns cut down to one ALT."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from math import comb

import numpy as np

from giab.columns.arrays import Bools, Ints, expand_ranges, group_offsets, group_sums, marked, offsets_of
from giab.columns.strings import Strings, choose, join_rows
from giab.vcf.header import Header
from giab.vcf.lines import VcfLines, split_genotypes

# Used where the header is silent or says `.`, as older GATK does for AD.
_RESERVED = {"AC": "A", "AF": "A", "EC": "A", "AD": "R", "ADF": "R", "ADR": "R", "PL": "G", "GL": "G", "GP": "G"}
_ADDITIVE = ("AC", "AF", "AO", "DS", "EC", "AD", "ADF", "ADR")
_HIGHEST_PLOIDY = 64
_ALLELE_BITS = 32  # of a key that is a row and an allele
_SUM_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Selection:
    """A row for each record to write. Its ALT stands for one of the source's, or for several that share a piece."""

    lines: VcfLines
    alts: Ints  # numbered from 1, row after row
    offsets: Ints

    @property
    def alleles(self) -> Ints:
        return np.diff(self.lines.alt.split(b",")[1]) + 1


def _genotype_indexes(alleles: int, alt: int, count: int) -> list[int]:
    """Where the genotypes of REF and one ALT lie among `count` values, for the ploidy which that count implies."""
    for ploidy in range(1, _HIGHEST_PLOIDY + 1):
        if comb(alleles + ploidy - 1, ploidy) == count:
            # The VCF specification's order: each further copy of the ALT adds a term.
            terms = (comb(alt + place - 1, place) for place in range(ploidy, 0, -1))
            return list(accumulate(terms, initial=0))
    return []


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


def _narrowed_lists(chosen: Selection, row: Ints, lists: Strings, key: str, number: str, strict: bool) -> Strings:
    values, offsets = lists.split(b",")
    count = np.diff(offsets)
    first = chosen.offsets[row]
    last = chosen.offsets[row + 1]
    item, index = _picks(number, chosen.alleles[row], chosen.alts[first], count)
    fits = marked(item, len(row))
    missing = lists.equals(b".") | (lists.lengths == 0)
    chosen.lines[row].refuse(
        ~fits & ~missing & strict,
        lambda at: f"{key} has {count[at]} values, which does not fit Number={number}; correct it or the header",
    )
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
        number = _RESERVED.get(key, ".") if written == "." else written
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


def narrowed_info(chosen: Selection, header: Header) -> Strings:
    items, offsets = chosen.lines.info.split(b";")
    keys, values, has_value = _key_values(items)
    row = np.repeat(np.arange(len(chosen.lines)), np.diff(offsets))
    values = _narrowed(chosen, row, keys, values, header, "INFO")
    return join_rows(keys, join_rows(b"=", values).only(has_value)).join_groups(offsets, b";")


def narrowed_samples(chosen: Selection, header: Header) -> Strings:
    """All sample columns of each record, with tabs between."""
    samples = len(header.samples)
    keys, key_offsets = chosen.lines.format.split(b":")
    values, offsets = chosen.lines.all_samples().split(b"\t")[0].split(b":")
    cell, place = expand_ranges(np.zeros(len(offsets) - 1, int), np.diff(offsets))
    row = cell // samples
    chosen.lines[row].refuse(
        place >= np.diff(key_offsets)[row], lambda _: "a sample has more values than FORMAT has keys; correct it"
    )
    values = _narrowed(chosen, row, keys[key_offsets[row] + place], values, header, "FORMAT")
    return values.join_groups(offsets, b":").join_groups(np.arange(len(chosen.lines) + 1) * samples, b"\t")
