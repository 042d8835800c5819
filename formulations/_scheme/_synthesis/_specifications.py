"""The loops that hold the limits on the products, each cascaded onto what the regulatory layer leaves free."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import linear_sum_assignment

from plantopt.formulations._plantwide._valve_model import unwrapped
from plantopt.formulations._scheme._elements import (
    HAND,
    RATIO,
    rounded,
)
from plantopt.formulations._scheme._rig import Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import BARRED, Draft, Lever, Trim
from plantopt.formulations._scheme._synthesis._inventories import is_feed
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError


def requirements(draft: Draft) -> list[Side]:
    """The limits that no inventory or valve holds by itself, and whatever else the model fixes or a pin names."""
    rig, always = draft.rig, np.ones(len(draft.rig.requests), dtype=bool)
    own = [each for each in rig.sides if each not in draft.capacities and not rig.is_inventory(each.signal)]
    found = [each for each in own if not (each.is_equality and each.sign < 0)]
    valves = {id(unwrapped(x)) for each in rig.valves.values() for x in each.quantities}
    fixed = [name for name, each in rig.wiring.model.specified.items() if id(unwrapped(each)) not in valves]
    fixed += [name for name, _ in draft.wishes.pinned if name in rig.plant.measurements and name not in rig.valves]
    for name in dict.fromkeys(fixed):
        if (
            name != rig.throughput
            and name not in rig.wiring.aliases
            and not any(is_named(draft, x, name) for x in found)
        ):
            start = rig.dae.signals[name].start
            found.append(Side(name, name, 1, rounded(start, 9), 1.0, None, False, True, always))
    return found


def is_named(draft: Draft, side: Side, name: str) -> bool:
    plant = draft.rig.plant
    is_known = name in plant.measurements and side.name in plant.limits
    return name in (side.name, side.opposite) or (
        is_known and plant.measurements[name].expression is plant.limits[side.name].expression
    )


def pins_and_bars(draft: Draft, side: Side) -> tuple[list[str], list[str]]:
    """The valves that the user has pinned to it, and those forbidden to it."""
    pins = [valve for name, valve in draft.wishes.pinned if is_named(draft, side, name)]
    return pins, [valve for name, valve in draft.wishes.forbidden if is_named(draft, side, name)]


def paired(draft: Draft, wanted: list[Side]) -> dict[Side, Lever]:
    """Those that are ever active choose first. One that never is gets only a lever that is beside it."""
    rig, pairs = draft.rig, dict[Side, Lever]()
    for is_active in (True, False):
        sides = [each for each in wanted if each.active.any() == is_active]
        levers = [each for each in draft.free_levers() if each not in pairs.values()]
        cost = np.full((len(sides), len(levers)), BARRED)
        for i, side in enumerate(sides):
            pins, barred = pins_and_bars(draft, side)
            for j, lever in enumerate(levers):
                if pins:
                    cost[i, j] = -BARRED if lever.name in pins else BARRED
                elif lever.name not in barred and (is_active or _is_beside(draft, lever, side)):
                    is_own = lever.name in rig.valves and not is_feed(rig.valves[lever.name])
                    extra = 0.0 if is_own or lever.name == draft.follower else rules.NOT_A_UNITS_VALVE
                    if draft.recipe.by_separation and is_own and rig.valves[lever.name].drains is not None:
                        extra = rules.AVOIDED
                    if side.opposite and is_own and is_own_draw(draft, lever, side):
                        extra = -rules.OWN_DRAW
                    cost[i, j] = draft.poorness(lever, side.signal, rules.SLOW, side.size) + extra
            if pins and cost[i].min(initial=0.0) > -BARRED:
                raise InputError(f"{side.name} is pinned to {pins[0]}, which this scheme needs for something else")
        chosen = {int(i): int(j) for i, j in zip(*linear_sum_assignment(cost), strict=True) if cost[i, j] < BARRED}
        if draft.recipe.by_interaction and is_active and chosen:
            gains = [
                [draft.response.at(x.target, y.signal, 0.0).real * x.start / y.size for x in levers] for y in sides
            ]
            chosen = _least_interacting(list(chosen), np.array(gains), cost)
        pairs |= {sides[i]: levers[j] for i, j in chosen.items()}
    return pairs


def is_own_draw(draft: Draft, lever: Lever, side: Side) -> bool:
    """Whether it takes off the product that the limit is on."""
    valve = draft.rig.valves[lever.name]
    return valve.kind == "stream" and not valve.is_inside and lever.place in draft.rig.places(side.signal)


def _is_beside(draft: Draft, lever: Lever, side: Side) -> bool:
    """In the limit's own unit; or, for a temperature, that of a unit which feeds it."""
    topology, units = draft.rig.topology, {unit for unit, _ in draft.rig.places(side.signal)}
    if lever.name not in draft.rig.valves and draft.kind(lever.name) == draft.kind(side.signal) == "TC":
        units |= {x.source[0] for x in topology.streams.values() if x.destination and x.destination[0] in units}
    return lever.unit in units


def _least_interacting(rows: list[int], gains: Floats, cost: Floats) -> dict[int, int]:
    """A lever for each row. Each factor of ten between a pair's steady relative gain and 1 adds to its cost.

    It starts from the relative gains among all the levers, and exchanges one lever at a time while that helps.
    """
    gains, cost = gains[rows], cost[rows]

    def distances(columns: list[int] | slice) -> Floats:
        relative = gains[:, columns] * np.linalg.pinv(gains[:, columns]).T
        return np.asarray(np.abs(np.log10(relative.clip(rules.LEAST_RELATIVE))))

    def total(columns: list[int]) -> float:
        return float(np.trace(cost[:, columns] + distances(columns)))

    def exchanges(columns: list[int]) -> Iterator[list[int]]:
        for old, new in product(columns, range(gains.shape[1])):
            yield [new if each == old else old if each == new else each for each in columns]

    best = linear_sum_assignment(cost + distances(slice(None)))[1].tolist()
    while total(better := min(exchanges(best), key=total)) < total(best):
        best = better
    return dict(zip(rows, best, strict=True))


def hold_limit(draft: Draft, side: Side, lever: Lever) -> None:
    """One that is active everywhere has its lever to itself. Any other takes it over as it is reached."""
    rig, is_plain = draft.rig, bool(side.active.all())
    if (inner := draft.elements.get(lever.target)) and inner.is_feedback and inner.measures == side.signal:
        return  # its setpoint is kept inside the limit
    is_declared = side.name in rig.plant.limits
    setpoint = draft.inside(side) if is_declared or side.name not in rig.plant.measurements else None
    purpose = f"That is the limit {side.name}." if is_declared else ""
    if side.opposite:
        setpoint, is_declared = None, False
        purpose = f"That keeps the limits {' and '.join(dict.fromkeys((side.opposite, side.name)))}."
    may_help = draft.recipe.with_help and is_plain and is_declared and not side.is_equality
    if is_helped := may_help and _add_help(draft, side, lever):
        is_plain = False  # two loops can both add to a purity, but cannot both hold it
    element = draft.guard(side, lever.target, setpoint or 0.0, purpose)
    if setpoint is None:
        element = replace(element, setpoint=draft.optimal(side.signal))
    growth = 1.0
    if element.kind == "AC" and is_declared:  # an impurity answers in proportion to itself
        room = abs(side.bound - rig.dae.signals[side.signal].start)
        growth = 1 / max(1 - room / (100 * side.size), 1 / rules.MOST_GROWTH) if room < 100 * side.size else 1.0
    hands = (each for each in draft.elements.values() if each.kind == HAND and each.moves == lever.target)
    untrimmed = draft.elements.get(lever.target) or next(hands, None)
    slopes = _slopes(draft, lever.target)
    if is_plain:
        if not draft.close(lever, element, growth):
            raise InputError(f"{lever.name} cannot be tuned to hold {side.name}")
        lever.limits = _band(draft, side) if side.opposite else None
    elif found := draft.tuned(replace(element, limits=lever.limits), growth=growth):
        draft.add(replace(found, select="min" if found.gain * side.sign > 0 else "max"))
        draft.spares |= set() if side.active.any() else {found.tag}
    is_trim = element.kind == "AC" and is_declared and not (is_helped or side.is_equality)
    if is_trim and (loop := draft.elements.get(element.tag)) and untrimmed and untrimmed.setpoint is not None:
        draft.trims.append(Trim(loop, side.name, untrimmed, -float(np.sign(loop.gain * side.sign)), *slopes))


def _band(draft: Draft, side: Side) -> tuple[float, float]:
    lower, upper = sorted(draft.inside(x) for x in draft.rig.sides if x.name in (side.name, side.opposite))
    return lower, upper


def _slopes(draft: Draft, target: str) -> tuple[float, tuple[float, ...]]:
    """Of the cost, and of the capacities that bound the throughput, in the steady state."""
    at, signals = draft.response.at, draft.rig.dae.signals
    bounding = (each for each in draft.capacities if each.active[-1] and signals[each.signal].start)
    loads = (each.sign * at(target, each.signal, 0.0).real / abs(signals[each.signal].start) for each in bounding)
    return at(target, "cost", 0.0).real, tuple(loads)


def _add_help(draft: Draft, side: Side, lever: Lever) -> bool:
    """An impurity that passes an earlier column cannot be taken out of the product by a later one."""
    idle = [x for x in draft.levers.values() if x.unit != lever.unit and x.name in draft.rig.valves]
    idle = [x for x in idle if x.target in draft.elements and draft.elements[x.target].kind == RATIO]
    gains = {x.target: abs(draft.response.at(x.target, side.signal, 0.0) * x.start) / side.size for x in idle}
    if not gains or gains[best := max(gains, key=gains.__getitem__)] < rules.HELPS:
        return False
    found = draft.tuned(draft.guard(side, best, draft.inside(side), f"It helps to keep the limit {side.name}."))
    if found is not None:
        draft.add(replace(found, select="min" if found.gain * side.sign > 0 else "max"))
    return found is not None
