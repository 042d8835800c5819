"""Each unit's degrees of freedom: which a key fixes, and which become inputs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from plantopt._case import _format_units as tables
from plantopt._case._document import Document
from plantopt._case._expressions import Name, parse_expression, parse_relation
from plantopt._case._format import FlowsheetCase
from plantopt._case._scope import Scope
from plantopt._case._terms import Term
from plantopt.solvers._errors import InputError, listing

_PRESSURE = ("pressure", "pressure_drop", "work"), "pressure_drop = 0"
_HEAT = ("temperature", "duty", "vapor_fraction", "fuel"), "duty = 0"
_VOLUME = ("volume",), "volume = 1"


@dataclass(eq=False)
class Freedom:
    """Any one of ``members`` settles it. The first is its input, and ``easy`` is a start that always solves."""

    unit: str
    members: dict[str, Term]
    easy: str
    owner: str | None = None  # the input or disturbance that has taken it

    @property
    def name(self) -> str:
        return f"{self.unit}.{next(iter(self.members))}"

    @property
    def variable(self) -> Any:
        return next(iter(self.members.values())).expression

    @property
    def fixed(self) -> list[str]:
        return [key for key, each in self.members.items() if getattr(each.expression, "fixed", False)]

    def has(self, quantity: Term) -> bool:
        return any(is_same(quantity, each) for each in self.members.values())

    def release(self) -> None:
        for key in self.fixed:
            self.members[key].expression.unfix()


def is_same(one: Term, other: Term) -> bool:
    return one.expression is other.expression or bool(one.name and one.name == other.name)


def _flows(port: str) -> tuple[str, ...]:
    return f"{port}.flow", f"{port}.mass_flow", f"{port}.volume_flow"


def _pumparound(name: str) -> list[tuple[tuple[str, ...], str]]:
    flow, cooling = f"pumparound_flow[{name}]", f"pumparound_cooling[{name}]"
    return [
        ((flow, f"pumparound_duty[{name}]"), f"{flow} = 0.2 * feed_flow"),
        ((cooling, f"pumparound_temperature[{name}]"), f"{cooling} = 30"),
    ]


def _groups(table: Any, unit: Any) -> list[tuple[tuple[str, ...], str]]:
    if isinstance(table, tables.Feed):
        return [(("flow", "mass_flow", "volume_flow"), f"flow = {unit.flow.value!r}")]
    if isinstance(table, tables.Column):
        top = ("reflux", "reflux_ratio", "reflux_to_feed", *_flows("distillate"), "condenser_duty")
        bottom = ("boilup", "boilup_ratio", "boilup_to_feed", *_flows("bottoms"), "reboiler_duty")
        share = 0.1 / max(len(table.side_draws) + len(table.side_strippers), 1)
        return [
            *[(top, "reflux_ratio = 2")] * (table.condenser != "none"),
            *[(bottom, "boilup_ratio = 2")] * table.reboiler,
            *[(("T[0]",), "T[0] = 320")] * (table.condenser == "mixed"),
            *((_flows(n), f"{n}.flow = {share} * feed_flow") for n in (*table.side_draws, *table.side_strippers)),
            *(((f"duty[{j}]",), f"duty[{j}] = 0") for j in unit.duty),
            *(group for n in table.pumparounds for group in _pumparound(n)),
            *(
                ((f"stripper_duty[{n}]",), f"V[{unit.stripper_stages[n][-1]}] = 0.5 * {n}.flow")
                for n in unit.stripper_duty
            ),
        ]
    if isinstance(table, tables.Splitter):
        given = [name for name in table.outlets if unit.fraction[name].fixed or unit.flow[name].fixed]
        names = list(dict.fromkeys([*given, *table.outlets]))[: max(len(table.outlets) - 1, len(given))]
        even = 1 / len(table.outlets)
        return [((f"fraction[{n}]", *_flows(n)), f"fraction[{n}] = {even}") for n in names]
    if isinstance(table, tables.Exchanger):
        outcome = ("duty", "hot_outlet.temperature", "cold_outlet.temperature")
        if table.bypass:
            return [(("area",), "area = 1"), (("bypass_fraction", *outcome), "bypass_fraction = 0.1")]
        return [(("area", *outcome), "area = 1")]
    if isinstance(table, tables.PFR):
        return [_PRESSURE, (("duty", "temperature"), "duty = 0"), _VOLUME]
    if isinstance(table, tables.CSTR):
        return [_PRESSURE, _HEAT, _VOLUME]
    return [_PRESSURE, _HEAT] if isinstance(table, tables.Heater | tables.Furnace) else [_PRESSURE]


class Freedoms:
    def __init__(self, case: FlowsheetCase, scope: Scope, document: Document) -> None:
        self._case, self._scope = case, scope
        self.of: dict[str, list[Freedom]] = {}
        for name, table in case.units.items():
            groups = _groups(table, scope.units[name])
            self.of[name] = [Freedom(name, self._members(name, keys), easy) for keys, easy in groups]
            with document.at("units", name, *["start"] * bool(table.start)):
                self._release_for_start(name, table)
                self._require_determined(name, table)
        self.free = [each for own in self.of.values() for each in own if not each.fixed]

    def _members(self, name: str, keys: tuple[str, ...]) -> dict[str, Term]:
        members = {}
        for key in keys:
            try:
                quantity = self._scope.evaluated(parse_expression(key), inside=name)
            except InputError:  # such as the work of a valve
                continue
            if not quantity.is_constant:
                members[key] = quantity
        return members

    def _release_for_start(self, name: str, table: Any) -> None:
        """A start overrides what is fixed by default alone, such as a pressure drop of zero."""
        for node in (parse_relation(text).first for text in table.start):
            if isinstance(node, Name) and len(table.start) > sum(not each.fixed for each in self.of[name]):
                for each in self.of[name]:
                    is_default = not table.model_fields_set & {*each.fixed, "fractions", "flows"}
                    if is_default and ".".join(node.path).removeprefix(f"{name}.") in each.members:
                        each.release()

    def _require_determined(self, name: str, table: Any) -> None:
        own = self.of[name]
        for each in own:
            if len(each.fixed) > 1:
                raise InputError(f"Over-specified: {' and '.join(each.fixed)} settle the same thing. Give one.")
        if isinstance(table, tables.Splitter) and len(own) == len(table.outlets):
            raise InputError("Over-specified: one outlet must take what is left.")
        free = [" or ".join(list(each.members)[:3]) for each in own if not each.fixed]
        if len(table.start) == len(free) or (isinstance(table, tables.Column) and not table.start):
            return
        if not table.start:
            raise InputError(f"Under-specified: give {'; and '.join(free)}. A key fixes it, and a start frees it.")
        given = f" Its keys fix {listing(key for each in own for key in each.fixed)}." * (len(free) < len(own))
        raise InputError(
            f"{'Over' if len(table.start) > len(free) else 'Under'}-specified: start has {len(table.start)}, and must "
            f"have {len(free)}, one equation for each degree of freedom left ({'; '.join(free) or 'none'}).{given}"
        )

    def take(self, quantity: Term, owner: str) -> None:
        """Make room for ``owner`` to set this quantity."""
        every = [each for own in self.of.values() for each in own]
        found = next((each for each in every if each.has(quantity)), None)
        if found is None or found.owner:
            found = self._another(quantity, found)
        if found is not None:
            found.owner = owner
            found.release()

    def _another(self, quantity: Term, taken: Freedom | None) -> Freedom | None:
        """Any of a column's or a splitter's flows can stand for another. None if no freedom is needed."""
        variable = quantity.expression
        if taken is None and getattr(variable, "is_parameter_type", bool)():
            return None
        if taken is None and getattr(variable, "fixed", False):
            variable.unfix()
            return None
        name = taken.unit if taken else quantity.name.partition(".")[0]
        if isinstance(self._case.units.get(name), tables.Column | tables.Splitter):
            for each in sorted(self.of[name], key=lambda each: bool(each.fixed)):
                if each.owner is None:
                    return each
        if taken is not None:
            raise InputError(f"Over-specified: {taken.owner!r} already sets this degree of freedom of {taken.unit}.")
        raise InputError(
            "Over-specified: the flowsheet already settles this. Name a variable that a unit's key fixes or, for an "
            'input, say which it replaces, such as instead_of = "feed.flow".'
        )
