"""Column A against figures that separate programs computed from the same data."""

import numpy as np
import pytest
from pytest import approx

import plantopt as po


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize(
    ("F", "pV", "active", "L", "V", "cost"),
    [
        (1.2, 0.012, {"xD_min"}, 2.7364, 3.3631, -0.58635),
        (0.7, 0.07, {"xD_min", "xB_max"}, 1.5487, 1.9136, -0.23094),
        (1.4, 0.002, {"xD_min", "V_max"}, 3.2760, 4.008, -0.72403),
    ],
)
def test_optima(column_a, F, pV, active, L, V, cost):
    best = po.optimize(column_a, at={"F": F, "pV": pV})
    assert best.active == active
    assert (best["L"], best["V"]) == approx((L, V), abs=5e-5)
    assert best.cost == approx(cost, abs=5e-6)


@pytest.mark.usefixtures("backend")
def test_regions_against_feed(column_a):
    chart = po.regions(column_a, {"F": (0.5, 1.6)})
    first, second = chart.regions
    assert (first.active, second.active) == ({"xD_min"}, {"xD_min", "V_max"})
    assert (first.free_dof, second.free_dof) == (1, 0)
    assert (first.lower, first.upper, chart.max_throughput) == approx((0.5, 1.4095, 1.4661), abs=5e-5)
    assert chart.bottleneck == {"xD_min", "xB_max", "V_max"}
    assert chart.active_at({"F": 1.3}) == {"xD_min"} and chart.active_at({"F": 1.5}) is None
    # Every flow is in proportion to the feed until the boil-up saturates, which gives both edges a second way.
    assert first.upper == approx(4.008 / po.optimize(column_a)["V/F"], abs=1e-9)
    assert chart.max_throughput == approx(4.008 / po.simulate(column_a, {"xD": 0.95, "xB": 0.01})["V/F"], abs=1e-9)


def test_regions_against_the_price_of_boilup(column_a):
    chart = po.regions(column_a, {"pV": (0.01, 0.1)})
    assert [each.active for each in chart.regions] == [{"xD_min"}, {"xD_min", "xB_max"}]
    assert chart.regions[0].upper == approx(0.01676, abs=5e-6)


@pytest.mark.usefixtures("backend")
def test_past_the_bottleneck(column_a):
    with pytest.raises(po.InfeasibleError) as caught:
        po.optimize(column_a, at={"F": 1.4662})
    assert caught.value.limits == {"xD_min", "xB_max", "V_max"}
    assert po.optimize(column_a, at={"F": 1.4661}).active == {"xD_min", "V_max"}


def test_purities_gains_and_rga(column_a):
    state = po.simulate(column_a, {"L": 2.70629, "V": 3.20629}, at={"F": 1.0})
    assert (state["xD"], state["xB"]) == approx((0.99, 0.01), abs=1e-6)
    G = po.gains(state, inputs=["L", "V"], outputs=["xD", "xB"])
    assert G.to_numpy() == approx(np.array([[0.8754, -0.8618], [1.0846, -1.0982]]), abs=5e-5)
    assert po.rga(G).loc["xD", "L"] == approx(35.94, abs=5e-3)
    assert po.rga([[0.878, -0.864], [1.082, -1.096]]).iloc[0, 0] == approx(35.1, abs=0.05)


def test_the_profile_is_that_of_stepping_off_stages_by_hand(column_a):
    state = po.simulate(column_a, {"L": 2.7, "xB": 0.01}, at={"F": 1.0})
    x, profile = 0.01, [0.01]
    for stage in range(1, 41):
        y = 1.5 * x / (1 + 0.5 * x)
        if stage < 21:
            x = (state["V"] * y + state["B"] * 0.01) / (2.7 + 1.0)
        else:
            x = (state["V"] * y - state["D"] * state["xD"]) / 2.7
        profile.append(x)
    assert state.value(column_a.model.fs.column.x).xs("light", level=1).to_list()[::-1] == approx(profile, abs=1e-9)
    assert 68.75 < state["T41"] < state["T21"] < state["T1"] < 82.25
