"""Array types, and sparse matrices whose pattern is worked out once."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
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
        self.column_starts = np.searchsorted(self.columns, np.arange(shape[1] + 1))
        self.shape = shape

    def fill(self, triplet_values: Floats) -> Floats:
        return np.bincount(self._slot, triplet_values, len(self.rows)).astype(float, copy=False)

    def matrix(self, nonzeros: Floats) -> Any:
        from scipy.sparse import csc_matrix

        return csc_matrix((nonzeros, self.rows, self.column_starts), shape=self.shape)
