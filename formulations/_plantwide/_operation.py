"""Step 0: a steady state with what is held there, in a region or at the highest throughput."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from plantopt.formulations._plant._slopes import Slopes, require_independent
from plantopt.formulations._plant._state import State, broken_limits
from plantopt.formulations._regions._chart import Region, RegionChart
from plantopt.formulations._steady._optimum import Optimum
from plantopt.solvers._arrays import Floats, indices
from plantopt.solvers._errors import InputError
from plantopt.solvers._methods._newton import continue_to
from plantopt.solvers._model._problem import Point, Problem
from plantopt.solvers._types import Expression

_SWEEP_COLUMNS = ["at", "solved", "loss", "broken"]


@dataclass(frozen=True)
class Sweep:
    table: pd.DataFrame
    states: list[Floats]

    @staticmethod
    def empty() -> pd.DataFrame:
        return pd.DataFrame(columns=[*_SWEEP_COLUMNS, "manipulator"])


@dataclass(frozen=True)
class HeldLimit:
    name: str
    position: int  # among the plant's inequalities
    sign: int  # +1 for an upper limit
    expression: Expression
    value: float
    unit: str
    price: float
    is_equality: bool
    setting: str | None  # the name by which at= moves it


@dataclass(frozen=True, eq=False)
class Operation:
    """At the highest throughput, the setting ``floating`` is a result, and one more thing is held."""

    state: State
    limits: tuple[HeldLimit, ...]
    cvs: tuple[str, ...]
    floating: str | None = None

    @cached_property
    def square(self) -> Problem:
        """A region's plant with all of this held. A limit's target is its excess, so it follows a limit that moves."""
        graph, first = self.state._compiled, len(self.state._compiled.model.equations)
        held = {each.name: {first + each.position: 1.0} for each in self.limits}
        held |= {f"the setpoint of {name}": {graph.value_rows[name]: 1.0} for name in self.cvs}
        problem = graph.problem(self.state._start, held=held, inequalities=graph.model.bounds)
        return problem.with_targets([*[0.0] * len(self.limits), *(self.state[name] for name in self.cvs)])

    def among_limits(self, z: Floats) -> Point:
        return Point(self.state._point.problem, z)


def _held_limit(state: State, position: int, price: float) -> HeldLimit:
    graph, plant, point = state._compiled, state.plant, state._point
    each = point.problem.inequalities[position]
    value, unit = np.nan, ""
    if isinstance(each.source, str):
        limit = plant.limits[each.name]
        bound, expression = limit.upper if each.sign > 0 else limit.lower, limit.expression
        if bound is not None and not isinstance(bound, float) and not bound.is_fixed():
            expression = expression - bound
        value, unit = float(state._rows[graph.limit_rows[each.name]]), graph.limit_units[each.name]
    elif each.column >= 0:
        expression, value = each.source, float(point.z[each.column])
        for name in (name for name, declared in plant.inputs.items() if declared.variable is expression):
            value, unit = state[name], state.units[name]
    else:
        expression = each.source.body
    keys = (each.name, f"{each.name}.{'ub' if each.sign > 0 else 'lb'}")
    settable = {key for key, its in graph.settings.items() if its.unit.label == unit and isinstance(each.source, str)}
    setting = next((key for key in keys if key in settable), None)
    if setting is not None:  # the limit itself, without the solve's rounding
        value = float(graph.settings[setting].unit.to_declared(point.z[graph.settings[setting].column]))
    elif abs(value) < 1e-12:
        value = 0.0
    return HeldLimit(each.name, position, each.sign, expression, value, unit, price, position in point.pinned, setting)


def at_optimum(best: Optimum, cvs: tuple[str, ...] = ()) -> Operation:
    kkt = best._kkt
    prices = -kkt.problem.sign * kkt.multipliers
    return Operation(best, tuple(_held_limit(best, int(i), float(prices[i])) for i in kkt.binding), cvs)


def at_maximum(chart: RegionChart, below: Operation, flows: Sequence[str], feeds: Sequence[str]) -> Operation | None:
    """What the last region holds, and one thing more, at the bottleneck. None if the range has no bottleneck.

    That is the limit which ends the region. If it ends in a turning point instead, it is the measurement that
    moves most along the turn, since the throughput is flat in that; if possible one of the ``flows``. It is none of the
    ``feeds``, since a fixed make-up would leave its inventory with nothing to close it.
    """
    (name,), graph, plant = chart.ranges, chart._compiled, chart.plant
    if chart.max_throughput is None or plant.throughput != name:
        return None
    state = State(graph, Point(chart._problem, chart.regions[-1]._stretch.samples[-1].z))
    point, column, first = state._point, graph.settings[name].column, len(graph.model.equations)
    slopes = Slopes(point, indices([column]))

    def by_freedoms(rows: list[int]) -> Floats:
        by_throughput = slopes.of(indices(rows), slopes.of_parameters) * point.scale[column]
        return np.hstack([slopes.by_inputs(indices(rows)), by_throughput])

    def holding(limits: list[int], cvs: Sequence[str]) -> Floats:
        return by_freedoms([first + each for each in limits] + [graph.value_rows[each] for each in cvs])

    kept, ending = [each.position for each in below.limits], chart.bottleneck - {each.name for each in below.limits}
    reached = np.flatnonzero(point.relative_excess > -1e-6).tolist()
    options = [([*kept, i], below.cvs) for i in reached if point.problem.inequalities[i].name in ending]
    steady = [n for n, each in plant.measurements.items() if abs(state.values[n]) > 10 * each.error and n not in feeds]
    if not options and steady:
        held = holding(kept, below.cvs)
        turn = np.linalg.svd(held / np.linalg.norm(held, axis=1, keepdims=True))[2][-1]
        moves = np.nan_to_num(np.abs(holding([], steady) @ turn / [state[each] for each in steady]))
        options = [(kept, (*below.cvs, steady[int(np.argmax(moves * np.where(np.isin(steady, flows), 100, 1)))]))]
    for limits, cvs in options:
        try:
            require_independent(held := holding(limits, cvs), [*map(str, limits), *cvs])
        except InputError:
            continue
        by_excess = np.linalg.solve(held.T, by_freedoms([graph.objective_row("cost")])[0])
        prices = (point.problem.sign[limits] * by_excess[: len(limits)]).tolist()
        return Operation(state, tuple(map(partial(_held_limit, state), limits, prices)), cvs, name)
    return None


def sweep(operation: Operation, chart: RegionChart, regions: Sequence[Region]) -> Sweep | None:
    """The nonlinear plant at constant setpoints, at up to five of these neighbouring regions' solved optima.

    It is None if one of them has no steady state.
    """
    samples, graph = [x for each in regions for x in each._stretch.samples], operation.state._compiled
    optimal = pd.concat([each.cost for each in regions])
    costs = list(optimal.items())
    wanted = np.linspace(regions[0].lower, regions[-1].upper, 5)
    # An end that borders on a gap can be a turning point, where no square problem has a regular solution.
    for end, inward in ((0, 1), (-1, -2)):
        if any(wanted[end] in (gap.lower, gap.upper) for gap in chart.gaps):
            wanted[end] += 0.08 * (wanted[inward] - wanted[end])
    picked = sorted({int(np.abs(optimal.index - each).argmin()) for each in wanted})
    rows, states = [], []
    for position in picked:
        z, (value, least) = samples[position].z, costs[position]
        solved = continue_to(operation.square, z, z, most_steps=12)
        if solved is None:
            solved = continue_to(operation.square, operation.state._start.z, z, most_steps=25)
        if solved is None:
            return None
        broken = tuple(sorted(broken_limits(operation.among_limits(solved.z))))
        loss = np.nan if broken else max(solved.rows[graph.objective_row("cost")] - least, 0.0)
        rows.append((value, True, loss, broken))
        states.append(solved.z)
    return Sweep(pd.DataFrame(rows, columns=_SWEEP_COLUMNS), states)
