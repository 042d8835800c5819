"""A flowsheet with its loops, as a control diagram."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from plantopt.formulations._base._panels import COLOURS
from plantopt.formulations._base._sketch import INK, Shape, Sketch, Words
from plantopt.formulations._plantwide._diagram._grid import Box, Cell, Path, Terminal, steps
from plantopt.formulations._plantwide._diagram._instruments import (
    ECONOMIC,
    INVENTORY,
    LETTERS,
    LIMIT,
    THROUGHPUT,
    Instrument,
    instruments_of,
)
from plantopt.formulations._plantwide._diagram._sheet import SELECTORS, Sheet
from plantopt.formulations._plantwide._diagram._symbols import half_width
from plantopt.formulations._plantwide._topology import Topology
from plantopt.solvers._arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from plantopt.formulations._plantwide._control_structure import ControlStructure

_FILL = "#e9edf2"
_COLOURS = {INVENTORY: COLOURS[0], LIMIT: COLOURS[1], ECONOMIC: "#007a5a", THROUGHPUT: "#a8478a"}
_CELL, _POINTS = 6.84, 7.5  # points, as is the size of a name. `half_width` rests on their ratio.
_NARROWEST = 64  # cells, for the key
_DEGREES = 10  # of an arc, between two corners
_ZIGZAG = [(-2, 0), (-1.2, 0), (-0.6, -0.9), (0.6, 0.9), (1.2, 0), (2, 0)]
_INSIDE = {
    "heater": _ZIGZAG,
    "exchanger": _ZIGZAG,
    "machine": [(-1.2, -1.6), (1.9, -0.6), (1.9, 0.6), (-1.2, 1.6)],
    "tank": [(0, -3.2), (0, 2), (-1.6, 1.4), (-1.6, 2.6), (1.6, 1.4), (1.6, 2.6), (0, 2)],
}


def flowsheet_figure(structure: ControlStructure, figure: Figure | None = None) -> Figure:
    assert structure._model.topology is not None
    return diagram_figure(structure._model.topology, instruments_of(structure), figure)


def diagram_figure(topology: Topology, instruments: Sequence[Instrument], figure: Figure | None = None) -> Figure:
    """With no ``figure`` given, one comes from pyplot."""
    from plantopt.formulations._base._plots import sketch_figure

    return sketch_figure(diagram(topology, instruments), figure)


def diagram(topology: Topology, instruments: Sequence[Instrument]) -> Sketch:
    sheet, page = Sheet(topology, instruments), _Page()
    for shape, box in sheet.bodies:
        page.body(shape, box)
    for arrow in sheet.arrows:
        page.arrow(arrow, INK)
    for cell in sheet.valves.values():
        page.valve(cell)
    for text, cell, is_unit in sheet.labels:
        page.write(cell, text, is_bold=is_unit)
    for instrument, cell in sheet.bubbles.values():
        page.bubble(instrument, cell)
    rims = {cell for _, cell in sheet.bubbles.values()}
    for role, _, end in sheet.signals:
        if end.out(-2) in rims:
            page.arrow(end, _COLOURS[role])
    return page.finished(sheet)


def _key(instruments: Sequence[Instrument]) -> list[tuple[str, str]]:
    roles, letters = {each.role for each in instruments}, {each.letters for each in instruments}
    meanings = LETTERS | {"<": "low selector", ">": "high selector"}
    key = [(f"● {role}", colour) for role, colour in _COLOURS.items() if role in roles]
    return key + [(f"{name} {meaning}", INK) for name, meaning in meanings.items() if name in letters]


def _bridged(pipes: Sequence[Path]) -> list[ArrayLike]:
    """Where two pipes cross, the upright one is broken."""
    level = {cell for path in pipes for cell, is_upright in steps(path) if not is_upright}
    pieces: list[ArrayLike] = []
    for path in pipes:
        piece: list[tuple[float, float]] = [path[0]]
        for end in path[1:]:
            x, y = int(piece[-1][0]), int(piece[-1][1])
            way = 1 if end[1] > y else -1
            for row in (row for row in range(y + way, end[1], way) if (x, row) in level and end[0] == x):
                pieces.append([*piece, (x, row - 0.55 * way)])
                piece = [(x, row + 0.55 * way)]
            piece.append(end)
        pieces.append(piece)
    return pieces


def _arc(centre: ArrayLike, radius: float, start: float = 0.0, end: float = 360.0) -> Floats:
    """In degrees, clockwise on the page from the right."""
    angles = np.radians(np.linspace(start, end, round((end - start) / _DEGREES) + 1))
    return np.add(centre, radius * np.c_[np.cos(angles), np.sin(angles)])


def _rounded(box: Box, radius: float) -> Floats:
    left, top, right, bottom = box.left + radius, box.top + radius, box.right - radius, box.bottom - radius
    centres = (right, bottom), (left, bottom), (left, top), (right, top)
    return np.vstack([_arc(centre, radius, 90 * k, 90 * k + 90) for k, centre in enumerate(centres)])


class _Page:
    def __init__(self) -> None:
        self._bodies: list[Shape] = []
        self._marks: list[Shape] = []
        self._details: list[ArrayLike] = []
        self._words: list[Words] = []
        self._reached: list[tuple[float, float]] = []

    def write(self, at: tuple[float, float], text: str, colour: str = INK, is_bold: bool = False) -> None:
        self._words.append(Words(text, at, colour, is_bold))
        self._reached += [(at[0] + side * (half_width(text) + 1), at[1] + side) for side in (-1, 1)]

    def body(self, shape: str, box: Box) -> None:
        width, height = box.right - box.left, box.bottom - box.top
        middle = box.left + width / 2, box.top + height / 2
        if shape == "junction":
            outline = np.add([(-0.3, -0.3), (0.3, -0.3), (0.3, height + 0.3), (-0.3, height + 0.3)], box[:2])
        elif shape in ("heater", "exchanger", "machine"):
            outline = _arc(middle, 2)
        else:
            outline = _rounded(box, {"box": 0.1, "tank": 1.0}.get(shape, 0.45 * min(width, height)))
        self._bodies.append(Shape(outline, INK, 1.1, INK if shape == "junction" else _FILL))
        self._reached += [box[:2], box[2:]]
        if shape in _INSIDE:
            self._details.append(np.add(_INSIDE[shape], middle))
        for k, y in enumerate(range(box.top + 3, box.bottom - 3, 2) if shape == "column" else ()):
            self._details.append([(box.left + k % 2, y), (box.right - 1 + k % 2, y)])

    def arrow(self, tip: Terminal, colour: str) -> None:
        back, across = np.array([tip.dx, tip.dy]), np.array([tip.dy, tip.dx])
        corners = np.array([0 * back, 0.9 * back + 0.38 * across, 0.9 * back - 0.38 * across]) + tip[:2]
        self._marks.append(Shape(corners, colour, 0.0, colour))

    def valve(self, cell: Cell) -> None:
        bow = np.add([(-1.1, 0.7), (1.1, -0.7), (1.1, 0.7), (-1.1, -0.7)], cell)
        self._marks += [Shape(part, INK, 0.9, "white") for part in (bow, _arc((cell[0], cell[1] - 1.4), 0.85, 180))]
        self._details.append([cell, (cell[0], cell[1] - 1.4)])
        self._reached.append((cell[0], cell[1] - 2))

    def bubble(self, instrument: Instrument, cell: Cell) -> None:
        (x, y), colour, outline = cell, _COLOURS[instrument.role], _arc(cell, 2)
        if instrument.letters in SELECTORS.values():
            outline = np.array([(x - 2, y), (x, y - 2), (x + 2, y), (x, y + 2)])
            self.write(cell, instrument.letters, colour, is_bold=True)
        else:
            self.write((x, y - 0.6), instrument.letters, colour, is_bold=True)
            self.write((x, y + 0.8), instrument.tag.removeprefix(instrument.letters).strip("-_ ")[:4], colour)
        self._marks.append(Shape(outline, colour, 1.2, "white"))
        self._reached += [(x - 2, y - 2), (x + 2, y + 2)]

    def finished(self, sheet: Sheet) -> Sketch:
        sensors = [Shape(path, _COLOURS[role], 0.7) for role, path in sheet.sensors]
        signals = [Shape(path, _COLOURS[role], 0.9, is_dashed=True) for role, path, _ in sheet.signals]
        reached = np.vstack([self._reached, *sheet.pipes, *(each.corners for each in sensors + signals)])
        (left, top), (right, bottom) = reached.min(axis=0) - 1, reached.max(axis=0) + 1
        spare = max(_NARROWEST - (right - left), 0) / 2
        left, right = left - spare, right + spare
        x, bottom = left + 1, bottom + 2
        for text, colour in _key([each for each, _ in sheet.bubbles.values()]):
            if x + (width := 2 * half_width(text)) > right:
                x, bottom = left + 1, bottom + 2
            self._words.append(Words(text, (x, bottom), colour, side="left"))
            x += width
        layers = {
            "pipes": [Shape(each, INK, 1.3) for each in _bridged(sheet.pipes)],
            "sensors": sensors,
            "signals": signals,
            "bodies": self._bodies,
            "details": [Shape(each, INK, 0.7) for each in self._details],
            "marks": self._marks,
        }
        return Sketch(_CELL, _POINTS, (left, top, right, bottom + 1.5), layers, self._words)
