"""A scheme's loops as a table, and in plain words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from plantopt.formulations._base._result import cell_text, quantity
from plantopt.formulations._plantwide._declared_topology import DeclaredTopology
from plantopt.formulations._scheme._analysers import Worth
from plantopt.formulations._scheme._elements import HAND, LEG, RATIO, Element, Plan
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._synthesis._inventories import unit_of
from plantopt.solvers._errors import listing

LOOP_COLUMNS = [
    *("kind", "measures", "where", "moves", "valve", "select", "setpoint", "unit", "schedule", "action", "gain"),
    *("integral_time", "lag", "dead_time", "crosses_units", "description"),
]


def _units(element: Element, plan: Plan, rig: Rig) -> list[str]:
    return list(dict.fromkeys(unit for unit, _ in rig.places(element.measures or plan.valve_of(element))))


def _is_declared(rig: Rig) -> bool:
    """Its units are then only numbered places, which mean nothing to an operator."""
    return isinstance(rig.topology, DeclaredTopology)


def crosses_units(element: Element, plan: Plan, rig: Rig) -> bool:
    """Whether a vessel lies between its valve and its sensor."""
    valve, units = rig.valves[plan.valve_of(element)], _units(element, plan, rig)
    return element.is_feedback and bool(units) and not {*valve.units, unit_of(valve)}.intersection(units)


def _unit(element: Element, plan: Plan, rig: Rig) -> str:
    signals = rig.dae.signals
    if element.kind == LEG:
        inner = plan.inner(element)
        return _unit(inner[0], plan, rig) if inner else signals[element.moves].unit
    if element.kind != RATIO:
        return signals[element.measures or element.moves].unit
    above, below = signals[plan.valve_of(element)].unit, signals[element.measures].unit
    return "" if above == below else f"({above})/({below})"


def _target(element: Element, plan: Plan, rig: Rig) -> str:
    masters = [each.tag for each in plan.elements if each.moves == element.tag and not each.select]
    if masters or element.setpoint is None:
        return f"the value that {masters[0]} gives" if masters else "today's value"
    unit = _unit(element, plan, rig)
    if not isinstance(element.setpoint, tuple):
        return quantity(element.setpoint, unit, 5)
    if all(asked == value for asked, value in element.setpoint):
        return "the throughput that the operator asks for"
    first, last = cell_text(element.setpoint[0][1], 4), quantity(element.setpoint[-1][1], unit, 4)
    return f"a value that follows the throughput asked for, from {first} to {last}"


def sentence(element: Element, plan: Plan, rig: Rig) -> str:
    tag, target = element.tag, _target(element, plan, rig)
    moved = element.moves if element.moves in rig.valves else f"the setpoint of {element.moves}"
    if any(each.kind == LEG for each in plan.inner(element)):
        moved = f"the split range {element.moves}"
    if element.kind == LEG:
        start, end = element.travel
        text = f"As {element.split} goes from {element.between[0]:g} to {element.between[1]:g} %, {tag} moves {moved}"
        text += f" from {cell_text(start, 4)} to {quantity(end, _unit(element, plan, rig), 4)}"
        text += f", through a {'low' if element.select == 'min' else 'high'} selector." if element.select else "."
    elif element.kind == HAND:
        text = f"{tag} sets {moved} to {target}."
    elif element.kind == RATIO:
        text = f"{tag} keeps the ratio of {moved} to {element.measures} at {target}."
    elif element.select:
        side = "above" if (element.gain > 0) == (element.select == "min") else "below"
        way, selector = ("lowers", "low") if element.select == "min" else ("raises", "high")
        text = f"If {element.measures} would go {side} {target}, {tag} {way} {moved} through a {selector} selector."
    else:
        text = f"{tag} moves {moved} to hold {element.measures} {'at' if element.integral_time else 'near'} {target}."
    if crosses_units(element, plan, rig):
        valve = plan.valve_of(element)
        sensor = element.measures if _is_declared(rig) else _units(element, plan, rig)[0]
        text += f" This loop crosses units, from {valve} to {sensor}."
    return text


def loop_table(plan: Plan, rig: Rig) -> pd.DataFrame:
    rows = {}
    for each in plan.elements:
        schedule = each.setpoint if isinstance(each.setpoint, tuple) else ()
        where = ", ".join(_units(each, plan, rig))
        wiring = each.kind, each.measures, where, each.moves, plan.valve_of(each), each.select
        setpoint = each.setpoint_at(rig.today), _unit(each, plan, rig), "; ".join(f"{x:g}: {y:g}" for x, y in schedule)
        tuning = each.action, abs(each.gain) or np.nan, each.integral_time or np.nan, each.lag, each.dead_time
        words = f"{sentence(each, plan, rig)} {each.purpose}".rstrip()
        rows[each.tag] = (*wiring, *setpoint, *tuning, crosses_units(each, plan, rig), words)
    return pd.DataFrame.from_dict(rows, orient="index", columns=LOOP_COLUMNS).rename_axis("tag")


def paragraphs(plan: Plan, rig: Rig) -> list[str]:
    """One for each unit, by the valves that work for it; and one for the overrides."""
    groups: dict[str, list[str]] = {}
    for each in sorted(plan.elements, key=lambda each: bool(each.select)):
        valve = rig.valves[plan.valve_of(each)]
        unit = (_units(each, plan, rig) if each.is_feedback else []) or [unit_of(valve) or valve.name]
        heading = "Overrides" if each.select else "Loops" if _is_declared(rig) else f"At {unit[0]}"
        groups.setdefault(heading, []).append(f"{sentence(each, plan, rig)} {each.purpose}".rstrip())
    return [f"{heading}: {' '.join(texts)}" for heading, texts in groups.items()]


def unproved(rig: Rig) -> str:
    """A sentence on the inventories that the dynamic model takes as steady, if there are any."""
    names = [each.name for each in rig.topology.holds.values() if each not in rig.wiring.holds]
    if not names:
        return ""
    return f"The proof takes {listing(names)} as perfectly held, since the dynamic model has no valve for that."


def worth_paragraphs(worths: list[Worth], rig: Rig) -> list[str]:
    """One on the analysers, if they have a price."""
    if not worths or not worths[0].price:
        return []
    money = rig.plant.cost_unit
    sentences = [f"Analysers: each is taken to cost {quantity(worths[0].price, money, 2)}."]
    for each in worths:
        choice = f"{each.measures} {'has one' if each.is_kept else 'needs none'}, since {each.why}"
        sentences.append(f"{choice} (backing off instead costs about {quantity(each.loss, money, 2)}).")
    return [" ".join(sentences)]
