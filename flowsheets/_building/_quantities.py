"""The quantities of a flowsheet's units and streams, by name. No other attribute of a model is ever looked up."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from plantopt.flowsheets._keys import bracketed
from plantopt.flowsheets._numbers import molar_masses
from plantopt.flowsheets.units._base._declarations import DIFFERENCE
from plantopt.solvers._errors import InputError, listing, unknown_name
from plantopt.solvers._types import Block, Expression

if TYPE_CHECKING:
    from plantopt.flowsheets._petroleum import Cuts, Quality

_OF_STREAMS = ("flow", "mass_flow", "x", "w", "temperature", "pressure")
_OF_OILS = {
    "volume_flow": ("m3/h", "standard volume flow"),
    "density": ("kg/m3", "standard density"),
    "api": ("", "API gravity"),
    "tbp": ("K", "true boiling"),
    "d86": ("K", "D86"),
    "d1160": ("K", "D1160"),
}
_FRACTIONS = ("x", "y", "w", "xD", "xB")
_IS_A_PHRASE = re.compile(r" (of|on|in|from|over) |[{']")  # such words read badly after a unit's name


@dataclass(frozen=True, eq=False)
class Named:
    """A quantity in ``unit``, where "delta K" marks a difference. ``name`` is its one spelling."""

    expression: Any  # a float or any kind of Pyomo expression
    unit: str
    words: str
    name: str = ""
    is_fraction: bool = False

    @property
    def label(self) -> str:
        return self.unit.removeprefix(DIFFERENCE)

    @property
    def level(self) -> float:
        """1 for a temperature or a pressure, and 0 for a difference of two."""
        return float(self.label == self.unit) if self.label in ("K", "kPa") else math.nan


class Spelled(Protocol):
    @property
    def expression(self) -> Any: ...
    @property
    def name(self) -> str: ...


def is_same(one: Spelled, other: Spelled) -> bool:
    return one.expression is other.expression or bool(one.name and one.name == other.name)


def is_fixed(quantity: Spelled) -> bool:
    return bool(getattr(quantity.expression, "fixed", False))


Member = Callable[[str | None], Named]


class Quantities:
    """``units`` are by name. With ``cuts``, their streams also have the qualities of an oil."""

    def __init__(self, units: Mapping[str, Block], cuts: Cuts | None = None) -> None:
        self.units, self._cuts = units, cuts
        self._qualities: dict[tuple[str, str], Quality] = {}

    def of(self, unit: str, name: str) -> Named:
        """By the name that a unit has for it, such as ``duty[3]`` or ``distillate.flow``."""
        path, bracket, index = name.removesuffix("]").partition("[")
        return self.find([unit, *path.split(".")], re.sub(r"""^(["'])(.*)\1$""", r"\2", index) if bracket else None)

    def find(self, path: Sequence[str], index: str | None, spelling: str = "") -> Named:
        """By a unit's name, perhaps an outlet's, and a quantity's. An error about the index names the ``spelling``."""
        outlets, rest = self.units[path[0]].outlet_streams, path[1:]
        if len(rest) > 1 and rest[0] not in outlets:
            raise unknown_name(rest[0], outlets, "outlet", path[0])
        is_stream = bool(rest) and rest[0] in outlets
        members = self._of_stream(path[0], rest[0]) if is_stream else self.members(path[0])
        owner, rest = (".".join(path[:2]), rest[1:]) if is_stream else (path[0], rest)
        if not rest:
            raise InputError(f"{owner} is not a quantity. Add one of: {listing((f'.{each}' for each in members), 40)}.")
        if ".".join(rest) not in members:
            raise unknown_name(".".join(rest), members, "quantity", owner)
        try:
            found = members[rest[0]](index)
        except InputError as error:
            raise InputError(f"{spelling or '.'.join(path)}: {error}") from None
        owner = self._stream_name(path[0], path[1]) if is_stream else owner
        spelled = f"{owner}.{rest[0]}" + ("" if index is None else bracketed(_tight(index)))
        return replace(found, name=spelled, is_fraction=rest[0] in _FRACTIONS)

    def members(self, name: str) -> dict[str, Member]:
        """A unit with one outlet has that stream's too."""
        unit = self.units[name]
        members = self._of_stream(name, *unit.outlet_streams) if len(unit.outlet_streams) == 1 else {}
        for key in unit.QUANTITIES:
            found = unit._quantity(key)
            if found is not None and not (_is_indexed(found) and len(found) == 0):
                members[key] = partial(self._of_unit, name, key, found)
        return members

    def _of_unit(self, name: str, key: str, found: Any, index: str | None) -> Named:
        if key == "efficiency" and index is None and _is_indexed(found):
            found = found[1]  # as an input or a disturbance, it takes the other trays' with it
        label, words = self.units[name].QUANTITIES[key]
        indices, quantity = _element(found, index)
        if indices and "{" not in words:
            words += " on stage {0}"
        if "{unit}" not in words:
            words = f"{words} of {{unit}}" if _IS_A_PHRASE.search(words) else f"{{unit}} {words}"
        return Named(_unwrapped(quantity), label, words.format(*indices, unit=name))

    def _of_stream(self, name: str, port: str) -> dict[str, Member]:
        members: dict[str, Member] = {key: partial(self._in_stream, name, port, key) for key in _OF_STREAMS}
        return members | {key: partial(self._of_oil, name, port, key) for key in _OF_OILS if self._cuts is not None}

    def _stream_name(self, name: str, port: str) -> str:
        return name if len(self.units[name].outlet_streams) == 1 else f"{name}.{port}"

    def _stream_words(self, name: str, port: str) -> str:
        unit = self.units[name]
        if len(unit.outlet_streams) > 1:
            return f"{name} {port.replace('_', ' ')}"
        return name if unit.inlet_streams or "feed" in name.lower() else f"{name} feed"

    def _in_stream(self, name: str, port: str, key: str, index: str | None) -> Named:
        unit, owner = self.units[name], self._stream_words(name, port)
        stream = unit.outlet_streams[port]
        if key in ("temperature", "pressure"):
            _, quantity = _element(getattr(stream, key), index)
            return Named(_unwrapped(quantity), "K" if key == "temperature" else "kPa", f"{owner} {key}")
        flow, x = _unwrapped(stream.flow_mol), {i: _unwrapped(each) for i, each in stream.mole_frac_comp.items()}
        is_mass, words = key in ("mass_flow", "w"), key.replace("_", " ")
        shares = {i: mass * x[i] for i, mass in molar_masses(unit.thermo).items()} if is_mass else x
        label = "kg/h" if is_mass else "kmol/h"
        if index is None and "flow" in key:
            return Named(flow * sum(shares.values()) if is_mass else flow, label, f"{owner} {words}")
        (component,), share = _element(shares, index)
        if "flow" in key:
            return Named(flow * share, label, f"{words} of {component} in {owner}")
        words = f"{'mass' if is_mass else 'mole'} fraction of {component} in {owner}"
        return Named(share / sum(shares.values()) if is_mass else share, "", words=words)

    def _of_oil(self, name: str, port: str, key: str, index: str | None) -> Named:
        assert self._cuts is not None
        if (name, port) not in self._qualities:
            self._qualities[name, port] = self._cuts.quality(self.units[name].component(port))
        (label, words), found = _OF_OILS[key], getattr(self._qualities[name, port], key)
        if label != "K":
            return Named(_element(found, index)[1], label, f"{words} of {self._stream_words(name, port)}")
        if not re.fullmatch(r"\s*\d\d?(\.\d+)?\s*", index or ""):
            raise InputError(f"Give the percent distilled in brackets, such as {key}[95].")
        percent = float(index or "")
        return Named(found(percent), label, f"{words} {percent:g} % point of {self._stream_words(name, port)}")


def _is_indexed(found: object) -> bool:
    return isinstance(found, dict) or getattr(found, "is_indexed", bool)()


def _element(found: Any, index: str | None) -> tuple[tuple[object, ...], Expression]:
    """The indices that the text in brackets spells, and what stands there."""
    if not _is_indexed(found):
        if index is not None:
            raise InputError("This takes nothing in brackets.")
        return (), found
    keys = {key if isinstance(key, tuple) else (key,): each for key, each in found.items()}
    spelled = {_tight(",".join(map(str, key))): key for key in keys}
    if index is None:
        raise InputError(f"Say which, in brackets: {listing(f'[{each}]' for each in spelled)}.")
    if _tight(index) not in spelled:
        if spelled and all(each.isdigit() for each in spelled) and len(spelled) > 2:
            raise InputError(f"There is no {index!r}. They run from {next(iter(spelled))} to {list(spelled)[-1]}.")
        raise unknown_name(index, spelled, "index" if any(len(key) > 1 for key in keys) else "name in brackets")
    return spelled[_tight(index)], keys[spelled[_tight(index)]]


def _tight(index: str) -> str:
    return re.sub(r"\s*,\s*", ",", index.strip())


def _unwrapped(quantity: Any) -> Expression:
    """The variable behind a port's member, so that two names of one variable give the same object."""
    inner = quantity
    while getattr(inner, "is_named_expression_type", bool)():
        inner = inner.expr
    return inner if getattr(inner, "is_variable_type", bool)() else quantity
