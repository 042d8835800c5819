"""SuperLU, kept from the matrices that crash it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import SuperLU, splu

from plantopt.solvers._arrays import Sparse
from plantopt.solvers._model._structure import _matching


def has_pivots(matrix: Sparse) -> bool:
    """Whether each column of a square matrix can be given a row of its own among its stored entries."""
    by_columns = matrix.tocsc()
    return _has_pivots(*(each.astype(np.intc).tobytes() for each in (by_columns.indices, by_columns.indptr)))


@lru_cache(maxsize=8)  # an integrator asks of one pattern at every step
def _has_pivots(rows: bytes, column_starts: bytes) -> bool:
    # Not SciPy's structural_rank, which can take minutes on a flowsheet of 1,500 equations.
    entries, starts = (np.frombuffer(each, dtype=np.intc).copy() for each in (rows, column_starts))
    count = len(starts) - 1
    return bool((_matching(csc_matrix((np.ones(len(entries)), entries, starts), (count, count))) >= 0).all())


def sparse_lu(matrix: Sparse, ordering: str = "COLAMD") -> SuperLU:
    """It raises RuntimeError if the matrix is singular, as `splu` does.

    In SciPy 1.17, `splu` can end the process with a segmentation fault if an entry is NaN or no pivot is stored.
    """
    if not np.isfinite(matrix.data).all() or not has_pivots(matrix):
        raise RuntimeError("The matrix is singular, or has an entry that is no number.")
    return splu(matrix, permc_spec=ordering)
