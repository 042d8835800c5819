"""Why a solve did not succeed, in the model's own names."""

from __future__ import annotations

import numpy as np

from plantopt.solvers._arrays import Floats, Mask, largest
from plantopt.solvers._errors import ConvergenceError, InfeasibleError, InputError, OutOfBoundsError, listing
from plantopt.solvers._methods._ipopt import IpoptResult
from plantopt.solvers._methods._linearization import Linearization, SingularError
from plantopt.solvers._methods._newton import ACCEPTED, ROUGH
from plantopt.solvers._methods._runaway import SUSPECT, growth, has_run_away
from plantopt.solvers._model._compile import words_for
from plantopt.solvers._model._problem import Point, Problem

_RUN_DRY = 0.02  # what is left of a flow's distance from its bound


def singular_error() -> InputError:
    return InputError(
        "The model's equations are singular at this point, so they do not fix its variables. Look for equations "
        "that repeat each other, or a flow of zero that leaves a composition open."
    )


def require_regular(point: Point) -> None:
    """Raise if the equations leave the states open, here and at a point nearby, for given inputs."""
    for each in (point, point.nearby()):
        try:
            Linearization(each, point.problem.model.decision_columns)
        except SingularError:
            if each.has_slopes:
                continue
        return
    raise singular_error()


def binding_names(result: IpoptResult) -> list[str]:
    """The inequalities that IPOPT ended pressed against."""
    point, columns = result.point, result.point.problem.bound_column
    # The barrier presses on the bound of a trace too, which no equation lets matter.
    is_trace = (columns >= len(point.problem.model.decision_columns)) & (point.reach[columns] < 1e-7)
    rows = np.flatnonzero((result.pressure > np.maximum(1e-6, -point.relative_excess)) & ~is_trace)
    return list(dict.fromkeys(point.problem.inequalities[row].name for row in rows))


def misses_text(misses: dict[str, float], problem: Problem | None = None) -> str:
    said: dict[str, float] = {}
    for name, size in misses.items():
        said.setdefault(name if problem is None else problem.limit_words([name])[0], size)
    return listing((f"{words} by {size:.4g}" for words, size in said.items()), 6)


def infeasible_error(result: IpoptResult) -> InfeasibleError:
    """The error for an elastic solve that still misses something."""
    point, problem = result.point, result.point.problem
    held = list(range(len(problem.model_equations), len(problem.targets)))
    names = [*(each.name for each in problem.inequalities), *map(problem.equation_name, held)]
    misses = np.r_[point.excess, np.abs(point.residuals[held])]
    relative = np.nan_to_num(misses / np.r_[point.other_scale[:-1], point.equation_scale[held]])
    missed = {names[i]: float(misses[i]) for i in np.flatnonzero(relative >= 1e-4 * relative.max())}
    values = [problem.equation_name(row) for row in held if abs(result.equation_pressure[row]) > 1e-5]
    limits = binding_names(result)
    wanted = [f"the value of {name}" for name in values] + problem.limit_words(limits)
    return InfeasibleError(
        f"No operating point meets {listing(wanted)}{' together' if len(wanted) > 1 else ''}. "
        f"The nearest one misses {misses_text(missed, problem)}.",
        values + limits,
        missed,
    )


def holds_inputs_alone(problem: Problem) -> bool:
    pattern = problem.equation_rows.pattern
    used = np.intersect1d(pattern.columns[pattern.rows >= len(problem.model_equations)], problem.free)
    return len(problem.model.decision_columns) > 0 and bool(np.isin(used, problem.model.decision_columns).all())


def run_dry_error(start: Point, stall: Point, goal: Floats) -> InfeasibleError | None:
    """The error for a continuation that has stalled where a flow has all but vanished; None if none has."""
    problem = start.problem
    # A fraction may shrink for ever and do no harm, and is never further than 1 from its bound.
    rows = np.flatnonzero((problem.bound_column >= len(problem.model.decision_columns)) & (start.excess < -1))
    if not (left := stall.excess[rows] / start.excess[rows]).min(initial=1.0) < _RUN_DRY:
        return None
    bound = problem.inequalities[rows[np.argmin(left)]]
    held = np.arange(len(problem.model_equations), len(problem.targets))
    missed = held[np.abs(stall.residuals[held]) > 1e-6 * stall.equation_scale[held]]
    misses = {problem.equation_name(row): float(abs(stall.residuals[row])) for row in missed}
    if misses:
        where = f"The last steady state on the way misses {misses_text(misses)}."
    else:
        columns = problem.model.parameter_columns
        share = largest((stall.z - start.z)[columns]) / (largest((goal - start.z)[columns]) or 1.0)
        where = f"The last steady state lies {100 * share:.0f} % of the way there."
    text = f"No steady state was found at these values: the way from the present ones ends at {bound.words}. {where}"
    return (OutOfBoundsError if holds_inputs_alone(problem) else InfeasibleError)(text, [*misses, bound.name], misses)


def no_state_error(result: IpoptResult) -> ConvergenceError:
    """The error for an elastic solve that had to move an input, where every input is fixed."""
    found, problem = infeasible_error(result), result.point.problem
    moved = f"The nearest one misses {misses_text(found.misses, problem)}."
    if bounds := binding_names(result):
        said = listing(problem.limit_words(bounds), 4)
        return OutOfBoundsError(
            f"No steady state was found at these inputs: they lie beyond {said}. {moved}",
            found.limits,
            found.misses,
        )
    return ConvergenceError(
        f"No steady state was found at these inputs. {moved} There the states turn back or run off, and no other "
        "branch was reached. If there is one, a guess near it will help."
    )


def stalled_error(start: Floats, end: Point) -> ConvergenceError:
    """The error for a descent through feasible steady states that ended at no optimum."""
    model, inputs = end.problem.model, end.problem.model.decision_columns
    moves = np.abs(end.z - start)[inputs] / end.problem.typical[inputs]
    moved = [f"{words_for(model.components[i])} from {start[i]:.4g} to {end.z[i]:.4g}" for i in np.argsort(-moves)[:3]]
    return ConvergenceError(
        f"The solver gave up. The limits can be met, and the cost falls on moving {listing(moved)}, in the model's "
        "units. There the model may stop holding, as where a fluid leaves its stated phase: add a limit that keeps it "
        "away. Or it may have a kink (abs, min, max), which needs a smooth form."
    )


def largest_residuals(point: Point, in_words: bool = False) -> list[tuple[str, float]]:
    """The five largest that are not rounding, each over its equation's largest term; infinite where undefined."""
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(np.abs(point.residuals) / point.equation_scale, nan=np.inf, posinf=np.inf)
    name_of, found = point.problem.equation_words if in_words else point.problem.equation_name, dict[str, float]()
    for row in np.argsort(-sizes, kind="stable")[:5]:
        if sizes[row] > ACCEPTED:
            found.setdefault(name_of(row), float(sizes[row]))
    return list(found.items())


def _without_slopes(point: Point) -> list[str]:
    problem, found = point.problem, []
    others = [*(each.name for each in problem.inequalities), "the objective"]
    for rows, nonzeros, name_of in (
        (problem.equation_rows, point.equation_nonzeros, problem.equation_words),
        (problem.other_rows, point.other_nonzeros, others.__getitem__),
    ):
        for entry in np.flatnonzero(~np.isfinite(nonzeros)):
            variable = problem.model.components[rows.pattern.columns[entry]]
            found.append(f"{name_of(rows.pattern.rows[entry])} (by {words_for(variable)})")
    return found


def runaway_error(result: IpoptResult) -> ConvergenceError | None:
    """The error for a solve that has gone off to infinity, even if IPOPT calls it converged."""
    point, problem = result.point, result.point.problem
    sizes, is_diverging = growth(point), result.status == "Diverging_Iterates"
    if not point.residual_size < ROUGH or not (is_diverging or largest(sizes) >= SUSPECT):
        return None
    name = words_for(problem.model.components[int(np.argmax(sizes))])
    if (point.residual_size < 1e-6 and has_run_away(point)) or (is_diverging and not problem.objective):
        return ConvergenceError(
            f"No solution was found: {name} grows without end, until the rest of the model is lost in its rounding. "
            "There may be no steady state: look for something that enters a loop and cannot leave it."
        )
    if problem.objective and (is_diverging or _is_still_falling(result, sizes >= SUSPECT)):
        return ConvergenceError(f"The cost seems unbounded: {name} grows without end. Is a limit missing?")
    return None


def _is_still_falling(result: IpoptResult, is_huge: Mask) -> bool:
    """A slope that looks like none may be large for a move in proportion to a huge variable, as that of a log is."""
    point, problem, weights = result.point, result.point.problem, np.append(result.multipliers, 1.0)
    parts = [
        (problem.equation_rows.pattern, result.equation_multipliers, point.equation_nonzeros),
        (problem.other_rows.pattern, weights, point.other_nonzeros),
    ]
    slope = sum(pattern.left_product(by, nonzeros) for pattern, by, nonzeros in parts)
    terms = sum(pattern.left_product(np.abs(by), np.abs(nonzeros)) for pattern, by, nonzeros in parts)
    curvature = np.abs(problem.hessian(point.z, result.equation_multipliers, weights))
    terms += problem.hessian_pattern.left_product(np.abs(point.z), curvature)
    matters = np.abs(slope * point.z) > 1e-3 * largest(terms * point.z)
    return bool((matters & is_huge).any())


@np.errstate(all="ignore")
def convergence_error(result: IpoptResult) -> ConvergenceError:
    """The error for a solve that gave up, with the equations that were furthest from holding."""
    point, problem = result.point, result.point.problem
    if (error := runaway_error(result)) is not None:
        return error
    if worst := largest_residuals(point):
        in_words = largest_residuals(point, in_words=True)
        described = (f"{name} ({'undefined' if np.isinf(size) else format(size, '.2g')})" for name, size in in_words)
        cause = f"Largest relative residuals: {listing(described)}."
    elif not point.is_finite:
        undefined = [problem.inequalities[row].words for row in np.flatnonzero(~np.isfinite(point.excess))]
        cause = f"Undefined there: {listing(undefined or ['the objective'])}."
    elif steep := _without_slopes(point):
        cause = f"The slope is infinite or undefined in {listing(steep, 5)}."
    elif len(broken := np.flatnonzero(point.relative_excess > 1e-6)):
        cause = f"The equations hold, but not {listing(problem.inequalities[row].words for row in broken)}."
    else:
        cause = "The equations hold, but the optimality conditions could not be confirmed."
    advice = "Better starting values may help, or a smooth form for any kink (abs, min, max)."
    bounds = {each.name for each in problem.inequalities if each.column >= 0}
    if result.converged and (pressed := [name for name in binding_names(result) if name in bounds]):
        said = listing(problem.limit_words(pressed), 3)
        advice = f"It ended on {said}. The model may break down there: add a limit that keeps it away."
    ending = "" if result.converged else f" (IPOPT: {result.status.replace('_', ' ').lower()})"
    return ConvergenceError(f"The solver gave up{ending}. {cause} {advice}", worst)
