"""`report.html`, drawn from the summary of an integration."""

from typing import Any

from giab.files.documents import plain
from giab.pages.render import bars, chart, render
from integrate.benchmark.counts import UNUSUAL_TRANCHE
from integrate.benchmark.reasons import DESCRIPTIONS


def report_html(summary: dict[str, Any]) -> bytes:
    summary = plain(summary)
    left_out = {
        name: row for name, row in summary["reasons"].items() if name != "PASS" and (row["bases"] or row["snps"])
    }
    variants = [
        bars(label, [row[key] for row in left_out.values()], list(left_out), number, orientation="h")
        for number, (label, key) in enumerate({"SNPs": "snps", "Indels": "indels"}.items())
    ]
    support = summary["variants_by_platforms"]
    charts = [
        chart("Likely variants left out", variants, "Variants", "", rows=len(left_out), barmode="stack"),
        chart(
            "Platform support of the benchmark's variants",
            [bars("Variants", list(support), list(support.values()))],
            "Platforms that call it",
            "Variants",
            x_axis={"type": "category"},
        ),
    ]
    meanings = {reason.name: text for reason, text in DESCRIPTIONS.items()}
    return render(
        "integrate",
        "report.html",
        **summary,
        left_out=left_out,
        charts=charts,
        meanings=meanings,
        unusual=UNUSUAL_TRANCHE,
    )
