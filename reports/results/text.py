"""Results as plain text for a terminal or a CI log."""

from collections.abc import Mapping
from typing import Any

from giab.genome.variant_types import NOUNS, SMALL_TYPES, SV
from giab.pages.console import cell, text_table
from reports.estimates import scored_ti_tv
from reports.results.by_value import detection_of, is_somatic, limit_text
from reports.results.comparison import (
    DEFAULT_ALPHA,
    SUMMARY_COLUMNS,
    Comparison,
    has_reference,
    score_rows,
    scored_types,
    stored_table,
    structural_score_rows,
    summary_rows_of,
    whole_rows,
)
from reports.results.suspicions import scope_notices
from reports.results.tables import rows_of
from reports.structural.repeat_loci import SHARES

NOT_AVAILABLE = "not available"
_TI_TV_DECIMALS = 2


def percent(value: float | None) -> str:
    return NOT_AVAILABLE if value is None else f"{value:.2%}"


def _summary_table(result: Comparison) -> str:
    rows = [[*SUMMARY_COLUMNS, "Ti/Tv"]]
    for row in summary_rows_of(result):
        ti_tv = scored_ti_tv(row) if row["Type"] in SMALL_TYPES else None
        rows.append([*(cell(row[key]) for key in SUMMARY_COLUMNS.values()), cell(ti_tv, _TI_TV_DECIMALS)])
    return text_table(rows, labels=2)


def _structural_lines(result: Comparison) -> list[str]:
    columns = {heading: key for heading, key in SUMMARY_COLUMNS.items() if key != "Filter"} | {
        "Wrong genotype": "FP.gt"
    }
    by_type = structural_score_rows(result, Subset="*", Size="*", Filter="PASS")[1:]
    rows = [["SV, PASS", *list(columns)[1:]], *([cell(row[key]) for key in columns.values()] for row in by_type)]
    lines = [text_table(rows), ""] if by_type else []
    for side, count in result.document.get("structural", {}).get("unsized", {}).items():
        lines += [f"Structural variants of no stated size, not scored, in the {side}: {count:,}"] * bool(count)
    return lines


def _loci_lines(result: Comparison) -> list[str]:
    if "loci" not in result.document:
        return []
    rows = [["Loci", "Scored", "Exact", "Right in length", "Within tolerance", "Wrong", "No call"]]
    for row in rows_of(stored_table(result, "loci")):
        if row["Motif"] == row["Length"] == "*" and row["Truth"] != "reference":
            shares = (percent(row[name]) for name in SHARES)
            label = "All" if row["Truth"] == "*" else "Variant"
            rows.append([label, cell(row["LOCI"]), *shares, cell(row["WRONG"]), cell(row["NO_CALL"])])
    return [text_table(rows), ""]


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


def _bin_lines(result: Comparison) -> list[str]:
    if "bins" not in result.document:
        return []
    columns = {heading: key for heading, key in SUMMARY_COLUMNS.items() if key not in ("Filter", "METRIC.F1_Score")}
    rows = [
        [row["Subset"], *(cell(row[key]) for key in columns.values())]
        for row in sorted(score_rows(result, Subtype="*", Filter="PASS", Genotype="*"), key=lambda row: row["Type"])
        if row["Subset"] in result.document["bins"]["strata"] and (row["TRUTH.TOTAL"] or row["QUERY.TOTAL"])
    ]
    lines = [text_table([["PASS", *columns], *rows], labels=2), ""] if rows else []
    for side, sources in result.document["bins"]["fractions"].items():
        lines.append(f"Allele fractions of the {side}: {'; '.join(sources) or 'none found'}")
    for row in detection_of(result):
        lines.append(f"Limit of detection of {NOUNS[row['Type']]}s: {limit_text(row)}")
        lines.append(f"False {NOUNS[row['Type']]}s per megabase: {cell(row['false_per_mb'], 3)}")
    return lines


def _germline_lines(result: Comparison) -> list[str]:
    document = result.document
    measured, by_ti_tv, by_pnrh = (
        percent(document["estimates"][key]) for key in ("measured_fdp", "ti_tv_fdr", "pnrh_fdp")
    )
    false = f"False PASS SNP sites: measured {measured}; from Ti/Tv {by_ti_tv}; from PNRH {by_pnrh}"
    return [_pass_table(document), "", *_haplotype_lines(result), false]


def comparison_text(result: Comparison) -> str:
    document = result.document
    lines = [_summary_table(result), "", *_structural_lines(result), *_loci_lines(result)]
    lines += [f"Note: {text}." for text in scope_notices(result)]
    lines += _bin_lines(result)
    if not has_reference(result):
        return "\n".join(lines)
    lines += [] if is_somatic(result) else _germline_lines(result)
    specificity = document["specificity"]["PASS"]
    if specificity["specificity"] is not None:
        bases = cell(specificity["reference_bases"])
        lines.append(f"Specificity: {specificity['specificity']:.8f} over {bases} confident reference bases")
    for side, counts in document["records"].items():
        if others := by_reason({reason: count for reason, count in counts.items() if reason != "assessed"}):
            lines.append(f"Not assessed {'as SNPs or indels ' * (SV in scored_types(result))}in the {side}: {others}")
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
