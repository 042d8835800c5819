import json
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib import pyplot
from pytest import approx
from toys import model, plant

import plantopt as po

SQUARE = {"d": (0, 1), "e": (0, 1)}


def shares(chart):
    """Each region's active limits, joined by +, and its share of the map; then each gap's."""
    found = {}
    for name, each in [*(("+".join(sorted(r.active)), r) for r in chart.regions), *((g.status, g) for g in chart.gaps)]:
        found[name] = found.get(name, 0.0) + each.share
    return found


def curve(chart, left, right):
    (found,) = (b for b in chart.boundaries if (b.left, b.right) == (left, right))
    return found.points["d"].to_numpy(), found.points["e"].to_numpy()


def ends(chart, left, right):
    return np.array(sorted(np.transpose(curve(chart, left, right))[[0, -1]].round(9).tolist()))


def tracking(target, **bounds):
    """One input that follows ``target(m)`` until its limit ``cap`` stops it."""
    m = model("u", d=0.1, e=0.1)
    return plant(m, (m.u - target(m)) ** 2, cap=po.Limit(m.u, **bounds))


def with_throughput(m, cost, inputs, **limits):
    disturbances = {name: po.Disturbance(m.component(name), 0.1) for name in "de"}
    variables = {name: m.component(name) for name in inputs.split()}
    return po.Plant(m, cost=cost, inputs=variables, disturbances=disturbances, limits=limits, throughput="d")


def direct(p, point):
    try:
        return po.optimize(p, point).active
    except po.InfeasibleError:
        return None


def test_four_regions_meet_at_the_junction_where_the_model_starts():
    m = model("u v", d=0.4, e=0.7)
    limits = {"a": po.Limit(m.u, upper=0.4), "b": po.Limit(m.v, lower=0.7)}
    chart = po.regions(plant(m, (m.u - m.d) ** 2 + (m.v - m.e) ** 2, "u v", **limits), SQUARE)
    assert shares(chart) == approx({"": 0.12, "a": 0.18, "b": 0.28, "a+b": 0.42})
    assert [each.free_dof for each in chart.regions] == [2, 1, 1, 0]
    assert [chart.active_at(each.inside) for each in chart.regions] == [each.active for each in chart.regions]
    assert len(chart.boundaries) == 4 and chart.max_throughput is None
    assert ends(chart, set(), {"a"}) == approx(np.array([[0.4, 0.7], [0.4, 1]]))
    assert ends(chart, {"b"}, {"a", "b"}) == approx(np.array([[0.4, 0], [0.4, 0.7]]))


def test_a_curved_boundary_has_its_sides_the_right_way_round():
    chart = po.regions(tracking(lambda m: m.d * m.e, upper=1), {"d": (0.5, 2), "e": (0.1, 3)})
    d, e = curve(chart, set(), {"cap"})
    assert d * e == approx(1, abs=1e-5)
    assert [d[0], e[0], d[-1], e[-1]] == approx([2, 0.5, 0.5, 2])
    assert chart.regions[0].share == approx((math.log(4) - 0.15) / (1.5 * 2.9), abs=1e-6)


def test_a_limits_value_as_an_axis_with_a_boundary_through_two_corners():
    p = tracking(lambda m: m.d + m.e, upper=1)
    chart = po.regions(p, {"cap": (0.5, 1.5), "d": (0, 1)}, at={"e": 0.5, "d": -3.0})
    assert shares(chart) == approx({"": 0.5, "cap": 0.5})


def test_a_boundary_with_a_kink():
    chart = po.regions(tracking(lambda m: abs(m.d - 0.43) + m.e, upper=0.3), SQUARE)
    assert shares(chart) == approx({"": 0.09, "cap": 0.91}, abs=1e-6) and len(chart.boundaries) == 1


def test_a_fold_of_the_models_own_equations():
    m = model("u x", d=0.1, e=0.1)
    m.balance = pyo.Constraint(expr=m.x**2 == 0.3 - m.d - m.e)
    chart = po.regions(plant(m, (m.u - m.d) ** 2 - m.x), {"d": (0, 0.16), "e": (0, 0.16)})
    assert shares(chart) == approx({"": 127 / 128, "failed": 1 / 128})  # as for optimize: no limit is to blame


def test_a_small_island_in_which_a_limit_leaves():
    radius = 0.002
    p = tracking(lambda m: (m.d - 0.613) ** 2 + 2 * (m.e - 0.377) ** 2, upper=radius**2)
    chart = po.regions(p, SQUARE)
    island, sea = sorted(chart.regions, key=lambda each: each.share)
    assert island.active == set() and len(sea.holes) == 1
    assert island.share == approx(math.pi * radius**2 / math.sqrt(2), abs=2 * math.pi * radius * 1e-6)
    d, e = curve(chart, set(), {"cap"})
    assert np.hypot(d - 0.613, math.sqrt(2) * (e - 0.377)) == approx(radius, abs=2e-6)


def test_islands_in_which_a_limit_enters():
    p = tracking(lambda m: pyo.sin(2 * math.pi * m.d) * pyo.sin(2 * math.pi * m.e), upper=0.99)
    chart = po.regions(p, SQUARE, at={"d": 0.38, "e": 0.26})
    assert [len(each.holes) for each in chart.regions] == [2, 0, 0]
    assert [each.inside["d"] for each in chart.regions[1:]] == approx([0.25, 0.75], abs=0.005)


@pytest.fixture(scope="module")
def thin():
    """Two quarter circles 3e-5 apart, an infeasible band, and names that Matplotlib would take for markup."""
    m = model("u v", d=0.1, e=0.1)
    r = m.d**2 + m.e**2
    limits = {r"$\frac$": po.Limit(m.u, upper=0.25), "_b": po.Limit(m.v, upper=0.50003**2)}
    return po.regions(plant(m, (m.u - r) ** 2 + (m.v - r) ** 2, "u v", **limits, c=po.Limit(m.e, upper=0.8)), SQUARE)


def test_a_thin_curved_region(thin):
    assert [len(each.active) for each in thin.regions] == [0, 1, 2]
    assert thin.regions[1].share == approx(math.pi / 4 * (0.50003**2 - 0.25), abs=1e-6)


def test_one_limit_takes_over_from_another_and_a_third_makes_a_vertex_bottleneck(backend):
    m = model("u", d=0.0, e=0.0)
    limits = {"a": po.Limit(m.u, upper=2), "b": po.Limit(m.u + m.d, upper=3), "c": po.Limit(m.u - m.e, lower=0.5)}
    chart = po.regions(with_throughput(m, -m.u, "u", **limits), {"d": (0, 4), "e": (0, 2)})
    assert shares(chart) == approx({"a": 1.5 / 8, "b": 1.125 / 8, "infeasible": 5.375 / 8})
    walls = {each.left: each.limits for each in chart.boundaries if each.kind == "infeasible"}
    assert walls == {frozenset("a"): {"a", "c"}, frozenset("b"): {"b", "c"}}
    assert ends(chart, {"b"}, None) == approx(np.array([[1, 1.5], [2.5, 0]]))
    assert (chart.max_throughput, chart.bottleneck) == (approx(2.5), {"b", "c"})
    assert chart.active_at({"d": 3, "e": 1}) is None and chart.active_at({"d": 2.5, "e": 0}) == {"b"}


def test_a_fold_bottleneck_that_another_boundary_runs_into():
    # The interval left to u shrinks to a point on the circle, where the shadow price is infinite.
    m = model("u v", d=0.1, e=0.1)
    limits = {"a": po.Limit(m.u**2 + m.d**2 + m.e**2, upper=0.64), "b": po.Limit(m.v, upper=0.4)}
    chart = po.regions(with_throughput(m, -m.u + (m.v - m.e) ** 2, "u v", **limits), SQUARE)
    upper = 0.32 * math.pi / 3 - 0.2 * math.sqrt(0.48)
    assert shares(chart) == approx(
        {"a": 0.16 * math.pi - upper, "a+b": upper, "infeasible": 1 - 0.16 * math.pi}, abs=2e-6
    )
    assert ends(chart, {"a"}, {"a", "b"}) == approx(np.array([[0, 0.4], [math.sqrt(0.48), 0.4]]))
    assert np.hypot(*curve(chart, {"a", "b"}, None)) == approx(0.8, abs=1e-6)
    assert (chart.max_throughput, chart.bottleneck, chart.gaps[0].limits) == (approx(0.8), {"a"}, {"a"})


def test_a_feasible_island_far_from_the_nominal_point(backend):
    m = model("u", d=0.1, e=0.1)
    limits = {"a": po.Limit(m.u - (m.d - 0.8) ** 2 - (m.e - 0.7) ** 2, lower=0), "b": po.Limit(m.u, upper=0.03**2)}
    chart = po.regions(plant(m, m.u, **limits), SQUARE)
    assert shares(chart) == approx({"a": math.pi * 0.03**2, "infeasible": 1 - math.pi * 0.03**2}, abs=1e-6)


def test_two_feasible_parts_with_an_infeasible_band_between():
    m = model("u", d=0.1, e=0.1)
    limits = {"a": po.Limit(m.u, lower=0.04), "b": po.Limit(m.u - (m.d - 0.5) ** 2, upper=0)}
    chart = po.regions(with_throughput(m, m.u + m.e, "u", **limits), SQUARE)
    assert [each.share for each in (*chart.regions, *chart.gaps)] == approx([0.3, 0.3, 0.4])
    assert chart.max_throughput is None


def test_duplicated_limits_are_active_and_in_conflict_together():
    m = model("u", d=0.1, e=0.1)
    limits = {"a": po.Limit(m.u, upper=0.5), "b": po.Limit(2 * m.u, upper=1), "c": po.Limit(m.u - m.e, lower=-0.3)}
    chart = po.regions(plant(m, (m.u - m.d) ** 2, **limits), SQUARE)
    assert shares(chart) == approx({"": 0.275, "c": 0.125, "a+b": 0.4, "infeasible": 0.2})
    assert chart.gaps[0].limits == {"a", "b", "c"} and chart.regions[2].free_dof == 0


def test_three_limits_at_one_vertex_make_one_region():
    m = model("u v", d=0.1, e=0.9)
    limits = {"a": po.Limit(m.u, upper=0), "b": po.Limit(m.v, upper=0), "c": po.Limit(m.u + m.v, upper=0)}
    chart = po.regions(plant(m, -(1 + m.d) * m.u - (1 + m.e) * m.v, "u v", **limits), SQUARE)
    assert shares(chart) == approx({"a+b+c": 1.0}) and len(chart.regions) == 1 and not chart.boundaries


def test_where_the_model_is_undefined_is_failed_and_not_infeasible():
    m = model("u", d=0.8, e=0.1)
    p = with_throughput(m, (m.u - m.e) ** 2 + m.u * pyo.log(1.9 - m.d - m.e) / 100, "u", cap=po.Limit(m.u, upper=2))
    chart = po.regions(p, SQUARE)
    assert shares(chart).keys() == {"", "failed"} and 0.005 <= shares(chart)["failed"] <= 4 / 16**2
    assert chart.max_throughput is None and {each.kind for each in chart.boundaries} == {"failed"}
    assert chart.active_at({"d": 0.8, "e": 0.5}) == set()
    with pytest.raises(po.ConvergenceError, match=r"failed at d = 0\.99, e = 0\.98"):
        chart.active_at({"d": 0.99, "e": 0.98})


def test_a_jump_to_another_local_optimum_is_named():
    # u = 0 is a local minimum while d + e < 1.5, and u = 1 while d + e > 0.5.
    m = model("u", d=0.1, e=0.1)
    m.u.value = 0.0
    limits = {"low": po.Limit(m.u, lower=0), "high": po.Limit(m.u, upper=1)}
    chart = po.regions(plant(m, (1.5 - m.d - m.e) * m.u - m.u**2 / 2, **limits), SQUARE)
    assert shares(chart) == approx({"low": 0.875, "high": 0.125})
    assert [each.kind for each in chart.boundaries] == ["jump"] and "jumps" in repr(chart)


def test_no_feasible_point():
    m = model("u", d=0.1, e=0.1)
    p = plant(m, m.u, a=po.Limit(m.u - m.d, lower=2), b=po.Limit(m.u - m.e, upper=0))
    with pytest.raises(po.InfeasibleError, match="a, b for d from 0 to 1 and e from 0 to 1"):
        po.regions(p, SQUARE)


@pytest.fixture(scope="module")
def column_map(column_a):
    return po.regions(column_a, {"F": (0.5, 1.6), "pV": (0.001, 0.03)})


def test_column_a_has_three_regions_and_the_bottleneck(column_a, column_map):
    assert [each.active for each in column_map.regions] == [{"xD_min"}, {"xD_min", "V_max"}, {"xD_min", "xB_max"}]
    assert [gap.status for gap in column_map.gaps] == ["infeasible"]
    # With both purities held, boil-up is proportional to feed.
    most = 4.008 / po.simulate(column_a, {"xD": 0.95, "xB": 0.01}, {"F": 1.0})["V"]
    assert (column_map.max_throughput, column_map.bottleneck) == (approx(most), {"xD_min", "xB_max", "V_max"})


def test_column_a_agrees_with_direct_optimisation(column_a, column_map):
    points = [{"F": F, "pV": pV} for F, pV in np.random.default_rng(0).uniform((0.5, 0.001), (1.6, 0.03), (12, 2))]
    points += [each.inside for each in column_map.regions]
    for boundary in (each for each in column_map.boundaries if each.kind == "switch"):
        middle = boundary.points.iloc[len(boundary.points) // 3]
        points += [dict(middle + side * np.array([2e-5, -6e-7])) for side in (-1, 1)]
    assert [column_map.active_at(each) for each in points] == [direct(column_a, each) for each in points]


def test_the_map_is_a_result(column_map):
    assert "Maximum throughput 1.466" in repr(column_map)
    assert list(column_map.to_frame()["status"]) == ["optimal"] * 3 + ["infeasible"]
    data = json.loads(json.dumps(column_map.to_dict(), allow_nan=False))
    assert data["units"] == {"F": "kmol/min", "pV": "$/kmol"} and min(data["regions"][0]["outline"]["F"]) == 0.5
    assert sorted(each["kind"] for each in data["boundaries"]) == ["infeasible", "infeasible", "switch", "switch"]
    with pytest.raises(AttributeError):
        column_map.regions[0].active = frozenset()


def test_the_plot_labels_every_region_and_keeps_names_as_text(thin):
    pyplot.switch_backend("agg")
    figure = thin.plot()
    figure.canvas.draw()  # as mathematics, the first name would raise
    (axes,) = figure.axes
    assert sorted(each.get_text().split("\n")[0] for each in axes.texts) == ["1", "2", "3", "infeasible"]
    assert [bool(each.get_hatch()) for each in axes.patches] == [False, False, False, True]
    assert figure.legends[0].texts[-1].get_text() == "infeasible: c"
    pyplot.close(figure)


def test_mistakes(column_a, column_map):
    for call, message in [
        (lambda: po.regions(column_a, {"F": (1, 2), "pv": (0, 1)}), "Did you mean 'pV'"),
        (lambda: po.regions(column_a, {"F": (1, 2), "pV": (1, 0)}), "'pV' must rise"),
        (lambda: po.regions(column_a, {"F": (1, 2), "pV": (0, 1), "zF": (0, 1)}), "or of two"),
        (lambda: po.design(column_a, column_map.ranges), "one disturbance"),
        (lambda: po.select_across(column_map), "RegionMap|one disturbance"),
        (lambda: column_map.active_at({"F": 1.0}), "runs over F and pV"),
        (lambda: column_map.active_at({"F": 1.0, "pv": 0.01}), "Did you mean 'pV'"),
        (lambda: column_map.active_at({"F": 1.0, "pV": 0.04}), "outside the map's range"),
    ]:
        with pytest.raises(po.InputError, match=message):
            call()


def test_one_parameter_under_two_names():
    m = model("u", d=0.5)
    with pytest.raises(po.InputError, match="same parameter"):
        po.regions(plant(m, -m.u, cap=po.Limit(m.u, upper=m.d)), {"d": (0, 1), "cap": (0, 1)})
