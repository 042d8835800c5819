"""A flowsheet's cost: what is bought, less what is sold, plus utilities and the case's own terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyomo.environ import value

from plantopt._case import _format_units as tables
from plantopt._case._document import Document
from plantopt._case._format import FlowsheetCase
from plantopt._case._freedom import Freedoms
from plantopt._case._scope import Scope
from plantopt._case._terms import Term, measure
from plantopt._case._units import outlet
from plantopt.formulations._declarations import Limit
from plantopt.solvers._errors import InputError, unknown_name

UTILITIES = ("steam", "cooling", "fuel", "power")
_CURRENCIES = ("$", "€", "£")


@dataclass(frozen=True)
class _Use:
    """``sign * energy``, in kJ/h, is what a unit takes of a utility."""

    unit: str
    utility: str
    energy: str
    sign: float = 1.0
    can_reverse: bool = False
    is_supplied: bool = True


def currency_of(quantity: Term) -> str | None:
    return next((name for name, _ in quantity.unit.dimensions if name in _CURRENCIES), None)


class Costs:
    """Made before the solve, which checks the prices; ``total`` needs the solve, to tell heating from cooling."""

    def __init__(self, case: FlowsheetCase, scope: Scope, document: Document) -> None:
        self._case, self._scope, self._document = case, scope, document
        self._currency: str | None = None
        self._trade: list[Any] = []
        self._utilities: dict[str, Any] = {}  # for each kJ
        keys = ("utility", "condenser_utility", "reboiler_utility")
        users: list[Any] = list(case.units.values())
        users += [
            each
            for unit in users
            for key in ("pumparounds", "side_strippers")
            for each in getattr(unit, key, {}).values()
        ]
        named = [name for table in users for key in keys if (name := getattr(table, key, None))]
        for key, given in case.prices.items():
            with document.at("prices", key):
                self._add_price(key, given, [*UTILITIES, *named])

    def _money(self, quantity: Term) -> str:
        if (currency := currency_of(quantity)) is None:
            raise InputError('This needs a currency, $, € or £, in its unit, as in "8 $/GJ".')
        if self._currency not in (None, currency):
            raise InputError(f"This is in {currency}, and an earlier price in {self._currency}. Use one currency.")
        self._currency = currency
        return currency

    def _add_price(self, key: str, given: Any, utilities: list[str]) -> None:
        scope, (name, *rest) = self._scope, key.split(".")
        if key not in utilities and name not in scope.units:
            streams = [f"{n}.{port}" for n, unit in scope.units.items() if unit._inlets for port in unit._outlets]
            feeds = [n for n, unit in scope.units.items() if not unit._inlets]
            raise unknown_name(key, [*utilities, *feeds, *streams], "stream or utility")
        if given == 0:
            self._utilities[key] = 0.0
            return
        price = scope.parameter(f"price {key}", given)
        money = self._money(price)
        scope.prices[key] = Term(price.expression, price.unit, price.label, words=f"price of {key}")
        if key in utilities and (name not in scope.units or price.unit.is_like(f"{money}/kJ")):
            if not price.unit.is_like(f"{money}/kJ"):
                raise InputError(f"A utility is priced by its energy, such as {money}/GJ, not in {price.label}.")
            self._utilities[key] = price.converted(measure(f"{money}/kJ"))
            return
        unit = scope.units[name]
        has_port = bool(rest) and (rest[0] in unit._outlets or len(unit._outlets) > 1)
        _, port = outlet(scope.units, ".".join([name, *rest[:has_port]]))
        if unit._inlets and unit.component(port).dests(active=None):
            raise InputError(f"{name}.{port} stays inside the plant. Only feeds and products have a price.")
        index = f'["{".".join(rest[has_port:])}"]' if rest[has_port:] else ""
        for per, flow in (("kmol", "flow"), ("kg", "mass_flow"), *[("m3", "volume_flow")] * bool(self._case.assay)):
            if price.unit.is_like(f"{money}/{per}"):
                paid = price.converted(measure(f"{money}/{per}")) * scope(f"{name}.{port}.{flow}{index}").expression
                self._trade.append(-paid if unit._inlets else paid)
                return
        raise InputError(f"A stream is priced by moles or mass, such as {money}/kmol or {money}/t, not {price.label}.")

    def _uses(self, freedoms: Freedoms) -> Iterator[_Use]:
        for name, table in self._case.units.items():
            own, unit = getattr(table, "utility", None), self._scope.units[name]
            if isinstance(table, tables.Column):
                if table.condenser != "none":
                    yield _Use(name, table.condenser_utility or "cooling", f"{name}.condenser_duty", is_supplied=False)
                if table.reboiler:
                    yield _Use(name, table.reboiler_utility or "steam", f"{name}.reboiler_duty")
                for key, cooler in table.pumparounds.items():
                    yield _Use(name, cooler.utility or "cooling", f"{name}.pumparound_duty[{key}]", is_supplied=False)
                for key in unit.stripper_duty:
                    yield _Use(name, table.side_strippers[key].utility or "steam", f"{name}.stripper_duty[{key}]")
                duties = [f"{name}.duty[{j}]" for j in unit.duty]
            elif isinstance(table, tables.Machine | tables.Furnace):
                is_furnace = table.type == "furnace"
                yield _Use(
                    name, own or ("fuel" if is_furnace else "power"), f"{name}.{'fuel' if is_furnace else 'work'}"
                )
                continue
            else:
                duties = [f"{name}.duty"] * ("utility" in type(table).model_fields)
            for text in duties:
                duty = self._scope(text)
                moves = any(each.has(duty) and not each.fixed for each in freedoms.of[name])
                present = value(duty.expression, exception=False) or 0.0
                if present or not getattr(duty.expression, "fixed", False):
                    cools = present < 0 or (table.type == "cooler" and not present)
                    yield _Use(
                        name, own or ("cooling" if cools else "steam"), text, -1.0 if cools else 1.0, moves, not cools
                    )

    def total(self, freedoms: Freedoms, is_solved: bool) -> tuple[Any, str, dict[str, Limit]]:
        """The cost, its unit, and limits that keep each free duty on the side that is priced."""
        case, terms, limits = self._case, list(self._trade), {}
        for name, text in case.cost.items():
            with self._document.at("cost", name):
                quantity = self._scope(text)
                terms.append(quantity.shown_in(f"{self._money(quantity)}/h", by_itself=True))
        for use in self._uses(freedoms) if case.prices or not case.cost else ():
            energy = self._scope(use.energy)
            if not case.prices:
                terms += [energy.converted(measure("kW"))] * use.is_supplied
            elif use.utility in self._utilities:
                terms.append(use.sign * self._utilities[use.utility] * energy.expression)
            elif is_solved:
                message = f'{use.unit} uses {use.utility}, which has no price. Add {use.utility} = "... $/GJ", or 0.'
                raise self._document.error(message, "prices")
            if use.can_reverse:
                side, bounds = ("min", (0, None)) if use.sign > 0 else ("max", (None, 0))
                limits[f"{use.energy}_{side}"] = Limit(energy.expression, *bounds, unit="kW", description=energy.words)
        cost = sum(terms)
        is_constant = isinstance(cost, int | float)
        return None if is_constant else cost, f"{self._currency}/h" if self._currency else "kW", limits
