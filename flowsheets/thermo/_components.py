"""Pure components: correlations from the ``chemicals`` package, as functions of numbers or Pyomo expressions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pyomo.core import expr as pyomo_functions

from plantopt.solvers._errors import InputError, unknown_name

R = 8.31446261815324  # kJ/(kmol K)
T_REFERENCE = 298.15  # K
P_REFERENCE = 100.0  # kPa, the pressure of the tabulated standard entropies


def _is_pyomo(value: Any) -> bool:
    return hasattr(value, "is_expression_type")


def exp(value: Any) -> Any:
    return pyomo_functions.exp(value) if _is_pyomo(value) else np.exp(value)


def log(value: Any) -> Any:
    return pyomo_functions.log(value) if _is_pyomo(value) else np.log(value)


def _polynomial(coefficients: list[float], T: Any) -> Any:
    result = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        result = coefficient + T * result
    return result


@dataclass(frozen=True)
class Component:
    """Temperatures are in K, pressures in kPa, enthalpies in kJ/kmol and entropies in kJ/(kmol K)."""

    name: str
    cas: str
    molar_mass: float
    vapor_pressure: tuple[float, ...]  # ln(P/kPa) = a + b/T + c ln(T) + d T^e
    heat_capacity: tuple[float, ...]  # of the ideal gas, as a polynomial in T
    formation_enthalpy: float = 0.0  # of the ideal gas, like the entropy
    standard_entropy: float = 0.0

    def log_vapor_pressure(self, T: Any) -> Any:
        a, b, c, d, e = self.vapor_pressure
        return a + b / T + c * log(T) + d * T**e if c or d else a + b / T

    def latent_heat(self, T: Any) -> Any:
        """By Clausius and Clapeyron, which keeps enthalpy, entropy and K-values consistent with each other."""
        _, b, c, d, e = self.vapor_pressure
        return R * (-b + c * T + d * e * T ** (e + 1)) if c or d else -R * b

    def gas_enthalpy(self, T: Any) -> Any:
        integral = [0.0, *(a / (power + 1) for power, a in enumerate(self.heat_capacity))]
        integral[0] = self.formation_enthalpy - _polynomial(integral, T_REFERENCE)
        return _polynomial(integral, T)

    def gas_entropy(self, T: Any, P: Any) -> Any:
        first, *rest = self.heat_capacity or (0.0,)
        integral = [0.0, *(a / (power + 1) for power, a in enumerate(rest))]
        integral[0] = self.standard_entropy - _polynomial(integral, T_REFERENCE)
        return first * log(T / T_REFERENCE) + _polynomial(integral, T) - R * log(P / P_REFERENCE)


@cache
def find_component(name: str) -> Component:
    """A component by name, formula or CAS number."""
    import chemicals
    from chemicals.vapor_pressure import Psat_data_Perrys2_8 as vapor_pressures

    try:
        found = chemicals.search_chemical(name)
    except ValueError:
        known = [str(each).strip().lower() for each in vapor_pressures["Chemical"]]
        raise unknown_name(name, known, "component") from None
    cas = found.CASs
    if cas not in vapor_pressures.index:
        raise InputError(
            f"The component {name!r} ({found.common_name}, {cas}) has no vapour pressure in Perry's table."
        )
    a, b, c, d, e = (float(vapor_pressures.at[cas, f"C{i}"]) for i in range(1, 6))
    return Component(
        name,
        cas,
        float(found.MW),
        (a - math.log(1000.0), b, c, d, e),
        _heat_capacity(name, cas),
        float(chemicals.Hfg(cas) or 0.0),
        float(chemicals.S0g(cas) or 0.0),
    )


def _heat_capacity(name: str, cas: str) -> tuple[float, ...]:
    from chemicals import heat_capacity as tables

    if cas in tables.Cp_data_Poling.index:
        coefficients = [float(tables.Cp_data_Poling.at[cas, f"a{i}"]) for i in range(5)]
        if np.isfinite(coefficients).all():
            return tuple(R * a for a in coefficients)
    if cas not in tables.TRC_gas_data.index:
        raise InputError(f"The component {name!r} ({cas}) has no ideal-gas heat capacity in Poling's or TRC's table.")
    row = tables.TRC_gas_data.loc[cas]
    T = np.linspace(max(row["Tmin"], 200.0), min(row["Tmax"], 1000.0), 40)
    values = [tables.TRCCp(each, *(row[f"a{i}"] for i in range(8))) for each in T]
    return tuple(float(a) for a in np.polynomial.Polynomial.fit(T, values, 4).convert().coef)
