"""Each unit's symbol, in cells: its bodies, its own piping and valves, and where pipes and sensors attach."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from plantopt.formulations._contracts._equipment import Equipment
from plantopt.formulations._plantwide._diagram._grid import Box, Cell, Path, Terminal

LEFT, RIGHT = -1, 1
_PITCH = 6  # between two pipes with valves: an actuator above each, and a name below
_HALF_SIZES = {"tank": (4, 4), "drum": (2, 5), "tube": (5, 2), "junction": (0, 0), "box": (3, 3)}
_ROUND = (2, 2)
_COLUMN_HEIGHT = 32  # with room at its side for a ratio station at each end, and a controller between them
_LONGEST = 24  # letters of a name


def shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def half_width(text: str) -> int:
    """The cells that it needs on each side of its middle one, in the widest of the fonts that may show it."""

    def width(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WFA" or letter in "mwMW@%":
            return 1.2
        return 0.45 if letter in "fijlrt .,()" else 0.74 if letter.islower() or letter.isdigit() else 0.92

    return math.ceil(sum(map(width, text)) / 2)


class Lead(NamedTuple):
    """What stands on the short pipe at a port, or on that of a valve inside the unit."""

    label: str = ""
    has_valve: bool = False
    is_joined: bool = False  # to another unit


@dataclass
class Symbol:
    """``leads`` and ``valves`` are by the name of a port, or by a dot and the name of a valve inside the unit."""

    leads: Mapping[str, Lead]
    bodies: list[tuple[str, Box]] = field(default_factory=list)
    pipes: list[Path] = field(default_factory=list)
    arrows: list[Terminal] = field(default_factory=list)  # the tip, and the way back along the pipe
    valves: dict[str, Cell] = field(default_factory=dict)
    labels: list[tuple[str, Cell]] = field(default_factory=list)
    ports: dict[str, Terminal] = field(default_factory=dict)
    on_pipe: dict[str, list[Terminal]] = field(default_factory=dict)
    on_inventory: dict[str, list[Terminal]] = field(default_factory=dict)
    on_place: dict[int, list[Terminal]] = field(default_factory=dict)
    name_at: list[Cell] = field(default_factory=list)

    def lead(self, key: str, way: Path, side: int, is_inlet: bool = False, length: int = 0) -> None:
        """A pipe from a body along ``way``, and then level to one side."""
        own, (x, y) = self.leads.get(key, Lead()), way[-1]
        half = max(half_width(own.label) + 1, 4 if own.has_valve or not own.is_joined else 2)
        middle, end = x + side * (length // 2 or half), x + side * (length or 2 * half - (not own.label))
        self.pipes.append([*way, (end, y)])
        self.ports[key] = Terminal(end, y, side, 0)
        if own.has_valve:
            self.valves[key] = middle, y
        if own.label:
            self.labels.append((own.label, (middle, y + 2)))
        clear = [at for at in range(x + 2 * side, end, side) if not own.has_valve or abs(at - middle) > 1]
        self.on_pipe[key] = [Terminal(at, y, 0, dy) for at in clear for dy in (-1, 1)]
        if is_inlet:
            dx, dy = np.sign(np.subtract(self.pipes[-1][1], way[0])).tolist()
            self.arrows.append(Terminal(*way[0], dx, dy))
        elif not own.is_joined and not length:
            self.arrows.append(Terminal(end, y, -side, 0))

    def run(self, path: Path) -> None:
        """A pipe between two of its own bodies."""
        self.pipes.append(path)
        dx, dy = np.sign(np.subtract(path[-2], path[-1])).tolist()
        self.arrows.append(Terminal(*path[-1], dx, dy))

    @property
    def extent(self) -> Box:
        cells = [cell for path in self.pipes for cell in path]
        cells += [corner for _, box in self.bodies for corner in (box[:2], box[2:])]
        cells += [(x, y + dy) for x, y in self.valves.values() for dy in (-2, 2)]
        return Box(*np.min(cells, axis=0).tolist(), *np.max(cells, axis=0).tolist())


def symbol_of(unit: Equipment, leads: Mapping[str, Lead]) -> Symbol:
    symbol = Symbol(leads)
    if unit.shape == "column":
        _Column(symbol, unit).draw()
    elif unit.shape == "exchanger" and len(unit.inlets) == len(unit.outlets) == len(set(unit.inlets.values())) == 2:
        _exchanger(symbol, unit)
    else:
        _vessel(symbol, unit)
    return symbol


def _sides(box: Box, *rows: int) -> list[Terminal]:
    return [Terminal(x, y, dx, 0, 1) for y in rows for x, dx in ((box.left, LEFT), (box.right, RIGHT))]


def _rows(count: int) -> list[int]:
    return [_PITCH * k - _PITCH * (count - 1) // 2 for k in range(count)]


def _vessel(symbol: Symbol, unit: Equipment) -> None:
    across, down = _HALF_SIZES.get(unit.shape, _ROUND)
    outlets = sorted(unit.outlets, key=lambda port: not port.startswith("vap"))
    has_ends = unit.shape == "drum" and len(outlets) > 1
    level = outlets[1:-1] if has_ends else outlets
    if reach := max([0, *_rows(len(unit.inlets)), *_rows(len(level))]):
        down = max(down, reach + (3 if across else 0))
    if has_ends and level:
        down += 2
    box = Box(-across, -down, across, down)
    is_stretched = unit.shape not in _HALF_SIZES and down > across
    symbol.bodies.append(("box" if is_stretched else unit.shape, box))
    for port, y in zip(unit.inlets, _rows(len(unit.inlets)), strict=True):
        symbol.lead(port, [(-across, y)], LEFT, is_inlet=True)
    for port, y in zip(level, _rows(len(level)), strict=True):
        symbol.lead(port, [(across, y)], RIGHT)
    if has_ends:
        symbol.lead(outlets[0], [(0, -down), (0, -down - 4)], RIGHT)
        symbol.lead(outlets[-1], [(0, down), (0, down + 4)], RIGHT)
    for k, valve in enumerate(unit.valves):
        x, way = (-1, 1) if has_ends else (0, -1)
        symbol.lead(f".{valve.name}", [(x + k, way * down), (x + k, way * (down + 4 + _PITCH * k))], LEFT, True)
    taps = _sides(box, *range(-down + 2, down - 1)) if across else []
    taps += [
        Terminal(x, dy * down, 0, dy, 1 if across else 0) for dy in (-1, 1) for x in range(1 - across, across) or [0]
    ]
    symbol.on_place[0] = taps
    symbol.on_inventory = {
        each.name: _sides(box, *range(1, down - 1)) for each in unit.inventories if each.kind == "level"
    }
    symbol.name_at = [(0, down + 2), (0, -down - 2)]


def _exchanger(symbol: Symbol, unit: Equipment) -> None:
    """One side runs across, and the other down. A bypass goes round the first."""
    first = unit.valves[0].place if unit.valves else next(iter(unit.inlets.values()))
    symbol.bodies.append(("exchanger", Box(-2, -2, 2, 2)))
    start, end = (-14, 4) if unit.valves else (-2, 2)
    for valve in unit.valves[:1]:
        symbol.pipes += [[(-2, 0), (start, 0)], [(2, 0), (end, 0)], [(-2, 5), (end, 5), (end, 0)]]
        symbol.lead(f".{valve.name}", [(start, 0), (start, 5)], RIGHT, length=12)
    for port, place in unit.inlets.items():
        symbol.lead(port, [(start, 0)] if place == first else [(0, -2), (0, -_PITCH)], LEFT, is_inlet=True)
    for port, place in unit.outlets.items():
        symbol.lead(port, [(end, 0)] if place == first else [(0, 2), (0, _PITCH + 3 * len(unit.valves))], RIGHT)
        symbol.on_place[place] = symbol.on_pipe[port]
    symbol.name_at = [(4, -4), (-4, 4)]


class _Column:
    """The shell is 4 cells wide. Feeds and pump-arounds are on its left; all else is on its right."""

    def __init__(self, symbol: Symbol, unit: Equipment) -> None:
        self._symbol, self._unit = symbol, unit
        self._valves = {each.name: each.place for each in unit.valves}
        self._inlets, self._outlets = dict(unit.inlets), dict(unit.outlets)
        self._held = {each.name: each for each in unit.inventories}
        self._stages = sorted({each for link in unit.links for each in link[:2]} | set(unit.outlets.values()))
        self._top, self._bottom = self._stages[0], unit.outlets.get("bottoms", self._stages[-1])
        self._free = {LEFT: 4, RIGHT: 4}  # the first row on each side that is not taken
        self._rows = {self._top: 3}

    def draw(self) -> None:
        symbol = self._symbol
        has_reboiler = self._valves.pop("steam", None) is not None
        has_bottoms = self._outlets.pop("bottoms", None) is not None
        self._overhead()
        self._along()
        height = max(_COLUMN_HEIGHT, self._free[LEFT] - 2, self._free[RIGHT] + 5 * has_reboiler)
        shell = Box(0, 0, 4, height)
        symbol.bodies.insert(0, ("column", shell))
        if has_reboiler:
            symbol.bodies.append(("heater", Box.around((9, height - 1), 2, 2)))
            symbol.run([(9, height + 6), (9, height + 1)])
            symbol.run([(9, height - 3), (9, height - 5), (4, height - 5)])
            symbol.lead(".steam", [(11, height - 1)], RIGHT, is_inlet=True)
        if has_bottoms:
            symbol.lead("bottoms", [(2, height), (2, height + 6), (9 if has_reboiler else 3, height + 6)], RIGHT)
        known = dict(sorted(({self._bottom: height - 4} | self._rows).items()))
        for stage in (each for each in self._stages if each <= self._bottom):
            row = round(np.interp(stage, list(known), list(known.values())))
            symbol.on_place[stage] = _sides(shell, row, row - 1, row + 1)
        symbol.on_inventory["sump"] = _sides(shell, height - 2, height - 1)
        symbol.name_at = [(-3, height + 3)]

    def _overhead(self) -> None:
        symbol, held = self._symbol, self._held
        ports = [port for port, place in self._outlets.items() if place == self._top]
        symbol.on_inventory["pressure"] = [Terminal(2, y, LEFT, 0) for y in (-3, -4, -2)]
        if "reflux" not in self._valves:
            for port in ports[:1]:
                symbol.lead(port, [(2, 0), (2, -6)], RIGHT)
                del self._outlets[port]
            return
        drum = Box(12, -3, 20, 0)
        symbol.bodies += [("heater", Box.around((8, -6), 2, 2)), ("tube", drum)]
        symbol.run([(2, 0), (2, -6), (6, -6)])
        symbol.run([(10, -6), (14, -6), (14, -3)])
        symbol.lead(".cooling", [(8, -8), (8, -11)], LEFT, is_inlet=True)
        symbol.lead(".reflux", [(14, 0), (14, 4)], LEFT, length=10)
        symbol.arrows.append(Terminal(4, 4, RIGHT, 0))
        vent = held["pressure"].drain if "pressure" in held else ""
        ways = [[(18, 0), (18, 5)], [(16, 0), (16, 11), (18, 11)]]
        self._free[RIGHT] = 10
        for port in sorted(ports, key=lambda port: port == "water"):
            if port == vent:
                symbol.lead(port, [(18, -3), (18, -9)], RIGHT)
            elif ways:
                symbol.lead(port, way := ways.pop(0), RIGHT)
                self._free[RIGHT] = way[-1][1] + 5
            else:
                continue
            del self._outlets[port]
        taps = [*_sides(drum, -2, -1), Terminal(17, -3, 0, -1, 1)]
        symbol.on_inventory |= {
            name: taps for name, each in held.items() if each.place == self._top and name != "pressure"
        }
        del self._valves["reflux"]
        self._valves.pop("cooling", None)

    def _along(self) -> None:
        valves = self._valves
        loops = [n[:-5] for n in valves if n.endswith("_flow") and f"{n[:-5]}_cooler" in valves]
        strippers = [n for n in self._outlets if f"{n}_draw" in valves and f"{n}_sump" in self._held]
        parts = [(valves.pop(f"{name}_cooler"), "loop", name) for name in loops]
        parts += [(valves.pop(f"{name}_draw"), "stripper", name) for name in strippers]
        own = {f"{name}_flow" for name in loops} | {f"{name}_steam" for name in strippers}
        parts += [(place, "in", f".{name}") for name, place in valves.items() if name not in own]
        parts += [(place, "in", port) for port, place in self._inlets.items() if place <= self._bottom]
        parts += [(place, "out", port) for port, place in self._outlets.items() if port not in strippers]
        for stage, kind, name in sorted(parts):
            side = LEFT if kind in ("in", "loop") else RIGHT
            share = (min(stage, self._bottom) - self._top) / max(self._bottom - self._top, 1)
            y = max(
                round(3 + share * (_COLUMN_HEIGHT - 7)),
                self._free[side] + 3 * (kind == "stripper"),
                *self._rows.values(),
            )
            self._rows[stage], self._free[side] = y, y + _PITCH
            if kind == "loop":
                self._pump_around(name, y)
            elif kind == "stripper":
                self._stripper(name, y)
            else:
                self._symbol.lead(name, [(0 if side == LEFT else 4, y)], side, is_inlet=side == LEFT)

    def _pump_around(self, name: str, y: int) -> None:
        symbol = self._symbol
        symbol.lead(f".{name}_flow", [(0, y + 5)], LEFT, length=12)
        symbol.bodies.append(("heater", Box.around((-12, y), 2, 2)))
        symbol.run([(-12, y + 5), (-12, y + 2)])
        symbol.run([(-10, y), (0, y)])
        symbol.lead(f".{name}_cooler", [(-14, y)], LEFT, is_inlet=True)
        self._free[LEFT] = y + 12

    def _stripper(self, name: str, y: int) -> None:
        symbol, shell, last = self._symbol, Box(18, y - 2, 22, y + 7), self._outlets[name]
        first = max([self._bottom, *(place for place in self._outlets.values() if place < last)]) + 1
        symbol.bodies.append(("column", shell))
        symbol.lead(f".{name}_draw", [(4, y)], RIGHT, length=14)
        symbol.run([(20, y - 2), (20, y - 4), (4, y - 4)])
        symbol.lead(name, [(20, y + 7), (20, y + 9), (22, y + 9)], RIGHT)
        heats = [f".{name}_steam"] * (f"{name}_steam" in self._valves)
        heats += [port for port, place in self._inlets.items() if first <= place <= last]
        for key, row in zip(heats, (y + 2, y - 1), strict=False):
            symbol.lead(key, [(22, row)], RIGHT, is_inlet=True)
        symbol.on_inventory[f"{name}_sump"] = _sides(shell, y + 5, y + 6)
        symbol.on_place |= dict.fromkeys(range(first, last + 1), _sides(shell, y + 4, y + 5))
        self._free[RIGHT] = y + 14
