"""Whether a model's equations can determine its variables, from their pattern alone."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from plantopt.solvers._compile import CompiledModel
from plantopt.solvers._errors import InputError, listing


def require_square(model: CompiledModel, given: str, remedy: str) -> None:
    """Raise unless each variable but the decisions (which the message calls ``given``) has its own equation."""
    jacobian, first = model.graph.jacobian, len(model.decision_columns)
    variables = model.variables[first:]
    pattern = csr_matrix((np.ones(len(jacobian.rows)), (jacobian.rows, jacobian.columns)), model.graph.shape)
    pattern = pattern[: len(model.equations), first : first + len(variables)]
    equation_of = maximum_bipartite_matching(pattern, perm_type="row")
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
