"""A property model at the dead state, with its components' chemical exergies."""

from __future__ import annotations

import math

import numpy as np

from plantopt.flowsheets.thermo._components import T_REFERENCE, Component
from plantopt.flowsheets.thermo._estimates import flash
from plantopt.flowsheets.thermo._mixture import Mixture
from plantopt.solvers._arrays import Floats

# Szargut's reference environment, in kJ/mol: atoms in the element's molecule, its standard chemical exergy, and the
# enthalpy given off as it turns into the environment's species.
_ELEMENTS = {
    "C": (1, 410.26, 393.51),
    "H": (2, 236.09, 285.83),
    "O": (2, 3.97, 0.0),
    "N": (2, 0.72, 0.0),
    "S": (1, 609.6, 725.42),
    "Ar": (1, 11.69, 0.0),
    "He": (1, 30.37, 0.0),
}

# A hypothetical component counts as a petroleum cut with these; both are chosen, for CH2.
_HEATING_VALUE, _HYDROGEN_TO_CARBON = 43_500.0, 2.0  # kJ/kg, lower; by atoms


def _element_potential(symbol: str, T0: float) -> float:
    """Of a kmol of atoms in the environment, whose enthalpy and entropy do not change with its temperature."""
    from chemicals.elements import periodic_table

    atoms, exergy, devaluation = _ELEMENTS[symbol]
    standard = -T_REFERENCE * periodic_table[symbol].S0 - 1e3 * exergy
    return float(-1e3 * devaluation + T0 / T_REFERENCE * (standard + 1e3 * devaluation)) / atoms


def environment_potential(component: Component, T0: float) -> float:
    """The Gibbs energy of a component's matter in the environment; NaN if unknown. No reaction changes its sum."""
    if not component.cas:  # it has only a mass to conserve
        return -component.molar_mass * _HEATING_VALUE * (1.0406 + 0.0144 * _HYDROGEN_TO_CARBON)
    from chemicals import search_chemical, simple_formula_parser

    atoms = simple_formula_parser(search_chemical(component.cas).formula)
    if None in (component.formation_enthalpy, component.standard_entropy) or atoms.keys() - _ELEMENTS.keys():
        return math.nan
    return float(sum(count * _element_potential(symbol, T0) for symbol, count in atoms.items()))


class DeadMixture:
    def __init__(self, thermo: Mixture, T0: float, P0: float) -> None:
        self._thermo, self._T0, self._P0 = thermo, T0, P0
        self.components = thermo.components
        self.pure_gibbs: Floats = np.array([self._of_one_phase(z) for z in np.eye(len(self.components))])
        self.chemical: Floats = self.pure_gibbs - [environment_potential(each, T0) for each in thermo._pure]

    def _of_phase(self, kind: str, z: Floats) -> float:
        phase = self._thermo._phase(kind, self._T0, self._P0, list(z))
        return float(phase.enthalpy() - self._T0 * phase.entropy())

    def _of_one_phase(self, z: Floats) -> float:
        return min(self._of_phase(kind, z) for kind in ("liquid", "vapor"))

    def gibbs(self, fractions: Floats) -> float:
        z = fractions.clip(0) / fractions.clip(0).sum()
        least = self._of_one_phase(z)
        split = flash(self._thermo, self._P0, z, "temperature", self._T0, None)
        if split is not None and 0 < (vapor := split.vapor_fraction) < 1:
            least = min(
                least, (1 - vapor) * self._of_phase("liquid", split.x) + vapor * self._of_phase("vapor", split.y)
            )
        return least
