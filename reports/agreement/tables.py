"""A comparison of two call sets, told without a truth. The first that was matched may be A or B."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from giab.columns.arrays import Array, Ints, ratio
from giab.columns.strings import Strings, choose
from giab.genome.variant_types import INDEL, SNP, SV
from reports.matching.outcomes import PASS, Outcome
from reports.matching.records import SNP_SHAPE
from reports.results.errors.table import ErrorKind, ErrorTable
from reports.results.errors.tsv import error_columns, under_headings
from reports.results.spreadsheet import Columns
from reports.scoring.strata import BOUNDARY, CONTAINED
from reports.structural.rows import GENOTYPES, StructuralRows

if TYPE_CHECKING:
    from reports.diagnosis.reads.rules import Findings

_OUTCOMES = {
    "shared": [Outcome.MATCH],
    "genotype": [Outcome.WRONG_GENOTYPE],
    "only": [Outcome.WRONG_ALLELE, Outcome.UNMATCHED],
}
_OF_READS = ("reads_genotype", "reads_gq", "read_depth", "ref_forward", "ref_reverse", "alt_forward", "alt_reverse")


def _structural_counts(rows: StructuralRows, subsets: int) -> Ints:
    counts = np.zeros((subsets, 2, len(Outcome)), np.int64)
    row, subset = rows.memberships()
    row, subset = np.append(np.arange(len(rows)), row), np.append(np.zeros(len(rows), int), subset)
    np.add.at(counts, (subset, rows.is_query[row].astype(int), rows.of_passing[row]), 1)
    return counts


def count_table(
    cells: Ints, structural: StructuralRows, subsets: Sequence[str], sides: str, has_reference: bool
) -> dict[str, Array]:
    """`cells` are as in `ComparisonCounts`, and `sides` names the first file and the second."""
    by_shape = cells[:, PASS].sum(axis=(-1, -2))  # by subset, shape, side and outcome
    snps = by_shape[:, SNP_SHAPE]
    by_type = {SNP: snps, INDEL: by_shape.sum(axis=1) - snps} if has_reference else {}
    by_type |= {SV: _structural_counts(structural, len(subsets))} if len(structural) else {}
    shown = [number for number, name in enumerate(subsets) if name not in (BOUNDARY, CONTAINED)]
    counts = np.stack([own[shown] for own in by_type.values()], axis=1).reshape(-1, 2, len(Outcome))
    table: dict[str, Array] = {
        "Subset": np.repeat([subsets[number] for number in shown], len(by_type)),
        "Type": np.tile(list(by_type), len(shown)),
    }
    for name, outcomes in _OUTCOMES.items():
        table |= {f"{name}_{side}": counts[:, sides.index(side), outcomes].sum(axis=1) for side in "AB"}
    shared = table["shared_A"] + table["shared_B"]
    return table | {"concordance": ratio(shared, counts[:, :, : Outcome.OUTSIDE].sum(axis=(1, 2)))}


def favoured_sides(findings: Findings, sides: Sequence[str]) -> Strings:
    """Empty where the allele could not be genotyped."""
    from reports.diagnosis.reads.alleles import SURE

    disputes = findings.disputes
    if findings.is_somatic:  # too few reads for a genotype may still show an allele
        is_shown = findings.signs.is_visible
        cases = [~is_shown, disputes.truth_copies > 0, disputes.query_copies > 0]
        names = ["unsure", *sides]
    else:
        is_third = (disputes.read_copies != disputes.truth_copies) & (disputes.read_copies != disputes.query_copies)
        cases = [
            is_third & (disputes.quality >= SURE),
            disputes.odds_for_truth >= SURE,
            disputes.odds_for_truth <= -SURE,
        ]
        names = ["neither", *sides]
    return Strings.of([*names, "unsure"])[np.select(cases, [0, 1, 2], 3)].only(disputes.is_genotyped)


def _difference(is_of_genotype: Array, is_second: Array, sides: str) -> Strings:
    return choose(is_of_genotype, b"genotype", Strings.of(f"only_{side}" for side in sides)[is_second.astype(int)])


def discordant_small(table: ErrorTable, sides: str) -> Columns:
    """A difference in genotype is one row."""
    columns, is_of_genotype = error_columns(table), table.error == ErrorKind.wrong_genotype
    genotypes = {}
    for side, key, is_own in zip(sides, ("truth", "query"), (~table.is_false, table.is_false), strict=True):
        spelt = columns[f"{key}_genotype"]
        assert isinstance(spelt, Strings)
        genotypes[f"genotype_{side}"] = spelt.only(is_own | is_of_genotype)
    return {
        **{name: columns[name] for name in ("contig", "position", "ref", "alt", "type")},
        "difference": _difference(is_of_genotype, table.is_false, sides),
        **dict(sorted(genotypes.items())),
        "strata": table.strata,
        **{name: columns[name] for name in ("reads_favour", *_OF_READS) if name in columns},
    }


def discordant_structural(rows: StructuralRows, subsets: Sequence[str], sides: str, like: Columns) -> Columns:
    """A difference in genotype is a row for each file."""
    rows = rows[np.isin(rows.of_passing, [Outcome.WRONG_GENOTYPE, Outcome.UNMATCHED])]
    genotype = Strings.of(GENOTYPES)[rows.copies]
    columns = rows.columns(subsets) | {
        "type": Strings.repeated(SV.encode(), len(rows)),
        "difference": _difference(rows.of_passing == Outcome.WRONG_GENOTYPE, rows.is_query, sides),
        f"genotype_{sides[0]}": genotype.only(~rows.is_query),
        f"genotype_{sides[1]}": genotype.only(rows.is_query),
    }
    return under_headings(columns, like)
