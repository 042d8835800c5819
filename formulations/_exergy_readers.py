"""How a model's exergy network is found.

A library of units offers one through a module ``_exergy`` beside its classes, with a function
``network(blocks, T0, P0)``. Stock IDAES units are read here.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from pyomo.core import Block
from pyomo.network import Port

from plantopt.formulations._exergy_network import Network, Stream, Unit, Utility, arc_at, short_names, stream_names
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError


def find_network(model: Any, T0: float, P0: float) -> Network:
    blocks = list(model.component_data_objects(Block, active=True))
    for block in blocks:
        for kind in type(block).__mro__:
            if (library := _library(kind.__module__.rpartition(".")[0])) is not None:
                network: Network = library.network(blocks, T0, P0)
                return network
    if units := [each for each in blocks if hasattr(each, "add_inlet_port") and _ports(each)]:
        return _stock_network(units, T0, P0)
    raise InputError(
        "This plant has no exergy accounts: they need energy balances and entropies, so a flowsheet of "
        "plantopt's units or of IDAES's."
    )


@cache
def _library(package: str) -> Any:
    return import_module(f"{package}._exergy") if package and find_spec(f"{package}._exergy") else None


@dataclass
class _Fluid:
    """A medium whose composition never changes."""

    components: tuple[str, ...]
    pure_gibbs: Floats
    chemical: Floats = field(default_factory=lambda: np.array([np.nan]))

    def gibbs(self, fractions: Floats) -> float:
        return float(self.pure_gibbs[0])


def _ports(unit: Any) -> list[Any]:
    return list(unit.component_data_objects(Port, descend_into=False))


def _state_at(port: Any) -> Any:
    state = next(port.iter_vars()).parent_block()
    if not hasattr(type(state), "dead_state_gibbs") or len(state.component_list) > 1:
        raise InputError(
            f"This plant has no exergy accounts: the state at {port.name} needs one component, enth_mol, entr_mol "
            "and a method dead_state_gibbs(T0, P0)."
        )
    return state


def _stock_network(units: list[Any], T0: float, P0: float) -> Network:
    from pyomo.environ import units as u

    network, names = Network(), short_names(units)
    ports = [port for unit in units for port in _ports(unit)]
    labels = stream_names(ports, names)
    measures = {
        "flow_mol": u.kmol / u.h,
        "temperature": u.K,
        "pressure": u.kPa,
        "enth_mol": u.kJ / u.kmol,
        "entr_mol": u.kJ / u.kmol / u.K,
    }
    # A Feed or a Product has one port, and belongs to the surroundings.
    inside = {id(unit): names[id(unit)] for unit in units if len(_ports(unit)) > 1}
    for port in {labels[id(port)]: port for port in ports}.values():
        state, arc = _state_at(port), arc_at(port)
        ends = (None, port) if state.config.defined_state else (port, None)
        source, destination = (
            None if end is None else inside.get(id(end.parent_block()))
            for end in (ends if arc is None else (arc.source, arc.destination))
        )
        flow, T, P, h, s = (u.convert(getattr(state, name), unit) for name, unit in measures.items())
        fluid = _Fluid(tuple(state.component_list), np.array([state.dead_state_gibbs(T0, P0)]))
        network.streams.append(Stream(labels[id(port)], source, destination, flow, T, P, h, s, [1.0], fluid))

    for unit in (each for each in units if id(each) in inside):
        name, own = names[id(unit)], _ports(unit)
        if hasattr(unit, "hot_side"):
            sides = [
                [p for p in own if _state_at(p).parent_block() is side] for side in (unit.hot_side, unit.cold_side)
            ]
            network.units.append(Unit(name, [[labels[id(port)] for port in side] for side in sides]))
            continue
        network.units.append(Unit(name, [[labels[id(port)] for port in own]]))
        leaving = next(state for state in map(_state_at, own) if not state.config.defined_state)
        for variable, kind, T in (("heat_duty", "heat", leaving.temperature), ("work_mechanical", "work", None)):
            if (energy := unit.component(variable)) is not None:
                network.utilities.append(Utility(f"{name}.{kind}", name, u.convert(energy[0], u.kJ / u.h), T))
    return network
