"""The overrides that keep the plant within its capacities."""

from __future__ import annotations

from dataclasses import replace

from plantopt.formulations._scheme._elements import (
    rounded,
)
from plantopt.formulations._scheme._rig import Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft


def add_overrides(draft: Draft, unpaired: list[Side]) -> None:
    """A capacity that a loop relies on cuts the throughput before it runs out; so does a limit with no valve."""
    rig, margin = draft.rig, draft.recipe.margin
    target = draft.recipe.manipulator or draft.lead
    plan = draft.plan
    relied_on = {plan.valve_of(each) for each in plan.elements if each.is_feedback}
    cuts = {each: draft.inside(each) for each in unpaired}
    for side, valve in draft.capacities.items():
        is_clipped = side.name in rig.wiring.limits_on.get(valve, ())
        if side.active.all() and valve not in draft.layout.valves.values():
            continue
        if not is_clipped and valve != target and valve in draft.levers:
            _stop_valve(draft, side, valve)
        if valve != target and margin and (valve in relied_on or not is_clipped):
            cuts[side] = rounded(draft.inside(side) - side.sign * margin * abs(side.bound))
    for side, setpoint in cuts.items() if target in draft.response.inputs else ():
        purpose = f"It cuts the throughput to stay inside {side.name}."
        found = draft.tuned(draft.guard(side, str(target), setpoint, purpose), rules.CUTTING)
        if found is not None and found.gain * side.sign > 0:
            draft.add(replace(found, select="min"))
            draft.spares |= set() if side.active.any() else {found.tag}


def _stop_valve(draft: Draft, side: Side, valve: str) -> None:
    """A limit that one valve reaches at once, such as a reboiler's duty, stops that valve."""
    if not (target := draft.levers[valve].target) or not draft.rig.dae.signals[valve].start:
        return
    slope = (draft.response.between(target, side.signal)[-1] / draft.response.between(target, valve)[-1]).real
    element = draft.guard(side, valve, draft.inside(side), f"It stops {valve} at the limit {side.name}.")
    gain, select = rounded(rules.STOP_GAIN / slope, 3), "min" if slope * side.sign > 0 else "max"
    draft.add(replace(element, gain=gain, integral_time=rules.STOP_TIME, lag=0.0, dead_time=0.0, select=select))
    draft.spares |= set() if side.active.any() else {element.tag}
