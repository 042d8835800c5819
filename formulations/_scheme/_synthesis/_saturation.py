"""What a scheme gives up when a valve of a plant that declares its valves is wide open: first economy, then rate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plantopt.formulations._scheme._elements import Element, Plan, rounded
from plantopt.formulations._scheme._rig import Rig, Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft
from plantopt.formulations._scheme._synthesis._inventories import is_feed


def feeds(rig: Rig) -> list[str]:
    return [name for name, each in rig.valves.items() if is_feed(each)]


def opening(rig: Rig, valve: str) -> float:
    """The most of its range that the optimum uses."""
    lower, upper = rig.dae.ranges[valve]
    return float((rig.path(valve).max() - lower) / (upper - lower or np.inf))


def trims(draft: Draft) -> list[str]:
    """The feeds that only keep an analyser in balance, and that the optimum leaves far from wide open."""
    return [name for name in _balances(draft) if opening(draft.rig, name) <= rules.MAIN_FEED]


def _masters(plan: Plan) -> dict[str, Element]:
    """The outermost controller of each valve that has one."""
    return {plan.valve_of(x): x for x in plan.elements if x.is_feedback and not x.select and x.setpoint is not None}


def _balances(draft: Draft) -> dict[str, Element]:
    """By their feeds, the analysers that no limit or order asks for."""
    rig = draft.rig
    required = {*(each.signal for each in rig.sides), *rig.wiring.model.specified}
    own = {name: each for name, each in _masters(draft.plan).items() if name in feeds(rig) and each.kind == "AC"}
    return {name: each for name, each in own.items() if each.measures not in required and each.gain > 0}


def add_saturation_overrides(draft: Draft, unpaired: list[Side]) -> None:
    """``unpaired`` are the limits that have no valve. They cut the throughput, as does a capacity that is no valve."""
    rig, masters = draft.rig, _masters(draft.plan)
    for hold, valve in draft.layout.valves.items():
        if hold.kind == "pressure":
            _add_yielding(draft, valve)
        elif hold.kind == "level" and hold in rig.valves[valve].sources:
            _add_low_level(draft, valve, rig.wiring.measured[hold])
    if draft.lead is not None and rig.rate is not None:
        target, on_valves = draft.target(draft.lead), {x for own in rig.wiring.limits_on.values() for x in own}
        for valve in (each for each in masters if each not in (draft.lead, *trims(draft))):
            _add_cuts(draft, valve, masters[valve], target)
        for side in (*unpaired, *(x for x in draft.capacities if x.name not in on_valves and not x.active.all())):
            purpose = f"It cuts the throughput to stay inside {side.name}."
            _add_lowering(draft, draft.guard(side, target, draft.inside(side), purpose), side.sign, target)
    for valve in trims(draft):
        _add_stand_in(draft, valve)


def _add_lowering(draft: Draft, element: Element, sign: int, *opened: str) -> None:
    """It acts as what it measures rises, or for ``sign`` -1 falls, with the ``opened`` loops out of service.

    It works near the highest rate, where gains are higher and the trims may be at their ends too.
    """
    growth = draft.rig.highest / draft.rig.today if draft.rig.today > 0 else 1.0
    responses = (draft.opened(*each) for each in {opened, (*opened, *trims(draft))})
    settings = (draft.tuned(element, rules.CUTTING, growth, each) for each in responses)
    if fit := [each for each in settings if each is not None and each.gain * sign > 0]:
        slowest = min(fit, key=lambda each: (abs(each.gain) / (each.integral_time or 1.0), abs(each.gain)))
        draft.spares.add(draft.add(replace(slowest, select="min")).tag)


def _short_of_open(rig: Rig, valve: str, share: float) -> float:
    lower, upper = rig.dae.ranges[valve]
    return rounded(upper - share * (upper - lower))


def _run_down(rig: Rig, analyser: str) -> float:
    return rounded(rules.RUN_DOWN * float(rig.path(analyser).min()), 3)


def _add_yielding(draft: Draft, vent: str) -> None:
    """Before its vent limits the throughput, a gas loop gives up some of what a main feed keeps in it."""
    rig = draft.rig
    for own in (each for name, each in _balances(draft).items() if name not in trims(draft)):
        purpose = f"It gives up some {own.measures} to relieve {vent}."
        element = draft.new("XC", own.tag, vent, _short_of_open(rig, vent, rules.YIELDS_FROM), purpose)
        least = rounded(min(float(rig.path(own.measures).min()), rules.YIELDS_TO * draft.resting(own.tag)), 3)
        _add_lowering(draft, replace(element, limits=(least, np.inf)), 1)


def _add_low_level(draft: Draft, valve: str, level: str) -> None:
    """A level that is held loosely, to smooth its outflow, shuts that outflow before the vessel is empty."""
    rig = draft.rig
    if draft.room(level) is None and (low := rounded(rules.LOW_LEVEL * draft.resting(level))) > 0:
        element = draft.new("LC", valve, level, low, "It keeps the vessel from running empty.")
        gain = rounded(-np.ptp(rig.dae.ranges[valve]) / low, 3)
        draft.spares.add(draft.add(replace(element, gain=gain, select="min")).tag)


def _add_cuts(draft: Draft, valve: str, own: Element, target: str) -> None:
    """Once a valve is wide open, only what it should hold shows how much too much is fed, so an override watches that.

    Unless the plant may rest there, within a limit, a second one brings the valve back from its end.
    """
    rig, sign = draft.rig, -1 if _is_raised_by_opening(draft, own) else 1
    side = next((each for each in rig.sides if each.signal == own.measures and each.sign == sign), None)
    strayed: float | None = None
    if side is not None:
        usual, limit = float((sign * rig.path(own.measures)).max()), sign * draft.inside(side)
        strayed = rounded(sign * max((usual + limit) / 2, min(usual, limit) + rules.RELIEF * side.size), 6)
    elif valve in _balances(draft):
        strayed = _run_down(rig, own.measures)
    if strayed is not None:
        purpose = f"It cuts the throughput if {valve} cannot hold {own.measures}."
        element = draft.new(own.kind, target, own.measures, strayed, purpose)
        _add_lowering(draft, replace(element, lag=own.lag, dead_time=own.dead_time), sign, target, valve)
    if side is None or strayed is None or sign * (strayed - side.bound) > 0:
        purpose = f"It cuts the throughput before {valve} is wide open."
        element = draft.new("XC", target, valve, _short_of_open(rig, valve, rules.IN_HAND), purpose)
        _add_lowering(draft, element, 1, target)


def _is_raised_by_opening(draft: Draft, loop: Element) -> bool:
    inner = draft.elements.get(loop.moves)
    return (loop.gain >= 0) == (inner is None or _is_raised_by_opening(draft, inner))


def _add_stand_in(draft: Draft, valve: str) -> None:
    """If a trim fails or runs out, another feed that brings the same component keeps that from running out."""
    balances = _balances(draft)
    name = balances.pop(valve).measures
    least = _run_down(draft.rig, name)
    for other in balances.values():
        element = draft.new("AC", other.moves, name, least, f"It makes up for {valve}, if that cannot hold {name}.")
        if (found := draft.tuned(element, response=draft.opened(valve, other.moves))) is not None and found.gain > 0:
            draft.add(replace(found, select="max"))
            return
