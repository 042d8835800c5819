"""Overrides on the throughput, and what a check says of loops that run out of their valves."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx

import plantopt as po
from plantopt.formulations._dynamics._numerics._dae import stacked
from plantopt.formulations._dynamics._running import lasting_oscillation

ROOM = 1.1  # times the first duty is the heater's limit, so it is also the most that the feed can grow


@pytest.fixture(scope="module")
def heater():
    fs, thermo = po.new_flowsheet(), po.Ideal(["benzene", "toluene"])
    fs.feed = po.Feed(thermo=thermo, flow=100, composition={"benzene": 0.5, "toluene": 0.5}, temperature=300)
    fs.heater = po.Heater(thermo=thermo, temperature=340, phase="liquid")
    po.connect(fs.feed.outlet, fs.heater.inlet)
    po.initialize(fs)
    plant = po.Plant(
        fs.model(),
        inputs={"T": fs.heater.temperature},
        disturbances={"F": po.Disturbance(fs.feed.flow, 20)},
        measurements={"Q": fs.heater.duty},
        limits={"Q_max": po.Limit(fs.heater.duty, upper=ROOM * fs.heater.duty.value)},
        throughput="F",
    )
    return po.dynamics(plant, valves=True)


def test_the_feed_is_cut_to_what_the_heater_can_heat(heater):
    check = po.check_closed_loop(heater, heater.loops_for({}, overrides=True), duration=300)
    more, less = check.runs
    assert [more.final["F"], more.final["T"]] == approx([100 * ROOM, 340], rel=1e-4)
    assert [less.final["F"], less.final["T"]] == approx([80, 340], rel=1e-4)
    assert check.to_frame()["overridden"].tolist() == approx([295, 0], abs=3) and check.notes == []


def test_with_no_override_the_lost_loop_is_named(heater):
    check = po.check_closed_loop(heater, heater.loops_for({}), duration=300)
    (note,) = check.notes
    assert note.startswith("Run 1 (F by +20) ends with Q at its limit, and T 3.") and note in repr(check)


def test_the_plants_compiled_jacobian_with_the_loops_rows_is_that_of_the_whole(heater):
    dae = heater._closed(heater.loops_for({}, overrides=True)).dae
    point = [each * np.linspace(0.999, 1.001, len(each)) for each in dae.start]
    rows = stacked([*dae.rates, *dae.residuals])
    values, slopes = dae.function(rows, ca.jacobian(rows, stacked(dae.arguments)))(*point)
    assert ca.vertcat(*dae.equations(*point)).full() == approx(values.full(), rel=1e-12)
    assert dae.jacobian(*point).full() == approx(slopes.full(), rel=1e-12)


def test_a_slow_drift_after_quick_ringing_is_no_lasting_oscillation():
    # The turning points of a sump's level in a run that settles.
    times = [0, 20, 32, 41, 64, 71, 93, 105, 112, 155, 195, 577, 650, 1500]
    levels = [0, 1.149, 0.178, 0.339, 0.118, 0.134, -0.056, -0.039, -0.0445, 0.043, 0.012, 0.09, 0.084, 0.1]
    assert lasting_oscillation(np.array(times), np.array(levels), 0.005, is_driven=False) is None
    even = np.linspace(0, 1500, len(times))
    assert lasting_oscillation(even, np.resize([0, 0.1], len(times)), 0.005, is_driven=False) is not None
