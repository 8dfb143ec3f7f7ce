"""What the two VCFs and the reference say of a shard's errors, and the causes that follow from that alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table, ratio, spread
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose
from giab.genome.scaffolds import origins_at
from giab.genome.variants import trim
from giab.parallel.shards import Shard
from giab.vcf.kept import kept_lines
from giab.vcf.spool import ContigSpool
from integrate.evidence.call_records import SHORTEST_STRUCTURAL
from integrate.matching.haplotypes import Status
from reports.matching.outcomes import ALL, PASS, Outcome
from reports.matching.records import Records
from reports.matching.shard import MatchedShard
from reports.results.error_list import ErrorRecords, unphased_genotypes
from reports.results.errors.causes import Cause
from reports.results.errors.pairing import other_records
from reports.results.errors.repeat_context import Repeats
from reports.results.errors.table import CallerFields, Calls, ErrorTable, has_a_row

_FEWEST_READS = 8
_LEAST_FRACTION = 0.25  # of the reads, that are not REF
_NEAR_STRUCTURAL = 100


@dataclass(frozen=True, eq=False)
class FileEvidence(Table):
    """By row of the `ErrorTable`."""

    cause: Ints
    other: Calls
    caller: CallerFields
    repeat: Repeats

    @classmethod
    def of(
        cls,
        matched: MatchedShard,
        errors: ErrorRecords,
        query: ContigSpool[Records],
        shard: Shard,
        pass_only: bool,
        scratch: Path,
    ) -> FileEvidence:
        records, is_query, outcome = matched.loaded.records, matched.loaded.is_query, matched.matches[PASS].outcome
        errors = errors[has_a_row(is_query[errors.record], outcome[errors.record])]
        rows = errors.record
        is_false = is_query[rows]
        paired, others = other_records(matched, rows, query, shard)
        is_call = ~is_false[paired]
        calls = type(records).concat([records[rows[is_false]], others[is_call]])
        caller = _caller_fields(calls, np.append(np.flatnonzero(is_false), paired[is_call]), len(rows), scratch)
        repeat = Repeats.at(matched.matcher.stretch, errors.start)

        has_same_alleles, is_filtered_copy = np.zeros((2, len(rows)), bool)
        has_same_alleles[paired], is_filtered_copy[paired] = _likeness(records[rows[paired]], others)
        is_of_own_allele = is_false | (has_same_alleles & (outcome[rows] != Outcome.WRONG_GENOTYPE))
        # An indel that fits in the tract, and could be written anywhere along it, adds or removes copies of its unit.
        growth = matched.kinds.growth[rows]
        changes_copies = (growth != 0) & (growth > -repeat.length) & (errors.end - errors.start >= repeat.length)
        was_right = matched.matches[ALL].match_kind[rows] == Outcome.MATCH
        if pass_only:  # a filtered call is never matched, so it is known only if it has the truth's alleles
            was_right |= is_filtered_copy & ~is_false
        conditions = {
            Cause.filtered: was_right,
            Cause.structural_variant: _structural_regions(matched).contains(errors.start),
            Cause.low_coverage: (caller.depth >= 0) & (caller.depth < _FEWEST_READS),
            Cause.repeat_length: changes_copies & repeat.is_long,
            Cause.low_fraction: is_of_own_allele & (_non_reference_share(caller.allele_depths) < _LEAST_FRACTION),
        }
        cause = np.select(list(conditions.values()), list(conditions), Cause.unexplained)
        others = replace(others, variants=others.variants.moved(-origins_at(shard.contig, others.variants.position)))
        return cls(cause, _calls(others, paired, len(rows)), caller, repeat)

    def added_to(self, table: ErrorTable) -> ErrorTable:
        if len(self) != len(table):
            raise ValueError("the shards' evidence does not fit the list of errors")
        return replace(table, **vars(self))


def _spread_text(text: Strings, rows: Ints, count: int) -> Strings:
    return Strings(text.data, spread(text.starts, rows, count), spread(text.ends, rows, count))


def _calls(records: Records, rows: Ints, count: int) -> Calls:
    texts = records.variants.ref, records.variants.alt, unphased_genotypes(records.genotypes)
    position = spread(records.variants.position + 1, rows, count)
    return Calls(position, *(_spread_text(text, rows, count) for text in texts))


def _caller_fields(calls: Records, rows: Ints, count: int, scratch: Path) -> CallerFields:
    lines = kept_lines(calls.kept_at, scratch)
    depth = lines.format_field("DP").naturals()
    if len(lacking := np.flatnonzero(depth < 0)):
        depth[lacking] = lines[lacking].info_field("DP").naturals()
    allele_depths = lines.format_field("AD")
    return CallerFields(
        spread(calls.quality, rows, count, np.nan),
        _spread_text(choose(calls.passed, b"PASS", calls.filters), rows, count),
        spread(depth, rows, count, -1),
        _spread_text(allele_depths.only(~allele_depths.equals(b".")), rows, count),
    )


def _likeness(own: Records, others: Records) -> tuple[Bools, Bools]:
    """Whether each other record has the same alleles; and whether it also has the genotype, but is filtered."""
    one, other = own.variants, others.variants
    # Trimmed, since freebayes and bcftools pad an indel with the rest of its repeat.
    edit, its = (trim(side.position, side.ref, side.alt)[0] for side in (one, other))
    same_alleles = (edit.start == its.start) & (edit.end == its.end) & edit.bases.equals(its.bases)
    has_one_alt = np.diff(one.alt.split(b",")[1]) == 1
    same_alleles &= has_one_alt | one.alt.equals(other.alt)  # a list's ends are not those of each allele
    same_genotype = (np.sort(own.genotypes.alleles) == np.sort(others.genotypes.alleles)).all(axis=1)
    return same_alleles, same_alleles & same_genotype & ~others.passed


def _structural_regions(matched: MatchedShard) -> Intervals:
    """Around the long and the symbolic alleles of both files, unless they are filtered."""
    records = matched.loaded.records
    steps = matched.steps_with_long_alleles
    long = steps[np.flatnonzero(np.abs(steps.edits.growth) >= SHORTEST_STRUCTURAL)]
    edits = long.edits[records.passed[long.record]]
    unmatched = np.flatnonzero((matched.status == Status.SYMBOLIC_ALLELE) | (matched.status == Status.OVERSIZED_ALLELE))
    others = records[unmatched]
    position = others.variants.position[others.passed & others.may_vary]
    starts, ends = np.append(edits.start, position), np.append(edits.end, position + 1)
    return Intervals.merged(starts - _NEAR_STRUCTURAL, ends + _NEAR_STRUCTURAL)


def _non_reference_share(allele_depths: Strings) -> Floats:
    """NaN unless AD counts the reads of REF and of every ALT."""
    text, offsets = allele_depths.split(b",")
    depths = text.naturals()
    first = offsets[:-1]
    is_whole = (np.diff(offsets) > 1) & (np.minimum.reduceat(depths, first) >= 0)
    return 1 - ratio(depths[first], np.add.reduceat(depths, first) * is_whole)
