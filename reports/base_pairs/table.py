"""The rows of `PREFIX.base-pair.csv`."""

from collections.abc import Sequence

import numpy as np

from giab.columns.arrays import Array, Ints, ratio
from integrate.matching.closest import DISTANCE_BETWEEN, QUERY_DISTANCE, TRUTH_DISTANCE
from reports.scoring.metrics import FILTERS


def base_pair_table(subsets: Sequence[str], distances: Ints) -> dict[str, Array]:
    """`distances` is by subset, filter and measure. A wrong base where the truth has another is half right."""
    truth, query, between = (distances[..., one].ravel() for one in (TRUTH_DISTANCE, QUERY_DISTANCE, DISTANCE_BETWEEN))
    true = (truth + query - between) / 2
    return {
        "Subset": np.repeat(np.array(subsets, str), len(FILTERS)),
        "Filter": np.tile(FILTERS, len(subsets)),
        "TP": true,
        "FN": truth - true,
        "FP": query - true,
        "Recall": ratio(true, truth),
        "Precision": ratio(true, query),
        "F1": ratio(2 * true, (truth + query) * (truth > 0) * (query > 0)),
    }
