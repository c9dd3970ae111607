"""Quick sorts and searches, against NumPy's plain ones."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from analytics.arrays import is_repeated, order_by


@given(st.lists(st.tuples(st.integers(0, 3), *[st.sampled_from([0.0, 1.5, 2.0, np.inf])] * 3), max_size=40))
def test_rows_come_in_the_order_of_a_lexsort(rows):
    table = np.array(rows).reshape(-1, 4)
    order = order_by(table[:, 0].astype(int), 4, *table.T[1:])
    assert table[order].tolist() == sorted(map(list, rows))


@given(st.lists(st.integers(-5, 20), max_size=20))
def test_repeated_keys_are_those_that_stand_twice(keys):
    assert is_repeated(np.array(keys, dtype=int)).tolist() == [keys.count(key) > 1 for key in keys]
