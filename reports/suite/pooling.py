"""Scores of several call sets together: their counts are summed, and the rates follow from the sums."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from giab.columns.arrays import Array, ratio
from giab.errors import InputError
from reports.estimates import share
from reports.gating.rules import FALSE_PER_MB, Rule
from reports.results.comparison import Comparison
from reports.results.happy_files import summary_rows
from reports.results.tables import json_columns, json_rows
from reports.scoring.counts import NO_VARIANT
from reports.scoring.metrics import COUNTS, ERROR_KINDS, FILTERS, f1_score, proportions
from reports.structural import repeat_loci
from reports.structural import scores as structural

_LABELS = ("Type", "Subtype", "Subset", "Filter", "Genotype")
_NOT_IN_A_SUMMARY = ("Subtype", "Subset", "Genotype")
_SUMMED = (*ERROR_KINDS, *(count + part for count in COUNTS for part in ("", ".ti", ".tv", ".het", ".homalt")))
_ESTIMATES = ("pnrh_fdp", "pnrh", "ti_tv_fdr", "measured_fdp")


def check_poolable(rule: Rule) -> None:
    if rule.metric.endswith((".Lower", ".Upper")):
        cause = "pooled scores have no intervals, as the same variants recur in them"
    elif rule.table not in ("scores", "structural", "loci"):
        cause = f"{rule.table} scores are not pooled"
    elif rule.metric.removeprefix("snp.") in (*_ESTIMATES, FALSE_PER_MB):
        cause = "this estimate is made for one call set"
    else:
        return
    raise InputError(f"rule {rule.text!r}: {cause}; move the rule to a gate without pooled")


def pooled(results: Sequence[Comparison]) -> Comparison:
    """It has the scores, the genotype matrices and the counts of records; no intervals, curves or variants."""
    documents = [result.document for result in results]
    scores = _summed_rows([document["scores"] for document in documents], _LABELS, _SUMMED)
    scores |= _rates(scores)
    matrices = zip(*(document["concordance"] for document in documents), strict=True)
    document: dict[str, Any] = {
        "summary": json_rows(summary_rows(scores), (name for name in scores if name not in _NOT_IN_A_SUMMARY)),
        "scores": json_columns(scores),
        "concordance": list(map(_summed_matrix, matrices)),
        "records": {side: _summed([one["records"][side] for one in documents]) for side in documents[0]["records"]},
        "too_complex": _summed([one["too_complex"] for one in documents]),
        "specificity": {name: _specificity([one["specificity"][name] for one in documents]) for name in FILTERS},
    }
    if all("structural" in one for one in documents):
        counts = _summed_rows([one["structural"]["scores"] for one in documents], structural.LABELS, structural.COUNTS)
        document["structural"] = {"scores": json_columns(structural.with_rates(counts, None))}
    if all("loci" in one for one in documents):
        counts = _summed_rows([one["loci"]["scores"] for one in documents], repeat_loci.LABELS, repeat_loci.COUNTS)
        document["loci"] = {"scores": json_columns(repeat_loci.with_shares(counts))}
    return Comparison(document, results[0].folder)


def _summed(counts: Sequence[Mapping[str, int]]) -> dict[str, int]:
    return {key: sum(one[key] for one in counts) for key in counts[0]}


def _summed_rows(
    tables: Sequence[Mapping[str, list[Any]]], names: Sequence[str], counts: Iterable[str]
) -> dict[str, Array]:
    """Rows are matched by their labels, since call sets differ in their FILTER values and samples in their strata."""
    numbers = dict[tuple[str, ...], int]()
    rows = [
        numbers.setdefault(labels, len(numbers))
        for table in tables
        for labels in zip(*(table[name] for name in names), strict=True)
    ]
    scores: dict[str, Array] = dict(zip(names, np.array(list(numbers), str).reshape(-1, len(names)).T, strict=True))
    for name in counts:
        scores[name] = np.zeros(len(numbers), np.int64)
        np.add.at(scores[name], np.array(rows, int), np.array([one for table in tables for one in table[name]], int))
    return scores


def _rates(counts: dict[str, Array]) -> dict[str, Array]:
    rates: dict[str, Array] = {name: ratio(*parts) for name, parts in proportions(counts).items()}
    # The rows of one FILTER value count only the records that it touches, so they have no recall.
    rates["METRIC.Recall"][~np.isin(counts["Filter"], FILTERS)] = np.nan
    rates["METRIC.F1_Score"] = f1_score(rates["METRIC.Recall"], rates["METRIC.Precision"])
    for name in COUNTS:
        rates[f"{name}.TiTv_ratio"] = ratio(counts[f"{name}.ti"], counts[f"{name}.tv"])
        rates[f"{name}.het_hom_ratio"] = ratio(counts[f"{name}.het"], counts[f"{name}.homalt"])
    return rates


def _summed_matrix(entries: Sequence[dict[str, Any]]) -> dict[str, Any]:
    matrix = np.sum([entry["counts"] for entry in entries], axis=0)
    true = matrix[:NO_VARIANT]
    return entries[0] | {
        "counts": matrix.tolist(),
        "non_reference_sensitivity": share(true.sum() - true[:, NO_VARIANT].sum(), true.sum()),
        "non_reference_discrepancy": share(matrix.sum() - np.trace(true), matrix.sum()),
    }


def _specificity(entries: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Unknown if any of the benchmarks has no BED."""
    each = [entry["reference_bases"] for entry in entries]
    bases = None if None in each else sum(each)
    false = sum(entry["false_calls"] for entry in entries)
    return {
        "reference_bases": bases,
        "false_calls": false,
        "specificity": share(bases - false, bases) if bases else None,
    }
