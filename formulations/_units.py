"""From the Pyomo units of an expression to the unit that its name declares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pyomo.core.expr import identify_mutable_parameters, identify_variables

from plantopt.formulations._quantities import linear_map, parsed_unit
from plantopt.solvers._errors import InputError


@dataclass(frozen=True)
class Conversion:
    """``declared value = factor * model's value + offset``."""

    label: str = ""
    factor: float = 1.0
    offset: float = 0.0

    def to_declared(self, quantity: Any) -> Any:
        return quantity if (self.factor, self.offset) == (1.0, 0.0) else self.factor * quantity + self.offset

    def to_model(self, number: float) -> float:
        return (number - self.offset) / self.factor


def _pint_unit(expression: Any) -> Any:
    """The expression's unit, or None if it has none or its terms disagree."""
    leaves = (*identify_variables(expression), *identify_mutable_parameters(expression))
    if all(leaf.get_units() is None for leaf in leaves if hasattr(leaf, "get_units")):
        return None  # and Pint, which is slow to load, stays unloaded
    from pyomo.core.base.units_container import UnitsError, units

    try:
        unit = units.get_units(expression)._get_pint_unit()
    except UnitsError:
        return None
    return None if unit is None or unit.dimensionless else unit


def conversion(expression: Any, declared: str | None, what: str, otherwise: Conversion | None = None) -> Conversion:
    """The conversion of ``expression`` to ``declared``; ``otherwise`` serves if it has no Pyomo units."""
    if declared is not None and not isinstance(declared, str):
        raise InputError(f"The unit of {what} must be text, such as 'kmol/h', not {declared!r}.")
    own = _pint_unit(expression)
    if own is None:
        return otherwise or Conversion(declared or "")
    if not declared:
        return Conversion(f"{own:~P}")
    target, zero, money = parsed_unit(declared, f"the declaration of {what}")
    if money or (scale := linear_map(own, target)) is None:
        raise InputError(f"Cannot give {what}, which is in {own:~P}, in {declared!r}.")
    return Conversion(declared, scale[0], scale[1] - zero)
