"""A result as it would be if some of its errors had never been counted."""

from collections import Counter
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, ratio
from giab.genome.variant_types import INDEL, SNP
from reports.matching.outcomes import Outcome
from reports.matching.records import Zygosity
from reports.results.comparison import DEFAULT_ALPHA, Comparison
from reports.results.error_list import ErrorList, packed_errors
from reports.results.structural import structural_part
from reports.results.tables import json_values, unpacked_bytes
from reports.scoring.metrics import FILTERS, confidence_intervals, f1_score, proportions
from reports.structural.rows import StructuralRows

_LABELS = ("Type", "Subtype", "Subset", "Filter", "Genotype")
_COUNTED_IN = {False: ("TRUTH.FN", "TRUTH.TOTAL"), True: ("QUERY.FP", "QUERY.TOTAL")}  # by `Errors.is_false`
_KINDS = {Outcome.WRONG_GENOTYPE: "gt", Outcome.WRONG_ALLELE: "al"}


def _counts_of(errors: ErrorList, gender: str) -> Counter[tuple[tuple[str, ...], str]]:
    """By the labels of a row of the scores, and its column."""
    rows = errors.rows
    subsets = [["*"] for _ in range(len(rows))]
    for row, subset in zip(*rows.memberships(), strict=True):
        subsets[row].append(errors.subsets[subset])
    counts = Counter[tuple[tuple[str, ...], str]]()
    for row, zygosity in enumerate(rows.zygosity(gender).tolist()):
        shape = rows.shape.text(row)
        is_false = bool(rows.is_false[row])
        for filter_name, cause in zip(FILTERS, rows.causes[row].tolist(), strict=True):
            columns = list(_COUNTED_IN[is_false]) if cause else []
            columns += [f"{'FP' if is_false else 'FN'}.{_KINDS[cause]}"] if cause in _KINDS else []
            kind = SNP if shape == SNP else INDEL
            labels = product([kind], ["*", shape], subsets[row], [filter_name], ["*", Zygosity(zygosity).name])
            counts.update(product(labels, columns))
    return counts


def _scores_without(result: Comparison, errors: ErrorList) -> dict[str, list[Any]]:
    settings = result.document["settings"]
    scores = {name: list(column) for name, column in result.document["scores"].items()}
    row_of = {labels: row for row, labels in enumerate(zip(*(scores[name] for name in _LABELS), strict=True))}
    touched = set()
    for (labels, column), count in _counts_of(errors, settings["gender"]).items():
        if labels in row_of:
            scores[column][row_of[labels]] -= count
            touched.add(row_of[labels])
    rows = sorted(touched)
    names = ("TRUTH.TP", "TRUTH.TOTAL", "QUERY.TP", "QUERY.FP", "QUERY.UNK", "QUERY.TOTAL")
    counts = {name: np.array([scores[name][row] for row in rows], int) for name in names}
    rates = {name: ratio(*parts) for name, parts in proportions(counts).items()}
    rates["METRIC.F1_Score"] = f1_score(rates["METRIC.Recall"], rates["METRIC.Precision"])
    rates |= confidence_intervals(counts | rates, settings["ci_alpha"] or DEFAULT_ALPHA)
    for name, values in rates.items():
        for row, value in zip(rows, json_values(values), strict=True):
            scores[name][row] = value
    return scores


def without_errors(result: Comparison, errors: ErrorList, is_waived: Bools) -> Comparison:
    """`errors` are the result's. Ti/Tv, het/hom and the genotype concordance stay as they were."""
    scores = _scores_without(result, ErrorList(errors.rows[is_waived], errors.subsets))
    every_label = list(zip(*(scores[name] for name in _LABELS), strict=True))
    summary = []
    for old in result.document["summary"]:
        row = every_label.index((old["Type"], "*", "*", old["Filter"], "*"))
        summary.append({name: scores[name][row] for name in old})
    lines = unpacked_bytes(result.document["errors"]["tsv_gzip_base64"]).split(b"\n")
    kept = b"".join(lines[row] + b"\n" for row in np.flatnonzero(~is_waived).tolist())
    changed = {"scores": scores, "summary": summary, "errors": packed_errors(kept, errors.subsets)}
    return replace(result, document=result.document | changed)


def without_structural_errors(
    result: Comparison, rows: StructuralRows, subsets: list[str], is_waived: Bools
) -> Comparison:
    """`rows` are the result's."""
    of_all, of_passing = (
        np.where(is_waived & (one == Outcome.UNMATCHED), Outcome.ABSENT, one) for one in (rows.of_all, rows.of_passing)
    )
    part = structural_part(
        replace(rows, of_all=of_all, of_passing=of_passing), subsets, result.document["settings"]["ci_alpha"]
    )
    old = result.document["structural"]
    return replace(result, document=result.document | {"structural": old | part | {"truth": old["truth"]}})
