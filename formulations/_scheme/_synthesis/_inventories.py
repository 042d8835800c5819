"""Which valve holds each level, pressure and temperature, and where the throughput is set."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from plantopt.formulations._dynamics._plant._inventory_loops import _spare_valve
from plantopt.formulations._pairing._rules import Pair
from plantopt.formulations._plantwide._topology import Handle, Hold
from plantopt.formulations._plantwide._weights import SMALL_SHARE
from plantopt.formulations._scheme._rig import Rig
from plantopt.solvers._errors import InputError

_TRICKLE = 0.05  # of the flow that it is compared with: such a make-up cannot set a total, nor such bottoms a level
_BARRED = 1e6


@dataclass
class Layout:
    """``totals`` has the make-ups that hold a mixer's flow, and ``why`` the reason for each unusual valve."""

    valves: dict[Hold, str]
    totals: dict[str, str] = field(default_factory=dict)
    why: dict[Hold, str] = field(default_factory=dict)


def is_feed(valve: Handle) -> bool:
    return None in valve.sources and valve.is_inside


def unit_of(valve: Handle) -> str:
    """The unit that it works for: the one that it drains, or else the one that it acts on."""
    return valve.drains.place[0] if valve.drains else valve.place[0] if valve.place else ""


def main_feed(rig: Rig, unit: str, lead: str | None) -> str | None:
    """The valve that brings the throughput into a unit: of several, the one that is fewest vessels from ``lead``."""
    reached = [lead] if lead else []
    for name in reached:
        filled = [each for each in rig.valves[name].sinks if each is not None]
        if any(each.place[0] == unit for each in filled):
            return name
        units = {each.place[0] for each in filled}
        onward = (n for n, x in rig.valves.items() if x.kind == "stream" and any(_is_in(h, units) for h in x.sources))
        reached += sorted((n for n in onward if n not in reached), key=lambda n: -rig.flow(rig.valves[n]))
    return None


def feed_through(rig: Rig, unit: str, lead: str | None) -> str | None:
    """Its main feed; or, for a unit with no inventory, the valve of the largest stream that passes through it."""
    passing = (name for name, each in rig.valves.items() if each.kind == "stream" and unit in each.units)
    return main_feed(rig, unit, lead) or max(passing, key=lambda name: rig.flow(rig.valves[name]), default=None)


def _is_in(hold: Hold | None, units: set[str]) -> bool:
    return hold is not None and hold.place[0] in units


def layout(rig: Rig, lead: str | None, by_boil_up: bool, pinned: tuple[Pair, ...], barred: tuple[Pair, ...]) -> Layout:
    """Each has its own outflow, unless that is too small, or it is part of a recycle that a fresh feed makes up."""
    usual: dict[Hold, str | None] = {each.drains: name for name, each in rig.valves.items() if each.drains}
    for hold in (each for each in rig.wiring.holds if each not in usual):
        usual[hold] = _spare_valve(rig.wiring, hold, usual)
    found = Layout({hold: name for hold in rig.wiring.holds if (name := usual[hold]) is not None})
    for name, valve in rig.valves.items():
        if is_feed(valve) and name != lead and name not in (*found.valves.values(), *rig.plant.disturbances):
            _add_make_up(rig, found, name)
    for hold, name in list(found.valves.items()):
        if hold.kind == "level" and (draw := _draw_into(rig, hold)) and draw not in found.valves.values():
            found.valves[hold], found.why[hold] = draw, f"That leaves {name} free to set the cut point."
        elif hold.kind == "level" and hold not in found.why:
            _relieve(rig, found, hold, name, by_boil_up)
        elif hold.kind == "pressure":
            _relieve_vent(rig, found, hold, name)
    _obey(rig, found, lead, pinned, barred)
    return found


def _relieve(rig: Rig, found: Layout, hold: Hold, name: str, by_boil_up: bool) -> None:
    """Richardson's rule. Of one column, only one level goes to an inner flow, or nothing would hold its contents."""
    outflows = {n: rig.flow(x) for n, x in rig.valves.items() if _is_outflow(x, hold)}
    changed = [each for each in found.why if each.kind == "level" and each.place[0] == hold.place[0]]
    largest = max(outflows, key=outflows.__getitem__, default=name)
    if largest in found.valves.values() or any(not _draw_into(rig, each) for each in changed):
        return
    is_boil_up = any(each is not None and each.kind == "pressure" for each in rig.valves[largest].sinks)
    least = SMALL_SHARE if not is_boil_up else _TRICKLE if by_boil_up else 0.0
    if name in outflows and outflows[name] < least * sum(outflows.values()):
        found.valves[hold] = largest
        found.why[hold] = f"{name} is only {outflows[name] / sum(outflows.values()):.1%} of what passes through it."


def _draw_into(rig: Rig, hold: Hold) -> str | None:
    """The draw from a tray that fills a side stripper."""
    filling = {name: each for name, each in rig.valves.items() if each.kind == "inner" and hold in each.sinks}
    for name, each in filling.items():
        if any(x is not None and x.kind == "level" and not _is_outflow(each, x) for x in each.sources):
            return name
    return None


def _is_outflow(valve: Handle, hold: Hold) -> bool:
    """From the vessel itself, which a draw from a tray above it is not."""
    if valve.kind == "inner":
        return hold in valve.sources and valve.place == hold.place
    return valve.sources == [hold] and unit_of(valve) == hold.place[0]


def _relieve_vent(rig: Rig, found: Layout, hold: Hold, vent: str) -> None:
    """A trickle of gas cannot hold a pressure against a condenser. The two change places."""
    for warmth, cooling in found.valves.items():
        if warmth.kind == "temperature" and hold in rig.valves[cooling].sources:
            drums = [each for each in rig.valves[cooling].sinks if each is not None]
            condensed = sum(rig.flow(x) for x in rig.valves.values() if any(_is_outflow(x, each) for each in drums))
            if (vented := rig.flow(rig.valves[vent])) < _TRICKLE * condensed:
                found.valves[hold], found.valves[warmth] = cooling, vent
                found.why[hold] = f"{vent} is only {vented / (vented + condensed):.1%} of the vapour."
                found.why[warmth] = "It vents the light ends, which would else need an ever colder drum."
                return


def _add_make_up(rig: Rig, found: Layout, name: str) -> None:
    """Luyben's rule: one flow in each recycle is set, and the fresh feed replaces what is used or lost."""
    feed = rig.valves[name]
    for hold, other in found.valves.items():
        recycle = rig.valves[other]
        if hold.kind != "level" or not set(recycle.sinks) & set(feed.sinks) or not _carry_the_same(rig, feed, recycle):
            continue
        for meter, stream in rig.totals.items():
            if (mixer := stream.source[0]) in feed.units & recycle.units:
                is_alone = len(rig.topology.units[mixer].inlets) == 2
                if is_alone and rig.flow(feed) > _TRICKLE * rig.flow(recycle):
                    found.totals[name] = meter
                    return
        found.valves[hold], found.why[hold] = name, f"{name} makes up what the recycle through {other} loses."
        return


def _carry_the_same(rig: Rig, *valves: Handle) -> bool:
    mains = set()
    for each in valves:
        if each.stream is None or not (fractions := each.stream.port.mole_frac_comp):
            return False
        mains.add(max(fractions, key=lambda name: rig.state.value(fractions[name])))
    return len(mains) == 1


def names_of(rig: Rig, hold: Hold) -> set[str]:
    own = rig.wiring.measured[hold]
    return {hold.name, *(name for name, each in rig.wiring.aliases.items() if each == own)}


def _obey(rig: Rig, found: Layout, lead: str | None, pinned: tuple[Pair, ...], barred: tuple[Pair, ...]) -> None:
    """The fewest changes that give each pin its valve. An inventory that must move takes a valve beside it."""
    holds, valves = list(found.valves), list(rig.valves)
    if not pinned and not barred:
        return
    taken = {valve for _, valve in pinned} | {lead}
    cost = np.full((len(holds), len(valves)), _BARRED)
    for i, hold in enumerate(holds):
        names = names_of(rig, hold)
        wanted = [valve for name, valve in pinned if name in names]
        for j, (name, valve) in enumerate(rig.valves.items()):
            if wanted:
                cost[i, j] = 0.0 if name in wanted else _BARRED
            elif name not in taken and not any((each, name) in barred for each in names):
                beside = 1.0 if hold in valve.sources else 2.0 if hold in valve.sinks else _BARRED
                cost[i, j] = 0.0 if name == found.valves[hold] else beside
    for i, j in zip(*linear_sum_assignment(cost), strict=True):
        if cost[i, j] >= _BARRED:
            raise InputError(f"the pinned and forbidden pairs leave no valve beside {holds[i].name}")
        if valves[j] != found.valves[holds[i]]:
            found.valves[holds[i]], found.why[holds[i]] = (
                valves[j],
                "The pinned and forbidden pairs ask for this valve.",
            )
    found.totals = {name: meter for name, meter in found.totals.items() if name not in found.valves.values()}


def reverse(rig: Rig, found: Layout, valve: str, lead: str) -> str:
    """The radiation rule: each level before the valve that sets the throughput is held by its inflow.

    It returns the feed that then follows that valve, if any: its unit's own, or with no levels between, the plant's.
    A pressure that the valve held goes to the vapour that fills it, and a temperature to the stream that it heats.
    """
    holders = {name: hold for hold, name in found.valves.items()}
    own = holders.get(valve)
    name = valve if own and own.kind == "level" else feed_through(rig, unit_of(rig.valves[valve]), lead)
    handed = None if name is None else _inflows(rig, holders, name, lead)
    if own is None and handed is None:
        return lead
    if name is None or handed is None:
        raise InputError(f"the levels before {valve} cannot be handed to their inflows")
    for hold, inflow in handed.items():
        found.valves[hold], found.why[hold] = inflow, "It lies before the bottleneck, so its inflow holds it."
    if own is not None and own.kind != "level":
        vapours = (n for n, x in rig.valves.items() if own in x.sinks and x.kind == "inner" and n not in holders)
        if (heir := name if own.kind == "temperature" else next(vapours, None)) is None:
            raise InputError(f"the bottleneck is {valve}, which must hold {own.name}")
        found.valves[own], found.why[own] = heir, f"Its usual valve, {valve}, sets the throughput."
    return name if own is None or own.kind == "pressure" else ""


def _inflows(rig: Rig, holders: dict[str, Hold], name: str, lead: str) -> dict[Hold, str] | None:
    """Of each inventory between the fresh feed and this valve. None if one has none, or the way goes round."""
    found: dict[Hold, str] = {}
    while name != lead:
        hold = holders.get(name)
        if hold is None or hold in found or (before := main_feed(rig, hold.place[0], lead)) is None:
            return None
        found[hold] = name = before
    return found
