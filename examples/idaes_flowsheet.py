"""A flowsheet of stock IDAES units as a Plant. Try: plantopt design examples/idaes_flowsheet.py

Benzene is flashed out of toluene. The feed is pumped up, warmed by the drum's liquid, heated with steam, and let down
into the drum. The properties are IDAES's example for this pair; sizes, prices and limits are chosen.
"""

import logging

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from idaes.models.properties.modular_properties import GenericParameterBlock
from idaes.models.properties.modular_properties.examples.BT_ideal import configuration
from idaes.models.unit_models import Flash, Heater, HeatExchanger, Pump
from pyomo.network import Arc

import plantopt as po

# J/(kmol K), from Perry's handbook. IDAES's example has these a thousand times too small.
LIQUID_HEAT_CAPACITIES = {"benzene": (1.29e5, -170.0, 0.648), "toluene": (1.40e5, -152.0, 0.695)}
VAPOR_VALUE, STEAM, POWER = 1.6, 12.0, 30.0  # $/kmol over the feed's price, $/GJ, $/GJ


def correct_heat_capacities(package):
    for name, coefficients in LIQUID_HEAT_CAPACITIES.items():
        for number, coefficient in enumerate(coefficients, 1):
            package.get_component(name).component(f"cp_mol_liq_comp_coeff_{number}").fix(coefficient)


def flowsheet():
    """IDAES alone: nothing here knows of plantopt."""
    m = pyo.ConcreteModel()
    m.fs = fs = FlowsheetBlock(dynamic=False)
    fs.props = GenericParameterBlock(**configuration)
    correct_heat_capacities(fs.props)
    side = {"property_package": fs.props}
    fs.pump = Pump(**side)
    fs.economizer = HeatExchanger(hot_side=side, cold_side=side)
    fs.heater = Heater(**side)
    fs.drum = Flash(**side)
    fs.pumped = Arc(source=fs.pump.outlet, destination=fs.economizer.cold_side_inlet)
    fs.warm = Arc(source=fs.economizer.cold_side_outlet, destination=fs.heater.inlet)
    fs.hot = Arc(source=fs.heater.outlet, destination=fs.drum.inlet)
    fs.liquid = Arc(source=fs.drum.liq_outlet, destination=fs.economizer.hot_side_inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)

    feed = fs.pump.inlet
    feed.flow_mol.fix(30.0)  # mol/s
    feed.temperature.fix(300.0)
    feed.pressure.fix(101_325.0)
    feed.mole_frac_comp.fix(0.5)
    fs.pump.deltaP.fix(300_000.0)
    fs.pump.efficiency_pump.fix(0.7)
    fs.economizer.area.fix(10.0)
    fs.economizer.overall_heat_transfer_coefficient.fix(400.0)
    fs.heater.heat_duty.fix(450_000.0)
    fs.drum.heat_duty.fix(0.0)
    fs.drum.deltaP.fix(-280_000.0)
    return m


def initialize(m):
    """Once round the loop with IDAES's own initialisers, old and new, and then the whole flowsheet."""
    fs = m.fs
    logging.getLogger("idaes.init").setLevel(logging.WARNING)
    fs.pump.initialize()
    propagate_state(fs.heater.inlet, fs.pump.outlet)
    fs.heater.inlet.temperature[0].value = 340.0  # a guess for the torn stream
    fs.heater.default_initializer().initialize(fs.heater)
    propagate_state(fs.hot)
    fs.drum.initialize()
    propagate_state(fs.pumped)
    propagate_state(fs.liquid)
    fs.economizer.default_initializer().initialize(fs.economizer)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt").solve(m))


def build():
    m = flowsheet()
    fs = m.fs
    feed, drum = fs.pump.control_volume.properties_in[0], fs.drum.control_volume.properties_out[0]
    with po.as_ipopt():
        initialize(m)
    # So that the feed's benzene can change alone.
    feed.mole_frac_comp["toluene"].unfix()
    fs.feed_sum = pyo.Constraint(expr=sum(feed.mole_frac_comp.values()) == 1)

    duty, vapor = fs.heater.heat_duty[0], drum.flow_mol_phase["Vap"]
    purity, hot = drum.mole_frac_phase_comp["Vap", "benzene"], fs.heater.control_volume.properties_out[0].temperature
    benzene = vapor * purity - 0.5 * vapor * (1 - purity)  # mol/s; toluene in the vapour counts against it
    return po.Plant(
        m,
        name="idaes-flash",
        description="A benzene-toluene flash with heat recovery, from stock IDAES units.",
        cost=3.6e-6 * (STEAM * duty + POWER * fs.pump.work_mechanical[0]) - 3.6 * VAPOR_VALUE * benzene,
        cost_unit="$/h",
        inputs={
            "Q": po.Input(duty, unit="kW", description="heater's duty"),
            "dP": po.Input(fs.drum.deltaP[0], unit="kPa", description="change of pressure into the drum"),
        },
        disturbances={
            "F": po.Disturbance(feed.flow_mol, 10.0, range=(70.0, 220.0), unit="kmol/h", description="feed rate"),
            "z": po.Disturbance(feed.mole_frac_comp["benzene"], 0.02, description="benzene in the feed"),
        },
        limits={
            "Q_max": po.Limit(duty, upper=800.0, unit="kW", description="heater's duty"),
            "P_min": po.Limit(drum.pressure, lower=110.0, unit="kPa", description="drum's pressure"),
            "purity_min": po.Limit(purity, lower=0.58, description="benzene in the vapour"),
            "vapor_min": po.Limit(vapor / feed.flow_mol, lower=0.25, description="share of the feed that boils off"),
        },
        measurements={
            "T_drum": po.Measurement(drum.temperature, 0.3, unit="degC", description="drum's temperature"),
            "T_hot": po.Measurement(hot, 0.3, unit="degC", description="temperature after the heater"),
            "V/F": po.Measurement(vapor / feed.flow_mol, 0.02, description="share of the feed that boils off"),
            "y": po.Measurement(purity, 0.005, description="benzene in the vapour"),
        },
        throughput="F",
    )
