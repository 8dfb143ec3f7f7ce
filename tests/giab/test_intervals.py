import random
from itertools import pairwise

import numpy as np
import pybedtools
from hypothesis import given
from hypothesis import strategies as st

from giab.columns.intervals import Intervals

spans = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 12)), max_size=8)


def intervals(pairs):
    return Intervals.merged([start for start, _ in pairs], [start + length for start, length in pairs])


def bases(merged):
    pairs = merged.pairs()
    assert all(start < end for start, end in pairs)
    assert all(left[1] < right[0] for left, right in pairwise(pairs))
    return {base for start, end in pairs for base in range(start, end)}


@given(spans, spans, spans)
def test_algebra_equals_set_algebra(first, second, third):
    a, b, c = map(intervals, (first, second, third))
    assert bases(a) == {base for start, length in first for base in range(start, start + length)}
    assert bases(a | b) == bases(a) | bases(b)
    assert bases(a & b) == bases(a) & bases(b)
    assert bases(a - b) == bases(a) - bases(b)
    assert bases(a.clipped(20, 40)) == bases(a) & set(range(20, 40))
    assert bases(Intervals.covered_by([a, b, c], 2)) == bases(a & b) | bases(a & c) | bases(b & c)


@given(spans, st.integers(0, 70), st.integers(0, 20))
def test_overlap_sizes_count_bases(pairs, start, length):
    found = intervals(pairs).overlap_sizes(np.array([start]), np.array([start + length]))
    assert found[0] == len(bases(intervals(pairs)) & set(range(start, start + length)))


def test_algebra_equals_bedtools(oracles):
    rng = random.Random(1)
    raw = [[(rng.randrange(10**5), rng.randrange(1, 400)) for _ in range(300)] for _ in range(2)]
    a, b = map(intervals, raw)
    x, y = (pybedtools.BedTool([("c", start, start + size) for start, size in rows]).sort().merge() for rows in raw)
    for ours, theirs in ((a, x), (a & b, x.intersect(y)), (a - b, x.subtract(y)), (a | b, x.cat(y))):
        assert ours.pairs() == [(row.start, row.end) for row in theirs]
