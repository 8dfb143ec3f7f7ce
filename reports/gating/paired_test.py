"""The paired test: whether a call set gained more errors than it shed, beyond chance, when errors come in clusters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from giab.columns.arrays import Floats, Ints
from giab.genome.variant_types import SMALL_TYPES
from reports.estimates import share
from reports.gating.changes import ErrorChanges
from reports.gating.limits import Limits
from reports.results.comparison import Comparison, score_rows, summary_row
from reports.results.error_list import genome_offsets
from reports.scoring.error_clusters import cluster_numbers, cluster_width

_MOST_EXACT_CLUSTERS = 400
METRICS = {"recall": "METRIC.Recall", "precision": "METRIC.Precision"}  # in the order of `Errors.is_false`
_RIGHT_AND_WRONG = {"recall": ("TRUTH.TP", "TRUTH.FN"), "precision": ("QUERY.TP", "QUERY.FP")}
TESTS_OF_THE_WHOLE = len(SMALL_TYPES) * len(METRICS)
# So large a drop is a loss even if it all lies in a few clusters.
_GROSS_DROP = 0.02
_GROSS_ERRORS = 50
_GROSS_GAINED_PER_SHED = 3


def sign_flip_p(changes: Ints) -> float:
    """One-sided: the chance of so high a sum, if each cluster's change were as likely to have gone the other way.

    >>> sign_flip_p(np.array([1, 1, 1, 0])), sign_flip_p(np.array([30]))
    (0.125, 0.5)
    """
    sizes = np.abs(changes[changes != 0])
    total = int(changes.sum())
    if len(sizes) > _MOST_EXACT_CLUSTERS:
        return 0.5 * math.erfc((total - 1) / math.sqrt(2 * float(sizes @ sizes)))
    chances = np.zeros(sizes.sum() + 1)  # of each sum of the rises
    chances[0] = 1
    for size in sizes:
        chances[size:] = chances[size:] + chances[:-size]
        chances /= 2
    return float(chances[(total + sizes.sum()) // 2 :].sum())


def holm(p_values: Floats) -> Floats:
    """Adjusted so that the chance of any false alarm among them is at most the level.

    >>> holm(np.array([0.04, 0.01, 0.5])).tolist()
    [0.08, 0.03, 0.5]
    """
    order = np.argsort(p_values, kind="stable")
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def _scores_by_subset_and_type(result: Comparison, filter_name: str) -> dict[tuple[str, str], dict[str, Any]]:
    rows = score_rows(result, Subtype="*", Genotype="*", Filter=filter_name)
    return {(row["Subset"], row["Type"]): row for row in rows}


def _test_numbers(changes: ErrorChanges) -> Ints:
    """For each row, its test among those of every type and metric."""
    return len(METRICS) * ~changes.rows.is_snp + changes.rows.is_false


def sign_test(sign: Ints, cluster: Ints) -> dict[str, Any]:
    by_cluster = np.bincount(np.unique(cluster, return_inverse=True)[1], sign).astype(int)
    counts = {"gained": int((sign > 0).sum()), "shed": int((sign < 0).sum()), "clusters": len(by_cluster)}
    return counts | {"p": sign_flip_p(by_cluster)}


def paired_tests(changes: ErrorChanges) -> list[dict[str, Any]]:
    """Of recall and precision, for each type in the whole and in each stratum that has a change."""
    tests = []
    now = _scores_by_subset_and_type(changes.result, changes.filter_name)
    before = _scores_by_subset_and_type(changes.baseline, changes.filter_name)
    test_number = _test_numbers(changes)
    for subset, members in changes.rows_by_subset().items():
        for number, (kind, metric) in enumerate(product(SMALL_TYPES, METRICS)):
            rows = members[test_number[members] == number]
            rows = rows[np.unique(changes.units[rows], return_index=True)[1]]
            if len(rows) or subset == "*":
                column = METRICS[metric]
                labels = {"stratum": subset, "type": kind, "metric": metric}
                values = {"baseline": before[subset, kind][column], "value": now[subset, kind][column]}
                tests.append(labels | values | sign_test(changes.sign[rows], changes.cluster[rows]))
    return tests


def pooled_value(results: Sequence[Comparison], kind: str, metric: str, filter_name: str) -> float | None:
    rows = [summary_row(result, kind, filter_name) for result in results]
    right, wrong = (sum(row[column] for row in rows) for column in _RIGHT_AND_WRONG[metric])
    return share(right, right + wrong)


def pooled_tests(by_sample: Sequence[Sequence[ErrorChanges]]) -> list[dict[str, Any]]:
    """Of the whole. One sample's replicates share their clusters, since one cause changes them all in one place."""
    clusters = []
    for number, replicates in enumerate(by_sample):
        rows = [changes.rows for changes in replicates]
        places = np.concatenate([one.start + offset for one, offset in zip(rows, genome_offsets(rows), strict=True)])
        own = cluster_numbers(places, cluster_width(replicates[0].truth_variants))
        clusters.append(own * len(by_sample) + number)
    every = [changes for replicates in by_sample for changes in replicates]
    cluster = np.concatenate(clusters)
    sign = np.concatenate([changes.sign for changes in every])
    test_number = np.concatenate([np.where(one.is_distinct, _test_numbers(one), -1) for one in every])
    sides = {"baseline": [one.baseline for one in every], "value": [one.result for one in every]}
    return [
        {"stratum": "*", "type": kind, "metric": metric}
        | {side: pooled_value(results, kind, metric, every[0].filter_name) for side, results in sides.items()}
        | sign_test(sign[test_number == number], cluster[test_number == number])
        for number, (kind, metric) in enumerate(product(SMALL_TYPES, METRICS))
    ]


def with_losses_marked(tests: list[dict[str, Any]], limits: Limits) -> list[dict[str, Any]]:
    """One family of tests, each with `adjusted_p` and `is_loss`."""

    def is_loss(test: dict[str, Any], p: float) -> bool:
        if test["baseline"] is None or test["value"] is None:
            return test["baseline"] is not None and test["stratum"] == "*" and any(one["gained"] for one in tests)
        drop = test["baseline"] - test["value"]
        net = test["gained"] - test["shed"]
        is_gross = (
            test["stratum"] == "*"
            and drop >= _GROSS_DROP
            and net >= max(_GROSS_ERRORS, _GROSS_GAINED_PER_SHED * test["shed"])
        )
        return bool(drop > limits.diffuse_tolerance and (p <= limits.alpha or is_gross))

    adjusted = holm(np.array([test["p"] for test in tests])).tolist()
    return [test | {"adjusted_p": p, "is_loss": is_loss(test, p)} for test, p in zip(tests, adjusted, strict=True)]
