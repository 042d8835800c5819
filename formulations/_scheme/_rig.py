"""The plant that schemes are tried on: its dynamic model, its limits, and its optimum over the throughput."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from plantopt.formulations._base._measure import DEGREES
from plantopt.formulations._dynamics._numerics._dae import Signal
from plantopt.formulations._dynamics._plant._valves import ValveWiring
from plantopt.formulations._plant._state import State
from plantopt.formulations._plantwide._declared_topology import DeclaredTopology
from plantopt.formulations._plantwide._topology import Handle, Place, Stream
from plantopt.formulations._plantwide._valve_model import limits_at_the_throughput, unwrapped
from plantopt.formulations._regions._chart import Region, RegionChart
from plantopt.formulations._scheme._elements import rounded
from plantopt.solvers._arrays import Floats, Mask
from plantopt.solvers._types import Expression, Symbol

_WIDE_OPEN = 3.0  # times its largest optimal flow, for a valve that the plant gives no limit
_RELIEF = 0.2  # of all that leaves a vessel: its drain can pass at least this, however small its usual flow
_GRID = 25  # points beside the chart's own, so that a ratio of two straight lines is followed too
_APART = 1e-5  # of the range: nearer points of the chart count as one
_STRAY = 0.05  # of a pressure, or five degrees: more than the offset of any loop that is still in control
_REACHED = 0.05  # of a limit's size: with less room it is active


@dataclass(frozen=True, eq=False)
class Side:
    """One side of a declared limit. A loop holds it by keeping ``signal`` at ``bound``."""

    name: str
    signal: str
    sign: int  # +1 for an upper bound on the signal
    bound: float
    size: float  # of a small miss: one degree, or 1 % of the bound or of its impurity
    excess: Symbol
    is_hard: bool
    is_equality: bool
    active: Mask  # along the optimum
    opposite: str = ""  # the limit at the other end, where this stands for both


class Rig:
    """``requests`` are throughputs across the feasible range round today's, and ``path`` is the optimum at them."""

    def __init__(self, state: State, chart: RegionChart | None) -> None:
        self.state, self.plant = state, state.plant
        self.wiring = ValveWiring(state, [], None, None, {}, sizes_valves=True)
        self.dae, self.topology, self.valves = self.wiring.plant.dae, self.wiring.topology, self.wiring.valves
        self.throughput = self.plant.throughput if self.plant.throughput in self.dae.signals else None
        self._offers = limits_at_the_throughput(self.plant)
        taken = {id(unwrapped(self.plant.limits[name].expression)) for name in self._offers}
        offered = [n for n, x in self._expressions.items() if n in self.valves and id(unwrapped(x)) in taken]
        self.rate = offered[0] if offered else self.throughput  # what the plant really takes, or makes
        self.today = rounded(state[self.throughput], 10) if self.throughput else 0.0
        self._points, self._solved = [state._start.z], np.array([self.today])
        self.bottleneck: float | None = None
        if chart is not None and self.throughput in chart.ranges:
            self._follow(chart)
        grid = np.r_[self._solved, np.linspace(self._solved[0], self._solved[-1], _GRID)]
        self.requests: Floats = np.sort(grid)[_distinct(np.sort(grid))]
        self.lowest, self.highest = (rounded(self._solved[k], 10) for k in (0, -1))
        graph = state._compiled
        self._rows = np.array([graph.model.graph.values(z, state._start.passive) for z in self._points])
        self.totals = self._add_totals()
        self._size_valves()
        self.wiring.limit_gas_flows()
        self.sides = self._sides()
        self.most = float(self.path(self.rate).max()) if self.rate else 0.0

    def _follow(self, chart: RegionChart) -> None:
        runs: list[list[Region]] = []
        for region in chart.regions:
            if not runs or any(runs[-1][-1].upper <= gap.lower < region.lower for gap in chart.gaps):
                runs.append([])
            runs[-1].append(region)
        own = min(runs, key=lambda run: max(run[0].lower - self.today, self.today - run[-1].upper))
        points = [z for region in own for z in _filled_in(region)]
        setting = chart._compiled.settings[str(self.throughput)]
        values = np.array([setting.unit.to_declared(z[setting.column]) for z in points])
        order = np.argsort(values, kind="stable")
        kept = order[_distinct(values[order])]
        self._points, self._solved = [points[k] for k in kept], values[kept]
        self.bottleneck = chart.max_throughput if own is runs[-1] else None

    def _add_totals(self) -> dict[str, Stream]:
        """A flow meter after each mixer."""
        units, streams = self.topology.units, self.topology.streams.values()
        mixed = (each for each in streams if units[each.source[0]].shape == "junction")
        found = {f"{x.source[0]}.total_flow": x for x in mixed if len(units[x.source[0]].outlets) == 1}
        found = {name: each for name, each in found.items() if name not in self.dae.signals}
        if found:
            plant = self.wiring.plant
            signals = plant.signals(plant.expressions([each.port.flow_mol for each in found.values()])[0])
            self.dae.signals |= {n: replace(x, name=n, unit="kmol/h") for n, x in zip(found, signals, strict=True)}
        return found

    def _size_valves(self) -> None:
        """The usual size knows today's flows alone. A limit or a bound of the plant's stays."""
        for name, valve in self.valves.items():
            usual, path = self.wiring._usual_range(valve), self.path(name)
            wanted = min(usual[0], _WIDE_OPEN * path.min()), max(usual[1], _WIDE_OPEN * path.max())
            if valve.drains is not None and valve.drains.kind == "level" and self.flow(valve) > 0:
                passing = sum(self.flow(each) for each in self.valves.values() if valve.drains in each.sources)
                wanted = wanted[0], max(wanted[1], _RELIEF * passing / self.flow(valve) * self.dae.signals[name].start)
            for table in (self.dae.ranges, self.dae.bounds):
                lower, upper = (wanted[k] if table[name][k] == usual[k] else table[name][k] for k in (0, 1))
                table[name] = float(lower), float(upper)

    def _sides(self) -> list[Side]:
        model, found = self.wiring.plant.model, list[Side]()
        for row, each in enumerate(model.inequalities, len(model.equations)):
            if not isinstance(name := each.source, str) or name in self._offers:
                continue
            body, start = self.wiring.limits[name], float(self.state._point.rows[row])
            bounds = self._rows[:, self.state._compiled.limit_rows[name]] - each.sign * self._rows[:, row]
            bound = rounded(body.start - each.sign * start, 10)
            size = _small_miss(bound, body)
            quantity = unwrapped(self.plant.limits[name].expression)
            same = [n for hold, n in self.wiring.measured.items() if unwrapped(hold.quantity) is quantity]
            same += [n for n, x in self.plant.measurements.items() if unwrapped(x.expression) is quantity]
            same += [n for n, x in self.plant.inputs.items() if x.variable is quantity and n not in self.valves]
            same += [name] * (name not in self.plant.disturbances)
            signal = next((n for n in same if self.dae.signals[n].unit == body.unit), None)
            sign = each.sign
            if signal is None or np.ptp(bounds) > _REACHED * size:
                signal, sign, bound = (f"{name}.margin", -1, 0.0) if each.twin < 0 else (name, sign, bound)
            twins = [other for other in found if other.name == name and abs(other.bound - bound) < _REACHED * size]
            active = self._along(self._rows[:, row]) > -_REACHED * size
            excess, is_hard = self.wiring.plant.rows[row], self.plant.limits[name].hard
            found.append(Side(name, signal, sign, bound, size, excess, is_hard, bool(twins), active))
            for twin in twins:
                found[found.index(twin)] = replace(twin, is_equality=True)
        return found

    @cached_property
    def specifications(self) -> dict[str, float]:
        """Those that a plain model declares, each with a small miss. Its signal is zero while it is met."""
        if not isinstance(self.topology, DeclaredTopology):
            return {}
        names = (name for name in self.wiring.model.specified if name != self.plant.throughput)
        return {name: 0.01 * self.dae.signals[name].scale for name in names}

    @cached_property
    def conditions(self) -> dict[str, float]:
        """The pressures and temperatures that the steady plant takes as given, each with how far off it may end."""
        found = {}
        for hold, name in self.wiring.measured.items():
            if hold.kind != "level" and hold.quantity is not None and name not in self.wiring.inputs:
                own = self.dae.signals[name]
                found[name] = _STRAY * (100 if own.unit in DEGREES else own.scale)
        return {name: size for name, size in found.items() if name not in self.plant.disturbances}

    def is_inventory(self, signal: str) -> bool:
        return signal in self.wiring.aliases

    def _along(self, values: Floats) -> Floats:
        return np.interp(self.requests, self._solved, values)

    @cached_property
    def _valve_rows(self) -> Floats:
        model, passive = self.wiring.model, self.state._start.passive
        first = model._model.output_row(0)
        return np.array([model._point(z, passive).rows[first:] for z in (self.state._start.z, *self._points)])

    def flow(self, valve: Handle) -> float:
        """Today's, in the model's own unit, so that valves can be compared."""
        return abs(float(self._valve_rows[0, self.wiring.model._position[valve]]))

    def path(self, name: str) -> Floats:
        """A signal at the optimum, for each of the ``requests``."""
        graph, start = self.state._compiled, self.dae.signals[name].start
        if name in (rows := graph.objective_rows | graph.limit_rows | graph.value_rows):
            return self._along(self._rows[:, rows[name]])
        handles = {each.name: each for each in self.wiring.model.handles}
        if (key := handles.get(name) or self.totals.get(name)) is None:
            return np.full(len(self.requests), start)
        own = self._valve_rows[:, self.wiring.model._position[key]]
        return self._along(own[1:] * (start / own[0] if own[0] and start else 1.0))

    def places(self, name: str) -> list[Place]:
        """Where a signal is measured."""
        if name in self.valves:
            valve = self.valves[name]
            if valve.stream is not None and valve.drains is not None:
                return [valve.drains.place]
            return [valve.place] if valve.place else []
        if name in self.totals:
            return [self.topology.place_at(self.totals[name].source)]
        for hold, own in self.wiring.measured.items():
            if self.wiring.aliases.get(name) == own:
                return [hold.place]
        expression = self._expressions.get(name.removesuffix(".margin"))
        return [] if expression is None else self.topology.places_of(expression)

    @cached_property
    def _expressions(self) -> dict[str, Expression]:
        found = dict(self.wiring.model.specified) | {name: x.variable for name, x in self.plant.inputs.items()}
        found |= {name: x.expression for name, x in self.plant.limits.items()}
        return found | {name: x.expression for name, x in self.plant.measurements.items()}

    @cached_property
    def upsets(self) -> dict[str, list[float]]:
        """The ends of each disturbance's span. One that moves only the cost, such as a price, upsets nothing."""
        graph, found = self.state._compiled, {}
        felt = set(self.state._point.graph_jacobian[: len(graph.model.equations)].indices)
        for name, each in self.plant.disturbances.items():
            if name != self.throughput and graph.settings[name].column in felt and name in self.dae.signals:
                ends = (graph.clipped(name, self.state[name] + sign * each.span) for sign in (1, -1))
                found[name] = [end for end in ends if end != self.state[name]]
        return found


def _filled_in(region: Region) -> Iterator[Floats]:
    """Its solved points, and between them Hermite's cubic, except where the path turns too sharply for one."""
    samples = region._stretch.samples
    yield samples[0].z
    for one, other in pairwise(samples):
        rise, width = other.z - one.z, other.value - one.value
        first, last = width * one.tangent - rise, width * other.tangent - rise
        if max(np.linalg.norm(first), np.linalg.norm(last)) < np.linalg.norm(rise):
            yield from (one.z + t * rise + t * (1 - t) * ((1 - t) * first - t * last) for t in (0.25, 0.5, 0.75))
        yield other.z


def _distinct(rising: Floats) -> Mask:
    """Of points that nearly coincide, the last."""
    return np.r_[np.diff(rising) > _APART * np.ptp(rising), True]


def _small_miss(bound: float, body: Signal) -> float:
    if body.unit in DEGREES:
        return 1.0
    whole = 100.0 if body.unit.endswith("%") else 0.0 if body.unit else 1.0
    return 0.01 * ((min(bound, whole - bound) if 0 < bound < whole else abs(bound)) or body.scale)
