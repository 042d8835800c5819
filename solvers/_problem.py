"""A question put to a compiled model: what moves, what is held, what is minimised; and its scaling."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from plantopt.solvers._arrays import Floats, Ints, Pattern, indices, largest
from plantopt.solvers._compile import CompiledModel

# A weighted sum of the graph's rows, as {row: weight}.
Combination = Mapping[int, float]

_NEGLIGIBLE = 1e-10  # a starting value below this is taken for a zero, which says nothing about size


def smallest_scales(model: CompiledModel, z: Floats) -> Floats:
    """Floors for the scales, so that a variable which passes through zero keeps a sensible one."""
    typical = np.where(np.abs(z) > _NEGLIGIBLE, np.abs(z), 1.0)
    floor = np.maximum(1e-3 * typical, _NEGLIGIBLE)
    given = np.concatenate([model.decision_columns, model.parameter_columns])
    floor[given] = typical[given]
    return floor


class _Rows:
    """Combinations of the graph's rows, with their Jacobian's pattern."""

    def __init__(self, model: CompiledModel, plain: Ints, combinations: Sequence[Combination]) -> None:
        graph = model.graph
        entries = [
            (len(plain) + position, row, weight)
            for position, combination in enumerate(combinations)
            for row, weight in combination.items()
        ]
        position, row, weight = np.array(entries, dtype=float).reshape(-1, 3).T
        self.count = len(plain) + len(combinations)
        self.weights = csr_matrix(
            (
                np.concatenate([np.ones(len(plain)), weight]),
                (indices(np.r_[np.arange(len(plain)), position]), indices(np.r_[plain, row])),
            ),
            shape=(self.count, graph.shape[0]),
        )
        self.transposed_weights = self.weights.T
        size = len(graph.jacobian.rows)
        by_row = csr_matrix((np.ones(size), (graph.jacobian.rows, np.arange(size))), (graph.shape[0], size))
        picks = coo_matrix(self.weights @ by_row)
        self._source, self._weight = picks.col, picks.data
        self.pattern = Pattern(picks.row, graph.jacobian.columns[picks.col], (self.count, graph.shape[1]))

    def nonzeros(self, graph_nonzeros: Floats) -> Floats:
        return self.pattern.fill(graph_nonzeros[self._source] * self._weight)

    def largest_terms(self, terms: Floats) -> Floats:
        result = np.zeros(self.count)
        np.maximum.at(result, self.pattern.rows, terms)
        return result


class Problem:
    """Minimise ``objective`` over the ``free`` columns, on the model's equations and inequalities.

    Each ``held`` combination is one more equation, with its value in ``targets``. ``equations`` and
    ``inequalities`` pick among the model's own, and default to all of them.
    """

    def __init__(
        self,
        model: CompiledModel,
        passive: Floats,
        floor: Floats,
        *,
        objective: Combination | None = None,
        held: Mapping[str, Combination] | None = None,
        free: Ints | None = None,
        equations: Ints | None = None,
        inequalities: Ints | None = None,
    ) -> None:
        self.model, self.passive, self.floor = model, passive, floor
        self.objective, self.held = dict(objective or {}), dict(held or {})
        self.free = model.variable_columns if free is None else free
        self.model_equations = indices(range(len(model.equations))) if equations is None else equations
        self.inequality_ids = indices(range(len(model.inequalities))) if inequalities is None else inequalities
        self.inequalities = [model.inequalities[i] for i in self.inequality_ids]
        self.bound_column = indices([each.column for each in self.inequalities])
        self.twin_ids = indices([each.twin for each in self.inequalities])
        self.sign = np.array([each.sign for each in self.inequalities], dtype=float)
        self.equation_rows = _Rows(model, self.model_equations, list(self.held.values()))
        # The inequalities, then the objective.
        self.other_rows = _Rows(model, len(model.equations) + self.inequality_ids, [self.objective])
        self.targets = np.zeros(self.equation_rows.count)

    @property
    def identity(self) -> list[Any]:
        """All that a solution and its report depend on."""
        model, names = self.model, [each.name for each in self.inequalities]
        rows = [self.objective, self.held, self.targets, self.model_equations, self.inequality_ids]
        return [model.graph, model.decision_columns, self.passive, self.floor, self.free, *rows, names]

    def with_targets(self, targets: Sequence[float] | Floats) -> Problem:
        """The same problem with the held combinations at these values."""
        return self.shifted(np.concatenate([np.zeros(len(self.model_equations)), targets]) - self.targets)

    def shifted(self, residuals: Floats) -> Problem:
        """The problem whose solution leaves these residuals in this one."""
        other = copy.copy(self)
        other.targets = self.targets + residuals
        return other

    def equation_name(self, position: int) -> str:
        if position < len(self.model_equations):
            return str(self.model.equations[self.model_equations[position]].name)
        return list(self.held)[position - len(self.model_equations)]

    def bounds(self, z: Floats) -> tuple[Floats, Floats]:
        """Each column's own lower and upper bound, at the parameters in ``z``."""
        origin = z.copy()
        origin[self.model.variable_columns] = 0.0  # a bound's row then holds the bound itself, unrounded
        rows = self.model.graph.values(origin, self.passive)[len(self.model.equations) + self.inequality_ids]
        lower, upper = np.full(len(z), -np.inf), np.full(len(z), np.inf)
        for bound, sign in ((lower, -1), (upper, +1)):
            side = (self.bound_column >= 0) & (self.sign == sign)
            bound[self.bound_column[side]] = -sign * rows[side]
        return lower, upper

    def graph_weights(self, equation_weights: Floats, other_weights: Floats) -> Floats:
        weights = self.equation_rows.transposed_weights @ equation_weights
        return np.asarray(weights + self.other_rows.transposed_weights @ other_weights, dtype=float)

    @cached_property
    def _hessian_rows(self) -> list[tuple[int, ...]]:
        outputs = sorted({row for combination in (self.objective, *self.held.values()) for row in combination})
        return [tuple(range(self.model.graph.constraint_count)), tuple(outputs)]

    @cached_property
    def hessian_pattern(self) -> Pattern:
        parts = [self.model.graph.hessian(rows) for rows in self._hessian_rows]
        size = self.model.graph.shape[1]
        rows, columns = np.concatenate([[part.rows, part.columns] for part in parts], axis=1)
        return Pattern(rows, columns, (size, size))

    def hessian(self, z: Floats, equation_weights: Floats, other_weights: Floats) -> Floats:
        """The nonzeros of the weighted rows' Hessian in ``z``, both triangles."""
        weights = self.graph_weights(equation_weights, other_weights)
        parts = [
            self.model.graph.hessian(rows).nonzeros(z, self.passive, weights[list(rows)]) for rows in self._hessian_rows
        ]
        return self.hessian_pattern.fill(np.concatenate(parts))


class Point:
    """A problem evaluated at ``z``. Derivatives and scales are worked out when first read."""

    def __init__(self, problem: Problem, z: Floats) -> None:
        self.problem, self.z = problem, z
        self.rows = problem.model.graph.values(z, problem.passive)
        self.residuals: Floats = problem.equation_rows.weights @ self.rows - problem.targets
        others = problem.other_rows.weights @ self.rows
        self.excess: Floats = others[:-1]  # positive where an inequality is broken
        self.objective = float(others[-1])
        self.is_finite = bool(np.isfinite(self.residuals).all() and np.isfinite(others).all())

    @cached_property
    def graph_nonzeros(self) -> Floats:
        return self.problem.model.graph.jacobian.nonzeros(self.z, self.problem.passive)

    @cached_property
    def equation_nonzeros(self) -> Floats:
        return self.problem.equation_rows.nonzeros(self.graph_nonzeros)

    @cached_property
    def other_nonzeros(self) -> Floats:
        return self.problem.other_rows.nonzeros(self.graph_nonzeros)

    @cached_property
    def equation_jacobian(self) -> Any:
        return self.problem.equation_rows.pattern.matrix(self.equation_nonzeros)

    @cached_property
    def other_jacobian(self) -> Any:
        return self.problem.other_rows.pattern.matrix(self.other_nonzeros)

    def gradient(self, other_weights: Floats) -> Floats:
        """The gradient in ``z`` of the weighted inequalities and objective."""
        return self.problem.other_rows.pattern.left_product(other_weights, self.other_nonzeros)

    @cached_property
    def objective_gradient(self) -> Floats:
        return self.gradient(np.append(np.zeros(len(self.excess)), 1.0))

    @cached_property
    def graph_jacobian(self) -> Any:
        graph = self.problem.model.graph
        return csr_matrix((self.graph_nonzeros, (graph.jacobian.rows, graph.jacobian.columns)), graph.shape)

    @cached_property
    def reach(self) -> Floats:
        """For each column, the least change that rivals the largest term of an equation it stands in.

        That is never below the value's own size, and it follows a change of units. It is infinite for no equation.
        """
        rows = self.problem.equation_rows
        slope = finite_sizes(self.equation_nonzeros)
        size = rows.largest_terms(slope * np.abs(self.z[rows.pattern.columns]))
        size = np.maximum(size, finite_sizes(self.residuals))[rows.pattern.rows]
        reach = np.full(len(self.z), np.inf)
        with np.errstate(over="ignore"):
            np.minimum.at(
                reach, rows.pattern.columns, np.divide(size, slope, out=np.full(len(size), np.inf), where=slope > 0)
            )
        return reach

    @cached_property
    def scale(self) -> Floats:
        own = np.maximum(np.abs(self.z), self.problem.floor)
        # Where a slope passes through zero the reach is huge and means nothing.
        return np.where(np.isfinite(self.reach), np.clip(self.reach, own, np.maximum(1e6 * own, 1.0)), own)

    @cached_property
    def equation_scale(self) -> Floats:
        return row_scales(self.problem.equation_rows, self.equation_nonzeros, self.scale)

    @cached_property
    def other_scale(self) -> Floats:
        return row_scales(self.problem.other_rows, self.other_nonzeros, self.scale)

    @cached_property
    def residual_size(self) -> float:
        """The largest residual, relative to its equation's largest term; infinite if any is undefined."""
        return largest(self.residuals / self.equation_scale) if self.is_finite else np.inf

    @cached_property
    def pinned(self) -> Ints:
        """The lower and upper row of each limit whose bounds are equal, which makes it an equation."""
        problem = self.problem
        upper = np.flatnonzero((problem.twin_ids >= 0) & (problem.sign > 0))
        upper = upper[np.isin(problem.twin_ids[upper], problem.inequality_ids)]
        pairs = np.column_stack([np.searchsorted(problem.inequality_ids, problem.twin_ids[upper]), upper])
        return pairs[np.abs(self.relative_excess[pairs].sum(axis=1)) < 1e-13]

    @cached_property
    def relative_excess(self) -> Floats:
        return self.excess / self.other_scale[:-1]


def finite_sizes(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def row_scales(rows: _Rows, nonzeros: Floats, column_scale: Floats) -> Floats:
    size = rows.largest_terms(finite_sizes(nonzeros) * column_scale[rows.pattern.columns])
    return np.where(size > 1e-300, size, 1.0)
