"""From a nearby point to an exact, checked optimum: Newton on the KKT system, and the choice of its limits."""

from __future__ import annotations

import numpy as np
from scipy.optimize import nnls

from plantopt.solvers._arrays import Floats, Ints, indices, largest, without
from plantopt.solvers._methods._kkt import Kkt
from plantopt.solvers._methods._linearization import SingularError
from plantopt.solvers._methods._newton import ACCEPTED, newton
from plantopt.solvers._model._problem import Point, Problem

_NONE = indices([])
_ROUNDING = 1e-14  # relative residuals that are nothing but rounding
_NOISE = 1e-5  # a relative step below this that has stopped shrinking is rounding
_TRACE = 1e-5  # the size of a variable, and of its equations' other terms in its units
_STRICT_ROUNDS = 4  # choices of limits, after which two that differ by rounding alone may be taking turns


def sign_tolerance(kkt: Kkt) -> float:
    """How far below zero a relative slack or multiplier may lie from rounding alone."""
    return max(1e-11, 10 * kkt.infeasibility, 10 * kkt.stationarity)


def _has_right_signs(kkt: Kkt, leeway: float) -> bool:
    return kkt.relative_margins.min(initial=0) >= -max(sign_tolerance(kkt), leeway)


def resolve(problem: Problem, z: Floats, independent: Ints, working: Ints | None = None) -> Kkt | None:
    """The minimum near ``z``, or None. With ``working``, only if just those limits are active there.

    This is the one way to solve again from a nearby optimum, and the test that an optimum has to pass: the
    equations hold, the point is stationary, slacks and multipliers have their signs, and the cost curves
    downwards nowhere.
    """
    if working is None:
        kkt = settle(problem, z, independent)
    elif (kkt := correct(problem, z, working, independent, iterations=12)) and not _has_right_signs(kkt, 0.0):
        return None
    return kkt if kkt and kkt.downhill_direction() is None else None


def correct(
    problem: Problem, z: Floats, working: Ints, independent: Ints, *, iterations: int = 8, block: bool = False
) -> Kkt | None:
    """A stationary point with the ``working`` limits held, or None.

    With ``block``, a step stops at the first other limit in its way, which then joins them.
    """
    previous = np.inf
    try:
        for _ in range(iterations):
            kkt = Kkt(Point(problem, z), working, independent)
            independent = kkt.linear.independent
            restoring, descent, bounded = kkt.newton_step()
            # To restore equations that hold to rounding only stirs a trace that they cannot resolve, such as the
            # absent phase of IDAES's smoothed flash.
            size = largest((descent if kkt.infeasibility < _ROUNDING else restoring + descent) / kkt.point.scale)
            is_noise = 0.9 * previous < size < _NOISE
            # A good guess can be close enough to pass, and yet blur a limit that is only just touched.
            is_exact = size < (1e-11 if block or previous < np.inf else 1e-13)
            if (is_exact or is_noise) and max(kkt.infeasibility, kkt.stationarity) <= ACCEPTED:
                return None if kkt.has_run_away() else kkt
            fraction, blocker = _first_in_the_way(kkt, restoring, descent) if block else (1.0, None)
            if blocker is not None and _is_trace(kkt.point, blocker):
                if max(kkt.infeasibility, kkt.stationarity) <= ACCEPTED:
                    return None if kkt.has_run_away() else kkt  # all that is left to gain is the trace's worth
                z, previous = _steady(kkt, z + restoring + 0.8 * fraction * descent), np.inf
                continue
            if blocker is not None:
                working, size = np.append(working, blocker), np.inf
            elif not bounded or size > max(4 * previous, 1e-3):
                return None
            z, previous = z + restoring + fraction * descent, size
            if not block and 1e-6 < size < 1e-2 and kkt.is_unique:
                z = kkt.refined(z, size)
    except SingularError:
        pass
    return None


def _is_trace(point: Point, row: int) -> bool:
    """Whether this is the bound of a trace, which can shrink for ever and so is never held at it."""
    column = point.problem.bound_column[row]
    is_state = column >= len(point.problem.model.decision_columns)
    return bool(is_state and 0 < point.z[column] <= -1.01 * point.excess[row] and point.reach[column] < _TRACE)


def _steady(kkt: Kkt, z: Floats) -> Floats:
    """Back on the equations, which a step that moves a column's front leaves far behind."""
    problem = kkt.problem
    free = without(problem.free, kkt.linear.independent)
    square = Problem(problem.model, problem.passive, problem.floor, held=problem.held, free=free)
    if len(square.targets) != len(problem.targets) or not (point := newton(square.shifted(problem.targets), z)):
        raise SingularError
    return point.z


def _first_in_the_way(kkt: Kkt, restoring: Floats, descent: Floats) -> tuple[float, int | None]:
    jacobian = kkt.point.other_jacobian
    slack = np.maximum(-(kkt.point.excess + (jacobian @ restoring)[:-1]), 0.0)
    rise = (jacobian @ descent)[:-1]
    crossed = np.flatnonzero(rise > slack + 1e-9 * kkt.point.other_scale[:-1])
    for row in crossed[np.argsort(slack[crossed] / rise[crossed])]:
        if row not in kkt.working and kkt.leaves_free(row, kkt.working):
            return float(slack[row] / rise[row]), int(row)
    return 1.0, None


def _limits_in_the_way(kkt: Kkt) -> Ints | None:
    """The limits that stop a short steepest-descent step; None if, linearised, they cannot all be met.

    The projection is a least-distance problem (Lawson and Hanson 1974), solved by non-negative least
    squares, whose answer never holds two parallel limits.
    """
    point = kkt.point
    excess = point.excess + (point.other_jacobian @ kkt.linear.restoring(point.residuals))[:-1]
    rows = np.flatnonzero(kkt.is_movable)
    normals = kkt.limit_slopes[rows] / kkt.slope_size[rows, None]
    distance = (1e-13 * point.other_scale[rows] - excess[rows]) / kkt.slope_size[rows]
    room = distance + normals @ kkt.gradient * (0.1 / kkt.cost_scale)
    weights = np.zeros(len(rows))
    if (room < 0).any():
        matrix = -np.vstack([normals.T, room / -room.min()])
        matrix /= np.linalg.norm(matrix, axis=0)
        weights, remainder = nnls(matrix, np.eye(len(matrix))[-1], maxiter=100 + 10 * len(rows))
        if remainder < 1e-9:
            return None
    chosen = _NONE
    # A limit with equal bounds is held even if nothing presses on it.
    for row in (*rows[np.argsort(-weights)[: np.count_nonzero(weights)]], *point.pinned[:, 1]):
        if kkt.leaves_free(row, chosen):
            chosen = np.append(chosen, row)
    return np.sort(chosen)


def settle(problem: Problem, z: Floats, independent: Ints) -> Kkt | None:
    """The KKT point near ``z`` with its active set, every sign checked; or None."""
    corrected: dict[tuple[bytes, ...], Kkt | None] = {}  # choices that take turns at one point come back unchanged
    try:
        kkt: Kkt | None = Kkt(Point(problem, z), _NONE, independent)
        for attempt in range(8 + len(independent)):
            if kkt is None or (working := _limits_in_the_way(kkt)) is None:
                return None
            given = (kkt.point.z, working, kkt.linear.independent)
            if (key := tuple(each.tobytes() for each in given)) not in corrected:
                corrected[key] = correct(problem, *given, iterations=60, block=True)
            kkt = corrected[key]
            if kkt and _has_right_signs(kkt, 0.0 if attempt < _STRICT_ROUNDS else ACCEPTED):
                return kkt
    except SingularError:
        pass
    return None
