"""The figures that follow from a call set's counts, and their text."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from giab.columns.arrays import Ints
from giab.errors import InputError
from giab.pages.console import cell, text_table
from reports.estimates import ALT_HIGHER, RANDOM_TI_TV, REF_HIGHER, WITHOUT_AD, pnrh_fdp, share, ti_tv_fdr
from reports.results.text import NOT_AVAILABLE, by_reason, percent
from reports.stats.counts import (
    COMPLEX,
    DELETION,
    GENOTYPES,
    HET,
    HOMALT,
    INSERTION,
    KNOWN,
    MNP,
    NOVEL,
    REASONS,
    SNP_WITH_N,
    TRANSITION,
    TRANSVERSION,
    CallSetCounts,
)

_SNPS = slice(TRANSITION, SNP_WITH_N + 1)
_INDELS = slice(INSERTION, COMPLEX + 1)
_WITH_AD = slice(REF_HIGHER, ALT_HIGHER + 1)
_RATIO_DECIMALS = 3


@dataclass(frozen=True)
class Assumptions:
    expected_ti_tv: float
    heterozygosity: float
    b0: float | None
    recall: float | None

    def __post_init__(self) -> None:
        if not self.expected_ti_tv > RANDOM_TI_TV:
            raise InputError(f"--expected-ti-tv is {self.expected_ti_tv}; give more than 0.5, that of random errors")
        for name in ("heterozygosity", "b0", "recall"):
            if (value := getattr(self, name)) is not None and not 0 < value <= 1:
                raise InputError(f"--{name} is {value}; give a share above 0 and at most 1")


def _pnrh(balance: Ints) -> float | None:
    return share(balance[..., ALT_HIGHER].sum(), balance[..., _WITH_AD].sum())


def _b0_and_recall(balance: Ints, known_called: float | None, given: Assumptions) -> tuple[float | None, float | None]:
    """Known calls stand for the true ones, whose PNRH is b0 / recall (equation 6)."""
    recall = given.recall or known_called or (1.0 if given.b0 else None)
    of_known = _pnrh(balance[KNOWN])
    if given.b0 is None:
        return None if of_known is None or recall is None else of_known * recall, recall
    # A catalogue of a whole population is mostly not called, and says nothing about recall.
    return given.b0, recall if recall is not None and recall >= given.b0 else None


def _figures(alleles: Ints, balance: Ints, known_snps: int | None, given: Assumptions) -> dict[str, Any]:
    total = alleles.sum(axis=0).tolist()
    has_known = known_snps is not None
    known_called = share(alleles[KNOWN, _SNPS].sum(), known_snps or 0)
    b0, recall = _b0_and_recall(balance, known_called and min(known_called, 1.0), given)
    figures = {
        "snps": sum(total[_SNPS]),
        "mnps": total[MNP],
        "insertions": total[INSERTION],
        "deletions": total[DELETION],
        "complex": total[COMPLEX],
        "transitions": total[TRANSITION],
        "transversions": total[TRANSVERSION],
        "known_rate": share(alleles[KNOWN, _SNPS].sum(), sum(total[_SNPS])) if has_known else None,
        "known_indel_rate": share(alleles[KNOWN, _INDELS].sum(), sum(total[_INDELS])) if has_known else None,
        "b0": b0,
        "recall": recall,
        "snp_calls_without_ad": int(balance[:, WITHOUT_AD].sum()),
    }
    for suffix, rows in (("", [NOVEL, KNOWN]), ("_known", [KNOWN]), ("_novel", [NOVEL])):
        rows = rows if has_known or not suffix else []
        transitions, transversions, with_n = alleles[rows, _SNPS].sum(axis=0).tolist()
        ti_tv = share(transitions, transversions)
        pnrh = _pnrh(balance[rows])
        figures |= {
            f"snps{suffix}": transitions + transversions + with_n if rows else None,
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
            "het_hom_ratio": share(genotypes[HET], genotypes[HOMALT]),
            **_figures(counts.alleles[number + 1], counts.balance[number + 1], known_snps, given),
        }
        for number, (name, genotypes) in enumerate(zip(samples, counts.genotypes.tolist(), strict=True))
    ]
    of_samples = counts.balance[1:].sum(axis=0)
    of_sites = counts.balance[0]
    only_sites_have_ad = of_sites[:, _WITH_AD].any() and not of_samples[:, _WITH_AD].any()
    balance = of_sites if only_sites_have_ad or not samples else of_samples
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
    return NOT_AVAILABLE if value is None else cell(value, _RATIO_DECIMALS)


def stats_text(document: dict[str, Any]) -> str:
    calls = document["calls"]
    has_known = document["known_snps"] is not None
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
        f"Records: {by_reason(document['records']) or 'none'}",
        f"Alleles called: {', '.join(f'{calls[key]:,} {name}' for key, name in kinds.items())}",
        f"SNP sites: {document['snp_sites']:,}; expected in {document['bases']:,} bases: "
        + (NOT_AVAILABLE if expected is None else f"{expected:,.0f}"),
    ]
    if has_known:
        lines.append(f"Known SNPs: {percent(calls['known_rate'])}; known indels: {percent(calls['known_indel_rate'])}")
    lines += ["", text_table([["SNPs", *suffixes.values()], *rows])]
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
        table = [[cell(sample[key], _RATIO_DECIMALS) for key in columns.values()] for sample in document["samples"]]
        lines += ["", text_table([list(columns), *table])]
    return "\n".join(lines)
