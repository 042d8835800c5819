"""A question put to a compiled model: what moves, what is held, what is minimised; and its scaling."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from plantopt.solvers._arrays import Floats, Ints, Pattern, Sparse, largest
from plantopt.solvers._budget import Budget, spend
from plantopt.solvers._model._compile import CompiledModel, Inequality, words_for
from plantopt.solvers._model._rows import Combination, Hessian, Rows

_FLOOR_SHARE = 1e-3  # of a state's size at the start
_NEGLIGIBLE = 1e-10  # a starting value below this is taken for a zero, which says nothing about size


def smallest_scales(model: CompiledModel, z: Floats) -> Floats:
    """Floors for the scales, so that a variable which passes through zero keeps a sensible one."""
    typical = np.where(np.abs(z) > _NEGLIGIBLE, np.abs(z), 1.0)
    floor = np.maximum(_FLOOR_SHARE * typical, _NEGLIGIBLE)
    given = np.concatenate([model.decision_columns, model.parameter_columns])
    floor[given] = typical[given]
    return floor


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
        self.model_equations = np.arange(len(model.equations)) if equations is None else equations
        self.inequality_ids = np.arange(len(model.inequalities)) if inequalities is None else inequalities
        self.bound_column, self.twin_ids, signs = model.inequality_table[:, self.inequality_ids]
        self.sign = signs.astype(float)
        self.equation_rows = Rows.of(model.graph, self.model_equations, list(self.held.values()))
        # The inequalities, then the objective.
        self.other_rows = Rows.of(model.graph, len(model.equations) + self.inequality_ids, [self.objective])
        self.targets = np.zeros(self.equation_rows.count)

    @cached_property
    def inequalities(self) -> list[Inequality]:
        return [self.model.inequalities[i] for i in self.inequality_ids.tolist()]

    @property
    def identity(self) -> list[object]:
        """All that a solution and its report depend on."""
        model, names = self.model, [each.name for each in self.inequalities]
        rows = [self.objective, self.held, self.targets, self.model_equations, self.inequality_ids]
        return [model.graph, model.decision_columns, self.passive, self.floor, self.free, *rows, names]

    @cached_property
    def typical(self) -> Floats:
        """Each column's size at the start, which ``smallest_scales`` made the floor from."""
        typical, model = self.floor / _FLOOR_SHARE, self.model
        given = np.concatenate([model.decision_columns, model.parameter_columns])
        typical[given] = self.floor[given]
        return typical

    def budget(self, usual: float = 0.0) -> Budget:
        """For a solve of this problem that may be hopeless, where one that succeeded took ``usual``."""
        return Budget.like(usual, len(self.equation_rows.pattern.rows))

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

    def equation_words(self, position: int) -> str:
        if position < len(self.model_equations):
            return words_for(self.model.equations[self.model_equations[position]])
        return self.equation_name(position)

    def limit_words(self, names: Iterable[str]) -> list[str]:
        """Inequalities' names for a sentence, each meaning once. Any other name stays as it is."""
        by_name = {each.name: each for each in self.inequalities}
        return list(dict.fromkeys(by_name[name].words if name in by_name else name for name in names))

    def bounds(self, z: Floats) -> tuple[Floats, Floats]:
        """Each column's own lower and upper bound, at the parameters in ``z``."""
        origin = z.copy()
        origin[self.model.variable_columns] = 0.0  # a bound's row then holds the bound itself, unrounded
        lower, upper = np.full(len(z), -np.inf), np.full(len(z), np.inf)
        for bound, sign, (columns, values) in zip((lower, upper), (-1, +1), self._sides, strict=True):
            bound[columns] = -sign * values(origin, self.passive)
        return lower, upper

    @property
    def _sides(self) -> list[tuple[Ints, Callable[[Floats, Floats], Floats]]]:
        """The columns that have a lower bound, with those bounds' rows; and the same for the upper."""
        graph, first = self.model.graph, len(self.model.equations)

        def side(sign: int) -> tuple[Ints, Callable[[Floats, Floats], Floats]]:
            is_on_it = (self.bound_column >= 0) & (self.sign == sign)
            return self.bound_column[is_on_it], graph.some_values(first + self.inequality_ids[is_on_it])

        return graph.kept(("bounds", self.inequality_ids.tobytes()), lambda: [side(-1), side(+1)])

    def kept_inside(self, z: Floats, guess: Floats) -> Floats:
        """``guess``, with each variable stopped short of any bound on its way from ``z``."""
        lower, upper = self.bounds(guess)
        return np.clip(guess, z + 0.9 * (lower - z), z + 0.9 * (upper - z))

    def graph_weights(self, equation_weights: Floats, other_weights: Floats) -> Floats:
        return self.equation_rows.graph_weights(equation_weights) + self.other_rows.graph_weights(other_weights)

    @cached_property
    def _hessian(self) -> Hessian:
        outputs = tuple(sorted({row for combination in (self.objective, *self.held.values()) for row in combination}))
        return self.model.graph.kept((Hessian, outputs), lambda: Hessian(self.model.graph, outputs))

    @property
    def hessian_pattern(self) -> Pattern:
        return self._hessian.pattern

    def hessian(self, z: Floats, equation_weights: Floats, other_weights: Floats) -> Floats:
        """The nonzeros of the weighted rows' Hessian in ``z``, both triangles."""
        return self._hessian.nonzeros(z, self.passive, self.graph_weights(equation_weights, other_weights))


class Point:
    """A problem evaluated at ``z``. Derivatives and scales are worked out when first read."""

    def __init__(self, problem: Problem, z: Floats) -> None:
        self.problem, self.z = problem, z
        self.rows = problem.model.graph.values(z, problem.passive)
        self.residuals: Floats = problem.equation_rows.values(self.rows) - problem.targets
        others = problem.other_rows.values(self.rows)
        self.excess: Floats = others[:-1]  # positive where an inequality is broken
        self.objective = float(others[-1])
        self.is_finite = bool(np.isfinite(self.residuals).all() and np.isfinite(others).all())

    @property
    def has_slopes(self) -> bool:
        return self.is_finite and bool(np.isfinite(self.equation_nonzeros).all())

    def nearby(self) -> Point:
        """An arbitrary point close by, which shares no accident of this one, such as a zero."""
        return Point(self.problem, self.z + 1e-3 * self.scale * np.sin(1.0 + np.arange(len(self.z))))

    @cached_property
    def graph_nonzeros(self) -> Floats:
        spend()
        return self.problem.model.graph.jacobian.nonzeros(self.z, self.problem.passive)

    @cached_property
    def equation_nonzeros(self) -> Floats:
        return self.problem.equation_rows.nonzeros(self.graph_nonzeros)

    @cached_property
    def other_nonzeros(self) -> Floats:
        return self.problem.other_rows.nonzeros(self.graph_nonzeros)

    @cached_property
    def equation_jacobian(self) -> Sparse:
        return self.problem.equation_rows.pattern.matrix(self.equation_nonzeros)

    @cached_property
    def other_jacobian(self) -> Sparse:
        return self.problem.other_rows.pattern.matrix(self.other_nonzeros)

    def gradient(self, other_weights: Floats) -> Floats:
        """The gradient in ``z`` of the weighted inequalities and objective."""
        return self.problem.other_rows.pattern.left_product(other_weights, self.other_nonzeros)

    @cached_property
    def objective_gradient(self) -> Floats:
        return self.gradient(np.append(np.zeros(len(self.excess)), 1.0))

    @cached_property
    def graph_jacobian(self) -> Sparse:
        return self.problem.model.graph.pattern.matrix(self.graph_nonzeros).tocsr()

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
    sizes = np.abs(values)
    return sizes if sizes.max(initial=0.0) < np.inf else np.where(np.isfinite(sizes), sizes, 0.0)


def row_scales(rows: Rows, nonzeros: Floats, column_scale: Floats) -> Floats:
    size = rows.largest_terms(finite_sizes(nonzeros) * column_scale[rows.pattern.columns])
    return np.where(size > 1e-300, size, 1.0)
