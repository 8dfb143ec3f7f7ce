"""The figures that follow from a call set's counts, and their text."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.columns.arrays import Ints
from giab.errors import InputError
from giab.pages.console import cell, text_table
from reports.estimates import pnrh_fdp, share, ti_tv_fdr
from reports.results.text import NOT_AVAILABLE, percent
from reports.stats.counts import GENOTYPES, REASONS, CallSetCounts

NOVEL, KNOWN = 0, 1


@dataclass(frozen=True)
class Assumptions:
    expected_ti_tv: float
    heterozygosity: float
    b0: float | None
    recall: float | None

    def __post_init__(self) -> None:
        if not self.expected_ti_tv > 0.5:
            raise InputError(f"--expected-ti-tv is {self.expected_ti_tv}; give more than 0.5, that of random errors")
        for name in ("heterozygosity", "b0", "recall"):
            if (value := getattr(self, name)) is not None and not 0 < value <= 1:
                raise InputError(f"--{name} is {value}; give a share above 0 and at most 1")


def _pnrh(balance: Ints) -> float | None:
    return share(balance[..., 2].sum(), balance[..., 1:].sum())


def _b0_and_recall(balance: Ints, known_called: float | None, given: Assumptions) -> tuple[float | None, float | None]:
    """Known calls stand for the true ones, whose PNRH is b0 / recall (equation 6)."""
    recall = given.recall or known_called or (1.0 if given.b0 else None)
    of_known = _pnrh(balance[KNOWN])
    if given.b0 is None:
        return None if of_known is None or recall is None else of_known * recall, recall
    # A catalogue of a whole population is mostly not called, and says nothing about recall.
    return given.b0, recall if recall is not None and recall >= given.b0 else None


def _figures(alleles: Ints, balance: Ints, known_snps: int | None, given: Assumptions) -> dict[str, Any]:
    total, has_known = alleles.sum(axis=0).tolist(), known_snps is not None
    known_called = share(alleles[KNOWN, :2].sum(), known_snps or 0)
    b0, recall = _b0_and_recall(balance, known_called and min(known_called, 1.0), given)
    figures = {
        "snps": total[0] + total[1],
        "mnps": total[2],
        "insertions": total[3],
        "deletions": total[4],
        "complex": total[5],
        "transitions": total[0],
        "transversions": total[1],
        "known_rate": share(alleles[KNOWN, :2].sum(), total[0] + total[1]) if has_known else None,
        "known_indel_rate": share(alleles[KNOWN, 3:].sum(), sum(total[3:])) if has_known else None,
        "b0": b0,
        "recall": recall,
        "snp_calls_without_ad": int(balance[:, 0].sum()),
    }
    for suffix, rows in (("", [NOVEL, KNOWN]), ("_known", [KNOWN]), ("_novel", [NOVEL])):
        rows = rows if has_known or not suffix else []
        transitions, transversions = alleles[rows, :2].sum(axis=0).tolist()
        ti_tv, pnrh = share(transitions, transversions), _pnrh(balance[rows])
        figures |= {
            f"snps{suffix}": transitions + transversions if rows else None,
            f"ti_tv{suffix}": ti_tv,
            f"ti_tv_fdr{suffix}": ti_tv_fdr(ti_tv, given.expected_ti_tv),
            f"pnrh{suffix}": pnrh,
            f"pnrh_fdp{suffix}": pnrh_fdp(pnrh, b0, recall),
        }
    return figures


def summarize(
    counts: CallSetCounts, samples: tuple[str, ...], bases: int, known_snps: int | None, given: Assumptions
) -> dict[str, Any]:
    """The PNRH of many samples is over all their SNP genotypes that are not homozygous reference."""
    per_sample = [
        {
            "sample": name,
            **dict(zip(GENOTYPES, genotypes, strict=True)),
            "het_hom_ratio": share(*genotypes[2:]),
            **_figures(counts.alleles[number + 1], counts.balance[number + 1], known_snps, given),
        }
        for number, (name, genotypes) in enumerate(zip(samples, counts.genotypes.tolist(), strict=True))
    ]
    of_samples = counts.balance[1:].sum(axis=0)
    balance = (
        of_samples if of_samples[:, 1:].any() or (not counts.balance[0, :, 1:].any() and samples) else counts.balance[0]
    )
    harmonic = float((1 / np.arange(1, 2 * len(samples) + 1)).sum())
    return {
        "records": dict(zip(REASONS, counts.records.tolist(), strict=True)),
        "multi_allelic": int(counts.multi_allelic),
        "snp_sites": int(counts.snp_sites),
        "bases": bases,
        "expected_snp_sites": bases * given.heterozygosity * harmonic if samples else None,
        "known_snps": known_snps,
        "calls": _figures(counts.alleles[0], balance, known_snps, given),
        "samples": per_sample,
    }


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
