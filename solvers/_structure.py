"""Whether a model's equations can determine its variables, from their pattern alone."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.csgraph import maximum_flow

from plantopt.solvers._arrays import Ints
from plantopt.solvers._compile import CompiledModel
from plantopt.solvers._errors import InputError, listing


def _matching(pattern: Any) -> Ints:
    """Each column's row in a largest matching, or -1. SciPy's own matching can take minutes on a long column."""
    rows, columns = pattern.shape
    if not pattern.nnz:
        return np.full(columns, -1)
    source, sink = (csr_matrix(np.ones(shape)) for shape in ((1, rows), (columns, 1)))
    network = bmat(
        [
            [csr_matrix((1, 1)), source, None, None],
            [None, None, pattern, None],
            [None, None, None, sink],
            [csr_matrix((1, 1)), None, None, None],
        ],
        format="csr",
        dtype=np.int32,
    )
    flow = maximum_flow(network, 0, rows + columns + 1, method="dinic").flow
    matched_rows, matched_columns = (flow[1 : 1 + rows, 1 + rows : -1] > 0).nonzero()
    row_of = np.full(columns, -1)
    row_of[matched_columns] = matched_rows
    return row_of


def require_square(model: CompiledModel, given: str, remedy: str) -> None:
    """Raise unless each variable but the decisions (which the message calls ``given``) has its own equation."""
    jacobian, first = model.graph.jacobian, len(model.decision_columns)
    variables = model.variables[first:]
    pattern = csr_matrix((np.ones(len(jacobian.rows)), (jacobian.rows, jacobian.columns)), model.graph.shape)
    pattern = pattern[: len(model.equations), first : first + len(variables)]
    equation_of = _matching(pattern)
    loose = [variable.name for variable, row in zip(variables, equation_of, strict=True) if row < 0]
    spare = [model.equations[row].name for row in np.setdiff1d(np.arange(len(model.equations)), equation_of)]
    faults = []
    if loose:
        faults.append(f"{len(loose)} more must be fixed or {remedy}, such as {listing(loose, 5)}")
    if spare:
        faults.append(f"{len(spare)} too many are fixed or {remedy}, so nothing is left for {listing(spare, 5)}")
    if faults:
        raise InputError(
            f"Wrong degrees of freedom: with {given} fixed, the model has {len(variables)} unknowns and "
            f"{len(model.equations)} equations. Of its variables, {'; and '.join(faults)}."
        )
