"""The model's equations, linearised and factorised at a point."""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr
from scipy.sparse.linalg import SuperLU, splu

from plantopt.solvers._arrays import Floats, Ints, Pattern, Sparse, filled, indices, largest
from plantopt.solvers._methods._lu import has_pivots
from plantopt.solvers._model._problem import Point

_DENSE_ROW = 200  # nonzeros


class SingularError(Exception):
    """The equations do not determine the dependent variables here."""


def _factorised(matrix: Sparse, ordering: str) -> SuperLU:
    if not np.isfinite(matrix.data).all():  # SuperLU may crash on it
        raise SingularError
    try:  # flowsheets have no wide supernodes, for which the default panels are meant
        return splu(matrix, ordering, panel_size=1, relax=1)
    except RuntimeError:
        raise SingularError from None


def _ordered(pattern: Pattern, columns: Ints) -> tuple[Ints, Ints, Sparse]:
    """The columns in an order that keeps the factors sparse, with ``pattern.of_columns`` for it.

    Finding the order is a third of a factorisation. It comes from the pattern alone, filled with arbitrary numbers,
    so that a result cannot depend on which point was solved first.
    """
    if len(columns):
        entries, blank = pattern.of_columns(columns)
        if blank.shape[0] == len(columns) and not has_pivots(blank):  # SuperLU may crash on it
            raise SingularError
        arbitrary = np.random.default_rng(0).uniform(1.0, 2.0, len(entries))
        # Minimum degree leaves less fill than its approximation COLAMD, but a dense row makes it slow and blind.
        has_dense_row = np.bincount(blank.indices, minlength=1).max() > _DENSE_ROW
        method = "COLAMD" if has_dense_row else "MMD_ATA"
        columns = columns[np.argsort(_factorised(filled(blank, arbitrary), method).perm_c)]
    return columns, *pattern.of_columns(columns)


class _LastFactors:
    """The same matrix often comes twice running, as when the limits to hold are chosen anew at one point."""

    def __init__(self) -> None:
        self._last: tuple[Sparse, Floats, SuperLU] | None = None

    def of(self, blank: Sparse, nonzeros: Floats) -> SuperLU:
        last = self._last
        if last is None or last[0] is not blank or not np.array_equal(last[1], nonzeros):
            self._last = last = (blank, nonzeros, _factorised(filled(blank, nonzeros), "NATURAL"))
        return last[2]


class Linearization:
    """One sparse LU of the scaled equations in the free columns that are not ``independent``."""

    def __init__(self, point: Point, independent: Ints | None = None) -> None:
        self.point = point
        self.independent = indices([]) if independent is None else independent
        if not point.has_slopes:
            raise SingularError
        problem, pattern = point.problem, point.problem.equation_rows.pattern
        self._dependent, entries, blank = problem.model.graph.kept(
            (pattern, problem.free.tobytes(), self.independent.tobytes()),
            lambda: _ordered(pattern, np.setdiff1d(problem.free, self.independent)),
        )
        self._row_scale = point.equation_scale[:, None]
        self._column_scale = point.scale[self._dependent, None]
        self._lu: SuperLU | None = None
        if len(self._dependent):
            scaled = point.equation_nonzeros * point.scale[pattern.columns] / point.equation_scale[pattern.rows]
            self._lu = problem.model.graph.kept(_LastFactors, _LastFactors).of(blank, scaled[entries])

    def _solve(self, right: Floats, transposed: bool = False) -> Floats:
        result = right if self._lu is None else self._lu.solve(right, "T" if transposed else "N")
        if not largest(result) < 1e100:
            raise SingularError
        return np.asarray(result, dtype=float)

    def restoring(self, residuals: Floats) -> Floats:
        """The change in ``z`` that cancels ``residuals`` (a vector, or one a column) by dependents alone."""
        right = residuals if residuals.ndim == 2 else residuals[:, None]
        change = np.zeros((len(self.point.z), right.shape[1]))
        change[self._dependent] = -self._solve(right / self._row_scale) * self._column_scale
        return change if residuals.ndim == 2 else change[:, 0]

    def tangents(self, columns: Ints) -> Floats:
        """``dz/dz[columns]`` along the equations, for independent columns and parameters."""
        pattern = self.point.problem.equation_rows.pattern
        change = self.restoring(pattern.dense_columns(self.point.equation_nonzeros, columns))
        change[columns, np.arange(len(columns))] = 1.0
        return change

    def multipliers(self, gradient: Floats) -> Floats:
        """The equations' weights that cancel ``gradient`` in every dependent column."""
        right = gradient[self._dependent, None] * self._column_scale
        return -(self._solve(right, transposed=True) / self._row_scale)[:, 0]


def well_conditioned(point: Point, independent: Ints, early: bool = False) -> tuple[Linearization, Floats]:
    """A linearisation and its scaled tangents, in other independent columns if these are poor ones.

    Near a turning point, or in a very pure column, a tiny move of an input moves the plant a long way.
    With ``early``, a state replaces an independent column well before the model folds.
    """
    linear = Linearization(point, independent)
    tangents = linear.tangents(independent) * point.scale[independent]
    # At a turning point a variable's slope vanishes, which inflates its scale and would hide how far it moves.
    own = np.maximum(np.abs(point.z), point.problem.floor)
    if early:
        relative = tangents * (own / point.scale)[independent] / own[:, None]
    else:
        relative = tangents / np.minimum(point.scale, 100 * own)[:, None]
    if largest(relative) > (30 if early else 1e4):
        pivots = qr(relative.T, mode="r", pivoting=True)[1]
        linear = Linearization(point, np.sort(pivots[: len(independent)]))
        tangents = linear.tangents(linear.independent) * point.scale[linear.independent]
    return linear, tangents
