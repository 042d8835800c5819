"""Square problems: damped Newton, and continuation where one step is too far."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np

from plantopt.solvers._arrays import Floats, without
from plantopt.solvers._methods._arclength import Homotopy
from plantopt.solvers._methods._linearization import Linearization, SingularError
from plantopt.solvers._methods._runaway import has_run_away
from plantopt.solvers._model._problem import Point, Problem

EXACT = 1e-13  # relative residuals at which nothing is left to gain
ACCEPTED = 1e-9  # relative residuals above which no point is ever returned
ROUGH = 1e-3  # relative residuals from which Newton's method can be expected to finish
_DAMPINGS = (1.0, 0.5, 0.2, 0.05, 0.01)  # if less of a step is needed, continuation is quicker
_CONTRACTION = 0.4  # of a step over the one before, above which new factors pay
_MOST_UPDATES = 20
_ROUNDING = 1e-14  # the length of a scaled step that changes nothing
_MOST_KNOTS = 120
_PATIENCE = 8  # steps without a turn, after which the solutions are running off to infinity
_FARTHEST_BACK = 100.0  # times the way asked for, since the other fold may lie well before the start

_Bounds = tuple[Floats, Floats]
Watch = Callable[[Floats], None]  # sees the last solution whenever a step from it fails, and may raise


def newton(problem: Problem, start: Floats, iterations: int = 30, tolerance: float = EXACT) -> Point | None:
    """A solution inside the variables' bounds, or None."""
    bounds = problem.bounds(start)
    point = Point(problem, np.clip(start, *bounds))
    for _ in range(iterations):
        if point.residual_size <= tolerance:
            break
        try:
            following = _damped_step(Linearization(point), bounds, tolerance)
        except SingularError:
            break
        if following is None:
            break
        if point.residual_size <= ACCEPTED and following.residual_size > 0.5 * point.residual_size:
            break  # only rounding is left
        point = following
    if point.residual_size > ACCEPTED:
        return point if point.residual_size <= tolerance else None  # a stepping stone, which no one is given
    return None if has_run_away(point) else point


def _damped_step(linear: Linearization, bounds: _Bounds, tolerance: float) -> Point | None:
    point, (lower, upper) = linear.point, bounds
    step = linear.restoring(point.residuals)
    length = np.linalg.norm(step / point.scale)
    # Each variable stops short of its own bound, so that one trace fraction cannot hold up the rest.
    nearest, farthest = point.z + 0.99 * (lower - point.z), point.z + 0.99 * (upper - point.z)
    for damping in _DAMPINGS:
        trial = Point(point.problem, np.clip(point.z + damping * step, nearest, farthest))
        if not trial.is_finite:
            continue
        if point.residual_size <= ACCEPTED:
            return trial
        try:
            correction = linear.restoring(trial.residuals)
        except SingularError:
            continue
        # Deuflhard's natural monotonicity test, which ill-conditioning does not mislead.
        remaining = np.linalg.norm(correction / point.scale)
        if remaining <= (1 - damping / 4) * length:
            is_near = remaining < _CONTRACTION * length
            return _with_same_factors(linear, trial, correction, bounds, tolerance) if is_near else trial
    return None


def _with_same_factors(linear: Linearization, point: Point, step: Floats, bounds: _Bounds, tolerance: float) -> Point:
    """Further steps for as long as they shrink quickly: each costs a small part of a new factorisation.

    Broyden's update, in Deuflhard's (2004) recursive form, makes up for the age of the factors.
    """
    (lower, upper), scale = bounds, linear.point.scale
    steps = [step / scale]
    squares = [float(steps[0] @ steps[0])]
    negligible = max(_ROUNDING, 1e-3 * tolerance)
    with suppress(SingularError):
        while squares[-1] > negligible**2 and len(steps) <= _MOST_UPDATES:
            trial = Point(point.problem, point.z + steps[-1] * scale)
            if not trial.is_finite or (trial.z < lower).any() or (trial.z > upper).any():
                break
            step = linear.restoring(trial.residuals) / scale
            for earlier, later, square in zip(steps, steps[1:], squares, strict=False):
                step += (step @ earlier / square) * later
            if not step @ step < _CONTRACTION**2 * squares[-1]:
                break
            point = trial
            steps.append(step / (1 - step @ steps[-1] / squares[-1]))
            squares.append(float(steps[-1] @ steps[-1]))
    return point


def continue_to(
    problem: Problem,
    start: Floats,
    parameters: Floats,
    most_steps: int = 100,
    watch: Watch | None = None,
    *,
    round_folds: bool = False,
) -> Point | None:
    """Solve at ``parameters`` (a full ``z``) by moving there from ``start`` and fading out its residuals.

    Where the solutions turn back on the way, ``round_folds`` follows them to another branch.
    """
    fixed = without(np.arange(len(start)), problem.free)
    goal = start.copy()
    goal[fixed] = parameters[fixed]
    if (direct := newton(problem, goal)) is not None:
        return direct
    z = np.clip(start, *problem.bounds(start))
    origin = Point(problem, z)
    if not origin.is_finite:
        return None
    reached, step = 0.0, 0.25
    for _ in range(most_steps):
        fraction = min(reached + step, 1.0)
        guess = z.copy()
        guess[fixed] = goal[fixed] + (1 - fraction) * (start - goal)[fixed]
        if fraction == 1.0:
            point = newton(problem, guess, iterations=15)
        else:
            point = newton(problem.shifted((1 - fraction) * origin.residuals), guess, 8, tolerance=1e-7)
        if point is None:
            if watch is not None and reached:
                watch(z)
            step = (fraction - reached) / 3
            if step < 1e-5 or step < 1e-3 * reached:
                break
        elif fraction == 1.0:
            return point
        else:
            reached, z, step = fraction, point.z, 1.5 * step
    if not round_folds or not reached:
        return None
    homotopy = Homotopy(problem.shifted(origin.residuals), goal - start, -origin.residuals)
    return _round_folds(problem, homotopy, z, reached, goal)


def _round_folds(problem: Problem, homotopy: Homotopy, z: Floats, reached: float, goal: Floats) -> Point | None:
    """Go on from where continuation has stalled, for as long as that looks like a fold."""
    has_turned = False
    for count, (before, after) in enumerate(pairwise(homotopy.follow(z, reached, 1.0, _MOST_KNOTS))):
        if after.t >= 1:
            guess = goal.copy()
            guess[problem.free] = homotopy.crossing(before, after, 1.0)[problem.free]
            return newton(problem, guess)
        has_turned |= after.dt < 0
        if (count >= _PATIENCE and not has_turned) or after.t < -_FARTHEST_BACK:
            break
    return None
