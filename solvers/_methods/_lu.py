"""SuperLU, kept from the matrices that crash it."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import SuperLU, splu

from plantopt.solvers._arrays import Sparse


def sparse_lu(matrix: Sparse) -> SuperLU:
    """It raises RuntimeError if the matrix is singular, as `splu` does.

    In SciPy 1.17, `splu` can end the process with a segmentation fault if an entry is NaN or no pivot is stored.
    """
    if not np.isfinite(matrix.data).all() or structural_rank(matrix.T) < matrix.shape[0]:
        raise RuntimeError("The matrix is singular, or has an entry that is no number.")
    return splu(matrix)
