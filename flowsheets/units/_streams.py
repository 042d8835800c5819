"""What units share: the members of their ports, their units of measure, and how they take an inlet's values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.environ import Block, Expression, Var, units, value
from pyomo.network import Port

from plantopt.flowsheets.thermo import Mixture
from plantopt.solvers._arrays import Floats
from plantopt.solvers._compile import CompiledModel
from plantopt.solvers._errors import InputError

FLOW = units.kmol / units.h
ENTHALPY = units.kJ / units.kmol
HEAT = units.kJ / units.h
PRESSURE = units.kPa
TEMPERATURE = units.K

TEMPERATURE_RANGE = (1.0, 3000.0)


def checked_thermo(unit: Any) -> Mixture:
    thermo = unit.config.thermo
    if not isinstance(thermo, Mixture):
        raise InputError(f"{unit.name} needs thermo=, a property model such as Ideal(['benzene', 'toluene']).")
    return thermo


def _require_unused(unit: Any, name: Any) -> None:
    if not isinstance(name, str) or not name.isidentifier() or hasattr(unit, name):
        raise InputError(f"{unit.name} cannot have a port named {name!r}: it must be an identifier not in use.")


def add_inlet(unit: Any, name: str, components: Sequence[str]) -> Any:
    """A port whose members are variables. A stream is given by enthalpy, which suits any phase."""
    _require_unused(unit, name)
    unit.add_component(f"{name}_stream", stream := Block())
    stream.flow_mol = Var(units=FLOW)
    stream.mole_frac_comp = Var(components)
    stream.enth_mol = Var(units=ENTHALPY)
    stream.pressure = Var(units=PRESSURE)
    unit.add_component(name, Port(initialize={each.local_name: each for each in stream.component_objects(Var)}))
    return stream


def add_outlet(unit: Any, name: str, flow: Any, fractions: Mapping[str, Any], enthalpy: Any, pressure: Any) -> None:
    """A port whose members are expressions, so that an outlet adds no equations."""
    _require_unused(unit, name)
    unit.add_component(f"{name}_stream", stream := Block())
    stream.flow_mol = Expression(expr=flow)
    stream.mole_frac_comp = Expression(list(fractions), rule=lambda _, component: fractions[component])
    stream.enth_mol = Expression(expr=enthalpy)
    stream.pressure = Expression(expr=pressure)
    members = {each.local_name: each for each in stream.component_objects(Expression)}
    unit.add_component(name, Port(initialize=members))


def take_from_upstream(port: Any) -> None:
    """Copy the values that arrive along the port's arc, if it has one, and require that it has values."""
    for arc in port.sources(active=None):
        for member, index, variable in port.iter_vars(names=True):
            source = arc.source.vars[member]
            if not variable.fixed:
                variable.set_value(value(source if index is None else source[index], exception=False))
    for variable in port.iter_vars():
        if variable.value is None:
            raise InputError(
                f"{port.name} has no value for {variable.local_name}. Join it to a unit by an Arc, and "
                "initialize that unit first."
            )


def store(model: CompiledModel, z: Floats) -> None:
    for variable, number in zip(model.variables, z, strict=False):
        if not variable.fixed:
            variable.set_value(float(number), skip_validation=True)
