"""The named components at the front of an assay."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

from plantopt.flowsheets._petroleum._correlations import T_STANDARD
from plantopt.flowsheets.thermo._components import Component, find_components
from plantopt.solvers._errors import InputError

_ALKANES = ("methane", "ethane", "propane", "butane", "pentane", "hexane", "heptane", "octane", "nonane", "decane")
_HIGHEST_BOILING_POINT = 450.0  # K, just above decane's
_WATER = "7732-18-5"


@dataclass(frozen=True)
class LightEnd:
    component: Component
    boiling_point: float
    density: float  # kg/m3, as a liquid at the standard temperature


def _spelled_out(name: str) -> str:
    """A laboratory's C3, iC4 or n-C5 as a name. As a formula it would be a cluster of carbon."""
    short = re.fullmatch(r"(n|i|iso)?[- ]?c(10|[1-9])", name.lower())
    if short is None:
        return re.sub(r"^(?:i|iso)[- ](?=[a-z]+ane$)", "iso", name, flags=re.IGNORECASE)
    return ("iso" if short[1] in ("i", "iso") else "") + _ALKANES[int(short[2]) - 1]


@cache
def light_end(name: str) -> LightEnd:
    from chemicals import Tb
    from chemicals.dippr import EQ105
    from chemicals.volume import rho_data_Perry_8E_105_l as densities

    (component,) = find_components([_spelled_out(name.strip())])
    if component.cas == _WATER:
        raise InputError("Water is no light end: an assay is of the dry crude.")
    boiling_point = Tb(component.cas)
    if boiling_point is None or boiling_point > _HIGHEST_BOILING_POINT:
        raise InputError(f"{name!r} is no light end: it must boil below {_HIGHEST_BOILING_POINT:g} K.")
    critical = component.critical_point().T
    T = T_STANDARD if T_STANDARD < 0.96 * critical else 0.9 * critical  # a dissolved gas counts as a dense liquid
    if component.cas in densities.index:
        moles = EQ105(T, *(densities.at[component.cas, f"C{i}"] for i in range(1, 5))) / 1000
    else:
        moles = 1 / component.liquid_volume(T)
    return LightEnd(component, float(boiling_point), float(moles * component.molar_mass))
