"""Loops as an engineer reads them: by tag, in plain names, and to the digits that an instrument has."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from plantopt.formulations._base._measure import DEGREES
from plantopt.formulations._base._names import dotted_names, plain_name, plain_words, spelled_out
from plantopt.formulations._base._result import quantity
from plantopt.formulations._plant._plant import Plant
from plantopt.formulations._plant._state import State
from plantopt.formulations._plantwide._control_structure import ControlStructure
from plantopt.formulations._plantwide._diagram import _instruments as drawn
from plantopt.formulations._plantwide._diagram._instruments import Instrument, instruments_of, specification
from plantopt.formulations._plantwide._diagram._sheet import short_name
from plantopt.formulations._plantwide._topology import Handle, Hold, Place, Topology
from plantopt.formulations._scheme._elements import HAND, LEG, RATIO, Element
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._scheme import Scheme

COLUMNS = ["Tag", "Holds", "At", "With"]
_OF_COLUMN = {"drum": "reflux drum", "sump": "base", "temperature": "condenser", "water_level": "water"}
_FROM_KELVIN = {"°C": (1.0, 273.15), "°F": (1.8, 459.67)}
_WITHOUT_SETPOINT = {"level": "any", "specified": "as in the model"}
_LARGER = {"Pa": (1e-3, "kPa"), "W": (1e-3, "kW"), "J/s": (1e-3, "kW"), "kJ/h": (1 / 3600, "kW")}  # than a model's own


@dataclass(frozen=True)
class LoopList:
    """A row of ``table`` for each instrument. With no ``topology`` there is nothing to draw them on."""

    table: pd.DataFrame
    instruments: Sequence[Instrument]
    topology: Topology | None


def amount(number: float, unit: str = "", digits: int = 4) -> str:
    """A large number is rounded too, as 201,500 is."""
    rounded = float(f"{number:.{digits}g}")
    return f"{rounded:,.0f} {unit}".rstrip() if 1e4 <= abs(rounded) < 1e9 else quantity(rounded, unit, digits)


def setpoint_text(number: float, unit: str) -> str:
    """A tenth of a degree; two or three digits of a fraction's impurity; and four digits of anything else."""
    if math.isnan(number):
        return ""
    if unit in DEGREES:
        return f"{number:.1f} {unit}"
    if unit in _LARGER:
        return amount(number * _LARGER[unit][0], _LARGER[unit][1])
    whole = {"": 1.0, "%": 100.0}.get(unit, 0.0)
    if 0.9 * whole < number < whole:
        return quantity(number, unit, min(1 - math.floor(math.log10(1 - number / whole)), 9))
    return amount(number, unit, 3 if whole and abs(number) < 10 * whole else 4)


def inventory_words(hold: Hold, plant: Plant, topology: Topology) -> str:
    unit, part = hold.place[0], hold.name.removeprefix(f"{hold.place[0]}.")
    if part == hold.name:  # of a plain Pyomo model, whose author named it
        return plain_words(plant, part)
    if getattr(hold.quantity, "local_name", "") == "vapor_fraction":  # what fixes a boiling fluid's heat
        return f"{unit} vapour fraction"
    if topology.units[unit].shape == "column":
        part = _OF_COLUMN.get(part, part.replace("_sump", " stripper base"))
    part = "" if part == "level" else part.replace("_", " ").removesuffix(hold.kind)
    return " ".join(f"{unit} {part} {hold.kind}".split())


def _valve_words(plant: Plant, valve: Handle) -> str:
    """With the user's own name for it, by which the diagram labels it."""
    is_given = any(valve.name in group for group in (plant.inputs, plant.disturbances, plant.measurements))
    is_own = is_given and "." not in valve.name
    if valve.kind == "input" or (is_own and plain_words(plant, valve.name) != valve.name):
        return plain_name(plant, valve.name)
    words = spelled_out(valve.description)
    if (feed := words.removeprefix("flow of ")) != words:
        words = f"{feed} flow" if re.search("feed|inlet", feed.lower()) else f"{feed} feed flow"
    return f"{words} ({valve.name})" if is_own else words


def _in_usual_degrees(number: float, unit: str, state: State) -> tuple[float, str]:
    """A vessel's temperature comes in the model's kelvin, where the plant may show all others in °C."""
    usual = next((each for each in state.units.values() if each in _FROM_KELVIN), None)
    if unit != "K" or usual is None:
        return number, unit
    return _FROM_KELVIN[usual][0] * number - _FROM_KELVIN[usual][1], usual


def words_for_names(plant: Plant, topology: Topology | None) -> dict[str, str]:
    """For every dotted name that a design may speak of."""
    holds, valves = (topology.holds.values(), topology.valves) if topology else ((), ())
    words = {each.name: inventory_words(each, plant, topology) for each in holds if topology}
    words |= {f"{name}_setpoint": f"{each} setpoint" for name, each in words.items()}
    words |= {each.name: _valve_words(plant, each) for each in valves}
    return {name: each for name, each in words.items() if "." in name} | dotted_names(plant)


def _drawable(topology: Topology | None) -> Topology | None:
    return topology if topology and any(each.inlets for each in topology.units.values()) else None


def loops_of_structure(control: ControlStructure) -> LoopList:
    plant, topology, instruments = control.state.plant, control._model.topology, instruments_of(control)
    rows = []
    parts = zip(instruments, control._assignment.rows, control.to_frame().itertuples(), strict=True)
    for each, target, loop in parts:
        held, setpoint = plain_words(plant, target.name), (loop.setpoint, loop.unit)
        if target.hold and topology:
            held, setpoint = inventory_words(target.hold, plant, topology), _in_usual_degrees(*setpoint, control.state)
        elif loop.kind == "specified" and math.isnan(loop.setpoint):
            held, setpoint = specification(control, target.name)
        moved = _valve_words(plant, each.moves) if isinstance(each.moves, Handle) else f"setpoint of {each.moves}"
        if loop.kind == "saturated" and isinstance(each.moves, Handle):
            moved = f"set by hand ({short_name(each.moves.name)})"
        at = setpoint_text(*setpoint) or _WITHOUT_SETPOINT.get(loop.kind, "")
        at = next((f"from {x.tag}" for x in instruments if x.moves == each.tag), at)
        rows.append((each.tag, "the throughput" if loop.kind == "throughput" else held, at, moved))
    return LoopList(pd.DataFrame(rows, columns=COLUMNS), instruments, _drawable(topology))


def loops_of_scheme(scheme: Scheme) -> LoopList:
    proof, units = scheme._required(), scheme.loops["unit"]
    rig, plan = proof.rig, proof.plan
    rows, instruments = [], []
    for each in plan.elements:
        masters = [other for other in plan.elements if each in plan.inner(other) and not other.select]
        legs, valve = tuple(x.tag for x in plan.inner(each) if x.kind == LEG), rig.valves.get(each.moves)
        moved = _valve_words(rig.plant, valve) if valve else f"setpoint of {each.moves}"
        moved = f"split range {' then '.join(legs)}" if legs else moved
        moved += f", {'low' if each.select == 'min' else 'high'} selector" if each.select else ""
        role, caption = _role(each, rig), f"per {_meter_words(each.measures)}" if each.kind == RATIO else ""
        if each.kind == LEG:
            caption, role = "{:g} to {:g} %".format(*each.between), _role(masters[0], rig) if masters else role
            held = f"{caption} of {masters[0].tag if masters else each.split}"
            at = f"{amount(each.travel[0])} to {amount(each.travel[1], units[each.tag])}"
        else:
            held, at = _held_words(each, rig), _setpoint_words(each, units[each.tag], masters, rig)
        rows.append((each.tag, held, at, moved))
        moves = valve or legs or each.moves
        instruments.append(Instrument(each.tag, each.kind, role, moves, _sensor(each, rig), each.select, caption))
    return LoopList(pd.DataFrame(rows, columns=COLUMNS), instruments, _drawable(rig.topology))


def _held_words(element: Element, rig: Rig) -> str:
    if element.kind == HAND:
        return "the throughput" if _sets_throughput(element, rig) else "a fixed setting"
    return "ratio to " * (element.kind == RATIO) + _signal_words(element.measures, rig)


def _setpoint_words(element: Element, unit: str, masters: Sequence[Element], rig: Rig) -> str:
    setpoint = element.setpoint_at(rig.today), unit
    words = setpoint_text(*(_in_usual_degrees(*setpoint, rig.state) if _inventory(element.measures, rig) else setpoint))
    if element.setpoint is None:
        words = f"from {masters[0].tag}" if masters else "today's value"
    elif isinstance(element.setpoint, tuple) and not _sets_throughput(element, rig):
        words += ", scheduled"
    if element.select and element.is_feedback:
        return f"{'≥' if (element.gain > 0) != (element.select == 'min') else '≤'} {words}"
    return words


def _role(element: Element, rig: Rig) -> str:
    if _sets_throughput(element, rig):
        return drawn.THROUGHPUT
    if element.select or (element.is_feedback and any(element.measures == side.signal for side in rig.sides)):
        return drawn.LIMIT
    return drawn.INVENTORY if isinstance(_sensor(element, rig), Hold) else drawn.ECONOMIC


def _meter_words(name: str) -> str:
    return spelled_out(re.sub(r"[._]((mass|volume|total)_)?flow$", "", name)) if "." in name else name


def _sets_throughput(element: Element, rig: Rig) -> bool:
    is_rate = (element.measures or element.moves) in (rig.rate, rig.throughput) and element.kind not in (RATIO, LEG)
    return (is_rate and not element.select) or "sets the throughput" in element.purpose


def _inventory(signal: str, rig: Rig) -> Hold | None:
    return next((hold for hold, own in rig.wiring.measured.items() if own == signal), None)


def _sensor(element: Element, rig: Rig) -> Hold | Handle | Place | None:
    if not element.is_feedback:
        return None
    signal = element.measures
    return _inventory(signal, rig) or rig.valves.get(signal) or next(iter(rig.places(signal)), None)


def _signal_words(signal: str, rig: Rig) -> str:
    if hold := _inventory(signal, rig):
        return inventory_words(hold, rig.plant, rig.topology)
    if signal in rig.valves and signal not in rig.plant.measurements:
        return _valve_words(rig.plant, rig.valves[signal])
    if signal.endswith(".margin"):
        return f"margin to {plain_words(rig.plant, signal.removesuffix('.margin'))}"
    return plain_words(rig.plant, signal)
