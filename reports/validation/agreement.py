"""A result's agreement with the truth, by type, size, genotype and stratum; and how much the truth covers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from giab.genome.variant_types import HEADINGS, INDEL, NOUNS, SMALL_HEADINGS, SMALL_TYPES, SNP
from reports.diagnosis.ranking import uncalled_type
from reports.estimates import share
from reports.page.structural import loci_classes, structural_classes
from reports.results.comparison import DEFAULT_ALPHA, Comparison, score_rows, scored_types, summary_row
from reports.results.fingerprint import is_restricted
from reports.scoring.strata import BOUNDARY, CONTAINED, WHOLE

Row = dict[str, Any]  # of the scores
_SIZES = {
    f"{letter}{size}": f"{kind}, {bases}"
    for letter, kind in {"I": "Insertions", "D": "Deletions", "C": "Complex indels"}.items()
    for size, bases in {"1_5": "1 to 5 bp", "6_15": "6 to 15 bp", "16_PLUS": "16 bp or more"}.items()
}
_GENOTYPES = {"het": "heterozygous", "homalt": "homozygous", "hetalt": "two ALT alleles", "other": "haploid or half"}


@dataclass(frozen=True)
class Agreement:
    """Of the PASS calls. Each list pairs a label with a row of the scores."""

    level: float  # of the intervals
    by_type: list[tuple[str, Row]]
    by_size: list[tuple[str, Row]]
    structural: list[tuple[str, Row]]
    loci: list[tuple[str, Row]]
    by_genotype: list[tuple[str, Row]]
    by_stratum: list[tuple[str, Row]]
    untested: list[str]  # sizes and strata in which neither file has a variant
    uncalled_type: str | None  # of which the call set has no call, filtered or not, as for a caller of SNPs alone


def _has_variants(row: Row) -> bool:
    return bool(row["TRUTH.TOTAL"] or row["QUERY.TP"] or row["QUERY.FP"])


def _by_stratum(result: Comparison) -> dict[str, dict[str, Row]]:
    """By stratum, then type."""
    strata = dict[str, dict[str, Row]]()
    for row in score_rows(result, Subtype="*", Filter="PASS", Genotype="*"):
        if row["Subset"] not in (WHOLE, BOUNDARY, CONTAINED):
            strata.setdefault(row["Subset"], {})[row["Type"]] = row
    return strata


def agreement_of(result: Comparison) -> Agreement:
    whole = {
        (row["Type"], row["Subtype"], row["Genotype"]): row for row in score_rows(result, Subset=WHOLE, Filter="PASS")
    }
    sizes = {label: whole[INDEL, subtype, "*"] for subtype, label in _SIZES.items()}
    genotypes = {
        f"{plural}, {label}": whole[kind, "*", genotype]
        for kind, plural in SMALL_HEADINGS.items()
        for genotype, label in _GENOTYPES.items()
    }
    strata = _by_stratum(result)
    return Agreement(
        level=1 - (result.document["settings"]["ci_alpha"] or DEFAULT_ALPHA),
        by_type=[(HEADINGS[kind], summary_row(result, kind)) for kind in scored_types(result)],
        by_size=[(label, row) for label, row in sizes.items() if _has_variants(row)],
        structural=[(label, row) for label, row in structural_classes(result) if _has_variants(row)],
        loci=list(loci_classes(result)),
        by_genotype=[(label, row) for label, row in genotypes.items() if _has_variants(row)],
        by_stratum=[
            (f"{name}: {NOUNS[kind]}s", rows[kind])
            for name, rows in strata.items()
            for kind in SMALL_TYPES
            if _has_variants(rows[kind])
        ],
        untested=[
            *(label.lower() for label, row in sizes.items() if not _has_variants(row)),
            *(name for name, rows in strata.items() if not any(map(_has_variants, rows.values()))),
        ],
        uncalled_type=uncalled_type(result),
    )


@dataclass(frozen=True)
class Covered:
    bases: int
    confident: int | None  # None if the truth came with no regions

    @property
    def share(self) -> float | None:
        return None if self.confident is None else share(self.confident, self.bases)


@dataclass(frozen=True)
class Coverage:
    """How much of the targets lies in the truth's confident regions."""

    has_targets: bool  # otherwise the whole reference stands for them
    whole: Covered
    strata: tuple[tuple[str, Covered], ...]


def _covered(row: Row) -> Covered:
    confident = row["Subset.IS_CONF.Size"]
    return Covered(int(row["Subset.Size"]), None if confident is None else int(confident))


def coverage_of(result: Comparison) -> Coverage:
    # For a panel on a genome, a built-in stratum is measured only in the confident regions.
    sized = {name: rows[SNP] for name, rows in _by_stratum(result).items() if rows[SNP]["Subset.Size"] is not None}
    strata = tuple((name, _covered(row)) for name, row in sized.items())
    return Coverage(is_restricted(result.document), _covered(summary_row(result, SNP)), strata)


def distinct_coverages(results: Mapping[str, Comparison]) -> dict[Coverage, list[str]]:
    """With the call sets that have each."""
    call_sets = dict[Coverage, list[str]]()
    for name, result in results.items():
        call_sets.setdefault(coverage_of(result), []).append(name)
    return call_sets
