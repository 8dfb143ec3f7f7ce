"""A call set's figures as plain text."""

from typing import Any

from giab.pages.console import cell, text_table
from reports.console import NOT_AVAILABLE, percent


def _ratio(value: float | None) -> str:
    return NOT_AVAILABLE if value is None else cell(value, 3)


def stats_text(document: dict[str, Any]) -> str:
    calls, has_known = document["calls"], document["known_snps"] is not None
    records = (f"{count:,} {reason.replace('_', ' ')}" for reason, count in document["records"].items() if count)
    kinds = {"snps": "SNPs", "mnps": "MNPs", "insertions": "insertions", "deletions": "deletions", "complex": "complex"}
    suffixes = {"": "All", "_known": "Known", "_novel": "Novel"} if has_known else {"": "All"}
    figures = [
        ("Count", "snps", cell),
        ("Ti/Tv", "ti_tv", _ratio),
        ("False, from Ti/Tv", "ti_tv_fdr", percent),
        ("PNRH", "pnrh", _ratio),
        ("False, from PNRH", "pnrh_fdp", percent),
    ]
    rows = [[title, *(show(calls[key + suffix]) for suffix in suffixes)] for title, key, show in figures]
    expected = document["expected_snp_sites"]
    lines = [
        f"Records: {', '.join(records) or 'none'}",
        f"Alleles called: {', '.join(f'{calls[key]:,} {name}' for key, name in kinds.items())}",
        f"SNP sites: {document['snp_sites']:,}; expected in {document['bases']:,} bases: "
        + (NOT_AVAILABLE if expected is None else f"{expected:,.0f}"),
        *(
            [f"Known SNPs: {percent(calls['known_rate'])}; known indels: {percent(calls['known_indel_rate'])}"]
            * has_known
        ),
        "",
        text_table([["SNPs", *suffixes.values()], *rows]),
    ]
    if calls["pnrh"] is None:
        lines.append("PNRH needs SNP calls with AD.")
    elif calls["pnrh_fdp"] is None:
        lines.append("The estimate from PNRH needs --known, or --b0 and --recall.")
    else:
        lines.append(f"With b0 {calls['b0']:.3f} and recall {calls['recall']:.3f}.")
    if document["samples"]:
        columns = {"Sample": "sample", "SNPs": "snps", "Insertions": "insertions", "Deletions": "deletions"}
        columns |= {"No call": "no_call", "Het/hom": "het_hom_ratio", "Ti/Tv": "ti_tv", "PNRH": "pnrh"}
        columns |= {"Known rate": "known_rate"} if has_known else {}
        table = [[cell(sample[key], 3) for key in columns.values()] for sample in document["samples"]]
        lines += ["", text_table([list(columns), *table])]
    return "\n".join(lines)
