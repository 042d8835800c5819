"""The whole plant as `design` sees it: every valve is a command, and every inventory is a state."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import casadi as ca
import numpy as np

from plantopt.formulations._base._measure import conversion
from plantopt.formulations._contracts._storage import Drum, HoldUp, Line, Storage, Tank
from plantopt.formulations._dynamics._numerics._dae import OPEN, Guard, Signal
from plantopt.formulations._dynamics._plant._gathering import find_storage, units_of
from plantopt.formulations._dynamics._plant._lagged import LaggedDae
from plantopt.formulations._dynamics._plant._plant_dae import HALF_FULL, MINUTES, Held
from plantopt.formulations._dynamics._plant._wiring import VALVE_LAG, Wiring
from plantopt.formulations._plant._state import State
from plantopt.formulations._plantwide._declared_topology import DeclaredTopology, topology_of
from plantopt.formulations._plantwide._topology import Handle, Hold, NoTopologyError, Topology
from plantopt.formulations._plantwide._valve_model import ValveModel, unwrapped
from plantopt.solvers._errors import InputError, finite_number, unknown_name
from plantopt.solvers._types import Equation, ModelPart, Symbol, Variable

_OPEN_AT_MOST = 0.5  # a valve is sized to be half open at the highest throughput that the plant declares
_LEAK = 1e-3  # of its flow at the start, a shut valve passes this: a phase that stops flowing has no state
_HEAT_MARGIN = 3000.0  # kJ/kmol: a duty can at least move what flows through its unit by some 20 K either way
_HEADER = HoldUp(minutes=1.0)
_LEAST_DROP = 0.02  # of the pressure: with less, the steady model has left the valve's pressure drop out
_CLOSED = 1e-6  # of a flow's scale


class ValveWiring(Wiring):
    """``holds`` are the inventories that are states. The others stay at their steady values, with no valve.

    A caller that ``sizes_valves`` changes their ranges and bounds, and then calls ``limit_gas_flows`` itself.
    """

    def __init__(
        self,
        state: State,
        instant: list[str],
        hold_ups: Mapping[str, HoldUp] | None,
        lag: float | None,
        ranges: Mapping[str, tuple[float, float]],
        sizes_valves: bool = False,
    ) -> None:
        super().__init__(state)
        plant = state.plant
        units_of(plant.model)
        try:
            self.topology = topology = topology_of(plant)
            self.model = ValveModel(state, topology, {})
        except NoTopologyError as error:
            raise InputError(f"valves=True needs the plant's valves and inventories, and {error}.") from None
        self._is_declared = isinstance(topology, DeclaredTopology)
        kinds = {key: hold.kind for key, hold in topology.holds.items()}
        storage = find_storage(state, instant, hold_ups, kinds, _headers(topology))
        self.instant = storage.instant
        self._setpoints = {each.moves: each for each in self.model.handles if each.moves is not None}
        specified: list[ModelPart] = list(self.model.specified.values())
        self._freed = [each for each in specified if not each.is_expression_type()]
        self._dropped = [each for each in topology.outer_equations if id(each) not in self.model._equations]
        self.holds = [hold for key, hold in topology.holds.items() if self._is_state(key, hold, storage)]
        self.valves = {
            each.name: each
            for each in self.model.handles
            if each.moves not in self.holds and (each.drains is None or each.drains in self.holds)
        }
        self.plant = LaggedDae(state, storage, self._freed, self._dropped, is_compressible=True)
        self.moving_limits: set[str] = set()  # those whose bound is a disturbance
        self._add_signals()
        self._add_own_signals()
        self.measured = {
            hold: self._add_inventory(key, hold) for key, hold in topology.holds.items() if hold in self.holds
        }

        for name in ranges:
            if name not in self.valves:
                raise unknown_name(name, self.valves, "valve", "ranges=")
        self._flows: dict[str, tuple[int, Symbol]] = {}  # each valve's equation, and the flow that it sets
        for name, valve in self.valves.items():
            self._flows[name] = len(self._dae.residuals), self._dae.signals[name].value
            self._add_command(name, (0.0 if self._is_declared else VALVE_LAG) if lag is None else lag)
            self._add_range(valve, ranges.get(name))
        if not sizes_valves:
            self.limit_gas_flows()
        freed = set(map(id, self._freed))
        for name, each in plant.disturbances.items():
            if name not in self.valves and id(each.variable) not in freed:
                self._add_command(name)
        if len(self._dae.residuals) != len(self._dae.unknowns):
            count = len(self._dae.unknowns) - len(self._dae.residuals)
            raise InputError(
                f"The dynamic model of {plant.name} has {abs(count)} valves too {'few' if count > 0 else 'many'} for "
                "its inputs and inventories. Each inventory needs a hold-up, and a valve of its own."
            )
        self.inputs += [name for name in self.valves if name not in plant.disturbances]
        self.inputs += [each.name for hold, each in self._setpoints.items() if hold in self.holds]
        self._add_bounds(self.plant.model.decision_columns.tolist())

    def limit_gas_flows(self) -> None:
        """To what each gas valve, at its size, can pass at the pressures round it."""
        for name, valve in self.valves.items():
            if (share := self._capacity(valve)) is not None:
                (row, flow), reached = self._flows[name], self._dae.signals[name]
                most = share * self._dae.bounds[name][1]
                passed = ca.if_else(reached.value > most, most, reached.value)
                self._dae.residuals[row], self._dae.signals[name] = flow - passed, replace(reached, value=passed)

    def _is_state(self, key: tuple[str, str], hold: Hold, storage: Storage) -> bool:
        """If so, this frees whatever gives its steady value, unless that is an input."""
        stores = [each for each in storage.stores if each.unit == key[0]]
        is_tank = hold.quantity is not None and any(isinstance(each, Tank) for each in stores)
        if not (self._is_declared or hold.kind == "temperature" or is_tank or key[1] in (x.inventory for x in stores)):
            return False
        if hold.quantity is None:
            return True
        inputs = {id(each.variable) for each in self._state.plant.inputs.values()}
        if hold.quantity.is_variable_type() and hold.quantity.fixed and id(hold.quantity) not in inputs:
            self._freed.append(hold.quantity)
        elif hold.kind == "pressure" and hold not in self._setpoints and not self._is_declared:
            if (anchor := _anchor(self.topology, key[0], inputs)) is None:
                return False
            (self._freed if anchor.is_variable_type() else self._dropped).append(anchor)
        return True

    def _add_own_signals(self) -> None:
        """For the valves, inventories and specifications that the plant has no name for."""
        graph, wanted = self._state._compiled, dict(self.model.specified)
        wanted |= {each.name: each.quantities[0] for each in self.model.handles}
        wanted |= {hold.name: hold.quantity for hold in self.holds if hold.quantity is not None}
        wanted = {name: each for name, each in wanted.items() if name not in graph.value_rows}
        flows = {each.name for each in self.model.handles if each.kind == "stream"} if not self._is_declared else set()
        signals = self.plant.signals(self.plant.expressions(list(wanted.values()))[0])
        for (name, quantity), signal in zip(wanted.items(), signals, strict=True):
            unit = "kmol/h" if name in flows else _unit_of(quantity)
            self._dae.signals[name] = replace(signal, name=name, unit=unit)
            if (column := self.plant.column(unwrapped(quantity))) is not None:
                self._single[name] = column, 1.0
        model, point, given = self.plant.model, self._state._point, set(graph.disturbance_columns.tolist())
        for row, side in enumerate(model.inequalities, len(model.equations)):
            if isinstance(side.source, str) and side.twin < 0:
                body, name = self.limits[side.source], f"{side.source}.margin"
                if given.intersection(self._jacobian[row].indices) - set(
                    self._jacobian[graph.limit_rows[side.source]].indices
                ):
                    self.moving_limits.add(side.source)
                self._dae.signals[name] = replace(body, name=name, value=-self.plant.rows[row], start=-point.rows[row])
            elif not isinstance(side.source, str) and side.name in getattr(self._state, "active", ()):
                # The optimum rests on an inequality of the model's own, such as a dew point, so a loop must hold it.
                (margin,) = self.plant.signals([-self.plant.rows[row]])
                self._dae.signals[side.name] = replace(margin, name=side.name)

    def held(self, hold: Hold) -> Held | None:
        """The liquid whose level it is, or a header's contents."""
        unit, name = next(key for key, each in self.topology.holds.items() if each is hold)
        own = (each for each in self.plant.held if each.store.unit == unit)
        return next(
            (x for x in own if isinstance(x.store, Tank) or (isinstance(x.store, Drum) and x.store.inventory == name)),
            None,
        )

    def _add_inventory(self, key: tuple[str, str], hold: Hold) -> str:
        """It returns the name of its loop: that of its setpoint in `design`, or the plant's own, or else its own."""
        signals, name = self._dae.signals, hold.name
        if hold.quantity is None:
            held = self.held(hold)
            assert held is not None
            self._add_level(name, held)
            if hold.kind == "pressure" and hold.stream and (end := hold.stream.destination):
                pressure = self._state.value(self.topology.blocks[end[0]].component(end[1]).pressure)
                signals[name] = Signal(name, pressure * held.amount / held.kmol, pressure, pressure, "kPa")
            self.aliases[name] = name
            return name
        plant = self._state.plant
        declared = [(n, x.variable) for n, x in plant.disturbances.items()]
        declared += [(n, x.variable) for n, x in plant.inputs.items()]
        declared += [(n, x.expression) for n, x in plant.measurements.items()]
        declared += [(n, x.expression) for n, x in plant.limits.items() if n not in plant.disturbances]
        names = [self._setpoints[hold].name] if hold in self._setpoints else []
        same = [n for n, each in declared if unwrapped(each) is unwrapped(hold.quantity)]
        names += [*(n for n in same if n in plant.disturbances), name, *same]
        self.aliases |= dict.fromkeys(names, names[0])
        if names[0] != name:
            self._add_limits(names[0])
        if hold.kind == "level" and not self._is_declared:
            own = signals[name]
            signals[name] = Signal(name, HALF_FULL * own.value / own.start, HALF_FULL, HALF_FULL, "%")
            self._dae.guards.append(Guard("drained", f"{key[0]} is drained", -own.value))
            self._dae.guards.append(Guard("overflowed", f"{key[0]} overflows", own.value - 2 * own.start))
        return names[0]

    def _add_range(self, valve: Handle, given: object) -> None:
        """The user's, or else the plant's own limits and bounds, or else the usual. Its position is in % of that."""
        dae, name = self._dae, valve.name
        own, usual = dae.signals[name], self._usual_range(valve)
        if given is not None:
            if not isinstance(given, tuple | list) or len(given) != 2:
                raise InputError(f"The range of {name} must be (lower, upper), not {given!r}.")
            lower, upper = (finite_number(each, f"The range of {name}") for each in given)
            if not lower <= own.start <= upper or lower == upper:
                raise InputError(f"{name} starts at {own.start:g}, outside its range, {lower:g} to {upper:g}.")
            dae.ranges[name] = dae.bounds[name] = lower, upper
        else:
            lower, upper = dae.ranges.get(name, OPEN)
            lower = usual[0] if math.isinf(lower) else lower
            lower = max(lower, _LEAK * own.start) if lower == 0 and not self._is_declared else lower
            upper = usual[1] if math.isinf(upper) else upper
            lower, upper = dae.ranges[name] = min(lower, own.start), max(upper, own.start)
            least, most = dae.bounds.get(name, OPEN)
            dae.bounds[name] = max(least, min(lower, usual[0])), min(most, max(upper, usual[1]))
        position, span = f"{name}.position", (upper - lower) / 100 or 1.0
        dae.signals[position] = Signal(position, (own.value - lower) / span, (own.start - lower) / span, 100.0, "%")

    def _capacity(self, valve: Handle) -> Symbol | None:
        """What a gas valve can pass wide open, as a share of that at the start. Out of the plant, it is choked."""
        if self._is_declared or valve.kind != "stream" or len(valve.sources) != 1:
            return None
        pressures = [x for x in self.holds if x.kind == "pressure" and x.quantity is not None]
        if (source := valve.sources[0]) is None or source not in pressures:
            return None
        upstream = self._dae.signals[source.name]
        if valve.sinks == [None]:
            return upstream.value / upstream.start
        sinks = [self._dae.signals[x.name] for x in valve.sinks if x is not None and x in pressures]
        is_driven = any(self.topology.units[unit].drive is not None for unit in valve.units)
        if is_driven or len(sinks) != 1 or not (drop := upstream.start - sinks[0].start) > _LEAST_DROP * upstream.start:
            return None
        return ca.sqrt(ca.fmax((upstream.value - sinks[0].value) / drop, _LEAK**2))

    def _usual_range(self, valve: Handle) -> tuple[float, float]:
        own, plant = self._dae.signals[valve.name], self._state.plant
        growth = 1.0
        if (
            plant.throughput
            and (ends := plant.disturbances[plant.throughput].range)
            and self._state[plant.throughput] > 0
        ):
            growth = max(ends[1] / self._state[plant.throughput], 1.0)
        if abs(own.start) <= _CLOSED * own.scale or not own.start:
            wide_open = math.copysign(
                max(own.scale, self._flow_through(valve) if own.unit == "kmol/h" else 0), own.start
            )
        else:
            wide_open = own.start * growth / _OPEN_AT_MOST
        lower, upper = min(0.0, wide_open), max(0.0, wide_open)
        if valve.kind == "inner" and _unit_of(valve.quantities[0]) == "kJ/h" and not (valve.sources or valve.sinks):
            margin = _HEAT_MARGIN * self._flow_through(valve) * growth * abs(self._single.get(valve.name, (0, 1.0))[1])
            lower, upper = min(lower, own.start - margin), max(upper, own.start + margin)
        return lower, upper

    def _flow_through(self, valve: Handle) -> float:
        """In kmol/h: the most that leaves a hold-up of its unit."""
        own = [each.outflow for each in self.plant.held if valve.place and each.store.unit == valve.place[0]]
        return MINUTES * float(np.max(own, initial=0.0))


def _unit_of(given: ModelPart) -> str:
    quantity: ModelPart = unwrapped(given)
    return conversion(quantity, None, "a valve").label if quantity.is_variable_type() else ""


def _headers(topology: Topology) -> dict[str, Storage]:
    """A surge vessel for each inventory that the topology puts before a unit that draws its flow in."""
    found = {}
    for (unit, name), hold in topology.holds.items():
        block = topology.blocks.get(unit)
        if name == "header" and hold.stream and hold.stream.destination and hasattr(block, "inlet_streams"):
            line = Line(block, hold.stream.destination[1])
            drum = Drum.in_place_of(line.passage(f"{unit}.header", unit, 0.0, is_gas=False), _HEADER, name)
            found[unit] = Storage([drum], is_tied=False, rewritten=[line.summation])
    return found


def _anchor(topology: Topology, unit: str, inputs: set[int]) -> Variable | Equation | None:
    """What gives this unit its pressure: a fixed one upstream, or the Arc from a feed or a vessel, where a valve is."""
    inlet = next(iter(topology.units[unit].inlets))
    for _ in topology.streams:
        block = topology.blocks[unit]
        pressure, drop = block.component("pressure"), block.component("pressure_drop")
        if pressure is not None and pressure.is_variable_type() and pressure.fixed and id(pressure) not in inputs:
            return pressure
        if drop is not None and not drop.is_fixed():
            return None
        arc = next(iter(block.component(inlet).sources(active=None)))
        unit, outlet = topology.arriving[unit, inlet].source
        upstream = topology.units[unit]
        if not upstream.inlets or any(each.kind != "temperature" for each in upstream.inventories):
            return arc.expanded_block.pressure_equality
        inlet = next(iter(topology._route(unit, outlet)[0] or upstream.inlets))
    return None
