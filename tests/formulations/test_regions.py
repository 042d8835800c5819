import json
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from toys import model, plant

import plantopt as po

pytestmark = pytest.mark.usefixtures("backend")


def summary(chart):
    return [set(each.active) for each in chart.regions], [each.upper for each in chart.regions]


def check(chart, active, uppers, within=1e-8):
    assert summary(chart) == (active, approx(uppers, abs=within))
    assert all(gap.status == "infeasible" for gap in chart.gaps)


@pytest.mark.parametrize("nominal", [-5.0, 0.0, 1.0, 1.5, 2.0, 9.0])
def test_limits_leave_and_enter_wherever_the_model_starts(nominal):
    m = model("u", d=nominal)
    p = plant(m, (m.u - m.d) ** 2, floor=po.Limit(m.u, lower=1), cap=po.Limit(m.u, upper=2))
    chart = po.regions(p, {"d": (0, 3)})
    check(chart, [{"floor"}, set(), {"cap"}], [1, 2, 3])
    assert [each.lower for each in chart.regions] == approx([0, 1, 2], abs=1e-8)
    assert [each.free_dof for each in chart.regions] == [0, 1, 0]
    prices = chart.regions[2].shadow_prices["cap"]
    assert prices.to_numpy() == approx(-2 * (prices.index.to_numpy() - 2), abs=1e-9)
    assert chart.max_throughput is None and chart.active_at({"d": 2.5}) == {"cap"}


@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-7])
def test_a_narrow_region_between_two_events(width):
    m = model("u v", d=0.0)
    limits = {"a": po.Limit(m.u, upper=0.4), "b": po.Limit(m.v, upper=0.4 + width)}
    chart = po.regions(plant(m, (m.u - m.d) ** 2 + (m.v - m.d) ** 2, "u v", **limits), {"d": (0, 1)})
    check(chart, [set(), {"a"}, {"a", "b"}], [0.4, 0.4 + width, 1], within=1e-9)


@pytest.mark.parametrize("half_width", [1e-2, 1e-3, 1e-4, 2e-5])
def test_a_limit_that_is_only_grazed(half_width):
    m = model("u", d=0.0)
    p = plant(m, (m.u - pyo.cos(m.d - 0.4137)) ** 2, cap=po.Limit(m.u, upper=math.cos(half_width)))
    check(po.regions(p, {"d": (0, 1)}), [set(), {"cap"}, set()], [0.4137 - half_width, 0.4137 + half_width, 1], 1e-6)


def test_a_limit_that_lets_go_only_briefly():
    m = model("u", d=0.0)
    p = plant(m, (m.u - (m.d - 0.6123) ** 2) ** 2, cap=po.Limit(m.u, upper=1e-8))
    check(po.regions(p, {"d": (0, 1)}), [{"cap"}, set(), {"cap"}], [0.6122, 0.6124, 1], 1e-6)


@pytest.mark.parametrize("centre", [0.2345, 0.5, 0.777])
def test_a_sharp_bump(centre):
    m = model("u", d=0.0)
    p = plant(m, (m.u - pyo.exp(-(((m.d - centre) / 0.005) ** 2))) ** 2, cap=po.Limit(m.u, upper=0.5))
    half = 0.005 * math.sqrt(math.log(2))
    check(po.regions(p, {"d": (0, 1)}), [set(), {"cap"}, set()], [centre - half, centre + half, 1])


def test_one_limit_takes_over_from_another_and_then_a_third_stops_the_plant():
    m = model("u", d=0.0)
    limits = {"a": po.Limit(m.u, upper=2), "b": po.Limit(m.u + m.d, upper=3), "c": po.Limit(m.u, lower=0.5)}
    chart = po.regions(plant(m, -m.u, **limits), {"d": (0, 4)})
    check(chart, [{"a"}, {"b"}], [1, 2.5])
    assert chart.max_throughput == approx(2.5, abs=1e-9) and chart.bottleneck == {"b", "c"}
    assert chart.active_at({"d": 3}) is None
    with pytest.raises(po.InfeasibleError):
        chart.optimum_at({"d": 3})
    with pytest.raises(po.InputError, match="outside"):
        chart.active_at({"d": 5})
    assert json.loads(json.dumps(chart.to_dict(), allow_nan=False))["gaps"][0]["limits"] == ["b", "c"]


def test_a_bottleneck_with_a_degree_of_freedom_left():
    m = model("u v", d=0.0)
    p = plant(m, (m.u - 1) ** 2 + m.v**2, "u v", disc=po.Limit(m.u**2 + m.v**2 + m.d, upper=4))
    chart = po.regions(p, {"d": (0, 5)})
    check(chart, [set(), {"disc"}], [3, 4])
    assert chart.regions[-1].free_dof == 1 and chart.max_throughput == approx(4, abs=1e-8)


@pytest.mark.parametrize("nominal", [0.0, 2.0, 5.0])
def test_a_range_that_is_infeasible_at_both_ends(nominal):
    m = model("u", d=nominal)
    p = plant(
        m, m.u**2, low=po.Limit(m.u + m.d, lower=2), high=po.Limit(m.u + m.d, upper=2.5), box=po.Limit(m.u, -1, 1)
    )
    chart = po.regions(p, {"d": (0, 5)})
    check(chart, [{"low"}, set(), {"high"}], [2, 2.5, 3.5])
    assert chart.regions[0].lower == approx(1, abs=1e-8)
    assert [gap.limits for gap in chart.gaps] == [{"low", "box"}, {"high", "box"}]


def test_an_infeasible_gap_in_the_middle():
    m = model("u", d=0.0)
    p = plant(m, m.u**2, need=po.Limit(m.u + (m.d - 2) ** 2, lower=1.25), cap=po.Limit(m.u, upper=1))
    chart = po.regions(p, {"d": (0, 4)})
    root = math.sqrt(1.25)
    check(chart, [set(), {"need"}, {"need"}, set()], [2 - root, 1.5, 2 + root, 4])
    assert chart.regions[2].lower == approx(2.5, abs=1e-8) and chart.max_throughput is None


def test_a_linear_programs_optimum_jumps_with_a_price():
    m = model("u v", p=0.3)
    limits = {"total": po.Limit(m.u + m.v, upper=1), "u0": po.Limit(m.u, lower=0), "v0": po.Limit(m.v, lower=0)}
    check(
        po.regions(plant(m, -m.p * m.u - m.v, "u v", **limits), {"p": (0.1, 2)}),
        [{"total", "u0"}, {"total", "v0"}],
        [1, 2],
    )


def test_a_local_optimum_that_vanishes_is_followed_by_another():
    m = model("u", d=-1.0)
    m.u.value = 1.0
    chart = po.regions(plant(m, m.u**4 / 4 - m.u**2 / 2 + m.d * m.u, floor=po.Limit(m.u, lower=-1.1)), {"d": (-1, 1)})
    check(chart, [set(), {"floor"}], [2 / math.sqrt(27), 1], within=2e-6)


def test_the_optimum_passes_through_a_turning_point_of_the_model():
    m = model("u x", d=0.0)
    m.fold = pyo.Constraint(expr=m.u == (m.x - 1) ** 2)  # at x = 1 the input no longer fixes the state
    p = plant(m, (m.x - m.d) ** 2, cap=po.Limit(m.u, upper=1.44))
    check(po.regions(p, {"d": (0, 4)}), [set(), {"cap"}], [2.2, 4])
    assert po.optimize(p, {"d": 1 + 1e-9}).sensitivity["d"].to_list() == approx([0, 1], abs=1e-8)


def test_duplicated_limits_and_equal_bounds_make_no_extra_regions():
    m = model("u v", d=0.0)
    limits = {"a": po.Limit(m.u, upper=1), "b": po.Limit(3 * m.u, upper=3), "pin": po.Limit(m.v, 0.5, 0.5)}
    chart = po.regions(plant(m, (m.u - m.d) ** 2 + (m.v - m.d) ** 2, "u v", **limits), {"d": (0, 2)})
    check(chart, [{"pin"}, {"pin", "a", "b"}], [1, 2])
    assert [each.free_dof for each in chart.regions] == [1, 0]


def test_a_limits_value_and_a_moving_bound_can_be_swept():
    m = model("u", d=2.0)
    m.u.setlb(m.d - 1)
    p = plant(m, (m.u - 2) ** 2, cap=po.Limit(m.u, upper=3))
    check(po.regions(p, {"cap": (0, 4)}), [{"cap"}, set()], [2, 4])
    chart = po.regions(p, {"d": (0, 5)})
    check(chart, [set(), {"u.lb"}], [3, 4])
    assert chart.bottleneck == {"u.lb", "cap"}


def test_a_failed_stretch_is_not_called_infeasible_and_spoils_nothing_after_it():
    m = model("u", d=0.0)
    chart = po.regions(plant(m, (m.u - 1) ** 2 + m.u * pyo.sqrt((m.d - 1) * (m.d - 1.5) + 0.0)), {"d": (0, 3)})
    assert {gap.status for gap in chart.gaps} == {"failed"}
    assert chart.gaps[0].lower == approx(1, abs=1e-5) and 1.5 <= chart.gaps[-1].upper < 1.7
    assert chart.active_at({"d": 2.5}) == set() and chart.max_throughput is None
    with pytest.raises(po.ConvergenceError):
        chart.active_at({"d": 1.2})


def test_a_range_with_no_feasible_point():
    m = model("u", d=0.0)
    p = plant(m, m.u**2, need=po.Limit(m.u - m.d, lower=2), cap=po.Limit(m.u, upper=1))
    with pytest.raises(po.InfeasibleError, match="cap, need"):
        po.regions(p, {"d": (0, 1)})


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_agree_with_direct_optimisation(seed):
    rng = np.random.default_rng(seed)
    m = model("a b c", d=rng.uniform(-2, 2))
    u = [m.a, m.b, m.c]
    cost = sum(
        rng.uniform(0.2, 2) * (x - rng.normal() * pyo.sin(2 * m.d + rng.normal()) - rng.normal()) ** 2 for x in u
    )
    limits = {
        f"g{i}": po.Limit(
            sum(rng.normal() * x + rng.uniform(0, 0.3) * x**2 for x in u) + rng.normal() * m.d,
            upper=rng.uniform(0.2, 1.5),
        )
        for i in range(6)
    }
    p = plant(m, cost, "a b c", **limits)
    chart = po.regions(p, {"d": (-3, 3)})
    assert all(gap.status == "infeasible" for gap in chart.gaps)
    edges = [each.upper for each in chart.regions if each.upper < 3] + [chart.regions[0].lower]
    for d in [*rng.uniform(-3, 3, 6), *(edge + side for edge in edges for side in (-6e-6, 6e-6) if edge > -3)]:
        try:
            direct = po.optimize(p, {"d": d}).active
        except po.InfeasibleError:
            direct = None
        assert chart.active_at({"d": d}) == direct
