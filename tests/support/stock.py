"""Stock IDAES units on modular property packages."""

import pyomo.environ as pyo
from idaes.core import Component, FlowsheetBlock, VaporPhase
from idaes.models.properties.modular_properties import GenericParameterBlock
from idaes.models.properties.modular_properties.eos.ideal import Ideal
from idaes.models.properties.modular_properties.examples import BT_ideal
from idaes.models.properties.modular_properties.pure.ConstantProperties import Constant
from idaes.models.properties.modular_properties.state_definitions import FTPx
from pyomo.environ import units as u

# Molar mass; cp and S in J/(mol K), and the enthalpy of formation in J/mol.
GASES = {
    "ethylene": (28.054, 42.9, 219.3, 52_400.0),
    "hydrogen": (2.016, 28.8, 130.7, 0.0),
    "ethane": (30.069, 52.5, 229.2, -84_000.0),
}


def flowsheet(configuration):
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.props = GenericParameterBlock(**configuration)
    return m, m.fs, {"property_package": m.fs.props}


def aromatics(corrected=True, **changes):
    m, fs, package = flowsheet(BT_ideal.configuration | changes)
    for name in ("benzene", "toluene") if corrected else ():
        for number in (1, 2, 3):  # IDAES's liquid heat capacities are a thousand times too small
            coefficient = fs.props.get_component(name).component(f"cp_mol_liq_comp_coeff_{number}")
            coefficient.fix(1000 * coefficient.value)
    return m, fs, package


def gases(names=tuple(GASES), **changes):
    molar = u.J / u.mol
    components = {
        name: {
            "type": Component,
            **dict.fromkeys(("cp_mol_ig_comp", "enth_mol_ig_comp", "entr_mol_ig_comp"), Constant),
            "parameter_data": {
                "mw": (mass / 1000, u.kg / u.mol),
                "cp_mol_ig_comp_coeff": (cp, molar / u.K),
                "entr_mol_form_ig_comp_ref": (entropy, molar / u.K),
                "enth_mol_form_ig_comp_ref": (formation, molar),
            },
        }
        for name, (mass, cp, entropy, formation) in zip(names, GASES.values(), strict=True)
    }
    own = {
        "components": components,
        "phases": {"Vap": {"type": VaporPhase, "equation_of_state": Ideal}},
        "base_units": BT_ideal.configuration["base_units"],
        "state_definition": FTPx,
        "pressure_ref": (1e5, u.Pa),
        "temperature_ref": (298.15, u.K),
    }
    return flowsheet(own | changes)


def feed(port, flow, T, P, *fractions):
    """In mol/s, K and Pa, whichever flows the port has."""
    port.temperature.fix(T)
    port.pressure.fix(P)
    if "flow_mol" in port.vars:
        port.flow_mol.fix(flow)
    members = port.mole_frac_comp if "flow_mol" in port.vars else port.flow_mol_comp
    for member, fraction in zip(members.values(), fractions, strict=True):
        member.fix(fraction if "flow_mol" in port.vars else flow * fraction)
