"""Points that pass for solutions only because they are huge.

A residual is measured against its equation's own terms. If flows grow a billionfold, the feed is lost in their
rounding, and balances that contradict each other seem to hold. A solution that is merely large is still fixed by its
equations; one that has run away is not.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import bmat, diags, identity

from plantopt.solvers._arrays import Floats, largest
from plantopt.solvers._methods._lu import sparse_lu
from plantopt.solvers._model._problem import Point

SUSPECT = 1e6  # growth from which a point is looked at more closely
_BEYOND_DOUBT = 1e9  # growth that condemns a singular point; less may be innocent, with a flow of zero elsewhere
_LOOSE = 1e-2  # the relative error above which the equations do not fix a variable


def growth(point: Point) -> Floats:
    """Each free column's size over its size at the start, which counts as 1 at least and 1e9 at most."""
    problem, sizes = point.problem, np.zeros(len(point.z))
    sizes[problem.free] = (np.abs(point.z) / np.clip(problem.typical, 1.0, 1e9))[problem.free]
    return sizes


def has_run_away(point: Point) -> bool:
    """Whether variables have grown so far that the residuals and rounding leave their values open."""
    sizes = growth(point)
    if largest(sizes) < SUSPECT or not len(point.residuals):
        return False
    if not point.has_slopes:
        return True
    free, count = point.problem.free, len(point.residuals)
    jacobian = (diags(1 / point.equation_scale) @ point.equation_jacobian @ diags(point.scale))[:, free]
    errors = point.residuals / point.equation_scale + np.finfo(float).eps * np.sin(1.0 + np.arange(count))
    try:
        if count == len(free):
            change = sparse_lu(jacobian.tocsc()).solve(errors)
        else:  # the shortest change that mends them; the small diagonal keeps the condition number from being squared
            system = bmat([[1e-8 * identity(len(free)), jacobian.T], [jacobian, None]], format="csc")
            change = sparse_lu(system).solve(np.r_[np.zeros(len(free)), errors])[: len(free)]
    except RuntimeError:
        return largest(sizes) > _BEYOND_DOUBT
    return not largest(change[sizes[free] >= SUSPECT]) < _LOOSE
