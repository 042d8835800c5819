"""Array types, and sparse matrices whose pattern is worked out once."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]


def indices(values: Any) -> Ints:
    return np.asarray(values, dtype=np.intp)


def largest(values: Floats) -> float:
    """The largest magnitude: 0 for no values, NaN if any is."""
    return float(np.max(np.abs(values), initial=0.0))


class Pattern:
    """The nonzeros of a sparse matrix in column order, filled from triplets that may repeat."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        height = max(shape[0], 1)
        keys, self._slot = np.unique(columns.astype(np.int64) * height + rows, return_inverse=True)
        self.rows = indices(keys % height)
        self.columns = indices(keys // height)
        self.column_starts = np.searchsorted(self.columns, np.arange(shape[1] + 1)).astype(np.intc)
        self._short_rows = self.rows.astype(np.intc)  # SciPy's own index type
        self.shape = shape

    def fill(self, triplet_values: Floats) -> Floats:
        return np.bincount(self._slot, triplet_values, len(self.rows)).astype(float, copy=False)

    # SciPy builds a new matrix for each product from the left and each slice, which costs far more than they do.

    def left_product(self, weights: Floats, nonzeros: Floats) -> Floats:
        """``weights @ matrix``."""
        return np.bincount(self.columns, weights[self.rows] * nonzeros, self.shape[1]).astype(float, copy=False)

    def dense_columns(self, nonzeros: Floats, columns: Ints) -> Floats:
        """``matrix[:, columns]`` as an array."""
        result = np.zeros((self.shape[0], len(columns)))
        for position, column in enumerate(columns):
            entries = slice(self.column_starts[column], self.column_starts[column + 1])
            result[self.rows[entries], position] = nonzeros[entries]
        return result

    def sparse_columns(self, nonzeros: Floats, is_kept: Mask) -> Any:
        """``matrix[:, is_kept]``."""
        from scipy.sparse import csc_matrix

        entries = is_kept[self.columns]
        starts = np.append(0, np.cumsum(np.diff(self.column_starts)[is_kept])).astype(np.intc)
        return csc_matrix(
            (nonzeros[entries], self._short_rows[entries], starts), shape=(self.shape[0], len(starts) - 1)
        )

    def matrix(self, nonzeros: Floats) -> Any:
        from scipy.sparse import csc_matrix

        return csc_matrix((nonzeros, self._short_rows, self.column_starts), shape=self.shape)
