"""The one solve path: each function returns a checked point, or raises an error that says why not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plantopt.solvers._active_set import settle
from plantopt.solvers._arrays import Floats, Ints, largest
from plantopt.solvers._errors import ConvergenceError, InfeasibleError, listing
from plantopt.solvers._ipopt import Box, IpoptResult, run_ipopt, run_loosely
from plantopt.solvers._kkt import Kkt
from plantopt.solvers._newton import Watch, continue_to, newton
from plantopt.solvers._problem import Point, Problem

FEASIBLE = 1e-8  # the relative miss below which an elastic solve has met its limits
_SECOND_TRY = {"mu_strategy": "adaptive", "bound_push": 1e-2, "bound_frac": 1e-2, "max_iter": 500}


def solve_square(problem: Problem, start: Floats, parameters: Floats | None = None, watch: Watch | None = None) -> Point:
    """Solve as many equations as free variables, at the parameters in ``parameters`` or ``start``."""
    goal = start.copy() if parameters is None else parameters.copy()
    goal[problem.free] = start[problem.free]
    require_ordered_bounds(problem, goal)
    if (point := continue_to(problem, start, goal, watch=watch)) is not None:
        return point
    result = nearest_feasible(problem, goal)
    if (point := newton(problem, result.point.z)) is not None:
        return point
    raise convergence_error(result)


def solve_optimum(problem: Problem, start: Floats, *, is_near: bool = False) -> Kkt:
    """A local minimum. ``is_near`` says that ``start`` is an optimum for nearby parameters."""
    require_ordered_bounds(problem, start)
    inputs = problem.model.decision_columns
    if is_near and (kkt := settle(problem, start, inputs)) and kkt.downhill_direction() is None:
        return kkt
    first = run_loosely(problem, start, {"max_iter": 100})
    if kkt := _minimum_from(first, inputs):
        return kkt
    feasible = nearest_feasible(problem, start).point.z
    # A pull towards the last point acts as a trust region.
    for pull in (1e-2, 1e-4):
        nearer = run_loosely(problem, feasible, {"tol": 1e-6, "max_iter": 100}, pull=pull)
        feasible = nearer.point.z if nearer.converged else feasible
    for run, z, options in ((run_loosely, feasible, {}), (run_ipopt, start, {}), (run_ipopt, start, _SECOND_TRY)):
        if kkt := _minimum_from(run(problem, z, options), inputs):
            return kkt
    raise convergence_error(first)


def _minimum_from(result: IpoptResult, inputs: Ints) -> Kkt | None:
    problem = result.point.problem
    for _ in range(3):
        if result.point.residual_size > 1e-3 or result.status == "Diverging_Iterates":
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


def least_violation(problem: Problem, start: Floats, box: Box | None = None, thorough: bool = True) -> IpoptResult:
    """The point that misses the limits and held values least.

    The misses alone have no curvature, and IPOPT would circle a turning point for ever. So a first solve is
    pulled towards its start, and a second, all but free of that pull, confirms any miss that is left.
    Variables' bounds give way only if the equations cannot be met inside them at all.
    """
    options = {"bound_mult_init_method": "mu-based", "max_iter": 200 if thorough else 60}
    is_limit = problem.bound_column < 0
    failures = []
    for elastic in (is_limit, np.ones_like(is_limit))[: 1 + (thorough and not is_limit.all())]:
        result = first = run_loosely(problem, start, options, elastic=elastic, box=box, pull=1e-3)
        if first.converged and first.shortfall >= FEASIBLE:
            pulls = (
                run_loosely(problem, first.point.z, options, elastic=elastic, box=box, pull=p) for p in (1e-9, 1e-6)
            )
            result = next((each for each in pulls if each.converged), replace(first, status="Restoration_Failed"))
        if result.converged:
            return result
        failures.append(result)
    return failures[0]


def nearest_feasible(problem: Problem, start: Floats) -> IpoptResult:
    """The search for a feasible point, unless it shows that there is none: then InfeasibleError."""
    result = least_violation(problem, start)
    if not result.converged or result.shortfall < FEASIBLE:
        return result
    held = range(len(problem.model_equations), len(problem.targets))
    values = [problem.equation_name(row) for row in held if abs(result.equation_pressure[row]) > 1e-5]
    limits = binding_names(result)
    missed = [
        f"{each.name} by {excess:.4g}"
        for each, excess, relative in zip(
            problem.inequalities, result.point.excess, result.point.relative_excess, strict=True
        )
        if relative > 1e-9
    ]
    missed += [
        f"{problem.equation_name(row)} by {abs(result.point.residuals[row]):.4g}"
        for row in held
        if abs(result.point.residuals[row]) > 1e-9 * result.point.equation_scale[row]
    ]
    wanted = [f"the value of {name}" for name in values] + limits
    raise InfeasibleError(
        f"No operating point meets {listing(wanted)}{' together' if len(wanted) > 1 else ''}. "
        f"The nearest one misses {listing(missed)}.",
        values + limits,
    )


def binding_names(result: IpoptResult) -> list[str]:
    """The inequalities that IPOPT ended pressed against."""
    point, columns = result.point, result.point.problem.bound_column
    # The barrier presses on the bound of a trace too, which no equation lets matter.
    is_trace = (columns >= len(point.problem.model.decision_columns)) & (point.reach[columns] < 1e-7)
    rows = np.flatnonzero((result.pressure > np.maximum(1e-6, -point.relative_excess)) & ~is_trace)
    return list(dict.fromkeys(result.point.problem.inequalities[row].name for row in rows))


def convergence_error(result: IpoptResult) -> ConvergenceError:
    """The error for a solve that gave up, with the equations that were furthest from holding."""
    point = result.point
    problem = point.problem
    if result.status == "Diverging_Iterates" or largest(point.z / problem.floor) > 1e15:
        runaway = problem.model.components[int(np.argmax(np.abs(point.z) / problem.floor))].name
        return ConvergenceError(f"{runaway} grows without end, so the cost seems unbounded. Is a limit missing?")
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(np.abs(point.residuals) / point.equation_scale, nan=np.inf, posinf=np.inf)
    worst = [(problem.equation_name(row), float(sizes[row])) for row in np.argsort(-sizes)[:5] if sizes[row] > 1e-9]
    if worst:
        described = (f"{name} ({'undefined' if np.isinf(size) else format(size, '.2g')})" for name, size in worst)
        cause = f"Largest relative residuals: {listing(described)}."
    elif not point.is_finite:
        undefined = [problem.inequalities[row].name for row in np.flatnonzero(~np.isfinite(point.excess))]
        cause = f"Undefined there: {listing(undefined or ['the objective'])}."
    else:
        cause = (
            "The equations hold, but the optimality conditions could not be confirmed: look for a kink "
            "(abs, min, max), an infinite slope at a bound, or equations that repeat each other."
        )
    ending = "" if result.converged else f" (IPOPT: {result.status.replace('_', ' ').lower()})"
    return ConvergenceError(f"The solver gave up{ending}. {cause} Better starting values may help.", worst)
