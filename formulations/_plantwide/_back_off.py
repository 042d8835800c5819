"""What it costs to stay inside the active limits."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np
import pandas as pd

from plantopt.formulations._base._arguments import named_numbers
from plantopt.formulations._base._measure import DEGREES
from plantopt.formulations._plant._plant import Plant
from plantopt.formulations._plant._state import require_state
from plantopt.formulations._plantwide._operation import HeldLimit, Operation, at_optimum
from plantopt.formulations._regions._chart import regions
from plantopt.formulations._selection._trials import Optima
from plantopt.formulations._steady._optimum import Optimum
from plantopt.solvers._arrays import Floats
from plantopt.solvers._deadline import stop_if_due, unless_stopped
from plantopt.solvers._errors import ConvergenceError, InfeasibleError, InputError, unknown_name
from plantopt.solvers._path._feasible_range import FeasibleRange

COLUMNS = ["hard", "shadow_price", "back_off", "unit", "given", "linear", "reoptimized", "throughput_lost"]


def checked_sizes(plant: Plant, given: Mapping[str, float] | None) -> dict[str, float]:
    """The limits' own back-off, overridden by the user's."""
    sizes = named_numbers(given, "back_off=")
    for name, size in sizes.items():
        if name not in plant.limits:
            raise unknown_name(name, plant.limits, "limit", "back_off=")
        if size < 0:
            raise InputError(f"The back-off of {name!r} cannot be negative: {size:g}.")
    return {name: each.back_off for name, each in plant.limits.items() if each.back_off} | sizes


def size_of(limit: HeldLimit, sizes: Mapping[str, float]) -> float:
    """The user's; or one degree; or 1 % of the limit, which for a fraction is 1 % of its distance from 0 or 1."""
    if limit.name in sizes:
        return sizes[limit.name]
    if limit.unit in DEGREES:
        return 1.0
    is_fraction = not limit.unit and 0 < limit.value < 1
    return 0.01 * (min(limit.value, 1 - limit.value) if is_fraction else float(np.nan_to_num(abs(limit.value))))


def weight_of(limit: HeldLimit, sizes: Mapping[str, float]) -> float:
    return abs(limit.price) * size_of(limit, sizes)


class BackOff:
    """``ceiling`` is the same at the highest throughput, which shows at once where backing off is infeasible."""

    def __init__(self, operation: Operation, sizes: Mapping[str, float], ceiling: BackOff | None = None) -> None:
        self._operation, self.sizes, self._ceiling = operation, sizes, ceiling
        self._limits = {each.name: each for each in operation.limits if not each.is_equality}
        self._solved: dict[frozenset[str], tuple[float, float]] = {}

    def table(self, hard: frozenset[str]) -> pd.DataFrame:
        rows = {}
        for name, each in self._limits.items():
            size = size_of(each, self.sizes)
            own = (name in hard, each.price, size, each.unit, name in self.sizes, -each.sign * each.price * size + 0.0)
            rows[name] = (*own, *self.together(frozenset([name])))
        table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS).rename_axis("limit")
        return table.sort_values("linear", ascending=False, kind="stable")

    def together(self, names: frozenset[str]) -> tuple[float, float]:
        """The rise in cost and the fall in throughput. The cost is NaN if no solution was found in time."""
        shifts = {name: size_of(self._limits[name], self.sizes) for name in names & self._limits.keys()}
        if not any(shifts.values()):
            return 0.0, 0.0
        if any(self._limits[name].setting is None for name in shifts):  # part of the model's equations
            return np.nan, np.nan
        if (key := frozenset(shifts)) not in self._solved:
            solve = self._at_maximum if self._operation.floating else self._in_region
            try:
                self._solved[key] = unless_stopped(partial(solve, shifts)) or (np.nan, np.nan)
            except (InfeasibleError, ConvergenceError):
                self._solved[key] = np.nan, np.nan
        return self._solved[key]

    def _moved(self, shifts: Mapping[str, float], fraction: float = 1.0, z: Floats | None = None) -> Floats:
        state = self._operation.state
        z = (state._start.z if z is None else z).copy()
        for each in map(self._limits.__getitem__, shifts):
            setting = state._compiled.settings[str(each.setting)]
            z[setting.column] = setting.unit.to_model(each.value - each.sign * fraction * shifts[each.name])
        return z

    @cached_property
    def _optima(self) -> Optima:
        assert isinstance(self._operation.state, Optimum)
        return Optima(self._operation.state)

    def _in_region(self, shifts: Mapping[str, float]) -> tuple[float, float]:
        state, ceiling = self._operation.state, self._ceiling
        if ceiling is not None and (name := ceiling._operation.floating):
            highest = ceiling._operation.state[name] - ceiling.together(frozenset(shifts))[1]
            if name in state and state[name] > highest:
                return np.nan, state[name] - highest
        return self._optima.solve(self._moved(shifts)).point.objective - state.cost, 0.0

    def _at_maximum(self, shifts: Mapping[str, float]) -> tuple[float, float]:
        state, name, graph = self._operation.state, str(self._operation.floating), self._operation.state._compiled
        start = self._moved(shifts)
        feasible = FeasibleRange(state._point.problem, graph.settings[name].column, graph.value_rows[name])
        for steps in (1, 8):  # at once; else in steps short enough for Newton's method
            z: Floats | None = state._start.z
            for fraction in np.linspace(0, 1, steps + 1)[1:]:
                z = None if z is None else feasible.highest_near(self._moved(shifts, fraction, z))
            if z is not None:
                rows = self._operation.among_limits(z).rows
                cost, throughput = rows[[graph.objective_row("cost"), graph.value_rows[name]]].tolist()
                return cost - state.cost, state[name] - throughput
        at = {key: float(each.unit.to_declared(start[each.column])) for key, each in graph.settings.items()}
        span = (graph.clipped(name, state[name] - 0.5 * abs(state[name])), state[name])
        last = regions(state.plant, {name: span}, at | {name: span[0]}).regions[-1]
        stop_if_due()  # a chart that was cut short ends too soon
        return float(last.cost.iloc[-1] - state.cost), state[name] - last.upper


def back_off_cost(best: Optimum, sizes: Mapping[str, float] | None = None) -> pd.DataFrame:
    """What staying inside each active limit costs at this optimum.

    Parameters
    ----------
    best : Optimum
        The result of ``optimize``.
    sizes : dict, optional
        How far to stay inside, in the limits' units. They override a limit's ``back_off``; a limit with neither
        takes one degree, or 1 % of its value.

    Returns
    -------
    DataFrame
        A row for each limit, the dearest first. ``linear`` is the shadow price times the size. ``reoptimized`` is
        the rise in the optimal cost, and NaN if the limits can then not be met, the solver failed, or the limit is
        part of the model.

    Raises
    ------
    InputError
        If ``best`` does not minimise the cost, or a size is negative.

    Examples
    --------
    >>> import plantopt as po
    >>> best = po.optimize(po.load("column-a"))
    >>> print(po.back_off_cost(best, {"xD_min": 0.01}).loc["xD_min", "linear"].round(4))
    0.0073
    """
    require_state(best, Optimum)
    if best.objective != "cost":
        raise InputError(f"back_off_cost takes an optimum of the cost, not of {best.objective!r}.")
    hard = frozenset(name for name, each in best.plant.limits.items() if each.hard)
    return BackOff(at_optimum(best), checked_sizes(best.plant, sizes)).table(hard).drop(columns="throughput_lost")
