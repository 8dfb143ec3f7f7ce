"""The content of `PREFIX.json`."""

from typing import Any

import numpy as np

from giab.columns.arrays import Array
from giab.genome.variant_types import SMALL_TYPES
from integrate.matching.haplotypes import Status
from reports.estimates import ALT_HIGHER, REF_HIGHER, pnrh_fdp, scored_ti_tv, share, ti_tv_fdr
from reports.matching.records import Zygosity
from reports.results.happy_files import summary_rows
from reports.results.tables import json_rows, json_values
from reports.scoring.counts import FALSE_CALLS, NO_VARIANT, TRUE_CALLS, ComparisonCounts
from reports.scoring.metrics import COUNTS, CURVE_FILTERS, FILTERS, SIDES
from reports.scoring.score_tables import ANY, rows_where

_ROC_COLUMNS = ("Type", "Filter", "QQ", *COUNTS, "METRIC.Recall", "METRIC.Precision", "METRIC.F1_Score")
_MOST_ROC_POINTS = 250
_TRUTH_GENOTYPES = [*Zygosity.__members__, "no_variant"]


def _concordance(counts: ComparisonCounts) -> list[dict[str, Any]]:
    """With DePristo's non-reference sensitivity and discrepancy, for which any genotype with the allele is a find."""
    entries = []
    for name in sorted(SMALL_TYPES):
        for number, filter_name in enumerate(FILTERS):
            matrix = counts.concordance[number, SMALL_TYPES.index(name)]
            true = matrix[:NO_VARIANT]
            agreeing = np.trace(matrix[:NO_VARIANT])
            entries.append(
                {
                    "Type": name,
                    "Filter": filter_name,
                    "truth_genotypes": _TRUTH_GENOTYPES,
                    "query_genotypes": [*_TRUTH_GENOTYPES, "other_alleles"],
                    "counts": matrix.tolist(),
                    "non_reference_sensitivity": share(true.sum() - true[:, NO_VARIANT].sum(), true.sum()),
                    "non_reference_discrepancy": share(matrix.sum() - agreeing, matrix.sum()),
                }
            )
    return entries


def _specificity(counts: ComparisonCounts, confident_size: int | None) -> dict[str, Any]:
    """Zook's: the share of confident reference bases with no call. Without a BED those bases are unknown."""
    bases = None if confident_size is None else confident_size - int(counts.variant_bases)
    return {
        filter_name: {
            "reference_bases": bases,
            "false_calls": false,
            "specificity": share(bases - false, bases) if bases else None,
        }
        for filter_name, false in zip(FILTERS, counts.false_at_reference.tolist(), strict=True)
    }


def _estimates(counts: ComparisonCounts, snps: dict[str, Any]) -> dict[str, Any]:
    """For the PASS SNP calls in the confident regions. The truth supplies the expected Ti/Tv, b0 and the recall."""
    ti_tv = scored_ti_tv(snps)
    expected = snps["TRUTH.TOTAL.TiTv_ratio"]
    alt_higher = counts.allele_balance[:, ALT_HIGHER]
    with_depths = counts.allele_balance[:, REF_HIGHER] + alt_higher
    pnrh = share(alt_higher.sum(), with_depths.sum())
    of_true = share(alt_higher[TRUE_CALLS], with_depths[TRUE_CALLS])
    recall = share(snps["TRUTH.TP"] + snps["FN.gt"], snps["TRUTH.TOTAL"])
    b0 = None if of_true is None or recall is None else of_true * recall
    return {
        "measured_fdp": share(counts.allele_balance[FALSE_CALLS].sum(), counts.allele_balance.sum()),
        "ti_tv": ti_tv,
        "expected_ti_tv": expected,
        "ti_tv_fdr": None if expected is None else ti_tv_fdr(ti_tv, expected),
        "pnrh": pnrh,
        "b0": b0,
        "pnrh_fdp": pnrh_fdp(pnrh, b0, recall),
    }


def _thinned_curves(roc: dict[str, Array]) -> dict[str, list[Any]]:
    roc = rows_where(roc, Subtype=[ANY], Subset=[ANY])
    kept = []
    for kind in sorted(SMALL_TYPES):
        for filter_name in CURVE_FILTERS:
            rows = np.flatnonzero((roc["Type"] == kind) & (roc["Filter"] == filter_name) & ~np.isnan(roc["QQ"]))
            spread = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROC_POINTS))
            kept.append(rows[spread.round().astype(int)])
    return {name: json_values(roc[name][np.concatenate(kept)]) for name in _ROC_COLUMNS}


def by_status(records: Array) -> dict[str, int]:
    return {status.name.lower(): int(records[status]) for status in Status}


def findings(
    counts: ComparisonCounts,
    self_conflicting: dict[str, Any],
    scores: dict[str, Array],
    roc: dict[str, Array],
    confident_size: int | None,
) -> dict[str, Any]:
    names = [name for name in scores if name != "QQ"]
    summary = json_rows(summary_rows(scores), (name for name in names if name not in ("Subtype", "Subset", "Genotype")))
    return {
        "summary": summary,
        "records": {name: by_status(counts.statuses[side]) for side, name in enumerate(SIDES)},
        "too_complex": dict(zip(SIDES, counts.too_complex.tolist(), strict=True)),
        "assessed_in_part": dict(zip(SIDES, counts.in_part.tolist(), strict=True)),
        "over_max_size": dict(zip(SIDES, counts.too_large.tolist(), strict=True)),
        "self_conflicting": self_conflicting,
        "records_without_score": int(counts.scored[0]),
        "concordance": _concordance(counts),
        "specificity": _specificity(counts, confident_size),
        "estimates": _estimates(counts, summary[-1]),
        "scores": {name: json_values(scores[name]) for name in names},
        "roc": _thinned_curves(roc),
    }
