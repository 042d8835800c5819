"""The controllers of a diagram: what each is called, where it measures and what it moves."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

from plantopt.formulations._base._measure import DEGREES
from plantopt.formulations._base._names import plain_words
from plantopt.formulations._plantwide._topology import Handle, Hold, Place

if TYPE_CHECKING:
    from plantopt.formulations._plantwide._control_structure import ControlStructure

LETTERS = {
    "LC": "level",
    "PC": "pressure",
    "TC": "temperature",
    "AC": "composition",
    "FC": "flow",
    "XC": "other quantity",
    "FF": "ratio",
    "HC": "set by hand",
    "SR": "leg of a split range",
}
INVENTORY, LIMIT, ECONOMIC, THROUGHPUT = (
    "inventory",
    "holds a limit",
    "held for profit or quality",
    "sets the throughput",
)
_OF_A_SAMPLE = re.compile("d86|d1160|tbp|(?<![a-z])gap", re.IGNORECASE)  # such temperatures come from an analyser
_OF_INVENTORY = {"level": "LC", "pressure": "PC", "temperature": "TC"}
_ROLES = {"limit": LIMIT, "saturated": LIMIT, "throughput": THROUGHPUT} | dict.fromkeys(_OF_INVENTORY, INVENTORY)


@dataclass(frozen=True)
class Instrument:
    tag: str
    letters: str
    role: str
    moves: Handle | str | tuple[str, ...]  # a valve, the tag whose setpoint it gives, or a split range's legs
    sensor: Hold | Handle | Place | None = None
    select: str = ""  # "min" or "max" for an override
    caption: str = ""

    @property
    def targets(self) -> tuple[Handle | str, ...]:
        return self.moves if isinstance(self.moves, tuple) else (self.moves,)


def instruments_of(structure: ControlStructure) -> list[Instrument]:
    """In the order of its table of loops."""
    assignment, handles = structure._assignment, structure._handles
    loops = list(structure.to_frame().itertuples())
    count: Counter[str] = Counter()
    parts = []
    for row, loop, j, handle in zip(assignment.rows, loops, assignment.handles, handles, strict=True):
        sensor: Hold | Handle | Place | None = row.hold or next(iter(row.places), None)
        flow = None if row.own is None else structure._model.handles[row.own]
        if row.hold:
            letters = _OF_INVENTORY[row.hold.kind]
        elif loop.kind == "saturated" or (row.own == j and handle.kind != "stream" and not handle.sources):
            letters, sensor = "HC", None
        elif loop.kind == "throughput":
            letters, sensor = ("FC", handle) if handle.kind == "stream" else ("HC", None)
        elif flow is not None and (flow.kind == "stream" or flow.sources):
            letters, sensor = "FC", flow
        else:
            unit = specification(structure, row.name)[1][1] if loop.kind == "specified" else row.unit
            letters = _letters(f"{row.name} {plain_words(structure.state.plant, row.name)}", unit)
        count[letters] += 1
        parts.append((f"{letters}{count[letters]}", letters, _ROLES.get(loop.kind, ECONOMIC), sensor))
    holders = {row.hold: tag for row, (tag, *_) in zip(assignment.rows, parts, strict=True) if row.hold}
    return [
        Instrument(tag, letters, role, holders.get(handle.moves, handle) if handle.moves else handle, sensor)
        for (tag, letters, role, sensor), handle in zip(parts, handles, strict=True)
    ]


def specification(structure: ControlStructure, name: str) -> tuple[str, tuple[float, str]]:
    """What the model fixes, and at which value. An equation has none, unless it defines a declared quantity."""
    state, fixed = structure.state, structure._model.specified.get(name)
    if (name := name.removeprefix("definition of ")) in state:
        return plain_words(state.plant, name), (state[name], state.units[name])
    is_variable = getattr(fixed, "is_variable_type", bool)()
    return plain_words(state.plant, name), structure._in_models_unit(fixed if is_variable else None)


def _letters(words: str, unit: str) -> str:
    """By the unit of what is measured. A bare number is a composition, unless its ``words`` say that it is not."""
    if unit in DEGREES:
        return "AC" if _OF_A_SAMPLE.search(words) else "TC"
    if re.search(r"(Pa|bar|atm|psi) ?[ag]?$", unit):
        return "PC"
    if unit.endswith(("/h", "/s", "/min", "/d")):
        return "FC"
    if not (unit in ("", "ppm") or unit.endswith("%")) or re.search("flood|capacity|vapor_fraction", words):
        return "XC"
    return "FF" if re.search("/|_to_|(?<![a-z])(ratio|share of|over )", words.lower()) else "AC"
