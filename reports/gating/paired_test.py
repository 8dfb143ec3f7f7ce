"""Whether a call set gained more errors than it shed, beyond chance, when errors come in clusters."""

import math

import numpy as np

from giab.columns.arrays import Floats, Ints, rank_in_run, run_heads

_MOST_EXACT_CLUSTERS = 400
_BASES_A_VARIANT, _CLUSTERS_AT_LEAST = 700, 200
_NARROWEST, _WIDEST = 500, 20_000


def cluster_width(truth_variants: int) -> int:
    """Wide enough for a duplication or a dropout, yet leaving even a small benchmark room for many clusters."""
    return int(np.clip(truth_variants * _BASES_A_VARIANT // _CLUSTERS_AT_LEAST, _NARROWEST, _WIDEST))


def cluster_numbers(positions: Ints, width: int) -> Ints:
    """Positions are chained while they are close. A chain is cut at twice the width, or a loss of everything would
    count as a single event."""
    order = np.argsort(positions, kind="stable")
    ordered = positions[order]
    heads = np.diff(ordered, prepend=-2 * width) > width // 2
    first = np.arange(len(ordered)) - rank_in_run(heads)
    return (np.cumsum(run_heads(first, (ordered - ordered[first]) // (2 * width))) - 1)[np.argsort(order)]


def sign_flip_p(changes: Ints) -> float:
    """One-sided: the chance of so high a sum, if each cluster's change were as likely to have gone the other way.

    >>> sign_flip_p(np.array([1, 1, 1, 0])), sign_flip_p(np.array([30]))
    (0.125, 0.5)
    """
    sizes, total = np.abs(changes[changes != 0]), int(changes.sum())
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
