"""Floats as whole numbers."""

import numpy as np

from evidence.rigorous.exact import LARGEST, float_at, rank_of


def test_ranks_keep_the_order_of_floats_and_count_their_neighbours():
    x = np.array([-LARGEST, -1.5, -5e-324, 0.0, 5e-324, 0.1, 1e300])
    assert np.all(rank_of(x)[:-1] < rank_of(x)[1:]) and np.array_equal(float_at(rank_of(x)), x)
    assert np.array_equal(float_at(rank_of(x) + 1), np.nextafter(x, np.inf))
    assert rank_of(-0.0) == 0 and float_at(int(rank_of(-2.5))) == -2.5
