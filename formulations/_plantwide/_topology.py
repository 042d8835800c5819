"""A flowsheet as valves and inventories on a graph."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables
from pyomo.network import Arc, Port

from plantopt.formulations._contracts._equipment import Equipment, Inventory
from plantopt.formulations._contracts._foreign import READERS, Described
from plantopt.formulations._contracts._parts import MissingPartError, active_blocks, arc_at, short_names
from plantopt.formulations._contracts._ports import PortFlows
from plantopt.formulations._plant._plant import Plant
from plantopt.formulations._plantwide._joints import Joint
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import listing
from plantopt.solvers._model._compile import active_constraints
from plantopt.solvers._types import Block, Equation, Expression, Variable

Place = tuple[str, int]  # a unit's name, and a part of it
End = tuple[str, str]  # a unit's name, and a port


class NoTopologyError(Exception):
    """Its text says what is missing."""


@dataclass(frozen=True, eq=False)
class Stream:
    name: str
    source: End
    destination: End | None
    port: PortFlows  # at the source
    arc: Joint | None  # None where it leaves the plant


@dataclass(frozen=True, eq=False)
class Hold:
    """An inventory of the flowsheet."""

    name: str
    kind: str
    place: Place
    quantity: Variable  # None if the steady state does not depend on it
    stream: Stream | None  # that drains it, unless a valve inside the unit does


@dataclass(eq=False)
class Handle:
    """Something that a controller can move."""

    name: str
    description: str
    kind: Literal["stream", "inner", "setpoint", "input"]
    quantities: Sequence[Expression]
    place: Place | None = None  # where it starts to act
    drains: Hold | None = None  # its flow is the model's, less what accumulates there
    sources: list[Hold | None] = field(default_factory=list)  # None stands for the surroundings
    sinks: list[Hold | None] = field(default_factory=list)
    units: frozenset[str] = frozenset()  # those that it reaches through no hold-up
    stream: Stream | None = None
    moves: Hold | None = None  # whose setpoint it is

    @property
    def is_inside(self) -> bool:
        """Whether it passes material that stays in the plant."""
        return any(each is not None for each in self.sinks)


class Topology:
    def __init__(self, plant: Plant) -> None:
        self._model, described = plant.model, _units_of(plant)
        self._names = short_names(each.block for each in described)
        self.blocks: dict[str, Block] = {}
        self.units: dict[str, Equipment] = {}
        self._ports: dict[End, Port] = {}
        for block, equipment, ports, feeds in described:
            if equipment is None:
                continue
            name = self._names[id(block)]
            for inlet, feed in feeds.items():
                self.units[f"{name}.{inlet}"], self._ports[f"{name}.{inlet}", "outlet"] = feed, ports[inlet]
            self.blocks[name], self.units[name] = block, equipment
            self._ports |= {(name, key): port for key, port in ports.items()}
        self.streams = {each.source: each for each in self._streams()}
        self.arriving = {each.destination: each for each in self.streams.values() if each.destination}
        for end in ((name, port) for name, unit in self.units.items() for port in unit.inlets):
            if end not in self.arriving:
                raise NoTopologyError(f"the inlet {'.'.join(end)} has no Arc from a Feed or another unit")
        sources = {id(port): name for (name, _), port in self._ports.items()}
        for block, _, ports, _ in (each for each in described if each.equipment is None):
            # What is measured on a product is measured on the unit that gives it.
            if (arc := arc_at(ports["inlet"])) is None or id(arc.source) not in sources:
                raise NoTopologyError(f"the product {block.local_name} has no Arc from a unit")
            self._names[id(block)] = sources[id(arc.source)]
        foreign = {name for name, block in self.blocks.items() if not hasattr(block, "_equipment")}
        self._add_headers()
        self.holds = {
            (name, each.name): Hold(
                f"{name}.{each.name}", each.kind, (name, each.place), each.quantity, self._drained_stream(name, each)
            )
            for name, unit in self.units.items()
            for each in unit.inventories
        }
        self._loose = ComponentSet(x for name, unit in self.units.items() if name in foreign for x in unit.passive)
        self.valves = [*self._stream_valves(), *self._inner_valves()]

    def _streams(self) -> Iterator[Stream]:
        ends = [(name, port) for name, unit in self.units.items() for port in unit.outlets]
        inlets = {
            id(self._ports[name, port]): (name, port) for name, unit in self.units.items() for port in unit.inlets
        }
        arcs = short_names(arc for end in ends if (arc := arc_at(self._ports[end])) is not None)
        for end in ends:
            leaving, arc = PortFlows(port := self._ports[end]), arc_at(port)
            if not leaving.flows:
                raise NoTopologyError(f"the port {port.name} has no member whose name begins with flow")
            if id(port) in inlets:
                yield Stream(end[0], end, inlets[id(port)], leaving, Joint(leaving, leaving, None))
            elif arc is None or id(arc.destination) not in inlets:
                yield Stream(arcs.get(id(arc), ".".join(end)), end, None, leaving, None)
            else:
                joint = Joint(leaving, PortFlows(arc.destination), arc.expanded_block)
                yield Stream(arcs[id(arc)], end, inlets[id(arc.destination)], leaving, joint)

    def _add_headers(self) -> None:
        """Where flow is pushed into a unit that draws it in, the two need an inventory between them."""
        for name, unit in self.units.items():
            if unit.draws_in and self.is_unvalved(self.arriving[name, next(iter(unit.inlets))]):
                unit.inventories.append(Inventory("header", "pressure", drain=next(iter(unit.inlets))))

    def _drained_stream(self, unit: str, inventory: Inventory) -> Stream | None:
        return self.streams.get((unit, inventory.drain)) or self.arriving.get((unit, inventory.drain))

    def _route(self, unit: str, port: str) -> tuple[Sequence[str], Sequence[str]]:
        return next((route for route in self.units[unit].follows if port in (*route[0], *route[1])), ((), ()))

    def _is_pushed(self, stream: Stream) -> bool:
        return bool(self._route(*stream.source)[0])

    def _is_passage(self, end: End | None) -> bool:
        return end is not None and tuple(map(len, self._route(*end))) == (1, 1)

    def is_unvalved(self, stream: Stream) -> bool:
        """Whether its flow only follows from those into a mixer or a separation upstream."""
        while self._is_passage(stream.source):
            stream = self.arriving[stream.source[0], self._route(*stream.source)[0][0]]
        return self._is_pushed(stream)

    def _line(self, first: Stream) -> list[Stream]:
        """The streams that carry one flow on, through units with one inlet, one outlet and no hold-up."""
        line = [first]
        while (end := line[-1].destination) and self._is_passage(end):
            line.append(self.streams[end[0], self._route(*end)[1][0]])
        return line

    def _material(self, unit: str) -> list[Hold]:
        """The inventories that a feed to this unit adds to. A drum gets nothing but what a valve condenses."""
        filled = {valve.sink for valve in self.units[unit].valves if valve.name == "cooling" and valve.source}
        own = self.units[unit].inventories
        return [self.holds[unit, each.name] for each in own if each.kind != "temperature" and each.name not in filled]

    def _downstream(self, stream: Stream, units: set[str]) -> list[Hold | None]:
        """The first inventories that a stream reaches. The units on the way are added to ``units``."""
        found: list[Hold | None] = []
        for each in (passed := [stream]):
            if each.destination is None:
                found.append(None)
                continue
            units.add(name := each.destination[0])
            found += self._material(name)
            if not self._material(name):
                passed += [after for after in self.onward(each) if after not in passed]
        return found

    def _upstream(self, stream: Stream, units: set[str]) -> list[Hold | None]:
        name, unit = stream.source[0], self.units[stream.source[0]]
        units.add(name)
        if own := [hold for hold in self.holds.values() if hold.stream is stream and hold.place[0] == name]:
            return [*own]
        if material := self._material(name):
            return [*material]
        inlets = self._route(*stream.source)[0] or unit.inlets
        return [each for port in inlets for each in self._upstream(self.arriving[name, port], units)] or [None]

    def _stream_valves(self) -> Iterator[Handle]:
        for first in (each for each in self.streams.values() if not self._is_pushed(each)):
            line = self._line(first)
            if (end := line[-1].destination) and self.units[end[0]].draws_in:
                continue
            drives = [self.units[each.source[0]].drive for each in line[1:]]
            ends = [each.port for each in line] + [each.arc.arriving for each in line if each.arc]
            flows = [each.flow_mol for each in ends] + [each.total for each in ends if each.total is not each.flow_mol]
            unit, port = first.source
            reached: set[str] = set()
            sources, sinks = self._upstream(first, reached), self._downstream(first, reached)
            yield Handle(
                first.name,
                f"flow of {unit}" if self.units[unit].shape == "feed" else f"{unit} {port}",
                "stream",
                [*flows, *(each for each in drives if each is not None)],
                self.place_at(first.destination or first.source),
                next((hold for hold in self.holds.values() if hold.stream is first), None),
                sources,
                sinks,
                frozenset(reached),
                next((each for each, drive in zip(line[1:], drives, strict=True) if drive is not None), first),
            )

    def _inner_valves(self) -> Iterator[Handle]:
        for name, unit in self.units.items():
            for valve in unit.valves:
                drained = next(
                    (self.holds[name, each.name] for each in unit.inventories if each.drain == valve.name), None
                )
                reached: set[str] = set()
                sources: list[Hold | None] = [self.holds[name, valve.source]] if valve.source else []
                if valve.sink and not valve.source:
                    sources = self._upstream(self.arriving[name, next(iter(unit.inlets))], reached)
                for port in (port for route in unit.follows for port in route[1]):
                    self._downstream(self.streams[name, port], reached)
                yield Handle(
                    f"{name}.{valve.name}",
                    f"{name} {valve.name.replace('_', ' ')}",
                    "inner",
                    valve.quantities,
                    (name, valve.place),
                    drained,
                    sources,
                    [self.holds[name, valve.sink]] if valve.sink else [],
                    frozenset({name, *reached}),
                )

    def place_at(self, end: End) -> Place:
        unit = self.units[end[0]]
        return end[0], {**unit.inlets, **unit.outlets}[end[1]]

    def owner(self, variable: Variable) -> str | None:
        block = _enclosing(variable.parent_block(), self._names)
        return None if block is None else self._names[id(block)]

    @cached_property
    def outer_equations(self) -> list[Equation]:
        """Those of no unit and no stream, unless they only tie what no valve moves, such as a feed's fractions."""
        arcs = {id(each.expanded_block) for each in self._model.component_data_objects(Arc, active=None)}
        equations = (each for each in active_constraints(self._model) if each.equality)
        outer = [each for each in equations if id(each.parent_block()) not in arcs and not self.owner(each)]
        return [each for each in outer if not self._ties_only_passive(each)]

    def _ties_only_passive(self, equation: Equation) -> bool:
        free = list(identify_variables(equation.expr, include_fixed=False))
        return bool(free) and all(each in self._loose for each in free)

    @cached_property
    def _outer_variables(self) -> list[ComponentSet]:
        return [ComponentSet(identify_variables(each.expr)) for each in self.outer_equations]

    def variables_of(self, expression: Expression) -> list[Variable]:
        """Those of the units. A variable outside them stands for those of the equation that defines it."""
        found = ComponentSet(identify_variables(expression))
        pending = [each for each in found if not self.owner(each) and not each.fixed]
        for outside in pending:
            tied = min((each for each in self._outer_variables if outside in each), key=len, default=())
            pending += [each for each in tied if each not in found and not self.owner(each) and not each.fixed]
            found.update(tied)
        return [each for each in found if self.owner(each)]

    def places_of(self, expression: Expression) -> list[Place]:
        """Where the variables of a quantity are. Sizes and other constants count only if there is nothing else."""
        variables, places = self.variables_of(expression), []
        for variable in [each for each in variables if not each.fixed] or variables:
            name = str(self.owner(variable))
            port = variable.parent_block().local_name.removesuffix("_stream")
            is_inlet = port in self.units[name].inlets
            places.append(self.place_at((name, port)) if is_inlet else (name, self.units[name].place_of(variable)))
        return list(dict.fromkeys(places))

    @cached_property
    def _lags(self) -> tuple[dict[Place, int], Floats, Floats]:
        """The places, and the least lag between any two: with the flow, and either way."""
        from scipy.sparse.csgraph import shortest_path

        edges: list[tuple[Place, Place, float]] = []
        for name, unit in self.units.items():
            edges += [((name, a), (name, b), lag) for one, two, lag in unit.links for a, b in ((one, two), (two, one))]
        for each in self.streams.values():
            start = self.place_at(each.source)
            edges.append((start, self.place_at(each.destination or each.source), self.units[start[0]].lag))
        index = {place: i for i, place in enumerate(dict.fromkeys(place for edge in edges for place in edge[:2]))}
        lags = np.zeros((len(index), len(index)))
        for start, end, lag in edges:
            lags[index[start], index[end]] = lag
        return index, shortest_path(lags, "D"), shortest_path(lags, "D", directed=False)

    def lag(self, start: Place, ends: Iterable[Place], *, either_way: bool = False) -> float:
        index, forward, both = self._lags
        return min(float((both if either_way else forward)[index[start], index[end]]) for end in ends)

    def onward(self, stream: Stream) -> list[Stream]:
        """The streams that carry its material on."""
        if (end := stream.destination) is None:
            return []
        return [self.streams[end[0], port] for port in self._route(*end)[1] or self.units[end[0]].outlets]

    @cached_property
    def recycles(self) -> list[Stream]:
        """The streams that return material to a unit nearer to the feeds."""
        onward = {each: self.onward(each) for each in self.streams.values() if each.destination}
        depth: dict[Stream, int] = {}
        front = [each for each in self.streams.values() if not self.units[each.source[0]].inlets]
        while front:
            depth |= dict.fromkeys(front, len(depth))
            front = list(dict.fromkeys(after for each in front for after in onward.get(each, ()) if after not in depth))

        def comes_back(stream: Stream) -> bool:
            reached = list(onward[stream])
            for each in reached:
                reached += [after for after in onward.get(each, ()) if after not in reached]
            return stream in reached

        return [each for each in onward if depth[onward[each][0]] < depth[each] and comes_back(each)]


def _units_of(plant: Plant) -> list[Described]:
    """In the model's order."""
    blocks, inputs = active_blocks(plant.model), ComponentSet(each.variable for each in plant.inputs.values())
    throughput = plant.disturbances[plant.throughput].variable if plant.throughput else None
    found = {id(each.block): each for reader in READERS for each in reader().equipment(blocks, inputs, throughput)}
    for block in (each for each in blocks if hasattr(type(each), "_equipment") and id(each) not in found):
        try:
            equipment = block._equipment(inputs)
        except MissingPartError as error:
            raise NoTopologyError(f"the unit {error}".removesuffix(".")) from None
        ports = {name: block.component(name) for name in (*equipment.inlets, *equipment.outlets)}
        found[id(block)] = Described(block, equipment, ports, {})
    ported = [each for each in blocks if next(each.component_data_objects(Port, descend_into=False), None) is not None]
    if not found and not ported:
        raise NoTopologyError("the model has no units that declare their valves and inventories, as plantopt's do")
    if unknown := [each.name for each in ported if _enclosing(each, found) is None]:
        raise NoTopologyError(f"these units declare no valves or inventories: {listing(unknown)}")
    return [found[id(each)] for each in blocks if id(each) in found]


def _enclosing(block: Block, ids: Container[int]) -> Block | None:
    """The block itself or the nearest around it whose id is among these."""
    while block is not None and id(block) not in ids:
        block = block.parent_block()
    return block
