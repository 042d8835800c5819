"""The two real columns against Osuolale (2015). Nothing was fitted; the bounds are the stated deviations."""

import pytest
from pytest import approx

import plantopt as po


@pytest.mark.parametrize(
    ("name", "xD", "xB", "published"),
    [
        ("benzene-toluene", 0.95, 0.05, {"D": (151.75, 0.1), "L": (497.9, 6), "V": (261.2, 8), "Qr": (8.712, 13)}),
        ("benzene-toluene", 0.95, 0.10, {"Qr": (6.05, 14)}),
        ("methanol-water", 0.90, 0.05, {"D": (88.9, 0.5), "L/D": (0.56, 8), "V": (138.4, 3), "Qr": (5.5, 6)}),
        ("methanol-water", 0.90, 0.10, {"Qr": (5.02, 5)}),
        ("methanol-water", 0.90, 0.01, {"Qr": (6.74, 6)}),
    ],
)
def test_published_flows_and_duties(built_in, name, xD, xB, published):
    state = po.simulate(built_in(name), {"xD": xD, "xB": xB})
    for key, (figure, percent) in published.items():
        assert state[key] == approx(figure, rel=percent / 100), key


def test_benzene_toluene_with_a_two_phase_feed(built_in):
    plant = built_in("benzene-toluene")
    state = po.simulate(plant, {"L/D": 3.5, "D": 153.4}, at={"TF": 95.0})
    assert 0 < state.value(plant.model.fs.feed.vapor_fraction) < 1
    assert state["D"] * state["xD"] + state["B"] * state["xB"] == approx(350 * 0.44, rel=1e-10)
    assert po.optimize(plant, at={"TF": 95.0}).active >= {"xD_min"}


def test_a_limit_leaves_as_throughput_rises(built_in):
    chart = po.regions(built_in("benzene-toluene"), {"F": (200, 700)})
    assert [each.active for each in chart.regions] == [{"xD_min"}, {"xD_min", "V_max"}, {"xD_min", "Qc_max"}]
    at_both_purities = po.simulate(built_in("benzene-toluene"), {"xD": 0.95, "xB": 0.05})
    assert chart.max_throughput == approx(350 * 34 / at_both_purities["Qc"], rel=1e-9)


def test_regions_through_the_feeds_bubble_and_dew_points(built_in):
    plant = built_in("benzene-toluene")
    chart = po.regions(plant, {"TF": (60, 130)})
    assert not chart.gaps and len(chart.regions) > 1
    for TF in (70, 94.5, 97, 99.5, 120):
        assert chart.active_at({"TF": TF}) == po.optimize(plant, {"TF": TF}).active
