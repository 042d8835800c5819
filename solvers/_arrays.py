"""Array types, and sparse matrices whose pattern is worked out once."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from scipy.sparse import spmatrix

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Sparse: TypeAlias = "spmatrix"


def indices(values: ArrayLike) -> Ints:
    return np.asarray(values, dtype=np.intp)


def largest(values: Floats) -> float:
    """The largest magnitude: 0 for no values, NaN if any is."""
    return float(np.abs(values).max(initial=0.0))


def without(positions: Ints, others: Ints) -> Ints:
    """``np.setdiff1d`` for positions in an array, at a small part of its cost."""
    is_kept = np.zeros(1 + max(positions.max(initial=0), others.max(initial=0)), dtype=bool)
    is_kept[positions] = True
    is_kept[others] = False
    return np.flatnonzero(is_kept)


class Pattern:
    """The nonzeros of a sparse matrix in column order, filled from triplets that may repeat."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        height = max(shape[0], 1)
        keys, self._slot = np.unique(columns.astype(np.int64) * height + rows, return_inverse=True)
        self.rows = indices(keys % height)
        self.columns = indices(keys // height)
        self.column_starts = np.searchsorted(self.columns, np.arange(shape[1] + 1)).astype(np.intc)
        self.shape = shape

    def fill(self, triplet_values: Floats) -> Floats:
        return np.bincount(self._slot, triplet_values, len(self.rows)).astype(float, copy=False)

    @property
    def triplet_order(self) -> Ints | None:
        """The triplet that fills each nonzero; None if some repeat."""
        return np.argsort(self._slot) if len(self._slot) == len(self.rows) else None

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

    def of_columns(self, columns: Ints) -> tuple[Ints, Sparse]:
        """For ``matrix[:, columns]``: which nonzeros it takes, and a blank for ``filled``."""
        counts = np.diff(self.column_starts)[columns]
        starts = np.append(0, np.cumsum(counts))
        entries = np.arange(starts[-1]) + np.repeat(self.column_starts[columns] - starts[:-1], counts)
        return entries, _blank(self.rows[entries], starts, self.shape[0])

    @cached_property
    def _whole(self) -> Sparse:
        return _blank(self.rows, self.column_starts, self.shape[0])

    def matrix(self, nonzeros: Floats) -> Sparse:
        return filled(self._whole, nonzeros)


def _blank(rows: Ints, column_starts: NDArray[np.integer], height: int) -> Sparse:
    from scipy.sparse import csc_matrix

    pattern = (rows.astype(np.intc), column_starts.astype(np.intc))  # SciPy's own index type
    blank = csc_matrix((np.ones(len(rows)), *pattern), shape=(height, len(column_starts) - 1))
    blank.sum_duplicates()  # there are none, and its copies need not look again
    return blank


def filled(blank: Sparse, nonzeros: Floats) -> Sparse:
    """A matrix with these nonzeros, which shares the blank's pattern and skips SciPy's checks of it."""
    matrix = object.__new__(type(blank))
    vars(matrix).update(vars(blank), data=nonzeros)
    return matrix
