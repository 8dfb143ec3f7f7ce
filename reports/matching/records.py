"""Truth and query records: their columns, loading them by shard, and the kind of variant that each calls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table, expand_ranges, marked, offsets_of, run_heads
from giab.columns.strings import Strings, join_rows
from giab.genome.reference import Stretch
from giab.genome.variant_types import SNP
from giab.genome.variants import MISSING, Variants, is_placeholder, is_sequence, is_transition, is_transversion
from giab.vcf.kept import NOT_KEPT, keep_lines
from giab.vcf.lines import Genotypes, VcfLines, is_pass
from giab.vcf.phase import UNPHASED, Phase
from giab.vcf.structural import may_be_structural, with_symbols_for_words
from integrate.matching.haplotypes import CalledEdits
from reports.estimates import NO_DEPTHS, alt_is_higher
from reports.matching.events import LONGEST_SPELT, NO_EVENT, Events
from reports.matching.settings import ComparisonSettings
from reports.matching.values import ValueReader, first_number

# Some tools join FILTER names with commas; the other characters could not be declared in a header.
_FILTER_CHARACTERS = np.frombuffer(bytes.maketrans(b',<>=" ', b";_____"), np.uint8)

# An MNP is a SNP. An indel is an insertion, a deletion, or complex: both at once.
_SIZES = ("1_5", "6_15", "16_PLUS")
_SIZE_LIMITS = [5, 15]
_INSERTION, _DELETION, _COMPLEX = 0, 1, 2
SHAPES = (SNP, *(f"{kind}{size}" for kind in "IDC" for size in _SIZES))
SNP_SHAPE = SHAPES.index(SNP)
TRANSITION = 1
TRANSVERSION = 2


def _with_sample_filters(filters: Strings, of_sample: Strings) -> Strings:
    """Each name once: some callers repeat FILTER in FT."""
    names, offsets = join_rows(filters, b";", of_sample.translate(_FILTER_CHARACTERS)).split(b";")
    return distinct_items(names, offsets, names, (names.lengths > 0) & ~is_pass(names))


def distinct_items(items: Strings, offsets: Ints, keys: Strings, wanted: Bools) -> Strings:
    """Of each row's wanted items, the first with each key, joined by semicolons."""
    row = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    hashes = keys.hashes()
    order = np.lexsort((hashes, row))
    kept = wanted & marked(order[run_heads(row[order], hashes[order])], len(items))
    return items[kept].join_groups(offsets_of(kept)[offsets], b";")


def _one_if_even(column: Any) -> Any:
    return column[0] if isinstance(column, np.ndarray) and column.strides == (0,) and len(column) else column


def _unpickled(kind: type[Records], count: int, columns: dict[str, Any]) -> Records:
    filled: dict[str, Any] = {name: np.full(count, one) for name, one in columns.items() if isinstance(one, np.generic)}
    return kind(**columns | filled)


@dataclass(frozen=True, eq=False)
class Records(Table):
    variants: Variants
    genotypes: Genotypes
    phase_set: Ints  # as in `Phase`
    passed: Bools
    filters: Strings  # from FILTER and FORMAT/FT; empty for a record that passed
    quality: Floats
    score: Floats  # of the ROC field
    alt_is_higher: Ints  # 1 if AD has more reads of some ALT than of REF, 0 if not, -1 with no AD
    kept_at: Ints  # where the text of a query record that may vary, or was declined, can be read again
    event_key: Ints  # `Events.record_key`, or NO_EVENT
    symbolic_end: Ints  # of the bases that its symbolic alleles change, if those can be spelt; or else 0
    values: Floats  # as from `ValueReader`, for the strata by value

    @classmethod
    def of_truth(cls, lines: VcfLines) -> Records:
        sample_passed = lines.sample_passed()
        passed = lines.passed() & sample_passed
        unknown = np.broadcast_to(np.nan, len(lines))
        no_depths = np.broadcast_to(np.int8(NO_DEPTHS), len(lines))
        none = np.broadcast_to(np.int64(NO_EVENT), len(lines))
        not_kept = np.broadcast_to(NOT_KEPT, len(lines))
        filters = lines.filter.only(~passed).translate(_FILTER_CHARACTERS)
        if not sample_passed.all():
            filters = _with_sample_filters(filters, lines.format_field("FT").only(~sample_passed))
        variants, genotypes = lines.variants(), lines.genotypes()
        phase = Phase.of(lines, genotypes.phased)
        phase_set = np.where(genotypes.ploidy > 1, phase.phase_set, UNPHASED)
        genotypes.alleles[phase.is_reversed] = genotypes.alleles[phase.is_reversed, ::-1]
        genotypes = replace(genotypes, phased=phase_set != UNPHASED)
        if not genotypes.phased.any():
            phase_set = np.broadcast_to(UNPHASED, len(lines))
        of_query = unknown, unknown, no_depths, not_kept
        return cls(variants, genotypes, phase_set, passed, filters, *of_query, none, none, np.zeros((len(lines), 0, 1)))

    @classmethod
    def of_query(cls, score_fields: dict[str, str], lines: VcfLines) -> Records:
        records = cls.of_truth(lines)
        quality = lines.qual.floats()
        score = quality if "QUAL" in score_fields else first_number(lines, score_fields, records.genotypes.called_alt)
        higher = alt_is_higher(lines.format_field("AD"))
        return replace(records, quality=quality, score=score, alt_is_higher=higher)

    def __reduce__(self) -> tuple[Any, ...]:
        """A column that is one value, broadcast, goes to scratch as that value."""
        return _unpickled, (type(self), len(self), {name: _one_if_even(one) for name, one in vars(self).items()})

    def moved(self, by: Ints) -> Records:
        """Each contig's phase sets stay its own."""
        phase_set = np.where(self.phase_set == UNPHASED, UNPHASED, self.phase_set + (by << 32))
        return replace(self, variants=self.variants.moved(by), phase_set=phase_set)

    def pass_without(self, lifted: Sequence[str]) -> Bools:
        """Whether each would pass if those filters were lifted; `*` is all of them."""
        names, offsets = self.filters.split(b";")
        is_lifted = np.any([names.equals(name.encode()) | (name == "*") for name in lifted], axis=0)
        passes: Bools = self.passed | np.logical_and.reduceat(is_lifted, offsets[:-1])
        return passes

    @property
    def position(self) -> Ints:
        return np.maximum(self.variants.position, 0)

    @property
    def end(self) -> Ints:
        end: Ints = np.maximum(self.variants.end, self.symbolic_end)
        return end

    @property
    def may_vary(self) -> Bools:
        """False for the reference blocks of a gVCF, which would otherwise chain a whole contig into one island."""
        first, second = self.genotypes.alleles.T
        ploidy = self.genotypes.ploidy
        varies: Bools = (first > 0) | (second > 0) | (ploidy < 1) | (ploidy > 2) | (self.event_key != NO_EVENT)
        return varies

    @property
    def is_declined(self) -> Bools:
        """An allele that the caller weighed, and wrote as a filtered reference call or no-call, such as a RefCall."""
        declined = ~self.passed
        if declined.any():
            declined &= ~self.may_vary
            alts, offsets = self.variants.alt[declined].split(b",")
            declined[np.flatnonzero(declined)] = is_sequence(alts[offsets[:-1]])
        return declined


@dataclass(frozen=True, eq=False)
class RecordsWithInfo(Records):
    """A class of its own, so that other comparisons do not carry the column about."""

    info: Strings


def _with_events(records: Records, events: Events) -> Records:
    if not len(events):
        return records
    key, end = np.zeros((2, len(records)), np.int64)
    key[events.alleles.row] = events.record_key
    spans = events.alleles[events.alleles.is_symbolic & events.has_known_growth]
    np.maximum.at(end, spans.row, np.minimum(spans.end, spans.start + LONGEST_SPELT))
    return replace(records, event_key=key, symbolic_end=end)


@dataclass(frozen=True, eq=False)
class Remarks:
    """What a chunk of a file holds, beside its records."""

    events: Events
    passing: int  # of its variants
    filtered: int
    has_genotypes: bool
    fraction_sources: set[str]
    has_values: Bools  # for each field of the strata by value


def read_records(
    settings: ComparisonSettings,
    score_fields: dict[str, str] | None,
    values: ValueReader,
    samples: int,
    scratch: Path | None,
    lines: VcfLines,
) -> tuple[Records, Remarks]:
    """The truth has no `score_fields`. `samples` are those of the file, or 0 if none of them is read.

    The text of the query's records is kept in `scratch`, if that is given, for their diagnosis.
    """
    if not samples:
        lines = replace(lines, sample=lines.sample.only(np.zeros(len(lines), bool)))
    lines = with_symbols_for_words(lines)
    records = Records.of_truth(lines) if score_fields is None else Records.of_query(score_fields, lines)
    has_genotypes, sources = bool(records.genotypes.ploidy.any()), set[str]()
    if values.fields:
        found, sources = values.read(lines, records.genotypes.called_alt)
        records = replace(records, values=found)
    events = Events.empty()
    if len(candidates := np.flatnonzero(may_be_structural(lines, settings.structural.smallest_read))):
        events = Events.of(lines, candidates, settings, score_fields is not None, has_other_samples=samples > 1)
        records = _with_events(records, events)
        events = deepcopy(events)  # its text alone, or the whole chunk would stay in memory
    if settings.forces_genotypes:
        # Sites, until a shard gives each ALT its genotype. A gVCF's blocks stay reference calls.
        is_block = lines.alt.equals(b".") | is_placeholder(lines.alt)
        alleles = np.where(np.column_stack([is_block, is_block]), 0, MISSING).astype(np.int32)
        genotypes = Genotypes(alleles, 2 * is_block.astype(np.int8), np.zeros_like(is_block))
        records = replace(records, genotypes=genotypes, phase_set=np.full(len(lines), UNPHASED))
    if score_fields is not None and scratch:
        records = replace(records, kept_at=keep_lines(lines, records.may_vary | records.is_declined, scratch))
    filtered, passing = np.bincount(records.passed[records.may_vary], minlength=2).tolist()
    remarks = Remarks(
        events, passing, filtered, has_genotypes, sources, np.isfinite(records.values).sum(axis=(0, 2)) > 0
    )
    return RecordsWithInfo(**vars(records), info=lines.info) if settings.preserve_info else records, remarks


def as_if_passing(read: Callable[[VcfLines], tuple[Records, Remarks]], lines: VcfLines) -> tuple[Records, Remarks]:
    records, remarks = read(lines)
    records.passed[:] = remarks.events.passed[:] = True
    return records, remarks


class Zygosity(IntEnum):
    het = 0
    homalt = 1
    hetalt = 2
    other = 3  # a half call, a hemizygous call, or a site with no genotype


@dataclass(frozen=True, eq=False)
class Kinds(Table):
    """What kind of variant each record calls, by hap.py's conventions."""

    shape: Ints  # an index into SHAPES: that of the allele with the largest change of length
    growth: Ints  # that change
    substitutions: Ints  # of a SNP: the bits TRANSITION and TRANSVERSION; an MNP can have both
    zygosity: Ints

    @classmethod
    def of(cls, called: CalledEdits, genotypes: Genotypes, hemizygous: Bools, stretch: Stretch) -> Kinds:
        shape, growth = _shapes(called, len(genotypes))
        substitutions = _substitutions(called[shape[called.record] == SNP_SHAPE], len(genotypes), stretch)
        return cls(shape, growth, substitutions, _zygosities(called, genotypes, hemizygous))


def _shapes(called: CalledEdits, count: int) -> tuple[Ints, Ints]:
    edits = called.edits
    size = np.abs(edits.growth)
    shortens = edits.growth < 0
    kind = np.select([~edits.is_gap, shortens], [_COMPLEX, _DELETION], _INSERTION)
    # The last one written wins: the longest, and of two as long the deletion.
    gaps = np.flatnonzero(size)
    gaps = gaps[np.argsort(2 * size[gaps] + shortens[gaps], kind="stable")]
    shape = np.full(count, SNP_SHAPE, np.int64)
    shape[called.record[gaps]] = 1 + len(_SIZES) * kind[gaps] + np.searchsorted(_SIZE_LIMITS, size[gaps])
    growth = np.zeros(count, np.int64)
    growth[called.record[gaps]] = edits.growth[gaps]
    return shape, growth


def _substitutions(snps: CalledEdits, count: int, stretch: Stretch) -> Ints:
    row, position = expand_ranges(snps.edits.start, snps.edits.end)
    before = stretch.at(position)
    after = snps.edits.bases.packed_data()
    record = snps.record[row]
    transition = is_transition(before, after)
    transversion = is_transversion(before, after)
    return TRANSITION * marked(record[transition], count) + TRANSVERSION * marked(record[transversion], count)


def _zygosities(called: CalledEdits, genotypes: Genotypes, hemizygous: Bools) -> Ints:
    first, second = genotypes.alleles.T
    incomplete = (first < 0) | (second < 0) | hemizygous
    two_alts = np.bincount(called.record, minlength=len(genotypes)) > 1
    return np.select(
        [incomplete, first == second, two_alts], [Zygosity.other, Zygosity.homalt, Zygosity.hetalt], Zygosity.het
    )
