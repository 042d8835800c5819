"""The regulatory layer: inventories, ratios, tray temperatures, the balance of the feeds, and the throughput."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plantopt.formulations._dynamics._plant._inventory_loops import QUICKEST, inventory_loop
from plantopt.formulations._plantwide._never import is_reflux
from plantopt.formulations._plantwide._topology import Hold
from plantopt.formulations._plantwide._valve_model import unwrapped
from plantopt.formulations._scheme._elements import (
    HAND,
    RATIO,
    Curve,
    Element,
    curve,
    rounded,
)
from plantopt.formulations._scheme._rig import Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft, Lever
from plantopt.formulations._scheme._synthesis._inventories import is_feed, main_feed, unit_of
from plantopt.formulations._scheme._synthesis._response import FREQUENCIES, tuned
from plantopt.formulations._scheme._synthesis._specifications import hold_limit
from plantopt.solvers._errors import InputError

_KINDS = {"level": "LC", "pressure": "PC", "temperature": "TC"}


def _inventory(draft: Draft, hold: Hold) -> tuple[Element, float]:
    """Untuned, and the most gain that its valve has the range for."""
    rig, valve, signal = draft.rig, draft.layout.valves[hold], draft.rig.wiring.measured[hold]
    element = draft.new(_KINDS[hold.kind], valve, signal, draft.optimal(signal), draft.layout.why.get(hold, ""))
    band = rules.LEVEL_BAND * abs(rig.dae.signals[signal].start) if hold.kind == "level" else 0.0
    return replace(element, lag=0.0, dead_time=0.0), float(np.ptp(rig.dae.ranges[valve])) / band if band else np.inf


def _add_inventory(draft: Draft, hold: Hold, element: Element) -> None:
    draft.add(element)
    signal, room = element.measures, draft.room(element.measures, backed_off=False)
    is_bound = any(each.active.all() for each in draft.rig.sides if each.signal == signal)
    if signal in draft.rig.wiring.inputs and not is_bound:
        start = draft.rig.dae.signals[signal].start
        draft.levers[signal] = Lever(signal, element.tag, start, hold.place, hold.place[0], room)


def hold_nearby(draft: Draft, hold: Hold, valve: str) -> bool:
    own = draft.rig.valves[valve]
    if hold.kind == "level" and hold not in own.sources and own.drains is not hold:
        return False
    if hold.kind == "temperature" and own.drains not in (hold, None):
        return False
    element, most = _inventory(draft, hold)
    response = draft.response.at(valve, element.measures, QUICKEST)
    loop = inventory_loop(draft.rig.wiring, hold, valve, response, rules.LEVEL_GAIN)
    slowing = max(abs(loop.gain) / most, 1.0)
    time = loop.integral_time and rounded(loop.integral_time * slowing, 3)
    element = replace(element, gain=rounded(loop.gain / slowing, 3))
    if time is None and _swings_too_far(draft, element):
        time = rounded(rules.LEVEL_RESET / abs(element.gain * response * QUICKEST), 3)
    _add_inventory(draft, hold, replace(element, integral_time=time))
    return True


def _swings_too_far(draft: Draft, level: Element) -> bool:
    """Whether the offset of a P loop over the whole range of throughput is more than its vessel can take."""
    signals = draft.rig.dae.signals
    offsets = (draft.rig.path(level.moves) - signals[level.moves].start) / level.gain
    return bool(np.abs(offsets).max() > rules.MOST_SWING * abs(signals[level.measures].start))


def hold_from_afar(draft: Draft, hold: Hold, target: str | None = None, quickest: float = 0.0) -> None:
    """``target`` is what it moves, if a ratio station or an inner loop stands before its valve."""
    element, most = _inventory(draft, hold)
    if target is not None:
        element, most = replace(element, moves=target), np.inf
    process, (own, spread) = draft.response.between(element.moves, element.measures), rules.TUNING["LC"]
    found = tuned(element, process, quickest or own, spread, most, integral=hold.quantity is not None)
    if found is not None and found.integral_time is None and _swings_too_far(draft, found):
        found = tuned(element, process, quickest or own, spread, most)
    if found is None:
        raise InputError(f"{element.moves} cannot be tuned to hold {hold.name}")
    _add_inventory(draft, hold, found)


def add_flows(draft: Draft) -> None:
    """Each free flow follows the feed of its unit."""
    rig, manipulator = draft.rig, draft.recipe.manipulator
    fixed = {id(unwrapped(each)) for each in rig.wiring.model.specified.values()}
    spent = {valve: side for side, valve in draft.capacities.items() if side.active.all()}
    for name, valve in rig.valves.items():
        if name in (*draft.layout.valves.values(), manipulator or draft.lead):
            continue
        own, path = rig.dae.signals[name], rig.path(name)
        if name == draft.follower:
            place = rig.valves[str(manipulator)].place
            target, start = _add_ratio(draft, name, name, str(manipulator))
            draft.levers[name] = Lever(name, target, start, place, unit_of(rig.valves[str(manipulator)]))
        elif name in rig.plant.disturbances:
            continue
        elif any(id(unwrapped(each)) in fixed for each in valve.quantities):
            draft.add(draft.new(HAND, name, "", rounded(own.start), "It is fixed in the model."))
        elif name in spent and spent[name].name in rig.wiring.limits_on.get(name, ()):
            draft.add(draft.new(HAND, name, "", own.start, f"It stays at its limit, {spent[name].name}."))
        elif name in spent:
            hold_limit(draft, spent[name], Lever(name, name, own.start, valve.place, unit_of(valve)))
        elif name in draft.layout.totals:
            _add_total(draft, name, draft.layout.totals[name])
        else:
            is_inner = valve.kind == "inner" or not valve.is_inside
            meter = (is_inner and main_feed(rig, unit_of(valve), draft.lead)) or draft.lead
            is_small = np.abs(path).min() < rules.SHUT * np.ptp(rig.dae.ranges[name])
            is_idle = is_small and not (valve.sources or valve.sinks)
            is_flow = valve.kind != "input" and draft.kind(name) != "TC" and name not in draft.metered.values()
            if meter is None or not is_flow or is_idle or not path.any() or meter == name:
                draft.add(draft.new(HAND, name, "", draft.optimal(name), ""))
                target, start = name, own.start
            else:
                target, start = _add_ratio(draft, name, name, meter)
            place = valve.drains.place if valve.drains and is_inner else valve.place
            draft.levers[name] = Lever(name, target, start, place, place[0] if place else "")


def _add_ratio(draft: Draft, target: str, flow: str, meter: str) -> tuple[str, float]:
    rig, target, flow, meter = draft.rig, draft.target(target), draft.meter(flow), draft.meter(meter)
    if not (np.abs(rig.path(meter)) > 0).all():
        raise InputError(f"{flow} cannot follow {meter}, which stops")
    ratio = rig.dae.signals[flow].start / rig.dae.signals[meter].start
    setpoint = draft.setpoint(rig.path(flow) / rig.path(meter), "")
    return draft.add(draft.new(RATIO, target, meter, setpoint, ""), ratio).tag, ratio


def _add_total(draft: Draft, name: str, meter: str) -> None:
    lever = Lever(name, name, 0.0, None, "")
    purpose = f"{name} makes up what the recycle lacks, so that the recycle cannot snowball."
    if draft.lead is None or not draft.close(lever, draft.new("FC", name, meter, None, purpose)):
        raise InputError(f"{name} cannot hold {meter}")
    _add_ratio(draft, lever.target, meter, draft.lead)


def add_temperatures(draft: Draft, pairs: dict[Side, Lever]) -> set[str]:
    """One tray of each column: the one that answers most and soonest, if any answers enough."""
    held, end = set(), draft.recipe.temperature
    for unit in (name for name, each in draft.rig.topology.units.items() if each.shape == "column" and end):
        own = [each for each in draft.free_levers() if each.unit == unit and each.name in draft.rig.valves]
        own = [x for x in own if x.name == draft.follower or unit_of(draft.rig.valves[x.name]) == unit]
        is_held = any(draft.kind(x.signal) == "TC" and x.active.all() and y in own for x, y in pairs.items())
        # A product that a level has left free sets the split, which the inner flows then hardly move.
        products = [x for x in own if x.name != draft.follower and draft.rig.valves[x.name].drains is not None]
        own.sort(key=lambda each: (each in products, each.place[1] if each.place else 0), reverse=end != "top")
        if own and not is_held and _add_tray(draft, unit, own[0]):
            held.add(own[0].name)
    return held


def hold_top_temperature(draft: Draft, lever: Lever) -> None:
    """If the lever is a reflux. Further down, a column with side draws has its temperatures set by those."""
    rig, valve = draft.rig, draft.rig.valves.get(lever.name)
    if valve is None or not is_reflux(valve) or (drum := lever.place) is None:
        return
    if trays := _thermometers(draft, lever.unit, lever):
        top = min(trays, key=lambda name: rig.topology.lag(drum, rig.places(name), either_way=True))
        _hold_temperature(draft, lever, top, f"It holds the top of {lever.unit}, whatever the heat balance below.")


def _thermometers(draft: Draft, unit: str, lever: Lever) -> list[str]:
    return [name for name in draft.measured_in({unit}, ("TC",)) if (name, lever.name) not in draft.wishes.forbidden]


def _add_tray(draft: Draft, unit: str, lever: Lever) -> bool:
    least = _least_slopes(draft, _thermometers(draft, unit, lever))
    tray = min(least, key=lambda name: draft.poorness(lever, name, rules.TRAY, 1 / least[name]), default=None)
    purpose = f"It holds the profile of {unit}, on the tray that answers {lever.name} best."
    return tray is not None and _hold_temperature(draft, lever, tray, purpose)


def _least_slopes(draft: Draft, trays: list[str]) -> dict[str, float]:
    """The profile's least slope at each tray over the range, as a share of today's. A tray answers by its slope.

    Trays where it is flat today are left out, since their temperatures tell more of the pressure than of the split.
    """
    rig, found = draft.rig, {}
    heights = {rig.places(name)[0][1]: name for name in trays}
    if len(order := sorted(heights)) < 3:
        return dict.fromkeys(trays, 1.0)
    slopes = np.abs(np.gradient([rig.path(heights[each]) for each in order], order, axis=0))
    for height, own in zip(order, slopes, strict=True):
        if (today := np.interp(rig.today, rig.requests, own)) > rules.LEAST_SLOPE:
            least = own[rig.requests <= draft.top].min(initial=today)
            found[heights[height]] = float((least + rules.SAME_DEGREES) / (today + rules.SAME_DEGREES))
    return found


def _hold_temperature(draft: Draft, lever: Lever, name: str, purpose: str) -> bool:
    if abs(draft.response.at(lever.target, name, rules.SLOW) * lever.start) < rules.LEAST_DEGREES:
        return False
    return draft.close(lever, draft.new("TC", lever.target, name, draft.optimal(name), purpose))


def add_duty_temperatures(draft: Draft) -> None:
    """A duty or a coolant holds its unit's temperature. In ratio alone, any error would heat or cool the unit."""
    rig = draft.rig
    for lever in draft.levers.values():
        valve, station = rig.valves.get(lever.name), draft.elements.get(lever.target)
        if valve is None or valve.kind != "inner" or valve.sources or valve.sinks:
            continue
        if station.is_feedback if station else draft.kind(lever.name) != "TC":  # it is taken, or idle
            continue
        own = [each for each in _thermometers(draft, lever.unit, lever) if each not in rig.valves]
        if own and rig.topology.units[lever.unit].shape != "column":
            name = max(own, key=lambda each: abs(draft.response.at(lever.target, each, rules.TRAY)))
            _hold_temperature(draft, lever, name, f"It trims {lever.name}, which cannot be set exactly.")


def add_balances(draft: Draft, held: set[str]) -> None:
    """No meter is exact, so a second feed to a plant with a recycle needs feedback, or a component builds up."""
    rig = draft.rig
    if rig.topology.streams and not rig.topology.recycles:
        return
    for name, lever in draft.levers.items():
        if name in held or name == draft.follower or name not in rig.valves or not is_feed(rig.valves[name]):
            continue
        units = rig.valves[name].units if rig.topology.streams else set(rig.topology.units)
        scores = {}
        for each in draft.measured_in(units, ("AC",)):
            sizes = np.abs(draft.response.between(lever.target, each))
            builds_up = sizes[FREQUENCIES < rules.SLOW].max() > rules.BUILDS_UP * sizes[FREQUENCIES >= QUICKEST].max()
            if builds_up and (each, name) not in draft.wishes.forbidden:
                error = rig.plant.measurements[each].error or 0.01 * abs(rig.dae.signals[each].start) or np.inf
                scores[each] = _remoteness(draft, lever, each), draft.poorness(lever, each, rules.SLOW, error)
        if scores:
            best, purpose = min(scores, key=scores.__getitem__), f"It keeps {name} in balance with the other feeds."
            draft.close(lever, draft.new("AC", lever.target, best, draft.optimal(best), purpose))


def _remoteness(draft: Draft, lever: Lever, analyser: str) -> tuple[bool, bool]:
    """With no streams to go by: first what the feed adds, not what it dilutes; and then an input of the plant's."""
    if draft.recipe.pairing is None:
        return False, False
    return draft.response.at(lever.target, analyser, rules.TRAY).imag >= 0, analyser not in draft.rig.plant.inputs


def add_throughput(draft: Draft) -> None:
    rig, valve = draft.rig, draft.recipe.manipulator
    purpose = "This sets the throughput." if valve else ""
    asked: float | Curve = rig.today
    if rig.lowest < rig.highest:
        top = rig.highest if draft.top == rig.highest else rounded(draft.top * draft.kept)
        asked = (rig.lowest, rig.lowest), (top, top)
    if valve is not None:
        setpoint = draft.setpoint(rig.path(valve), "", is_flow=True)
        draft.add(draft.new(HAND, valve, "", setpoint, purpose))
    elif draft.lead is not None and draft.lead == rig.rate:
        if rig.rate != rig.throughput:  # of what is on offer, the optimum may leave some
            asked = curve(rig.requests, rig.path(draft.lead), rules.SAME_SHARE * rig.most, rig.today)
        draft.add(draft.new(HAND, draft.lead, "", asked, purpose))
    elif draft.lead is not None:
        element = draft.tuned(
            draft.new("FC", draft.target(draft.lead), str(rig.throughput), asked, purpose), rules.SLOW
        )
        if element is None:
            raise InputError(f"{draft.lead} cannot be tuned to hold {rig.throughput}")
        draft.add(element)
