"""The overrides and split ranges that keep the plant within its capacities."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plantopt.formulations._scheme._elements import LEG, Element, rounded
from plantopt.formulations._scheme._rig import Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft
from plantopt.formulations._scheme._synthesis._inventories import feed_through, main_feed, unit_of
from plantopt.formulations._scheme._synthesis._response import Response, is_calm, share_of_gain


def valves_with_loops(draft: Draft) -> set[str]:
    plan = draft.plan
    return {plan.valve_of(each) for each in plan.elements if each.is_feedback}


def add_overrides(draft: Draft, unpaired: list[Side], relied_on: set[str]) -> None:
    """A capacity that a loop relies on cuts the throughput before it runs out; so does a limit with no valve."""
    rig, margin = draft.rig, draft.recipe.margin
    throughput = draft.recipe.manipulator or draft.lead
    cuts = {each: draft.inside(each) for each in unpaired}
    for side, valve in draft.capacities.items():
        is_clipped = side.name in rig.wiring.limits_on.get(valve, ())
        if side.active.all() and valve not in draft.layout.valves.values():
            continue
        if not is_clipped and valve != throughput and valve in draft.levers:
            _stop_valve(draft, side, valve)
        is_spent = valve == throughput and (is_clipped or draft.recipe.manipulator)
        if margin and not is_spent and (valve in relied_on or not is_clipped):
            cuts[side] = rounded(draft.inside(side) - side.sign * margin * abs(side.bound))
    if throughput is None or throughput not in draft.response.inputs:
        return
    for side, setpoint in cuts.items():
        if not (draft.recipe.cuts_nearby and side in draft.capacities and _cut_nearby(draft, side, setpoint)):
            _cut(draft, side, setpoint, throughput, draft.response)


def _cut(draft: Draft, side: Side, setpoint: float, valve: str, response: Response) -> bool:
    is_far = valve == (draft.recipe.manipulator or draft.lead)
    purpose = f"It cuts {'the throughput' if is_far else 'the feed of its unit'} to stay inside {side.name}."
    guard = draft.guard(side, valve, setpoint, purpose)
    found = draft.tuned(guard, rules.CUTTING if is_far else rules.CUTTING_NEARBY, response=response)
    if found is None or found.gain * side.sign <= 0:
        return False
    draft.add(replace(found, select="min"))
    draft.spares |= set() if side.active.any() else {found.tag}
    return True


def _stop_valve(draft: Draft, side: Side, valve: str) -> None:
    """A limit that one valve reaches at once, such as a reboiler's duty, stops that valve."""
    if not (target := draft.levers[valve].target) or not draft.rig.dae.signals[valve].start:
        return
    process = draft.response.between(target, side.signal) / draft.response.between(target, valve)
    gain = rounded(rules.STOP_GAIN / process[-1].real, 3)
    element = draft.guard(side, valve, draft.inside(side), f"It stops {valve} at the limit {side.name}.")
    element = replace(element, gain=gain, integral_time=rules.STOP_TIME, lag=0.0, dead_time=0.0)
    if is_calm(element, process):  # a compressor's work soon rises again as its flow is cut, since its suction falls
        draft.add(replace(element, select="min" if gain * side.sign > 0 else "max"))
        draft.spares |= set() if side.active.any() else {element.tag}


def _cut_nearby(draft: Draft, side: Side, setpoint: float) -> bool:
    """It cuts its own unit's feed, and each level before it, once high, cuts its inflow in turn.

    That is bidirectional inventory control: the throughput is set wherever the limit is.
    """
    valve = draft.capacities[side]
    feed = feed_through(draft.rig, unit_of(draft.rig.valves[valve]), draft.lead)
    if feed is None or draft.recipe.manipulator or (found := _levels_before(draft, feed)) is None:
        return False
    guards, response = found
    is_handed_over = _hand_over(draft, side, feed, response)
    if not is_handed_over and not _cut(draft, side, setpoint, feed, response):
        return False
    for guard in guards:
        if not any((each.measures, each.moves) == (guard.measures, guard.moves) for each in draft.elements.values()):
            tag = draft.add(replace(guard, tag=draft.new_tag(guard.kind))).tag
            draft.spares |= set() if side.active.any() else {tag}
    return True


def _levels_before(draft: Draft, valve: str) -> tuple[list[Element], Response] | None:
    """The overrides on high levels from the fresh feed to this valve, and the response while all of them act."""
    rig = draft.rig
    if valve == draft.lead:
        return [], draft.response
    hold = next((hold for hold, name in draft.layout.valves.items() if name == valve), None)
    if hold is None or hold.kind != "level" or hold.quantity is not None:  # a level that matters cannot be let rise
        return None
    inflow = main_feed(rig, hold.place[0], draft.lead)
    if inflow in (None, valve) or (found := _levels_before(draft, str(inflow))) is None:
        return None
    usual = next(each for each in draft.elements.values() if each.moves == valve and not each.select)
    response = found[1].opened(usual.tag, valve)
    rise = 0.0 if usual.integral_time else (rig.path(valve).max() - rig.dae.signals[valve].start) / abs(usual.gain)
    high = float(np.ceil(rig.dae.signals[usual.measures].start + max(rise, 0.0) + rules.HIGH_LEVEL))
    purpose = f"It passes a cut in {valve} on towards the fresh feed."
    guard = draft.tuned(draft.new("LC", str(inflow), usual.measures, high, purpose), response=response)
    if guard is None or guard.gain < 0:
        return None
    return [*found[0], replace(guard, select="min")], response.closed(guard)


def _hand_over(draft: Draft, side: Side, feed: str, response: Response) -> bool:
    """A split range: once its valve is at the limit, the loop goes on with the feed, if that acts as quickly."""
    rig, valve = draft.rig, draft.capacities[side]
    loop = next((each for each in draft.elements.values() if each.moves == valve and each.is_feedback), None)
    if loop is None or loop.select or side.name not in rig.wiring.limits_on.get(valve, ()):
        return False
    lower, upper = (rounded(each, 9) for each in rig.dae.ranges[valve])
    travel = (lower, upper) if abs(upper - side.bound) < abs(lower - side.bound) else (upper, lower)
    opened = response.opened(loop.tag, valve)
    # So far as the valve would have gone on, the feed is cut.
    process = -np.sign(travel[1] - travel[0]) * opened.between(feed, loop.measures)
    if (slope := share_of_gain(loop, process, opened.between(valve, loop.measures))) is None:
        return False
    most = rounded(rules.FEED_IN_HAND * float(rig.path(feed).max()), 3)
    split = rounded(100 * (upper - lower) / (upper - lower + most / slope), 2)
    if not rules.LEAST_LEG <= split <= 100 - rules.LEAST_LEG:
        return False
    name = f"{loop.tag}.split"
    gain = rounded(loop.gain * split / (travel[1] - travel[0]), 3)
    draft.elements[loop.tag] = replace(loop, moves=name, gain=gain, limits=None)
    draft.add(replace(draft.new(LEG, valve, "", None, ""), split=name, between=(0.0, split), travel=travel))
    second = draft.new(LEG, feed, "", None, f"So {loop.tag} is not lost when {valve} is at the limit {side.name}.")
    draft.add(replace(second, split=name, between=(split, 100.0), travel=(most, 0.0), select="min"))
    return True
