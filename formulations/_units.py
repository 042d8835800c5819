"""From the Pyomo units of an expression to the unit that its name declares."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from pyomo.core.expr import identify_mutable_parameters, identify_variables

from plantopt.solvers._errors import InputError

# US customary units that Pint lacks. They are spelled out, since defining them would change Pyomo's one registry.
_SPELLED_OUT = {"lbmol": "(mol*lb/g)", "lbmole": "(mol*lb/g)", "psia": "psi", "MMBtu": "megaBtu"}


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
    from pyomo.core.base.units_container import units

    spelled = re.sub(r"[A-Za-z_]+", lambda word: _SPELLED_OUT.get(word[0], word[0]), declared)
    try:
        offset, far = (units.pint_registry.Quantity(number, own).to(spelled).magnitude for number in (0.0, 1e6))
    except Exception as error:  # Pint's parser raises many kinds
        raise InputError(f"Cannot give {what}, which is in {own:~P}, in {declared!r}: {error}") from None
    return Conversion(declared, float(f"{(far - offset) / 1e6:.15g}"), float(offset))
