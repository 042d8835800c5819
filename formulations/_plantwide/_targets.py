"""What one structure must hold, each with its gains from the handles and its lag from them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from plantopt.formulations._plantwide._back_off import weight_of
from plantopt.formulations._plantwide._operation import HeldLimit, Operation
from plantopt.formulations._plantwide._topology import Handle, Hold, Place
from plantopt.formulations._plantwide._valve_model import (
    Gains,
    ValveModel,
    limits_at_the_throughput,
    parallel,
    unwrapped,
)
from plantopt.formulations._plantwide._weights import AGAINST_THE_FLOW, MOST_LAG, UNPLACED_LAG
from plantopt.solvers._arrays import Floats, Mask
from plantopt.solvers._types import Expression
from plantopt.solvers._words import limit_words

_FELT = 0.02  # of an inventory's largest gain, the least that makes a local loop


@dataclass(frozen=True, eq=False)
class Target:
    name: str
    kind: str  # limit, self-optimizing, specified, throughput, level, pressure or temperature
    row: Hashable  # of the valve model
    gains: Floats
    early: Floats  # before the recycles bring anything round
    lags: Floats
    near: Mask  # the handles that would make a local loop
    places: tuple[Place, ...] = ()
    setpoint: float = np.nan
    unit: str = ""
    own: int | None = None  # the handle that sets it outright
    hold: Hold | None = None  # the inventory that it is
    limit: HeldLimit | None = None
    worth: float = 0.0  # a limit's economic weight
    aliases: frozenset[str] = frozenset()

    @property
    def key(self) -> Hashable:
        """What stays the same from one region to the next."""
        return self.hold or self.name


def limit_key(limit: HeldLimit) -> Hashable:
    return "limit", limit.position


def cv_key(name: str) -> Hashable:
    return "measurement", name


class Targets:
    """``rows`` are in order of priority. ``spent`` has the setpoints that no loop can move, and what fixes each."""

    def __init__(self, model: ValveModel, gains: Gains, operation: Operation, sizes: Mapping[str, float]) -> None:
        self.model, self.gains, self.operation = model, gains, operation
        plant, state = model.plant, operation.state
        self._claimed: set[int | None] = set()
        limits = []
        for limit in operation.limits:
            target = self._quantity(limit.name, "limit", limit_key(limit), limit.expression, limit.value, limit.unit)
            limits.append(replace(target, limit=limit, worth=weight_of(limit, sizes)))
        self.hard = frozenset(each.name for each in limits if self._is_hard(each))
        limits.sort(key=lambda each: (each.name not in self.hard, -each.worth))
        cvs = [
            self._quantity(n, "self-optimizing", cv_key(n), plant.measurements[n].expression, state[n], state.units[n])
            for n in operation.cvs
        ]
        specified = [
            self._quantity(name, "specified", name, each, state.values.get(name, np.nan), state.units.get(name, ""))
            for name, each in model.specified.items()
        ]
        self.throughput = next((each for each in specified if each.name == model.throughput), None)
        economic = [*limits, *(each for each in specified if each is not self.throughput), *cvs]
        inventories = {hold: self._inventory(hold) for hold in model.holds}

        # An inventory that is held at a limit, or for profit, is paired in that one's place.
        self.spent: dict[int, Hashable] = {}
        self.rows: list[Target] = []
        for each in economic:
            hold = None if each.own is None else model.handles[each.own].moves
            if each.own is not None and hold in inventories:
                self.spent[each.own] = model.handles[each.own]
                shared = ("row", "gains", "early", "lags", "near", "own", "hold")
                each = replace(each, **{name: getattr(inventories[hold], name) for name in shared})
                del inventories[hold]
            self.rows.append(each)
        self.economic = len(self.rows)
        self.rows += inventories.values()
        for hold in (x.drains for j, x in enumerate(model.handles) if j in self._claimed and x.drains in inventories):
            for j in (j for j, each in enumerate(model.handles) if each.moves is hold):
                self._let_float(inventories[hold], j)

    def _is_hard(self, limit: Target) -> bool:
        """Whether it is declared so, or is a valve's own limit."""
        declared, topology = self.model.plant.limits.get(limit.name), self.model.topology
        if declared is not None and declared.hard:
            return True
        return limit.own is not None and (topology is None or self.model.handles[limit.own] in topology.valves)

    def _let_float(self, inventory: Target, setpoint: int) -> None:
        """A temperature whose heat valve is itself held needs no loop: it settles where the energy balances."""

        def settled(gains: Floats, own: Floats) -> Floats:
            return np.asarray(gains - gains[setpoint] / own[setpoint] * own)

        if inventory.kind == "temperature" and inventory.gains[setpoint] and inventory.early[setpoint]:
            self.spent[setpoint] = inventory.row
            self.rows = [
                replace(each, gains=settled(each.gains, inventory.gains), early=settled(each.early, inventory.early))
                for each in self.rows
                if each.key is not inventory.key
            ]

    @property
    def rate_limit(self) -> int | None:
        """The row of the limit whose value is the throughput."""
        names = limits_at_the_throughput(self.model.plant)
        return next((i for i, each in enumerate(self.rows) if each.limit and each.name in names), None)

    def _quantity(self, name: str, kind: str, key: Hashable, expression: Expression, value: float, unit: str) -> Target:
        topology, handles, by_handles = self.model.topology, self.model.handles, self.gains.by_handles
        places = topology.places_of(expression) if topology else []
        lags, near = np.zeros(len(handles)), np.ones(len(handles), dtype=bool)
        for j, handle in enumerate(handles):
            if topology and places and handle.place:
                around = topology.lag(handle.place, places, either_way=True) + AGAINST_THE_FLOW
                is_product = handle.drains is not None and handle.stream is not None and handle.stream.arc is None
                lags[j] = min(np.inf if is_product else topology.lag(handle.place, places), around, MOST_LAG)
                near[j] = any(unit in handle.units for unit, _ in places)
        same = []  # the handles that set this very quantity
        for j, handle in enumerate(handles):
            rows = [handle, *((handle, i) for i in range(len(handle.quantities)))]
            if (near[j] or handle.kind == "setpoint") and any(parallel(by_handles[key], by_handles[x]) for x in rows):
                same.append(j)
        is_it = [any(unwrapped(expression) is unwrapped(each) for each in handle.quantities) for handle in handles]
        same = [j for j in same if (topology or is_it[j]) and j not in self._claimed]
        own = min(same, key=lambda j: (not is_it[j], lags[j]), default=None)
        self._claimed.add(own)
        if own is not None and kind == "specified" and name != self.model.throughput:
            name = handles[own].name
        gains, early = by_handles[key], self.gains.at_once[key]
        if own is not None:
            gains = early = np.eye(len(handles))[own]
        plant = self.model.plant
        aliases = {n for n, each in plant.measurements.items() if each.expression is expression}
        aliases |= {n for n, each in plant.inputs.items() if each.variable is expression}
        target = Target(name, kind, key, gains, early, lags, near, tuple(places), value, unit, own)
        return replace(target, aliases=frozenset(aliases))

    def words(self, name: str) -> str:
        """A held quantity's name for a sentence. A unit's own bound is put in that unit's words."""
        return limit_words(self.model.plant.model, [name], as_nouns=True)[0]

    def _inventory(self, hold: Hold) -> Target:
        topology, handles = self.model.topology, self.model.handles
        assert topology is not None
        gains, early = self.gains.by_handles[hold], self.gains.at_once[hold]
        is_felt = np.abs(early) > _FELT * np.abs(early).max()
        near = np.array([_adjoins(each, hold, felt) for each, felt in zip(handles, is_felt, strict=True)])
        lags = [topology.lag(x.place, [hold.place], either_way=True) if x.place else UNPLACED_LAG for x in handles]
        clipped = np.where([each.drains is hold for each in handles], 0.0, np.minimum(lags, MOST_LAG))
        return Target(hold.name, hold.kind, hold, gains, early, clipped, near, (hold.place,), hold=hold)


def _adjoins(handle: Handle, hold: Hold, is_felt: bool) -> bool:
    if hold is handle.drains or hold in handle.sources:
        return True
    if hold.kind == "temperature":
        return is_felt and hold.place[0] in handle.units and hold is not handle.moves
    return is_felt and hold in handle.sinks
