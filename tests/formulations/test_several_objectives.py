"""Pareto fronts and goal attainment, against closed forms and separate optimisations."""

import matplotlib
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import plantopt as po


def two_bowls():
    """Minima at (0, 0) and (d, d). The front runs along the diagonal until y reaches its limit."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.d = pyo.Var(initialize=0.3), pyo.Var(initialize=0.1), pyo.Param(initialize=1.0, mutable=True)
    return po.Plant(
        m,
        m.x**2 + m.y**2,
        {"x": m.x, "y": m.y},
        {"d": m.d},
        {"y_max": po.Limit(m.y, upper=1.0)},
        objectives={"far": (m.x - m.d) ** 2 + (m.y - m.d) ** 2},
    )


def test_a_front_through_a_change_of_active_limits():
    front = po.pareto(two_bowls(), ["cost", "far"], {"d": 2.0}, points=30)
    table, far = front.to_frame(), np.linspace(8, 1, 30)
    x = np.where(far > 2, 2 - np.sqrt(far / 2), 2 - np.sqrt(np.abs(far - 1)))
    assert list(table["far"]) == approx(far) and set(table["status"]) == {"ok"}
    assert list(-table["profit"]) == approx(x**2 + np.minimum(x, 1) ** 2, abs=1e-8)
    assert list(table["active"]) == [("y_max",) * int(each < 2) for each in far]
    assert [(each["x"], each["d"]) for each in front.states] == [approx((each, 2), abs=1e-8) for each in x]


def line(cost):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.9, bounds=(0, 1))
    return po.Plant(m, cost(m.x), {"x": m.x}, objectives={"size": m.x})


def test_a_concave_front_and_a_dominated_stretch():
    table = po.pareto(line(lambda x: 1 - x**2), ["cost", "size"], points=5).to_frame()
    assert list(table["profit"]) == approx(np.linspace(1, 0, 5) ** 2 - 1)
    table = po.pareto(line(lambda x: -x + 4 * x * (1 - x) ** 2), ["cost", "size"], points=5).to_frame()
    assert list(table["status"]) == ["ok", "ok", "ok", "dominated", "ok"]
    assert len(po.pareto(line(lambda x: x), ["cost", "size"]).to_frame()) == 1


def test_goals_and_weights():
    plant = two_bowls()
    result = po.attain_goals(plant, {"cost": 0.0, "far": 0.0}, weights={"cost": 1, "far": 4})
    assert (result.factor, result.state["x"], result.state.cost) == approx((2 / 9, 1 / 3, 2 / 9))
    hard = po.attain_goals(plant, {"cost": 1.0, "far": 0.5}, weights={"far": 0})
    assert list(hard.to_frame()["value"]) == approx([0.5, 0.5]) and hard.factor == approx(-0.5)
    assert po.attain_goals(plant, {"far": 0.5}, {"d": 2.0}).active == {"y_max"}
    with pytest.raises(po.InfeasibleError, match="goal for far"):
        po.attain_goals(plant, {"cost": 1.0, "far": 0.5}, {"d": 2.0}, weights={"far": 0})


def test_profit_against_exergy_efficiency(built_in):
    matplotlib.use("agg")
    plant = built_in("benzene-toluene")
    front = po.pareto(plant, at={"F": 340})
    table, states = front.to_frame(), front.states
    assert table["profit"].iloc[0] == approx(-po.optimize(plant, {"F": 340}).cost)
    assert table["profit"].is_monotonic_decreasing and table["efficiency"].is_monotonic_increasing
    assert {each["F"] for each in states} == {340} and not any(each.violated for each in states)
    point = table.loc[16]
    again = po.simulate(plant, {"L": point["L"], "V": point["V"]}, {"F": 340})
    assert (-again.cost, po.exergy(again).efficiency) == approx((point["profit"], point["efficiency"]))
    goals = {"cost": -2000, "exergy": 1 - point["efficiency"]}
    assert po.attain_goals(plant, goals, {"F": 340}, weights={"exergy": 0}).state.cost == approx(again.cost)
    assert front.plot().axes[0].get_ylabel() == r"profit (\$/h)"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plant: po.pareto(plant, ["cost"]), "two objectives"),
        (lambda plant: po.pareto(plant, ["cost", "fra"]), "Did you mean 'far'"),
        (lambda plant: po.pareto(plant, ["cost", "far"], points=1), "points"),
        (lambda plant: po.pareto(plant), "no exergy accounts"),
        (lambda plant: po.attain_goals(plant, {}), "at least one goal"),
        (lambda plant: po.attain_goals(plant, {"cost": 1}, weights={"far": 1}), "goal"),
        (lambda plant: po.attain_goals(plant, {"cost": 1}, {"e": 1}), "'e'"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(po.InputError, match=message):
        call(two_bowls())
