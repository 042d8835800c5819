"""A problem around one steady state, in its degrees of freedom alone: the QP for a step, and the step's outcome."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from plantopt.solvers._arrays import Floats, Ints, Mask, indices, largest, without
from plantopt.solvers._methods._linearization import SingularError, well_conditioned
from plantopt.solvers._methods._newton import ACCEPTED, newton
from plantopt.solvers._model._problem import Point, Problem

PENALTIES = (1.0, 1e4)
_STIFF = 1e3  # how much more it counts to pass an input's bound or the box than to miss a limit


@dataclass
class Search:
    """What stays through a descent. Its rows are the inequalities, then the ``boxed`` columns' two sides."""

    problem: Problem
    cost_weight: float
    boxed: Ints
    sides: Floats
    is_watched: Mask
    _sizes: Floats | None = None

    def frozen(self, slope_sizes: Floats, point: Point) -> Floats:
        """What each row's miss is measured in. It is set once, since a merit that changes can lead in circles."""
        if self._sizes is None:
            columns, self._sizes = self.problem.bound_column, slope_sizes.copy()
            is_state = columns >= len(self.problem.model.decision_columns)
            least = np.where(is_state, 0.1 * np.maximum(point.other_scale[:-1], 1e-2), np.abs(point.excess) / 3)
            self._sizes[: len(columns)] = np.maximum(
                slope_sizes[: len(columns)], least * (is_state | (point.excess > 0))
            )
            self._sizes[np.append((columns >= 0) & ~is_state, np.ones(2 * len(self.boxed), bool))] /= _STIFF
        return self._sizes

    def excess(self, point: Point) -> Floats:
        return np.r_[point.excess, self.sides[0] - point.z[self.boxed], point.z[self.boxed] - self.sides[1]]

    def square(self, independent: Ints, inequalities: Ints) -> Problem:
        problem, free = self.problem, without(self.problem.free, independent)
        return Problem(problem.model, problem.passive, problem.floor, free=free, inequalities=inequalities)


@dataclass(frozen=True)
class Step:
    move: Floats
    prices: Floats  # of the rows, each scaled to a slope of size 1
    multipliers: Floats
    miss: float  # of the linearised rows
    gain: float  # in the merit, as the model predicts it

    @property
    def length(self) -> float:
        return largest(self.move)


class ReducedModel:
    """The cost to second order and the rows to first, along the equations. ``last`` is the step that led here."""

    def __init__(self, search: Search, point: Point, independent: Ints, last: Step | None) -> None:
        problem, count = search.problem, len(point.excess)
        linear, tangents = well_conditioned(point, independent)
        self._search, self._point, self.independent = search, point, linear.independent
        self._square = search.square(self.independent, indices([]))
        # A unit step moves no input by more than its scale, and the states by a third of theirs.
        tangents = tangents / np.maximum(3 * np.sqrt(np.mean((tangents / point.scale[:, None]) ** 2, axis=0)), 1.0)
        slopes = point.other_jacobian @ tangents
        weights = np.append(last.multipliers[:count] if last else np.zeros(count), search.cost_weight)
        nonzeros = problem.hessian(point.z, linear.multipliers(point.gradient(weights)), weights)
        hessian = tangents.T @ (problem.hessian_pattern.matrix(nonzeros) @ tangents)
        if not (np.isfinite(slopes).all() and np.isfinite(hessian).all()):
            raise SingularError

        rows = np.vstack([slopes[:-1], -tangents[search.boxed], tangents[search.boxed]])
        sizes = np.linalg.norm(rows, axis=1)
        sizes[:count] = np.maximum(sizes[:count], 1e-6 * point.other_scale[:-1])
        directions, self._sizes = rows / sizes[:, None], search.frozen(sizes, point)
        size = max(float(np.linalg.norm(slopes[-1])), 1e-2 * largest(hessian))
        self._cost_size = search.cost_weight * size or 1.0
        self._tangents, self._normals = tangents, rows / self._sizes[:, None]
        self._gradient, self._hessian = search.cost_weight * slopes[-1] / self._cost_size, hessian / self._cost_size
        self._curvatures, self._axes = _convexified(self._hessian, directions[last.prices > 0 if last else []])

    def _excess(self, point: Point) -> Floats:
        return self._search.excess(point) / self._sizes

    def _violation(self, point: Point) -> float:
        return float(self._excess(point)[self._search.is_watched].max(initial=0.0))

    @property
    def violation(self) -> float:
        return self._violation(self._point)

    def steered_step(self, radius: float, penalty: float) -> tuple[Step, float]:
        """A step, and a penalty that is just high enough to mend the limits nearly as well as the highest would."""
        excess = self._excess(self._point)
        if not self._search.cost_weight:
            return self._step(excess, radius, 1.0), 1.0
        enough = 0.8 * self._step(excess, radius, PENALTIES[1]).miss + 0.2 * self.violation + 1e-7
        while (step := self._step(excess, radius, penalty)).miss > enough and penalty < PENALTIES[1]:
            penalty = min(3 * penalty, PENALTIES[1])
        if step.miss < 1e-7:
            penalty = min(max(PENALTIES[0], 1.5 * float(step.prices.sum()), penalty / 3), PENALTIES[1])
            step = self._step(excess, radius, penalty)
        return step, penalty

    def _step(self, excess: Floats, radius: float, penalty: float) -> Step:
        """Minimise the model plus the penalty on the largest miss, within the radius."""
        count = len(self._gradient)
        rows = np.flatnonzero(self._search.is_watched & (excess + radius * np.abs(self._normals).sum(axis=1) > 0))
        # The unknowns are the move and the miss. Both get some curvature, which makes it a least-distance problem.
        unscale = np.zeros((count + 1, count + 1))
        unscale[:-1, :-1] = self._axes / np.sqrt(np.maximum(self._curvatures, 1e-4 / radius))
        unscale[-1, -1] = np.sqrt(10 * (radius + excess[rows].max(initial=0.0)) / penalty)
        free = -unscale @ (np.append(self._gradient, penalty) @ unscale)
        box = np.eye(count + 1)
        sides = np.vstack([np.column_stack([self._normals[rows], -np.ones(len(rows))]), box[:-1], -box])
        room = np.r_[-excess[rows], np.full(2 * count, radius), 0.0] - sides @ free
        change, found = _least_distance(sides @ unscale, room)
        move, prices = (free + unscale @ change)[:-1], np.zeros(len(excess))
        prices[rows] = found[: len(rows)]
        miss = float((excess[rows] + self._normals[rows] @ move).max(initial=0.0))
        gain = penalty * (self.violation - miss) - move @ (self._gradient + self._hessian @ move / 2)
        return Step(move, prices, prices * self._cost_size / self._sizes, miss, float(gain))

    def tried(self, step: Step, radius: float, penalty: float) -> tuple[Point | None, float]:
        """The steady state that a step leads to, and the share of the predicted gain that it has."""

        def merit(point: Point) -> float:
            return self._search.cost_weight * point.objective / self._cost_size + penalty * self._violation(point)

        def share_of(point: Point | None) -> float:
            return -1.0 if point is None else (merit(self._point) - merit(point)) / step.gain

        trial = self._steady(self._point.z, step.move)
        if trial is not None and share_of(trial) < 0.6:  # the limits' curvature may be all that is wrong
            again = self._step(self._excess(trial) - self._normals @ step.move, radius, penalty)
            trial = max(trial, self._steady(trial.z, again.move - step.move), key=share_of)
        return trial, share_of(trial)

    def _steady(self, z: Floats, move: Floats) -> Point | None:
        problem, guess = self._search.problem, z + self._tangents @ move
        inside = problem.kept_inside(z, guess)
        inside[self.independent] = guess[self.independent]
        if (solved := newton(self._square, inside, 6, ACCEPTED)) is None:
            return None
        point = Point(problem, solved.z)
        is_passed = point.excess > 1e-6 * np.maximum(self._point.other_scale[:-1], 1e-2)
        self._search.is_watched[: len(is_passed)] |= is_passed
        return point if point.is_finite else None


def _convexified(hessian: Floats, held: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues and axes, with curvature added only across the ``held`` rows, where it does not change the step."""
    for weight in (0.0, 1.0, 10.0, 100.0):
        curvatures, axes = np.linalg.eigh(hessian + weight * largest(hessian) * held.T @ held)
        if curvatures[0] > 0:
            break
    return curvatures, axes


def _least_distance(sides: Floats, room: Floats) -> tuple[Floats, Floats]:
    """The shortest ``x`` with ``sides @ x <= room``, and its multipliers (Lawson and Hanson 1974)."""
    sizes = np.linalg.norm(sides, axis=1)
    if not (far := float(np.max(-room / sizes))) > 0:
        return np.zeros(sides.shape[1]), np.zeros(len(room))
    matrix = -np.vstack([sides.T, room / far]) / sizes
    try:
        weights, _ = nnls(matrix, np.eye(len(matrix))[-1], maxiter=100 + 10 * len(room))
    except (RuntimeError, ValueError):
        raise SingularError from None
    if not (left := 1 - matrix[-1] @ weights) > 1e-14:
        raise SingularError
    prices = far * weights / (left * sizes)
    return -prices @ sides, prices
