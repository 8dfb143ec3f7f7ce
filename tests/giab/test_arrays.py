from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from giab.columns.arrays import Ints, Reservoir, Table, count_up_to
from giab.columns.distinct import distinct_rows

small = st.lists(st.integers(-30, 30), max_size=60)


@given(small, small)
def test_galloping_agrees_with_a_plain_search(values, limits):
    values, limits = np.array(sorted(values), int), np.array(limits, int)
    assert count_up_to(values, limits).tolist() == np.searchsorted(values, limits, "right").tolist()


@given(st.lists(st.tuples(*[st.sampled_from([-(2**63), -1, 0, 1, 2**31, 2**63 - 1])] * 4), max_size=30))
def test_distinct_rows_are_numbered_in_order_of_appearance(rows):
    numbers, firsts = distinct_rows(*np.array(rows, np.int64).reshape(-1, 4).T)
    distinct = list(dict.fromkeys(rows))
    assert numbers.tolist() == [distinct.index(row) for row in rows]
    assert [rows[first] for first in firsts] == distinct


@dataclass(frozen=True, eq=False)
class Keys(Table):
    key: Ints


@given(st.lists(small, min_size=1, max_size=8))
def test_a_reservoir_holds_what_thinning_all_at_once_would(tables):
    reservoir = Reservoir(lambda rows: rows[np.argsort(rows.key)[:10]])
    for keys in tables:
        reservoir.add([Keys(np.array(keys, int))])
    assert reservoir.sample().key.tolist() == sorted(key for keys in tables for key in keys)[:10]
