"""Which utility each unit of a flowsheet takes, and whether it could turn from heating to cooling or back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pyomo.environ import value

from plantopt._case import _format_units as tables
from plantopt._case._document import Document
from plantopt._case._format import FlowsheetCase
from plantopt._case._freedom import Freedom, Freedoms
from plantopt._case._scope import Scope

_NO_WORK = 1e-3  # kJ/h


@dataclass(frozen=True)
class Use:
    """``sign * energy``, in kJ/h, is what a unit takes of a utility."""

    unit: str
    utility: str
    energy: str
    sign: float = 1.0
    is_supplied: bool = True
    can_reverse: bool = False
    opposite: str | None = None  # the utility that it then takes, if any
    is_free: bool = False  # whether an input of the unit itself sets it


def uses(case: FlowsheetCase, scope: Scope, freedoms: Freedoms, document: Document) -> Iterator[Use]:
    for name, table in case.units.items():
        unit, own = scope.units[name], freedoms.of[name]
        if isinstance(table, tables.Column):
            yield from _of_column(name, table, unit)
            for j in unit.duty:
                yield from _of_duty(case, scope, own, name, f"{name}.duty[{j}]")
        elif isinstance(table, tables.Furnace):
            yield Use(name, table.utility or "fuel", f"{name}.fuel")
        elif isinstance(table, tables.Machine):
            if (unit.work.value or 0.0) < -_NO_WORK:
                inlet = value(unit.pressure + unit.pressure_drop)
                message = f"A {table.type} raises the pressure, and its inlet is at {inlet:.4g} kPa. A valve lowers it."
                raise document.error(message, "units", name, "pressure")
            is_free = any(not each.fixed for each in own)
            yield Use(name, table.utility or "power", f"{name}.work", can_reverse=True, is_free=is_free)
        elif "utility" in type(table).model_fields:
            yield from _of_duty(case, scope, own, name, f"{name}.duty")


def _of_column(name: str, table: tables.Column, unit: Any) -> Iterator[Use]:
    if table.condenser != "none":
        yield Use(name, table.condenser_utility or "cooling", f"{name}.condenser_duty", is_supplied=False)
    if table.reboiler:
        yield Use(name, table.reboiler_utility or "steam", f"{name}.reboiler_duty")
    for key, cooler in table.pumparounds.items():
        yield Use(name, cooler.utility or "cooling", f"{name}.pumparound_duty[{key}]", is_supplied=False)
    for key in unit.stripper_duty:
        yield Use(name, table.side_strippers[key].utility or "steam", f"{name}.stripper_duty[{key}]")


def _of_duty(case: FlowsheetCase, scope: Scope, own: list[Freedom], name: str, text: str) -> Iterator[Use]:
    table, duty = case.units[name], scope(text)
    setting = [each for each in own if each.has(duty)]
    varies = not getattr(duty.expression, "fixed", False) or any(each.owner for each in setting)
    present = value(duty.expression, exception=False) or 0.0
    if not present and not varies:
        return
    # With no duty yet, as before the solve, the case's own words tell the side.
    cools = present < 0 if present else table.type == "cooler" or f"{text}_max" in case.limits
    usual, opposite = ("cooling", "steam") if cools else ("steam", "cooling")
    yield Use(
        name,
        getattr(table, "utility", None) or usual,
        text,
        sign=-1.0 if cools else 1.0,
        is_supplied=not cools,
        can_reverse=varies,
        opposite=opposite,
        is_free=any(not each.fixed for each in setting),
    )
