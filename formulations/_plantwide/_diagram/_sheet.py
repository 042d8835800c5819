"""Where everything of a control diagram goes: the units in rows, then pipes, names, bubbles and signal lines."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from plantopt.formulations._base._names import spelled_out
from plantopt.formulations._plantwide._diagram._grid import Box, Cell, Grid, Path, Terminal
from plantopt.formulations._plantwide._diagram._instruments import LIMIT, Instrument
from plantopt.formulations._plantwide._diagram._symbols import Lead, Symbol, half_width, shortened, symbol_of
from plantopt.formulations._plantwide._topology import End, Handle, Hold, Stream, Topology

SELECTORS = {"max": ">", "min": "<"}  # in the order that a signal passes them
_WIDEST = 150  # cells in a row of units: about what a screen shows with legible names
_MARGIN, _ROW_GAP = 18, 11
_PULL = 0.5  # the weight of a signal's length, beside that of the line which ties a bubble down
_DIRECTIONS = ((0, -1), (-1, 0), (1, 0), (0, 1))


class Label(NamedTuple):
    text: str
    at: Cell
    is_unit: bool = False


@dataclass(frozen=True)
class Placed:
    """A symbol with its origin on the sheet."""

    symbol: Symbol
    x: int
    y: int

    def cell(self, cell: Cell) -> Cell:
        return cell[0] + self.x, cell[1] + self.y

    def terminals(self, own: Iterable[Terminal]) -> list[Terminal]:
        return [each._replace(x=each.x + self.x, y=each.y + self.y) for each in own]


class Sheet:
    """A line that finds no way is replaced by a label that says where it goes, and is counted in ``unrouted``."""

    def __init__(self, topology: Topology, instruments: Sequence[Instrument]) -> None:
        self._topology = topology
        self._valve_at = {each: end for each in topology.valves if (end := self._end_of(each))}
        self._order = _in_order_of_flow(topology)
        self._units, size = _in_rows({name: self._symbol(name) for name in self._order})
        self._grid = Grid(*size)
        self.bodies: list[tuple[str, Box]] = []
        self.pipes: list[Path] = []
        self.arrows: list[Terminal] = []
        self.valves: dict[End, Cell] = {}
        self.labels: list[Label] = []
        self.bubbles: dict[str, tuple[Instrument, Cell]] = {}
        self.sensors: list[tuple[str, Path]] = []
        self.signals: list[tuple[str, Path, Terminal]] = []
        self.unrouted: list[str] = []
        self._add_units()
        self._add_streams()
        self._add_instruments(_with_selectors(instruments))

    def _end_of(self, valve: Handle) -> End | None:
        """The unit and the lead that it stands on. A feed's is on the unit that it goes to."""
        if valve.stream is not None:
            return (
                valve.stream.source if self._topology.units[valve.stream.source[0]].inlets else valve.stream.destination
            )
        assert valve.place is not None
        unit = valve.place[0]
        own = next(each for each in self._topology.units[unit].valves if each.quantities is valve.quantities)
        return unit, f".{own.name}"

    def _symbol(self, name: str) -> Symbol:
        topology, unit = self._topology, self._topology.units[name]
        leads = {}
        for port in unit.inlets:
            source = topology.arriving[name, port].source[0]
            leads[port] = (
                Lead(is_joined=True) if topology.units[source].inlets else Lead(shortened(source.replace(".", " ")))
            )
        for port in unit.outlets:
            stream = topology.streams[name, port]
            leads[port] = Lead(is_joined=True) if stream.destination else Lead(short_name(stream.name))
        for valve, (owner, key) in self._valve_at.items():
            if owner == name:
                leads[key] = Lead(short_name(valve.name), True, leads.get(key, Lead()).is_joined)
        leads = {
            key: each._replace(label=key.lstrip(".")) if each.label == name else each for key, each in leads.items()
        }
        earlier = self._order[: self._order.index(name)]
        direct = [port for port in unit.inlets if topology.arriving[name, port].source[0] in earlier[-1:]]
        if unit.shape == "exchanger":  # the side that the row's flow takes is drawn level
            unit = replace(unit, inlets={port: unit.inlets[port] for port in (*direct, *unit.inlets)})
        return symbol_of(unit, leads)

    def _add_units(self) -> None:
        grid = self._grid
        for name, unit in self._units.items():
            symbol = unit.symbol
            self.bodies += [(shape, Box(*unit.cell(box[:2]), *unit.cell(box[2:]))) for shape, box in symbol.bodies]
            self.pipes += [[*map(unit.cell, path)] for path in symbol.pipes]
            self.arrows += unit.terminals(symbol.arrows)
            self.valves |= {(name, key): unit.cell(cell) for key, cell in symbol.valves.items()}
            joined = (end for key, end in symbol.ports.items() if symbol.leads.get(key, Lead()).is_joined)
            for port in unit.terminals(joined):
                grid.reserve(port)
        for _, box in self.bodies:
            grid.fill(box)
        for path in self.pipes:
            grid.draw(path)
        for x, y in self.valves.values():
            grid.fill(Box(x - 1, y - 1, x + 1, y + 1))
            grid.fill(Box(x, y - 2, x, y - 2))
            for each in _actuator((x, y)):
                grid.reserve(each)
        for unit in self._units.values():
            for text, cell in unit.symbol.labels:
                self._label(text, [unit.cell(cell)])
        for name, unit in self._units.items():
            self._label(shortened(name), [*map(unit.cell, unit.symbol.name_at)], is_unit=True)

    def _label(self, text: str, wanted: Sequence[Cell], is_unit: bool = False) -> None:
        half = math.ceil(1.15 * half_width(text)) if is_unit else half_width(text)
        self._put(Label(text, self._grid.room(half, int(is_unit), wanted), is_unit), half)

    def _put(self, label: Label, half: int) -> None:
        """It takes one row, and the rows above and below are kept clear of anything but lines."""
        at = label.at
        self._grid.fill(Box.around(at, half, 0))
        for x in range(at[0] - half, at[0] + half + 1):
            for dy in (-1, 1):
                self._grid.reserve(Terminal(x, at[1], 0, dy))
        self.labels.append(label)

    def _port(self, end: End) -> list[Terminal]:
        unit = self._units[end[0]]
        return unit.terminals([unit.symbol.ports[end[1]]] if end[1] in unit.symbol.ports else [])

    def _add_streams(self) -> None:
        streams = [each for each in self._topology.streams.values() if each.source[0] in self._units]
        ends = [(each, self._port(each.source), self._port(each.destination)) for each in streams if each.destination]
        for stream, start, end in sorted(ends, key=lambda each: _span(*each[1:])):
            if found := self._grid.route(start, end):
                self.pipes.append(found[0])
            elif start and stream.destination:
                self._connector(stream.name, stream.destination[0], start[0].out(3))

    def _connector(self, name: str, target: str, near: Cell) -> None:
        self.unrouted.append(name)
        self._label(shortened(f"to {target}"), [near])

    def _taps(self, instrument: Instrument) -> list[Terminal]:
        sensor = instrument.sensor
        if isinstance(sensor, Handle):
            name, key = self._valve_at.get(sensor, ("", ""))
            return self._units[name].terminals(self._units[name].symbol.on_pipe.get(key, ())) if name else []
        if sensor is None:
            return []
        name, place = sensor.place if isinstance(sensor, Hold) else sensor
        if name not in self._units:  # a feed
            end = next((x.destination for x in self._topology.streams.values() if x.source[0] == name), None)
            return self._units[end[0]].terminals(self._units[end[0]].symbol.on_pipe.get(end[1], ())) if end else []
        unit, outlets = self._units[name], self._topology.units[name].outlets
        choices = []
        if isinstance(sensor, Hold):
            choices.append(unit.symbol.on_inventory.get(sensor.name.removeprefix(f"{name}."), []))
        elif instrument.letters in ("AC", "FC") or (len(outlets) == 1 and instrument.letters == "TC"):
            ports = [port for port, at in outlets.items() if at == place and port not in ("water", "offgas")]
            choices += [unit.symbol.on_pipe.get(port, []) for port in ports if len(ports) == 1]
        choices += [unit.symbol.on_place.get(place, []), [x for taps in unit.symbol.on_place.values() for x in taps]]
        opened = ([each for each in unit.terminals(taps) if self._grid.is_open(each)] for taps in choices)
        return next(filter(None, opened), [])

    def _target(self, moved: Handle | str) -> list[Terminal]:
        """An input that is no valve, such as a reactor's pressure, is set on its unit."""
        if isinstance(moved, str):
            return _rim(self.bubbles[moved][1]) if moved in self.bubbles else []
        if valve := self.valves.get(self._valve_at.get(moved, ("", ""))):
            return _actuator(valve)
        if moved.place is None or (unit := self._units.get(moved.place[0])) is None:
            return []
        taps = unit.symbol.on_place
        return unit.terminals(taps.get(moved.place[1]) or [each for own in taps.values() for each in own])

    def _add_instruments(self, instruments: list[Instrument]) -> None:
        by_tag = {each.tag: each for each in instruments}

        def chain(each: Instrument, passed: int = 0) -> list[Handle | str]:
            """What it moves, what that moves, and so on to a valve."""
            inner = by_tag.get(first) if isinstance(first := each.targets[0], str) else None
            return [first, *(chain(inner, passed + 1) if inner and passed < len(by_tag) else ())]

        def turn(each: Instrument) -> tuple[bool, bool, bool, int]:
            """Inventories have the least choice. Then come the stations at valves, the other sensors, and the rest."""
            is_station = each.sensor is None and isinstance(each.moves, Handle)
            return not isinstance(each.sensor, Hold), not is_station, each.sensor is None, len(chain(each))

        for each in sorted(instruments, key=turn):
            masters = [tag for tag, (other, _) in self.bubbles.items() if each.tag in other.targets]
            self._add_bubble(each, next(filter(None, map(self._target, chain(each))), []), masters)
        lines = [(each, centre, moved) for each, centre in self.bubbles.values() for moved in each.targets]
        for each, centre, moved in sorted(lines, key=lambda line: _span(_rim(line[1]), self._target(line[2]))):
            if found := self._grid.route(_rim(centre), target := self._target(moved)):
                self.signals.append((each.role, *found))
            elif target or isinstance(moved, str):
                self._connector(each.tag, moved if isinstance(moved, str) else moved.name, (centre[0], centre[1] + 4))

    def _add_bubble(self, instrument: Instrument, target: list[Terminal], masters: Sequence[str]) -> None:
        """Its caption goes right above or below it, on the side that is farther from its sensor or its target."""
        grid, moved, taps = self._grid, instrument.targets[0], self._taps(instrument)
        sets = f"sets {short_name(moved.name)}" if isinstance(moved, Handle) and moved not in self._valve_at else ""
        caption = shortened(", ".join(filter(None, [instrument.caption, sets])))
        pulls = [(taps, 1.0), (target, _PULL if taps else 1.0)]
        pulls += [(self._target(tag), _PULL / len(masters)) for tag in masters]
        x, y = centre = grid.spot(max(3, half_width(caption)), 4 if caption else 3, pulls)
        self.bubbles[instrument.tag] = instrument, centre
        grid.fill(Box.around(centre, 2, 2))
        if caption:
            is_below = any(each.y > y for each in (taps or target)[:1])
            self._put(Label(caption, (x, y - 3 if is_below else y + 3)), half_width(caption))
        if found := grid.route(taps, _rim(centre)):
            self.sensors.append((instrument.role, found[0]))
        elif taps:
            self.unrouted.append(instrument.tag)
        for terminal in _rim(centre):
            grid.reserve(terminal)


def short_name(name: str) -> str:
    """The drawing shows which unit it is on, and that it is a flow."""
    last = re.sub(r"[._](mass_flow|volume_flow|flow|outlet)$", "", name).rpartition(".")[2] or name
    return shortened(spelled_out(last) if "." in name else last)


def _span(starts: Sequence[Terminal], ends: Sequence[Terminal]) -> int:
    return abs(starts[0].x - ends[0].x) + abs(starts[0].y - ends[0].y) if starts and ends else 0


def _rim(centre: Cell) -> list[Terminal]:
    return [Terminal(centre[0] + 2 * dx, centre[1] + 2 * dy, dx, dy) for dx, dy in _DIRECTIONS]


def _actuator(valve: Cell) -> list[Terminal]:
    return [Terminal(valve[0], valve[1] - 2, dx, dy) for dx, dy in _DIRECTIONS[:3]]


def _with_selectors(instruments: Sequence[Instrument]) -> list[Instrument]:
    """Overrides and the loop that they override go through selectors, each of which has room for three signals."""
    found = {each.tag: each for each in instruments}
    for target in dict.fromkeys(each.moves for each in instruments if each.select):
        own = [each for each in instruments if each.moves == target]
        carried = [each.tag for each in own if not each.select]
        for kind, sign in SELECTORS.items():
            waiting = [each.tag for each in own if each.select == kind]
            while waiting:
                room, tag = 3 - len(carried[:2]), f"selector {len(found)}"
                found |= {name: replace(found[name], moves=tag) for name in (*carried, *waiting[:room])}
                found[tag] = Instrument(tag, sign, LIMIT, target)
                carried, waiting = [tag], waiting[room:]
    return list(found.values())


def _in_rows(symbols: dict[str, Symbol]) -> tuple[dict[str, Placed], tuple[int, int]]:
    """Rows of about equal length, read like lines of text, with each unit's first inlet on the row's line."""
    extents = {name: each.extent for name, each in symbols.items()}
    gaps = {name: 9 if each.bodies[0][0] in ("column", "tank", "drum") else 4 for name, each in symbols.items()}
    widths = {name: box.right - box.left + gaps[name] for name, box in extents.items()}
    total = sum(widths.values())
    length, passed = total / max(math.ceil(total / _WIDEST), 1), 0
    rows: dict[int, list[str]] = {}
    for name, width in widths.items():
        rows.setdefault(int((passed + width / 2) / length), []).append(name)
        passed += width
    placed, top, right = {}, _MARGIN, 0
    for names in rows.values():
        levels = {name: _inlet_row(symbols[name]) for name in names}
        line, x = top + max(levels[name] - extents[name].top for name in names), _MARGIN
        for name in names:
            placed[name] = Placed(symbols[name], x + gaps[name] // 2 - extents[name].left, line - levels[name])
            x += widths[name]
        top, right = max(placed[name].y + extents[name].bottom for name in names) + _ROW_GAP, max(right, x)
    return placed, (right + _MARGIN, top - _ROW_GAP + _MARGIN)


def _inlet_row(symbol: Symbol) -> int:
    if symbol.bodies[0][0] != "column":
        return 0
    joined = [end.y for key, end in symbol.ports.items() if end.dx < 0 and symbol.leads.get(key, Lead()).is_joined]
    return joined[0] if joined else symbol.bodies[0][1].bottom // 2


def _in_order_of_flow(topology: Topology) -> list[str]:
    """Depth first along the streams, with the recycles cut. An exchanger stands where it is first reached."""
    finished: list[Stream] = []
    seen: set[Stream] = set()

    def visit(stream: Stream) -> None:
        if stream not in seen:
            seen.add(stream)
            for other in () if stream in topology.recycles else reversed(topology.onward(stream)):
                visit(other)
            finished.append(stream)

    for stream in sorted(topology.streams.values(), key=lambda each: bool(topology.units[each.source[0]].inlets)):
        visit(stream)
    return list(dict.fromkeys(name for each in reversed(finished) if topology.units[name := each.source[0]].inlets))
