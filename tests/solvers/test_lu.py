"""Matrices on which SuperLU alone can crash."""

import numpy as np
import pytest
from scipy.sparse import csc_matrix

from plantopt.solvers._methods._lu import sparse_lu


@pytest.mark.parametrize("fault", ["no pivot", "stored zeros", "NaN"])
def test_a_matrix_with_no_factors_raises(fault):
    random = np.random.default_rng(0)
    for size in random.integers(20, 150, 100):
        dense = np.where(random.random((size, size)) < 3 / size, random.normal(size=(size, size)), 0.0)
        dense[0] = 0.0
        matrix = csc_matrix(dense if fault == "no pivot" else dense + 7 * np.eye(size))
        if fault != "no pivot":
            matrix.data[matrix.data == 7] = np.nan if fault == "NaN" else 0.0
        with pytest.raises(RuntimeError):
            sparse_lu(matrix)


def test_any_other_is_solved():
    assert sparse_lu(csc_matrix([[0.0, 2.0], [4.0, 0.0]])).solve(np.array([2.0, 8.0])).tolist() == [2.0, 1.0]
