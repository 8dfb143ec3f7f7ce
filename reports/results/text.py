"""Results as plain text for a terminal or a CI log."""

from giab.pages.console import cell, text_table
from reports.results.comparison import DEFAULT_ALPHA, Comparison

NOT_AVAILABLE = "not available"
_COLUMNS = {
    "Type": "Type",
    "Filter": "Filter",
    "Truth": "TRUTH.TOTAL",
    "Found": "TRUTH.TP",
    "Missed": "TRUTH.FN",
    "False": "QUERY.FP",
    "Outside": "QUERY.UNK",
    "Sensitivity": "METRIC.Recall",
    "Precision": "METRIC.Precision",
    "F1": "METRIC.F1_Score",
    "Ti/Tv": "QUERY.TOTAL.TiTv_ratio",
}


def percent(value: float | None) -> str:
    return NOT_AVAILABLE if value is None else f"{value:.2%}"


def comparison_text(result: Comparison) -> str:
    document = result.document
    rows = [[cell(row[key], 2 if "TiTv" in key else 4) for key in _COLUMNS.values()] for row in document["summary"]]
    level = 1 - (document["settings"]["ci_alpha"] or DEFAULT_ALPHA)
    details = [
        [
            "PASS",
            f"Sensitivity, {level:.0%} interval",
            "Precision",
            "Wrong genotype",
            "NR sensitivity",
            "NR discrepancy",
        ]
    ]
    for row, genotypes in zip(document["summary"], document["concordance"], strict=True):
        if row["Filter"] == "PASS":
            bounds = (
                f"{cell(row[f'METRIC.{name}.Lower'])} to {cell(row[f'METRIC.{name}.Upper'])}"
                for name in ("Recall", "Precision")
            )
            rates = (cell(genotypes[f"non_reference_{name}"]) for name in ("sensitivity", "discrepancy"))
            details.append([row["Type"], *bounds, cell(row["FN.gt"]), *rates])
    lines = [text_table([list(_COLUMNS), *rows], labels=2), "", text_table(details), ""]
    measured, by_ti_tv, by_pnrh = (
        percent(document["estimates"][key]) for key in ("measured_fdp", "ti_tv_fdr", "pnrh_fdp")
    )
    lines.append(f"False PASS SNP sites: measured {measured}; from Ti/Tv {by_ti_tv}; from PNRH {by_pnrh}")
    if (specificity := document["specificity"]["PASS"])["specificity"] is not None:
        bases = cell(specificity["reference_bases"])
        lines.append(f"Specificity: {specificity['specificity']:.8f} over {bases} confident reference bases")
    for side, counts in document["records"].items():
        if others := [
            f"{count:,} {reason.replace('_', ' ')}"
            for reason, count in counts.items()
            if count and reason != "assessed"
        ]:
            lines.append(f"Not assessed in the {side}: {', '.join(others)}")
    return "\n".join(lines)
