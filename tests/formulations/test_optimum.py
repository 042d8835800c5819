"""Optima of small problems with hand-worked answers, on both back ends."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from toys import curved, model, plant

import plantopt as po

pytestmark = pytest.mark.usefixtures("backend")


@pytest.mark.parametrize(
    ("bounds", "u", "price"),
    [
        ({"upper": 1}, 1, -4),
        ({"lower": 5}, 5, 4),
        ({"lower": 0, "upper": 1}, 1, -4),
        ({"lower": 5, "upper": 6}, 5, 4),
        ({"lower": 1, "upper": 1}, 1, -4),
        ({"lower": 5, "upper": 5}, 5, 4),
        ({"upper": 4}, 3, 0),
    ],
)
def test_a_shadow_price_is_the_costs_slope_in_the_limit(bounds, u, price):
    m = model("u", d=3.0)
    best = po.optimize(plant(m, (m.u - m.d) ** 2, cap=po.Limit(m.u, **bounds)))
    assert (best["u"], best.shadow_prices["cap"]) == approx((u, price), abs=1e-10)
    assert best.active == ({"cap"} if price else set())
    assert best.sensitivity.loc["u", "d"] == approx(0 if price else 1, abs=1e-10)
    assert not best.weakly_active and not best.dependent and not best.violated


def test_limit_values_are_set_like_disturbances():
    m = model("u", d=3.0)
    two_sided = plant(m, (m.u - m.d) ** 2, cap=po.Limit(m.u, 0, 1))
    assert po.optimize(two_sided, at={"cap.ub": 2})["u"] == approx(2)
    with pytest.raises(po.InputError, match=r"cap\.lb"):
        po.optimize(two_sided, at={"cap": 2})
    assert po.optimize(plant(m, (m.u - m.d) ** 2, cap=po.Limit(m.u, 1, 1)), at={"cap": 7})["u"] == approx(7)


@pytest.mark.parametrize("where", ["variable", "limit", "constraint"])
def test_a_parameter_in_a_bound_moves_the_optimum(where):
    m = model("u", top=0.5)
    limits = {"cap": po.Limit(m.u, upper=2 * m.top)} if where == "limit" else {}
    if where == "variable":
        m.u.setub(2 * m.top)
    if where == "constraint":
        m.cap = pyo.Constraint(expr=m.u <= 2 * m.top)
    best = po.optimize(plant(m, (m.u - 3) ** 2, **limits), at={"top": 1.0})
    (name,) = best.active
    assert name == ("u.ub" if where == "variable" else "cap")
    assert (best["u"], best.shadow_prices[name], best.sensitivity.loc["u", "top"]) == approx((2, -2, 2))
    assert (best.cost_gradient["top"], best.cost_hessian.loc["top", "top"]) == approx((-4, 8))


def test_a_limits_value_can_be_a_disturbance():
    m = model("u", top=1.0)
    p = plant(m, (m.u - 3) ** 2, cap=po.Limit(m.u, upper=m.top))
    assert po.optimize(p).sensitivity.loc["u", "top"] == approx(1)
    assert po.optimize(p, at={"cap": 2.0})["top"] == 2.0


@pytest.mark.parametrize(("d", "side", "price"), [(3.0, "u.ub", -4), (-1.0, "u.lb", 4)])
def test_equal_bounds_on_a_variable(d, side, price):
    m = model("u v", d=d)
    m.u.bounds = (1, 1)
    best = po.optimize(plant(m, (m.u - m.d) ** 2 + (m.v - m.d * m.u) ** 2, "u v"))
    assert side in best.active and best.free_dof == 1
    assert sum(best.shadow_prices.values()) == best.shadow_prices[side] == approx(price)
    assert best.sensitivity["d"].to_list() == approx([0, 1], abs=1e-10)


def test_two_limits_with_equal_bounds_do_not_depend_on_each_other():
    m = model("u v", d=3.0)
    best = po.optimize(plant(m, (m.u - m.d) ** 2 + m.v**2, "u v", a=po.Limit(m.u, 1, 1), b=po.Limit(m.v, 2, 2)))
    assert dict(best.shadow_prices) == approx({"a": -4, "b": 4}) and not best.dependent


def test_a_limit_with_equal_bounds_is_held_even_at_no_price():
    m = model("u v", d=1.0)
    p = plant(m, (m.u - m.d) ** 2 - (m.v - m.d) ** 2, "u v", pin=po.Limit(m.v, 1, 1))
    best = po.optimize(p)
    assert (best.free_dof, best.weakly_active) == (1, set()) and best.shadow_prices["pin"] == approx(0, abs=1e-9)
    assert best.sensitivity["d"].to_list() == approx([1, 0], abs=1e-9)
    assert [each.active for each in po.regions(p, {"d": (0, 2)}).regions] == [{"pin"}]


def test_a_weakly_active_limit_is_flagged():
    m = model("u", d=1.0)
    best = po.optimize(plant(m, (m.u - m.d) ** 2, cap=po.Limit(m.u, upper=1)))
    assert best["u"] == approx(1, abs=1e-10)
    assert best.active == best.weakly_active == {"cap"}
    assert best.shadow_prices["cap"] == approx(0, abs=1e-9)
    assert "one-sided" in repr(best)


@pytest.mark.parametrize("offset", [1e-3, 1e-6, -1e-6, -1e-3])
def test_a_nearly_weak_limit_is_told_apart(offset):
    m = model("u", d=1 + offset)
    best = po.optimize(plant(m, (m.u - m.d) ** 2, cap=po.Limit(m.u, upper=1)))
    assert best.active == ({"cap"} if offset > 0 else set()) and not best.weakly_active
    assert best["u"] == approx(min(1, 1 + offset), abs=1e-12)


def test_duplicated_limits_are_flagged_and_share_one_price():
    m = model("u v", d=3.0)
    limits = {"one": po.Limit(m.u + m.v, upper=2), "two": po.Limit(2 * m.u + 2 * m.v, upper=4)}
    best = po.optimize(plant(m, (m.u - m.d) ** 2 + (m.v - 1) ** 2, "u v", **limits))
    assert best.active == best.dependent == {"one", "two"} and not best.weakly_active
    assert best.shadow_prices["one"] + 2 * best.shadow_prices["two"] == approx(-2)
    assert best.free_dof == 1
    assert best.sensitivity["d"].to_list() == approx([0.5, -0.5])
    assert po.local_model(best).Juu.iloc[0, 0] == approx(4)


def test_three_limits_through_one_corner():
    m = model("u v", d=3.0)
    limits = {"a": po.Limit(m.u, upper=1), "b": po.Limit(m.v, upper=1), "c": po.Limit(m.u + m.v, upper=2)}
    best = po.optimize(plant(m, (m.u - m.d) ** 2 + (m.v - 2) ** 2, "u v", **limits))
    prices = best.shadow_prices
    assert best.dependent == {"a", "b", "c"} and best.free_dof == 0
    assert (prices["a"] + prices["c"], prices["b"] + prices["c"]) == approx((-4, -2))


def test_a_linear_program_and_one_with_a_flat_edge():
    m = model("u v", p=2.0)
    m.u.setlb(0)
    m.v.setlb(0)
    p = plant(m, -m.p * m.u - m.v, "u v", total=po.Limit(m.u + m.v, upper=4), cap=po.Limit(m.u, upper=3))
    best = po.optimize(p)
    assert (best["u"], best["v"], best.cost) == approx((3, 1, -7))
    assert dict(best.shadow_prices) == approx({"total": -1, "cap": -1})
    flat = po.optimize(p, at={"p": 1.0})
    assert flat.cost == approx(-4) and not flat.is_unique and flat.to_dict()["sensitivity"] is None
    with pytest.raises(po.InputError, match="not unique"):
        _ = flat.sensitivity


def test_a_start_on_a_maximum_still_finds_a_minimum():
    m = model("u", d=1.0)
    m.u.value = 0.0
    assert abs(po.optimize(plant(m, (m.u**2 - m.d) ** 2))["u"]) == approx(1)


def test_multistart_is_seeded_and_finds_the_deeper_valley():
    m = model("u", d=0.2)
    m.u.bounds, m.u.value = (-2, 2), 1.0
    p = plant(m, (m.u**2 - 1) ** 2 + m.d * m.u)
    assert po.optimize(p)["u"] > 0
    best = po.optimize(p, starts=5, seed=1)
    assert best["u"] == approx(min(np.roots([4, 0, -4, 0.2]).real))
    assert best.to_dict() == po.optimize(p, starts=5, seed=1).to_dict()


def test_variables_with_no_values_and_other_objectives():
    m = pyo.ConcreteModel()
    m.u, m.x = pyo.Var(), pyo.Var(within=pyo.PositiveReals)
    m.link = pyo.Constraint(expr=pyo.log(m.x) == m.u)
    m.profit = pyo.Objective(expr=2 * m.u - m.x, sense=pyo.maximize)
    p = po.Plant(m, cost=m.profit, inputs={"u": m.u}, objectives={"wear": (m.x - 5) ** 2})
    assert po.optimize(p).value(m.x) == approx(2)
    other = po.optimize(p, objective="wear")
    assert (other.value(m.x), other.cost) == approx((5, 5 - 2 * np.log(5)))
    assert m.x.value is None


@pytest.mark.parametrize("units", [(1e6, 1e-6, 1e9), (1e-7, 1e8, 1e-9)])
def test_the_answer_does_not_depend_on_units(units):
    usual, odd = po.optimize(curved()), po.optimize(curved(units))
    assert odd.active == usual.active == {"cap"}
    assert (odd["a"], odd["s"], odd.cost) == approx(np.array([usual["a"], usual["s"], usual.cost]) * units, rel=1e-9)
    assert odd.shadow_prices["cap"] == approx(usual.shadow_prices["cap"] * units[2], rel=1e-8)


def test_second_derivatives_of_a_known_optimum():
    m = model("u x", a=2.0, b=3.0)
    m.link = pyo.Constraint(expr=m.x == pyo.exp(m.u))
    best = po.optimize(plant(m, m.b * m.x - m.a * m.u))  # x = a/b, u = ln(a/b), cost = a - a ln(a/b)
    assert best.second_sensitivity("a").to_dict() == approx({"u": -1 / 4, "x": 0}, abs=1e-10)
    assert best.second_sensitivity("a", "b").to_dict() == approx({"u": 0, "x": -1 / 9}, abs=1e-10)
    assert best.second_sensitivity("b").to_dict() == approx({"u": 1 / 9, "x": 4 / 27})
    assert best.cost_hessian.to_numpy() == approx(np.array([[-1 / 2, 1 / 3], [1 / 3, -2 / 9]]))


def test_an_infeasible_plant_names_only_the_limits_in_conflict():
    m = model("u v", d=1.0)
    limits = {"low": po.Limit(m.u + m.v, lower=5), "a": po.Limit(m.u, upper=1), "idle": po.Limit(m.u, lower=-9)}
    m.v.setub(2)
    with pytest.raises(po.InfeasibleError, match="low") as caught:
        po.optimize(plant(m, m.u**2 + m.v**2, "u v", **limits))
    assert caught.value.limits == {"low", "a", "v.ub"}


def test_bounds_alone_can_conflict():
    m = model("u x", d=5.0)
    m.link = pyo.Constraint(expr=m.x == m.u + m.d)
    m.u.setlb(0)
    m.x.setub(1)
    with pytest.raises(po.InfeasibleError) as caught:
        po.optimize(plant(m, m.u**2))
    assert caught.value.limits == {"u.lb", "x.ub"}
    m.x.setlb(m.d)
    with pytest.raises(po.InfeasibleError, match=r"x\.lb, x\.ub"):
        po.optimize(plant(m, m.u**2))


def test_equations_with_no_solution_are_named():
    m = model("u x", d=1.0)
    m.reactor = pyo.Block()
    m.reactor.balance = pyo.Constraint(expr=m.x**2 + m.u**2 == -m.d)
    with pytest.raises(po.ConvergenceError, match=r"reactor\.balance") as caught:
        po.optimize(plant(m, m.u**2))
    assert list(caught.value.residuals) == ["reactor.balance"]


def test_an_unbounded_cost_is_said_to_be():
    m = model("u", d=1.0)
    with pytest.raises(po.ConvergenceError, match="unbounded"):
        po.optimize(plant(m, m.d * m.u))


def test_a_kink_is_not_taken_for_an_unbounded_cost():
    m = model("u x", d=1.0)
    m.kink = pyo.Constraint(expr=m.x == abs(m.u - m.d))
    with pytest.raises(po.ConvergenceError, match="smooth form"):
        po.optimize(plant(m, m.x + 0.1 * m.u))


def test_equations_that_repeat_each_other_give_no_number():
    m = model("u x y", d=1.0)
    m.once, m.twice = (pyo.Constraint(expr=k * (m.x + m.y) == k * m.u) for k in (1, 2))
    for solve in (po.optimize, lambda p: po.simulate(p, {"u": 3})):
        with pytest.raises(po.InputError, match="singular"):
            solve(plant(m, (m.u - 1) ** 2 + m.x**2))


def test_an_undefined_measurement_spoils_nothing():
    m = model("u", d=-1.0)
    m.u.setlb(0)
    best = po.optimize(plant(m, (m.u - m.d) ** 2, measurements={"ratio": m.u / (m.d + 1), "root": pyo.sqrt(m.d)}))
    assert best.active == {"u.lb"}
    assert json.loads(json.dumps(best.to_dict(), allow_nan=False))["values"]["root"] is None
    with pytest.raises(po.InputError, match="undefined"):
        best["root"]
