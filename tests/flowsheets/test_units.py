"""Each unit against a hand-worked answer, thermo's flashes or an ODE integration."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from sheets import connect, constants, flasher, overall_imbalance

import plantopt as po

R = 8.31446261815324
NAMES = ("methane", "propane", "butane", "toluene")
Z = [0.1, 0.3, 0.4, 0.2]
SIMPLE = po.ConstantVolatility({"a": 2, "b": 1}, boiling_point=900, heat_capacity=100)  # a liquid of constant cp


@pytest.fixture(scope="module")
def PR():
    return po.PengRobinson(NAMES)


def theirs(z=Z, **state):
    return flasher(po.PengRobinson, NAMES).flash(zs=z, **state)


def feed(thermo, z, flow=10.0, **state):
    return po.Feed(thermo=thermo, flow=flow, composition=dict(zip(thermo.components, z, strict=True)), **state)


def solved(arcs, *specifications, **units):
    fs = connect(arcs, **units)
    po.initialize(fs, *(each(fs) for each in specifications))
    return fs


def test_valve_and_adiabatic_flash(PR):
    fs = solved(
        "feed>valve valve>drum",
        feed=feed(PR, Z, temperature=320, pressure=4000),
        valve=po.Valve(thermo=PR, pressure=1000),
        drum=po.Flash(thermo=PR, pressure_drop=700, duty=0),
    )
    H = theirs(T=320, P=4e6).H()
    assert fs.valve.temperature.value == approx(theirs(H=H, P=1e6).T, rel=1e-6)
    drum = theirs(H=H, P=3e5)
    assert pyo.value(fs.drum.vapor.flow_mol) == approx(10 * drum.VF, rel=1e-6)
    assert [pyo.value(each) for each in fs.drum.liquid.mole_frac_comp.values()] == approx(drum.liquid0.zs, abs=1e-6)
    assert max(overall_imbalance(fs)) < 1e-10


def test_a_flash_can_run_dry_and_a_pure_component_boils_at_one_temperature(PR):
    fs = solved("feed>drum", feed=feed(PR, Z, temperature=300), drum=po.Flash(thermo=PR, temperature=450))
    assert pyo.value(fs.drum.liquid.flow_mol) == approx(0, abs=1e-9)
    butane = [0, 0, 1, 0]
    fs = solved(
        "feed>heater", feed=feed(PR, butane, temperature=300, pressure=500), heater=po.Heater(thermo=PR, duty=1e5)
    )
    pure = flasher(po.PengRobinson, ("butane",))
    liquid, vapor = (
        pure.liquid.to(T=fs.heater.temperature.value, P=5e5, zs=[1]),
        pure.gas.to(T=fs.heater.temperature.value, P=5e5, zs=[1]),
    )
    assert liquid.lnphis() == approx(vapor.lnphis(), abs=1e-8)
    start = pure.liquid.to(T=300, P=5e5, zs=[1]).H()
    assert fs.heater.vapor_fraction.value == approx((start + 1e4 - liquid.H()) / (vapor.H() - liquid.H()), rel=1e-6)


def test_mixer_furnace_and_splitter():
    fs = solved(
        "one>mixer.a two>mixer.b mixer>furnace furnace>splitter",
        lambda fs: fs.splitter.flow["second"] == 6,
        one=feed(SIMPLE, [1, 0], 10, temperature=300, pressure=200),
        two=feed(SIMPLE, [0, 1], 30, temperature=340, pressure=300),
        mixer=po.Mixer(thermo=SIMPLE, inlets=["a", "b"]),
        furnace=po.Furnace(thermo=SIMPLE, temperature=380, efficiency=0.8, pressure_drop=20),
        splitter=po.Splitter(thermo=SIMPLE, outlets=["first", "second", "third"], fractions={"first": 0.5}),
    )
    assert (fs.mixer.temperature.value, fs.mixer.z["a"].value) == approx((330, 0.25))
    assert pyo.value(fs.furnace.fuel) == approx(40 * 100 * 50 / 0.8)
    third = fs.splitter.third
    assert [pyo.value(each) for each in (third.flow_mol, third.temperature, third.pressure)] == approx([14, 380, 180])


def test_pump_and_compressor(PR):
    gas, liquid = [0.8, 0.2, 0, 0], [0, 0.1, 0.4, 0.5]
    fs = solved(
        "gas>compressor liquid>pump",
        gas=feed(PR, gas, temperature=300, pressure=1000),
        liquid=feed(PR, liquid, temperature=300, pressure=1000),
        compressor=po.Compressor(thermo=PR, pressure=3000, efficiency=0.8),
        pump=po.Pump(thermo=PR, pressure=3000, efficiency=0.5),
    )
    suction = theirs(gas, T=300, P=1e6)
    work = (theirs(gas, S=suction.S(), P=3e6).H() - suction.H()) / 0.8
    assert fs.compressor.work.value == approx(10 * work, rel=1e-6)
    assert fs.compressor.temperature.value == approx(theirs(gas, H=suction.H() + work, P=3e6).T, rel=1e-6)
    assert fs.pump.work.value == approx(10 * theirs(liquid, T=300, P=1e6).V() * 2e6 / 0.5, rel=1e-6)
    with pytest.raises(po.InputError, match="takes liquid only"):
        solved("feed>pump", feed=feed(PR, Z, temperature=300), pump=po.Pump(thermo=PR, pressure=3000))


@pytest.mark.parametrize(
    ("cold_flow", "area", "bypass"), [(20, 3, None), (10, 3, None), (20, 60, None), (20, 3, "hot"), (20, 3, "cold")]
)
def test_an_exchanger_has_the_effectiveness_of_its_transfer_units(cold_flow, area, bypass):
    around = {"bypass": bypass, "bypass_fraction": 0.3} if bypass else {}
    fs = solved(
        "hot>x.hot_inlet cold>x.cold_inlet",
        hot=feed(SIMPLE, [1, 0], 10, temperature=450),
        cold=feed(SIMPLE, [0, 1], cold_flow, temperature=300),
        x=po.Exchanger(thermo=SIMPLE, area=area, coefficient=500, **around),
    )
    least, most = sorted([1000 * (0.7 if bypass == "hot" else 1), 100 * cold_flow * (0.7 if bypass == "cold" else 1)])
    units, ratio = 500 * area / least, least / most
    decay = math.exp(-units * (1 - ratio))
    duty = 150 * least * (units / (1 + units) if ratio == 1 else (1 - decay) / (1 - ratio * decay))
    assert fs.x.duty.value == approx(duty, rel=1e-8)
    assert pyo.value(fs.x.cold_outlet.temperature) == approx(300 + duty / (100 * cold_flow))


def test_an_exchangers_area_or_bypass_can_be_solved_for():
    streams = {"hot": ([1, 0], 450), "cold": ([0, 1], 300)}
    for given, unknown, expected in (({}, "area", 4), ({"area": 8, "bypass": "cold"}, "bypass_fraction", None)):
        fs = solved(
            "hot>x.hot_inlet cold>x.cold_inlet",
            lambda fs: fs.x.cold_outlet.temperature == 400,
            x=po.Exchanger(thermo=SIMPLE, coefficient=500, **given),
            **{name: feed(SIMPLE, z, temperature=T) for name, (z, T) in streams.items()},
        )
        assert fs.x.duty.value == approx(1e5)
        assert fs.x.area.value == approx(expected) if expected else 0 < fs.x.component(unknown).value < 0.4


def test_an_exchanger_cools_a_gas_from_far_above_its_dew_point():
    """On the way down, a liquid of the first drop's composition would gain a second root of the cubic."""
    names = ("methane", "hydrogen", "benzene", "toluene", "biphenyl")
    thermo = po.PengRobinson(names)
    outlets, drops = [], {"hot_pressure_drop": 103, "cold_pressure_drop": 103}
    for hot_phase in (None, "vapor"):
        fs = solved(
            "hot>x.hot_inlet cold>x.cold_inlet",
            hot=feed(thermo, [0.606, 0.29, 0.092, 0.009, 0.003], 2446, temperature=894, pressure=3413),
            cold=feed(thermo, [0.5707, 0.3577, 0.0077, 0.0639, 0], 2348, temperature=322, pressure=3792),
            x=po.Exchanger(thermo=thermo, area=501, coefficient=1226, hot_phase=hot_phase, cold_phase="vapor", **drops),
        )
        outlets.append(pyo.value(fs.x.hot_outlet.temperature))
    assert outlets[0] == approx(outlets[1], rel=1e-9) and outlets[0] < 500


@pytest.mark.parametrize(
    ("variable", "unit", "expected"),
    [("flow", "lbmol/h", 10 / 0.45359237), ("pressure", "psia", 14.695949), ("duty", "MMBtu/h", 1 / 1.055056)],
)
def test_quantities_can_be_declared_in_us_units(variable, unit, expected):
    fs = solved("feed>heater", feed=feed(SIMPLE, [1, 0], temperature=300), heater=po.Heater(thermo=SIMPLE, duty=1e6))
    quantity = po.Measurement(fs.heater.component(variable), unit=unit)
    assert po.simulate(po.Plant(fs, measurements={"y": quantity}))["y"] == approx(expected)


def test_component_splitter(PR):
    recoveries = {"gas": {"methane": 1, "propane": 0.5}, "middle": {"propane": 0.5, "butane": 0.9}}
    fs = solved(
        "feed>cut",
        feed=feed(PR, Z, temperature=330, pressure=800),
        cut=po.ComponentSplitter(thermo=PR, outlets=["gas", "middle", "rest"], recoveries=recoveries),
    )
    flows = {"gas": [1, 1.5, 0, 0], "middle": [0, 1.5, 3.6, 0], "rest": [0, 0, 0.4, 2]}
    assert [each.value for each in fs.cut.flow.values()] == approx([sum(each) for each in flows.values()])
    leaving = sum(sum(n) * theirs([each / sum(n) for each in n], T=330, P=8e5).H() for n in flows.values())
    assert pyo.value(fs.cut.duty) == approx(leaving - 10 * theirs(T=330, P=8e5).H(), rel=1e-5)


def isomers():
    return po.Ideal([po.hypothetical("a", 400, 100), po.hypothetical("b", 400, 100, formation_enthalpy=-8000)])


@pytest.mark.parametrize("basis", ["mole_fraction", "molarity"])
def test_a_stirred_tank_with_a_first_order_reaction(basis):
    thermo = isomers()
    reaction = po.Reaction({"a": -1, "b": 1}, 1e7, 40_000, basis=basis)
    fs = solved(
        "feed>tank",
        feed=feed(thermo, [1, 0], temperature=340),
        tank=po.CSTR(thermo=thermo, reactions=[reaction], volume=2, temperature=340),
    )
    group = (
        2
        * 1e7
        * math.exp(-40_000 / (R * 340))
        / 10
        / (thermo.liquid_volume(340, 101.325, [1, 0]) if basis == "molarity" else 1)
    )
    assert fs.tank.z["a"].value == approx(1 / (1 + group))
    assert fs.tank.duty.value == approx(-8000 * 10 * group / (1 + group))


def test_a_plug_flow_reactor_against_integration_on_thermos_properties():
    names = ("hydrogen", "methane", "benzene", "toluene")
    thermo, fed, stoichiometry = po.PengRobinson(names), np.array([500.0, 400, 0, 100]), np.array([-1, 1, 1, -1])
    reaction = po.Reaction(
        dict(zip(names, stoichiometry, strict=True)),
        2e8,
        213_000,
        orders={"toluene": 1, "hydrogen": 0.5},
        basis="partial_pressure",
    )
    fs = solved(
        "feed>reactor",
        feed=feed(thermo, fed / 1000, 1000, temperature=920, pressure=3400),
        reactor=po.PFR(thermo=thermo, reactions=[reaction], volume=30, pressure_drop=100, duty=-5e5),
    )
    gas, formation = flasher(po.PengRobinson, names).gas, np.array(constants(names)[0].Hfgs)

    def slopes(position, state):
        """The temperature's slope follows from d(sum n h) = dQ, with thermo's derivatives of the enthalpy."""
        flows, T, P = fed + stoichiometry * state[0], state[1], 3400 - 100 * position
        phase = gas.to(T=T, P=1e3 * P, zs=(flows / 1000).tolist())
        extent = 30 * 2e8 * math.exp(-213_000 / (R * T)) * (P * flows[3] / 1000) * math.sqrt(P * flows[0] / 1000)
        heat = stoichiometry @ (np.array(phase.dH_dzs()) + formation)
        return extent, (-5e5 - heat * extent + 1000 * phase.dH_dP() * 1e5) / (1000 * phase.Cp())

    extent, T = solve_ivp(slopes, (0, 1), [0, 920], rtol=1e-10, atol=1e-10).y[:, -1]
    assert 30 < extent < 99
    assert (fs.reactor.extent[24, 0].value, fs.reactor.temperature.value) == approx((extent, T), rel=1e-6)
    assert max(overall_imbalance(fs)) < 1e-10


def test_a_liquid_recycle_by_hand():
    thermo = isomers()
    reaction = po.Reaction({"a": -1, "b": 1}, 25.0, 0.0, basis="mole_fraction")
    fs = solved(
        "feed>tank.fresh tank>cut cut.back>tank.recycle",
        cut=po.ComponentSplitter(thermo=thermo, outlets=["back", "product"], recoveries={"back": {"a": 1}}),
        tank=po.CSTR(thermo=thermo, inlets=["fresh", "recycle"], reactions=[reaction], volume=0.5, temperature=340),
        feed=feed(thermo, [1, 0], temperature=300),
    )
    assert (fs.tank.z["a"].value, fs.cut.flow["back"].value) == approx((0.8, 40))  # 10 = 0.5 * 25 x


def test_a_gas_loop_with_a_purge_and_heat_recovery():
    thermo = po.SRK(["hydrogen", "methane", "benzene", "cyclohexane"])
    reaction = po.Reaction({"benzene": -1, "hydrogen": -3, "cyclohexane": 1}, 3e8, 40_000, orders={"benzene": 1})
    fs = solved(
        "gas>mixer.gas benzene>mixer.benzene mixer>x.cold_inlet x.cold_outlet>heater heater>reactor "
        "reactor>x.hot_inlet x.hot_outlet>drum drum.vapor>purge purge.back>compressor compressor>mixer.recycle",
        lambda fs: fs.purge.flow["back"] == 4000,
        gas=feed(thermo, [0.97, 0.03, 0, 0], 330, temperature=310, pressure=3000),
        benzene=feed(thermo, [0, 0, 1, 0], 100, temperature=310, pressure=3000),
        mixer=po.Mixer(thermo=thermo, inlets=["gas", "benzene", "recycle"]),
        x=po.Exchanger(thermo=thermo, area=100, coefficient=800, cold_pressure_drop=30, hot_pressure_drop=30),
        heater=po.Heater(thermo=thermo, temperature=440),
        reactor=po.PFR(thermo=thermo, reactions=[reaction], volume=1, pressure_drop=50),
        drum=po.Flash(thermo=thermo, temperature=310),
        purge=po.Splitter(thermo=thermo, outlets=["out", "back"]),
        compressor=po.Compressor(thermo=thermo, pressure=3000),
    )
    assert max(overall_imbalance(fs)) < 1e-9 and fs.x.duty.value > 0
    assert fs.mixer.flow.value == approx(4430) and pyo.value(fs.drum.liquid.mole_frac_comp["cyclohexane"]) > 0.9


def test_two_columns_in_series_with_an_equation_of_state():
    thermo = po.SRK(["propane", "butane", "pentane"])
    fs = solved(
        "feed>first.feed first.bottoms>second.feed",
        lambda fs: fs.first.xD["butane"] == 0.01,
        lambda fs: fs.first.xB["propane"] == 0.001,
        lambda fs: fs.second.reflux_ratio == 2,
        lambda fs: fs.second.xB["butane"] == 0.01,
        feed=feed(thermo, [0.3, 0.4, 0.3], 100, temperature=330, pressure=2000),
        first=po.Column(thermo=thermo, trays=28, feeds={"feed": 12}, pressure=1700, efficiency=0.8),
        second=po.Column(thermo=thermo, trays=15, feeds={"feed": 8}, pressure=600),
    )
    assert max(overall_imbalance(fs)) < 1e-9
    top = [each.value for each in fs.first.xD.values()]
    assert fs.first.T[0].value == approx(flasher(po.SRK, thermo.components).flash(P=1.7e6, VF=0, zs=top).T, rel=1e-6)


def tank(*reactions):
    return po.CSTR(thermo=isomers(), reactions=reactions, volume=1, duty=0)


@pytest.mark.parametrize(
    ("arcs", "unit", "message"),
    [
        ("feed>unit", lambda: po.Heater(thermo=SIMPLE), "unit has 1 of its 2"),
        ("feed>unit", lambda: po.Heater(thermo=SIMPLE, duty=0, temperature=300), "unit has 3 of its 2"),
        ("feed>unit.a", lambda: po.Mixer(thermo=SIMPLE, inlets=["a", "b"]), "fs.unit.b needs one Arc"),
        ("feed>unit.a feed>unit.b", lambda: po.Mixer(thermo=SIMPLE, inlets=["a", "b"]), "A Splitter divides"),
        ("unit>unit", lambda: po.Heater(thermo=SIMPLE, duty=0), "No feed reaches fs.unit"),
        ("feed>unit", lambda: po.Heater(thermo=po.ConstantVolatility({"c": 1}), duty=0), "different components"),
        ("feed>unit", lambda: po.Heater(thermo=SIMPLE, duty=0, pressure_drop=500), "falls to -398"),
        ("feed>unit", lambda: po.Heater(thermo=SIMPLE, duty=0, phase="gas"), "Unknown phase"),
        ("feed>unit", lambda: po.Splitter(thermo=SIMPLE, outlets=["a", "b"], fractions={"a": 1.2}), "may not exceed 1"),
        ("feed>unit", lambda: tank(po.Reaction({"a": -1, "b": 2}, 1, 1)), "does not conserve mass"),
        ("feed>unit", lambda: tank(po.Reaction({"a": -1, "c": 1}, 1, 1)), "Unknown component 'c'"),
        ("feed>unit", lambda: tank(po.Reaction({"a": -1, "b": 1}, 1, 1, basis="molar")), "Did you mean 'molarity'"),
    ],
)
def test_bad_flowsheets(arcs, unit, message):
    with pytest.raises(po.InputError, match=message):
        solved(arcs, feed=feed(SIMPLE, [1, 0], temperature=300), unit=unit())


def test_a_loop_with_no_steady_state_is_an_error_and_changes_no_value():
    thermo = isomers()
    too_slow = po.Reaction({"a": -1, "b": 1}, 5.0, 0.0, basis="mole_fraction")
    fs = connect(
        "feed>tank.fresh tank>cut cut.back>tank.recycle",
        feed=feed(thermo, [1, 0], temperature=300),
        tank=po.CSTR(thermo=thermo, inlets=["fresh", "recycle"], reactions=[too_slow], volume=1, temperature=340),
        cut=po.ComponentSplitter(thermo=thermo, outlets=["back", "product"], recoveries={"back": {"a": 1}}),
    )
    with pytest.raises(po.ConvergenceError, match=r"fs\.tank|fs\.feed"):
        po.initialize(fs)
    assert (fs.tank.flow.value, fs.tank.volume.value) == (None, 1)
