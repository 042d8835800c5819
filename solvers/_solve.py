"""The one solve path: each function returns a checked point, or raises an error that says why not."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from plantopt.solvers._arrays import Floats, Ints, largest
from plantopt.solvers._diagnosis import (
    convergence_error,
    holds_inputs_alone,
    infeasible_error,
    no_state_error,
    require_regular,
    run_dry_error,
    runaway_error,
    stalled_error,
)
from plantopt.solvers._errors import ConvergenceError, InfeasibleError, listing
from plantopt.solvers._methods._active_set import resolve, settle
from plantopt.solvers._methods._branches import at_inputs, may_have_several, search
from plantopt.solvers._methods._descent import (
    is_large,
    last_resort,
    least_violation_by_descent,
    minimum_by_homotopy,
)
from plantopt.solvers._methods._ipopt import Box, IpoptResult, run_ipopt, run_loosely
from plantopt.solvers._methods._kkt import Kkt, Solution
from plantopt.solvers._methods._newton import ROUGH, Watch, continue_to, newton
from plantopt.solvers._methods._regimes import in_true_regimes, optimum_in_true_regimes
from plantopt.solvers._methods._runaway import has_run_away
from plantopt.solvers._model._problem import Point, Problem

FEASIBLE = 1e-8  # the relative miss below which an elastic solve has met its limits
_PULLS = (1e-2, 1e-4)  # towards the last point, which acts as a trust region that widens
_FAINT_PULLS = (1e-9, 1e-6)  # too weak to hold a miss in place; the second gives IPOPT a little more curvature
# Another barrier rule, from further inside the bounds, takes another path than the one that failed.
_SECOND_TRY = {"mu_strategy": "adaptive", "bound_push": 1e-2, "bound_frac": 1e-2, "max_iter": 500}

Attempt = Solution | InfeasibleError | ConvergenceError


def solve_square(
    problem: Problem,
    start: Floats,
    parameters: Floats | None = None,
    watch: Watch | None = None,
    *,
    is_running: bool = False,
) -> Point:
    """Solve as many equations as free variables, at the parameters in ``parameters`` or ``start``.

    A solve that is watched follows a running plant, which no one lights anew: it looks on no other branch.
    That, or ``is_running``, says that ``start`` is a state of the plant and no mere estimate of one.
    """
    goal = start.copy() if parameters is None else parameters.copy()
    goal[problem.free] = start[problem.free]
    require_ordered_bounds(problem, goal)
    stalls: list[Floats] = []

    def note_stall(z: Floats) -> None:
        stalls.append(z)
        if watch is not None:
            watch(z)

    found = continue_to(problem, start, goal, watch=note_stall, round_folds=True)
    if (point := in_true_regimes(problem, found, start, goal, is_near=watch is not None)) is not None:
        return point
    if watch is None and problem.model.scans and (point := _from_other_branches(problem, start, goal)) is not None:
        return in_true_regimes(problem, point, start, goal) or point
    # IPOPT takes minutes to show that a tower has run dry, which the way from a steady state has shown already.
    is_dear = (is_running or watch is not None) and is_large(problem) and _is_steady(Point(problem, start))
    if is_dear and stalls and (error := run_dry_error(Point(problem, start), Point(problem, stalls[-1]), goal)):
        raise error
    with problem.budget() if is_dear else nullcontext():
        result = least_violation(problem, goal) if watch else least_violation_on_any_branch(problem, goal)
    if (point := newton(problem, result.point.z)) is not None:
        return in_true_regimes(problem, point, start, goal) or point
    if not _shows_a_miss(result):
        raise convergence_error(result)
    raise no_state_error(result) if holds_inputs_alone(problem) else infeasible_error(result)


def _is_steady(point: Point) -> bool:
    """Whether the model's own equations hold, whatever the held values do."""
    return largest((point.residuals / point.equation_scale)[: len(point.problem.model_equations)]) < 1e-6


def other_starts(problem: Problem, z: Floats) -> list[Floats]:
    """Points on the other branches at the inputs and parameters in ``z``, which is a steady state or near one."""
    if not may_have_several(problem.model) or len(problem.model_equations) < len(problem.model.equations):
        return []
    square = at_inputs(problem)
    if len(square.free) != len(square.targets):
        return []
    if Point(square, z).residual_size > 1e-6:
        if (steady := continue_to(square, z, z, most_steps=30, round_folds=True)) is None:
            return []
        return [steady.z, *search(square, steady.z, thorough=True, light=True).other_starts]
    return search(square, z, thorough=True, light=True).other_starts


def _from_other_branches(problem: Problem, start: Floats, goal: Floats) -> Point | None:
    """A square problem's solution by way of a reactor that is lit first, as a start-up heater would."""
    points = (continue_to(problem, z, goal, round_folds=True) for z in other_starts(problem, start))
    return next(filter(None, points), None)


def solve_optimum(problem: Problem, start: Floats, *, is_near: bool = False) -> Kkt:
    """A local minimum. ``is_near`` says that ``start`` is an optimum for nearby parameters."""
    require_ordered_bounds(problem, start)
    return optimum_in_true_regimes(partial(_local_minimum, problem, is_near=is_near), problem, start)


def _local_minimum(problem: Problem, start: Floats, is_near: bool) -> Kkt:
    inputs = problem.model.decision_columns
    if is_near and (kkt := resolve(problem, start, inputs)):
        return kkt
    if is_large(problem) and (kkt := _large_minimum(problem, start)):
        return kkt
    first = run_loosely(problem, start, {"max_iter": 100})
    if kkt := _minimum_from(first, inputs):
        return kkt
    if first.converged:
        require_regular(first.point)
    feasible = nearest_feasible(problem, start).point.z
    for pull in _PULLS:
        nearer = run_loosely(problem, feasible, {"tol": 1e-6, "max_iter": 100}, pull=pull)
        feasible = nearer.point.z if nearer.converged else feasible
    for run, z, options in ((run_loosely, feasible, {}), (run_ipopt, start, {}), (run_ipopt, start, _SECOND_TRY)):
        if kkt := _minimum_from(run(problem, z, options), inputs):
            return kkt
    if isinstance(found := last_resort(problem, feasible), Kkt):
        return found
    if found is not None and runaway_error(first) is None:
        raise stalled_error(start, found)
    raise convergence_error(first)


def attempt_optimum(problem: Problem, start: Floats, *, is_near: bool = False) -> Attempt:
    """What ``solve_optimum`` returns or raises, as data that can be sent and saved."""
    try:
        return solve_optimum(problem, start, is_near=is_near).solution
    except (InfeasibleError, ConvergenceError) as error:
        return error.with_traceback(None)


def _large_minimum(problem: Problem, start: Floats) -> Kkt | None:
    if (found := minimum_by_homotopy(problem, start)) is None or isinstance(found, Kkt):
        return found
    try:
        nearest_feasible(problem, found)
    except InfeasibleError as error:
        columns = problem.model.parameter_columns
        if np.array_equal(found[columns], start[columns]):
            raise
        note = "That is on the way to these values, at a point that the search could not get past."
        raise InfeasibleError(f"{error} {note}", error.limits, error.misses) from None
    return None


def _minimum_from(result: IpoptResult, inputs: Ints) -> Kkt | None:
    problem = result.point.problem
    for _ in range(3):
        if result.point.residual_size > ROUGH or result.status == "Diverging_Iterates":
            return None
        kkt = settle(problem, result.point.z, inputs)
        if kkt is None or (downhill := kkt.downhill_direction()) is None:
            return kkt
        # IPOPT stays on a saddle or a maximum if it starts exactly there.
        result = run_ipopt(problem, kkt.point.z + 0.05 * downhill / largest(downhill / kkt.point.scale))
    return None


def require_ordered_bounds(problem: Problem, z: Floats) -> None:
    lower, upper = problem.bounds(z)
    if len(columns := np.flatnonzero(lower > upper)):
        crossed = [each.name for each in problem.inequalities if each.column == columns[0]]
        raise InfeasibleError(f"A lower bound lies above its upper bound: {listing(crossed)}.", crossed)


def least_violation(
    problem: Problem, start: Floats, box: Box | None = None, thorough: bool = True, known: IpoptResult | None = None
) -> IpoptResult:
    """The point that misses the limits and held values least.

    The misses alone have no curvature, and IPOPT would circle a turning point for ever. So a first solve is
    pulled towards its start, and a second, all but free of that pull, confirms any miss that is left, unless
    the first has only come back to the ``known`` answer of an earlier search.
    Variables' bounds give way only if the equations cannot be met inside them at all.
    """
    found = least_violation_by_descent(problem, start, box) if is_large(problem) else None
    if found is not None and (found.converged or not thorough):
        return found
    options = {"bound_mult_init_method": "mu-based", "max_iter": 200 if thorough else 60}
    is_limit = problem.bound_column < 0
    choices = [is_limit, np.ones_like(is_limit)] if thorough and not is_limit.all() else [is_limit]
    failures = []
    for elastic in choices:
        run = partial(run_loosely, problem, options=options, elastic=elastic, box=box)
        result = first = run(start, pull=1e-3)
        if first.converged and first.shortfall >= FEASIBLE:
            if known is not None and largest((first.point.z - known.point.z) / known.point.scale) < 0.02:
                return known
            pulls = (run(first.point.z, pull=pull) for pull in _FAINT_PULLS)
            result = next((each for each in pulls if each.converged), replace(first, status="Restoration_Failed"))
        if result.converged:
            return result
        failures.append(result)
    return failures[0]


def least_violation_on_any_branch(
    problem: Problem, start: Floats, box: Box | None = None, thorough: bool = True, known: IpoptResult | None = None
) -> IpoptResult:
    """An elastic solve stops at a fold as it does at a limit. So it is tried again from the other branches."""
    best = least_violation(problem, start, box, thorough, known)
    if best is known or not thorough or (best.converged and best.shortfall < FEASIBLE):
        return best
    for z in other_starts(problem, best.point.z if best.converged else start):
        result = least_violation(problem, z, box, thorough=False)
        if result.converged and (not best.converged or result.shortfall < 0.999 * best.shortfall):
            best = result
            if best.shortfall < FEASIBLE:
                break
    return best


def _shows_a_miss(result: IpoptResult) -> bool:
    """The evidence for "infeasible": a steady state from which no move lessens what is missed."""
    if not result.converged or result.shortfall < FEASIBLE:
        return False
    point, misses = result.point, result.point.residuals.copy()
    misses[: len(point.problem.model_equations)] = 0.0
    return not has_run_away(Point(point.problem.shifted(misses), point.z))


def nearest_feasible(problem: Problem, start: Floats) -> IpoptResult:
    """The search for a feasible point, unless it shows that there is none: then InfeasibleError."""
    result = least_violation_on_any_branch(problem, start)
    if _shows_a_miss(result):
        raise infeasible_error(result)
    return result
