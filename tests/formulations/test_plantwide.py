"""The plantwide procedure: gains and costs by second routes, hand-worked snowballing, and bad structures."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from pyomo.network import Arc, Port
from pytest import approx
from toys import curved

import plantopt as po

LOW = {"F": (1.0, 1.3)}  # Column A's first region


def pairs(structure):
    return dict(structure.to_frame()[["controlled", "input"]].to_numpy().tolist())


def flowsheet(units, **arcs):
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    for name, unit in units.items():
        m.fs.add_component(name, unit)
    for name, ends in arcs.items():
        source, destination = (m.fs.find_component(end) for end in ends.split())
        m.fs.add_component(name, Arc(source=source, destination=destination))
    return m, m.fs


def liquids(**masses):
    return po.Ideal(po.hypothetical(n, 350.0 + 20 * i, mass) for i, (n, mass) in enumerate(masses.items()))


def feed(thermo, flow, **composition):
    return po.Feed(thermo=thermo, flow=flow, composition=composition, temperature=300.0, phase="liquid")


def tank(thermo, stoichiometry, factor, inlets=("inlet",)):
    reaction = po.Reaction(stoichiometry, factor, 0.0, basis="mole_fraction")
    return po.CSTR(thermo=thermo, inlets=inlets, reactions=[reaction], volume=1.0, temperature=300.0)


def returning(thermo, **shares):
    return po.ComponentSplitter(thermo=thermo, outlets=["back", "out"], recoveries={"back": shares}, phase="liquid")


def at_full_volume(m, cost, **more):
    """A plant whose reactor is best kept full."""
    fs = m.fs
    return po.Plant(
        m,
        cost=cost,
        inputs={"volume": fs.reactor.volume, **more.pop("inputs", {})},
        disturbances={"F": po.Disturbance(fs.feed.flow, 0.1)},
        limits={"full": po.Limit(fs.reactor.volume, upper=1.0)},
        throughput="F",
        **more,
    )


@pytest.fixture(scope="module")
def design(column_a):
    return po.design(column_a, best=1, hold=["xB"], back_off={"V_max": 0.1})


def test_a_column_gets_the_textbook_loops(design):
    inventories = {"column.pressure": "column.cooling", "column.sump": "B", "column.drum": "D"}
    assert pairs(design.regions[0]) == {"xD_min": "L", "xB": "V", "F": "F"} | inventories
    assert pairs(design.maximum) == {"V_max": "V", "xD_min": "L", "xB_max": "F"} | inventories
    assert [each.control.manipulator for each in design.regions] == ["F", "F"] and design.maximum.manipulator is None
    assert design.regions[0].control.freed.to_numpy().tolist() == [["V", "V_max", "xB"]]
    assert design.maximum.alternative is None and not design.missing
    assert design.to_frame()["reason"].str.len().min() > 5
    json.dumps(design.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("top", "bottom"), [("L", "V"), ("D", "V"), ("L", "B")])
def test_relative_gains_with_the_levels_closed_are_those_of_the_configuration(column_a, top, bottom):
    (region,) = po.design(column_a, LOW, best=1, hold=["xB"], pin={"xD": top, "xB": bottom, "F": "F"}).regions
    expected = po.rga(po.gains(region.optimum, [top, bottom], ["xD", "xB"])).iloc[0, 0]
    loops = region.to_frame().set_index("controlled")
    assert loops.loc[["xD_min", "xB"], "relative_gain"].to_list() == approx([expected] * 2, rel=1e-6)
    assert sorted(loops["input"]) == ["B", "D", "F", "L", "V", "column.cooling"] and not loops["long"].any()


def test_back_off_in_a_region_is_that_of_optimising_again(column_a):
    best = po.optimize(column_a, {"F": 1.42})
    table = po.back_off_cost(best, {"V_max": 0.05})
    assert table.loc["V_max", "reoptimized"] == approx(
        po.optimize(column_a, {"F": 1.42, "V_max": 3.958}).cost - best.cost
    )
    assert table.loc["V_max", "linear"] == approx(-0.05 * best.shadow_prices["V_max"])
    assert table.loc["xD_min", ["back_off", "given"]].to_list() == [approx(0.0005), False]
    assert table.loc["xD_min", "reoptimized"] == approx(table.loc["xD_min", "linear"], rel=0.02)
    assert np.isnan(po.back_off_cost(best, {"V_max": 1.0}).loc["V_max", "reoptimized"])


def test_back_off_at_the_bottleneck_is_that_of_tracing_the_regions_again(design, column_a):
    lower = po.regions(column_a, {"F": (1.2, 1.6)}, {"V_max": 3.908})
    row, state = design.maximum.back_off.loc["V_max"], design.maximum.state
    assert row["throughput_lost"] == approx(design.chart.max_throughput - lower.max_throughput, rel=1e-6)
    assert row["reoptimized"] == approx(lower.regions[-1].cost.iloc[-1] - state.cost, rel=1e-6)
    # Every flow is in proportion to the boil-up there, and so is the cost.
    assert row["shadow_price"] == approx(state.cost / 4.008) and row["linear"] == approx(row["reoptimized"])
    assert design.maximum.back_off_cost == 0 and design.maximum.conventional_cost == approx(row["reoptimized"])


def test_a_capacity_that_loses_its_valve_must_back_off(column_a):
    top = po.design(column_a, {"F": (1.42, 1.6)}, pin={"xB_max": "V"}, back_off={"V_max": 0.1}).maximum
    assert pairs(top)["V_max"] == "F" and top.back_off["needed"].to_dict() == {
        "V_max": True,
        "xD_min": False,
        "xB_max": False,
    }
    assert top.back_off_cost == approx(-0.1 * top.state.cost / 4.008)


def test_the_sweep_is_the_nonlinear_plant_at_constant_setpoints(design):
    region = design.regions[0]
    sweep = region.control.sweep
    again = po.nonlinear_loss(region.optimum, ["xB"], [{"F": each} for each in sweep["at"]])
    assert sweep["solved"].all() and sweep["at"].iloc[[0, -1]].to_list() == approx([region.lower, region.upper])
    assert sweep["loss"].to_list() == approx(again["loss"].to_list(), abs=1e-9, nan_ok=True)
    assert sweep["manipulator"].to_list() == approx((sweep["at"] / 1.2).to_list())


def test_a_forbidden_pair_is_left_out(column_a):
    (region,) = po.design(column_a, LOW, best=1, hold=["xB"], forbid=[("xD_min", "L"), ("column.sump", "B")]).regions
    assert pairs(region)["xD_min"] != "L" and pairs(region)["column.sump"] != "B"
    assert "is forbidden" in " ".join(region.to_frame()["reason"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"pin": {"xD": "D", "xB": "B", "F": "F"}},
            "only pass material to each other, which breaks the radiation rule",
        ),
        ({"pin": {"xD": "L", "xB": "L"}}, "no pairing fits"),
        ({"pin": {"xD": "Q"}}, "Unknown valve 'Q'"),
        ({"pin": {"column.smup": "B"}}, "Did you mean 'column.sump'"),
        ({"pin": {"T10": "L"}}, "no region holds it"),
        ({"forbid": ["xD"]}, "takes pairs"),
        ({"hold": ["XB"]}, "Did you mean 'xB'"),
        ({"back_off": {"V_max": -1}}, "cannot be negative"),
        ({"back_off": {"Vmax": 1}}, "Did you mean 'V_max'"),
    ],
)
def test_bad_wishes(column_a, options, message):
    with pytest.raises(po.InputError, match=message):
        po.design(column_a, LOW, **{"best": 1, "hold": ["xB"]} | options)


@pytest.fixture(scope="module")
def two_tanks():
    thermo = liquids(A=50, B=50)
    units = {name: tank(thermo, {"A": -1, "B": 1}, 4.0) for name in ("reactor", "second")}
    m, fs = flowsheet(
        {"feed": feed(thermo, 3.0, A=1), **units},
        fresh="feed.outlet reactor.inlet",
        between="reactor.outlet second.inlet",
    )
    po.initialize(fs)
    return at_full_volume(m, fs.second.z["A"])


@pytest.mark.parametrize(
    ("manipulator", "first", "second"),
    [("F", "between", "second.outlet"), ("between", "F", "second.outlet"), ("second.outlet", "F", "between")],
)
def test_level_loops_radiate_from_the_throughput_manipulator(two_tanks, manipulator, first, second):
    (region,) = po.design(two_tanks, pin={"F": manipulator}).regions
    assert [pairs(region)[name] for name in ("full", "second.level")] == [first, second]


def test_level_loops_across_a_fixed_flow_are_rejected(two_tanks):
    with pytest.raises(po.InputError, match="cannot act: a fixed flow lies between"):
        po.design(two_tanks, pin={"F": "between", "full": "second.outlet", "second.level": "F"})


@pytest.fixture(scope="module")
def recycle():
    thermo = liquids(A=50, B=50)
    m, fs = flowsheet(
        {
            "feed": feed(thermo, 3.0, A=1),
            "reactor": tank(thermo, {"A": -1, "B": 1}, 4.0, ["fresh", "back"]),
            "split": returning(thermo, A=1),
        },
        fresh="feed.outlet reactor.fresh",
        effluent="reactor.outlet split.inlet",
        recycle="split.back reactor.back",
    )
    po.initialize(fs)
    return at_full_volume(m, fs.split.flow["back"])


def test_snowballing_of_a_first_order_reaction(recycle):
    """The recycle is F^2 / (kV - F), so its gain is 2 + F / (kV - F): 5 at F = 3 and kV = 4."""
    control = po.design(recycle, {"F": (2.0, 3.5)}, pin={"F": "F"}).regions[0].control
    assert control.snowballing == {"recycle": approx(5.0)}
    assert control.warnings == ("Snowballing: 1 % more throughput raises the flow of recycle by 5 %.",)
    # The reactor's outflow, F kV / (kV - F), has a gain of 4.
    assert control.components.loc["A"].to_list() == ["reaction", approx(1.0), approx(4.0)]


def test_where_the_recycle_would_snowball_its_flow_sets_the_throughput(recycle):
    """Luyben's rule. At F = 3.8 the reactor's outflow has a gain of 20."""
    region = po.design(recycle, {"F": (3.7, 3.9)}).regions[0]
    assert region.control.manipulator == "effluent" and pairs(region)["full"] == "F"
    assert region.to_frame().set_index("controlled")["setpoint"]["F"] == approx(3.8)


def test_two_reactants_on_fixed_flows_are_rejected():
    thermo = liquids(A=50, B=50, C=100)
    m, fs = flowsheet(
        {
            "feed": feed(thermo, 3.0, A=1),
            "other": feed(thermo, 3.0, B=1),
            "reactor": tank(thermo, {"A": -1, "B": -1, "C": 1}, 40.0, ["fresh", "other", "back"]),
            "split": returning(thermo, A=0.9995, B=0.9995),
        },
        fresh="feed.outlet reactor.fresh",
        makeup="other.outlet reactor.other",
        effluent="reactor.outlet split.inlet",
        recycle="split.back reactor.back",
    )
    fs.other.flow.unfix()
    po.initialize(fs, fs.reactor.z["B"] == 0.3)
    measurements = {"ratio": fs.other.flow / fs.feed.flow, "xB": fs.reactor.z["B"]}
    cost = fs.split.flow["back"] * (1 + 3 * fs.reactor.z["B"])
    plant = at_full_volume(m, cost, inputs={"FB": fs.other.flow}, measurements=measurements)
    with pytest.raises(po.InputError, match=r"holding ratio is rejected: .* no regulated way out"):
        po.design(plant, {"F": (2.9, 3.1)}, hold=["ratio"])
    (region,) = po.design(plant, {"F": (2.9, 3.1)}).regions
    assert region.cvs == ("xB",) and region.control.components.loc["B", "way_out"] == "less FB"


def test_fixed_values_and_junctions_get_their_loops():
    thermo = po.Ideal(["benzene", "toluene"])
    m, fs = flowsheet(
        {
            "feed": feed(thermo, 10.0, benzene=1),
            "other": feed(thermo, 10.0, toluene=1),
            "mixer": po.Mixer(thermo=thermo, inlets=["a", "b"], phase="liquid"),
            "split": po.Splitter(thermo=thermo, outlets=["past", "on"], fractions={"past": 0.3}),
            "drum": po.Flash(thermo=thermo, temperature=368.0),
        },
        a="feed.outlet mixer.a",
        b="other.outlet mixer.b",
        mixed="mixer.outlet split.inlet",
        on="split.on drum.inlet",
    )
    po.initialize(fs)
    purity = po.Limit(fs.drum.vapor.mole_frac_comp["benzene"], lower=0.62)
    plant = po.Plant(m, -fs.drum.vapor.flow_mol, {"T": fs.drum.temperature}, limits={"purity": purity})
    (region,) = po.design(plant).regions
    assert pairs(region) == {
        "purity": "drum.duty",  # at a fixed pressure, that is to hold the temperature
        "a": "a",
        "b": "b",
        "split.fraction[past]": "split.past",
        "split.header": "on",
        "drum.level": "drum.liquid",
        "drum.pressure": "drum.vapor",
    }
    assert len(region.control.plot().axes[0].texts) > 16

    fs.stranger = pyo.Block()
    fs.stranger.port = Port()
    assert po.design(plant).missing == "these units declare no valves or inventories: fs.stranger"


def test_a_gas_loop_needs_a_way_out_for_gas():
    """The drum's liquid valve is none."""
    thermo = po.Ideal(["propane", "heptane"])
    m, fs = flowsheet(
        {
            "feed": po.Feed(thermo=thermo, flow=10.0, composition={"propane": 0.5, "heptane": 0.5}, temperature=300.0),
            "first": po.Flash(thermo=thermo, inlets=["fresh", "back"], temperature=320.0),
            "second": po.Flash(thermo=thermo, temperature=290.0),
            "split": po.Splitter(thermo=thermo, outlets=["purge", "back"], fractions={"purge": 0.5}),
        },
        fresh="feed.outlet first.fresh",
        over="first.vapor second.inlet",
        gas="second.vapor split.inlet",
        recycle="split.back first.back",
    )
    po.initialize(fs)
    limits = {"vent": po.Limit(fs.split.flow["back"], upper=20.0)}
    plant = po.Plant(m, -fs.split.flow["back"], {"share": fs.split.fraction["purge"]}, limits=limits)
    loops = pairs(po.design(plant).regions[0])
    assert [loops[name] for name in ("first.pressure", "second.pressure")] == ["over", "split.purge"]
    with pytest.raises(po.InputError, match=r"first.pressure by over, second.pressure by recycle. only pass material"):
        po.design(plant, pin={"first.pressure": "over", "second.pressure": "recycle"})


def test_a_feed_that_is_given_by_mass_names_its_valve():
    thermo = liquids(A=50, B=50)
    units = {"feed": feed(thermo, 3.0, A=1), "reactor": tank(thermo, {"A": -1, "B": 1}, 4.0)}
    m, fs = flowsheet(units, fresh="feed.outlet reactor.inlet")
    po.initialize(fs)
    fs.feed.flow.unfix()
    m.mass, m.left = pyo.Param(initialize=150.0, mutable=True), pyo.Var(initialize=0.4)
    m.by_mass = pyo.Constraint(expr=m.mass == 50 * fs.feed.flow)
    m.analysis = pyo.Constraint(expr=m.left == fs.reactor.z["A"])
    limits = {"purity": po.Limit(m.left, upper=0.4)}
    plant = po.Plant(m, fs.reactor.volume, {"volume": fs.reactor.volume}, {"rate": m.mass}, limits, throughput="rate")
    assert pairs(po.design(plant).regions[0]) == {
        "purity": "volume",
        "reactor.level": "reactor.outlet",
        "reactor.temperature": "reactor.duty",
        "rate": "rate",
    }


def test_a_plant_with_no_topology_gets_its_economic_loops_and_is_told_why():
    design = po.design(curved(), {"d": (0.5, 2)}, best=2, pin={"t": "a"}, hold=["t"])
    assert sorted(design.to_frame()["input"]) == ["a", "b", "c"] and pairs(design.regions[0])["t"] == "a"
    assert "no units that declare their valves" in design.recommendation[-1]
    with pytest.raises(po.InputError, match="no flowsheet to draw"):
        design.regions[0].control.plot()
