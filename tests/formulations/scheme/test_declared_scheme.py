"""Schemes for plants in plain Pyomo, whose pairs come from their response alone."""

import pyomo.environ as pyo
import pytest
import tomlkit
from pytest import approx

import plantopt as po

pytestmark = pytest.mark.slow


def syrup_plant():
    """All its figures are chosen, in kmol, min and K.

    A and B react to P in a cooled tank. A still returns most of the B to a drum, where fresh B
    joins it. The rest is let down with water to an ordered strength. The drum's only outflow is the recycle.
    """
    m = pyo.ConcreteModel()
    for name, usual in {"made": 1.0, "strength": 40.0, "A_supply": 1.0, "activity": 1.0, "coolant_T": 300.0}.items():
        m.add_component(name, pyo.Param(initialize=usual, mutable=True))
    valves = {"A": 55, "B": 40, "recycle": 50, "outlet": 45, "coolant": 40, "water": 35, "product": 45}
    for name, opening in valves.items():
        m.add_component(name, pyo.Var(initialize=opening, bounds=(0, 100)))
    m.tank, m.drum, m.blender = (pyo.Var(initialize=50.0) for _ in range(3))
    for level in (m.tank, m.drum, m.blender):
        level.fix()
    m.T = pyo.Var(initialize=350.0, bounds=(300, 400))
    m.a, m.b, m.p = (pyo.Var(initialize=each, bounds=(0, 1)) for each in (0.05, 0.5, 0.4))
    m.at = pyo.Var(list(valves), initialize=valves)
    m.lags = pyo.Constraint(list(valves), rule=lambda _, j: 10 * (m.component(j) - m.at[j]) == 0)
    A, B, R, F = 0.02 * m.A_supply * m.at["A"], 0.03 * m.at["B"], 0.05 * m.at["recycle"], 0.06 * m.at["outlet"]
    W, out = 0.04 * m.at["water"], 0.06 * m.at["product"]
    rate = m.activity * 0.7 * m.tank * pyo.exp(9000 * (1 / 350 - 1 / m.T)) * m.a * m.b
    back, P = 0.95 * F * m.b, F * (1 - m.a - m.b)
    m.tank_all = pyo.Constraint(expr=A + R - rate == F)
    m.tank_A, m.tank_B = pyo.Constraint(expr=A - rate == F * m.a), pyo.Constraint(expr=R - rate == F * m.b)
    cooling = 0.09 * m.at["coolant"] * (m.T - m.coolant_T)
    m.heat = pyo.Constraint(expr=330 * rate - cooling == (A + R) * (m.T - 310))
    m.drum_all = pyo.Constraint(expr=B + back == R)
    m.blender_all, m.blender_P = pyo.Constraint(expr=F - back + W == out), pyo.Constraint(expr=P == out * m.p)
    m.order, m.grade = pyo.Constraint(expr=out * m.p == m.made), pyo.Constraint(expr=100 * m.p == m.strength)
    amounts = {m.tank_all: m.tank, m.tank_A: m.tank * m.a, m.tank_B: m.tank * m.b, m.heat: 200 * m.T, m.lags: m.at}
    amounts |= {m.drum_all: 2 * m.drum, m.blender_all: m.blender, m.blender_P: m.blender * m.p}
    stops = {each.name: (each, 5, 95) for each in (m.tank, m.drum, m.blender)} | {"T": (m.T, None, 380)}
    po.declare_dynamics(m, amounts, time_unit="min", shutdowns=stops)
    where = {"A": (0, None, "tank"), "B": (1, None, "drum"), "recycle": (1, "drum", "tank"), "coolant": (0,)}
    where |= {"outlet": (0, "tank", "blender"), "water": (2, None, "blender"), "product": (2, "blender")}
    po.declare_control(
        m,
        [po.ControlValve(name, [m.component(name)], *where[name]) for name in valves],
        [
            po.Inventory("T", "temperature", "coolant", 0, m.T),
            po.Inventory("tank", "level", "outlet", 0, m.tank),
            po.Inventory("drum", "level", "B", 1, m.drum),
            po.Inventory("blender", "level", "product", 2, m.blender),
        ],
        links=[(1, 0, 0.1), (0, 2, 1.0)],
        places={2: [m.p]},
        specifications=[m.grade],
    )
    return po.Plant(
        m,
        name="syrup",
        cost=600 * (A + 0.5 * B) + 40 * R,
        inputs={"T": po.Input(m.T, unit="K"), "recycle": m.recycle},
        disturbances={
            "made": po.Disturbance(m.made, 0.1, range=(0.7, 2.0)),
            "strength": po.Disturbance(m.strength, 4.0),
            "A_supply": po.Disturbance(m.A_supply, 0.15),
            "activity": po.Disturbance(m.activity, 0.2),
            "coolant_T": po.Disturbance(m.coolant_T, 4.0),
        },
        limits={"T_max": po.Limit(m.T, upper=350, unit="K")},
        measurements={"A_flow": A, "A_left": m.a, "B_left": m.b, "P_in_product": m.p},
        throughput="made",
    )


def holders(scheme):
    """What each valve's outermost loop holds."""
    loops = scheme.loops
    own = loops[(loops["select"] == "") & (loops["kind"] != "FF") & loops["setpoint"].notna()]
    return dict(zip(own["measures"], own["valve"], strict=True))


@pytest.fixture(scope="module")
def syrup():
    return po.design(syrup_plant(), best=1).scheme


def test_a_liquid_plant_gets_the_pairs_that_an_engineer_would_choose(syrup):
    assert syrup.proved and holders(syrup) == {
        "T": "coolant",
        "tank": "outlet",
        "blender": "product",
        "drum": "B",
        "grade": "water",
        "made": "A",
    }


def test_a_feed_with_a_meter_has_a_flow_loop_that_the_ratios_follow(syrup):
    loops = syrup.loops
    assert loops.loc[loops["moves"] == "A", "measures"].tolist() == ["A_flow"]
    assert set(loops.loc[loops["kind"] == "FF", "measures"]) == {"A_flow"}
    end = syrup.series("A_supply to 0.85 at today's rate").iloc[[0, -1]]
    assert end["A"].iloc[1] == approx(end["A"].iloc[0] / 0.85, rel=1e-3)


def test_a_pin_moves_the_drum_to_its_outflow_and_an_analyser_takes_the_feed():
    scheme = po.design(syrup_plant(), best=1, pin={"drum": "recycle"}).scheme
    assert scheme.proved and holders(scheme)["drum"] == "recycle" and holders(scheme)["B_left"] == "B"


def test_a_file_with_no_loop_on_a_specification_fails(syrup, tmp_path):
    """With water in a fixed ratio, the strength stays at 40 when 44 is ordered."""
    document = tomlkit.parse(syrup.to_toml()).unwrap()
    document["loop"] = [each for each in document["loop"] if each.get("measures") != "grade"]
    (path := tmp_path / "by-ratio.toml").write_text(tomlkit.dumps(document))
    runs = po.prove_scheme(syrup_plant(), path).runs
    assert runs.loc["start at today's rate", "status"] == "passed"
    assert runs.loc["strength to 44 at today's rate", ["status", "why"]].tolist() == [
        "off specification",
        "grade ends 4 off",
    ]
