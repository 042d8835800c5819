"""The names that an expression may use. Only those listed here are ever looked up on a model."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from pyomo.environ import Block, Param

from plantopt._case._expressions import WORD, Name, Node, parse_expression
from plantopt._case._numbers import constant, written_unit
from plantopt._case._terms import Measure, Term, evaluate, term
from plantopt._case._units import molar_masses
from plantopt.solvers._errors import InputError, listing, unknown_name

# A unit's attribute: its unit of measure, and its words, in which {0} and {1} stand for its indices.
OF_UNITS = {
    "temperature": ("K", "temperature"),
    "pressure": ("kPa", "pressure"),
    "pressure_drop": ("kPa", "pressure drop"),
    "vapor_fraction": ("", "vapour fraction"),
    "duty": ("kJ/h", "duty"),
    "fuel": ("kJ/h", "fuel"),
    "work": ("kJ/h", "work"),
    "efficiency": ("", "efficiency"),
    "volume": ("m3", "volume"),
    "activity": ("", "{0} reaction's activity"),
    "fraction": ("", "{0} share"),
    "recovery": ("", "recovery of {1} in {0}"),
    "area": ("m2", "area"),
    "coefficient": ("kJ/(h m2 K)", "heat transfer coefficient"),
    "mean_difference": ("K", "mean temperature difference"),
    "bypass_fraction": ("", "bypassed share"),
    "hot_pressure_drop": ("kPa", "pressure drop on the hot side"),
    "cold_pressure_drop": ("kPa", "pressure drop on the cold side"),
    "reflux": ("kmol/h", "reflux flow"),
    "boilup": ("kmol/h", "boil-up flow"),
    "distillate_flow": ("kmol/h", "distillate flow"),
    "bottoms_flow": ("kmol/h", "bottoms flow"),
    "reflux_ratio": ("", "reflux ratio"),
    "boilup_ratio": ("", "boil-up ratio"),
    "condenser_duty": ("kJ/h", "condenser duty"),
    "reboiler_duty": ("kJ/h", "reboiler duty"),
    "xD": ("", "{0} fraction of the distillate"),
    "xB": ("", "{0} fraction of the bottoms"),
    "T": ("K", "temperature on stage {0}"),
    "P": ("kPa", "pressure on stage {0}"),
    "L": ("kmol/h", "liquid flow from stage {0}"),
    "V": ("kmol/h", "vapour flow from stage {0}"),
    "x": ("", "{1} fraction of the liquid on stage {0}"),
    "y": ("", "{1} fraction of the vapour on stage {0}"),
    "water_saturation": ("", "water saturation on stage {0}"),
    "stripper_duty": ("kJ/h", "duty of side stripper {0}"),
    "pumparound_flow": ("kmol/h", "flow in pumparound {0}"),
    "pumparound_duty": ("kJ/h", "duty of pumparound {0}"),
    "pumparound_cooling": ("K", "cooling in pumparound {0}"),
    "pumparound_temperature": ("K", "return temperature of pumparound {0}"),
}
_OF_STREAMS = ("flow", "mass_flow", "x", "w", "temperature", "pressure")
_OF_OILS = {
    "volume_flow": ("m3/h", "standard volume flow"),
    "density": ("kg/m3", "standard density"),
    "api": ("", "API gravity"),
    "tbp": ("K", "true boiling"),
    "d86": ("K", "D86"),
    "d1160": ("K", "D1160"),
}
_TO_FEED = {"reflux_to_feed": "reflux", "boilup_to_feed": "boilup", "distillate_to_feed": "distillate_flow"}
_LEVELS = ("temperature", "pressure", "T", "P", "pumparound_temperature")
_FRACTIONS = ("x", "y", "w", "xD", "xB")

Member = Callable[[str | None], Term]


class Scope:
    """``units`` are plantopt's, by name, and ``reactions`` are the names of each one's reactions in order."""

    def __init__(
        self, model: Any, units: dict[str, Any], reactions: dict[str, list[str]] | None = None, cuts: Any = None
    ) -> None:
        self.units, self._reactions, self._cuts = units, reactions or {}, cuts
        self._qualities: dict[tuple[str, str], Any] = {}
        self.names: dict[str, Term | Callable[[], Term]] = {}  # a function, for one that is seldom needed
        self.prices: dict[str, Term] = {}
        model.case = self.block = Block()

    def __call__(self, text: str) -> Term:
        return self.evaluated(parse_expression(text))

    def evaluated(self, node: Node, inside: str | None = None) -> Term:
        """``inside`` is a unit whose own names need no prefix."""
        return evaluate(node, partial(self._resolved, inside=inside))

    def parameter(self, name: str, given: Any) -> Term:
        quantity = constant(given)
        if not quantity.unit.dimensions:  # such as a percentage
            quantity = Term(quantity.converted(Measure()))
        self.block.add_component(name, parameter := Param(initialize=quantity.expression, mutable=True))
        return replace(quantity, expression=parameter)

    def define(self, name: str, given: Any) -> None:
        """A value becomes a parameter, so that it can be a disturbance."""
        if not re.fullmatch(WORD, name) or name in (*self.units, *self.names, "prices"):
            raise InputError("A variable needs a name of its own, of letters, digits and _.")
        try:
            is_value = bool(constant(given)) and not re.search(r"\.[^\W\d]", written_unit(given))
        except InputError:
            is_value = False
        self.names[name] = self.parameter(f"variable {name}", given) if is_value else self(given)

    def _resolved(self, name: Name, inside: str | None) -> Term:
        path, whole = name.path, ".".join(name.path) + ("" if name.index is None else f"[{name.index}]")
        own = () if inside is None else self._members(inside) if len(path) == 1 else self.units[inside]._outlets
        if inside and path[0] in own and len(path) <= 2:
            path = (inside, *path)
        elif whole in self.names:
            known = self.names[whole]
            return known if isinstance(known, Term) else known()
        if path[0] == "prices":
            key = ".".join([*path[1:], *filter(None, [name.index])])
            if key not in self.prices:
                raise unknown_name(key, self.prices, "price")
            return self.prices[key]
        if path[0] not in self.units:
            raise unknown_name(path[0], [*own, *self.units, *self.names], "name")
        unit, rest = self.units[path[0]], path[1:]
        if len(rest) > 1 and rest[0] not in unit._outlets:
            raise unknown_name(rest[0], unit._outlets, "outlet", path[0])
        is_stream = bool(rest) and rest[0] in unit._outlets
        members = self._of_stream(path[0], rest[0]) if is_stream else self._members(path[0])
        owner, rest = (".".join(path[:2]), rest[1:]) if is_stream else (path[0], rest)
        if not rest:
            raise InputError(f"{owner} is not a quantity. Add one of: {listing((f'.{each}' for each in members), 40)}.")
        if ".".join(rest) not in members:
            raise unknown_name(".".join(rest), members, "quantity", owner)
        try:
            found = members[rest[0]](name.index)
        except InputError as error:
            raise InputError(f"{whole}: {error}") from None
        owner = self._stream_name(*path[:2]) if is_stream else owner
        spelled = f"{owner}.{rest[0]}" + ("" if name.index is None else bracketed(_tight(name.index)))
        return replace(found, name=spelled, is_fraction=rest[0] in _FRACTIONS)

    def _members(self, name: str) -> dict[str, Member]:
        unit = self.units[name]
        members: dict[str, Member] = {}
        for key in OF_UNITS:
            try:
                found = getattr(unit, key)
            except (AttributeError, InputError):  # such as the reflux of a column with no condenser
                continue
            if not hasattr(found, "is_indexed") or not found.is_indexed() or len(found):
                members[key] = partial(self._of_unit, name, key, found)
        if "xD" in members:
            members["feed_flow"] = partial(self._per_feed, name, None)
            members |= {k: partial(self._per_feed, name, flow) for k, flow in _TO_FEED.items() if flow in members}
        elif len(unit._outlets) == 1:
            return self._of_stream(name, next(iter(unit._outlets))) | members
        return members

    def _of_unit(self, name: str, key: str, found: Any, index: str | None) -> Term:
        if key == "activity" and name in self._reactions:
            found = dict(zip(self._reactions[name], found.values(), strict=True))
        if key == "efficiency" and index is None and found.is_indexed():
            found = found[1]  # as an input or a disturbance, it takes the other trays' with it
        label, words = OF_UNITS[key]
        if key == "T" and not hasattr(self.units[name], "stages"):
            words = "temperature at point {0}"
        indices, quantity = _element(found, index)
        words = words.format(*indices) + (f" on stage {indices[0]}" if indices and "{" not in words else "")
        level = 1.0 if key in _LEVELS else 0.0 if label in ("K", "kPa") else math.nan
        return term(_unwrapped(quantity), label, level, f"{words} of {name}")

    def _per_feed(self, name: str, flow: str | None, index: str | None) -> Term:
        unit = self.units[name]
        _, total = _element(sum(each.flow_mol for each in unit._inlets.values()), index)
        if flow is None:
            return term(total, "kmol/h", words=f"feed flow of {name}")
        return term(getattr(unit, flow) / total, "", words=f"{OF_UNITS[flow][1]} of {name} over its feed")

    def _of_stream(self, name: str, port: str) -> dict[str, Member]:
        members: dict[str, Member] = {key: partial(self._in_stream, name, port, key) for key in _OF_STREAMS}
        return members | {key: partial(self._of_oil, name, port, key) for key in _OF_OILS if self._cuts is not None}

    def _stream_name(self, name: str, port: str) -> str:
        return name if len(self.units[name]._outlets) == 1 else f"{name}.{port}"

    def _in_stream(self, name: str, port: str, key: str, index: str | None) -> Term:
        unit, owner = self.units[name], self._stream_name(name, port)
        stream = unit._outlets[port]
        if key in _LEVELS:
            _, quantity = _element(getattr(stream, key), index)
            return term(_unwrapped(quantity), OF_UNITS[key][0], 1.0, f"{key} of {owner}")
        flow, x = _unwrapped(stream.flow_mol), {i: _unwrapped(each) for i, each in stream.mole_frac_comp.items()}
        is_mass, words = key in ("mass_flow", "w"), key.replace("_", " ")
        shares = {i: mass * x[i] for i, mass in molar_masses(unit._thermo).items()} if is_mass else x
        label = "kg/h" if is_mass else "kmol/h"
        if index is None and "flow" in key:
            return term(flow * sum(shares.values()) if is_mass else flow, label, words=f"{words} of {owner}")
        (component,), share = _element(shares, index)
        if "flow" in key:
            return term(flow * share, label, words=f"{words} of {component} in {owner}")
        words = f"{'mass' if is_mass else 'mole'} fraction of {component} in {owner}"
        return term(share / sum(shares.values()) if is_mass else share, "", words=words)

    def _of_oil(self, name: str, port: str, key: str, index: str | None) -> Term:
        if (name, port) not in self._qualities:
            self._qualities[name, port] = self._cuts.quality(self.units[name].component(port))
        (label, words), found = _OF_OILS[key], getattr(self._qualities[name, port], key)
        if label != "K":
            return term(_element(found, index)[1], label, words=f"{words} of {self._stream_name(name, port)}")
        if not re.fullmatch(r"\s*\d\d?(\.\d+)?\s*", index or ""):
            raise InputError(f"Give the percent distilled in brackets, such as {key}[95].")
        percent = float(index or "")
        return term(found(percent), label, 1.0, f"{words} {percent:g} % point of {self._stream_name(name, port)}")


def bracketed(index: str) -> str:
    quote = "'" if '"' in index else '"' if set("[]'") & set(index) else ""
    return f"[{quote}{index}{quote}]"


def _element(found: Any, index: str | None) -> tuple[tuple[Any, ...], Any]:
    """The indices that the text in brackets spells, and what stands there."""
    if not (isinstance(found, dict) or getattr(found, "is_indexed", bool)()):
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


def _unwrapped(quantity: Any) -> Any:
    """The variable behind a port's member, so that two names of one variable give the same object."""
    inner = quantity
    while getattr(inner, "is_named_expression_type", bool)():
        inner = inner.expr
    return inner if getattr(inner, "is_variable_type", bool)() else quantity
