"""Results as plain text for a terminal or a CI log."""

from collections.abc import Mapping
from typing import Any

from giab.pages.console import cell, text_table
from reports.estimates import scored_ti_tv
from reports.results.comparison import DEFAULT_ALPHA, SUMMARY_COLUMNS, Comparison, whole_rows

NOT_AVAILABLE = "not available"
_TI_TV_DECIMALS = 2


def percent(value: float | None) -> str:
    return NOT_AVAILABLE if value is None else f"{value:.2%}"


def _summary_table(document: dict[str, Any]) -> str:
    rows = [[*SUMMARY_COLUMNS, "Ti/Tv"]]
    for row in document["summary"]:
        scores = [cell(row[key]) for key in SUMMARY_COLUMNS.values()]
        rows.append([*scores, cell(scored_ti_tv(row), _TI_TV_DECIMALS)])
    return text_table(rows, labels=2)


def _interval(row: dict[str, Any], metric: str) -> str:
    return f"{cell(row[f'{metric}.Lower'])} to {cell(row[f'{metric}.Upper'])}"


def _pass_table(document: dict[str, Any]) -> str:
    level = 1 - (document["settings"]["ci_alpha"] or DEFAULT_ALPHA)
    sensitivity = f"Sensitivity, {level:.0%} interval"
    rows = [["PASS", sensitivity, "Precision", "Wrong genotype", "NR sensitivity", "NR discrepancy"]]
    for row, genotypes in zip(document["summary"], document["concordance"], strict=True):
        if row["Filter"] == "PASS":
            intervals = [_interval(row, "METRIC.Recall"), _interval(row, "METRIC.Precision")]
            rates = [cell(genotypes["non_reference_sensitivity"]), cell(genotypes["non_reference_discrepancy"])]
            rows.append([row["Type"], *intervals, cell(row["FN.gt"]), *rates])
    return text_table(rows)


def _haplotype_lines(result: Comparison) -> list[str]:
    lines = [
        f"Base pairs, PASS: sensitivity {percent(row['Recall'])}, precision {percent(row['Precision'])}"
        for row in whole_rows(result, "base_pair")
        if row["Filter"] == "PASS"
    ]
    if bounded := result.document.get("base_pair_bounded_clusters"):
        lines.append(f"Clusters whose base-pair credit may be too low, as their search was bounded: {bounded:,}")
    return lines + [
        f"Phase: {row['switches']:,} switches and {row['flips']:,} flips in {row['pairs']:,} pairs; "
        f"{percent(row['phased_share'])} phased, block N50 {cell(row['block_n50'] and int(row['block_n50']))}"
        for row in whole_rows(result, "phasing")
        if row["Type"] == "ALL"
    ]


def comparison_text(result: Comparison) -> str:
    document = result.document
    lines = [_summary_table(document), "", _pass_table(document), ""]
    lines += _haplotype_lines(result)
    measured = percent(document["estimates"]["measured_fdp"])
    by_ti_tv = percent(document["estimates"]["ti_tv_fdr"])
    by_pnrh = percent(document["estimates"]["pnrh_fdp"])
    lines.append(f"False PASS SNP sites: measured {measured}; from Ti/Tv {by_ti_tv}; from PNRH {by_pnrh}")
    specificity = document["specificity"]["PASS"]
    if specificity["specificity"] is not None:
        bases = cell(specificity["reference_bases"])
        lines.append(f"Specificity: {specificity['specificity']:.8f} over {bases} confident reference bases")
    for side, counts in document["records"].items():
        if others := by_reason({reason: count for reason, count in counts.items() if reason != "assessed"}):
            lines.append(f"Not assessed in the {side}: {others}")
        if in_part := document.get("assessed_in_part", {}).get(side):
            lines.append(f"Assessed without a symbolic or oversized allele in the {side}: {in_part:,}")
        if too_large := document.get("over_max_size", {}).get(side):
            lines.append(f"Over --max-size in the {side}: {too_large:,}")
    return "\n".join(lines)


def by_reason(records: Mapping[str, int]) -> str:
    """
    >>> by_reason({"no_call": 1200, "polyploid": 0, "filtered": 3})
    '1,200 no call, 3 filtered'
    """
    return ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in records.items() if count)
