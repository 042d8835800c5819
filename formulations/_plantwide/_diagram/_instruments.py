"""The controllers of a diagram: what each is called, where it measures and what it moves."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

from plantopt.formulations._base._measure import DEGREES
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
            letters = _letters(row.name, row.unit)
        count[letters] += 1
        parts.append((f"{letters}{count[letters]}", letters, _ROLES.get(loop.kind, ECONOMIC), sensor))
    holders = {row.hold: tag for row, (tag, *_) in zip(assignment.rows, parts, strict=True) if row.hold}
    return [
        Instrument(tag, letters, role, holders.get(handle.moves, handle) if handle.moves else handle, sensor)
        for (tag, letters, role, sensor), handle in zip(parts, handles, strict=True)
    ]


def _letters(name: str, unit: str) -> str:
    """By the unit of what is measured. A bare number is a composition, unless its name says that it is not."""
    if unit in DEGREES:
        return "AC" if _OF_A_SAMPLE.search(name) else "TC"
    if unit.endswith(("Pa", "bar", "atm", "psi", "barg", "psig", "psia")):
        return "PC"
    if unit.endswith(("/h", "/s", "/min", "/d")):
        return "FC"
    if unit in ("", "%", "ppm") and re.search("/|_to_|(?<![a-z])ratio", name.lower()):
        return "FF"
    return "AC" if unit in ("", "%", "ppm") and not re.search("flood|vapor_fraction", name) else "XC"
