"""Every missed and false record of a comparison. The result holds them, so that it can be a baseline on its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Ints, Table, group_offsets
from giab.columns.distinct import distinct_rows
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose, join_fields, join_rows, tab_lines
from giab.errors import InputError
from giab.genome.reference import canonical
from giab.genome.scaffolds import names_at, origins_at
from giab.genome.variant_types import SNP, small_type_names
from giab.genome.variants import is_sequence, trim
from giab.vcf.lines import Genotypes
from giab.vcf.writer import genotype_text
from integrate.matching.haplotypes import is_oversized
from reports.matching.outcomes import ALL, PASS
from reports.matching.records import SHAPES, Zygosity
from reports.matching.settings import doubles_haploid_calls
from reports.matching.shard import MatchedShard
from reports.results.comparison import Comparison, held_tables
from reports.results.tables import packed_bytes, rows_of, unpacked_bytes
from reports.scoring.metrics import FILTERS

COLUMNS = ("contig", "position", "ref", "alt", "genotype", "side", "shape", "ALL", "PASS", "start", "end", "subsets")
_SAME_PLACE = 5  # false calls this close are one mistake
_CONTIG_SHIFT = 36  # bits, more than any position takes
_BLOCK_BYTES = 1 << 20
CAUSES = ("", "wrong genotype", "another variant nearby", "no match")  # by the value in the columns ALL and PASS


@dataclass(frozen=True, eq=False)
class ErrorRecords(Table):
    """Those of a shard that are errors in either comparison, by position."""

    record: Ints
    causes: Ints  # by filter
    start: Ints
    end: Ints

    @classmethod
    def of(cls, matched: MatchedShard) -> ErrorRecords:
        rows = np.flatnonzero(matched.matches[ALL].is_error | matched.matches[PASS].is_error)
        rows = rows[np.argsort(matched.loaded.records.variants.position[rows], kind="stable")]
        causes = np.column_stack([one.outcome[rows] * one.is_error[rows] for one in matched.matches])
        return cls(rows, causes, *matched.reach(rows))


def unphased_genotypes(genotypes: Genotypes) -> Strings:
    is_haploid = genotypes.ploidy < 2
    codes, examples = distinct_rows(*genotypes.alleles.T, is_haploid)
    return genotype_text(genotypes.alleles[examples], None, is_haploid[examples])[codes]


def error_lines(matched: MatchedShard, errors: ErrorRecords, members: Bools, first_bin: int) -> bytes:
    """`members` is by subset and record. From `first_bin` on, they are of a record's own values."""
    rows = errors.record
    variants = matched.loaded.records.variants[rows]
    follows = matched.matches[PASS].follows[rows]
    line, subset = np.nonzero(np.vstack([members[1:first_bin, follows], members[first_bin:, rows]]).T)
    contig = matched.matcher.stretch.contig
    origins = origins_at(contig, variants.position)
    return tab_lines(
        names_at(contig, variants.position),
        Strings.of_numbers(variants.position + 1 - origins),
        variants.ref,
        variants.alt,
        unphased_genotypes(matched.loaded.records.genotypes[rows]),
        choose(matched.loaded.is_query[rows], b"FP", b"FN"),
        Strings.of(SHAPES)[matched.kinds.shape[rows]],
        *map(Strings.of_numbers, (*errors.causes.T, errors.start - origins, errors.end - origins)),
        Strings.of_numbers(subset + 1).join_groups(group_offsets(line, len(rows)), b","),
    ).tobytes()


def packed_errors(text: bytes, subsets: Sequence[str]) -> dict[str, Any]:
    return {"columns": list(COLUMNS), "subsets": list(subsets), "tsv_gzip_base64": packed_bytes(text)}


@dataclass(frozen=True, eq=False)
class Errors(Table):
    contig: Strings
    position: Ints  # 1-based
    ref: Strings
    alt: Strings
    genotype: Strings
    is_false: Bools  # a call of the query; otherwise a truth variant that was missed
    shape: Strings
    causes: Ints  # by filter
    start: Ints
    end: Ints
    subsets: Strings

    @property
    def is_snp(self) -> Bools:
        return self.shape.equals(SNP.encode())

    def contig_keys(self) -> tuple[list[str], Ints]:
        names, codes = self.contig.factorize()
        return [canonical(name) for name in names], codes

    def count_by_contig(self) -> Counter[str]:
        names, codes = self.contig_keys()
        counts = Counter[str]()
        for name, count in zip(names, np.bincount(codes).tolist(), strict=True):
            counts[name] += count
        return counts

    def _called_alleles(self) -> tuple[Ints, Strings, Ints]:
        """The two numbers of each genotype (a haploid one's twice; -1 if missing), the ALTs, and which those are."""
        numbers, offsets = self.genotype.split(b"/")
        alleles = numbers.naturals()[np.column_stack([offsets[:-1], offsets[1:] - 1])]
        alts, first_alt = self.alt.split(b",")
        return alleles, alts, np.minimum(first_alt[:-1, None] + np.maximum(alleles - 1, 0), first_alt[1:, None] - 1)

    def _are_scored(self, alts: Strings, chosen: Ints) -> Bools:
        """Whether each chosen ALT is spelt out and not oversized."""
        own = alts[chosen.ravel()]
        origin = np.zeros(len(own), np.int64)
        edits = trim(origin, self.ref[np.repeat(np.arange(len(self)), chosen.shape[1])], own)[0]
        return (is_sequence(own) & ~is_oversized(origin, edits)).reshape(chosen.shape)

    def growth(self) -> Ints:
        """As `Kinds.growth`."""
        alleles, alts, chosen = self._called_alleles()
        is_called = (alleles > 0) | (alleles < 0).all(axis=1, keepdims=True)
        growth = (alts.lengths[chosen] - self.ref.lengths[:, None]) * (is_called & self._are_scored(alts, chosen))
        most, least = growth.max(axis=1), growth.min(axis=1)
        longest: Ints = np.where(most > -least, most, least)
        return longest

    def zygosity(self, gender: str = "none") -> Ints:
        """As `Kinds.zygosity`."""
        alleles, alts, chosen = self._called_alleles()
        names, codes = self.contig_keys()
        is_doubled = np.array([doubles_haploid_calls(gender, name) for name in names], bool)[codes]
        is_haploid = np.diff(self.genotype.split(b"/")[1]) == 1
        is_incomplete = (alleles < 0).any(axis=1) | (is_haploid & ~is_doubled)
        has_two_alts = ((alleles > 0) & self._are_scored(alts, chosen)).all(axis=1)
        return np.select(
            [is_incomplete, alleles[:, 0] == alleles[:, 1], has_two_alts],
            [Zygosity.other, Zygosity.homalt, Zygosity.hetalt],
            Zygosity.het,
        )

    def identities(self) -> Strings:
        """Equal for one truth record in two results."""
        names, codes = self.contig_keys()
        return join_fields(b" ", Strings.of(names)[codes], Strings.of_numbers(self.position), self.ref, self.alt)

    def memberships(self) -> tuple[Ints, Ints]:
        """Pairs of a row and the number of a subset that it is in."""
        numbers, offsets = self.subsets.split(b",")
        row = np.repeat(np.arange(len(self)), np.diff(offsets))
        subset = numbers.naturals()
        return row[subset >= 0], subset[subset >= 0]


def _parsed(text: memoryview) -> Errors:
    data = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    values, _ = Strings(data, np.append(0, ends + 1)[:-1], ends).split(b"\t")
    if len(values) % len(COLUMNS):
        raise ValueError("a row is cut short")
    by_name = {name: values[number :: len(COLUMNS)] for number, name in enumerate(COLUMNS)}
    return Errors(
        join_rows(by_name["contig"]),  # a copy, so that the spans are let go
        by_name["position"].naturals(),
        join_rows(by_name["ref"]),
        join_rows(by_name["alt"]),
        join_rows(by_name["genotype"]),
        by_name["side"].equals(b"FP"),
        join_rows(by_name["shape"]),
        np.column_stack([by_name[name].naturals() for name in FILTERS]),
        by_name["start"].naturals(),
        by_name["end"].naturals(),
        join_rows(by_name["subsets"]),
    )


@dataclass(frozen=True, eq=False)
class ErrorList:
    rows: Errors
    subsets: list[str]

    @classmethod
    def parse(cls, text: bytes | bytearray, subsets: Sequence[str]) -> ErrorList:
        """A block at a time: all the cells' spans would take several times the memory of the columns."""
        blocks: list[Errors] = []
        start = 0
        while start < len(text) or not blocks:
            end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
            blocks.append(_parsed(memoryview(text)[start:end]))
            start = end
        return cls(Errors.concat(blocks), list(subsets))

    @classmethod
    def of(cls, result: Comparison) -> ErrorList:
        if cls in held_tables(result):
            known: ErrorList = held_tables(result)[cls]
            return known
        try:
            stored = result.document["errors"]
            return cls.parse(unpacked_bytes(stored["tsv_gzip_base64"]), stored["subsets"])
        except (KeyError, TypeError, ValueError):
            name = result.document["files"]["query"]
            raise InputError(f"the result for {name} has a damaged list of errors; run the comparison again") from None

    def under(self, filter_name: str) -> ErrorList:
        """Those of the ALL or of the PASS comparison."""
        return ErrorList(self.rows[self.rows.causes[:, FILTERS.index(filter_name)] > 0], self.subsets)

    def described(self, rows: Ints, filter_name: str) -> list[dict[str, Any]]:
        own = self.rows[rows]
        strata = [list[str]() for _ in rows]
        for row, subset in zip(*own.memberships(), strict=True):
            strata[row] += [] if self.subsets[subset].startswith("TS_") else [self.subsets[subset]]
        columns = {
            "contig": own.contig.tolist(),
            "position": own.position.tolist(),
            "ref": own.ref.tolist(),
            "alt": own.alt.tolist(),
            "genotype": own.genotype.tolist(),
            "type": small_type_names(own.is_snp).tolist(),
            "error": np.where(own.is_false, "false", "missed").tolist(),
            "cause": [CAUSES[cause] for cause in own.causes[:, FILTERS.index(filter_name)].tolist()],
            "strata": strata,
        }
        return rows_of(columns)


def genome_offsets(lists: Sequence[Errors]) -> list[Ints]:
    """For each row, an offset that keeps its contig's positions apart from all the others'."""
    numbers = dict[str, int]()
    return [_offsets(errors, numbers) for errors in lists]


def _offsets(errors: Errors, numbers: dict[str, int]) -> Ints:
    """`numbers` are those of the contigs so far."""
    names, codes = errors.contig_keys()
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)[codes] << _CONTIG_SHIFT


def shared_units(lists: Iterable[Errors]) -> list[Ints]:
    """For each row, a number that it shares with the same error in the other lists.

    A missed variant is its truth record. False calls are the same if they touch, since two callers may write one
    mistake in different ways. Only one list is held at a time.
    """
    numbers = dict[str, int]()
    columns = []
    for rows in lists:
        offsets = _offsets(rows, numbers)
        columns.append((rows.identities().hashes(), rows.is_false, rows.start + offsets, rows.end + offsets))
    identity, is_false, start, end = map(np.concatenate, zip(*columns, strict=True))
    unit = np.unique(identity, return_inverse=True)[1]
    places = Intervals.merged(start[is_false], np.maximum(end, start)[is_false] + _SAME_PLACE)
    unit[is_false] = len(unit) + np.searchsorted(places.starts, start[is_false], "right")
    return np.split(unit, np.cumsum([len(own[0]) for own in columns])[:-1])
