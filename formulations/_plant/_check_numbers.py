"""What a model's starting values say, with no solve: residuals, scaling, and equations that repeat each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import diags, identity

from plantopt.solvers._arrays import Floats, Sparse, largest
from plantopt.solvers._errors import listing
from plantopt.solvers._methods._lu import sparse_lu
from plantopt.solvers._model._problem import Point
from plantopt.solvers._words import part_words

_SINGULAR = 1e13  # a condition number at which a Newton step has three digits left
_SHIFT = 1e-15  # lets an exactly singular matrix be factorised, so that its null space can be named


class Numbers:
    """The equations at a point, in the unknowns that are left once the inputs are fixed."""

    def __init__(self, point: Point, is_square: bool) -> None:
        self._point, self._model = point, point.problem.model
        self._columns = self._model.state_columns
        self._is_undefined = ~np.isfinite(point.residuals)
        self._is_undefined[point.problem.equation_rows.pattern.rows[~np.isfinite(point.equation_nonzeros)]] = True
        self._can_factorise = is_square and len(self._columns) > 0 and not self._is_undefined.any()
        self._condition, self._weights = _conditioning(self._scaled(point)) if self._can_factorise else (np.nan, None)

    def _scaled(self, point: Point) -> Sparse:
        return (diags(1 / point.equation_scale) @ point.equation_jacobian @ diags(point.scale))[:, self._columns]

    def scaling(self) -> pd.DataFrame:
        point, rows = self._point, {}
        sizes = {
            "variables": (np.abs(point.z[self._columns]), self._model.variables[len(self._model.decision_columns) :]),
            "largest terms of equations": (point.equation_scale, self._model.equations),
        }
        for kind, (numbers, components) in sizes.items():
            if len(known := np.flatnonzero(np.isfinite(numbers) & (numbers > 0))):
                least, most = known[np.argmin(numbers[known])], known[np.argmax(numbers[known])]
                rows[kind] = [
                    numbers[least],
                    part_words(components[least]),
                    numbers[most],
                    part_words(components[most]),
                ]
        columns = ["smallest", "smallest_in", "largest", "largest_in"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("size of")

    def conditions(self) -> tuple[float, float]:
        """Of the Jacobian as written, and as the solvers scale it; NaN if it is not square or not defined."""
        if not self._can_factorise:
            return np.nan, np.nan
        return _conditioning(self._point.equation_jacobian[:, self._columns])[0], self._condition

    def faults(self) -> Iterator[str]:
        """Equations that are dependent at a point nearby too, so not by the accident of a zero."""
        if self._condition > _SINGULAR and (nearby := self._point.nearby()).has_slopes:
            condition, weights = _conditioning(self._scaled(nearby))
            if condition > 100 * _SINGULAR:
                yield f"These equations repeat or contradict each other: {self._dependent(weights)}."

    def warnings(self, say_singular: bool) -> Iterator[str]:
        point, model = self._point, self._model
        variables = [each for each in model.variables if each.is_variable_type()]
        if blank := [each.name for each in variables if each.value is None]:
            yield f"With no value, these start at 1 or inside their bounds: {listing(blank, 5)}."
        if outside := [model.inequalities[row].words for row in model.bounds if point.relative_excess[row] > 1e-6]:
            yield f"The starting values break the bounds {listing(dict.fromkeys(outside), 5)}."
        if self._is_undefined.any():
            names = dict.fromkeys(part_words(model.equations[row]) for row in np.flatnonzero(self._is_undefined))
            yield f"Undefined at the starting values, or without a slope: {listing(names, 5)}."
        elif say_singular and self._condition > _SINGULAR:
            yield (
                "Even when scaled, the equations are all but singular at the starting values, in "
                f"{self._dependent(self._weights)}. Look for a flow of zero or a pinch."
            )

    def _dependent(self, weights: Floats | None) -> str:
        if weights is None:
            return "equations that could not be singled out"
        rows = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 1e-3 * weights.max())]
        return listing(dict.fromkeys(part_words(self._model.equations[row]) for row in rows), 6)


def _conditioning(matrix: Sparse) -> tuple[float, Floats | None]:
    """The 2-norm condition number by power iteration, and each row's weight in the sum of rows that is nearest zero."""
    if not (size := largest(matrix.data)):
        return np.inf, np.ones(matrix.shape[0])
    matrix = (matrix / size).tocsc()
    try:
        factors, is_singular = sparse_lu(matrix), False
    except RuntimeError:
        try:
            factors, is_singular = sparse_lu((matrix + _SHIFT * identity(matrix.shape[0])).tocsc()), True
        except RuntimeError:
            return np.inf, None
    top = left = np.sin(1.0 + np.arange(matrix.shape[0]))
    with np.errstate(all="ignore"):
        for _ in range(12):
            top = matrix @ (matrix.T @ (top / np.linalg.norm(top)))
            left = factors.solve(factors.solve(left / np.linalg.norm(left)), "T")
        condition = float(np.sqrt(np.linalg.norm(top) * np.linalg.norm(left)))
    if not np.isfinite(condition):
        return np.inf, None
    return np.inf if is_singular else condition, np.abs(left)
