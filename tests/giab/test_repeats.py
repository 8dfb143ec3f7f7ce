import random

import numpy as np
import pytest

from giab.columns.arrays import count_below
from giab.genome.repeats import Tracts
from tests.support.helpers import letters


def plain_tracts(bases):
    best = [(1, 1)] * len(bases)
    for unit in range(1, 7):
        for start in range(len(bases)):
            end = start + unit
            while end < len(bases) and bases[end] == bases[end - unit] != "N":
                end += 1
            for at in range(start, end) if end <= len(bases) and (unit == 1 or end - start >= 2 * unit + 3) else ():
                if end - start - unit > best[at][1] - best[at][0]:
                    best[at] = unit, end - start
    return best


@pytest.mark.parametrize("seed", range(20))
def test_tracts_equal_a_search_from_every_base(seed):
    rng = random.Random(seed)
    bases = "".join("".join(rng.choices("ACGT", k=rng.randint(1, 7))) * rng.randint(1, 5) for _ in range(30))
    tracts = Tracts.of(letters(bases))
    assert list(zip(tracts.period.tolist(), tracts.length.tolist(), strict=True)) == plain_tracts(bases)


@pytest.mark.parametrize("span", [5, 300, 100_000])
def test_counting_by_table_equals_searching(span):
    rng = np.random.default_rng(span)
    ascending, limits = np.sort(rng.integers(0, span, 50)), rng.integers(-9, span + 9, (2, 200))
    assert (count_below(ascending, limits) == np.searchsorted(ascending, limits)).all()
